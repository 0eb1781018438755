"""A metric as the searches see it: its unit, its rate formula, and the shape of its curves."""

import math
from functools import cached_property, partial

import numpy as np

from gvlib._base.errors import InvalidInput
from gvlib._base.types import Bools, Floats
from gvlib._constraints.alphabet import Alphabet
from gvlib._constraints.error_graphs import count_states
from gvlib._constraints.graph import Graph
from gvlib._constraints.metrics import HAMMING, Metric, hamming_costs
from gvlib._solver.ends import Search, TrueEnds
from gvlib._solver.pair import PairGraph
from gvlib._solver.protocol import PairRoot, Request
from gvlib._solver.rate import GraphRate, RateFunction, SolverMaker, WordStatistics, rate_function

# Wider costs would leave the greatest no digits in a y that suits the least.
_WIDEST_RATIO = 1e6
# A pair of states takes at least this many times the work under an edit distance, and about as
# many for each state of another error graph.
_WORK_PER_PAIR = 8
# A rate within this of 0 is the error of a solve.
_NO_RATE = 1e-10
# The accuracy of a root at y = 1. Its slope, a curve's end, has half as many digits.
_AT_ONE = 1e-18
# Words of less entropy give no rate that shows, and their mean cost is lost in rounding.
_LEAST_ENTROPY = 1e-5


class Distance:
    """A metric on one alphabet, in units of its least positive cost.

    The searches are tuned to a y that weighs one error, so δ is divided by `unit` on its way in.

    Attributes
    ----------
    unit
        The least positive cost of a substitution or a move.
    greatest_cost
        The greatest, in that unit.
    is_hamming
        Whether the costs are Hamming's, but for the unit.
    starts_low
        Whether a curve may start below the capacity: whether anything but one alignment of two
        equal words may cost nothing.
    ends_at_mean
        Whether every curve reaches 0 at y = 1, at the mean distance of two independent words.
    solver
        Makes the solver for pairs of walks.
    """

    def __init__(self, metric: Metric, alphabet: Alphabet) -> None:
        self.metric, self._alphabet = metric, alphabet
        self.unit, self.greatest_cost = 1.0, 2.0 if metric.name == "indel" else 1.0
        self.is_hamming, self.starts_low = metric == HAMMING, bool(metric.moves)
        self.ends_at_mean = metric.is_additive
        self.solver: SolverMaker = PairGraph
        if not metric.has_costs:
            self._find_unit(np.array([float(move.cost) for move in metric.error_graph(alphabet)]))
        elif metric.is_additive and not self.is_hamming:
            costs = metric.costs(alphabet)
            self._find_unit(costs)
            self.starts_low = int((costs == 0).sum()) > len(costs)
            self.is_hamming = not self.starts_low and costs.max() == self.unit
        if not metric.is_additive:
            from gvlib._solver.alignments.solver import AlignmentPairs

            self.solver = partial(AlignmentPairs, metric, self._alphabet, self.unit)
        if metric.name == "shift":
            from gvlib._solver.shifts import ShiftPairs

            self.solver, self.greatest_cost = partial(ShiftPairs, self._alphabet), 12.0

    @cached_property
    def cost(self) -> Floats:
        """The cost of each substitution. Where the metric has none, Hamming's fill the place."""
        if not self.metric.has_costs:
            return hamming_costs(len(self._alphabet))
        return self.metric.costs(self._alphabet) / self.unit

    @property
    def furthest(self) -> float:
        """A δ that no curve's end can pass but by rounding; it may be infinite."""
        if not self.metric.has_costs:
            return math.inf
        return float(self.cost.max()) * (1 - 1 / len(self._alphabet))

    def function(self, graph: Graph, marks: Bools | None) -> RateFunction:
        """The rate formula of one component, in closed form where there is one."""
        if self.metric.is_additive:
            return rate_function(graph, marks, self.cost)
        return self.graph_function(graph, marks)

    def graph_function(self, graph: Graph, marks: Bools | None) -> GraphRate:
        """The rate formula by Perron roots, which unlike the closed form also gives the chain."""
        marks = np.zeros(graph.table.shape, bool) if marks is None else marks
        if self.metric.has_costs:
            return GraphRate(graph, marks, self.cost, self.solver, self.work_per_pair)
        if self.metric.name == "shift":
            from gvlib._solver.shifts import ShiftRate

            return ShiftRate(graph, marks, self.cost, self.solver, 200)
        return _ErrorGraphRate(graph, marks, self)

    def with_ends(self, search: Search) -> TrueEnds:
        """The search, with its curve starting and ending as this metric's do."""
        if self.metric.has_costs:
            return TrueEnds(search, starts_low=self.starts_low, ends_early=self.metric.is_edit)
        if self.metric.name == "shift":
            from gvlib._solver.shifts import FAR, Endless

            ends = Endless if search.slice.last.distance == FAR else TrueEnds
            return ends(search, starts_low=False, ends_early=False)
        if search.slice.last.distance <= self.level_delta:
            return TrueEnds(search, starts_low=self.starts_low, ends_early=False)
        return TrueEnds(
            search, starts_low=self.starts_low, ends_early=True, level_delta=self.level_delta
        )

    @property
    def level_delta(self) -> float:
        """A δ past which no rate changes: each of the 2n symbols costs at most the greatest."""
        return 2 * self.greatest_cost

    def y(self, log_y: float) -> float:
        """The weight of a unit of the metric's own distance, from the searches' log y."""
        return math.exp(log_y / self.unit)

    def scaled(self, delta: float) -> float:
        """δ in the searches' unit. Far past every curve's end, it is held back from overflow."""
        return min(delta / self.unit, 1e15)

    @property
    def work_per_pair(self) -> int:
        """The work of a solve for each pair of states, as a multiple of that for a sum of costs."""
        if self.metric.has_costs and not self.metric.depth:
            return _WORK_PER_PAIR if self.metric.is_edit else 1
        return _WORK_PER_PAIR * count_states(self.metric.error_graph(self._alphabet))

    def _find_unit(self, costs: Floats) -> None:
        """Set `unit` and `greatest_cost`, from a table's costs or from those of the moves."""
        if not costs.any():
            return
        self.unit = float(costs[costs > 0].min())
        self.greatest_cost = float(costs.max()) / self.unit
        if costs.max() > _WIDEST_RATIO * self.unit:
            least, most = (self._owner(costs, value) for value in (self.unit, costs.max()))
            raise InvalidInput(
                f"{most} costs {self.greatest_cost:.7g} times as much as {least}, and the fixed "
                f"limit is {_WIDEST_RATIO:,.0f}; lower the one, or make the other 0"
            )

    def _owner(self, costs: Floats, value: float) -> str:
        """The first pair or move with this cost, for a message."""
        place = np.argwhere(costs == value)[0]
        if self.metric.is_additive:
            return f"the pair {tuple(self._alphabet[k] for k in place)}"
        return f"a move that reads {self.metric.error_graph(self._alphabet)[place[0]][2:4]}"


class _ErrorGraphRate(GraphRate):
    """The rate formula for an error graph that has no table of costs to say where curves end.

    If the rate is 0 at y = 1, nearly every pair of words has one alignment. A curve then ends at
    their mean cost, as for a sum of costs, but that takes a solve. Otherwise the searches are
    given an end well past `Distance.level_delta`, and `TrueEnds` finds the true one.
    """

    has_costs = False

    def __init__(self, graph: Graph, marks: Bools, distance: Distance) -> None:
        super().__init__(graph, marks, distance.cost, distance.solver, distance.work_per_pair)
        self._greatest_cost = distance.greatest_cost
        self._far_end = 2 * distance.level_delta
        self._ends: dict[float, float] = {}

    def words(self, log_x: float) -> WordStatistics:
        words = super().words(log_x)
        if log_x not in self._ends:
            self._ends[log_x] = self._end_of(words) if self._has_aligned_pairs else self._far_end
        return words._replace(end=self._ends[log_x])

    @cached_property
    def _has_aligned_pairs(self) -> bool:
        """Whether no x has a positive rate at y = 1; see docs/proofs/search.md.

        At x = 1 the rate may be 0 by chance, so a transcendental x is tried too.
        """
        log_x, least = float(self.p_range[0] < self.p_range[1]), super().words(0.0).entropy / 2
        while super().words(log_x).entropy < least:
            log_x /= 2
        return all(abs(self._at_one(u, _NO_RATE / 100).log_root) < _NO_RATE for u in {0.0, log_x})

    def _end_of(self, words: WordStatistics) -> float:
        if words.log_x and words.entropy < _LEAST_ENTROPY:
            return 0.0
        root = self._at_one(words.log_x, _AT_ONE)
        return root.distance if abs(root.log_root) < _NO_RATE else self._far_end

    def _at_one(self, log_x: float, accuracy: float) -> PairRoot:
        """The pair graph's root at y = 1."""
        return self._pair.solve(
            Request(self.chain(log_x), 0.0, accuracy, super().words(log_x).odds)
        )
