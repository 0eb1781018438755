"""The capacity, the GV bound, and its improvement by Marcus and Roth (GV-MR)."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gvlib.base.progress import progress, stages
from gvlib.base.types import Bools
from gvlib.constraints.graph import Graph
from gvlib.constraints.metrics import MetricLike
from gvlib.constraints.system import System, check_system, components_of, overridable
from gvlib.solver import accuracy
from gvlib.solver.distance import distance_of
from gvlib.solver.parts import Part, best_curve, bits, growing, limit_parts, parts_of, require_pairs
from gvlib.solver.perron import SingleGraph
from gvlib.solver.rate import GraphRate, Point
from gvlib.solver.result import Bound, Curve, Options, check_p, check_question
from gvlib.solver.search_x import Search
from gvlib.solver.x_grid import is_limit

_CAPACITIES: WeakKeyDictionary[System, float] = WeakKeyDictionary()


class Optimum(NamedTuple):
    """The graph, the marks and the point at which a GV or GV-MR bound was found."""

    graph: Graph
    marks: Bools | None
    point: Point


@overridable
def capacity(system: System) -> float:
    """The growth rate of the number of words: log₂ of the Perron root of the system's graph.

    Parameters
    ----------
    system
        The constraint.

    Returns
    -------
    float
        Bits per symbol, to 1e-10.

    Examples
    --------
    >>> from gvlib import rll
    >>> round(capacity(rll(1)), 9)
    0.694241914
    """
    if check_system(system) not in _CAPACITIES:
        graphs = [graph for graph in components_of(system) if graph.is_growing]
        chains = (SingleGraph(graph).chain(np.zeros(len(graph.source))) for graph in graphs)
        largest = max((chain.log_root for chain in chains), default=0.0)
        _CAPACITIES[system] = largest / math.log(2)
    return _CAPACITIES[system]


def mr_bound(
    system: System,
    delta: float,
    *,
    marked: Collection[str] | None = None,
    p: float | tuple[float, float] | None = None,
    metric: MetricLike = "hamming",
    depth: int | None = None,
) -> Bound:
    """The GV bound as Marcus and Roth improved it (GV-MR), to 1e-7.

    It is the maximum over x > 0 and y in (0, 1] of ``2 log Λ_C(x) - log Λ_D(x, y) + δ log y`` per
    symbol, where each marked symbol or label weighs x: equation (9) of Goyal and Kiah. The search
    stops only when tangents show that no other x gives more. It bounds the asymptotic rate; for
    one length, see `code_size`.

    Parameters
    ----------
    system
        The constraint.
    delta
        The minimum distance over the length.
    marked
        Symbols, or whole labels. The default is G and C for DNA, and else the alphabet's last
        symbol; where labels of several symbols were listed, the labels with the fewest of those.
    p
        Bound the codes whose words all have this marked fraction (of symbols, or of labels).
        A pair ``(low, high)`` allows any fraction in that range, and the result's `p` is the best.
    metric, depth
        As for `gv_bound`.

    Returns
    -------
    Bound
        Its `rate` in bits per symbol, with the best `x` and `y`, and the marked fraction `p`.

    Examples
    --------
    >>> from gvlib import secc, swcc
    >>> round(mr_bound(swcc(3, 2), 0.2).rate, 7)
    0.0778536
    >>> mr_bound(secc(3, 2), 0.3).x
    inf
    """
    system, delta, metric = check_question(system, delta, metric, depth)
    options = Options(marked, check_p(p), metric=metric)
    if delta > 0:
        require_pairs(system)
    best, needed = None, -math.inf
    with progress("GV-MR bound"):
        for part, search in stages(mr_searches(parts_of(system, options))):
            scaled = part.distance.scaled(delta)
            margin = accuracy.SUBGRAPH_MARGIN if part.limit else 0.0
            if bits(search.slice.first.intercept) > needed + margin:  # It has words enough.
                point = search.point(scaled)
                if (rate := bits(point.rate(scaled))) > needed + margin:
                    best, needed = _mr_result(part, search.function, point, delta), rate
    assert best is not None
    return best


def _mr_result(part: Part, function: GraphRate, point: Point, delta: float) -> Bound:
    """The `Bound` that a part's best point gives at `delta`, which is in the metric's own units."""
    words = function.words(point.log_x)
    with np.errstate(over="ignore"):
        x = float(np.exp(point.log_x * (math.inf if is_limit(words) else 1)))
    p = function.p_range[int(point.log_x > 0)] if is_limit(words) else words.p
    x, p = part.limit or (x, p)
    return Bound(
        rate=bits(point.rate(part.distance.scaled(delta))),
        delta=delta,
        kind="mr",
        x=x,
        y=part.distance.y(point.log_y),
        p=float(np.clip(p, *part.p) if part.p else p) * part.unit,
        marked=part.marked,
        metric=part.distance.metric.public,
        # With a fixed p, x and y alone give another rate.
        _evidence=None if part.p else Optimum(part.graph, part.marks, point),
    )


def mr_curve(system: System, options: Options) -> Curve:
    """The GV-MR bound at many δ."""
    parts = parts_of(system, options)
    return best_curve(parts[0].distance, [search for _, search in mr_searches(parts)])


def mr_searches(parts: list[Part]) -> list[tuple[Part, Search]]:
    """Each part with its GV-MR search; and after them all, each of their subgraphs with its own."""
    whole, limits = [], []
    for part in parts:
        own = [(each, search_of(each, accuracy.for_mr)) for each in limit_parts(part)]
        zero, infinite = (
            [search.function for each, search in own if each.limit and each.limit.x == x]
            for x in (0.0, math.inf)
        )
        whole.append((part, search_of(part, accuracy.for_mr, (zero, infinite))))
        limits += own
    return whole + limits


def search_of(
    part: Part,
    accuracy_of: Callable[[GraphRate], accuracy.Accuracy] = accuracy.for_gv,
    subgraphs: tuple[Sequence[GraphRate], Sequence[GraphRate]] = ((), ()),
) -> Search:
    """The search over x and y of one part. For a part without marks, that gives its GV bound."""
    distance, p = part.distance, None if part.marks is None else part.p
    return distance.search(part.function(), p, subgraphs, accuracy_of, distance.least_delta)


@overridable
def gv_bound(
    system: System, delta: float, *, metric: MetricLike = "hamming", depth: int | None = None
) -> Bound:
    """The Gilbert-Varshamov lower bound on the rate at relative distance `delta`, to 1e-9.

    It is the maximum over y in (0, 1] of ``2 log Λ_C - log Λ_D(y) + δ log y`` per symbol, where
    Λ_C and Λ_D are the Perron roots of the graph and of its pair graph: equations (1) and (3)
    of Goyal and Kiah. It bounds the asymptotic rate; for one length, see `code_size`.

    Parameters
    ----------
    system
        The constraint.
    delta
        The minimum distance over the length.
    metric
        ``"hamming"``, ``"lee"``, ``"l1"``, ``"edit"``, ``"indel"``, ``"shift"`` or ``"sticky"``;
        a mapping from pairs of symbols to costs, such as ``{("A", "G"): 1, ("A", "C"): 2, ...}``;
        or an `error_graph`.
    depth
        For edits and other error graphs: count no alignment with a stretch, of at most this many
        symbols, that a cheaper one can replace. The bound rises with it, and so does the work.

    Returns
    -------
    Bound
        Its `rate` in bits per symbol, and the best `y`.

    Examples
    --------
    >>> from gvlib import swcc
    >>> bound = gv_bound(swcc(3, 2), 0.1)
    >>> round(bound.rate, 9), round(bound.y, 6)
    (0.20317401, 0.237603)
    >>> round(gv_bound(swcc(3, 2), 0.05, metric="indel").rate, 9)
    0.282710462
    """
    system, delta, metric = check_question(system, delta, metric, depth)
    distance = distance_of(metric, system.alphabet)
    scaled, optima = distance.scaled(delta), []
    with progress("GV bound"):
        for graph in stages(growing(system)):
            optima.append(Optimum(graph, None, search_of(Part(graph, distance)).point(scaled)))
    best = max(optima, key=lambda optimum: optimum.point.rate(scaled))
    rate, y = bits(best.point.rate(scaled)), distance.y(best.point.log_y)
    return Bound(rate=rate, delta=delta, kind="gv", y=y, metric=metric.public, _evidence=best)


@overridable
def gv_curve(system: System, options: Options) -> Curve:
    """The GV bound at many δ; with `p`, that of the most numerous words in its range."""
    distance = distance_of(options.metric, system.alphabet)
    if options.p is None:
        return best_curve(distance, [search_of(Part(graph, distance)) for graph in growing(system)])
    return best_curve(distance, [_most_numerous(part) for part in parts_of(system, options)])


def _most_numerous(part: Part) -> Search:
    """The GV search over the most numerous words whose marked fraction is in `part.p`."""
    if part.p is not None and part.marks is not None:
        typical = part.function().words(0.0).p
        if (nearest := min(max(typical, part.p[0]), part.p[1])) != typical:
            return search_of(part._replace(p=(nearest, nearest)), accuracy.for_mr)
    return search_of(Part(part.graph, part.distance))
