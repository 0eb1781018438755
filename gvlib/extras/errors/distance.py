"""An error graph as the searches see it: the subclasses of `Distance` and of its rate formula."""

import math
from functools import cached_property, partial

import numpy as np

from gvlib.base.errors import InvalidInput
from gvlib.base.types import Bools, Floats
from gvlib.constraints.alphabet import Alphabet
from gvlib.constraints.graph import Graph
from gvlib.constraints.metrics import Metric, hamming_costs
from gvlib.extras.errors.ends import ErrorGraphRate, TrueEnds
from gvlib.extras.errors.graphs import count_states
from gvlib.extras.errors.metrics import moves_of
from gvlib.extras.errors.pairs import AlignmentPairs
from gvlib.extras.errors.shifts import ShiftPairs, ShiftRate, ShiftSearch
from gvlib.solver.accuracy import NEXT_TO_ZERO
from gvlib.solver.balls import Balls
from gvlib.solver.distance import Distance
from gvlib.solver.rate import GraphRate

# A pair of states takes at least this many times the work under an edit distance, and about as
# many for each state of another error graph.
_WORK_PER_PAIR = 8


def distance_for(metric: Metric, alphabet: Alphabet) -> Distance:
    """The `Distance` of a metric that is no sum of costs."""
    kind = _Edits if metric.is_edit else _Shifts if metric.name == "shift" else _Moves
    return kind(metric, alphabet)


class _Edits(Distance):
    """Edit and indel distance. They are at most the sum of the `cost` of the substitutions."""

    search = TrueEnds

    def __init__(self, metric: Metric, alphabet: Alphabet) -> None:
        super().__init__(metric, alphabet)
        self.greatest_cost = 2.0 if metric.name == "indel" else 1.0
        self.solver = partial(AlignmentPairs, metric, alphabet, 1.0)

    def function(self, graph: Graph, marks: Bools) -> GraphRate:
        n_states = count_states(moves_of(self.metric, self.alphabet)) if self.metric.depth else 1
        return GraphRate(graph, marks, self.cost, self.solver, _WORK_PER_PAIR * n_states)

    def balls(self, is_used: Bools) -> Balls:
        return EditBalls(self.cost[is_used][:, is_used], substitutes=self.metric.name == "edit")


class EditBalls(Balls):
    """The largest ball under edit distance or, without `substitutes`, under indel distance."""

    def __init__(self, cost: Floats, *, substitutes: bool) -> None:
        super().__init__(cost)
        self._substitutes = substitutes

    def log_weight(self, log_y: Floats) -> Floats:
        y, others = np.exp2(log_y), self.q - 1
        kept, gaps = 1 + others * y * self._substitutes, others * y**2
        return np.asarray(2 * np.log2(np.sqrt(kept + gaps) + np.sqrt(gaps)))


class _Moves(Distance):
    """An error graph that has no table of costs, so that nothing says where its curves end."""

    search, furthest = TrueEnds, math.inf

    def __init__(self, metric: Metric, alphabet: Alphabet) -> None:
        super().__init__(metric, alphabet)
        moves = moves_of(metric, alphabet)
        costs = np.array([float(move.cost) for move in moves])
        self.find_unit(costs, lambda k: f"a move that reads {moves[k][2:4]}")
        # Even a word and itself may have many alignments that cost nothing.
        self.least_delta = NEXT_TO_ZERO if metric.moves else 0.0
        self.solver = partial(AlignmentPairs, metric, alphabet, self.unit)
        self._work = _WORK_PER_PAIR * count_states(moves)

    @cached_property
    def cost(self) -> Floats:
        """Hamming's costs, which only fill the place."""
        return hamming_costs(len(self.alphabet))

    def function(self, graph: Graph, marks: Bools) -> GraphRate:
        return ErrorGraphRate(graph, marks, self, self._work)

    def balls(self, is_used: Bools) -> Balls:
        raise InvalidInput(
            "the simple bound needs the size of the largest ball, which gvlib does not know for "
            f"the {self.metric.label} distance; use the GV bound"
        )


class _Shifts(_Moves):
    """The shift distance. A typical graph of it has 25 states, with costs up to 12."""

    search = ShiftSearch

    def __init__(self, metric: Metric, alphabet: Alphabet) -> None:
        super().__init__(metric, alphabet)
        self.solver, self.greatest_cost = partial(ShiftPairs, alphabet), 12.0

    def function(self, graph: Graph, marks: Bools) -> GraphRate:
        return ShiftRate(graph, marks, self.cost, self.solver, _WORK_PER_PAIR * 25)
