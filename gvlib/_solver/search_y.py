"""The best y for one δ, and the search for a maximum in one variable that x uses too.

The intercept is concave in log y, so the best y is the one at which ``distance = δ``.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from gvlib._base.errors import NotConverged
from gvlib._base.progress import report_error
from gvlib._solver.accuracy import FINEST, NEGLIGIBLE_DELTA
from gvlib._solver.rate import Point, RateFunction, WordStatistics, from_logit, log_odds, logit

# Enough to bisect any bracket down to rounding error, three times over.
_MAX_TRIALS = 200
# Over a shorter step, the change in a slope from an iterative solve is mostly noise.
_SHORTEST_SECANT = 1e-3
# On a plateau the slope is tiny far from the maximum, so the steeper end of a bracket counts too.
_PLATEAU = 1000
# On a smooth function, brentq has all but ended after so many steps.
_BRENT_STEPS = 4
# A smooth distance changes by less than this per unit of logit y, and by more than rounding.
_KINK_SLOPE, _KINK_HEIGHT = 30, 1e-4
# Past this logit, y is 1 to rounding error.
_LAST_LOGIT = 36
# Where a distance is at an end of its range, its log odds say nothing of how far to go.
_LONGEST_LOGIT_STEP = 20


class Trial(NamedTuple):
    """The slope at one position.

    `residual` has the slope's sign, and may be nearer to a straight line. `is_final` says that
    nothing worth having lies further uphill. The `value` speeds the search at a kink.
    """

    position: float
    slope: float
    residual: float
    point: Point
    is_final: bool = False
    value: float = math.nan


class Maximum(NamedTuple):
    """The trials around a maximum, or one trial twice; and how fast the residual falls."""

    rising: Trial
    falling: Trial
    curvature: float

    @property
    def best(self) -> Point:
        """Of the two, the point that is within the tolerance."""
        return min(self.rising, self.falling, key=lambda trial: abs(trial.slope)).point


class _Found(Exception):
    """Stops `brentq`, whose own test is on the position and not on the value."""


def local_maximum(
    evaluate: Callable[[float], Trial],
    known: Sequence[Trial],
    curvature: float,
    tolerance: float,
    *,
    longest_step: float = math.inf,
    trust_curvature: bool = False,
) -> Maximum:
    """A maximum to within `tolerance` in value, from one `known` trial or two that bracket it.

    Secant steps go uphill until the maximum is bracketed, and Brent's method then finds the slope's
    zero. Where two roots cross, the slope leaps over zero, and the maximum is where the tangents
    meet. `curvature` is a guess at how fast the residual falls. With `trust_curvature`, a trial
    that it shows to be near enough is accepted without a bracket.
    """
    from scipy.optimize import brentq

    trials = {trial.position: trial for trial in known}
    last, ends = known[-1], {trial.slope > 0: trial for trial in known}

    def is_near() -> bool:
        gain = last.slope * last.residual / (2 * curvature)
        return last.is_final or (trust_curvature and gain < tolerance / 32)

    def is_enclosed() -> bool:
        width = ends[False].position - ends[True].position
        flatter, steeper = sorted((ends[True].slope, -ends[False].slope))
        loss = max(flatter, steeper / _PLATEAU) * width
        return loss <= tolerance or width < 1e-13 * (1 + abs(last.position))

    def residual(position: float) -> float:
        nonlocal last, curvature
        if position not in trials:
            if len(trials) >= _MAX_TRIALS:
                raise NotConverged(f"no maximum was enclosed in {_MAX_TRIALS} steps")
            before, last = last, evaluate(position)
            trials[position] = ends[last.slope > 0] = last
            moved, fall = position - before.position, before.residual - last.residual
            if fall * moved > 0 and (abs(moved) > _SHORTEST_SECANT or not trust_curvature):
                curvature = fall / moved
            if is_near() or (len(ends) == 2 and is_enclosed()):
                raise _Found
        return math.copysign(
            abs(trials[position].residual) + 1e-300, (trials[position].slope > 0) - 0.5
        )

    def resolution() -> float:
        """Half the width of a bracket that is narrow enough."""
        scale = abs(last.slope / last.residual) if last.slope and last.residual else 1
        return 0.4 * math.sqrt(tolerance / (curvature * scale))

    with suppress(_Found):
        least_step = 0.0
        while len(ends) < 2 and not is_near():
            before, step = last, abs(last.residual) / curvature
            if step * abs(last.slope) < 4 * tolerance:
                step += resolution()  # Just past the maximum, to enclose it.
            step = min(max(step, least_step), longest_step, 1 + abs(last.position) / 2)
            residual(last.position + (step if last.slope > 0 else -step))
            # Where the residual hardly falls, the secant would creep.
            is_slow = len(trials) > 2 and abs(last.residual) > 0.2 * abs(before.residual)
            least_step = step * (4 if abs(last.residual) >= abs(before.residual) else 2 * is_slow)
        while not (is_near() or is_enclosed()):
            low, high = ends[True].position, ends[False].position
            xtol = min(2 * resolution(), (high - low) / 4)
            brentq(residual, low, high, xtol=xtol, maxiter=_BRENT_STEPS, disp=False)
            while (position := _kink(ends[True], ends[False])) is not None:
                slopes = {side: abs(trial.slope) for side, trial in ends.items()}
                residual(position)
                if abs(last.slope) < 0.7 * slopes[last.slope > 0]:
                    break
    return (
        Maximum(last, last, curvature) if is_near() else Maximum(ends[True], ends[False], curvature)
    )


def _kink(rising: Trial, falling: Trial) -> float | None:
    """The position at which the two trials' tangents meet, if it lies between them."""
    rise = falling.value - rising.value - falling.slope * (falling.position - rising.position)
    position = rising.position + rise / (rising.slope - falling.slope)
    return position if rising.position < position < falling.position else None


class Slice(NamedTuple):
    """The rate function from y = 0 to y = 1, with one x for each y.

    `at(log_y, accuracy)` gives its points. `first` and `last` are its ends, which need no pairs.
    If x changes along it, it may end in a root of 1 - y.
    """

    at: Callable[[float, float], Point]
    first: Point
    last: Point
    is_smooth_at_end: bool

    def end_for(self, delta: float) -> Point | None:
        """`first` if δ is 0, `last` if δ is at or past the curve's end, and else `None`."""
        if delta < NEGLIGIBLE_DELTA:
            return self.first
        return self.last if delta >= self.last.distance - NEGLIGIBLE_DELTA else None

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


def fixed_x(function: RateFunction, log_x: float) -> Slice:
    """The slice at one x. Its first point lies on it only for x = 1."""
    words = function.words(log_x)
    return Slice(
        lambda log_y, accuracy: function.point(log_x, log_y, accuracy),
        first_point(words),
        last_point(words),
        is_smooth_at_end=True,
    )


def best_y(
    along: Slice,
    delta: float,
    accuracy: float,
    *,
    negligible: float = 0.0,
    near: float | None = None,
    is_exact: bool = False,
) -> Point:
    """The point of the slice with the highest rate at `delta`: equation (4) or (14), solved.

    Its rate is right to `accuracy`, unless it is seen to be below `negligible`. The search starts
    at log y = `near`, if that is given. `is_exact` is as for the rate function.
    """
    if point := along.end_for(delta):
        return point
    end = along.last.distance
    tolerance = max(accuracy, 1e-15 * min(delta, end - delta))

    def evaluate(position: float) -> Trial:
        log_y = from_logit(position)
        point = along.at(log_y, accuracy)
        slope = -math.expm1(log_y) * (delta - point.distance)
        residual = along.step_to(point, delta)
        report_error(slope * residual, tolerance)
        # The curve is convex, so it lies below the chord from this point to its end.
        ceiling = point.rate(point.distance) * (end - delta) / max(end - point.distance, 1e-300)
        is_final = slope > 0 and (ceiling < negligible or position > _LAST_LOGIT)
        return Trial(position, slope, residual, point, is_final, point.rate(delta))

    start = logit(near) if near and near > -math.inf else log_odds(delta, 2 * min(end - delta, 1))
    # Points close to the end are expensive, and may turn out not to be needed: go in stages.
    start, longest_step = (min(start, 2.0), 1.0) if negligible else (start, math.inf)
    found = local_maximum(evaluate, [evaluate(start)], 1.0, tolerance, longest_step=longest_step)
    jump = found.falling.point.distance - found.rising.point.distance
    width = found.falling.position - found.rising.position
    if not is_exact and accuracy > FINEST and jump > max(_KINK_HEIGHT, _KINK_SLOPE * width):
        # Two roots nearly cross here, and only the finest vectors tell them apart.
        return best_y(along, delta, FINEST, negligible=negligible, near=found.rising.point.log_y)
    if found.rising is found.falling:
        return found.best
    # As x moves, the best y moves with it: at a kink, neither side's slope in x is the maximum's.
    share = found.rising.slope / (found.rising.slope - found.falling.slope)
    slope_x = (1 - share) * found.rising.point.slope_x + share * found.falling.point.slope_x
    return found.best._replace(slope_x=slope_x)
