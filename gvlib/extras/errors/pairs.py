"""The z at which M has the spectral radius 1: the least of those of its components."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gvlib.base.errors import NotConverged
from gvlib.base.limits import require_memory
from gvlib.base.progress import tick
from gvlib.base.types import Floats, Ints
from gvlib.constraints.graph import Graph
from gvlib.constraints.metrics import Metric
from gvlib.extras.errors.matrix import Alignments, Component, Stages, place_of
from gvlib.extras.errors.metrics import moves_of
from gvlib.extras.errors.symmetry import symmetries_of
from gvlib.solver.pair import separator
from gvlib.solver.perron import Chain, PerronSolver, has_remote_part
from gvlib.solver.protocol import PairRequest, PairRoot, newton_error
from gvlib.solver.starts import WarmStarts

if TYPE_CHECKING:
    from gvlib.extras.errors.iterated import Iterated

# Up to this many steps, factoring is about as quick as iterating. A period, or a long error graph,
# makes iterating slower, and then these limits hold.
_SMALL_STEPS, _LOOSE_STEPS, _LONG_STEPS = 3000, 12_000, 40_000
# Past this relaxation time a solve takes hundreds of products.
_SLOW_RELAXATION = 30
# A graph that mixes slowly often has a separator this narrow, and is then factored in seconds.
_NARROW, _NARROW_STEPS = 6, 1_000_000
# Any graph of this size is factored in minutes.
_LAST_RESORT_STEPS = 200_000
# An entry of M with its share of the LU factors.
_BYTES_PER_MOVE = 400
# With the log radius this near 0, z is right to rounding error, and its slopes to about this.
_SETTLED = 1e-11
# The log radius is convex in log z, with a slope from 1 to 2, so each step at least halves it.
_MOST_TURNS = 100


class Factored:
    """The solver for one small component: Newton's method in log z, around `PerronSolver`.

    It works on logarithms, so neither a period nor the range of the vector matters to it.
    """

    is_exact = True

    def __init__(self, component: Component) -> None:
        source, target, self._labels = _moves(component)
        self._newton = PerronSolver(source, target)
        self._reads = 1.0 + (self._labels[2] >= 0)
        self._starts = WarmStarts[Floats]()
        self.vector: Floats = np.ones(component.n_nodes)

    def solve(self, request: PairRequest, log_weights: Floats) -> tuple[float, Floats]:
        """log z, and the flow through the steps of each label, in any scale."""
        by_move = np.append(log_weights, 0)[self._labels].sum(axis=0)
        place = place_of(request)
        guess = self._starts.predict(place)
        potential, log_z = (None, 0.0) if guess is None else (guess[:-1], float(guess[-1]))
        for _ in range(_MOST_TURNS):
            tick()
            log_weight = by_move + log_z * self._reads
            chain = self._newton.solve(log_weight, potential, newton_error(request))
            potential = chain.potential
            log_z -= chain.log_root / float(chain.flow @ self._reads)
            if abs(chain.log_root) < _SETTLED:
                self.vector = np.exp(potential - potential.max())
                self._starts.add(place, np.append(potential, log_z))
                size = len(log_weights) + 1
                flows = np.bincount(self._labels.ravel() + 1, np.tile(chain.flow, 3), size)
                return log_z, np.asarray(flows[1:], float)
        raise NotConverged(f"the weight z of a symbol still moves after {_MOST_TURNS} steps")


def _moves(component: Component) -> tuple[Ints, Ints, Ints]:
    """The paths from node to node: their ends, and the labels of their three steps, or -1."""
    n = component.n_nodes
    starts = np.append(0, np.cumsum(np.bincount(component.source)))
    # A path that is back at a node stays there, by one more step that has no label.
    targets, label = np.append(component.target, np.arange(n)), np.append(component.label, [-1] * n)
    source, target, labels = np.arange(n), np.arange(n), np.empty((0, n), np.intp)
    for turn in range(3):
        is_back = (target < n) & (turn > 0)
        first = np.where(is_back, len(component.label) + target, starts[target])
        counts = np.where(is_back, 1, np.diff(starts)[target])
        require_memory(_BYTES_PER_MOVE * float(counts.sum()), "factoring the alignments' matrix")
        step = np.arange(counts.sum()) + np.repeat(first + counts - np.cumsum(counts), counts)
        source, target = np.repeat(source, counts), targets[step]
        labels = np.vstack([np.repeat(labels, counts, axis=1), label[step]])
    return source, target, labels


class AlignmentPairs:
    """Stands in for `PairGraph` under a metric with an error graph. Nothing is built early.

    Its y weighs the cost `unit`. The moves have their own costs, so `cost` is not used.

    Attributes
    ----------
    cost_shares
        At the latest solve, the share of the moves that have each cost, from the least up.
    """

    def __init__(
        self,
        metric: Metric,
        alphabet: tuple[str, ...],
        unit: float,
        graph: Graph,
        cost: Floats,
        typical: Chain,
    ) -> None:
        self._metric, self._alphabet, self._unit = metric, alphabet, unit
        self._graph, self._typical, self._best = graph, typical, 0
        self._symmetries = symmetries_of(graph, typical)

    @property
    def is_exact(self) -> bool:
        """Whether roots and derivatives are right to rounding error, whatever is asked."""
        return all(solver.is_exact for solver in self._solvers)

    def solve(self, request: PairRequest) -> PairRoot:
        """``-2 log z``, and its derivatives."""
        kept = [each for each in self._symmetries if each.keeps(request.chain)]
        if len(kept) < len(self._symmetries):
            self._symmetries = kept
            for name in ("_alignments", "_solvers"):  # Build them anew, with fewer nodes merged.
                vars(self).pop(name, None)
        log_weights = self._alignments.log_weights(request.chain.log_probability, request.log_y)
        found = [self._solve(k, request, log_weights) for k in range(len(self._solvers))]
        self._best = int(np.argmin([log_z for log_z, _ in found]))
        log_z, flow = found[self._best]
        by_edge, by_cost = np.split(flow, [len(self._graph.source)])
        by_edge = np.mean([by_edge[each.edge] for each in self._symmetries], axis=0)
        n_read, self.cost_shares = float(by_edge.sum()), by_cost / by_cost.sum()
        distance = 2 * float(by_cost @ self._alignments.stages.costs) / n_read
        return PairRoot(-2 * log_z, distance, by_edge / n_read)

    def values(self) -> Floats:
        """The latest right Perron vector, by the states of the error graph and of the two walks.

        It is 0 outside the component with the greatest root.
        """
        component = self._alignments.components[self._best]
        nodes = component.indices[: component.n_nodes]
        return self._alignments.tabulate(nodes, self._solvers[self._best].vector)

    def _solve(self, k: int, request: PairRequest, log_weights: Floats) -> tuple[float, Floats]:
        """One component's answer. If iterating fails, it is factored from then on."""
        solver, component = self._solvers[k], self._alignments.components[k]
        try:
            return solver.solve(request, log_weights)
        except NotConverged:
            if solver.is_exact or not request.persist or len(component.label) > _LAST_RESORT_STEPS:
                raise
        self._solvers[k] = Factored(component)
        return self._solvers[k].solve(request, log_weights)

    @cached_property
    def _alignments(self) -> Alignments:
        metric, symbols = self._metric, self._alphabet
        # A certificate for the normal form has a value for any two states, and speaks only of the
        # symbols that the graph uses.
        is_normal = metric.is_edit and not metric.depth
        if is_normal:
            symbols = tuple(symbols[a] for a in np.unique(self._graph.symbol))
        stages = Stages(moves_of(metric, symbols), self._alphabet, self._unit)
        self._symmetries = [
            each for each in self._symmetries if stages.images(each.symbol, mirror=False)[0] == 0
        ]
        what = f"the {metric.label} distance" + f" at depth {metric.depth}" * bool(metric.depth)
        return Alignments(stages, self._graph, self._symmetries, what, starts_anywhere=is_normal)

    @cached_property
    def _solvers(self) -> "list[Factored | Iterated]":
        graph, typical, alignments = self._graph, self._typical, self._alignments
        # With a period, walks that are out of step get back only by a pause.
        is_loose = graph.period > 1 or has_remote_part(graph, typical)
        is_slow = typical.relaxation > _SLOW_RELAXATION or (is_loose and graph.period == 1)
        most = _LOOSE_STEPS if is_loose or is_slow else _SMALL_STEPS
        most = _NARROW_STEPS if is_slow and separator(graph) <= _NARROW else most
        most = max(most, _LONG_STEPS) if alignments.stages.is_long else most

        def solver(component: Component) -> "Factored | Iterated":
            if len(component.label) <= most:
                return Factored(component)
            from gvlib.extras.errors.iterated import Iterated  # It loads numba.

            return Iterated(alignments, component, is_loose=is_loose)

        return [solver(component) for component in alignments.components]
