"""What the procedures return, and the Newton-Raphson search that they share."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from gvlib.base.errors import NotConverged

MAX_NEWTON_STEPS = 200


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A point of a curve, and the work that it took. What does not apply is `None`.

    Attributes
    ----------
    delta, rate
        The relative distance, and the bound in bits per symbol.
    x, y, z, p
        As in the paper.
    at_boundary
        Whether x was held at the end of its range, which makes the rate the paper's R_LB.
    newton_iterations, power_iterations
        The steps of each kind.
    iterates
        The guess that each Newton-Raphson step started from.
    """

    delta: float
    rate: float
    y: float
    x: float | None = None
    z: float | None = None
    p: float | None = None
    at_boundary: bool = False
    newton_iterations: int = 0
    power_iterations: int = 0
    iterates: tuple[Mapping[str, float], ...] = field(default=(), repr=False)


def newton(
    function: Callable[[float], tuple[float, float]], y: float, tolerance: float
) -> tuple[float, int]:
    """The point of [0, 1] where a function turns positive, and the steps taken to find it.

    `function` gives a value and a slope. The paper has no proof that Newton-Raphson converges,
    so a step that leaves the interval known to hold the root is replaced by a bisection.
    """
    low, high = 0.0, 1.0
    for count in range(1, MAX_NEWTON_STEPS + 1):
        value, slope = function(y)
        low, high = (y, high) if value < 0 else (low, y)
        guess = y - value / slope if slope > 0 else math.nan
        if guess != y and not low < guess < high:
            guess = (low + high) / 2
        if abs(guess - y) <= tolerance:
            return guess, count
        y = guess
    raise NotConverged(f"Newton-Raphson has not settled to {tolerance:g} in {count} steps")


def times_log(factor: float, value: float) -> float:
    """factor · log₂(value), where 0 · log 0 is 0."""
    return factor * math.log2(value) if factor else 0.0


def as_table(solutions: Iterable[Solution], *columns: str, counted: bool = True) -> pd.DataFrame:
    """A row for each solution: these `columns`, its δ and rate, and if `counted` its steps."""
    names = [*columns, "delta", "rate", *["newton_iterations", "power_iterations"] * counted]
    return pd.DataFrame([{name: getattr(row, name) for name in names} for row in solutions])
