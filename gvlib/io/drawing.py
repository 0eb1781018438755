"""Pictures of small labelled graphs. Points of the plane are complex numbers.

The states lie on a circle. Each arrow takes the least bend that keeps it off the other states, and
each label the place on its arrow that is farthest from everything else. If a label still touches a
state or another label, the circle grows.
"""

import cmath
import math
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from gvlib.base.errors import TooLarge
from gvlib.constraints.automata import boundary_states
from gvlib.constraints.graph import Edge
from gvlib.constraints.labels import count_label_edges
from gvlib.constraints.system import (
    System,
    components_of,
    edges_of,
    has_averages,
    rules_of,
    union_of,
)
from gvlib.io.plot import figure_bytes, style

_Points = NDArray[np.complex128]
_Captions = Mapping[tuple[int, int], Sequence[str]]

# Past these, a picture can no longer be read.
_MAX_STATES = 16
_MAX_EDGES = 48
SCREEN_DPI = 110

# Half the width and height of a letter, with its backing, in the picture's units.
_HALF_LETTER = complex(0.055, 0.11)
_GAP = 1.1  # Between neighbouring states: room for an arrowhead and a short label.
_CLEARANCE = 0.14  # Between an arrow and a state that it passes; a label of one letter fits.
# Of an arrow's length. To the left is away from the centre, so those on the right come first.
_BENDS = (0, -0.12, 0.12, -0.2, 0.2, -0.3, 0.3, -0.45, 0.45)
_TWO_WAY_BEND = 0.1  # Keeps apart the labels of opposite arrows.
_PLACES = np.array([0.45, 0.55, 0.36, 0.64, 0.28, 0.72, 0.2, 0.8])  # The best first.
_SAMPLES = np.linspace(0, 1, 80)


class _Arrow(NamedTuple):
    """A cubic Bézier curve from rim to rim, and its label."""

    curve: list[complex]
    text: str
    at: complex


def _half_size(text: str) -> complex:
    """The vector from the middle of a text to its corner."""
    lines = text.split("\n")
    return complex(_HALF_LETTER.real * max(map(len, lines)) + 0.02, _HALF_LETTER.imag * len(lines))


def _lay_out(captions: _Captions, names: Mapping[int, str]) -> Figure | None:
    """A picture in which nothing runs through a state, or `None` if there is no readable one."""
    states = _depth_first(captions)
    n = len(states)
    radius = max(0.3, *(abs(_half_size(names[state])) + 0.03 for state in states))
    outward = {state: -cmath.exp(-2j * math.pi * i / n) for i, state in enumerate(states)}
    gap = _GAP * max(1, len(captions) / (2 * n)) ** 2  # Many arrows need more room.
    circle = (2 * radius + min(gap, 2 * _GAP)) / (2 * math.sin(math.pi / n)) if n > 1 else 0
    for attempt in range(12):  # By then it is five times as wide, and its letters too small.
        centres = {state: circle * 1.15**attempt * outward[state] for state in states}
        if (arrows := _arrows(captions, centres, outward, radius)) is not None:
            return _draw(centres, radius, names, arrows)
    return None


def _depth_first(captions: _Captions) -> list[int]:
    """An order in which long paths run along the circle, so that few arrows cross."""
    order: list[int] = []
    pending = [source for source, _ in reversed(list(captions))]
    while pending:
        if (state := pending.pop()) not in order:
            order.append(state)
            pending += [target for source, target in reversed(list(captions)) if source == state]
    return order


def _arrows(
    captions: _Captions, centres: dict[int, complex], outward: dict[int, complex], radius: float
) -> list[_Arrow] | None:
    """The arrows between states at these `centres`, or `None` if one or its label has no room."""
    arrows: list[_Arrow] = []
    arcs: list[tuple[list[complex], str]] = []
    bends: dict[tuple[int, int], float] = {}
    for (source, target), texts in captions.items():
        if source == target:
            for i, text in enumerate(texts):
                direction = outward[source] * cmath.exp(-2j * math.pi * i / len(texts))
                arrows.append(_loop(centres[source], direction, radius, text))
            continue
        others = np.array([z for state, z in centres.items() if state not in (source, target)])
        # The opposite arrow bends in the other sense, so the sum says how far apart they are.
        opposite = bends.get((target, source), 0 if (target, source) in captions else math.inf)
        for bend in _BENDS:
            curve = _arc(centres[source], centres[target], bend, radius)
            apart = _TWO_WAY_BEND * (2 if (target, source) in bends else 1)
            distances = abs(_along(curve, _SAMPLES)[:, None] - others)
            if abs(bend + opposite) >= apart and (distances > radius + _CLEARANCE).all():
                break
        else:
            return None
        bends[source, target] = bend
        arcs.append((curve, texts[0]))
    traces = [_along(curve, _SAMPLES) for curve, _ in arcs]
    traces += [_along(loop.curve, _SAMPLES) for loop in arrows]
    states = np.array(list(centres.values()))
    for index, (curve, text) in enumerate(arcs):
        crossing = np.concatenate([states, *traces[:index], *traces[index + 1 :]])
        places = [
            complex(at)
            for at in _along(curve, _PLACES)
            if _is_free(at, text, states, radius, arrows)
        ]
        if not places:
            return None
        # Rounded, so that the last bits of a machine's arithmetic do not choose between equals.
        room = [round(min(_distance(at, text, crossing), _CLEARANCE), 3) for at in places]
        arrows.append(_Arrow(curve, text, places[room.index(max(room))]))
    fits = all(
        _is_free(arrow.at, arrow.text, states, radius, arrows[:index])
        for index, arrow in enumerate(arrows)
    )
    return arrows if fits else None


def _arc(start: complex, end: complex, bend: float, radius: float) -> list[complex]:
    """The four control points of an arrow between two states, bent by a share of its length."""
    control = (start + end) / 2 + 1j * bend * (end - start)
    start, end = (z + radius * (control - z) / abs(control - z) for z in (start, end))
    return [start, (start + 2 * control) / 3, (end + 2 * control) / 3, end]


def _loop(centre: complex, direction: complex, radius: float, text: str) -> _Arrow:
    tip = radius + 0.85
    out, back = direction * cmath.exp(0.4j), direction * cmath.exp(-0.4j)
    curve = [centre + step for step in (radius * out, tip * out, tip * back, radius * back)]
    half = _half_size(text)
    beyond = half.real * abs(direction.real) + half.imag * abs(direction.imag) + 0.06
    return _Arrow(curve, text, complex(_along(curve, np.array([0.5]))[0]) + beyond * direction)


def _along(curve: list[complex], t: NDArray[np.float64]) -> _Points:
    """The points of a cubic Bézier curve at the parameters `t`."""
    terms = (math.comb(3, k) * t**k * (1 - t) ** (3 - k) * z for k, z in enumerate(curve))
    return np.asarray(sum(terms), dtype=complex)


def _distance(at: complex, text: str, points: _Points) -> float:
    """The distance from a label's box to the nearest of the points."""
    half, offsets = _half_size(text), points - at
    across, up = abs(offsets.real) - half.real, abs(offsets.imag) - half.imag
    return float(np.hypot(np.maximum(across, 0), np.maximum(up, 0)).min())


def _is_free(at: complex, text: str, states: _Points, radius: float, placed: list[_Arrow]) -> bool:
    """Whether a label there covers no state and no other label."""
    for other in placed:
        both, offset = _half_size(text) + _half_size(other.text), other.at - at
        if abs(offset.real) < both.real and abs(offset.imag) < both.imag:
            return False
    return _distance(at, text, states) > radius + _CLEARANCE


@style()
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
    components_of(system)  # Raises unless there are long words.
    if (figure := _figure(system, names or {})) is None:
        figure = Figure(figsize=(5, 0.5))
        figure.text(0.5, 0.5, "This graph is too large to draw.", ha="center", va="center")
    return figure


@style()
def graph_png(system: System) -> bytes | None:
    """The picture as PNG, or `None` if there is none. JupyterLab would hide untrusted SVG."""
    try:
        figure = None if has_averages(system) else _figure(system, {})
    except TooLarge:
        return None
    return figure_bytes(figure, "png", SCREEN_DPI) if figure else None


def _figure(system: System, names: Mapping[Any, str]) -> Figure | None:
    """A figure of a single edge list as it was given, or else of the components, so named."""
    rule, *others = rules_of(system)
    edges, given = (None, None) if others or names else (rule.edges, rule.state_names)
    if edges and given and len(given) <= _MAX_STATES and len(edges) <= _MAX_EDGES:
        return _draw_edges(edges, dict(enumerate(given)))
    n_states = len(boundary_states(union := union_of(system)))
    if not 0 < n_states <= _MAX_STATES or count_label_edges(union) > _MAX_EDGES:
        return None
    return _draw_edges(edges_of(system), {k: str(names.get(k, k)) for k in range(n_states)})


def _draw_edges(edges: Sequence[Edge], names: Mapping[int, str]) -> Figure | None:
    captions: dict[tuple[int, int], list[str]] = defaultdict(list)
    for source, target, label in edges:
        captions[source, target].append(_visible(label))
    if len(captions) > 1 or len(names) > 1 or len(edges) > 8:
        # Parallel edges share an arrow, except for a few loops of a single state.
        captions = {ends: [", ".join(parallel)] for ends, parallel in captions.items()}
    if any(len(text) > 24 for texts in captions.values() for text in texts):
        return None
    fill = textwrap.TextWrapper(12, max_lines=3, placeholder="…").fill
    return _lay_out(captions, {state: fill(_visible(name)) for state, name in names.items()})


def _visible(text: str) -> str:
    return text if text.isprintable() else ascii(text)


def _draw(
    centres: dict[int, complex], radius: float, names: Mapping[int, str], arrows: list[_Arrow]
) -> Figure:
    figure = Figure()
    ax = figure.add_axes((0, 0, 1, 1), aspect="equal")
    ax.set_axis_off()
    for state, centre in centres.items():
        ax.add_patch(Circle(_xy(centre), radius, facecolor="#E5F1F8", edgecolor="black"))
        _write(ax, centre, names[state])
    for arrow in arrows:
        path = Path([_xy(z) for z in arrow.curve], [Path.MOVETO, *[Path.CURVE4] * 3])
        ax.add_artist(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=12, color="0.25"))
        ax.update_datalim(path.get_extents().get_points())
        _write(ax, arrow.at, arrow.text, bbox={"facecolor": "white", "edgecolor": "none", "pad": 1})
    box = ax.dataLim.padded(0.15).get_points().round(2)
    ax.set(xlim=box[:, 0], ylim=box[:, 1])
    # At this scale, a letter of 10 points has the size that the layout assumes.
    figure.set_size_inches(*(box[1] - box[0]) * 0.8)
    return figure


def _write(ax: Axes, at: complex, text: str, **look: Any) -> None:
    ax.text(*_xy(at), text, ha="center", va="center", family="monospace", parse_math=False, **look)
    ax.update_datalim([_xy(at - _half_size(text)), _xy(at + _half_size(text))])


def _xy(point: complex) -> tuple[float, float]:
    """Rounded, so that the file is the same on every machine."""
    return round(point.real, 4) + 0.0, round(point.imag, 4) + 0.0
