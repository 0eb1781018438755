"""The Perron root Λ_D of the pair graph, by whichever method suits the graph.

protocol.py defines the pair graph. A small or slowly mixing one is listed edge by edge, and solved
by the Newton's method of perron.py (`SparseLU`). A large one is never stored (compiled/).
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gvlib.base.errors import NotConverged
from gvlib.base.limits import require_memory
from gvlib.base.progress import tick
from gvlib.base.types import Floats, Ints
from gvlib.constraints.graph import Graph
from gvlib.solver.perron import Chain, PerronSolver, SingleGraph, has_remote_part
from gvlib.solver.protocol import PairRequest, PairRoot, newton_error
from gvlib.solver.starts import WarmStarts

if TYPE_CHECKING:
    from gvlib.solver.compiled.solver import GaussSeidel, Split

# An edge with its share of the factors, as measured on charge(1000).
_BYTES_PER_EDGE = 400
# A high cost's factor is held at this times y, below any float. A smaller one would take the
# potentials' digits, and a larger factor can only weaken a bound.
_LOG_NEGLIGIBLE = -750.0
# A curve of this size is factored in the time that loading the compiled passes takes.
_SMALL_PAIRS, _SMALL_EDGE_PAIRS = 2500, 200_000
# Past this relaxation time a solve takes hundreds of passes.
_SLOW_RELAXATION = 100
# The factors hold a dense block as wide as a separator. Within these, they take seconds.
_FACTORABLE_PAIRS, _WIDEST_SEPARATOR = 2_000_000, 4000
# Any graph of 360 states can be factored in minutes, and in a few GiB.
_LAST_RESORT_PAIRS = 2**17
# What passes take on the graphs that suit them best; they count exactly once they have a plan.
_LEAST_BYTES_PER_PAIR = 4


class SparseLU:
    """The `PairSolver` that lists the pair graph, and finds its root with `PerronSolver`.

    Its states are the unordered pairs of states of one phase, so its matrix is the reduced matrix
    B(y) of Goyal and Kiah's Table I, rescaled. Memory grows with the square of the number of edges.
    """

    is_exact = True

    def __init__(self, graph: Graph, cost: Floats) -> None:
        self._graph = graph
        self._rank = graph.ranks()
        sizes = graph.phase_sizes
        triangles = sizes * (sizes + 1) // 2
        self._phase_start = np.cumsum(triangles) - triangles

        phase = graph.phase[graph.source]
        counts = np.bincount(phase)
        n_edges = int((counts**2).sum()) // 2
        require_memory(_BYTES_PER_EDGE * n_edges, f"the pair graph of {graph.n_states:,} states")
        firsts, seconds = [], []
        for members in np.split(np.argsort(phase, kind="stable"), np.cumsum(counts)[:-1]):
            first, second = np.nonzero(graph.source[members, None] <= graph.source[members])
            firsts.append(members[first])
            seconds.append(members[second])
        first, second = np.concatenate(firsts), np.concatenate(seconds)
        source = self._index(graph.source[first], graph.source[second])
        order = np.argsort(source, kind="stable")
        self._first, self._second = first, second = first[order], second[order]
        self._cost = cost[graph.symbol[first], graph.symbol[second]]
        target = self._index(graph.target[first], graph.target[second])
        self._newton = PerronSolver(source[order], target)
        self._starts = WarmStarts[Floats]()
        self._potential: Floats = np.zeros(self._newton.n_states)

    def solve(self, request: PairRequest) -> PairRoot:
        """The root and its derivatives, to rounding error."""
        log_probability, log_y = request.chain.log_probability, request.log_y
        place = (0.0, 0.0) if request.place is None else (request.place, log_y)
        log_factor = np.maximum(log_y * self._cost, log_y + _LOG_NEGLIGIBLE)
        log_weight = log_probability[self._first] + log_probability[self._second] + log_factor
        chain = self._newton.solve(log_weight, self._starts.predict(place), newton_error(request))
        self._starts.add(place, chain.potential)
        self._potential = chain.potential
        flow = np.bincount(self._first, chain.flow) + np.bincount(self._second, chain.flow)
        return PairRoot(chain.log_root, float((chain.flow * self._cost).sum()), flow / 2)

    def blocks(self) -> list[Floats]:
        """The latest right Perron vector, as one symmetric matrix for each phase."""
        vector = np.exp(self._potential - self._potential.max())
        return [vector[self._index(rows[:, None], rows)] for rows in self._graph.phase_members]

    def _index(self, first: Ints, second: Ints) -> Ints:
        """The number of each unordered pair: its place in the lower triangle of its phase."""
        low = np.minimum(self._rank[first], self._rank[second])
        high = np.maximum(self._rank[first], self._rank[second])
        index: Ints = self._phase_start[self._graph.phase[first]] + high * (high + 1) // 2 + low
        return index


class PairGraph:
    """The pair graph of `graph`, whose symbols lie `cost` apart.

    The method is chosen at the first solve, from the size of the graph and from how quickly its
    `typical` chain mixes. If the compiled solver fails, `SparseLU` takes over where it fits.
    """

    def __init__(self, graph: Graph, cost: Floats, typical: Chain) -> None:
        self._graph, self._cost, self._typical = graph, cost, typical

    @property
    def is_exact(self) -> bool:
        """Whether roots and derivatives are right to rounding error, whatever is asked."""
        return self._solver.is_exact

    def solve(self, request: PairRequest) -> PairRoot:
        """The root and its derivatives."""
        tick()
        try:
            return self._solver.solve(request)
        except NotConverged:
            is_possible = self._is_factorable or self._graph.n_pairs <= _LAST_RESORT_PAIRS
            if self.is_exact or not (request.persist and is_possible):
                raise
        self._solver = SparseLU(self._graph, self._cost)
        return self._solver.solve(request)

    def blocks(self) -> list[Floats]:
        """The latest right Perron vector, as one symmetric matrix for each phase."""
        return self._solver.blocks()

    @cached_property
    def _solver(self) -> "SparseLU | GaussSeidel | Split":
        graph = self._graph
        require_room(graph)
        edge_pairs = (np.bincount(graph.phase[graph.source]) ** 2).sum()
        # Passes are ten times slower where they must watch over a remote part.
        small = _SMALL_PAIRS * (2 if has_remote_part(graph, self._typical) else 1)
        is_small = graph.n_pairs <= small and edge_pairs <= _SMALL_EDGE_PAIRS
        if is_small or (self._typical.relaxation > _SLOW_RELAXATION and self._is_factorable):
            return SparseLU(graph, self._cost)
        from gvlib.solver.compiled.solver import compiled_solver

        return compiled_solver(graph, self._cost, self._typical)

    @cached_property
    def _is_factorable(self) -> bool:
        """Whether the LU factors are small: they hold a dense block as wide as a separator.

        A separator of the graph, paired with every state of a phase, separates the pair graph.
        """
        graph = self._graph
        is_small = graph.n_pairs <= _FACTORABLE_PAIRS
        return is_small and separator(graph) * int(graph.phase_sizes.max()) <= _WIDEST_SEPARATOR


def separator(graph: Graph) -> int:
    """The size of some set of states that cuts the graph in two, or cuts all its cycles."""
    # Only branching states can lie on several cycles.
    branching, merging = (int((np.bincount(end) > 1).sum()) for end in (graph.source, graph.target))
    return min(SingleGraph(graph).bandwidth, branching, merging, int(graph.phase_sizes.min()))


def require_room(graph: Graph) -> None:
    """Refuse at once a graph whose pairs no solver could hold."""
    what = f"the pair graph of {graph.n_states:,} states"
    require_memory(_LEAST_BYTES_PER_PAIR * graph.n_pairs, what)
