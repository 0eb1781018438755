"""The best x, and with it the best y, for one δ or for a whole curve.

The rate is not concave in log x: a graph of two loosely joined parts can have a maximum for each,
and the best x then leaps as δ grows. For one δ, ceiling.py finds the highest maximum and shows that
it is the highest. For a curve it is some twenty times quicker to follow one maximum from y to y
(`FollowX`), so that is done. Scans of x at a few y then look for a second maximum, and the rows
beside each leap go to ceiling.py.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gvlib.base.progress import stages
from gvlib.base.types import Floats
from gvlib.solver import accuracy
from gvlib.solver.ceiling import AllowedWords, CuttingPlanes, tangent_plane
from gvlib.solver.climb import Climb, Trial
from gvlib.solver.interpolate import interpolate
from gvlib.solver.rate import GraphRate, Point, WordStatistics, logit
from gvlib.solver.search_y import Slice, best_y, first_point, fixed_x, last_point
from gvlib.solver.starts import WarmStarts
from gvlib.solver.x_grid import LIMIT_ODDS, extremity, has_two_peaks, words_with, x_grid

# The intercept's curvature in log x at small y, for the paper's systems: a first guess.
_USUAL_CURVATURE = 0.05
# Log odds of p within its range. Past the first, the compiled solver is slow. Past the second, a
# slope may be lost in rounding, so no search starts there.
_SLOW_ODDS, _START_ODDS = 3.0, 9.0
# A slope falls exponentially along a tail, so what is left to gain is below slope times log x.
_LEAST_TAIL_GAIN = 2e-9
# x has leapt where p moves this many times as fast as on either side, and by at least so much.
_LEAP_SPEED, _END_SPEED, _LEAST_LEAP = 1.15, 5.0, 1e-4
# A scan passes over an x that cannot reach this share of the best intercept, or whose logarithm is
# this near to the best. Its solves may be so far out.
_RIVAL, _SAME_X, _SCAN_ERROR = 0.8, 0.02, 1e-6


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
                rates[is_fitted] = self._checked(deltas[is_fitted], rates[is_fitted], nodes)
        for k in stages(np.flatnonzero(np.isnan(rates)).tolist()):
            rates[k] = self.point(deltas.item(k)).rate(deltas.item(k))
        return np.asarray(rates[which])

    def _checked(self, deltas: Floats, rates: Floats, nodes: list[Point]) -> Floats:
        """The rates of a followed maximum, mended beside each leap; or all NaN if it has a rival.

        A maximum that is about to vanish is followed for too long, so the rows that are too low lie
        in one stretch next to the leap. There p moves faster than on either side, or δ runs back.
        """
        p = np.array([self._allowed.words(node.log_x).p for node in nodes])
        distance, move = np.array([node.distance for node in nodes]), np.abs(np.diff(p))
        speed = move / np.maximum(np.diff(distance), 1e-100)
        beside = np.maximum(np.append(0, speed[:-1]), np.append(speed[1:], 0))
        beside[[0, -1]] *= _END_SPEED  # At an end of the curve, p often speeds up without a leap.
        beside *= 1 if self.function.is_exact else 2.5  # Iteration leaves noise in x.
        is_peak = (speed >= beside) & (move > _LEAST_LEAP)
        for k in stages(sorted({*self._spread_over(nodes), *np.flatnonzero(is_peak).tolist()})):
            if 0 < k < len(nodes) - 1 and self._has_rival(nodes[k]):
                return np.nan * rates
        rows, done = set[int](), {-1, len(deltas)}
        for k in np.flatnonzero(is_peak & (speed >= _LEAP_SPEED * beside)).tolist():
            low, high = np.searchsorted(deltas, np.sort(distance[k : k + 2]))
            rows.update(range(low - 1, high + 1))
        while rows := rows - done:
            done.add(row := min(rows))
            rate = self.point(deltas.item(row)).rate(deltas.item(row))
            if rate > rates[row] + accuracy.CEILING_GAP / 2:
                rates[row] = rate
                rows.update((row - 1, row + 1))
        return rates

    def _spread_over(self, nodes: list[Point]) -> list[int]:
        """The places of a few inner nodes, closer together towards the curve's end.

        They are spread by the square root of the rate, so that a long flat tail takes few of them.
        """
        count = accuracy.curve_checks(self.function)
        heights = np.sqrt([max(node.rate(node.distance), 0) for node in nodes])
        levels = (
            heights[-1] + (heights[0] - heights[-1]) * ((np.arange(count) + 0.5) / count) ** 1.5
        )
        return [1 + int(np.abs(heights[1:-1] - level).argmin()) for level in levels if nodes[2:]]

    def _has_rival(self, node: Point) -> bool:
        """Whether the intercept has a second maximum in x at this node's y, by a scan of the grid.

        Going outwards from the node's x, the intercept and its slope must keep falling.
        """
        most_odds = _START_ODDS if self.function.is_exact else 1.5 * _SLOW_ODDS
        grid = [words for words in self._allowed.grid if extremity(words) < most_odds]
        for side in (-1, 1):
            height, plane = node.intercept, tangent_plane(node, self.function.words(node.log_x))
            for words in grid[::side]:
                # The intercept is below the entropy, its tangent at y = 1, and the last ceiling.
                ceiling = 2 * (words.entropy + (words.p - plane.p) * words.log_x) - plane.entropy
                ceiling -= plane.distance * node.log_y
                most = min(words.entropy, -node.log_y * words.end, ceiling)
                if side * (words.log_x - node.log_x) > _SAME_X and most > _RIVAL * node.intercept:
                    for error in (_SCAN_ERROR, accuracy.CEILING_SOLVE):  # Make sure of a rise.
                        point = self._allowed.point(words.log_x, node.log_y, error)
                        if (
                            max(point.intercept - height, side * point.slope_x / 50)
                            < 2 * _SCAN_ERROR
                        ):
                            break
                    else:
                        return True
                    height, plane = point.intercept, self._allowed.planes[-1]
        return False

    def _polished(self, start: Point, delta: float, error: float) -> Point:
        """The local maximum next to `start`, to `error`, which gives x and y their digits."""
        function, near, flatness = self.function, start.log_y, min(1.0, -start.log_y)
        climb = Climb(_USUAL_CURVATURE * flatness, error)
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
            is_final = _is_final(function, log_x, slope / flatness)
            trial = Trial(log_x, point.rate(delta), slope, slope, point, is_final)
            log_x = climb.next_position(trial)
        first = climb.trials[0].point  # `start` itself may owe its place to the error of a solve.
        is_worse = climb.best.rate(delta) <= first.rate(delta) - 2 * accuracy.CEILING_SOLVE
        return first if is_worse else climb.best


class FollowX:
    """One local maximum in x, followed from y to y. As δ does not enter, it serves a whole curve.

    Each search starts from a prediction by the maxima at nearby y, within `grid`. The best log x
    moves about as ``-log(1 - y)`` does, so it is their ratio that is predicted.
    """

    def __init__(self, allowed: AllowedWords, grid: list[WordStatistics]) -> None:
        self._allowed, self._origin = allowed, allowed.words(0.0).log_x
        inner = [words.log_x for words in grid if extremity(words) < _START_ODDS]
        self._start_range = min(inner), max(inner)
        self._starts = WarmStarts[Floats]()

    def at(self, log_y: float, error: float) -> Point:
        """The point with the locally greatest intercept at this y, to within `error`."""
        function, place = self._allowed.function, (logit(log_y), 0.0)
        # Towards y = 1 the intercept flattens, so the same error in a slope misplaces x by more.
        flatness, pace = min(1.0, -log_y), place[0] - log_y + 1e-9
        solve_error, search_error = accuracy.for_following(function, error, flatness)
        guess, nearest = self._starts.predict(place), self._starts.nearest(place)
        if guess is None or nearest is None:
            start, curvature = self._origin, _USUAL_CURVATURE
        else:
            # Beyond the known y a prediction can be wild, and a solve at a wild x is slow.
            room = np.array([0.08 * abs(nearest[0]) + 0.1, 0.5])
            ratio, log_curvature = np.clip(guess, nearest - room, nearest + room).tolist()
            start, curvature = self._origin + pace * ratio, math.exp(log_curvature)
        is_trusted = guess is not None and not function.is_exact
        climb = Climb(curvature * flatness, search_error, is_trusted=is_trusted)
        log_x: float | None = self._clipped(start)
        while log_x is not None:
            point = self._allowed.point(log_x, log_y, solve_error)
            slope, is_final = point.slope_x, _is_final(function, log_x, point.slope_x / flatness)
            trial = Trial(log_x, point.intercept, slope, slope, point, is_final)
            log_x = climb.next_position(trial)

        (rising, falling), point = climb.bracket, climb.best
        log_x = point.log_x
        if not rising.is_final:
            # So near the maximum the slope is as good as straight: add what is left to gain.
            log_x, curvature = log_x + point.slope_x / climb.curvature, climb.curvature / flatness
            place_x, distance = point.log_x, point.distance
            if rising is not falling:
                share = rising.slope / (rising.slope - falling.slope)
                place_x = log_x = (1 - share) * rising.position + share * falling.position
                distance = (1 - share) * rising.point.distance + share * falling.point.distance
            intercept = point.intercept + point.slope_x * (log_x - point.log_x) / 2
            point = Point(place_x, log_y, intercept, distance, 0.0)
        ratio = (self._clipped(log_x) - self._origin) / pace
        self._starts.add(place, np.array([ratio, math.log(curvature)]))
        return point

    def _clipped(self, log_x: float) -> float:
        """The nearest log x at which a search may start."""
        return min(max(log_x, self._start_range[0]), self._start_range[1])


def _is_final(function: GraphRate, log_x: float, slope_x: float) -> bool:
    """Whether the rate rises towards x = 0 or ∞ from here, but too little to add a digit."""
    odds, gain = extremity(function.words(log_x)), slope_x * log_x
    is_slow = not function.is_exact and odds > _SLOW_ODDS
    return gain >= 0 and (odds >= LIMIT_ODDS or (is_slow and gain < _LEAST_TAIL_GAIN))


def _chord(words: WordStatistics, delta: float) -> float:
    """The line from the entropy at δ = 0 to 0 at the mean distance of two words, at `delta`."""
    return words.entropy * (1 - delta / max(words.end, accuracy.NEGLIGIBLE_DELTA))
