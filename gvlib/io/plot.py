"""Figures of bounds against δ. Dashes tell the bounds apart, and markers the systems."""

import io
import re
import reprlib
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.style import context
from numpy.typing import ArrayLike

from gvlib.base.errors import InvalidInput
from gvlib.base.types import Floats
from gvlib.constraints.metrics import HAMMING
from gvlib.constraints.system import System, check_system, name_of
from gvlib.io.latex import escaped
from gvlib.io.tables import metric_labels, shared_notes, split_systems
from gvlib.solver.result import KINDS, LOWER_BOUNDS

# A label for the legend, with a δ and a rate, or with a sequence of each.
Extra: TypeAlias = Mapping[str, tuple[ArrayLike, ArrayLike]]

_GAP = "open gap"
# Okabe and Ito's colours, which colour-blind readers can tell apart, with wine for their yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9", "#882255")
_MARKERS = "os^Dv*PX<>"
_MARKERS_ON_A_LINE = 7  # Enough to follow it, and few enough to leave its dashes visible.


class _Group(NamedTuple):
    """The curves that share a colour: a system's name or number, and the words for p and depth."""

    system: str | int
    note: str

    @property
    def name(self) -> str:
        """Its entry in the legend."""
        name = self.system if isinstance(self.system, str) else f"system {self.system}"
        return f"{name}, {self.note}" if self.note else name


class _Drawn(NamedTuple):
    """What a line shows, the labels of its table's metrics, and whether its points are joined."""

    group: _Group
    bound: str
    metrics: list[str]
    is_joined: bool


# What earlier calls of `plot` drew, so that a later one on the same axes can tell its own apart.
_LINES: WeakKeyDictionary[Line2D, _Drawn] = WeakKeyDictionary()


@contextmanager
def style() -> Iterator[None]:
    """A context in which figures are drawn and saved alike, whatever the user's settings.

    It has matplotlib's defaults, with TrueType fonts in a PDF, as publishers refuse Type 3.

    Examples
    --------
    >>> import matplotlib
    >>> with style():
    ...     matplotlib.rcParams["pdf.fonttype"]
    42
    """
    with context(["default", {"pdf.fonttype": 42, "svg.hashsalt": "gvlib"}]):
        yield


def short_name(system: System) -> str:
    """A system's name for a title: as in the paper, or else its spec.

    Examples
    --------
    >>> from gvlib import charge, rll, swcc
    >>> short_name(swcc(3, 2)), short_name(rll(1)), short_name(charge(3))
    ('(3,2)-SWCC', '(1,∞)-RLL', 'charge(3)')
    """
    call = re.fullmatch(r"(swcc|secc|rll)\((\d+),? ?(\d*)\)", name := name_of(check_system(system)))
    return f"({call[2]},{call[3] or '∞'})-{call[1].upper()}" if call else name


def line_style(bound: str) -> dict[str, Any]:
    """The label, colour and line style of a bound, as keywords for matplotlib.

    Parameters
    ----------
    bound
        ``"simple"``, ``"gv"``, ``"mr"``, ``"markov"`` or ``"upper"``.

    Returns
    -------
    dict
        With the keys `label`, `color` and `linestyle`.

    Examples
    --------
    >>> line_style("mr")["label"]
    'GV-MR'
    """
    if not isinstance(bound, str) or bound not in KINDS:
        raise InvalidInput(f"{reprlib.repr(bound)} is not a bound: use {', '.join(KINDS)}")
    kind = KINDS[bound]
    return {"label": kind.label, "color": kind.color, "linestyle": kind.linestyle}


def plot(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    extra: Extra | None = None,
) -> Axes:
    """Draw a table of asymptotic bounds against the relative distance.

    One system without a name gets a colour for each bound, and the gap between its best lower
    bound and `upper` is shaded. Named systems, or several on one axes, each get a colour and a
    marker instead. A bound has the same dashes everywhere.

    Fewer than 20 rows, or rows far apart, are drawn as separate points: a line between two would
    lie above the true lower bound.

    Parameters
    ----------
    table
        As `curves` returns it: a column `delta`, and any of `simple`, `gv`, `mr`, `markov` and
        `upper`. With a column `system`, as from `sweep`, every system is drawn; one that failed
        is left out with a warning. The rows may be in any order. The axis names any metric but
        Hamming's, and the legend any p or depth, from their columns or from what `curves` noted.
    ax
        Where to draw. By default, a new figure.
    label
        The system's name in the legend, as plain text. With several systems, it follows each name.
    extra
        Points or curves of your own, which join the legend: ``{"my code": (0.1, 0.3)}`` for one
        δ and rate, or a sequence of each.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import pandas as pd
    >>> from matplotlib.figure import Figure
    >>> table = pd.DataFrame({"delta": [0, 0.11, 0.5], "gv": [1, 0.5, 0]})
    >>> ax = plot(table, Figure().subplots(), label="no constraint")
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['no constraint', 'GV']
    """
    systems, extras = split_systems(table), _check_extra(extra)
    if not isinstance(label, str | None):
        raise InvalidInput(f"label must be text, not {reprlib.repr(label)}")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6, 4), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InvalidInput(f"ax must be one matplotlib Axes, not {reprlib.repr(ax)}")
    notes, metrics = shared_notes(table), metric_labels(table)
    for name, rows in systems.items():
        if label is not None:
            name = label if len(systems) == 1 else f"{name}, {label}"
        _draw(ax, rows, name, notes, metrics)
    for text, points in extras.items():
        _draw_extra(ax, text, points)
    metrics = list(dict.fromkeys(each for drawn in _lines(ax).values() for each in drawn.metrics))
    named = "" if metrics == [HAMMING.label] else " or ".join(metrics) + " "
    ax.set_xlabel(rf"relative {named}distance $\delta$ (per symbol)")
    ax.set_ylabel("rate (bits per symbol)")
    for line in ax.lines:
        line.sticky_edges.y[:] = [0]
    ax.autoscale_view()
    ax.grid(True, color="0.85", linewidth=0.5)
    _legend(ax)
    return ax


def _draw(
    ax: Axes, rows: pd.DataFrame, name: str | None, notes: dict[str, str], metrics: list[str]
) -> None:
    """Draw one system's bounds, and restyle an earlier one that is no longer alone."""
    delta, bounds = rows.delta.to_numpy(), list(rows.columns[1:])
    before, note, is_joined = _lines(ax), ", ".join(notes.values()), _can_join(delta)
    group = _Group(_number(list(before.values()), bounds, note) if name is None else name, note)
    for bound in bounds:
        shown = [text for key, text in notes.items() if key == "p" or KINDS[bound].needs_pairs]
        (line,) = ax.plot(delta, rows[bound].to_numpy(), **_style(bound, is_joined))
        line.set_label(_plain(", ".join([KINDS[bound].label, *shown])))
        _LINES[line] = _Drawn(group, bound, metrics, is_joined)
    if not _is_alone(order := _groups(_lines(ax))):
        for line, drawn in _lines(ax).items():
            if _is_alone(_groups(before)) or line not in before:
                _mark(line, drawn, order.index(drawn.group))
        for shading in [each for each in ax.collections if each.get_label() == _GAP]:
            shading.remove()
    elif "upper" in bounds and (lower := [bound for bound in bounds if bound in LOWER_BOUNDS]):
        gap = delta, np.fmax.reduce(rows[lower].to_numpy(), axis=1), rows.upper.to_numpy()
        if is_joined:
            ax.fill_between(*gap, color="0.9", linewidth=0, label=_GAP)
        else:
            ax.vlines(*gap, color="0.85", linewidth=5, zorder=1, label=_GAP)
    # Unlike fixed limits, these leave room for whatever the caller draws next.
    ax.update_datalim([(delta[0], 0)])
    if is_joined:
        ax.margins(x=0)


def _can_join(delta: Floats) -> bool:
    """Whether straight lines between points at these δ follow the curve to about a line's width.

    The lower bounds are convex, so a longer chord would be seen to lie above them.
    """
    gaps = np.diff(np.unique(delta))
    return len(gaps) + 1 >= 20 and gaps.max() <= 0.1 * gaps.sum()


def _style(bound: str, is_joined: bool) -> dict[str, Any]:
    """A bound's `line_style`; or for separate points, a hollow marker that hides no other."""
    marker = _MARKERS[list(KINDS).index(bound)]
    points = {"linestyle": "none", "marker": marker, "markerfacecolor": "none"}
    return line_style(bound) | ({} if is_joined else points)


def _check_extra(extra: Any) -> dict[str, Floats]:
    """For each label of `extra`, an array with a row of δ, in ascending order, and one of rates."""
    try:
        pairs = () if extra is None else extra.items()
        rows = {str(label): np.array([np.ravel(x), np.ravel(y)], float) for label, (x, y) in pairs}
        return {label: each[:, np.argsort(each[0], kind="stable")] for label, each in rows.items()}
    except (AttributeError, TypeError, ValueError) as error:
        raise InvalidInput(
            "extra must be such as {'my code': (delta, rate)}, with two numbers or two sequences "
            f"of one length, not {reprlib.repr(extra)}"
        ) from error


def _draw_extra(ax: Axes, label: str, points: Floats) -> None:
    # The last colours and markers, which the first systems and bounds lack.
    turn = (len(ax.lines) - len(_lines(ax))) % 4
    colour, marker = _COLOURS[(7, 5, 6, 3)[turn]], "*PXp"[turn]
    look: dict[str, Any] = {"linestyle": "none", "markersize": 8}
    if _can_join(points[0]):
        look = {"linewidth": 1, "markevery": points.shape[1] // _MARKERS_ON_A_LINE}
    ax.plot(*points, color=colour, marker=marker, label=_plain(label), **look)


def _plain(label: str) -> str:
    """The label that shows as `label`: matplotlib would hide "_a", and typeset "$a$"."""
    if rcParams["text.usetex"]:
        return escaped(label)
    return " " * label.startswith("_") + label.replace("$", r"\$")


def _lines(ax: Axes) -> dict[Line2D, _Drawn]:
    return {line: _LINES[line] for line in ax.lines if line in _LINES}


def _groups(lines: dict[Line2D, _Drawn]) -> list[_Group]:
    return list(dict.fromkeys(drawn.group for drawn in lines.values()))


def _is_alone(groups: list[_Group]) -> bool:
    """Whether there is just one system, without a name. Colours then tell its bounds apart."""
    return [group.system for group in groups] == [1]


def _number(drawn: list[_Drawn], bounds: list[str], note: str) -> int:
    """The number of a system without a name: the last one's, unless that has one of `bounds`."""
    numbers = [each.group.system for each in drawn if isinstance(each.group.system, int)]
    last = max(numbers, default=1)
    return last + any(each.group == (last, note) and each.bound in bounds for each in drawn)


def _look(index: int) -> dict[str, Any]:
    """The colour and marker of a system. When the shapes run out, its number is its marker."""
    is_shape = index < len(_MARKERS)
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index] if is_shape else f"${index + 1}$",
        "markersize": 4.5 if is_shape else 9,
        "markeredgewidth": 0.9 if is_shape else 0.3,
        "markerfacecolor": "white" if is_shape else "auto",
        "linewidth": 1.2,
    }


def _mark(line: Line2D, drawn: _Drawn, index: int) -> None:
    """Give a line the look of the system with this `index`."""
    kind = KINDS[drawn.bound]
    line.set(**_look(index), label=_plain(f"{kind.label}, {drawn.group.name}"))
    if drawn.is_joined:
        every = int(np.size(line.get_xdata())) // _MARKERS_ON_A_LINE
        line.set(markevery=((3 * index + 1) % every, every))
    else:  # No dashes can show, so the marker's filling tells the bound.
        size = {"gv": 9, "markov": 3.5}.get(drawn.bound, 6)  # Points that coincide then nest.
        line.set(color="0.3", markerfacecolor=kind.color, markersize=size)


def _legend(ax: Axes) -> None:
    """Draw a key to the systems and one to the bounds: far shorter than an entry for each line."""
    lines = _lines(ax)
    if _is_alone(groups := _groups(lines)):
        ax.legend(loc="upper right", handlelength=3)
        return
    joined = {drawn.group for drawn in lines.values() if drawn.is_joined}
    points: dict[str, Any] = {"linestyle": "none", "color": "0.3"}
    keys: list[tuple[Any, str]] = [
        (Line2D([], [], **_look(index) | ({} if group in joined else points)), group.name)
        for index, group in enumerate(groups)
    ]
    for bound in dict.fromkeys(drawn.bound for drawn in lines.values()):
        kind = KINDS[bound]
        ways = {drawn.is_joined for drawn in lines.values() if drawn.bound == bound}
        dot: dict[str, Any] = {"marker": "o", "mfc": kind.color} if False in ways else {}
        dashes = kind.linestyle if True in ways else "none"
        keys.append((Line2D([], [], color="0.3", lw=1.2, ls=dashes, **dot), kind.label))
    labelled = zip(*ax.get_legend_handles_labels(), strict=True)
    theirs = [(handle, text) for handle, text in labelled if handle not in lines]
    legend = ax.legend(
        [handle for handle, _ in keys + theirs],
        ["?"] * len(keys) + [text for _, text in theirs],
        loc="upper right",
        handlelength=3,
        ncols=1 + (len(keys + theirs) - 1) // 14,  # So many rows fit the default figure.
    )
    for text, (_, words) in zip(legend.get_texts(), keys, strict=False):
        text.set(text=escaped(words) if text.get_usetex() else words, parse_math=False)


@style()
def curves_figure(table: pd.DataFrame, title: str = "", *, extra: Extra | None = None) -> Figure:
    """Draw a table of bounds and, in a panel below, what GV-MR and Markov gain over GV.

    The figure is in gvlib's own `style`.

    Parameters
    ----------
    table
        As for `plot`. Without `gv`, the panel shows the gain over GV-MR. There is no panel
        where nothing is gained. A table with a column `system` gets none either: its figure has
        the width of one column of a journal, and type to match.
    title
        Plain text: a ``$`` stays a ``$``.
    extra
        As for `plot`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"delta": [0.1, 0.2], "gv": [0.203, 0.055], "mr": [0.213, 0.077]})
    >>> len(curves_figure(table, "(3,2)-SWCC").axes)
    2
    """
    systems = split_systems(table)
    if None not in systems:
        return _column_figure(table, title, extra)
    rows, delta = systems[None], systems[None].delta.to_numpy()
    base, *better = [bound for bound in ("gv", "mr", "markov") if bound in rows] or [""]
    # GV-MR has 7 decimals, and a panel of smaller gains would magnify nothing but rounding.
    gains = {bound: (rows[bound] - rows[base]).round(7).to_numpy() for bound in better}
    gains = gains if any((abs(gain) > 3e-7).any() for gain in gains.values()) else {}
    heights = [3, 1.2] if gains else [3]
    figure = Figure(figsize=(6, 1 + sum(heights)), layout="constrained")
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    plot(table, axes[0], extra=extra)
    axes[0].set_title(_wrapped(title, 60), parse_math=False)
    if gains:
        for bound, gain in gains.items():
            axes[1].plot(delta, gain, **_style(bound, _can_join(delta)))
        label = f"gain over {line_style(base)['label']}\n(bits per symbol)"
        axes[1].set(xlabel=axes[0].get_xlabel(), ylabel=label)
        axes[0].set_xlabel("")
        axes[1].margins(x=axes[0].margins()[0])
        axes[1].set_ylim(bottom=min(0, axes[1].dataLim.y0))
        axes[1].grid(True, color="0.85", linewidth=0.5)
        figure.align_ylabels()
    return figure


def _column_figure(table: pd.DataFrame, title: str, extra: Extra | None) -> Figure:
    """A figure as wide as a journal's column, with its legend clear of the curves."""
    # A column of the IEEE's journals, the size of their captions, and the letters that fit in it.
    inches, points, letters = 3.5, 8, 36
    with rc_context({"font.size": points}):
        figure = Figure(figsize=(inches, 0.8 * inches), layout="constrained")
        ax = plot(table, figure.subplots(), extra=extra)
        ax.set_title(_wrapped(title, letters), parse_math=False)
    ax.tick_params(labelsize=points)
    ax.xaxis.label.set_wrap(True)
    legend = ax.get_legend()
    assert legend is not None
    for text in legend.get_texts():
        text.set_text(_wrapped(text.get_text(), letters))
    # A legend that would hide the curves goes below them, and the figure grows to hold it.
    figure.draw_without_rendering()
    box = legend.get_window_extent()
    paths = (line.get_transform().transform_path(line.get_path()) for line in ax.lines)
    if any(path.intersects_bbox(box, filled=False) for path in paths) or box.y0 < ax.bbox.y0:
        width, height = (pixels / figure.dpi + 0.1 for pixels in box.size)
        figure.set_size_inches(max(inches, width), figure.get_figheight() + height)
        share = height / figure.get_figheight()
        figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
        legend.set_in_layout(False)
        legend.set_loc("center")
        legend.set_bbox_to_anchor((0, 0, 1, share), figure.transFigure)
    return figure


def _wrapped(text: str, letters: int) -> str:
    return textwrap.fill(text, letters, max_lines=3, placeholder=" …")


@style()
def figure_bytes(figure: Figure, form: str, dpi: int = 200) -> bytes:
    """The figure as a ``"pdf"``, ``"png"`` or ``"svg"`` file that holds no date and no version."""
    keys = {"pdf": ["CreationDate", "Creator", "Producer"], "png": ["Software"], "svg": ["Date"]}
    file = io.BytesIO()
    figure.savefig(file, format=form, dpi=dpi, metadata=dict.fromkeys(keys[form]))
    return file.getvalue()
