"""The best y for one δ: equation (4) of Goyal and Kiah, or (14), solved.

The intercept is concave in log y, so the best y is the one at which ``distance = δ``.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from gvlib.base.progress import report_error
from gvlib.solver.accuracy import FINEST, NEGLIGIBLE_DELTA
from gvlib.solver.climb import Climb, Trial
from gvlib.solver.rate import GraphRate, Point, WordStatistics, from_logit, log_odds, logit

# A smooth distance changes by less than this per unit of logit y, and by more than rounding.
_KINK_SLOPE, _KINK_HEIGHT = 30, 1e-4
# Past this logit, y is 1 to rounding error.
_LAST_LOGIT = 36
# Where a distance is at an end of its range, its log odds say nothing of how far to go.
_LONGEST_LOGIT_STEP = 20


class Slice(NamedTuple):
    """The rate formula from y = 0 to y = 1, with one x for each y.

    Attributes
    ----------
    at
        From log y and an error, the point there.
    first, last
        The points at its two ends, which need no solve.
    is_smooth_at_end
        Whether it is analytic at `last`. If x changes along it, it may end in a root of 1 - y.
    """

    at: Callable[[float, float], Point]
    first: Point
    last: Point
    is_smooth_at_end: bool

    def step_to(self, point: Point, delta: float) -> float:
        """An estimate of how far the best y for `delta` lies from `point`, in logit y.

        Without a constraint it is exact: the log odds of δ within its range are then those of y,
        plus a constant.
        """
        end = self.last.distance
        step = log_odds(delta, end - delta) - log_odds(point.distance, end - point.distance)
        return min(max(step, -_LONGEST_LOGIT_STEP), _LONGEST_LOGIT_STEP)


def first_point(words: WordStatistics) -> Point:
    """The point at y = 0, whose rate is the words' entropy, as a code may hold them all."""
    return Point(words.log_x, -math.inf, words.entropy, 0.0, 0.0)


def last_point(words: WordStatistics) -> Point:
    """The point at y = 1, whose rate is 0, as the walks are independent and Λ_D = Λ_C²."""
    return Point(words.log_x, 0.0, 0.0, words.end, 0.0)


def fixed_x(function: GraphRate, log_x: float) -> Slice:
    """The slice at one x. Its first point lies on it only for x = 1."""
    words = function.words(log_x)
    return Slice(partial(function.point, log_x), first_point(words), last_point(words), True)


def best_y(
    along: Slice,
    delta: float,
    accuracy: float,
    *,
    negligible: float = 0.0,
    near: float | None = None,
    is_exact: bool = False,
    is_enough: Callable[[Point], bool] | None = None,
) -> Point:
    """The point of the slice with the highest rate at `delta`.

    Parameters
    ----------
    accuracy, negligible
        The rate is right to `accuracy`, unless it is seen to be below `negligible`.
    near
        A log y at which to start.
    is_exact
        Whether points are right to rounding error, whatever accuracy is asked.
    is_enough
        It is shown each point, and may end the search there.
    """
    end = along.last.distance
    if not NEGLIGIBLE_DELTA <= delta < end - NEGLIGIBLE_DELTA:
        return along.first if delta < NEGLIGIBLE_DELTA else along.last
    tolerance = max(accuracy, 1e-15 * min(delta, end - delta))
    start = logit(near) if near and near > -math.inf else log_odds(delta, 2 * min(end - delta, 1))
    # Points close to the end are expensive, and may turn out not to be needed: go in stages.
    climb = Climb(1.0, tolerance, longest_step=1.0 if negligible else math.inf)
    position: float | None = min(start, 2.0) if negligible else start
    while position is not None:
        point = along.at(from_logit(position), accuracy)
        if is_enough is not None and is_enough(point):
            return point
        slope = -math.expm1(point.log_y) * (delta - point.distance)
        residual = along.step_to(point, delta)
        report_error(slope * residual, tolerance)
        # The curve is convex, so it lies below the chord from this point to its end.
        chord = point.rate(point.distance) * (end - delta) / max(end - point.distance, 1e-300)
        is_final = slope > 0 and (chord < negligible or position > _LAST_LOGIT)
        trial = Trial(position, point.rate(delta), slope, residual, point, is_final)
        position = climb.next_position(trial)

    rising, falling = climb.bracket
    if rising is falling:
        return climb.best
    jump, width = falling.point.distance - rising.point.distance, falling.position - rising.position
    if not is_exact and accuracy > FINEST and jump > max(_KINK_HEIGHT, _KINK_SLOPE * width):
        # Two roots nearly cross here, and only the finest vectors tell them apart.
        near = rising.point.log_y
        return best_y(along, delta, FINEST, negligible=negligible, near=near, is_enough=is_enough)
    # As x moves, the best y moves with it: at a kink, neither side's slope in x is the maximum's.
    share = rising.slope / (rising.slope - falling.slope)
    slope_x = (1 - share) * rising.point.slope_x + share * falling.point.slope_x
    return climb.best._replace(slope_x=slope_x)
