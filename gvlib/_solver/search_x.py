"""The best x, and with it the best y, for one δ or for a whole curve.

The rate is not concave in log x: a graph of two loosely joined parts can have a maximum for each,
and the best x then leaps as δ grows. For one δ, ceiling.py finds the highest maximum and shows that
it is the highest. For a curve it is some twenty times quicker to follow one maximum from y to y
(`FollowX`), so that is done, and ceiling.py checks the result at a few δ.

The scale of x differs from graph to graph: the best x of ``rll(30, 31)`` reaches e^112. So the
searches measure x by what it does to the typical words, which are cheap to find (`x_grid`).
"""

import math
from collections.abc import Sequence

import numpy as np

from gvlib._base.errors import NotConverged
from gvlib._base.progress import stages
from gvlib._base.types import Floats
from gvlib._solver import accuracy
from gvlib._solver.ceiling import AllowedWords, CuttingPlanes
from gvlib._solver.interpolate import interpolate
from gvlib._solver.protocol import WarmStarts
from gvlib._solver.rate import Point, RateFunction, WordStatistics, logit
from gvlib._solver.search_y import (
    Slice,
    Trial,
    best_y,
    first_point,
    fixed_x,
    last_point,
    local_maximum,
)

# Steps outwards grow fourfold at most, so these reach any x that a float's logarithm holds.
_MOST_GRID_STEPS = 100


class BestX:
    """The search of one component, among the words whose marks per symbol lie within `p`.

    Parameters
    ----------
    p
        A range that meets `function.p_range`, or `None` for all of that.
    subgraphs
        As for `CuttingPlanes`; none for an end of the range that `p` leaves out.

    Attributes
    ----------
    slice
        One local maximum in x at each y.
    """

    def __init__(
        self,
        function: RateFunction,
        p: tuple[float, float] | None,
        subgraphs: tuple[Sequence[RateFunction], Sequence[RateFunction]],
    ) -> None:
        whole, (least, greatest) = x_grid(function), function.p_range
        p = (least, greatest) if p is None else (max(p[0], least), min(p[1], greatest))
        low = _words_with(function, whole, p[0]) if p[0] > least else whole[0]
        high = _words_with(function, whole, p[1]) if p[1] < greatest else whole[-1]
        grid = [low, *(words for words in whole if low.log_x < words.log_x < high.log_x), high]
        self._function, self._subgraphs = function, subgraphs
        self._allowed = AllowedWords(function, grid, p)
        # For one p, c(u) is a straight line and the rate is concave: its only maximum is followed.
        self._is_concave = p[0] >= p[1]
        self.slice = Slice(
            FollowX(self._allowed, whole).at if len(whole) > 1 else fixed_x(function, 0.0).at,
            first_point(min(grid, key=lambda words: abs(words.log_x))),
            last_point(max(grid, key=lambda words: words.end)),
            is_smooth_at_end=False,
        )

    def point(self, delta: float) -> Point:
        """The point of the highest rate at `delta`, unless a subgraph's is higher still."""
        if delta < accuracy.NEGLIGIBLE_DELTA:
            return self.slice.first
        if self.slice.last.distance == 0:  # No two words are apart, at any x.
            return self.slice.last
        errors = accuracy.for_mr(self._function)
        if self._is_concave:
            return best_y(self.slice, delta, errors.point, negligible=errors.negligible)
        search = CuttingPlanes(self._allowed, self._subgraphs, delta, accuracy.FOR_ONE_DELTA)
        # No curve lies above its chord, so start at the x whose chord is highest.
        start = max(self._allowed.grid, key=lambda words: _chord(words, delta))
        best = search.run(start.log_x)
        if best.rate(delta) <= errors.negligible:
            # Such a rate is noise, which would favour the x at which the words are fewest.
            best = search.tried[start.log_x]
            return best if best.log_y < 0 else self.slice.last
        return self._polished(best, delta, errors.point)

    def curve(self, deltas: Floats, along: Slice) -> Floats:
        """The rate in nats at each δ; `along` is `slice`, with the ends that ends.py finds."""

        def solve(delta: float) -> float:
            return self.point(delta).rate(delta)

        if self._is_concave or not _has_two_peaks(self._allowed.grid):
            rates, nodes = interpolate(self._function, along, deltas, accuracy.for_mr, solve)
            if self._is_concave or not nodes:
                return rates
            if self._passes_check(deltas, rates, nodes):
                return self._mended(deltas, rates, [along.first, *nodes, along.last])
        return np.array([solve(delta) for delta in stages(deltas.tolist())])

    def _mended(self, deltas: Floats, rates: Floats, nodes: list[Point]) -> Floats:
        """The rates, with the rows beside each leap of x solved one by one.

        A maximum that is about to vanish is followed for too long, so the rows that are too low lie
        in one stretch next to the leap. There p moves faster than on either side, or δ runs back.
        """
        p = np.array([self._allowed.words(node.log_x).p for node in nodes])
        distance = np.array([node.distance for node in nodes])
        move = np.abs(np.diff(p))
        speed = np.pad(move / np.maximum(np.diff(distance), 1e-100), 1)
        is_leap = speed[1:-1] >= accuracy.LEAP_SPEED * np.maximum(speed[:-2], speed[2:])
        distinct, first, which = np.unique(deltas, return_index=True, return_inverse=True)
        rates, rows = rates[first], set[int]()
        done = {-1, len(distinct), *np.flatnonzero(distinct < accuracy.LEAST_INTERPOLATED).tolist()}
        for k in np.flatnonzero(is_leap & (move > accuracy.LEAST_LEAP)):
            low, high = np.searchsorted(distinct, np.sort(distance[k : k + 2]))
            rows.update(range(low - 1, high + 1))
        while rows := rows - done:
            done.add(row := min(rows))
            rate = self.point(distinct[row]).rate(distinct[row])
            if rate > rates[row] + accuracy.FOR_ONE_DELTA.gap / 2:
                rates[row] = rate
                rows.update((row - 1, row + 1))
        return np.asarray(rates[which])

    def _passes_check(self, deltas: Floats, rates: Floats, nodes: list[Point]) -> bool:
        """Whether ceilings at a few δ show no higher rate, and no second maximum in x."""
        count, fine = accuracy.curve_checks(self._function), accuracy.FOR_ONE_DELTA
        # The planes of these coarse solves must not serve a finer search.
        allowed = AllowedWords(self._function, self._allowed.grid, self._allowed.p_range)
        allowed.planes.extend(self._allowed.planes)

        def is_above(point: Point) -> bool:
            """Whether its line, which is below the true curve at every δ, is above ours."""
            return bool((point.intercept + deltas * point.log_y > rates + fine.gap / 2).any())

        inner = (deltas >= accuracy.LEAST_INTERPOLATED) & (deltas < self.slice.last.distance)
        deltas, rates = deltas[inner], rates[inner]
        spread = deltas.min() + np.ptp(deltas) * (np.arange(count) + 0.5) / count
        for k in stages(np.unique([np.abs(deltas - delta).argmin() for delta in spread]).tolist()):
            delta, rate = float(deltas[k]), float(rates[k])
            search = CuttingPlanes(allowed, self._subgraphs, delta, accuracy.FOR_A_CURVE, rate)
            search.run(min(nodes, key=lambda node: abs(node.distance - delta)).log_x)
            if search.has_two_maxima() or any(
                is_above(point) and is_above(allowed.point(point.log_x, point.log_y, fine.solve))
                for point in search.tried.values()
            ):
                return False
        return True

    def _polished(self, start: Point, delta: float, error: float) -> Point:
        """The local maximum next to `start`, to `error`, which gives x and y their digits."""
        function, near, flatness = self._function, start.log_y, min(1.0, -start.log_y)

        def evaluate(log_x: float) -> Trial:
            nonlocal near
            along = fixed_x(function, log_x)
            point = best_y(along, delta, error, near=near, is_exact=function.is_exact)
            point = self._allowed.restricted(point)
            slope = point.slope_x
            if point.log_y < 0:
                near = point.log_y
            else:  # This x's curve has ended, so it has no slope: turn back.
                slope = start.rate(delta) / (start.log_x - log_x or math.inf)
            is_final = _is_final(function, log_x, slope / flatness)
            return Trial(log_x, slope, slope, point, is_final, point.rate(delta))

        curvature = accuracy.USUAL_CURVATURE * flatness
        best = local_maximum(evaluate, [evaluate(start.log_x)], curvature, error).best
        return (
            best
            if best.rate(delta) > start.rate(delta) - 2 * accuracy.FOR_ONE_DELTA.solve
            else start
        )


class FollowX:
    """One local maximum in x, followed from y to y. As δ does not enter, it serves a whole curve.

    Each search starts from a prediction by the maxima at nearby y, within `grid`.
    """

    def __init__(self, allowed: AllowedWords, grid: list[WordStatistics]) -> None:
        self._allowed = allowed
        inner = [words.log_x for words in grid if _extremity(words) < accuracy.START_ODDS]
        self._start_range = min(inner), max(inner)
        self._starts = WarmStarts[Floats]()

    def at(self, log_y: float, error: float) -> Point:
        """The point with the locally greatest intercept at this y, to within `error`."""
        function, place = self._allowed.function, (logit(log_y), 0.0)
        # Towards y = 1 the intercept flattens, so the same error in a slope misplaces x by more.
        flatness = min(1.0, -log_y)
        solve_error, search_error = accuracy.for_following(function, error, flatness)

        def evaluate(log_x: float) -> Trial:
            point = self._allowed.point(log_x, log_y, solve_error)
            is_final = _is_final(function, log_x, point.slope_x / flatness)
            return Trial(log_x, point.slope_x, point.slope_x, point, is_final, point.intercept)

        if (guess := self._starts.predict(place)) is None:
            log_x, curvature = self._allowed.words(0.0).log_x, accuracy.USUAL_CURVATURE
        else:
            log_x, curvature = guess[0], self._starts.nearest_first(place)[0][1][1]
        rising, falling, curvature = found = local_maximum(
            evaluate,
            [evaluate(float(np.clip(log_x, *self._start_range)))],
            float(curvature) * flatness,
            search_error,
            trust_curvature=guess is not None and not function.is_exact,
        )
        point = found.best
        if not rising.is_final:
            # So near the maximum the slope is as good as straight: add what is left to gain.
            log_x, distance = point.log_x + point.slope_x / curvature, point.distance
            if rising is not falling:
                share = rising.slope / (rising.slope - falling.slope)
                log_x = (1 - share) * rising.position + share * falling.position
                distance = (1 - share) * rising.point.distance + share * falling.point.distance
            intercept = point.intercept + point.slope_x * (log_x - point.log_x) / 2
            point = Point(log_x, log_y, intercept, distance, 0.0)
        start = np.clip(point.log_x, *self._start_range)
        self._starts.add(place, np.array([start, curvature / flatness]))
        return point


def x_grid(function: RateFunction) -> list[WordStatistics]:
    """The typical words on a grid of x from 0 to ∞, which is fine wherever they change.

    It holds x = 1, and each x at which their mean distance, and so the end of their curve, peaks.
    """
    low, high = function.p_range
    if low == high:
        return [function.words(0.0)]
    coarse = _outwards(function, -1)[:0:-1] + _outwards(function, 1)
    grid = [coarse.pop()]
    while coarse:
        if _are_far_apart(coarse[-1], grid[-1]):
            coarse.append(function.words((coarse[-1].log_x + grid[-1].log_x) / 2))
        else:
            grid.append(coarse.pop())
    peaks = [
        _peak(function, left, right)
        for right, middle, left in zip(grid, grid[1:], grid[2:], strict=False)
        if max(left.end, right.end) <= middle.end > min(left.end, right.end) + accuracy.END_ROUNDING
    ]
    by_x = {words.log_x: words for words in grid + peaks}
    return [by_x[log_x] for log_x in sorted(by_x)]


def is_limit(words: WordStatistics) -> bool:
    """Whether x is so extreme that a search cannot tell it from 0 or infinity."""
    return _extremity(words) > accuracy.REPORTED_LIMIT_ODDS


def _words_with(function: RateFunction, grid: list[WordStatistics], p: float) -> WordStatistics:
    """The typical words with `p` marks per symbol: equation (11), solved for x."""
    from scipy.optimize import brentq

    above = next((k for k, words in enumerate(grid) if words.p >= p), -1)
    if above <= 0:
        words = grid[above]
    else:
        low, high = grid[above - 1].log_x, grid[above].log_x
        words = function.words(float(brentq(lambda log_x: function.words(log_x).p - p, low, high)))
    # Where p leaps with x, no float x gives it; the entropy is then straight in p.
    return words._replace(p=p, entropy=words.entropy + words.log_x * (words.p - p))


def _has_two_peaks(grid: list[WordStatistics]) -> bool:
    """Whether the mean distance has two peaks in x, so that a curve's best x may leap."""
    ends = np.array([words.end for words in grid])
    lower = np.minimum(np.maximum.accumulate(ends), np.maximum.accumulate(ends[::-1])[::-1])
    return bool((lower - ends).max() > accuracy.LEAST_DIP)


def _extremity(words: WordStatistics) -> float:
    """How far x has driven p towards the end of its range, in log odds."""
    return 0.0 if words.log_x == 0 else words.odds * math.copysign(1, words.log_x)


def _is_final(function: RateFunction, log_x: float, slope_x: float) -> bool:
    """Whether the rate rises towards x = 0 or ∞ from here, but too little to add a digit."""
    extremity, gain = _extremity(function.words(log_x)), slope_x * log_x
    is_slow = not function.is_exact and extremity > accuracy.SLOW_ODDS
    return gain >= 0 and (
        extremity >= accuracy.LIMIT_ODDS or (is_slow and gain < accuracy.LEAST_TAIL_GAIN)
    )


def _chord(words: WordStatistics, delta: float) -> float:
    """The line from the entropy at δ = 0 to 0 at the mean distance of two words."""
    return words.entropy * (1 - delta / max(words.end, accuracy.NEGLIGIBLE_DELTA))


def _outwards(function: RateFunction, direction: int) -> list[WordStatistics]:
    """The words from x = 1 to the limit in one direction, about `_odds_step` apart."""
    grid, step = [function.words(0.0)], 1.0
    for _ in range(_MOST_GRID_STEPS):
        grid.append(function.words(grid[-1].log_x + direction * step))
        odds = direction * grid[-1].odds
        if odds >= accuracy.LIMIT_ODDS:
            return grid
        gained = odds - direction * grid[-2].odds
        wanted = min(_odds_step(odds), accuracy.LIMIT_ODDS + 0.5 - odds)
        step *= wanted / max(gained, wanted / 4)
    raise NotConverged(f"the marked fraction is still moving at log x = {grid[-1].log_x:.3g}")


def _are_far_apart(left: WordStatistics, right: WordStatistics) -> bool:
    """Whether a step of `_outwards` came out far longer than meant, or changed the words much."""
    nearest = max(left.odds, -right.odds, 0.0)
    if right.log_x - left.log_x < accuracy.NARROWEST_STEP or nearest > accuracy.LIMIT_ODDS - 3:
        return False
    hellinger = math.sqrt(((np.sqrt(left.shape) - np.sqrt(right.shape)) ** 2).sum())
    has_changed = nearest < accuracy.LIMIT_ODDS / 2 and hellinger > accuracy.SHAPE_STEP
    return has_changed or right.odds - left.odds > 1.75 * _odds_step(nearest)


def _odds_step(odds: float) -> float:
    """The spacing of the grid in log odds, which widens as p nears an end of its range."""
    return 1 + 0.4 * abs(odds)


def _peak(function: RateFunction, left: WordStatistics, right: WordStatistics) -> WordStatistics:
    """The words of greatest mean distance between two x, by Brent's method."""
    from scipy.optimize import minimize_scalar

    best = minimize_scalar(
        lambda log_x: -function.words(float(log_x)).end,
        bounds=(left.log_x, right.log_x),
        method="bounded",
        options={"xatol": 1e-6 * (right.log_x - left.log_x)},
    )
    return function.words(float(best.x))
