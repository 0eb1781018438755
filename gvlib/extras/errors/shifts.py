"""Bit shifts, whose error graph is infinite: its state is the lead, which can be any integer.

Leads are taken modulo twice a *cap*. That charges a pair too little if its lead passes the cap, so
the rate is a true bound at every cap. Each solve raises its cap until the share of the steps at the
cap shows that no digit is lost. docs/proofs/metrics.md proves both.
"""

import math
from functools import cache, cached_property

import numpy as np

from gvlib.base.errors import NotConverged, TooLarge
from gvlib.base.types import Floats
from gvlib.constraints.cycles import extremes, least_cycle
from gvlib.constraints.graph import Graph
from gvlib.constraints.metrics import GRAPH, Metric
from gvlib.extras.errors.ends import TrueEnds
from gvlib.extras.errors.graphs import shifts
from gvlib.extras.errors.pairs import AlignmentPairs
from gvlib.solver.perron import Chain
from gvlib.solver.protocol import PairRequest, PairRoot
from gvlib.solver.rate import GraphRate, Point, WordStatistics
from gvlib.solver.starts import WarmStarts

# From this δ on, every rate is below 1e-10 bits.
FAR = 1e12
# The cap is some 15 times δ, and a solve at this δ takes seconds on the smallest graphs.
_MOST_DELTA = 200
_LEAST_CAP, _MOST_CAP = 4, 2**14
# In nats. The bound on what a cap leaves out is far from tight, so it need be no finer than this.
_LEAST_LOSS = 1e-10


def capped(alphabet: tuple[str, ...], cap: int) -> Metric:
    """The shift distance with leads modulo twice the `cap`."""
    return Metric(GRAPH, moves=shifts(alphabet, cap), is_literal=True)


class ShiftPairs:
    """The pair solver under shifts, with the least cap that each solve needs.

    Attributes
    ----------
    cap
        That of the latest solve.
    """

    def __init__(self, alphabet: tuple[str, ...], graph: Graph, cost: Floats, typical: Chain):
        self._n_pairs, self._needed, self.cap = graph.n_pairs, WarmStarts[float](), _LEAST_CAP
        self._solver = cache(
            lambda cap: AlignmentPairs(capped(alphabet, cap), alphabet, 1.0, graph, cost, typical)
        )

    @property
    def is_exact(self) -> bool:
        return self._solver(2 * _LEAST_CAP).is_exact

    def solve(self, request: PairRequest) -> PairRoot:
        """The root of the infinite matrix, and its derivatives."""
        # Near y = 1 the cap grows as (-log y) ** (-1/3), and further off more slowly.
        scale = max(-request.log_y, 1e-12) ** -0.25 if request.log_y else 1.0
        place = request.place or 0.0, 4 * math.log(scale)
        known = self._needed.nearest(place) or 0.0
        self.cap = 2 ** math.ceil(math.log2(max(known * scale, _LEAST_CAP)))
        most = _MOST_CAP if request.persist or not known else 2 * self.cap
        while self.cap <= most:
            solver = self._solver(self.cap)
            root, shares = solver.solve(request), solver.cost_shares
            # Some node with a lead of 0 has at least `shares[0] / n_pairs` of the steps.
            is_felt = shares > max(request.accuracy, _LEAST_LOSS) * shares[0] / self._n_pairs
            if not is_felt[-1]:
                self._needed.add(place, (np.flatnonzero(is_felt)[-1] + 1) / scale)
                return root
            self.cap *= 2
        raise NotConverged(f"a cap of {most:,} on the lead still loses digits")

    def values(self) -> Floats:
        """The latest right Perron vector, as `AlignmentPairs` gives it."""
        return self._solver(self.cap).values()


class ShiftRate(GraphRate):
    """The rate formula under shifts."""

    ends_at_mean_cost = False

    def words(self, log_x: float) -> WordStatistics:
        words = super().words(log_x)
        if (surplus := self._surplus) is None:
            return words._replace(end=FAR)
        stationary, end = self._graph.leaving(words.shape), 0.0
        for states in self._graph.phase_members:
            leads = np.abs(surplus[states, None] - surplus[states])
            end += self._graph.period * float(stationary[states] @ leads @ stationary[states])
        return words._replace(end=end)

    def has_ended(self, left: WordStatistics, right: WordStatistics, delta: float) -> bool:
        return False

    @cached_property
    def _surplus(self) -> Floats | None:
        """If all cycles have one share of ones, the ones by which each state is ahead of it."""
        is_one = np.indices(self._graph.table.shape)[1] == 1
        fewest, most = extremes(self._graph, is_one)
        if fewest.mean < most.mean:
            return None
        return least_cycle(self._graph.table, 1.0 * is_one).potential


class ShiftSearch(TrueEnds):
    """The search under shifts. Unless the lead is bounded, a curve falls as 1/δ² and never ends."""

    @property
    def end(self) -> float:
        return math.inf if self.slice.last.distance == FAR else super().end

    def point(self, delta: float) -> Point:
        if _MOST_DELTA < delta < self.slice.last.distance == FAR:
            raise TooLarge(
                f"δ = {delta:g} is past the fixed limit of {_MOST_DELTA} for the shift distance"
            )
        return super().point(delta) if delta < FAR else self.last

    def curve(self, deltas: Floats) -> Floats:
        if self.end < math.inf:
            return super().curve(deltas)
        # The slice is fitted only as far as it is needed, since the cap grows with y.
        top = float(deltas[deltas < FAR].max(initial=0))
        last = self.point(top)._replace(distance=top)
        return self._fitted_up_to(last, deltas, np.where(deltas == top, last.rate(top), 0.0))
