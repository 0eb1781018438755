"""The GV and Markov bounds under rules on averages. Rates are in nats.

Both words of a pair obey the rules, so a weight ``exp(λ @ rows @ f)`` on each is at least 1, and
the pair graph with those weights counts every close pair. GV takes the λ that makes that count
least. The Markov bound lets each edge have any weight θ, and keeps the words that weigh most.
"""

import math
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from gvlib.base.errors import NotConverged
from gvlib.base.progress import stages
from gvlib.base.types import Floats
from gvlib.extras.averages.flows import Flows
from gvlib.extras.averages.multipliers import hessian_at, least
from gvlib.extras.upper.plotkin import Furthest, furthest_flow
from gvlib.solver.accuracy import LEAST_INTERPOLATED, Accuracy
from gvlib.solver.distance import Distance
from gvlib.solver.pair import PairGraph
from gvlib.solver.protocol import PairRequest, PairRoot
from gvlib.solver.rate import (
    GraphRate,
    Point,
    WordStatistics,
    from_logit,
    is_negative_type,
    logit,
    rate_at,
)
from gvlib.solver.search_x import Search
from gvlib.solver.starts import WarmStarts

# The promise is 1e-8 bits.
_ACCURACY = Accuracy(point=1e-12, node=7e-11, curve=5e-10)


class AverageRate(GraphRate):
    """The rate formula with no marks, and at each y the best multipliers."""

    # The slopes in y carry the error of the multipliers.
    is_exact = False

    def __init__(self, flows: Flows, cost: Floats) -> None:
        super().__init__(flows.graph, np.zeros(flows.graph.table.shape, bool), cost)
        self.flows, self._pair = flows, PairGraph(flows.graph, cost, flows.typical)
        self._prices = WarmStarts[Floats]()
        self.hessian = hessian_at(partial(flows.tilted, 0.0), flows.prices)

    def words(self, log_x: float) -> WordStatistics:
        flow = self.flows.typical.flow
        end = self._graph.mean_distance(flow, self._cost)
        return WordStatistics(0.0, self.flows.entropy, 0.0, end, 0.0, flow)

    def point(self, log_x: float, log_y: float, error: float) -> Point:
        return self.priced(log_y, error)[1]

    def priced(self, log_y: float, error: float) -> tuple[Floats, Point]:
        """The best multipliers at this y, and the point that they give."""
        flows, place = self.flows, (math.log1p(4 * math.exp(log_y)), 0.0)

        def count(prices: Floats) -> tuple[float, Floats, float]:
            root = self.pairs(prices @ flows.rows, log_y, max(error, 1e-13))
            return root.log_root, 2 * flows.rows @ root.flow, root.distance

        start = self._prices.predict(place)
        start = flows.prices * (1 + math.exp(log_y)) / 2 if start is None else np.maximum(start, 0)
        # A pair's curvature is four times a word's at y = 0, and twice at y = 1.
        hessian = 4 / (1 + math.exp(log_y)) * self.hessian
        prices, log_root, distance = least(count, start, max(error, 1e-12), hessian)
        self._prices.add(place, prices)
        return prices, Point(0.0, log_y, 2 * flows.entropy - log_root, distance, 0.0)

    def pairs(self, log_weight: Floats, log_y: float, error: float) -> PairRoot:
        """log Λ_D and its slopes, for these weights as they are and not rescaled."""
        log_root, _, chain = self.flows.tilted(log_weight, 0 * self.flows.prices)
        root = self._pair.solve(PairRequest(chain, log_y, error, 0.0))
        return root._replace(log_root=root.log_root + 2 * log_root)


def gv_search(flows: Flows, distance: Distance) -> Search:
    """The search for the best y of the GV bound."""
    function = AverageRate(flows, distance.cost)
    return Search(function, None, ((), ()), lambda _: _ACCURACY, distance.least_delta)


class Weights(NamedTuple):
    """The log weight of each edge and a log y, with the intercept that they give."""

    log_weight: Floats
    log_y: float
    intercept: float

    def rate(self, delta: float) -> float:
        """The rate that this gives at `delta`."""
        return rate_at(self.intercept, self.log_y, delta)


class Markov:
    """The Markov bound: a local maximum in the weights, by L-BFGS from those of GV."""

    def __init__(self, flows: Flows, distance: Distance) -> None:
        self._flows, self._distance, self._gv = flows, distance, gv_search(flows, distance)
        self._function: Any = self._gv.function

    @property
    def end(self) -> float:
        """The δ at which it reaches 0: the greatest mean distance of an allowed flow."""
        return self._furthest.distance if self._flows.graph.is_growing else 0.0

    def best(self, delta: float, near: Weights | None = None) -> Weights:
        """The best weights that are found for `delta`; from those of a δ nearby, if they gain."""
        point = self._gv.point(delta)
        gv = Weights(0 * self._flows.typical.flow, point.log_y, point.intercept)
        if not LEAST_INTERPOLATED <= delta < self.end - 1e-9:
            return gv
        if near is not None and -math.inf < near.log_y < 0:
            starts = [near]
        else:
            starts = [self._gv_start(point)] if point.log_y < 0 else []
            # Near GV's end, or under other costs, a valley may part its words from the best ones.
            if delta > 0.8 * self._gv.end or not is_negative_type(self._distance.cost):
                starts.append(self._far_start(delta))
        found = [gv, *(self._improved(start, delta) for start in starts)]
        return max(found, key=lambda weights: weights.rate(delta))

    def curve(self, deltas: Floats) -> Floats:
        """The rate at each δ. Weights that are found for one δ give a bound at every other."""
        rates, best, before = self._gv.curve(deltas), None, 0.0
        for delta in stages(np.unique(deltas).tolist()):
            near = best if delta - before < 0.04 * self.end else None
            best, before = self.best(delta, near), delta
            if best.log_y > -math.inf:
                rates = np.maximum(rates, best.intercept + deltas * best.log_y)
        return rates

    def _gv_start(self, gv: Point) -> Weights:
        """GV's weights, shaken a little, since a symmetric start may be a saddle."""
        log_weight = self._function.priced(gv.log_y, _ACCURACY.node)[0] @ self._flows.rows
        jitter = 0.02 * np.random.default_rng(0).standard_normal(len(log_weight))
        return Weights(log_weight + jitter, gv.log_y, gv.intercept)

    def _far_start(self, delta: float) -> Weights:
        """An allowed chain whose words lie far apart, at a y that gives it a positive rate."""
        graph, room = self._flows.graph, 1 - delta / self.end
        flow = self._furthest.flow + 0.3 * room * self._flows.typical.flow + 1e-300
        log_weight = np.log(flow / graph.leaving(flow)[graph.source])
        log_ys = -room / self._distance.greatest_cost / 3.0 ** np.arange(6)
        pairs = partial(self._function.pairs, log_weight, error=1e-13)
        tried = (Weights(log_weight, log_y, -pairs(log_y).log_root) for log_y in log_ys)
        return max(tried, key=lambda weights: weights.rate(delta))

    def _improved(self, start: Weights, delta: float) -> Weights:
        """A local maximum near `start`."""
        flows, hessian = self._flows, self._function.hessian
        prices, _, chain = flows.words(start.log_weight, 0 * flows.prices)
        # Scaled by the Fisher information, all directions curve about alike.
        size, origin = -math.expm1(start.log_y), np.append(start.log_weight, logit(start.log_y))
        scale = np.sqrt(np.append(chain.flow + 1e-4 * chain.flow.mean(), min(delta, 0.2) * size))
        best, least_loss = origin, math.inf

        def loss(scaled: Floats) -> tuple[float, Floats]:
            nonlocal best, least_loss, prices
            here = origin + scaled / scale
            prices, log_words, chain = flows.words(here[:-1], prices, hessian)
            root = self._function.pairs(here[:-1], log_y := from_logit(here[-1]), 1e-13)
            if (value := root.log_root - 2 * log_words - delta * log_y) < least_loss:
                best, least_loss = here, value
            slope_y = math.expm1(log_y) * (delta - root.distance)
            return value / size, np.append(2 * (root.flow - chain.flow), slope_y) / (scale * size)

        options: Any = {"maxfun": 600, "maxcor": 60, "ftol": 1e-13, "gtol": 1e-7}
        limits: Any = np.column_stack([-12 * scale, 12 * scale])
        with suppress(NotConverged):  # A trial may mix too slowly; the best before it still stands.
            minimize(loss, 0 * origin, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        # The words' weight is a minimum, which must have converged for the rate to be a bound.
        log_words, log_y = flows.words(best[:-1], prices)[1], from_logit(best[-1])
        log_pairs = self._function.pairs(best[:-1], log_y, 1e-16).log_root
        return Weights(best[:-1], log_y, 2 * log_words - log_pairs)

    @cached_property
    def _furthest(self) -> Furthest:
        flows = self._flows
        return furthest_flow(flows.graph, self._distance.cost, flows.typical.flow, flows.best_flow)
