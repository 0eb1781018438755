"""Figures of bounds against δ. Dashes tell the bounds apart, and markers the systems."""

from __future__ import annotations

import io
import reprlib
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from gvlib.base.errors import InvalidInput
from gvlib.base.types import Floats
from gvlib.constraints.metrics import HAMMING
from gvlib.constraints.system import System, components_of, rules_of
from gvlib.io.drawing import draw_graphs
from gvlib.io.tables import metric_labels, shared_notes, split_systems
from gvlib.solver.result import KINDS, LOWER_BOUNDS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

# A label for the legend, with a δ and a rate, or with a sequence of each.
Extra: TypeAlias = Mapping[str, tuple[ArrayLike, ArrayLike]]

_RATE_LABEL = "rate (bits per symbol)"
_GAP = "open gap"
# Okabe and Ito's colours, which colour-blind readers can tell apart, with wine for their yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9", "#882255")
_MARKERS = "os^Dv*PX<>"
_MARKERS_ON_A_LINE = 7  # Enough to follow it, and few enough to leave its dashes visible.
_POINT_SIZES = {"gv": 9, "mr": 6, "markov": 3.5}  # These often coincide, and then nest.
# A user's own points and curves get colours and markers that the first systems and bounds lack.
_EXTRA_LOOKS = (("#882255", "*"), ("#E69F00", "P"), ("#56B4E9", "X"), ("#CC79A7", "p"))
# The lower bounds are convex, so a chord lies above them. With so many points, and no gap above
# this share of their range, it is off by about the width of a line.
_FEWEST_JOINED, _WIDEST_JOINED = 20, 0.1
_LEGEND_ROWS = 14  # What fits in the height of the default figure.
_GAIN_DIGITS = 7  # Those of GV-MR that have converged.
_LEAST_GAIN = 3e-7  # Below this, a panel of gains would magnify nothing but rounding.
# A column of the IEEE's journals, the size of their captions, and the letters that fit in it.
_COLUMN_INCHES = 3.5
_COLUMN_POINTS = 8
_COLUMN_LETTERS = 36
_MARGIN_INCHES = 0.05
_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "png": {"Software": None},
    "svg": {"Date": None},
}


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
    """What a line shows, and whether its points are joined."""

    group: _Group
    bound: str
    is_joined: bool


# What earlier calls of `plot` drew, so that a later one on the same axes can tell its own apart.
_LINES: WeakKeyDictionary[Line2D, _Drawn] = WeakKeyDictionary()
_METRICS: WeakKeyDictionary[Axes, list[str]] = WeakKeyDictionary()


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
    systems = split_systems(table)
    if not isinstance(label, str | None):
        raise InvalidInput(f"label must be text, not {reprlib.repr(label)}")
    extras, notes, ax = _check_extra(extra), shared_notes(table), _axes(ax)
    earlier = _METRICS.get(ax, []) if _lines(ax) else []
    for name, rows in systems.items():
        if label is not None:
            name = label if len(systems) == 1 else f"{name}, {label}"
        _draw(ax, rows, name, notes)
    for text, points in extras.items():
        _draw_extra(ax, text, points)
    metrics = _METRICS[ax] = list(dict.fromkeys(earlier + metric_labels(table)))
    named = "" if metrics == [HAMMING.label] else " or ".join(metrics) + " "
    ax.set(xlabel=f"relative {named}distance δ (per symbol)", ylabel=_RATE_LABEL)
    for line in ax.lines:
        line.sticky_edges.y[:] = [0]
    ax.autoscale_view()
    ax.grid(True, color="0.85", linewidth=0.5)
    _legend(ax)
    return ax


def _draw(ax: Axes, rows: pd.DataFrame, name: str | None, notes: dict[str, str]) -> None:
    """Draw one system's bounds, and restyle an earlier one that is no longer alone."""
    delta, bounds = rows.delta.to_numpy(), list(rows.columns[1:])
    before, note, is_joined = _lines(ax), ", ".join(notes.values()), _can_join(delta)
    group = _Group(_number(list(before.values()), bounds, note) if name is None else name, note)
    for bound in bounds:
        style = _style(bound, is_joined)
        shown = [text for key, text in notes.items() if key == "p" or KINDS[bound].needs_pairs]
        style["label"] = _plain(", ".join([style["label"], *shown]))
        _LINES[ax.plot(delta, rows[bound].to_numpy(), **style)[0]] = _Drawn(group, bound, is_joined)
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
    """Whether straight lines between points at these δ follow the curve closely enough."""
    gaps = np.diff(np.unique(delta))
    return len(gaps) + 1 >= _FEWEST_JOINED and gaps.max() <= _WIDEST_JOINED * gaps.sum()


def _style(bound: str, is_joined: bool) -> dict[str, Any]:
    """A bound's `line_style`; or for separate points, a hollow marker that hides no other."""
    marker = _MARKERS[list(KINDS).index(bound)]
    points = {"linestyle": "none", "marker": marker, "markerfacecolor": "none"}
    return line_style(bound) | ({} if is_joined else points)


def _check_extra(extra: object) -> dict[str, Floats]:
    """For each label of `extra`, an array with a row of δ, in ascending order, and one of rates."""
    if not isinstance(extra, Mapping | None):
        raise InvalidInput(
            f"extra must be such as {{'my code': (delta, rate)}}, not {reprlib.repr(extra)}"
        )
    checked = {}
    for label, pair in (extra or {}).items():
        try:
            points = np.array([np.atleast_1d(each) for each in pair], float)
        except (TypeError, ValueError):
            points = np.zeros(0)
        if points.ndim != 2 or len(points) != 2 or not points.size:
            raise InvalidInput(
                f"extra[{label!r}] must be a delta and a rate, or two sequences of one length, "
                f"not {reprlib.repr(pair)}"
            )
        checked[str(label)] = points[:, np.argsort(points[0], kind="stable")]
    return checked


def _draw_extra(ax: Axes, label: str, points: Floats) -> None:
    colour, marker = _EXTRA_LOOKS[(len(ax.lines) - len(_lines(ax))) % len(_EXTRA_LOOKS)]
    look: dict[str, Any] = {"linestyle": "none", "markersize": 8}
    if _can_join(points[0]):
        look = {"linewidth": 1, "markevery": points.shape[1] // _MARKERS_ON_A_LINE}
    ax.plot(*points, color=colour, marker=marker, label=_plain(label), **look)


def _plain(label: str) -> str:
    """The label that shows as `label`: matplotlib would hide "_a", and typeset "$a$"."""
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
        line.set(
            color="0.3", markerfacecolor=kind.color, markersize=_POINT_SIZES.get(drawn.bound, 6)
        )


def _legend(ax: Axes) -> None:
    """Draw a key to the systems and one to the bounds: far shorter than an entry for each line."""
    from matplotlib.lines import Line2D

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
    theirs = [
        key for key in zip(*ax.get_legend_handles_labels(), strict=True) if key[0] not in lines
    ]
    legend = ax.legend(
        [handle for handle, _ in keys + theirs],
        ["?"] * len(keys) + [text for _, text in theirs],
        loc="upper right",
        handlelength=3,
        ncols=1 + (len(keys + theirs) - 1) // _LEGEND_ROWS,
    )
    for text, (_, words) in zip(legend.get_texts(), keys, strict=False):
        text.set(text=words, parse_math=False, usetex=False)


def _axes(ax: Axes | None) -> Axes:
    from matplotlib.axes import Axes

    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6, 4), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InvalidInput(f"ax must be one matplotlib Axes, not {reprlib.repr(ax)}")
    return ax


def curves_figure(table: pd.DataFrame, title: str = "", *, extra: Extra | None = None) -> Figure:
    """Draw a table of bounds and, in a panel below, what GV-MR and Markov gain over GV.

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
    from matplotlib.figure import Figure

    systems = split_systems(table)
    if None not in systems:
        return _column_figure(table, title, extra)
    base, gains = _gains(systems[None])
    heights = [3, 1.2] if gains else [3]
    figure = Figure(figsize=(6, 1 + sum(heights)), layout="constrained")
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    plot(table, axes[0], extra=extra)
    axes[0].set_title(_wrapped(title, 60), parse_math=False, usetex=False)
    if gains:
        delta = systems[None].delta.to_numpy()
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


def _gains(rows: pd.DataFrame) -> tuple[str, dict[str, Floats]]:
    """The weakest of GV, GV-MR and Markov, and what the others gain over it, if anything."""
    base, *better = [bound for bound in ("gv", "mr", "markov") if bound in rows] or [""]
    gains = {bound: (rows[bound] - rows[base]).round(_GAIN_DIGITS).to_numpy() for bound in better}
    return base, gains if any((abs(gain) > _LEAST_GAIN).any() for gain in gains.values()) else {}


def _column_figure(table: pd.DataFrame, title: str, extra: Extra | None) -> Figure:
    """A figure as wide as a journal's column, with its legend clear of the curves."""
    import matplotlib as mpl
    from matplotlib.figure import Figure

    with mpl.rc_context({"font.size": _COLUMN_POINTS}):
        figure = Figure(figsize=(_COLUMN_INCHES, 0.8 * _COLUMN_INCHES), layout="constrained")
        ax = plot(table, figure.subplots(), extra=extra)
        ax.set_title(_wrapped(title, _COLUMN_LETTERS), parse_math=False, usetex=False)
    ax.tick_params(labelsize=_COLUMN_POINTS)
    legend = ax.get_legend()
    assert legend is not None
    for text in legend.get_texts():
        text.set_text(_wrapped(text.get_text(), _COLUMN_LETTERS))
    # A legend that would hide the curves goes below them, and the figure grows to hold it.
    figure.draw_without_rendering()
    box = legend.get_window_extent()
    paths = (line.get_transform().transform_path(line.get_path()) for line in ax.lines)
    if any(path.intersects_bbox(box, filled=False) for path in paths) or box.y0 < ax.bbox.y0:
        width, height = (pixels / figure.dpi + 2 * _MARGIN_INCHES for pixels in box.size)
        figure.set_size_inches(max(_COLUMN_INCHES, width), figure.get_figheight() + height)
        share = height / figure.get_figheight()
        figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
        legend.set_in_layout(False)
        legend.set_loc("center")
        legend.set_bbox_to_anchor((0, 0, 1, share), figure.transFigure)
    return figure


def _wrapped(text: str, letters: int) -> str:
    return textwrap.fill(text, letters, max_lines=3, placeholder=" …")


def figure_bytes(figure: Figure, form: str, dpi: int = 200) -> bytes:
    """The figure as a ``"pdf"``, ``"png"`` or ``"svg"`` file that holds no date."""
    import matplotlib as mpl

    file = io.BytesIO()
    # Publishers refuse the default fonts, of Type 3.
    with mpl.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "gvlib"}):
        figure.savefig(file, format=form, dpi=dpi, metadata=_METADATA[form])
    return file.getvalue()


def graph_figure(system: System, names: Mapping[Any, str] | None = None) -> Figure:
    """Draw a system's graph; past 16 states or 48 edges, the figure only says so.

    Parameters
    ----------
    system
        An edge list is drawn as it was given, with its states' names. Of any other system, the
        minimal components are drawn.
    names
        Draw the minimal components, with these names in place of their states' numbers.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from gvlib import rll
    >>> figure = graph_figure(rll(1), {0: "free", 1: "after a 1"})
    >>> [text.get_text() for text in figure.axes[0].texts][:2]
    ['free', 'after a 1']
    """
    rules = () if names else rules_of(system)
    return draw_graphs(components_of(system), system.alphabet, rules, names or {})
