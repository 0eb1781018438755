"""Section IV: Procedure 2, the GV-MR bound at one δ."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from gvlib.base.checks import check_delta
from gvlib.base.errors import InvalidInput, NotConverged
from gvlib.base.types import Floats
from gvlib.constraints.system import System
from gvlib.paper._mr import X_LIMIT, Problem
from gvlib.paper._power import TOLERANCE, power_iteration_2, power_iteration_3
from gvlib.paper._single_state import single_state
from gvlib.paper._solution import MAX_NEWTON_STEPS, Solution

# Newton-Raphson starts from an x that is within this factor of the best.
_GUESS_RATIO = 1.05
# Where the bound is flat in x, rounding errors keep steps from getting shorter than this.
_SHORTEST_STEP = 1e-8


def procedure_2(
    system: System,
    delta: float,
    *,
    start: tuple[float, float, float] | None = None,
    marked: Collection[str] | None = None,
    x_limit: float = X_LIMIT,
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
    problem = Problem(system, marked, x_limit, tolerance)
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


def _first_guess(problem: Problem, delta: float) -> Solution:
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


def _held_at_boundary(problem: Problem, delta: float, x: float, y: float) -> Solution | None:
    """Step 2B, for a start at an end of the range from which the bound does not rise inwards."""
    low, high = problem.scan[0], problem.scan[-1]
    if low < x < high:
        return None
    x, inwards = (low, _GUESS_RATIO) if x <= low else (high, 1 / _GUESS_RATIO)
    found = replace(problem.at_fixed_x(x, delta, y), at_boundary=True)
    if found.rate == 0 and x != problem.x_sharp():
        return None
    return found if found.rate >= problem.at_fixed_x(x * inwards, delta, found.y).rate else None


def _step_1(problem: Problem, delta: float, guess: Floats) -> Solution:
    low, high = problem.scan[0], problem.scan[-1]
    iterates, power_iterations = [], 0
    for _ in range(MAX_NEWTON_STEPS):
        p, x, y = guess.tolist()
        iterates.append({"p": p, "x": x, "y": y})
        G, jacobian, count = _equations(problem, delta, p, x, y)
        power_iterations += count
        step = -np.linalg.lstsq(jacobian, G, rcond=None)[0]
        length = abs(step[0]) + abs(step[1]) / max(1, x) + abs(step[2])
        settled = bool(length <= max(problem.newton_tolerance, _SHORTEST_STEP))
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
    problem: Problem, delta: float, p: float, x: float, y: float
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
