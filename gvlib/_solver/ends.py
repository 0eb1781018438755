"""Where a curve starts and ends, if the graph alone does not say.

The searches take a curve to start at the words' entropy, and to reach 0 at y = 1. It starts lower
if different words are at distance 0. Under an error graph, the rate at y = 1 may be negative, as a
pair of words has many alignments: the curve then crosses 0 at a smaller y. Or it may be positive,
as most pairs have none: the curve then levels off at that rate, and has no end.
"""

import math
from bisect import bisect_left
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from gvlib._base.errors import NotConverged
from gvlib._base.types import Floats
from gvlib._solver import accuracy
from gvlib._solver.rate import Point, from_logit
from gvlib._solver.search_y import Slice, Trial, local_maximum

# A tenth of the last digit that tables show.
_END_ACCURACY = 1e-10
# Newton's method doubles its digits, except where it passes from one maximum to another.
_MOST_END_STEPS = 40
# The searches take a smaller δ for 0. The rate here is within 1e-10 of its limit.
_NEXT_TO_ZERO = 2 * accuracy.NEGLIGIBLE_DELTA
# The searches work in the logit of y, so they only come this near to log y = 0.
_NEXT_TO_ONE = -1e-12
# Edit curves cross 0 near y = 0.2. Well past that no x has a positive intercept, so the search for
# the crossing starts below it, and goes in short steps.
_FIRST_LOGIT, _LONGEST_STEP = -2.0, 0.5
# Past these logits, the curve has no positive rate at all, or it seems to level off.
_LEAST_LOGIT, _LAST_LOGIT = -40.0, 12.0


class Search(Protocol):
    """The best x and y of one component."""

    slice: Slice

    def point(self, delta: float) -> Point:
        """The point that gives the bound at `delta`."""

    def curve(self, deltas: Floats, along: Slice) -> Floats:
        """The rate in nats at each δ, from nodes of `along`: `slice`, with its true ends."""


def line_zero(intercept: float, log_y: float) -> float:
    """The δ at which ``intercept + δ log y`` is 0; or 0, if the line is level or starts below."""
    return intercept / -log_y if intercept > 0 > log_y else 0.0


def _is_level(point: Point) -> bool:
    """Whether this point's line gives one positive rate at every δ."""
    return point.log_y == 0 and point.intercept > _END_ACCURACY


class TrueEnds:
    """A search, with the start and the end of its curve found where they have to be.

    Parameters
    ----------
    starts_low
        Whether the curve may start below the entropy.
    ends_early
        Whether the last point of the search's slice lies past the curve's end, rather than on it.
    level_delta
        For a curve that may have no end, a δ by which it has levelled off.

    Attributes
    ----------
    least_delta
        The δ that stands for 0.
    """

    def __init__(
        self, search: Search, *, starts_low: bool, ends_early: bool, level_delta: float = math.inf
    ) -> None:
        self._search, self._starts_low, self._level_delta = search, starts_low, level_delta
        self._ends_early = ends_early and search.slice.last.distance > 0
        self._has_one_x = search.slice.is_smooth_at_end
        self.least_delta = _NEXT_TO_ZERO if starts_low else 0.0

    def point(self, delta: float) -> Point:
        """The point that gives the bound at `delta`; past the end, its rate may be negative."""
        point = self._search.point(min(max(delta, self.least_delta), self._level_delta))
        is_at_one = self._level_delta < math.inf and point.log_y > _NEXT_TO_ONE
        return point._replace(log_y=0.0) if is_at_one else point

    @property
    def end(self) -> float:
        """The δ at which the curve reaches 0, which is infinite if it levels off above."""
        if not self._ends_early:
            return self.last.distance
        return math.inf if _is_level(self.last) else line_zero(self.last.intercept, self.last.log_y)

    @cached_property
    def last(self) -> Point:
        """The point that gives the bound at `end`."""
        if not self._ends_early:
            return self._search.slice.last
        # The slice may follow a lesser maximum in x. A point's line is a tangent to the convex
        # curve, so going on to where it reaches 0 is Newton's method.
        best = self._last_on_slice
        if self._has_one_x:
            return best
        for _ in range(_MOST_END_STEPS):
            if _is_level(best):
                return best
            delta = line_zero(best.intercept, best.log_y)
            point = self.point(max(delta, accuracy.LEAST_INTERPOLATED))
            is_further = line_zero(point.intercept, point.log_y) >= delta + _END_ACCURACY
            if not (is_further or _is_level(point)):
                return best
            best = point
        raise NotConverged(f"the end of the curve still moves after {_MOST_END_STEPS} steps")

    def curve(self, deltas: Floats) -> Floats:
        """The rate in nats at each δ."""
        along = self._search.slice
        if self._starts_low:
            along = along._replace(first=self.point(0.0)._replace(log_y=-math.inf, distance=0.0))
            deltas = np.where(deltas < self.least_delta, 0, deltas)
        if not self._ends_early:
            return self._search.curve(deltas, along)
        if len(deltas) < accuracy.FEWEST_INTERPOLATED:
            return np.array([max(self.point(delta).rate(delta), 0.0) for delta in deltas.tolist()])
        last = self._last_to_fit(np.unique(deltas).tolist())
        rates = np.array([last.rate(delta) for delta in deltas.tolist()])
        if self.end == math.inf:
            rates[deltas > last.distance] = self.last.intercept
        along = along._replace(last=last, is_smooth_at_end=True)
        is_fitted = deltas < last.distance
        rates[is_fitted] = self._search.curve(deltas[is_fitted], along)
        return np.maximum(rates, 0)

    def _last_to_fit(self, deltas: list[float]) -> Point:
        """The point at the curve's end, or at the last of the sorted `deltas` where it falls."""
        if self.end < math.inf:
            return self.last._replace(distance=self.end)
        point = cache(self.point)

        def is_level(delta: float) -> bool:
            return point(delta).rate(delta) < self.last.intercept + _END_ACCURACY

        # With one x, the curve is level from the last point's own distance on. Else maybe later.
        count = bisect_left(deltas, self.last.distance)
        if count < len(deltas) and not is_level(deltas[count]):
            count = bisect_left(deltas, True, count, key=is_level)
        delta = deltas[count - 1] if count else -1.0
        return point(max(delta, 0.0))._replace(distance=delta)

    @cached_property
    def _last_on_slice(self) -> Point:
        """The point at which the curve levels off, or else the one whose line meets 0 furthest."""

        def evaluate(position: float) -> Trial:
            point = self._search.slice.at(from_logit(position), _END_ACCURACY / 1e3)
            height = point.rate(point.distance)
            slope = -math.expm1(point.log_y) * height / point.log_y**2
            residual = height / max(point.distance, 1e-300)
            is_final = not _LEAST_LOGIT < position < _LAST_LOGIT
            return Trial(position, slope, residual, point, is_final, point.intercept / -point.log_y)

        may_level = self._level_delta < math.inf
        step = math.inf if self._has_one_x else _LONGEST_STEP * (1 + may_level)
        first = evaluate(_FIRST_LOGIT)
        rising, falling, _ = local_maximum(evaluate, [first], 2.0, _END_ACCURACY, longest_step=step)
        if may_level and rising.is_final and _is_level(level := self.point(self._level_delta)):
            return level
        # At a kink both are as good, and the curve before the end is smooth up to the first.
        return (rising if rising.value > falling.value - _END_ACCURACY else falling).point
