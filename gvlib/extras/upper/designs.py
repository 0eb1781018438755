"""Which channels to try on a component, and on how long a window.

Time is estimated from sizes alone, so no result depends on a clock.
"""

from collections.abc import Iterator
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from gvlib.base.errors import TooLarge
from gvlib.base.limits import require_memory, require_time
from gvlib.constraints.graph import Graph
from gvlib.constraints.labels import count_label_edges
from gvlib.extras.upper.channels import Channel, Classical, Pure
from gvlib.extras.upper.windows import MarkedGraph, Windows, growing_windows

# Seconds to one evaluation. The four are those of pure channels on about 50, 130, 280 and 330
# windows: to shape a channel, by default, by default where it pays, and when a span is given.
_TRIAL, _QUICK, _STRETCH, _THOROUGH = 6.5e-4, 3.5e-3, 2e-2, 3e-2
# Only a capacity near 0 lets a window grow so long. A certificate allows no more than the first.
_LONGEST, _LONGEST_QUICK = 1000, 100
# Seconds for tuning a channel: on the full window, by default and when a span is given; and what
# the short window gets besides.
_QUICK_TUNING, _THOROUGH_TUNING, _TRIAL_TUNING = 0.08, 0.6, 0.05
# The fewest and the most rounds on the short window and on the full one. More gain about 1e-4.
_TRIAL_ROUNDS, _FULL_ROUNDS = (25, 80), (12, 50)


class Stage(NamedTuple):
    """A window graph, and the rounds in which to improve a channel on it."""

    windows: Windows
    rounds: int


class Design(NamedTuple):
    """A kind of channel, to be shaped on a short window and then fitted to that of the proof."""

    kind: type[Channel]
    stages: list[Stage]


def designs(component: MarkedGraph, span: int | None, share: float) -> list[Design]:
    """What to try at a `span` in labels; with no span, what fits this `share` of a quick search."""
    graph = component.graph
    length, found, refusals = graph.label_length, [], []
    if span is None and _step_seconds(len(graph.source) / length) > _STRETCH:
        return []
    has_one_state = int((graph.position == 0).sum()) == 1
    for unit in dict.fromkeys((length, 1)):
        # With one state, labels are independent, and a longer window gains nothing.
        is_memoryless = has_one_state and unit == length
        if span is None:
            found += _quick(component, unit, 1 if is_memoryless else _LONGEST_QUICK, share)
            if found and is_memoryless:
                break
            continue
        what = f"an upper bound with span={span}" if span < 10**18 else "so long a span"
        try:
            return _thorough(component, unit, 1 if is_memoryless else span * length // unit, what)
        except TooLarge as refusal:
            refusals.append(refusal)
    if refusals:
        raise refusals[0]
    return found


def _quick(component: MarkedGraph, unit: int, longest: int, share: float) -> list[Design]:
    """For each colouring and kind of channel, the longest window within the default's time."""
    if _step_seconds(_count_steps(component.graph, unit)) > _STRETCH * share:
        return []
    found: list[Design] = []
    for sizes in _colourings(component, unit, longest):
        # Colouring by label has the fewest windows. Only there can the longer time pay.
        is_by_label = not found
        listed = _within(sizes, (_STRETCH if is_by_label else _QUICK) * share)
        for kind in (Pure, Classical):
            possible = [w for w in listed if _seconds(kind, w) <= _STRETCH * share]
            fitting = [w for w in listed if _seconds(kind, w) <= _QUICK * share]
            # A window shorter than the constraint does badly.
            is_short = any(map(_sees_state, possible)) and not any(map(_sees_state, fitting))
            if is_by_label and is_short:
                fitting = possible if kind is Pure else [next(filter(_sees_state, possible))]
            if fitting := fitting or possible[:is_by_label]:
                found.append(_design(kind, listed, fitting[-1], _QUICK_TUNING * share))
    return found


def _thorough(component: MarkedGraph, unit: int, longest: int, what: str) -> list[Design]:
    """Pure channels coloured by label must reach `longest`; the others go as far as is cheap."""
    _require(_step_seconds(_count_steps(component.graph, unit)), what)
    by_label, *by_edge = _colourings(component, unit, min(longest, _LONGEST))
    listed_by_label = []
    for windows in by_label:
        is_short = windows.span < longest
        even = f"{what} is out of reach: even one with windows of {windows.span} edges"
        _require(_seconds(Pure, windows), even if is_short else what)
        listed_by_label.append(windows)
    if longest > _LONGEST:
        raise TooLarge(f"{what} is past the limit of {_LONGEST:,} edges to a window")
    limit = max(_THOROUGH, _seconds(Pure, listed_by_label[-1]))
    return [
        _design(kind, listed, fitting[-1], _THOROUGH_TUNING)
        for listed in (listed_by_label, *(_within(sizes, limit) for sizes in by_edge))
        for kind in (Pure, Classical)
        if (fitting := [windows for windows in listed if _seconds(kind, windows) <= limit])
    ]


def _design(kind: type[Channel], sizes: list[Windows], full: Windows, seconds: float) -> Design:
    """A stage on a short window, then one of about `seconds` on the `full` one."""

    def stage(windows: Windows, seconds: float, rounds: tuple[int, int]) -> Stage:
        if kind is Pure and len(full.labels) == 2:  # Two points have only their distance to find.
            return Stage(windows, _FULL_ROUNDS[0])
        return Stage(windows, int(np.clip(seconds / _seconds(kind, windows), *rounds)))

    trial = [sizes[0], *(w for w in sizes[: full.span] if _seconds(kind, w) <= _TRIAL)][-1]
    first = stage(trial, _TRIAL_TUNING + seconds, _TRIAL_ROUNDS)
    return Design(kind, [first] if full is trial else [first, stage(full, seconds, _FULL_ROUNDS)])


def _colourings(component: MarkedGraph, unit: int, longest: int) -> list[Iterator[Windows]]:
    """The window graphs up to a span, by label and, unless the phase tells the state, by edge."""
    names = ["label", "edge"] if component.graph.phase_sizes[::unit].max() > 1 else ["label"]
    return [islice(growing_windows(component, unit, name), longest) for name in names]


def _within(sizes: Iterator[Windows], limit: float) -> list[Windows]:
    """The first window graphs, on which some channel is evaluated within `limit` seconds."""
    return list(takewhile(lambda w: min(_seconds(Pure, w), _seconds(Classical, w)) <= limit, sizes))


def _count_steps(graph: Graph, unit: int) -> int:
    """The number of edges of `unit` symbols, held within the range of a float's cube."""
    return len(graph.source) if unit == 1 else min(count_label_edges(graph), 10**30)


def _sees_state(windows: Windows) -> bool:
    """Whether the first m − 1 colours of a window determine the state that they lead to."""
    return windows.n_nodes == sum(len(phase.first) for phase in windows.phases)


def _seconds(kind: type[Channel], windows: Windows) -> float:
    """The estimated time of one evaluation: the costs, and a step of the interior-point method."""
    return kind.seconds(windows) + _step_seconds(len(windows.source))


def _step_seconds(arcs: float) -> float:
    """The estimated time of one step of the interior-point method, fitted to measurements."""
    return 2e-8 * arcs**2 + 4e-11 * arcs**3


def _require(seconds: float, what: str) -> None:
    """Refuse a search whose evaluations take `seconds` each; it may need longer windows still."""
    require_time(2000 * seconds, what, at_least=True)  # Those of a search and of its certificate.
    require_memory(3e9 * seconds, what)  # The matrices of an evaluation grow as its time does.
