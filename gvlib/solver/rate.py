"""The rate formula, which the GV and GV-MR bounds maximise.

Give each marked edge of an irreducible graph the weight x, and each unit of distance between two
walks the weight y. Let Λ_C(x) be the Perron root of the graph, and Λ_D(x, y) that of its pair
graph. Every x > 0 and 0 < y ≤ 1 then give an achievable rate, in nats per symbol:

    R = 2 log Λ_C(x) - log Λ_D(x, y) + δ log y.

In the equations of Goyal and Kiah:

| Here | There |
|---|---|
| The best y, at x = 1: the GV bound | (1) with (3) |
| The best x and y: the GV-MR bound | (9) with (10) and (12), which is (15) |
| `Point.distance`, the δ for which y is best | (5); so ``distance = δ`` is (4) and (14) |
| `WordStatistics.p` and `.entropy` | (11) and S(p) of (10) |
| ``Point.slope_x = 0`` | (11) with (13) |

For fixed x and y, R is a straight line in δ, with slope log y. The first two terms are its
*intercept*, and a curve is the upper envelope of these lines.

The intercept is not computed as a difference, which would lose digits. Let v be the graph's Perron
vector, and give an edge from i to j the weight ``x**mark * v[j] / (Λ_C v[i])``. These are the
probabilities of a Markov chain. Rescaling by v changes no root, so the chain's pair graph has the
root Λ_D / Λ_C², and the intercept is minus its logarithm.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gvlib.base.progress import tick
from gvlib.base.types import Bools, Floats
from gvlib.constraints.cycles import Extreme, extremes
from gvlib.constraints.graph import Graph
from gvlib.solver.pair import PairGraph
from gvlib.solver.perron import Chain, SingleGraph
from gvlib.solver.protocol import PairRequest, PairSolver
from gvlib.solver.starts import WarmStarts

# Past e^-40, the nearer end of a range cannot be told from the place itself.
_LARGEST_ODDS = 40.0
# Below this, the difference between two p is mostly rounding error.
_LEAST_WIDTH = 1e-9
# Weights further apart than e to this power bound a mean no better, and slow Newton's method.
_LARGEST_TILT = 100.0
# Past y = 1, no step weighs more than e to this power, which keeps the pair solvers in range.
_GREATEST_LOG_FACTOR = 0.05


def log_odds(above_least: float, below_greatest: float) -> float:
    """The log odds of a place in a range, finite even at its ends."""
    odds = math.log(max(above_least, 1e-300)) - math.log(max(below_greatest, 1e-300))
    return min(max(odds, -_LARGEST_ODDS), _LARGEST_ODDS)


def logit(log_y: float) -> float:
    """log(y / (1 - y)), for y below 1."""
    return log_y - math.log(-math.expm1(log_y))


def from_logit(logit_y: float) -> float:
    """log y, from log(y / (1 - y))."""
    return min(logit_y, 0.0) - math.log1p(math.exp(-abs(logit_y)))


class Point(NamedTuple):
    """The intercept at one x and y. `distance` and `slope_x` are its slopes in -log y and log x."""

    log_x: float
    log_y: float
    intercept: float
    distance: float
    slope_x: float

    def rate(self, delta: float) -> float:
        """The rate R that this x and y give at `delta`."""
        return rate_at(self.intercept, self.log_y, delta)


def rate_at(intercept: float, log_y: float, delta: float) -> float:
    """The rate R at `delta`; y = 0 stands for δ next to 0."""
    return intercept + (delta * log_y if log_y > -math.inf else 0.0)


class WordStatistics(NamedTuple):
    """The typical words at one x. They come from the graph alone, so they are cheap.

    Attributes
    ----------
    entropy, p
        Their growth rate, and their marks per symbol.
    end
        The mean distance between two of them, where this x's curve reaches 0.
    odds
        The log odds of p within its range.
    shape
        How often they take each edge; for blocks, how often they hold each number of marks.
    """

    log_x: float
    entropy: float
    p: float
    end: float
    odds: float
    shape: Floats


class GraphRate:
    """The formula for one irreducible graph, as a function of log x and log y.

    Parameters
    ----------
    marks, cost
        The marked edges, in the shape of the graph's table; the cost of each two symbols.
    solver
        From the graph, the costs and a typical chain, makes the solver of the pair graph.
    work_per_pair
        How many times as long as `PairGraph` that solver takes.

    Attributes
    ----------
    effort
        The work of one solve, as the number of pairs of states that take as long for Hamming.
    ends_at_mean_cost
        Whether `WordStatistics.end` is the mean of `cost` between two words. A subclass may give
        any δ by which the curve has ended.
    """

    ends_at_mean_cost = True

    def __init__(
        self,
        graph: Graph,
        marks: Bools,
        cost: Floats,
        solver: Callable[[Graph, Floats, Chain], PairSolver] = PairGraph,
        work_per_pair: int = 1,
    ) -> None:
        self._graph, self._marks, self._cost = graph, marks, cost
        self._single, self._greatest_cost = SingleGraph(graph), float(cost.max())
        self._chains = {0.0: self._single.chain(np.zeros(len(graph.source)))}
        self._pair = solver(graph, cost, self._chains[0.0])
        self._starts = WarmStarts[Floats](), WarmStarts[Floats]()
        self._words: dict[float, WordStatistics] = {}
        self.effort = work_per_pair * graph.n_pairs

    @property
    def is_exact(self) -> bool:
        """Whether points are right to rounding error, whatever accuracy is asked."""
        return self._pair.is_exact

    @property
    def p_range(self) -> tuple[float, float]:
        """The fewest and the most marks per symbol of a long word."""
        return self._extremes[0].mean, self._extremes[1].mean

    def point(self, log_x: float, log_y: float, error: float) -> Point:
        """The intercept at this x and y, to within `error`, and its slopes."""
        chain = self.chain(log_x)
        root = self._pair.solve(PairRequest(chain, log_y, error, self.words(log_x).odds))
        excess = 2 * float(((chain.flow - root.flow) * self._extremes[int(log_x > 0)].slack).sum())
        return Point(log_x, log_y, -root.log_root, root.distance, -excess if log_x > 0 else excess)

    def chain(self, log_x: float) -> Chain:
        """The Markov chain that weight x makes of the graph."""
        if log_x not in self._chains:
            tick()
            # The slack differs from the marks by a rescaling, and keeps every weight at most 1.
            log_weight = -abs(log_x) * self._extremes[int(log_x > 0)].slack
            starts, place = self._starts[int(log_x > 0)], (3 * math.asinh(log_x), 0.0)
            self._chains[log_x] = chain = self._single.chain(log_weight, starts.predict(place))
            starts.add(place, chain.potential)
        return self._chains[log_x]

    def words(self, log_x: float) -> WordStatistics:
        """The typical words at this x."""
        if log_x not in self._words:
            chain = self.chain(log_x)
            above, below = (float((chain.flow * end.slack).sum()) for end in self._extremes)
            self._words[log_x] = WordStatistics(
                log_x=log_x,
                entropy=chain.log_root + abs(log_x) * (below if log_x > 0 else above),
                p=self.p_range[1] - below if log_x > 0 else self.p_range[0] + above,
                end=self._graph.mean_distance(chain.flow, self._cost),
                odds=log_odds(above, below),
                shape=chain.flow,
            )
        return self._words[log_x]

    def has_ended(self, left: WordStatistics, right: WordStatistics, delta: float) -> bool:
        """Whether it is shown that no x from that of `left` to that of `right` has a rate at δ."""
        if max(left.end, right.end) >= delta:
            return False
        is_concave = self.ends_at_mean_cost and is_negative_type(self._cost)
        return (self._ended_by_tangent if is_concave else self._ended_by_chord)(left, right, delta)

    def _ended_by_chord(self, left: WordStatistics, right: WordStatistics, delta: float) -> bool:
        """Whether two solves at a y above 1 show a mean cost of at most δ at every x in between.

        log Λ_D is convex in log y, so its slope at y = 1 is at most that of the chord to such a y.
        """
        # The most by which 2 log Λ_C lies below its chord.
        sag = (right.p - left.p) * (right.log_x - left.log_x) / 2
        log_y = 2 * sag / (delta - max(left.end, right.end))
        if not 0 < log_y * self._greatest_cost <= _GREATEST_LOG_FACTOR:
            return False
        requests = (PairRequest(self.chain(end.log_x), log_y, sag / 100) for end in (left, right))
        roots = map(self._pair.solve, requests)
        return all(root.log_root + 1.01 * sag <= log_y * delta for root in roots)

    def _ended_by_tangent(self, left: WordStatistics, right: WordStatistics, delta: float) -> bool:
        """Whether one more Perron root shows a mean distance of at most δ at every x in between.

        For costs of negative type, the mean distance is concave in the edge flow, so a tangent
        lies above it. Weighing each edge by exp(t · tangent) bounds the mean of that tangent, as
        in Chernoff's bound; docs/proofs/search.md has the details.
        """
        graph, flows = self._graph, [self.chain(words.log_x).flow for words in (left, right)]
        middle = (flows[0] + flows[1]) / 2
        gradient = 2 * graph.period * (graph.frequencies(middle) @ self._cost).ravel()
        tangent = gradient[graph.phased_symbol] - graph.mean_distance(middle, self._cost)
        at_left, at_right = (float(tangent @ flow) for flow in flows)
        if (margin := delta - max(at_left, at_right)) <= 0:
            return False
        # Any t > 0 and any x give a bound. These suit an entropy that is quadratic in p.
        width = max(right.p - left.p, _LEAST_WIDTH)
        t = min(width * (right.log_x - left.log_x) / (2 * margin), _LARGEST_TILT)
        log_x = (left.log_x + right.log_x) / 2 - t * (at_right - at_left) / width
        marks = self._marks[graph.source, graph.symbol]
        log_root = self._single.chain(log_x * marks + t * tangent).log_root
        return all(log_root - log_x * end.p - end.entropy <= t * delta for end in (left, right))

    @cached_property
    def _extremes(self) -> tuple[Extreme, Extreme]:
        return extremes(self._graph, self._marks)


def is_negative_type(cost: Floats) -> bool:
    """Whether the costs are squared Euclidean distances, by Schoenberg's criterion."""
    centred = cost - cost.mean(axis=0)
    largest = np.linalg.eigvalsh(centred - centred.mean(axis=1)[:, None])[-1]
    return bool(largest <= 1e-12 * cost.max())
