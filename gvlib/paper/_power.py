"""The appendix: power iterations that also give the dominant eigenvalue's derivatives.

Each differentiates the step q ← Aq/λ. With ``as_printed=True`` they are the paper's, started
from derivative vectors of 0 and with the Euclidean norm. By default three faults are mended:

- A derivative is a projection on q, where the paper takes a norm and loses the sign.
- Vectors are corrected with this step's values. The paper uses those of the step before, which
  feeds errors back: where the matrix mixes slowly, the derivatives blow up.
- The loop goes on until the derivatives of q have settled too; the paper watches q alone.
"""

import math
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeAlias

import numpy as np

from gvlib.base.errors import InvalidInput, NotConverged
from gvlib.base.types import Floats
from gvlib.paper._polynomials import PolynomialMatrix

TOLERANCE = 1e-11
MAX_ITERATIONS = 100_000

# Estimates by the derivative that they are for, and the vectors: q first, then its derivatives.
_Steps: TypeAlias = Iterator[tuple[dict[str, float], list[Floats]]]


@dataclass(frozen=True)
class Eigenvalue:
    """A dominant eigenvalue Λ, as a power iteration found it.

    Attributes
    ----------
    value
        Λ.
    derivatives
        By their variables: ``"y"`` is ∂Λ/∂y, and ``"xy"`` is ∂²Λ/∂x∂y.
    iterations
        The steps taken.
    history
        The estimates after each step; Λ itself has the key ``""``.
    """

    value: float
    derivatives: Mapping[str, float]
    iterations: int
    history: tuple[Mapping[str, float], ...] = field(repr=False)


def power_iteration_1(
    matrix: PolynomialMatrix, z: float, *, tolerance: float = TOLERANCE, as_printed: bool = False
) -> Eigenvalue:
    """Power Iteration I: Λ and Λ' of a matrix in one variable, from the all-ones vector.

    Raises `NotConverged` after 100,000 steps, as it does on most periodic graphs.

    Parameters
    ----------
    matrix, z
        A primitive matrix in one variable, such as B(y), and the value of that variable.
    tolerance
        The iteration stops once a step moves its vectors by less than this. The paper's is
        1e-5.
    as_printed
        Follow the printed steps, with their three faults (see the errata).

    Returns
    -------
    Eigenvalue
        With the derivative ``"y"``, if the variable is y.

    Examples
    --------
    >>> from gvlib import paper, swcc
    >>> found = power_iteration_1(paper.matrix_b(swcc(3, 2)), 0.3)
    >>> round(found.value, 6), round(found.derivatives["y"], 6)
    (1.658886, 0.694065)
    """
    return _run(_steps_1(matrix, z, as_printed), tolerance, as_printed)


def power_iteration_2(
    matrix: PolynomialMatrix, z: float, *, tolerance: float = TOLERANCE, as_printed: bool = False
) -> Eigenvalue:
    """Power Iteration II: Λ, Λ' and Λ''. As printed, it gives the absolute value of Λ''.

    Parameters
    ----------
    matrix, z
        A primitive matrix in one variable, such as B(y), and the value of that variable.
    tolerance
        The iteration stops once a step moves its vectors by less than this. The paper's is
        1e-5.
    as_printed
        Follow the printed steps, with their three faults (see the errata).

    Returns
    -------
    Eigenvalue
        With the derivatives ``"y"`` and ``"yy"``, if the variable is y.

    Examples
    --------
    >>> from gvlib import paper, swcc
    >>> round(power_iteration_2(paper.matrix_b(swcc(3, 2)), 0.7).derivatives["yy"], 6)
    -0.076639
    """
    return _run(_steps_2(matrix, z, as_printed), tolerance, as_printed)


def power_iteration_3(
    matrix: PolynomialMatrix,
    x: float,
    y: float,
    *,
    tolerance: float = TOLERANCE,
    as_printed: bool = False,
) -> Eigenvalue:
    """Power Iteration III: Λ and its first and second partial derivatives in x and y.

    Parameters
    ----------
    matrix, x, y
        A primitive matrix in x and y, such as D(x, y), and their values.
    tolerance
        The iteration stops once a step moves its vectors by less than this. The paper's is
        1e-5.
    as_printed
        Follow the printed steps, with their three faults (see the errata).

    Returns
    -------
    Eigenvalue
        With five derivatives.

    Examples
    --------
    >>> from gvlib import paper, swcc
    >>> sorted(power_iteration_3(paper.matrix_d(swcc(3, 2)), 0.8, 0.3).derivatives)
    ['x', 'xx', 'xy', 'y', 'yy']
    """
    return _run(_steps_3(matrix, x, y, as_printed), tolerance, as_printed)


def _steps_1(matrix: PolynomialMatrix, z: float, as_printed: bool) -> _Steps:
    v = matrix.variables
    A, A1 = matrix(z), matrix(z, derivative=v)
    q, r = _start(matrix), np.zeros(matrix.size)
    yield {}, [q, r]
    while True:
        Aq, first = A @ q, A1 @ q + A @ r
        lam = _norm(Aq)
        used_q = q if as_printed else Aq / lam
        mu = _norm(first - lam * r) if as_printed else float(first @ used_q)
        q, r = Aq / lam, (first - mu * used_q) / lam
        yield {"": lam, v: mu}, [q, r]


def _steps_2(matrix: PolynomialMatrix, z: float, as_printed: bool) -> _Steps:
    v = matrix.variables
    A, A1, A2 = (matrix(z, derivative=v * order) for order in range(3))
    lower = _steps_1(matrix, z, as_printed)
    _, (q, r) = next(lower)
    s = np.zeros(matrix.size)
    yield {}, [q, r, s]
    for estimates, (new_q, new_r) in lower:
        lam, mu = estimates[""], estimates[v]
        used_q, used_r = (q, r) if as_printed else (new_q, new_r)
        second = A2 @ q + 2 * (A1 @ r) + A @ s - 2 * mu * used_r
        nu = _norm(second - lam * s) if as_printed else float(second @ used_q)
        q, r, s = new_q, new_r, (second - nu * used_q) / lam
        yield estimates | {v + v: nu}, [q, r, s]


def _steps_3(matrix: PolynomialMatrix, x: float, y: float, as_printed: bool) -> _Steps:
    A = {d: matrix(x, y, derivative=d) for d in ("", "x", "y", "xx", "yy", "xy")}
    q = {d: np.zeros(matrix.size) for d in A} | {"": _start(matrix)}
    lam = dict.fromkeys(A, 0.0)
    yield {}, list(q.values())
    while True:
        Aq = A[""] @ q[""]
        new_lam = {"": (scale := _norm(Aq))}
        new_q = {"": Aq / scale}
        used_lam, used_q = (lam, q) if as_printed else (new_lam, new_q)
        for a in ("x", "y"):
            first = A[a] @ q[""] + A[""] @ q[a]
            new_lam[a] = _norm(first - scale * q[a]) if as_printed else float(first @ new_q[""])
            new_q[a] = (first - used_lam[a] * used_q[""]) / scale
        for ab in ("xx", "yy", "xy"):
            a, b = ab[0], ab[1]
            second = A[ab] @ q[""] + A[a] @ q[b] + A[b] @ q[a] + A[""] @ q[ab]
            second -= used_lam[a] * used_q[b] + used_lam[b] * used_q[a]
            new_lam[ab] = (
                _norm(second - lam[""] * q[ab]) if as_printed else float(second @ new_q[""])
            )
            new_q[ab] = (second - used_lam[ab] * used_q[""]) / scale
        lam, q = new_lam, new_q
        yield lam, list(q.values())


@np.errstate(over="ignore", invalid="ignore", divide="ignore")  # Reported as NotConverged.
def _run(steps: _Steps, tolerance: float, as_printed: bool) -> Eigenvalue:
    check_tolerance(tolerance)
    watched = 1 if as_printed else None
    _, before = next(steps)
    history: list[Mapping[str, float]] = []
    for estimates, vectors in islice(steps, MAX_ITERATIONS):
        history.append(estimates)
        if not math.isfinite(sum(estimates.values())) or estimates[""] == 0:
            raise NotConverged(
                f"the power iteration overflowed or vanished at step {len(history)}: the matrix "
                "is not primitive, or it mixes too slowly; gv_bound and mr_bound take any graph"
            )
        if all(
            _norm(new - old) <= tolerance * max(1, _norm(new)) < math.inf
            for new, old in reversed(list(zip(vectors, before, strict=True))[:watched])
        ):
            derivatives = {key: value for key, value in estimates.items() if key}
            return Eigenvalue(estimates[""], derivatives, len(history), tuple(history))
        before = vectors
    raise NotConverged(
        f"the power iteration has not settled to {tolerance:g} in {len(history):,} steps: the "
        "graph is periodic, or nearly so; gv_bound and mr_bound take any graph"
    )


def check_tolerance(tolerance: float) -> None:
    if not isinstance(tolerance, numbers.Real) or not 0 < tolerance < 1:
        raise InvalidInput(f"tolerance must be a number between 0 and 1, not {tolerance!r}")


def _start(matrix: PolynomialMatrix) -> Floats:
    return np.full(matrix.size, matrix.size**-0.5)


def _norm(vector: Floats) -> float:
    return math.sqrt(vector @ vector)
