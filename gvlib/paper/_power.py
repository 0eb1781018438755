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
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gvlib.base.errors import InvalidInput, NotConverged
from gvlib.base.types import Floats
from gvlib.paper._polynomials import PolynomialMatrix

TOLERANCE = 1e-11
MAX_ITERATIONS = 100_000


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
    A = {d: matrix(z, derivative=d) for d in ("", matrix.variables)}
    return _iterate(A, tolerance, as_printed)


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
    A = {d: matrix(z, derivative=d) for d in ("", matrix.variables, 2 * matrix.variables)}
    return _iterate(A, tolerance, as_printed)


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
    A = {d: matrix(x, y, derivative=d) for d in ("", "x", "y", "xx", "yy", "xy")}
    return _iterate(A, tolerance, as_printed, lags=as_printed)


@np.errstate(over="ignore", invalid="ignore", divide="ignore")  # Reported as NotConverged.
def _iterate(
    A: Mapping[str, Any], tolerance: float, as_printed: bool, *, lags: bool = False
) -> Eigenvalue:
    """The loop that all three share, for the matrix `A[""]` and those of its derivatives in `A`.

    `q` and `lam` hold the vector and Λ, with their derivatives, under the keys of `A`. Where it
    `lags`, as III does in print, the vectors are corrected with the Λs of the step before, too.
    """
    check_tolerance(tolerance)
    size = A[""].shape[0]
    q = dict.fromkeys(A, np.zeros(size)) | {"": np.full(size, size**-0.5)}
    lam, history = dict.fromkeys(A, 0.0), []
    derivatives, watched = list(A)[1:], [""] if as_printed else list(A)[::-1]
    for count in range(1, MAX_ITERATIONS + 1):
        Aq = A[""] @ q[""]
        new_lam = {"": (scale := _norm(Aq))}
        new_q = {"": Aq / scale}
        used_lam, used_q = lam if lags else new_lam, q if as_printed else new_q
        for d in derivatives:
            # Leibniz's rule on Aq = Λq makes this Λ_d q + Λ q_d.
            rest = A[d] @ q[""] + A[""] @ q[d]
            if len(d) == 2:
                for a, b in ((d[0], d[1]), (d[1], d[0])):
                    rest += A[a] @ q[b] - used_lam[a] * used_q[b]
            value = used_lam[""] if len(d) == 2 else scale
            new_lam[d] = _norm(rest - value * q[d]) if as_printed else float(rest @ new_q[""])
            new_q[d] = (rest - used_lam[d] * used_q[""]) / scale
        history.append(lam := new_lam)
        if not math.isfinite(sum(lam.values())) or scale == 0:
            raise NotConverged(
                f"the power iteration overflowed or vanished at step {count}: the matrix "
                "is not primitive, or it mixes too slowly; gv_bound and mr_bound take any graph"
            )
        if all(
            _norm(new_q[d] - q[d]) <= tolerance * max(1, _norm(new_q[d])) < math.inf
            for d in watched
        ):
            return Eigenvalue(scale, {d: lam[d] for d in derivatives}, count, tuple(history))
        q = new_q
    raise NotConverged(
        f"the power iteration has not settled to {tolerance:g} in {count:,} steps: the "
        "graph is periodic, or nearly so; gv_bound and mr_bound take any graph"
    )


def check_tolerance(tolerance: float) -> float:
    if not isinstance(tolerance, numbers.Real) or not 0 < tolerance < 1:
        raise InvalidInput(f"tolerance must be a number between 0 and 1, not {tolerance!r}")
    return tolerance


def _norm(vector: Floats) -> float:
    return math.sqrt(vector @ vector)
