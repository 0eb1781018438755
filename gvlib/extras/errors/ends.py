"""Where a curve ends under an error graph.

The solver takes a curve to reach 0 at y = 1. Here the rate at y = 1 may be negative, as a pair of
words has many alignments: the curve then crosses 0 at a smaller y. Or it may be positive, as most
pairs have none: the curve then levels off at that rate, and has no end.
"""

import math
from bisect import bisect_left
from functools import cache, cached_property

import numpy as np

from gvlib.base.errors import NotConverged
from gvlib.base.types import Bools, Floats
from gvlib.constraints.graph import Graph
from gvlib.solver import accuracy
from gvlib.solver.climb import Climb, Trial
from gvlib.solver.distance import Distance
from gvlib.solver.protocol import PairRequest, PairRoot
from gvlib.solver.rate import GraphRate, Point, WordStatistics, from_logit
from gvlib.solver.search_x import Search

# A tenth of the last digit that tables show. A rate within this of 0 is the error of a solve.
NO_RATE = 1e-10
# Words of less entropy give no rate that shows, and their mean cost is lost in rounding.
LEAST_ENTROPY = 1e-5
# Newton's method doubles its digits, except where it passes from one maximum to another.
_MOST_END_STEPS = 40
# The searches work in the logit of y, so they only come this near to log y = 0.
_NEXT_TO_ONE = -1e-12
# Edit curves cross 0 near y = 0.2. Well past that no x has a positive intercept, so the search for
# the crossing starts below it, and goes in short steps.
_FIRST_LOGIT, _LONGEST_STEP = -2.0, 0.5
# Past these logits, the curve has no positive rate at all, or it seems to level off.
_LEAST_LOGIT, _LAST_LOGIT = -40.0, 12.0


class ErrorGraphRate(GraphRate):
    """The rate formula for an error graph that has no table of costs to say where curves end.

    If the rate is 0 at y = 1, nearly every pair of words has one alignment. A curve then ends at
    their mean cost, as for a sum of costs, but that takes a solve. Otherwise the searches are
    given an end well past `level_delta`, and `TrueEnds` finds the true one.

    Attributes
    ----------
    level_delta
        A δ past which no rate changes: each of the 2n symbols costs at most the greatest cost.
    """

    ends_at_mean_cost = False

    def __init__(self, graph: Graph, marks: Bools, distance: Distance, work_per_pair: int) -> None:
        super().__init__(graph, marks, distance.cost, distance.solver, work_per_pair)
        self._greatest_cost, self.level_delta = distance.greatest_cost, 2 * distance.greatest_cost
        self._ends: dict[float, float] = {}

    def words(self, log_x: float) -> WordStatistics:
        words = super().words(log_x)
        if log_x not in self._ends:
            self._ends[log_x] = 2 * self.level_delta
            if self._has_aligned_pairs and log_x and words.entropy < LEAST_ENTROPY:
                self._ends[log_x] = 0.0
            elif self._has_aligned_pairs:
                root = self._at_one(log_x, 1e-18)  # Its slope, the end, has half as many digits.
                if abs(root.log_root) < NO_RATE:
                    self._ends[log_x] = root.distance
        return words._replace(end=self._ends[log_x])

    @cached_property
    def _has_aligned_pairs(self) -> bool:
        """Whether no x has a positive rate at y = 1; see docs/proofs/search.md.

        At x = 1 the rate may be 0 by chance, so a transcendental x is tried too.
        """
        log_x, least = float(self.p_range[0] < self.p_range[1]), super().words(0.0).entropy / 2
        while super().words(log_x).entropy < least:
            log_x /= 2
        return all(abs(self._at_one(u, NO_RATE / 100).log_root) < NO_RATE for u in {0.0, log_x})

    def _at_one(self, log_x: float, error: float) -> PairRoot:
        """The pair graph's root at y = 1."""
        request = PairRequest(self.chain(log_x), 0.0, error, super().words(log_x).odds)
        return self._pair.solve(request)


def line_zero(intercept: float, log_y: float) -> float:
    """The δ at which ``intercept + δ log y`` is 0; or 0, if the line is level or starts below."""
    return intercept / -log_y if intercept > 0 > log_y else 0.0


def _is_level(point: Point) -> bool:
    """Whether this x and y give one positive rate at every δ."""
    return point.log_y == 0 and point.intercept > NO_RATE


class TrueEnds(Search):
    """A search whose curve may end before its slice does, or level off."""

    def point(self, delta: float) -> Point:
        """The point that gives the bound at `delta`; past the end, its rate may be negative."""
        point = super().point(min(delta, self._level_delta))
        is_at_one = self._level_delta < math.inf and point.log_y > _NEXT_TO_ONE
        return point._replace(log_y=0.0) if is_at_one else point

    @property
    def end(self) -> float:
        """The δ at which the curve reaches 0, which is infinite if it levels off above."""
        if self._ends_with_slice:
            return super().end
        return math.inf if _is_level(self.last) else line_zero(self.last.intercept, self.last.log_y)

    @cached_property
    def last(self) -> Point:
        """The point that gives the bound at `end`."""
        if self._ends_with_slice:
            return self.slice.last
        # The slice may follow a lesser maximum in x. A point's line is a tangent to the convex
        # curve, so going on to where it reaches 0 is Newton's method.
        best = self._last_on_slice()
        for _ in range(_MOST_END_STEPS):
            if self.has_one_x or _is_level(best):
                return best
            delta = line_zero(best.intercept, best.log_y)
            point = self.point(max(delta, accuracy.LEAST_INTERPOLATED))
            if line_zero(point.intercept, point.log_y) < delta + NO_RATE and not _is_level(point):
                return best
            best = point
        raise NotConverged(f"the end of the curve still moves after {_MOST_END_STEPS} steps")

    def curve(self, deltas: Floats) -> Floats:
        if self._ends_with_slice:
            return super().curve(deltas)
        if len(deltas) < accuracy.FEWEST_INTERPOLATED:
            return np.array([max(self.point(delta).rate(delta), 0.0) for delta in deltas.tolist()])
        last = self._last_to_fit(np.unique(deltas).tolist())
        beyond = self.last.intercept if self.end == math.inf else 0.0
        rates = np.where(deltas > last.distance, beyond, last.rate(last.distance))
        return np.maximum(self._fitted_up_to(last, deltas, rates), 0)

    def _fitted_up_to(self, last: Point, deltas: Floats, rates: Floats) -> Floats:
        """The `rates`, with those at the δ before `last` filled in from a fit to the slice."""
        along = self.slice._replace(last=last, is_smooth_at_end=True)
        rates[deltas < last.distance] = self.curve_along(along, deltas[deltas < last.distance])
        return rates

    @cached_property
    def _level_delta(self) -> float:
        """For a curve that may have no end, a δ by which it has levelled off; else infinite."""
        level = self.function.level_delta if isinstance(self.function, ErrorGraphRate) else math.inf
        return level if level < self.slice.last.distance else math.inf

    @property
    def _ends_with_slice(self) -> bool:
        """Whether the slice's last point, at y = 1, is the curve's true end."""
        may_cross = self.function.ends_at_mean_cost or self._level_delta < math.inf
        return not may_cross or self.slice.last.distance == 0

    def _last_to_fit(self, deltas: list[float]) -> Point:
        """The point at the curve's end, or at the last of the sorted `deltas` where it falls."""
        if self.end < math.inf:
            return self.last._replace(distance=self.end)
        point = cache(self.point)

        def is_level(delta: float) -> bool:
            return point(delta).rate(delta) < self.last.intercept + NO_RATE

        # With one x, the curve is level from the last point's own distance on. Else maybe later.
        count = bisect_left(deltas, self.last.distance)
        if count < len(deltas) and not is_level(deltas[count]):
            count = bisect_left(deltas, True, count, key=is_level)
        delta = deltas[count - 1] if count else -1.0
        return point(max(delta, 0.0))._replace(distance=delta)

    def _last_on_slice(self) -> Point:
        """The point at which the curve levels off, or else the one whose line meets 0 furthest."""
        may_level = self._level_delta < math.inf
        step = math.inf if self.has_one_x else _LONGEST_STEP * (1 + may_level)
        climb = Climb(2.0, NO_RATE, longest_step=step)
        position: float | None = _FIRST_LOGIT
        while position is not None:
            point = self.slice.at(from_logit(position), NO_RATE / 1e3)
            height = point.rate(point.distance)
            slope = -math.expm1(point.log_y) * height / point.log_y**2
            residual = height / max(point.distance, 1e-300)
            is_final = not _LEAST_LOGIT < position < _LAST_LOGIT
            value = point.intercept / -point.log_y
            position = climb.next_position(Trial(position, value, slope, residual, point, is_final))
        rising, falling = climb.bracket
        if may_level and rising.is_final and _is_level(level := self.point(self._level_delta)):
            return level
        # At a kink both are as good, and the curve before the end is smooth up to the first.
        return (rising if rising.value > falling.value - NO_RATE else falling).point
