"""A whole curve from a few dozen points of a slice: equations (5) to (7), without a solve per δ.

The function intercept / (1 - y) is interpolated through *nodes* at y = sin²(angle), and each δ gets
the best y of the interpolant. One polynomial often serves. If not, the intervals
that hold a wanted δ are halved until each has a polynomial of its own. A δ whose interval never
passes is solved by itself.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from gvlib.base.progress import report_error
from gvlib.base.types import Bools, Floats
from gvlib.solver import accuracy
from gvlib.solver.accuracy import USUAL_NODES
from gvlib.solver.rate import GraphRate, Point
from gvlib.solver.search_y import Slice

# For one angle per δ: intercept / (1 - y), and its derivative in the angle.
Interpolant: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]

# The rate is flat at its maximum, so an angle right to 1e-6 gives it to 1e-12.
_BISECTIONS = 18
# For one polynomial: ten candidates for each node, crowded at the ends as the nodes will be.
_CANDIDATES = np.linspace(0, math.pi / 2, 10 * USUAL_NODES)[1:-1]
# One miss may be small by chance.
_MISSES_IN_A_ROW = 2
# For a piece: fewer terms show no trend, and more only magnify the errors of the nodes.
_FEWEST_TERMS, _MOST_TERMS = 7, 18
# Leaving a node out doubles the spacing there, which multiplies the error by at least this.
_MISS_RATIO = 4


class Nodes:
    """The solved points of a curve, sorted by the angle t, where y = sin² t.

    The curve is convex: above its tangents at the nodes, and below their chords. For each δ,
    `interval` is the node before it, and `gap` the room between those two limits.
    """

    def __init__(self, points: dict[float, Point], deltas: Floats) -> None:
        self.angle = np.array(sorted(points))
        self.points = [points[angle] for angle in self.angle]
        _, log_y, self.intercept, self.distance, _ = np.array(self.points).T
        self._deltas = deltas
        self.interval = np.searchsorted(np.maximum.accumulate(self.distance), deltas) - 1

        ends = self.interval + np.array([[0], [1]])
        self._floor = (self.intercept[ends] + deltas * log_y[ends]).max(axis=0)
        before, after = (self.intercept + self.distance * np.append(0, log_y[1:]))[ends]
        left, right = self.distance[ends]
        self._ceiling = before + (after - before) * (deltas - left) / (right - left)
        self.gap: Floats = np.abs(self._ceiling - self._floor)

    def rates(self, interpolant: Interpolant, is_trusted: Bools, tolerance: float) -> Floats:
        """The rate at each δ, or NaN where it is not known to within `tolerance`."""
        low, high = self.angle[self.interval], self.angle[self.interval + 1]
        for _ in range(_BISECTIONS):
            angle = (low + high) / 2
            (value, slope), sine, cosine = interpolant(angle), np.sin(angle), np.cos(angle)
            rising = slope * cosine - 2 * sine * value + 2 * self._deltas / sine > 0
            low, high = np.where(rising, angle, low), np.where(rising, high, angle)
        rates = value * cosine**2 + 2 * self._deltas * np.log(sine)
        enclosed = np.clip(rates, self._floor, self._ceiling)
        fits = is_trusted & (np.abs(rates - enclosed) <= tolerance)
        return np.where(fits | (self.gap <= tolerance), enclosed, np.nan)


def one_polynomial(
    start: float, end: float | None, solve: Callable[[float], Point], tolerance: float
) -> Interpolant | None:
    """One polynomial through the whole slice, or `None` if it converges slowly.

    Its variable is log(1 + 4y), which moves the singularities at negative y further off. Each node
    goes where the polynomial so far is least certain (a Leja sequence), so what the polynomial
    misses there measures its error. `solve` makes a node of an angle. `start` and `end` are the
    values at y = 0 and, if that is known, at y = 1.
    """
    places, weight = _variable(_CANDIDATES)[0], np.cos(_CANDIDATES) ** 2
    # Newton's form: `product` is the next term but for its coefficient.
    centres, coefficients, product, misses = [0.0], [start], places, [math.inf]
    if end is not None:
        centres.append(top := _variable(np.array(math.pi / 2))[0].item())
        coefficients.append((end - start) / top)
        product = places * (places - top)
    fitted = start + sum(coefficients[1:]) * places
    while (error := max(misses[-_MISSES_IN_A_ROW:])) > tolerance:
        # Give up once the misses lag behind a pace that would end within the usual nodes.
        if len(misses) > 8 and error > tolerance ** (len(misses) / USUAL_NODES) / 10:
            return None
        report_error(error, tolerance)
        k = np.abs(weight * product).argmax()
        miss = solve(float(_CANDIDATES[k])).intercept / weight[k] - fitted[k]
        misses.append(abs(miss) * weight[k])
        centres.append(places[k])
        coefficients.append(miss / product[k])
        fitted, product = fitted + coefficients[-1] * product, product * (places - places[k])

    def interpolant(angle: Floats) -> tuple[Floats, Floats]:
        place, speed = _variable(angle)
        value, slope = newton_form(np.array(centres)[:, None], np.array(coefficients), place)
        return value, slope * speed

    return interpolant


def newton_form(centres: Floats, coefficients: Floats, at: Floats) -> tuple[Floats, Floats]:
    """The values and slopes of polynomials in Newton's form, with the terms along axis 0."""
    value, slope = np.zeros(len(at)), np.zeros(len(at))
    for centre, coefficient in zip(centres[::-1], coefficients[::-1], strict=True):
        offset = at - centre
        value, slope = value * offset + coefficient, slope * offset + value
    return value, slope


def _variable(angle: Floats) -> tuple[Floats, Floats]:
    """log(1 + 4y), and its derivative in the angle."""
    y = np.sin(angle) ** 2
    return np.log1p(4 * y), 4 * np.sin(2 * angle) / (1 + 4 * y)


class Piecewise:
    """An `Interpolant` with a polynomial for each interval, for kinks and fractional powers.

    Each goes through the nearest nodes, in Newton's form. Its `error` at each δ of `nodes` is
    estimated from its last terms, and from how well the others predict each node of the interval.
    """

    def __init__(self, nodes: Nodes, use_slopes: bool, is_smooth_at_end: bool) -> None:
        self._is_smooth_at_end = is_smooth_at_end
        intervals, which = np.unique(nodes.interval, return_inverse=True)
        t, speed = self._variable(nodes.angle)
        sine, cosine = np.sin(nodes.angle), np.cos(nodes.angle)
        values = np.append(nodes.intercept[:-1] / cosine[:-1] ** 2, nodes.distance[-1])
        with np.errstate(invalid="ignore"):  # The ends' slopes are not used.
            slopes = 2 * (sine * values - nodes.distance / sine) / (cosine * speed)
        # A node whose slope is used counts twice.
        repeats = np.full(len(t), 1 + use_slopes)
        repeats[[0, -1]] = 1
        node = np.repeat(np.arange(len(t)), repeats)

        # One series for the middle of each interval, then one for each inner node, from the others.
        count = len(intervals)
        middles = (nodes.angle[intervals] + nodes.angle[intervals + 1]) / 2
        places = np.append(middles, nodes.angle[1:-1])
        distances = np.abs(nodes.angle[node] - places[:, None])
        distances[distances == 0] = np.inf
        n_terms = min(_MOST_TERMS, len(node) - repeats.max())
        node = node[np.argsort(distances, axis=1, kind="stable")[:, :n_terms]]
        series = _newton_series(t[node], values[node], slopes[node], self._variable(places)[0])
        self._centres, self._coefficients = t[node[which]].T, series.coefficients[which].T

        # Near a kink the terms fall although the error does not; a node that is missed shows it.
        misses = np.concatenate([[0], np.abs(series.value[count:] - values[1:-1]), [0]])
        miss = np.maximum(misses[intervals], misses[intervals + 1]) / _MISS_RATIO
        error = np.maximum(series.error[:count], miss) * cosine[intervals] ** 2
        # A fractional power at an end hides from both estimates, so no fit is trusted next to one.
        error[(intervals == 0) | (intervals == len(t) - 2) & (not is_smooth_at_end)] = np.inf
        self.error: Floats = error[which]

    def __call__(self, angle: Floats) -> tuple[Floats, Floats]:
        t, speed = self._variable(angle)
        value, slope = newton_form(self._centres, self._coefficients, t)
        return value, slope * speed

    def _variable(self, angle: Floats) -> tuple[Floats, Floats]:
        """The polynomials' variable, and its derivative in the angle.

        It goes as √y near y = 0, and as √(1 - y) near 1 if need be, which smooths half powers.
        """
        if self._is_smooth_at_end:
            return np.sin(angle), np.cos(angle)
        return angle, np.ones_like(angle)


class _Series(NamedTuple):
    """Each row's divided differences, and its value and estimated error at one place."""

    coefficients: Floats
    value: Floats
    error: Floats


def _newton_series(centres: Floats, values: Floats, slopes: Floats, at: Floats) -> _Series:
    """Interpolate each row, nearest centre first. Where a centre repeats, its slope is met too."""
    table = values.copy()
    n_terms = centres.shape[1]
    if n_terms < _FEWEST_TERMS:
        return _Series(0 * table, 0 * at, np.full(len(at), np.inf))
    for order in range(1, n_terms):
        run = centres[:, order:] - centres[:, :-order]
        rise = table[:, order:] - table[:, order - 1 : -1]
        table[:, order:] = np.divide(rise, run, out=slopes[:, order:].copy(), where=run != 0)
    factors = np.column_stack([np.ones(len(at)), at[:, None] - centres[:, :-1]])
    products = np.cumprod(factors, axis=1)

    # Terms are judged in twos, of which symmetry may hide one.
    sizes = np.abs(table * products)
    twos = np.maximum(sizes[:, :-1], sizes[:, 1:])
    errors = np.maximum(twos[:, 2:], twos[:, :-2] / 30)[:, _FEWEST_TERMS - 4 :]
    # Stop where the error is least: later terms only magnify the errors of the values.
    table[np.arange(n_terms) >= errors.argmin(axis=1)[:, None] + _FEWEST_TERMS] = 0
    return _Series(table, (table * products).sum(axis=1), errors.min(axis=1))


def interpolate(
    function: GraphRate,
    along: Slice,
    deltas: Floats,
    accuracy_of: Callable[[GraphRate], accuracy.Accuracy],
) -> tuple[Floats, list[Point]]:
    """The rates in nats at `deltas`, with NaN where a δ must be solved by itself; and the nodes."""
    rates = np.where(deltas >= along.last.distance - accuracy.NEGLIGIBLE_DELTA, 0.0, np.nan)
    rates[deltas == 0] = along.first.intercept
    wanted: Bools = np.isnan(rates) & (deltas >= accuracy.LEAST_INTERPOLATED)
    points: list[Point] = []
    if wanted.sum() >= accuracy.FEWEST_INTERPOLATED:
        allowed = accuracy_of(function)
        rates[wanted], points = _fit_to_last(along, deltas[wanted], allowed, function.is_exact)
    return rates, points


def _fit_to_last(
    along: Slice, deltas: Floats, allowed: accuracy.Accuracy, is_exact: bool
) -> tuple[Floats, list[Point]]:
    """As `_fit`, for a slice that may stop short of y = 1.

    Subtracting that point's line ``intercept + δ log y`` from every point's gives a slice that ends
    at y = 1 with the rate 0. That is fitted, and the line is added back.
    """
    last = along.last

    def moved(point: Point, sign: int = -1) -> Point:
        log_y, intercept = point.log_y + sign * last.log_y, point.intercept + sign * last.intercept
        return point._replace(log_y=log_y, intercept=intercept)

    def at(log_y: float, error: float) -> Point:
        return moved(along.at(log_y + last.log_y, error))

    shorter = Slice(at, moved(along.first), moved(last), along.is_smooth_at_end)
    # Short of y = 1 the last distance is that of a search, with too few digits for one polynomial.
    end = last.distance if last.log_y == 0 else None
    rates, nodes = _fit(shorter, end, deltas, allowed, is_exact)
    return rates + last.intercept + deltas * last.log_y, [moved(node, 1) for node in nodes]


def _fit(
    along: Slice, end: float | None, deltas: Floats, allowed: accuracy.Accuracy, is_exact: bool
) -> tuple[Floats, list[Point]]:
    """The rates, with NaN where they are not known well enough. Exact nodes give slopes too."""
    points = {0.0: along.first, math.pi / 2: along.last}

    def add(angle: float) -> Point:
        points[angle] = along.at(2 * math.log(math.sin(angle)), allowed.node)
        return points[angle]

    may_serve = along.is_smooth_at_end and not is_exact
    if may_serve and (fit := one_polynomial(along.first.intercept, end, add, allowed.curve)):
        nodes = Nodes(points, deltas)
        return nodes.rates(fit, np.full(len(deltas), True), allowed.curve), nodes.points
    while True:
        nodes = Nodes(points, deltas)
        pieces = Piecewise(nodes, is_exact, along.is_smooth_at_end)
        error = np.minimum(pieces.error, nodes.gap)
        left, right = nodes.angle[nodes.interval], nodes.angle[nodes.interval + 1]
        failing = (error > allowed.curve) & (right - left > accuracy.NARROWEST_INTERVAL)
        if not failing.any():
            return nodes.rates(pieces, pieces.error <= allowed.curve, allowed.curve), nodes.points
        if (
            len(points) > accuracy.SUSPICIOUS_NODES
            and not is_exact
            and allowed.node > allowed.curve / 1e3
        ):
            finer = allowed._replace(node=allowed.node * accuracy.FINER_NODES)
            return _fit(along, end, deltas, finer, is_exact)
        report_error(float(np.median(error[failing])), allowed.curve)
        for angle in np.unique((left + right)[failing] / 2).tolist():
            add(angle)
