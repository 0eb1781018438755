"""Section III: the GV bound. For labels of s symbols, δ becomes δs, as in (18)."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from gvlib.base.checks import check_delta, check_fraction, check_whole
from gvlib.base.errors import InvalidInput
from gvlib.constraints.system import System
from gvlib.paper._matrices import matrix_b
from gvlib.paper._polynomials import PolynomialMatrix
from gvlib.paper._power import TOLERANCE, power_iteration_1, power_iteration_2
from gvlib.paper._solution import Solution, as_table, newton, times_log


def procedure_1(
    system: System, delta: float, *, y0: float = 0.3, tolerance: float = TOLERANCE
) -> Solution:
    """Procedure 1: the GV bound at one δ, from the root of F(y) = yΛ' − δΛ.

    Parameters
    ----------
    system, delta
        The graph must be primitive.
    y0
        The first guess, above 0 and at most 1.
    tolerance
        For Newton-Raphson and for each power iteration. The paper's is 1e-5.

    Returns
    -------
    Solution
        The counts leave out the capacity and the curve's end, which a system needs only once.

    Examples
    --------
    >>> from gvlib import swcc
    >>> found = procedure_1(swcc(3, 2), 0.1)
    >>> round(found.y, 6), round(found.rate, 6)
    (0.237603, 0.203174)
    """
    delta = check_delta(delta)
    if check_fraction(y0, "y0") == 0:
        raise InvalidInput("y0 must be above 0")
    return solve_for_y(matrix_b(system), system.label_length, delta, y0, tolerance)


def theorem_2(system: System, points: int = 100, *, tolerance: float = TOLERANCE) -> pd.DataFrame:
    """Theorem 2: the GV curve with no search, as (δ(y), ρ(y)) at evenly spaced y from 0 to 1.

    Parameters
    ----------
    system
        A constraint whose graph is primitive.
    points
        The number of values of y, 2 or more.
    tolerance
        For each power iteration. The paper's is 1e-5.

    Returns
    -------
    pandas.DataFrame
        Columns `y`, `delta`, `rate`, `newton_iterations` and `power_iterations`. The last row
        is the curve's end.

    Examples
    --------
    >>> from gvlib import swcc
    >>> theorem_2(swcc(3, 2), 3)[["y", "delta", "rate"]].round(3)
         y  delta   rate
    0  0.0  0.000  0.551
    1  0.5  0.197  0.058
    2  1.0  0.313  0.000
    """
    check_whole(points, "points", 2)
    B, s = matrix_b(system), system.label_length
    pairs = power_iteration_1(B, 1.0, tolerance=tolerance).value
    ys = np.linspace(0, 1, points).tolist()
    return as_table((point_at_y(B, s, pairs, y, tolerance) for y in ys), "y")


def point_at_y(B: PolynomialMatrix, s: int, pairs: float, y: float, tolerance: float) -> Solution:
    """Equations (5) and (6). `pairs` is Λ(1; B), the square of the single graph's eigenvalue."""
    found = power_iteration_1(B, y, tolerance=tolerance)
    delta = max(0.0, y * found.derivatives["y"] / found.value / s)
    rate = math.log2(pairs / found.value) / s + times_log(delta, y)
    return Solution(delta=delta, rate=max(0.0, rate), y=y, power_iterations=found.iterations)


def solve_for_y(B: PolynomialMatrix, s: int, delta: float, y0: float, tolerance: float) -> Solution:
    """Procedure 1 on any matrix in y; with x fixed in D(x, y), this solves G₃ = 0."""
    end = power_iteration_1(B, 1.0, tolerance=tolerance)
    if delta > 0 and delta * s >= end.derivatives["y"] / end.value:
        return Solution(delta=delta, rate=0.0, y=1.0)
    iterates, counts = [], []

    def F(y: float) -> tuple[float, float]:
        found = power_iteration_2(B, y, tolerance=tolerance)
        lam, lam1, lam2 = found.value, found.derivatives["y"], found.derivatives["yy"]
        iterates.append({"y": y, "Λ": lam, "Λ'": lam1, "Λ''": lam2})
        counts.append(found.iterations)
        return y * lam1 - delta * s * lam, (1 - delta * s) * lam1 + y * lam2

    y, steps = newton(F, y0, tolerance) if delta else (0.0, 0)
    point = point_at_y(B, s, end.value, y, tolerance)
    return replace(
        point,
        delta=delta,
        rate=max(0.0, point.rate + times_log(delta - point.delta, y)),
        newton_iterations=steps,
        power_iterations=point.power_iterations + sum(counts),
        iterates=tuple(iterates),
    )
