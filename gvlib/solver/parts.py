"""The graphs on which a bound is sought, with their marks and the marked fraction allowed.

Such a *part* is an irreducible component of the system's graph; or a component of the subgraph that
is left at x = 0 or ∞, which spells the words with the fewest or the most marks.
"""

import math
from collections.abc import Sequence, Set
from typing import NamedTuple, Protocol

import numpy as np

from gvlib.base.errors import InvalidInput
from gvlib.base.progress import stages
from gvlib.base.types import Bools, Floats
from gvlib.constraints.components import distinct, irreducible_components
from gvlib.constraints.cycles import extremes
from gvlib.constraints.graph import Graph
from gvlib.constraints.marking import mark, require_marks_for_p
from gvlib.constraints.system import System, components_of, hard_rules
from gvlib.solver.distance import Distance, distance_of
from gvlib.solver.pair import require_room
from gvlib.solver.rate import GraphRate
from gvlib.solver.result import Curve, Options

# In nats. A rate this small is rounding error, as at the very end of a curve.
_NOISE = 1e-16
# So that p = 1/3 meets an end of its range, however each was rounded.
_P_ROUNDING = 1e-12


class PartCurve(Protocol):
    """A lower bound of one part, with δ in the units of its `Distance`."""

    @property
    def end(self) -> float:
        """The δ at which it reaches 0."""

    def curve(self, deltas: Floats) -> Floats:
        """Its rate in nats at each δ."""


def best_curve(distance: Distance, parts: Sequence[PartCurve]) -> Curve:
    """The system's curve: at each δ, the highest of those of its parts."""

    def end() -> float:
        last = max((part.end for part in parts), default=0.0)
        return distance.unit * min(last, distance.furthest)

    def rates(deltas: Floats) -> Floats:
        deltas = np.array([distance.scaled(delta) for delta in deltas.tolist()])
        best = np.max([0 * deltas, *(part.curve(deltas) for part in stages(parts))], axis=0)
        return np.where(best > _NOISE, best, 0.0) / math.log(2)

    return Curve(end, rates)


def bits(rate: float) -> float:
    """A rate in nats as a lower bound in bits, which is never below 0."""
    return float(rate) / math.log(2) if rate > _NOISE else 0.0


def growing(system: System) -> list[Graph]:
    """The components of positive capacity, or else one; the others give rates of 0."""
    components = components_of(system)
    return [graph for graph in components if graph.is_growing] or [components[0]]


def require_pairs(system: System) -> None:
    """Refuse a system whose pairs will not fit, before any search that would come to need them."""
    for graph in growing(hard_rules(system)):
        require_room(graph)


def is_in_use(system: System) -> Bools:
    """Whether each symbol occurs in some component."""
    used = [(graph.table >= 0).any(axis=0) for graph in components_of(system)]
    return np.asarray(np.any(used, axis=0))


class Limit(NamedTuple):
    """An end of the range of x, which is 0 or infinite, and the marks per symbol there."""

    x: float
    p: float


class Part(NamedTuple):
    """A component, or the subgraph of its words with the fewest or the most marks.

    Attributes
    ----------
    marks, marked
        The marked edges, or `None` where x can change nothing; the marked symbols or labels.
    unit
        The symbols to which one mark can fall: the label length if labels are marked, else 1.
    p
        The range of marks per symbol, if one is asked for.
    limit
        For a subgraph, the end of the range of x that leads to it.
    """

    graph: Graph
    distance: Distance
    marks: Bools | None = None
    marked: Set[str] = frozenset()
    unit: int = 1
    p: tuple[float, float] | None = None
    limit: Limit | None = None

    def function(self) -> GraphRate:
        """The rate formula of this graph, with these marks."""
        no_marks = np.zeros(self.graph.table.shape, bool)
        return self.distance.function(self.graph, no_marks if self.marks is None else self.marks)


def parts_of(system: System, options: Options) -> list[Part]:
    """The marked components of positive capacity that have an allowed p, or else one that has.

    Where p is at an end of a component's range, the subgraph there stands in for the component.
    Raises `InvalidInput` if no component has such a p.
    """
    if options.p:
        require_marks_for_p(system, options.marked)
    parts, ranges, distance = [], set(), distance_of(options.metric, system.alphabet)
    for component in components_of(system) if options.p else growing(system):
        marking = mark(system, component, options.marked)
        unit = system.label_length if marking.per_label else 1
        part = Part(marking.graph, distance, marking.marks, marking.marked, unit)
        if options.p is None:
            parts.append(part)
            continue
        fewest, most = extremes(marking.graph, marking.marks)
        ranges.add((fewest.mean * unit, most.mean * unit))
        low, high = options.p[0] / unit, options.p[1] / unit
        if high < fewest.mean - _P_ROUNDING or low > most.mean + _P_ROUNDING:
            continue
        if fewest.mean == most.mean:
            parts.append(part)
        elif high <= fewest.mean + _P_ROUNDING:
            parts += _subgraphs(part._replace(p=(high, high)), Limit(0.0, high), fewest.slack == 0)
        elif low >= most.mean - _P_ROUNDING:
            parts += _subgraphs(part._replace(p=(low, low)), Limit(math.inf, low), most.slack == 0)
        else:
            parts.append(part._replace(p=(low, high)))
    if options.p and not parts:
        raise no_such_words(options.p, sorted(ranges))
    return [part for part in parts if part.graph.is_growing] or parts[:1]


def limit_parts(part: Part) -> list[Part]:
    """The components of positive capacity that are left at x = 0 and at x = ∞, if p allows them.

    One can beat every finite x, as the pair graph also counts the pairs across two of them.
    """
    if part.marks is None:
        return []
    fewest, most = extremes(part.graph, part.marks)
    low, high = part.p or (fewest.mean, most.mean)
    found: list[Part] = []
    for end, x in ((fewest, 0.0), (most, math.inf)) if fewest.mean < most.mean else ():
        if low - _P_ROUNDING <= end.mean <= high + _P_ROUNDING:
            found += _subgraphs(part, Limit(x, end.mean), end.slack == 0)
    return [each for each in found if each.graph.is_growing]


def _subgraphs(part: Part, limit: Limit, is_kept: Bools) -> list[Part]:
    """The distinct irreducible components of the edges that are kept at this `limit` of x."""
    graph, table = part.graph, np.full(part.graph.table.shape, -1)
    table[graph.source[is_kept], graph.symbol[is_kept]] = graph.target[is_kept]
    found = distinct(irreducible_components(Graph(table, graph.position, graph.label_length)))
    return [part._replace(graph=subgraph, marks=None, limit=limit) for subgraph in found]


def no_such_words(p: tuple[float, float], ranges: list[tuple[float, float]]) -> InvalidInput:
    """The error for a marked fraction `p` that lies in none of the sorted `ranges`."""

    def shown(low: float, high: float) -> str:
        return f"{low:.12g}" if low == high else f"from {low:.12g} to {high:.12g}"

    listed = [shown(*ends) for ends in ranges[:5]]
    choices = " or ".join(listed + ["..."] * (len(ranges) > len(listed)))
    asked = f"the marked fraction p {'= ' * (p[0] == p[1])}{shown(*p)}"
    if p[1] < ranges[0][0] or p[0] > max(high for _, high in ranges):
        return InvalidInput(f"no long word of this system has {asked}; it can be {choices}")
    return InvalidInput(
        f"the bounds count the words of one irreducible component, and none has {asked}, though "
        f"a word that passes through several may; within one it can be {choices}"
    )
