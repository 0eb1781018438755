"""`curves` and `max_delta`, which serve every kind of bound."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gvlib.base.checks import check_fraction, check_whole, is_several
from gvlib.base.errors import InvalidInput, TooLarge
from gvlib.base.extensions import load
from gvlib.base.numbers import NOISE_DIGITS, decimal_text
from gvlib.base.progress import progress, stages
from gvlib.constraints.marking import mark
from gvlib.constraints.metrics import HAMMING, LABELS, Metric, MetricLike, check_metric
from gvlib.constraints.system import System, check_system, components_of, has_averages
from gvlib.solver import result
from gvlib.solver.bounds import gv_curve, mr_curve
from gvlib.solver.parts import require_pairs
from gvlib.solver.result import DEFAULT_BOUNDS, KINDS, LOWER_BOUNDS, Curve, Options
from gvlib.solver.simple import simple_curve

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_POINTS = 101
# A table of this many rows takes some seconds, and some hundred MiB on the way.
_MOST_POINTS = 1_000_000
_CURVES = {"simple": simple_curve, "gv": gv_curve, "mr": mr_curve}
_MOST_MARKS_NOTED = 8  # More would crowd a legend, and there may be billions.
_NOISE = 10.0**-NOISE_DIGITS
_MOST_STEPS = 1200  # Brent's method needs at most the square of the 34 steps of a bisection.
# A curve has levelled off once only this share of its fall is left: about a line's width in a plot.
_LEVEL = 0.01
# Past the range of any cost, so a curve that never ends has reached its limit there.
_FAR_DELTA = 1e200


class Request(NamedTuple):
    """What to compute for a system. Without `deltas`, it is the whole of each curve.

    If the bounds are the default ones, GV-MR is left out for a system that does not have it.
    """

    bounds: tuple[str, ...]
    deltas: tuple[float, ...] | None
    options: Options
    is_default: bool = False


def check_request(
    bounds: Any,
    deltas: Any,
    metric: Metric,
    *,
    marked: Collection[str] | None = None,
    memory: object = 0,
    p: object = None,
    span: object = None,
) -> Request:
    """The arguments of `curves`, checked as far as they can be without a system."""
    is_default = bounds is None or bounds is DEFAULT_BOUNDS
    given = default_bounds(metric) if is_default else bounds if is_several(bounds) else [bounds]
    if not (names := list(dict.fromkeys(map(result.check_name, given)))):
        raise InvalidInput(f"bounds is empty; choose from {', '.join(KINDS)}")
    span = None if span is None else check_whole(span, "span")
    options = Options(marked, result.check_p(p), check_whole(memory, "memory"), span, metric)
    if options.p is not None and "markov" in names:
        raise InvalidInput(
            "the Markov bound cannot take p, as its weights change the marked fraction; use 'mr'"
        )
    deltas = None if deltas is None else _check_deltas(deltas, metric)
    return Request(tuple(names), deltas, options, is_default)


def default_bounds(metric: Metric) -> tuple[str, ...]:
    """`DEFAULT_BOUNDS`, without the simple bound where there is no ball to count."""
    return tuple(name for name in DEFAULT_BOUNDS if name != "simple" or metric.has_costs)


def _check_deltas(deltas: Any, metric: Metric) -> tuple[float, ...]:
    given = list(islice(deltas, _MOST_POINTS + 1)) if is_several(deltas) else [deltas]
    if len(given) > _MOST_POINTS:
        raise TooLarge(f"deltas holds more than the limit of {_MOST_POINTS:,}; ask for it in parts")
    return tuple(check_fraction(delta, "each of deltas", metric.largest_delta) for delta in given)


def curves(
    system: System,
    bounds: Iterable[str] = DEFAULT_BOUNDS,
    deltas: Iterable[float] | None = None,
    *,
    marked: Collection[str] | None = None,
    memory: int = 0,
    p: float | tuple[float, float] | None = None,
    span: int | None = None,
    metric: MetricLike = "hamming",
    depth: int | None = None,
) -> "pd.DataFrame":
    """Asymptotic bounds on the rate at many relative distances δ.

    They hold as the length tends to infinity. For a given length, use `code_size`.

    Parameters
    ----------
    system
        The constraint.
    bounds
        Any of ``"simple"``, ``"gv"``, ``"mr"``, ``"markov"`` and ``"upper"``. The default leaves
        out a bound that has no meaning for the metric, or under a rule on an average.
    deltas
        The rows, in any order. The default is 101 points from 0 to where the last curve ends or,
        under shifts, sticky insertions or an `error_graph`, has levelled off.
    marked
        As for `mr_bound`.
    memory
        As for `markov_bound`.
    p
        As for `mr_bound`: every column is then a bound for words of this marked fraction, or range
        of them. ``"gv"`` and ``"simple"`` take the most numerous such words, and ``"markov"`` is
        refused.
    span
        As for `upper_bound`.
    metric, depth
        As for `gv_bound`.

    Returns
    -------
    pandas.DataFrame
        A column `delta`, and one of rates in bits per symbol for each bound. Its ``attrs`` note
        any `metric` but Hamming's, a `depth`, and a `p` (as `p_low` and `p_high`, with `marked`),
        so that figures and saved tables can name them.

    Examples
    --------
    >>> from gvlib import rll
    >>> curves(rll(1, 3), deltas=[0.1, 0.2]).round(6)
       delta    simple        gv        mr
    0    0.1  0.082467  0.269038  0.269574
    1    0.2  0.000000  0.131867  0.132083
    """
    system, metric = check_system(system), check_metric(metric, depth=depth)
    request = check_request(bounds, deltas, metric, marked=marked, memory=memory, p=p, span=span)
    return tabulate(system, request)


def tabulate(system: System, request: Request) -> "pd.DataFrame":
    """The table of `curves`."""
    import pandas as pd

    names, deltas, options, is_default = request
    if is_default and has_averages(system):
        names = tuple(name for name in names if name != "mr")
    options = _check_options(system, options)
    if any(KINDS[name].needs_pairs for name in names) and (deltas is None or any(deltas)):
        require_pairs(system)
    with progress("Ends of the curves"):
        chosen = {name: _curve(name, system, options) for name in stages(names)}
        if deltas is None:
            last = max(_grid_end(curve, options.metric) for curve in chosen.values())
            # With capacity 0 every curve ends at once; show the whole range instead.
            points = np.linspace(0, last or 1.0, DEFAULT_POINTS)
        else:
            points = np.array(deltas, float)
    columns = {}
    for k, name in enumerate(names, start=1):
        with progress(f"{KINDS[name].label} curve ({k} of {len(names)})"):
            columns[name] = chosen.pop(name).rates(points)
    # Each lower bound is a special case of the next, so rounding must not turn their order.
    ordered = [name for name in LOWER_BOUNDS if name in columns]
    for weaker, stronger in pairwise(ordered):
        columns[stronger] = np.maximum(columns[stronger], columns[weaker])
    table = pd.DataFrame({"delta": points, **columns})
    table.attrs.update(noted_options(options))
    if options.metric.name not in LABELS:  # Its text could not be passed as `metric` again.
        table.attrs["metric"] = options.metric
    return table


def noted_options(options: Options) -> dict[str, Any]:
    """The options that a table of rates must name, under the names of their columns."""
    noted: dict[str, Any] = {}
    if options.p is not None:
        noted["p_low"], noted["p_high"] = options.p
        if options.marked is not None:
            marks = sorted(islice(options.marked, _MOST_MARKS_NOTED + 1))
            is_all = len(marks) <= _MOST_MARKS_NOTED
            noted["marked"] = " ".join(marks) if is_all else "the chosen labels"
    if options.metric != HAMMING:
        noted["metric"] = str(options.metric)
    if options.metric.depth:
        noted["depth"] = options.metric.depth
    return noted


def max_delta(
    system: System,
    bound: str = "gv",
    *,
    rate: float = 0,
    marked: Collection[str] | None = None,
    memory: int = 0,
    p: float | tuple[float, float] | None = None,
    span: int | None = None,
    metric: MetricLike = "hamming",
    depth: int | None = None,
) -> float:
    """The largest δ at which an asymptotic bound is still at least `rate`.

    For a lower bound, long codes of that rate reach every smaller δ. For ``"upper"``, none reaches
    a greater one. Neither is a claim about a given length; for that, use `code_size`.

    Parameters
    ----------
    system
        The constraint.
    bound
        ``"simple"``, ``"gv"``, ``"mr"``, ``"markov"`` or ``"upper"``.
    rate
        In bits per symbol. The default, 0, asks where the curve ends. A rate above the bound at
        δ = 0 is refused.
    marked, memory, p, span, metric, depth
        As for `curves`.

    Returns
    -------
    float
        It is infinite if the curve never falls that far. Above rate 0 it is found by Brent's
        method, and errs low for a lower bound and high for ``"upper"``, so that it is a bound too.

    Examples
    --------
    >>> from gvlib import rll, secc, swcc
    >>> round(max_delta(secc(3, 2)), 9), round(max_delta(swcc(3, 2), "mr"), 9)
    (0.375, 0.444444444)
    >>> round(max_delta(rll(0), rate=0.5), 6)
    0.110028
    """
    metric = check_metric(metric, check_system(system).alphabet, depth)
    name = result.check_name(bound)
    request = check_request(name, None, metric, marked=marked, memory=memory, p=p, span=span)
    options, rate = _check_options(system, request.options), check_fraction(rate, "rate", math.inf)
    if rate and KINDS[name].needs_pairs:
        require_pairs(system)
    with progress(f"Largest δ of the {KINDS[name].label} bound"):
        curve = _curve(name, system, options)
        return _inverse(curve, name, rate, metric) if rate else float(curve.end())


def _inverse(curve: Curve, name: str, rate: float, metric: Metric) -> float:
    """The δ at which the curve of the bound `name` falls below a positive `rate`."""
    from scipy.optimize import brentq

    kind, rates = KINDS[name], {0.0: _rate_at(curve, 0.0)}
    if rate > rates[0] + _NOISE:
        raise InvalidInput(
            f"the {kind.label} bound is below the rate {rate!r} at every delta; at delta = 0 it is "
            f"{decimal_text(rates[0], kind.digits, 'lower')}"
        )
    # One digit more than has converged. It is given away, so that errors fall on the safe side.
    error = 10.0 ** -(kind.digits + 1)
    target = min(rate + (error if kind.side == "lower" else -error), rates[0] - _NOISE)

    def excess(delta: float) -> float:
        if delta not in rates:
            rates[delta] = _rate_at(curve, delta)
        # At an exact 0, Brent's method would stop with its bracket still wide.
        return rates[delta] - target or _NOISE

    end = float(curve.end())
    if end == 0 or excess(min(end, _FAR_DELTA)) > 0:
        return end
    high = end if end < math.inf else 0.25
    while excess(high) > 0:
        high *= 2
    brentq(excess, 0.0, high, xtol=error * high, maxiter=_MOST_STEPS)
    if kind.side == "lower":
        return max(delta for delta in rates if excess(delta) > 0)
    return min(delta for delta in rates if excess(delta) < 0)


def _grid_end(curve: Curve, metric: Metric) -> float:
    """The last δ of a default grid for this curve: its end, or where it has levelled off.

    The latter is 1, 2 or 5 times a power of 10, so that a few solves find it, on every machine the
    same. It also serves where the end lies far out on a flat tail, as under shifts.
    """
    end = float(curve.end())
    if end == 0 or metric.has_costs:
        return end
    start, limit = _rate_at(curve, 0.0), _rate_at(curve, _FAR_DELTA) if end == math.inf else 0.0
    if start - limit <= 10.0 ** -KINDS["mr"].digits:
        return 0.0

    def round_delta(step: int) -> float:
        return float(f"{'125'[step % 3]}e{step // 3}")

    def is_level(step: int) -> bool:
        delta = round_delta(step)
        return delta >= end or _rate_at(curve, delta) <= limit + _LEVEL * (start - limit)

    step = 0
    while not is_level(step):
        step += 1
    while step <= 0 and is_level(step - 1):
        step -= 1
    return end if end < round_delta(step + 1) else round_delta(step)


def _check_options(system: System, options: Options) -> Options:
    """The options, if their metric and marks suit `system`, with the marks as it spells them."""
    check_metric(options.metric, system.alphabet)
    if options.marked is None or has_averages(system):  # Its bounds refuse marks themselves.
        return options
    return replace(options, marked=mark(system, components_of(system)[0], options.marked).marked)


def _curve(name: str, system: System, options: Options) -> Curve:
    """The curve of the bound `name`, from that bound's solver."""
    curve: Curve = (_CURVES.get(name) or load("bound", name))(system, options)
    return curve


def _rate_at(curve: Curve, delta: float) -> float:
    return float(curve.rates(np.array([delta]))[0])
