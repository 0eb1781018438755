"""A sum of costs as the searches see it: its unit, its balls and its rate formula."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from gvlib.base.errors import InvalidInput
from gvlib.base.extensions import load
from gvlib.base.types import Bools, Floats
from gvlib.constraints.alphabet import Alphabet
from gvlib.constraints.graph import Graph
from gvlib.constraints.metrics import HAMMING, Metric
from gvlib.solver.accuracy import NEXT_TO_ZERO
from gvlib.solver.balls import Balls
from gvlib.solver.blocks import BlockRate, has_closed_form
from gvlib.solver.pair import PairGraph
from gvlib.solver.perron import Chain
from gvlib.solver.protocol import PairSolver
from gvlib.solver.rate import GraphRate
from gvlib.solver.search_x import Search

# Wider costs would leave the greatest no digits in a y that suits the least.
_WIDEST_RATIO = 1e6


class Distance:
    """A sum of costs on one alphabet, in units of its least positive cost.

    The searches are tuned to a y that weighs one error, so δ is divided by `unit` on its way in.

    Attributes
    ----------
    unit, greatest_cost
        The least positive cost; and the greatest, in that unit.
    is_hamming
        Whether the costs are Hamming's, but for the unit.
    least_delta
        The δ that stands for 0. It is positive if different words may be at distance 0, since a
        curve then starts below the capacity.
    search, solver
        What makes the search over x and y, and what makes the solver of a pair graph.
    """

    search: type[Search] = Search

    def __init__(self, metric: Metric, alphabet: Alphabet) -> None:
        self.metric, self.alphabet = metric, alphabet
        self.unit, self.greatest_cost, self.least_delta = 1.0, 1.0, 0.0
        self.is_hamming = metric == HAMMING
        self.solver: Callable[[Graph, Floats, Chain], PairSolver] = PairGraph
        if metric.is_additive and not self.is_hamming:
            costs = metric.costs(alphabet)
            self.find_unit(costs, lambda a, b: f"the pair {alphabet[a], alphabet[b]}")
            self.least_delta = NEXT_TO_ZERO if (costs == 0).sum() > len(costs) else 0.0
            self.is_hamming = not self.least_delta and costs.max() == self.unit

    @cached_property
    def cost(self) -> Floats:
        """The cost of changing each symbol into each other."""
        return self.metric.costs(self.alphabet) / self.unit

    @property
    def furthest(self) -> float:
        """A δ that no curve's end can pass but by rounding."""
        return float(self.cost.max()) * (1 - 1 / len(self.alphabet))

    def function(self, graph: Graph, marks: Bools) -> GraphRate:
        """The rate formula of one irreducible graph, in closed form where there is one."""
        kind = BlockRate if has_closed_form(graph, marks, self.cost) else GraphRate
        return kind(graph, marks, self.cost)

    def balls(self, is_used: Bools) -> Balls:
        """The largest balls among all words of the symbols that are used."""
        if self.is_hamming:  # All centres are alike, so a large alphabet needs no table.
            return Balls(np.sign(np.arange(is_used.sum(), dtype=float))[None])
        return Balls(self.cost[is_used][:, is_used])

    def y(self, log_y: float) -> float:
        """The weight of a unit of the metric's own distance, from the searches' log y."""
        return math.exp(log_y / self.unit)

    def scaled(self, delta: float) -> float:
        """δ in the searches' unit. Far past every curve's end, it is held back from overflow."""
        return min(delta / self.unit, 1e15)

    def find_unit(self, costs: Floats, owner: Callable[..., str]) -> None:
        """Set `unit` and `greatest_cost`. From an index of `costs`, `owner` names what it is."""
        self.unit = float(costs[costs > 0].min()) if costs.any() else 1.0
        self.greatest_cost = max(float(costs.max()) / self.unit, 1.0)
        if costs.max() > _WIDEST_RATIO * self.unit:
            least, most = (owner(*np.argwhere(costs == c)[0]) for c in (self.unit, costs.max()))
            raise InvalidInput(
                f"{most} costs {self.greatest_cost:.7g} times as much as {least}, and the fixed "
                f"limit is {_WIDEST_RATIO:,.0f}; lower the one, or make the other 0"
            )


def distance_of(metric: Metric, alphabet: Alphabet) -> Distance:
    """The `Distance` of a sum of costs; for any other metric, the subclass of its extension."""
    make = Distance if metric.is_additive else load("metric", "distance")
    return make(metric, alphabet)
