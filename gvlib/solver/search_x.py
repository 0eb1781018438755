"""The best x, and with it the best y, for one δ or for a whole curve.

The rate is not concave in log x: a graph of two loosely joined parts can have a maximum for each,
and the best x then leaps as δ grows. For one δ, ceiling.py finds the highest maximum and shows that
it is the highest. For a curve it is some twenty times quicker to follow one maximum from y to y
(follow.py), and only the rows where that may go wrong are left to ceiling.py.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gvlib.base.progress import stages
from gvlib.base.types import Floats
from gvlib.solver import accuracy
from gvlib.solver.ceiling import AllowedWords, CuttingPlanes
from gvlib.solver.climb import Climb, Trial
from gvlib.solver.follow import USUAL_CURVATURE, FollowX, is_spent, leaps_of
from gvlib.solver.interpolate import interpolate
from gvlib.solver.rate import GraphRate, Point, WordStatistics
from gvlib.solver.search_y import Slice, best_y, first_point, fixed_x, last_point
from gvlib.solver.x_grid import has_two_peaks, words_with, x_grid


class Search:
    """The best x and y of one part. Without marks x stays at 1, which gives the GV bound.

    Parameters
    ----------
    p
        The range of marks per symbol that the words may have, or `None` for any.
    subgraphs
        As for `CuttingPlanes`; none for an end of the range that `p` leaves out.
    accuracy_of
        Gives the errors that are allowed.
    least_delta
        The δ that stands for 0. It is positive if the curve may start below the entropy.

    Attributes
    ----------
    slice
        One local maximum in x at each y.
    """

    def __init__(
        self,
        function: GraphRate,
        p: tuple[float, float] | None,
        subgraphs: tuple[Sequence[GraphRate], Sequence[GraphRate]],
        accuracy_of: Callable[[GraphRate], accuracy.Accuracy],
        least_delta: float,
    ) -> None:
        whole, (least, greatest) = x_grid(function), function.p_range
        p = (least, greatest) if p is None else (max(p[0], least), min(p[1], greatest))
        low = words_with(function, whole, p[0]) if p[0] > least else whole[0]
        high = words_with(function, whole, p[1]) if p[1] < greatest else whole[-1]
        grid = [low, *(words for words in whole if low.log_x < words.log_x < high.log_x), high]
        self.function, self._subgraphs = function, subgraphs
        self._accuracy_of, self.least_delta = accuracy_of, least_delta
        self._allowed, self.has_one_x = AllowedWords(function, grid, p), len(whole) == 1
        # For one p, c(u) is a straight line and the rate is concave: its only maximum is followed.
        self._is_concave = p[0] >= p[1]
        self.slice = Slice(
            fixed_x(function, 0.0).at if self.has_one_x else FollowX(self._allowed, whole).at,
            first_point(min(grid, key=lambda words: abs(words.log_x))),
            last_point(max(grid, key=lambda words: words.end)),
            is_smooth_at_end=self.has_one_x,
        )

    @property
    def end(self) -> float:
        """The δ at which the curve reaches 0."""
        return self.slice.last.distance

    def point(self, delta: float) -> Point:
        """The point of the highest rate at `delta`, unless a subgraph's is higher still."""
        if (delta := max(delta, self.least_delta)) < accuracy.NEGLIGIBLE_DELTA:
            return self.slice.first
        if self.slice.last.distance == 0:  # No two words are apart, at any x.
            return self.slice.last
        errors = self._accuracy_of(self.function)
        if self._is_concave:
            return best_y(self.slice, delta, errors.point, negligible=errors.negligible)
        search = CuttingPlanes(self._allowed, self._subgraphs, delta)
        # No curve lies above its chord, so start at the x whose chord is highest.
        start = max(self._allowed.grid, key=lambda words: _chord(words, delta))
        best = search.run(start.log_x)
        if best.rate(delta) <= errors.negligible:
            # Such a rate is noise, which would favour the x at which the words are fewest.
            best = search.tried[start.log_x]
            return best if best.log_y < 0 else self.slice.last
        return self._polished(best, delta, errors.point)

    def curve(self, deltas: Floats) -> Floats:
        """The rate in nats at each δ."""
        return self.curve_along(self.slice, deltas)

    def curve_along(self, along: Slice, deltas: Floats) -> Floats:
        """The rate in nats at each δ, interpolated on `slice` or on a first stretch of it."""
        if self.least_delta:
            along = along._replace(first=self.point(0.0)._replace(log_y=-math.inf, distance=0.0))
        deltas, which = np.unique(deltas, return_inverse=True)
        rates = np.full(len(deltas), np.nan)
        if self._is_concave or not has_two_peaks(self._allowed.grid):
            rates, nodes = interpolate(self.function, along, deltas, self._accuracy_of)
            if nodes and not self._is_concave:
                is_fitted = ~np.isnan(rates) & (deltas > 0) & (deltas < along.last.distance)
                rates[is_fitted] = self._mended(deltas[is_fitted], rates[is_fitted], nodes)
        for k in stages(np.flatnonzero(np.isnan(rates)).tolist()):
            rates[k] = self.point(deltas.item(k)).rate(deltas.item(k))
        return np.asarray(rates[which])

    def _mended(self, deltas: Floats, rates: Floats, nodes: list[Point]) -> Floats:
        """The rates of a followed maximum, mended beside each leap; or all NaN if it has a rival.

        The rows that are too low lie in one stretch that touches the leap.
        """
        if not len(deltas) or (leaps := leaps_of(self._allowed, nodes)) is None:
            return np.nan * rates
        rows, done = set[int](), {-1, len(deltas)}
        for low, high in np.searchsorted(deltas, leaps).tolist():
            rows.update(range(low - 1, high + 1))
        while rows := rows - done:
            done.add(row := min(rows))
            rate = self.point(deltas.item(row)).rate(deltas.item(row))
            if rate > rates[row] + accuracy.CEILING_GAP / 2:
                rates[row] = rate
                rows.update((row - 1, row + 1))
        return rates

    def _polished(self, start: Point, delta: float, error: float) -> Point:
        """The local maximum next to `start`, to `error`, which gives x and y their digits."""
        function, near, flatness = self.function, start.log_y, min(1.0, -start.log_y)
        climb = Climb(USUAL_CURVATURE * flatness, error)
        log_x: float | None = start.log_x
        while log_x is not None:
            along = fixed_x(function, log_x)
            point = best_y(along, delta, error, near=near, is_exact=function.is_exact)
            point = self._allowed.restricted(point)
            slope = point.slope_x
            if point.log_y < 0:
                near = point.log_y
            else:  # This x's curve has ended, so it has no slope: turn back.
                slope = start.rate(delta) / (start.log_x - log_x or math.inf)
            is_final = is_spent(function, log_x, slope / flatness)
            trial = Trial(log_x, point.rate(delta), slope, slope, point, is_final)
            log_x = climb.next_position(trial)
        first = climb.trials[0].point  # `start` itself may owe its place to the error of a solve.
        is_worse = climb.best.rate(delta) <= first.rate(delta) - 2 * accuracy.CEILING_SOLVE
        return first if is_worse else climb.best


def _chord(words: WordStatistics, delta: float) -> float:
    """The line from the entropy at δ = 0 to 0 at the mean distance of two words, at `delta`."""
    return words.entropy * (1 - delta / max(words.end, accuracy.NEGLIGIBLE_DELTA))
