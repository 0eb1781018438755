"""The Markov bound of Marcus and Roth (1992): a free weight on every path of memory + 1 edges.

It maximises the rate formula of solver/rate.py over those weights and y. The formula is not
concave in them, so the start matters: this file chooses it, and weights.py searches from it.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property, partial

import numpy as np

from gvlib.base.checks import check_whole
from gvlib.base.errors import NotConverged
from gvlib.base.progress import progress, stages
from gvlib.base.types import Floats, FrozenMapping
from gvlib.constraints.metrics import MetricLike
from gvlib.constraints.system import System, overridable
from gvlib.extras.errors.ends import LEAST_ENTROPY, NO_RATE, TrueEnds, line_zero
from gvlib.extras.errors.shifts import FAR
from gvlib.extras.markov.weights import (
    BestWeights,
    EdgePath,
    PathGraph,
    PathWeights,
    along,
    paths_by_memory,
    steps_of,
)
from gvlib.extras.upper.plotkin import Furthest, furthest_flow
from gvlib.solver.accuracy import NEGLIGIBLE_DELTA, SUBGRAPH_MARGIN
from gvlib.solver.bounds import mr_searches
from gvlib.solver.parts import Part, best_curve, bits, parts_of
from gvlib.solver.rate import Point, is_negative_type
from gvlib.solver.result import Bound, Curve, Options, check_question
from gvlib.solver.search_x import Search
from gvlib.solver.search_y import best_y

# Joins the cycles of a flow into one chain, and takes little of the room before the curve's end.
_TYPICAL_SHARE = 0.1
# In nats. A rate below this shows as 0 in a table, and is slow to improve.
_NEGLIGIBLE = 1e-8
# Along a curve, a δ this near the last, relative to the greatest, starts from its weights;
# but after so many in a row one starts afresh, in case a higher maximum has appeared.
_NEAR, _LONGEST_RUN = 0.04, 12
# Two ends of a curve that differ by less are the same, to the last digit that tables show.
_SAME_END = 1e-9
# Steps toward the end of a curve double their digits where it crosses 0, and else halve the gap.
_MOST_END_STEPS = 100
# Past this log y, the best y may be 1 itself.
_NEXT_TO_ONE = -0.01


@overridable
def markov_bound(
    system: System,
    delta: float,
    *,
    memory: int = 0,
    metric: MetricLike = "hamming",
    depth: int | None = None,
) -> Bound:
    """The lower bound on the asymptotic rate with a free weight on every path of some length.

    It maximises ``2 log Λ_C(w) - log Λ_D(w, y) + δ log y`` over y and the weights w, as Marcus and
    Roth (1992) propose. The search starts from the GV-MR optimum, and then from each memory's, so
    the rate is never below GV-MR and never falls as `memory` grows. It is a local maximum.

    Parameters
    ----------
    system
        The constraint.
    delta
        The minimum distance over the length.
    memory
        The paths have ``memory + 1`` edges.
    metric, depth
        As for `gv_bound`.

    Returns
    -------
    Bound
        Its `rate`, in bits per symbol, is the one that its `weights` and `y` give.

    Examples
    --------
    >>> from gvlib import swcc
    >>> round(markov_bound(swcc(3, 2), 0.2, memory=3).rate, 4)
    0.0861
    """
    system, delta, metric = check_question(system, delta, metric, depth)
    parts, memory = parts_of(system, Options(metric=metric)), check_whole(memory, "memory")
    with progress("Markov bound"):
        bounds = [each.bound(delta) for each in stages(_searches(system, parts, memory))]
    best, *limits = max(bounds[: len(parts)], key=lambda bound: bound.rate), *bounds[len(parts) :]
    for bound in limits:
        best = bound if bound.rate > best.rate + SUBGRAPH_MARGIN else best
    return best


@overridable
def markov_curve(system: System, options: Options) -> Curve:
    """The Markov bound at many δ."""
    parts = parts_of(system, Options(metric=options.metric))
    return best_curve(parts[0].distance, _searches(system, parts, options.memory))


def _searches(system: System, parts: list[Part], memory: int) -> list["_Markov"]:
    """The search for each component, and then for each subgraph that GV-MR compares with them."""
    search = _ForCosts if parts[0].distance.metric.is_additive else _ForErrorGraph
    return [search(part, mr, system, memory) for part, mr in mr_searches(parts)]


def _are_alike(first: PathWeights, second: PathWeights) -> bool:
    """Whether no path's probability differs by more than it does along one maximum."""
    return bool(np.abs(np.exp(first.log_probability) - np.exp(second.log_probability)).max() < 0.2)


class _Markov(ABC):
    """The Markov bound of one component. Rates are in nats, and δ in the units of `Distance`."""

    def __init__(self, part: Part, mr: Search, system: System, memory: int) -> None:
        self._part, self._mr, self._system, self._memory = part, mr, system, memory
        self._steps, self._distance = steps_of(part.graph, system.alphabet), part.distance

    @property
    @abstractmethod
    def end(self) -> float:
        """The δ at which the curve reaches 0, which may be infinite."""

    def bound(self, delta: float) -> Bound:
        """The bound at `delta`, which is in the metric's own units."""
        scaled = self._distance.scaled(delta)
        paths, best = self._by_memory[-1].paths.paths, self._best(max(scaled, self._mr.least_delta))
        return Bound(
            rate=bits(best.rate(scaled)),
            delta=delta,
            kind="markov",
            y=self._distance.y(best.log_y),
            memory=self._memory,
            weights=FrozenMapping(zip(paths, np.exp(best.log_probability).tolist(), strict=True)),
            metric=self._distance.metric.public,
            _evidence=(best.log_y, self._part.limit is not None),
        )

    def curve(self, deltas: Floats) -> Floats:
        """The rate in nats at each δ. Most start from the weights of the δ before."""
        deltas = np.maximum(deltas, self._mr.least_delta)
        search, (distinct, which) = self._by_memory[-1], np.unique(deltas, return_inverse=True)
        rates = mr_rates = self._mr.curve(distinct)
        # The weights of the δ before, since the last change of maximum.
        run: list[PathWeights] = []
        for k, delta in stages(list(enumerate(distinct.tolist()))):
            # Our own end takes a search, so it is asked for only where GV-MR gives nothing.
            if (rates[k] <= 0 and delta >= self.end) or not self._can_improve(delta, rates[k]):
                continue
            run = run if delta - distinct[k - 1] < _NEAR * distinct[-1] else []
            found = [self._at_best_y(search, search.follow(run[-2:], delta), delta)] if run else []
            is_due = len(run) % _LONGEST_RUN == 0
            if not found or is_due or found[0].rate(delta) < rates[k] - _NEGLIGIBLE:
                found.append(self._best(delta, mr_rates[k]))
            best = found[-1]
            is_unbeaten = found[0].rate(delta) > best.rate(delta) - _NEGLIGIBLE
            has_leapt = bool(run) and not (is_unbeaten and _are_alike(run[-1], found[0]))
            run = [*run, found[0]] if is_unbeaten else [best]
            run = run if -math.inf < best.log_y < 0 else []
            # The higher maximum may have been there for some time: follow it back.
            for j in range(k - 1, max(k - _LONGEST_RUN, 0), -1) if run and has_leapt else ():
                found.append(search.follow(found[-1:], distinct[j]))
                if found[-1].rate(distinct[j]) < rates[j] + _NEGLIGIBLE:
                    break
            for weights in found:  # Weights found for one δ give a bound at every other.
                if weights.log_y > -math.inf:
                    rates = np.maximum(rates, weights.intercept + distinct * weights.log_y)
            if best.log_y == 0 and best.intercept > _NEGLIGIBLE:  # The curve has levelled off.
                break
        return rates[which]

    @abstractmethod
    def _best(self, delta: float, mr_rate: float = 0.0) -> PathWeights:
        """The best weights found for `delta`, on the longest paths. GV-MR's rate may be known."""

    @abstractmethod
    def _can_improve(self, delta: float, rate: float) -> bool:
        """Whether a search at `delta` could add anything to GV-MR's `rate`."""

    def _improve(self, search: BestWeights, start: PathWeights, delta: float) -> PathWeights:
        """The best weights that are found from `start`, at one memory."""
        return search.improve(start, delta)

    def _at_best_y(self, search: BestWeights, found: PathWeights, delta: float) -> PathWeights:
        """`found`, unless y = 1 does better, as it can where a curve never ends."""
        return found

    def _through_memories(
        self, best: PathWeights, delta: float, *, can_improve: bool
    ) -> PathWeights:
        """From weights on the graph's edges to the best on its paths, one memory after another."""
        graph = self._part.graph
        by_edge = graph.tabulate(best.log_probability)
        weight_of = partial(along, graph, alphabet=self._system.alphabet, values=by_edge)
        known: dict[EdgePath, float] = {(step,): weight_of(step) for step in self._steps}
        for memory, search in stages(list(enumerate(self._by_memory))):
            paths = search.paths.paths
            lifted = [known[path[1:] if memory else path] for path in paths]
            best = best._replace(log_probability=np.array(lifted))
            if can_improve:
                best = self._improve(search, best, delta)
            known = dict(zip(paths, best.log_probability.tolist(), strict=True))
        return best

    def _start_at(self, point: Point) -> PathWeights:
        """The weights on the graph's edges that a point of GV-MR stands for."""
        chain = self._mr.function.chain(point.log_x)
        return PathWeights(chain.log_probability, point.log_y, point.intercept)

    @cached_property
    def _by_memory(self) -> list[BestWeights]:
        """A search for each memory up to ours."""
        levels = paths_by_memory(self._steps, self._memory, self._part.graph.period)
        return [BestWeights(PathGraph(paths, self._system), self._distance) for paths in levels]


class _ForCosts(_Markov):
    """Under a sum of costs, a chain's curve ends at y = 1, at the mean distance of two walks."""

    @cached_property
    def end(self) -> float:
        """The largest mean distance of two walks of one chain, which no memory extends."""
        return max(self._mr.end, self._furthest.distance) if self._part.graph.is_growing else 0.0

    def _best(self, delta: float, mr_rate: float = 0.0) -> PathWeights:
        # If the maximum that a curve follows has GV-MR's rate, no other x need be searched.
        point = best_y(self._mr.slice, delta, _NEGLIGIBLE / 10) if mr_rate > _NEGLIGIBLE else None
        if point is None or abs(point.rate(delta) - mr_rate) > _NEGLIGIBLE:
            point = self._mr.point(delta)
        start = self._start_at(point)
        start = start if start.rate(delta) >= 0 else PathWeights(start.log_probability, 0.0, 0.0)
        can_improve = self._can_improve(delta, start.rate(delta))
        best = self._through_memories(start, delta, can_improve=can_improve)
        # Other costs may favour a few symbols, with a valley between them and GV-MR's words.
        if not can_improve or (best.rate(delta) > 0 and is_negative_type(self._distance.cost)):
            return best
        other = self._through_memories(self._far_start(delta), delta, can_improve=True)
        return max(best, other, key=lambda weights: weights.rate(delta))

    def _can_improve(self, delta: float, rate: float) -> bool:
        # Where both curves end together, the last stretch is slow to search and holds no digit.
        is_spent = rate < _NEGLIGIBLE and self.end < self._mr.end + 10 * _SAME_END
        return NEGLIGIBLE_DELTA <= delta < self.end - _SAME_END and not is_spent

    def _far_start(self, delta: float) -> PathWeights:
        """The chain whose walks lie furthest apart, at a y near 1 that gives it a positive rate."""
        graph, room = self._part.graph, 1 - delta / self.end
        typical = _TYPICAL_SHARE * room * self._mr.function.chain(0.0).flow
        flow = self._furthest.flow + typical + np.finfo(float).tiny
        log_probability = np.log(flow / graph.leaving(flow)[graph.source])
        return PathWeights(log_probability, -room / self._distance.greatest_cost)

    @cached_property
    def _furthest(self) -> Furthest:
        typical = self._mr.function.chain(0.0).flow
        return furthest_flow(self._part.graph, self._distance.cost, typical)


class _ForErrorGraph(_Markov):
    """Under an error graph, a chain's curve crosses 0, touches it at y = 1, or never ends."""

    _mr: TrueEnds

    @cached_property
    def end(self) -> float:
        """The furthest end of any chain that is found. Memory can extend it."""
        if not self._part.graph.is_growing or self._mr.end == math.inf:
            return self._mr.end
        return max(self._mr.end, self._end_of(self._by_memory[-1], self._best(math.inf))[0])

    def _best(self, delta: float, mr_rate: float = 0.0) -> PathWeights:
        point = self._mr.point(delta) if delta < math.inf else None
        start = self._start_at(point if point and point.rate(delta) > 0 else self._mr.last)
        return self._through_memories(start, delta, can_improve=self._can_improve(delta, 0.0))

    def _can_improve(self, delta: float, rate: float) -> bool:
        is_spent = self._distance.metric.name == "shift" and delta >= FAR
        return delta >= NEGLIGIBLE_DELTA and self._part.graph.is_growing and not is_spent

    def _improve(self, search: BestWeights, start: PathWeights, delta: float) -> PathWeights:
        """A negative rate would be raised by making the words few, so never search past the end.

        Searching at the end of the latest chain's curve, again and again, is Dinkelbach's method
        for the greatest ``intercept / -log y``.
        """
        end, best = (delta, start) if start.rate(delta) > 0 else self._end_of(search, start)
        end = end if end >= delta else max(end, self._mr.end)
        for _ in range(_MOST_END_STEPS):
            if (here := min(delta, end)) in (0, math.inf):
                return best
            found = self._at_best_y(search, search.improve(best, here), here)
            if delta <= end:
                return found
            further, found = self._end_of(search, found)
            if further < end + _SAME_END:
                return found if further > end else best
            end, best = further, found
        raise NotConverged(f"the end of the curve still moves after {_MOST_END_STEPS} steps")

    def _at_best_y(self, search: BestWeights, found: PathWeights, delta: float) -> PathWeights:
        may_level = found.log_y > _NEXT_TO_ONE and self._distance.metric.name != "shift"
        if may_level and self._end_of(search, found)[0] == math.inf:
            return search.improve_at_one(found, delta)
        return found

    def _end_of(self, search: BestWeights, weights: PathWeights) -> tuple[float, PathWeights]:
        """A δ up to which this chain has a positive rate, and its weights at that δ."""
        end = line_zero(weights.intercept, weights.log_y)
        if weights.log_y > _NEXT_TO_ONE or self._mr.last.log_y == 0:
            root = search.root(weights.log_probability, 0.0)
            if -root.log_root > _NEGLIGIBLE:
                return math.inf, PathWeights(weights.log_probability, 0.0, -root.log_root)
            chain = search.paths.chain(weights.log_probability)
            has_words = -chain.flow @ chain.log_probability > LEAST_ENTROPY
            if has_words and root.log_root < NO_RATE and root.distance > end:
                return root.distance, PathWeights(weights.log_probability, 0.0, 0.0)
        return end, weights
