"""The rate formula in closed form, for independent blocks such as SECC's, and whole costs.

With one state between blocks, Λ_C and Λ_D are polynomials in x and y: equations (18) and (23) of
Goyal and Kiah. Their coefficients count blocks, and pairs of blocks, by their marks and distance.
They are counted symbol by symbol, with no block listed.
"""

import math

import numpy as np

from gvlib.base.types import Bools, Floats, Ints
from gvlib.constraints.graph import Graph
from gvlib.solver.rate import GraphRate, Point, WordStatistics, log_odds

# Additions that take about a second, past which iteration is quicker; and the bits of a block, so
# that the number of pairs of blocks fits in a float.
_MOST_WORK, _MOST_BITS = 4e7, 480


def has_closed_form(graph: Graph, marks: Bools, cost: Floats) -> bool:
    """Whether `BlockRate` applies, and is quick to set up."""
    length, is_whole = graph.period, (cost == cost.round()).all()
    if not is_whole or graph.phase_sizes[0] > 1 or length * math.log2(graph.n_symbols) > _MOST_BITS:
        return False
    most_marks = len(np.unique(graph.phase[marks.any(axis=1)]))
    terms = (2 * most_marks + 1) * length * cost.max()
    return bool(graph.n_pairs * graph.n_symbols * terms <= _MOST_WORK)


class BlockRate(GraphRate):
    """As `GraphRate`, with sums of terms in place of Perron roots."""

    is_exact = True

    def __init__(self, graph: Graph, marks: Bools, cost: Floats) -> None:
        super().__init__(graph, marks, cost)
        blocks, pairs = _count(graph, marks, cost.astype(np.intp))
        self._length, self.effort = graph.period, 1
        self._counts = np.flatnonzero(blocks)
        self._log_blocks = np.log(blocks[self._counts])
        self._pair_marks, self._distance = np.nonzero(pairs > 0)
        self._log_pairs = np.log(pairs[pairs > 0])

    def words(self, log_x: float) -> WordStatistics:
        if log_x in self._words:
            return self._words[log_x]
        log_root, shares, slack = self._blocks(log_x)
        above = float((shares * (self._counts - self._counts[0])).sum())
        below = float((shares * (self._counts[-1] - self._counts)).sum())
        self._words[log_x] = WordStatistics(
            log_x=log_x,
            entropy=(log_root - log_x * slack) / self._length,
            p=float((shares * self._counts).sum()) / self._length,
            end=self.point(log_x, 0.0, 0.0).distance,
            odds=log_odds(above, below),
            shape=shares,
        )
        return self._words[log_x]

    def point(self, log_x: float, log_y: float, error: float) -> Point:
        log_root, _, slack = self._blocks(log_x)
        pair_slack = self._pair_marks - 2 * self._counts[-1 if log_x > 0 else 0]
        log_pair_root, shares = _sum(self._log_pairs + log_x * pair_slack + log_y * self._distance)
        return Point(
            log_x=log_x,
            log_y=log_y,
            intercept=(2 * log_root - log_pair_root) / self._length,
            distance=float((shares * self._distance).sum()) / self._length,
            slope_x=(2 * slack - float((shares * pair_slack).sum())) / self._length,
        )

    def _blocks(self, log_x: float) -> tuple[float, Floats, float]:
        """log Λ_C, the share of each count of marks, and its mean from the end that x favours."""
        slack = self._counts - self._counts[-1 if log_x > 0 else 0]
        log_root, shares = _sum(self._log_blocks + log_x * slack)
        return log_root, shares, float((shares * slack).sum())


def _sum(log_terms: Floats) -> tuple[float, Floats]:
    """The logarithm of a sum, and each term's share of it.

    SciPy's `logsumexp` and `softmax` would take ten times as long on arrays this short.
    """
    terms = np.exp(log_terms - log_terms.max())
    return float(log_terms.max()) + math.log(terms.sum()), terms / terms.sum()


def _count(graph: Graph, marks: Bools, cost: Ints) -> tuple[Floats, Floats]:
    """Blocks by their marks, and ordered pairs of blocks by their marks and their distance."""
    rank = graph.ranks()
    # The ways to finish the block, by marks, from each state; and from each pair, by distance too.
    blocks, pairs = np.ones((1, 1)), np.ones((1, 1, 1, 1))
    for states in reversed(graph.phase_members):
        table = graph.table[states]
        used = np.flatnonzero(table.max(axis=0) >= 0)
        grow = bool(marks[states].any())
        steps = [
            (np.where(table[:, a] >= 0, rank[table[:, a]], -1), marks[states, a], grow)
            for a in used
        ]
        blocks = np.sum([_step_back(blocks, *step) for step in steps], axis=0)
        halves = np.array([_step_back(pairs, *step).swapaxes(0, 2) for step in steps])
        length = pairs.shape[3]
        pairs = np.zeros((len(states), halves.shape[2] + grow, len(states), length + cost.max()))
        for step, costs in zip(steps, cost[np.ix_(used, used)], strict=True):
            for value in np.unique(costs):
                others = np.tensordot(costs == value, halves, 1)
                pairs[..., value : value + length] += _step_back(others, *step)
    return blocks[0], pairs[0, :, 0]


def _step_back(counts: Floats, target: Ints, marked: Bools, grow: bool) -> Floats:
    """From `counts[state, marks, ...]`, the counts one edge earlier."""
    n_marks = counts.shape[1]
    earlier = np.zeros((len(target), n_marks + grow, *counts.shape[2:]))
    for shift in range(1 + grow):
        chosen = (target >= 0) & (marked == shift)
        earlier[chosen, shift : shift + n_marks] = counts[target[chosen]]
    return earlier
