"""The search for a local maximum in one variable, from slopes. It serves both x and y.

Secant steps go uphill until the maximum is bracketed, and then close in on the slope's zero
(Dekker's method). Where two Perron roots cross, the slope leaps over zero, and the maximum is where
the tangents meet. SciPy's root finders stop on the position, while we stop on the value.
"""

import math
from typing import NamedTuple

from gvlib.base.errors import NotConverged
from gvlib.solver.rate import Point

# Enough to bisect any bracket down to rounding error, three times over.
_MOST_TRIALS = 200
# Over a shorter step, the change in a slope from an iterative solve is mostly noise.
_SHORTEST_SECANT = 1e-3
# On a plateau the slope is tiny far from the maximum, so the steeper end of a bracket counts too.
_PLATEAU = 1000


class Trial(NamedTuple):
    """The function at one position.

    Attributes
    ----------
    value, slope
        The function and its derivative.
    residual
        A number of the slope's sign, which may be nearer to a straight line in the position.
    point
        The solve that gave them.
    is_final
        Whether nothing worth having lies further uphill.
    """

    position: float
    value: float
    slope: float
    residual: float
    point: Point
    is_final: bool = False


class Climb:
    """One search. The caller hands each trial to `next_position`, until that returns `None`.

    Parameters
    ----------
    curvature
        A guess at how fast the residual falls. The attribute is the latest estimate.
    tolerance
        How far below the maximum the result may lie.
    is_trusted
        Whether a trial is accepted without a bracket, if the curvature shows it to be near enough.
    """

    def __init__(
        self,
        curvature: float,
        tolerance: float,
        *,
        longest_step: float = math.inf,
        is_trusted: bool = False,
    ) -> None:
        self.curvature, self._tolerance = curvature, tolerance
        self._longest_step, self._is_trusted = longest_step, is_trusted
        self.trials: list[Trial] = []
        # By whether the function rises there, the trial that is nearest to the maximum.
        self._sides: dict[bool, Trial] = {}

    @property
    def bracket(self) -> tuple[Trial, Trial]:
        """The trials before and after the maximum; or the last one twice, if it was accepted."""
        return self._sides.get(True, self.trials[-1]), self._sides.get(False, self.trials[-1])

    @property
    def best(self) -> Point:
        """The point that is within the tolerance of the maximum."""
        return min(self.bracket, key=lambda trial: abs(trial.slope)).point

    def next_position(self, trial: Trial) -> float | None:
        """Take in a trial, and return where to try next, or `None` if the maximum is found."""
        before, replaced = self.trials[-1:], self._sides.get(trial.slope > 0)
        self.trials.append(trial)
        self._sides[trial.slope > 0] = trial
        if before:
            moved, fall = trial.position - before[0].position, before[0].residual - trial.residual
            if fall * moved > 0 and (abs(moved) > _SHORTEST_SECANT or not self._is_trusted):
                self.curvature = fall / moved
        gain = trial.slope * trial.residual / (2 * self.curvature)
        if trial.is_final or (self._is_trusted and gain < self._tolerance):
            self._sides = {}
            return None
        if len(self.trials) >= _MOST_TRIALS:
            raise NotConverged(f"no maximum was enclosed in {_MOST_TRIALS} steps")
        step = abs(trial.residual) / self.curvature
        if (
            step * abs(trial.slope) < 4 * self._tolerance
        ):  # Go just past the maximum, to enclose it.
            scale = trial.residual / trial.slope if trial.slope and trial.residual else 1.0
            step += 0.4 * math.sqrt(self._tolerance * abs(scale) / self.curvature)
        if len(self._sides) == 1:
            return self._uphill(step)
        is_slow = replaced is not None and abs(trial.slope) > 0.7 * abs(replaced.slope)
        return self._within_bracket(step, is_slow=is_slow)

    def _uphill(self, step: float) -> float:
        """The next position while the maximum is not bracketed, from the secant's `step`."""
        last = self.trials[-1]
        if len(self.trials) > 1:  # Where the residual hardly falls, the secant would creep.
            before = self.trials[-2]
            patience = 2 if abs(last.residual) > 0.2 * abs(before.residual) else 4
            is_slow = len(self.trials) > patience
            growth = 4 if abs(last.residual) >= abs(before.residual) else 2 * is_slow
            step = max(step, growth * abs(last.position - before.position))
        step = min(step, self._longest_step, 1 + abs(last.position) / 2)
        return last.position + (step if last.slope > 0 else -step)

    def _within_bracket(self, step: float, *, is_slow: bool) -> float | None:
        """The next position between the two sides, or `None` if they are close enough."""
        (rising, falling), last = self.bracket, self.trials[-1]
        low, high = rising.position, falling.position
        flatter, steeper = sorted((rising.slope, -falling.slope))
        loss = max(flatter, steeper / _PLATEAU) * (high - low)
        if loss <= self._tolerance or high - low < 1e-13 * (1 + abs(last.position)):
            return None
        secant = last.position + (step if last.slope > 0 else -step)
        rise = falling.value - rising.value - falling.slope * (high - low)
        tangents_meet = low + rise / (rising.slope - falling.slope)
        # Every fourth step halves a bracket that has been slow to close.
        is_due = len(self.trials) > 8 and len(self.trials) % 4 == 0
        choices = [] if is_due else [tangents_meet] if is_slow else [secant, tangents_meet]
        return next((each for each in choices if low < each < high), (low + high) / 2)
