"""The least value of a smooth convex function of a few multipliers λ ≥ 0, by Newton's method.

Each step minimises the quadratic model over λ ≥ 0, as a non-negative least squares problem. SciPy's
minimisers take several times as many values, each of which is a Perron root.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy.optimize import nnls

from gvlib.base.errors import NotConverged
from gvlib.base.types import Floats

Result = TypeVar("Result")
# Towards a minimum at infinity each step gains a constant share, so dozens may be needed.
_MOST_STEPS = 300


def hessian_at(function: Callable[[Floats], tuple[float, Floats, Result]], at: Floats) -> Floats:
    """The second derivatives of a function as `least` takes it, by central differences."""
    steps = 1e-4 * np.eye(len(at))
    rows = np.array([function(at + step)[1] - function(at - step)[1] for step in steps]) / 2e-4
    return np.asarray((rows + rows.T) / 2)


def least(
    function: Callable[[Floats], tuple[float, Floats, Result]],
    start: Floats,
    tolerance: float,
    guess: Floats | None = None,
) -> tuple[Floats, float, Result]:
    """The best λ, the value there to within `tolerance`, and what else `function` gives there.

    `function` returns a value, its gradient and any third thing. A `guess` at the Hessian near the
    minimum says when to stop, and is updated on the way (BFGS). Without one, each step finds it.
    """
    here, (value, gradient, result), hessian = start, function(start), guess
    for _ in range(_MOST_STEPS):
        if not gradient[(here > 0) | (gradient < 0)].any():
            return here, value, result
        reference = hessian_at(function, here) if guess is None else guess
        if -gradient @ (step := _step(reference, here, gradient)) < tolerance:
            return here, value, result
        if hessian is not None:
            step = _step(hessian, here, gradient)
        # By convexity the value has fallen if the slope is still negative, whatever its rounding.
        while (tried := function(here + step))[0] >= value and tried[1] @ step > 0:
            if -gradient @ (step := step / 2) < tolerance:
                return here, value, result
        if hessian is not None:
            change, image = tried[1] - gradient, hessian @ step
            if min(change @ step, image @ step) > 10 * tolerance:  # Less may be noise.
                gained, lost = np.outer(change, change), np.outer(image, image)
                hessian = hessian + gained / (change @ step) - lost / (image @ step)
            else:
                hessian = reference
        here, (value, gradient, result) = here + step, tried
    raise NotConverged(f"the multipliers of the rules still move after {_MOST_STEPS} steps")


def _step(hessian: Floats, here: Floats, gradient: Floats) -> Floats:
    """The step to the least point of the quadratic model at which λ ≥ 0, if that is not too far."""
    values, vectors = np.linalg.eigh(hessian)
    # Rules may depend on each other, which leaves directions without curvature.
    roots = np.sqrt(np.maximum(np.abs(values), 1e-10 * max(values.max(), 1e-8)))
    target = roots * (here @ vectors) - gradient @ vectors / roots
    step: Floats = nnls(roots[:, None] * vectors.T, target, maxiter=1000)[0] - here
    return step / max(1.0, float(np.abs(step).max() / (2 + here.max())))
