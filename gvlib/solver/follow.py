"""Following one maximum in x along a curve, and finding where that goes wrong.

It can do so in two ways. A maximum that is about to vanish is followed for too long, and x then
*leaps* to another. Or a second maximum, a *rival*, appears elsewhere and wins for a while.
"""

import math

import numpy as np

from gvlib.base.progress import stages
from gvlib.base.types import Floats
from gvlib.solver import accuracy
from gvlib.solver.ceiling import AllowedWords, tangent_plane
from gvlib.solver.climb import Climb, Trial
from gvlib.solver.rate import GraphRate, Point, WordStatistics, logit
from gvlib.solver.starts import WarmStarts
from gvlib.solver.x_grid import LIMIT_ODDS, extremity

# The intercept's curvature in log x at small y, for the paper's systems: a first guess.
USUAL_CURVATURE = 0.05
# Log odds of p within its range. Past the first, the compiled solver is slow. Past the second, a
# slope may be lost in rounding, so no search starts there.
_SLOW_ODDS, _START_ODDS = 3.0, 9.0
# A slope falls exponentially along a tail, so what is left to gain is below slope times log x.
_LEAST_TAIL_GAIN = 2e-9
# x has leapt where p moves this many times as fast as on either side, and by at least so much.
_LEAP_SPEED, _LEAST_LEAP = 1.15, 1e-4
_TIE = 1e-9  # In nats: far less than a curve may be out.
# A scan passes over an x that cannot reach this share of the best intercept, or whose logarithm is
# this near to the best. Its solves may be so far out.
_RIVAL_SHARE, _SAME_X, _SCAN_ERROR = 0.8, 0.02, 1e-6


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
            start, curvature = self._origin, USUAL_CURVATURE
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
            slope, is_final = point.slope_x, is_spent(function, log_x, point.slope_x / flatness)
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


def is_spent(function: GraphRate, log_x: float, slope_x: float) -> bool:
    """Whether the rate rises towards x = 0 or ∞ from here, but too little to add a digit."""
    odds, gain = extremity(function.words(log_x)), slope_x * log_x
    is_slow = not function.is_exact and odds > _SLOW_ODDS
    return gain >= 0 and (odds >= LIMIT_ODDS or (is_slow and gain < _LEAST_TAIL_GAIN))


def leaps_of(allowed: AllowedWords, nodes: list[Point]) -> Floats | None:
    """A row with the least and the greatest δ of each leap between `nodes`; `None` for a rival.

    At a leap p moves faster than on either side, or δ runs backwards. Rivals are sought wherever p
    moves fastest, and at a few nodes that lie closer together towards the curve's end.
    """
    p = np.array([allowed.words(node.log_x).p for node in nodes])
    distance, move = np.array([node.distance for node in nodes]), np.abs(np.diff(p))
    speed = move / np.maximum(np.diff(distance), 1e-100)
    beside = np.maximum(np.append(0, speed[:-1]), np.append(speed[1:], 0))
    beside[[0, -1]] *= 5  # At an end of the curve, p often speeds up without a leap.
    beside *= 1 if allowed.function.is_exact else 2.5  # Iteration leaves noise in x.
    is_peak = (speed >= beside) & (move > _LEAST_LEAP)

    # Spread by the square root of the rate, so that a long flat tail takes few of them.
    count = accuracy.curve_checks(allowed.function)
    heights = np.sqrt([max(node.rate(node.distance), 0) for node in nodes])
    levels = np.interp(((np.arange(count) + 0.5) / count) ** 1.5, [0, 1], heights[[-1, 0]])
    spread = np.abs(heights[:, None] - levels).argmin(axis=0).clip(1, len(nodes) - 2)
    for k in stages(np.union1d(spread, np.flatnonzero(is_peak)).tolist()):
        if 0 < k < len(nodes) - 1 and has_rival(allowed, nodes[k]):
            return None
    starts = np.flatnonzero(is_peak & (speed >= _LEAP_SPEED * beside))
    starts = starts[[not _is_flat(allowed, nodes[k : k + 2]) for k in starts]]
    return np.sort(distance[starts[:, None] + np.arange(2)])


def _is_flat(allowed: AllowedWords, neighbours: list[Point]) -> bool:
    """Whether x has only drifted between two nodes: the x of one is as good at the other's y."""
    one, other = sorted(neighbours, key=lambda node: abs(node.log_x))  # An extreme x is slow.
    if other.log_y == 0 and allowed.function.ends_at_mean_cost:
        return abs(allowed.words(one.log_x).end - other.distance) < _TIE
    if not -math.inf < other.log_y < 0:
        return False
    point = allowed.point(one.log_x, other.log_y, _TIE / 10)
    return max(abs(point.intercept - other.intercept), abs(point.slope_x)) < _TIE


def has_rival(allowed: AllowedWords, node: Point) -> bool:
    """Whether the intercept has a second maximum in x at this node's y, by a scan of the grid.

    Going outwards from the node's x, the intercept must keep falling.
    """
    most_odds = _START_ODDS if allowed.function.is_exact else 1.5 * _SLOW_ODDS
    grid = [words for words in allowed.grid if extremity(words) < most_odds]
    for side in (-1, 1):
        height, plane = node.intercept, tangent_plane(node, allowed.function.words(node.log_x))
        for words in grid[::side]:
            # The intercept is below the entropy, its tangent at y = 1, and the last ceiling.
            ceiling = 2 * (words.entropy + (words.p - plane.p) * words.log_x) - plane.entropy
            ceiling -= plane.distance * node.log_y
            most = min(words.entropy, -node.log_y * words.end, ceiling)
            if (
                side * (words.log_x - node.log_x) <= _SAME_X
                or most <= _RIVAL_SHARE * node.intercept
            ):
                continue
            for error in (_SCAN_ERROR, accuracy.CEILING_SOLVE):  # A rise is confirmed finely.
                point = allowed.point(words.log_x, node.log_y, error)
                if max(point.intercept - height, side * point.slope_x / 50) < 2 * _SCAN_ERROR:
                    break
            else:
                return True
            height, plane = point.intercept, allowed.planes[-1]
    return False
