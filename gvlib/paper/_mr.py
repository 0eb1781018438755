"""Section IV: the GV-MR bound, by Theorem 7, Procedure 2 and Theorem 9."""

import math
import numbers
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar

from gvlib.base.checks import check_delta, check_fraction, check_whole
from gvlib.base.errors import InvalidInput, NotConverged
from gvlib.base.types import Floats
from gvlib.constraints.system import System
from gvlib.paper._gv import point_at_y, solve_for_y
from gvlib.paper._matrices import matrix_c, matrix_d
from gvlib.paper._polynomials import PolynomialMatrix
from gvlib.paper._power import (
    TOLERANCE,
    check_tolerance,
    power_iteration_1,
    power_iteration_2,
    power_iteration_3,
)
from gvlib.paper._single_state import single_state
from gvlib.paper._solution import MAX_NEWTON_STEPS, Solution, as_table, newton

# Example 10 lets 0.01 stand for x = 0: further out, power iteration slows to a halt.
_X_LIMIT = 100.0
# Values of x, evenly spaced in log x, that a search starts from. Odd, so that x = 1 is one.
_SCAN_POINTS = 9
# Newton-Raphson starts from an x that is within this factor of the best.
_GUESS_RATIO = 1.05


class _Problem:
    """The matrices C and D of a system, and the range of x in which to search."""

    def __init__(
        self, system: System, marked: Collection[str] | None, x_limit: float, tolerance: float
    ) -> None:
        if not isinstance(x_limit, numbers.Real) or not 1 < x_limit <= 1e12:
            raise InvalidInput(f"x_limit must be above 1 and at most 1e12, not {x_limit!r}")
        self.C: PolynomialMatrix = matrix_c(system, marked)
        self.D: PolynomialMatrix = matrix_d(system, marked)
        self.s: int = system.label_length
        self.newton_tolerance: float = check_tolerance(tolerance)
        # Far from x = 1, G₂ is a small difference, which an error of `tolerance` would swamp.
        self.tolerance: float = max(tolerance / 1000, min(tolerance, TOLERANCE))
        self.scan: list[float] = (float(x_limit) ** np.linspace(-1, 1, _SCAN_POINTS)).tolist()

    def p(self, z: float) -> tuple[float, float, int]:
        """The p that solves G₁(z) = 0, with Λ(z; C) and the iterations taken."""
        found = power_iteration_1(self.C, z, tolerance=self.tolerance)
        return z * found.derivatives["z"] / found.value, found.value, found.iterations

    def at_fixed_x(self, x: float, delta: float, y0: float = 0.3) -> Solution:
        """The bound with z = x, and y from G₃(x, y) = 0."""
        found = solve_for_y(self.D._fixing_first(x), self.s, delta, y0, self.tolerance)
        return replace(found, x=x, z=x, p=self.p(x)[0], iterates=())

    def end(self, x: float) -> float:
        """Δ(x): the δ at which the bound with this x reaches 0."""
        found = power_iteration_1(self.D._fixing_first(x), 1.0)
        return found.derivatives["y"] / found.value / self.s

    def x_sharp(self) -> float:
        ends = [self.end(x) for x in self.scan]
        best = int(np.argmax(ends))
        around = np.log(self.scan[max(0, best - 1) : best + 2])
        peak = minimize_scalar(lambda t: -self.end(math.exp(t)), bounds=(around[0], around[-1]))
        # Within the noise of the iterations, x = 1 and the ends of the range come first.
        highest = max(-peak.fun, ends[best]) - 10 * TOLERANCE
        for i in (_SCAN_POINTS // 2, 0, -1):
            if ends[i] >= highest:
                return self.scan[i]
        return math.exp(peak.x)


def x_sharp(
    system: System, *, marked: Collection[str] | None = None, x_limit: float = _X_LIMIT
) -> tuple[float, float]:
    """The x# that maximises Δ(x) between ``1 / x_limit`` and `x_limit`, and Δ(x#).

    Parameters
    ----------
    system
        A constraint whose graph is primitive.
    marked
        The marked labels. By default the paper's: 1, or of longer labels those with the fewest
        ones.
    x_limit
        Stands for x = ∞, and its inverse for x = 0.

    Returns
    -------
    tuple of float
        x#, and the δ at which the bound with that x reaches 0.

    Examples
    --------
    >>> from gvlib import swcc
    >>> [round(value, 3) for value in x_sharp(swcc(3, 2))]
    [0.01, 0.426]
    """
    problem = _Problem(system, marked, x_limit, TOLERANCE)
    x = problem.x_sharp()
    return x, problem.end(x)


def theorem_7(
    system: System,
    delta: float,
    p: float,
    *,
    marked: Collection[str] | None = None,
    x_limit: float = _X_LIMIT,
) -> Solution:
    """The objective of Theorem 7 at one p: 2S(p) − T(p, δ), with G₁ = G₂ = G₃ = 0.

    Here z and x are found apart, from (10) and (12). The theorem says that they are equal at
    the best p. No iterations are counted.

    Parameters
    ----------
    system
        A constraint whose graph is primitive.
    delta
        The minimum distance over the length.
    p
        The fraction of marked edges.
    marked
        The marked labels. By default the paper's: 1, or of longer labels those with the fewest
        ones.
    x_limit
        Stands for x = ∞, and its inverse for x = 0.

    Returns
    -------
    Solution
        The rate, with the x, y and z that solve the three equations.

    Examples
    --------
    >>> from gvlib import paper, swcc
    >>> best = paper.procedure_2(swcc(3, 2), 0.1)
    >>> found = theorem_7(swcc(3, 2), 0.1, best.p)
    >>> round(found.x, 6) == round(found.z, 6), round(found.rate, 6)
    (True, 0.213415)
    """
    delta, p = check_delta(delta), check_fraction(p, "p")
    problem = _Problem(system, marked, x_limit, TOLERANCE)
    low, high = problem.scan[0], problem.scan[-1]
    least, most = problem.p(low)[0], problem.p(high)[0]
    if not least < p < most:
        raise InvalidInput(f"with x_limit={x_limit:g}, p is from {least:g} to {most:g}, not {p}")

    def G2(x: float) -> float:
        found = power_iteration_3(problem.D, x, problem.at_fixed_x(x, delta).y)
        return x * found.derivatives["x"] / found.value - 2 * p

    if G2(low) * G2(high) > 0:
        raise NotConverged(f"G₂ has no root for x from {low:g} to {high:g}; raise x_limit")
    z = math.exp(brentq(lambda t: problem.p(math.exp(t))[0] - p, math.log(low), math.log(high)))
    x = math.exp(brentq(lambda t: G2(math.exp(t)), math.log(low), math.log(high)))
    at_x = problem.at_fixed_x(x, delta)
    # `at_x.rate` has 2 log Λ(x; C) where the objective has 2 log Λ(z; C) + 2p log(x/z).
    change = 2 * math.log2(problem.p(z)[1] / problem.p(x)[1]) + 2 * p * math.log2(x / z)
    rate = max(0.0, at_x.rate + change / problem.s)
    return Solution(delta=delta, rate=rate, x=x, y=at_x.y, z=z, p=p)


def procedure_2(
    system: System,
    delta: float,
    *,
    start: tuple[float, float, float] | None = None,
    marked: Collection[str] | None = None,
    x_limit: float = _X_LIMIT,
    tolerance: float = TOLERANCE,
) -> Solution:
    """Procedure 2: the GV-MR bound at one δ, by Newton-Raphson on G₁ = G₂ = G₃ = 0.

    Steps are shortened to keep x positive and y below 1. If x leaves its range, step 2B holds
    it at the end; the result then has `at_boundary`, and may be below the GV-MR bound. The
    equations have a second root with y = 1 and rate 0, which raises `NotConverged`.

    Parameters
    ----------
    system, delta, marked
        As for `matrix_d`; the graph must be primitive.
    start
        The first guess (p, x, y), which the paper leaves open. By default it is the best of a
        scan over x, whose work is not counted.
    x_limit
        Stands for x = ∞, and its inverse for x = 0. With a single state, step 2B also tries
        the true limit.
    tolerance
        For Newton-Raphson. Power iterations go 1,000 times further, down to 1e-11.

    Returns
    -------
    Solution
        The rate, with p, x and y, and the guesses that led to them.

    Examples
    --------
    >>> from gvlib import secc, swcc
    >>> round(procedure_2(swcc(3, 2), 0.2).rate, 7)
    0.0778536
    >>> procedure_2(secc(3, 2), 0.3).x
    inf
    """
    delta = check_delta(delta)
    problem = _Problem(system, marked, x_limit, tolerance)
    if delta == 0:
        return problem.at_fixed_x(1.0, delta)
    if start is not None:
        if len(start) != 3 or not (math.isfinite(sum(start)) and start[1] > 0 and 0 < start[2] < 1):
            raise InvalidInput(f"start must be (p, x, y) with x > 0 and 0 < y < 1, not {start!r}")
        held = _held_at_boundary(problem, delta, start[1], start[2])
        found = held or _step_1(problem, delta, np.array(start, dtype=float))
    elif problem.p(2.0)[0] - problem.p(0.5)[0] < 100 * problem.tolerance:
        return problem.at_fixed_x(1.0, delta)  # All words have the same p, so x changes nothing.
    else:
        found = _first_guess(problem, delta)
        if found.rate > 0 and not found.at_boundary:
            found = _step_1(problem, delta, np.array([found.p, found.x, found.y]))
    if found.at_boundary and problem.C.size == 1:
        x = 0.0 if found.x == problem.scan[0] else math.inf
        limit = single_state(system, marked).at_fixed_x(x, delta)
        if limit.rate > found.rate:
            return replace(found, rate=limit.rate, x=x, y=limit.y, z=x, p=limit.p)
    return found


def _first_guess(problem: _Problem, delta: float) -> Solution:
    """The best of a scan over x, refined: Newton-Raphson goes astray from a coarse guess."""
    low, high = problem.scan[0], problem.scan[-1]
    # x# comes first, to win when every rate is 0.
    tried = {x: problem.at_fixed_x(x, delta) for x in [problem.x_sharp(), *problem.scan]}
    best, ratio = max(tried, key=lambda x: tried[x].rate), problem.scan[1] / low
    while ratio > _GUESS_RATIO and tried[best].rate > 0:
        ratio = math.sqrt(ratio)
        for x in (best / ratio, best * ratio):
            if low < x < high:
                tried[x] = problem.at_fixed_x(x, delta, tried[best].y)
        best = max(tried, key=lambda x: tried[x].rate)
    return replace(tried[best], at_boundary=best in (low, high))


def _held_at_boundary(problem: _Problem, delta: float, x: float, y: float) -> Solution | None:
    """Step 2B, for a start at an end of the range from which the bound does not rise inwards."""
    low, high = problem.scan[0], problem.scan[-1]
    if low < x < high:
        return None
    x, inwards = (low, _GUESS_RATIO) if x <= low else (high, 1 / _GUESS_RATIO)
    found = replace(problem.at_fixed_x(x, delta, y), at_boundary=True)
    if found.rate == 0 and x != problem.x_sharp():
        return None
    return found if found.rate >= problem.at_fixed_x(x * inwards, delta, found.y).rate else None


def _step_1(problem: _Problem, delta: float, guess: Floats) -> Solution:
    low, high = problem.scan[0], problem.scan[-1]
    iterates, power_iterations = [], 0
    for _ in range(MAX_NEWTON_STEPS):
        p, x, y = guess.tolist()
        iterates.append({"p": p, "x": x, "y": y})
        G, jacobian, count = _equations(problem, delta, p, x, y)
        power_iterations += count
        step = -np.linalg.lstsq(jacobian, G, rcond=None)[0]
        length = abs(step[0]) + abs(step[1]) / max(1, x) + abs(step[2])
        # Where the bound is flat in x, rounding errors keep steps from getting below 1e-8.
        settled = bool(length <= max(problem.newton_tolerance, 1e-8))
        while not (x / 2 <= x + step[1] <= 2 * x and y / 2 <= y + step[2] <= (1 + y) / 2):
            step /= 2
        guess = guess + step
        if settled or not low <= guess[1] <= high:
            break
    else:
        raise NotConverged(f"Procedure 2 has not settled at δ = {delta}; try another start")
    # At a maximum over x and y, the determinant is negative.
    if settled and np.linalg.det(jacobian) > 0:
        raise NotConverged(
            f"at δ = {delta}, Procedure 2 reached x = {x:.4g}, y = {y:.4g}, which solves its "
            "equations but is no maximum; try another start"
        )
    found = problem.at_fixed_x(min(max(float(guess[1]), low), high), delta, float(guess[2]))
    return replace(
        found,
        at_boundary=not settled,
        newton_iterations=len(iterates) + (0 if settled else found.newton_iterations),
        power_iterations=power_iterations + (0 if settled else found.power_iterations),
        iterates=tuple(iterates),
    )


def _equations(
    problem: _Problem, delta: float, p: float, x: float, y: float
) -> tuple[Floats, Floats, int]:
    """G₁, G₂ and G₃ of (11), (13) and (14); their derivatives in p, x and y; the steps taken."""
    C = power_iteration_2(problem.C, x, tolerance=problem.tolerance)
    D = power_iteration_3(problem.D, x, y, tolerance=problem.tolerance)
    c, d, distance = C.derivatives, D.derivatives, delta * problem.s
    G = [x * c["z"] - p * C.value, x * d["x"] - 2 * p * D.value, y * d["y"] - distance * D.value]
    jacobian = [
        [-C.value, (1 - p) * c["z"] + x * c["zz"], 0],
        [-2 * D.value, (1 - 2 * p) * d["x"] + x * d["xx"], x * d["xy"] - 2 * p * d["y"]],
        [0, y * d["xy"] - distance * d["x"], (1 - distance) * d["y"] + y * d["yy"]],
    ]
    return np.array(G), np.array(jacobian), C.iterations + D.iterations


def theorem_9(
    system: System,
    points: int = 100,
    *,
    marked: Collection[str] | None = None,
    x_limit: float = _X_LIMIT,
    tolerance: float = TOLERANCE,
) -> pd.DataFrame:
    """Theorem 9: the GV-MR curve, as x goes from 1 to x#, and then y up to 1.

    Every point is a valid bound. But as printed, x stays on one side of 1, so the theorem skips
    any part of the curve whose best x is on the other side.

    Parameters
    ----------
    system, marked
        As for `matrix_d`; the graph must be primitive.
    points
        For each of the two stretches. The first is even in x / (1 + x), the second in y.
    x_limit
        Stands for x = ∞, and its inverse for x = 0.
    tolerance
        For Newton-Raphson. Power iterations go 1,000 times further, down to 1e-11.

    Returns
    -------
    pandas.DataFrame
        Columns `x`, `y`, `p`, `at_boundary` (true in the second stretch), `delta`, `rate`,
        `newton_iterations` and `power_iterations`.

    Examples
    --------
    >>> from gvlib import swcc
    >>> round(float(theorem_9(swcc(3, 2), 5).delta.max()), 3)
    0.426
    """
    check_whole(points, "points", 2)
    problem = _Problem(system, marked, x_limit, tolerance)
    last = problem.x_sharp()
    shares = np.linspace(0.5, last / (1 + last), points)[1:-1]
    curve = [_point(problem, 1.0, 0.0)]
    for x in [*(shares / (1 - shares)).tolist(), last] if last != 1 else []:
        # Where Δ has its peak inside the range, the two roots of G₂ meet at y = 1.
        is_peak = x == last and problem.scan[0] < x < problem.scan[-1]
        curve.append(_point(problem, x, 1.0) if is_peak else _solve_g2(problem, x, curve[-1].y))
    if curve[-1].y < 1:
        ys = np.linspace(curve[-1].y, 1, points).tolist()
        curve += [replace(_point(problem, last, y), at_boundary=True) for y in ys]
    return as_table(curve, "x", "y", "p", "at_boundary")


def _point(problem: _Problem, x: float, y: float) -> Solution:
    """Equations (15) and (16)."""
    p, single, count = problem.p(x)
    found = point_at_y(problem.D._fixing_first(x), problem.s, single**2, y, problem.tolerance)
    return replace(found, x=x, z=x, p=p, power_iterations=found.power_iterations + count)


def _solve_g2(problem: _Problem, x: float, y0: float) -> Solution:
    """The point at y(x). G₂ is divided by 1 − y, since y = 1 is a root for every x."""
    p, sign = problem.p(x)[0], math.copysign(1, 1 - x)
    counts = []

    def G2(y: float) -> tuple[float, float]:
        found = power_iteration_3(problem.D, x, y, tolerance=problem.tolerance)
        counts.append(found.iterations)
        value = (x * found.derivatives["x"] - 2 * p * found.value) / (1 - y)
        slope = (x * found.derivatives["xy"] - 2 * p * found.derivatives["y"] + value) / (1 - y)
        return sign * value, sign * slope

    y, steps = newton(G2, min(max(y0, 0.01), 0.99), problem.newton_tolerance)
    point = _point(problem, x, y)
    total = point.power_iterations + sum(counts)
    return replace(point, newton_iterations=steps, power_iterations=total)
