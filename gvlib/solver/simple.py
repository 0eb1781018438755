"""The simple bound: the capacity, less the growth rate of the largest unconstrained ball."""

import numpy as np

from gvlib.base.types import Bools, Floats
from gvlib.constraints.metrics import MetricLike
from gvlib.constraints.system import System, overridable
from gvlib.solver.bounds import capacity, mr_searches
from gvlib.solver.distance import Distance, distance_of
from gvlib.solver.parts import bits, is_in_use, parts_of
from gvlib.solver.result import Bound, Curve, Options, check_question

# What the difference of two entropies can be at the very end of the curve.
_ROUNDING = 1e-14


def simple_bound(system: System, delta: float, *, metric: MetricLike = "hamming") -> Bound:
    """The lower bound on the asymptotic rate that takes no account of the constraint in a ball.

    It is the capacity less the growth rate of the largest ball among all words of the q symbols in
    use, or else 0. Under Hamming's distance, that is ``capacity - H(δ) - δ log2(q - 1)``.

    Parameters
    ----------
    system
        The constraint.
    delta
        The minimum distance over the length.
    metric
        A sum of costs, ``"edit"`` or ``"indel"``; see `gv_bound`.

    Returns
    -------
    Bound
        Its `rate` is in bits per symbol.

    Examples
    --------
    >>> from gvlib import swcc
    >>> round(simple_bound(swcc(3, 2), 0.1).rate, 6)
    0.082467
    """
    system, delta, metric = check_question(system, delta, metric)
    rate = simple_curve(system, Options(metric=metric)).rates(np.array([delta]))[0]
    return Bound(rate=float(rate), delta=delta, kind="simple", metric=metric.public)


@overridable
def simple_curve(system: System, options: Options) -> Curve:
    """The simple bound at many δ; with `p`, it counts only the words in that range."""
    distance = distance_of(options.metric, system.alphabet)
    if options.p is None:
        top = capacity(system)
    else:
        searches = mr_searches(parts_of(system, options))
        top = max(bits(search.slice.first.intercept) for _, search in searches)
    return ball_curve(distance, is_in_use(system), top)


def ball_curve(distance: Distance, is_used: Bools, top: float) -> Curve:
    """The simple bound for words of growth rate `top`, in bits, over the symbols that are used."""
    balls = distance.balls(is_used)

    def rates(deltas: Floats) -> Floats:
        found = balls.rates(top, np.array([distance.scaled(delta) for delta in deltas.tolist()]))
        return np.where(found > _ROUNDING, found, 0.0)

    return Curve(lambda: distance.unit * balls.end(top), rates)
