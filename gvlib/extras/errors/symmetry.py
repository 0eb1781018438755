"""The ways to rename a graph's symbols that leave it as it is, such as A with T in DNA.

Nodes of M that such a renaming exchanges have one value, so one of them can stand for all.
"""

from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from gvlib.base.types import Ints
from gvlib.constraints.graph import Graph
from gvlib.solver.perron import Chain

# With fewer pairs of states the search costs more than it saves, and so it does with more symbols.
_LEAST_PAIRS, _MOST_SYMBOLS = 2500, 4


class Symmetry(NamedTuple):
    """The image of each symbol, of each state and of each edge."""

    symbol: Ints
    state: Ints
    edge: Ints

    def keeps(self, chain: Chain) -> bool:
        """Whether each edge has the probability of its image."""
        return bool(np.abs(chain.log_probability[self.edge] - chain.log_probability).max() < 1e-11)


def symmetries_of(graph: Graph, chain: Chain) -> list[Symmetry]:
    """The group of those that keep `chain`, with the identity first."""
    found = [Symmetry(*map(np.arange, (graph.n_symbols, graph.n_states, len(graph.source))))]
    if graph.n_pairs < _LEAST_PAIRS or graph.n_symbols > _MOST_SYMBOLS:
        return found
    visits, edges = graph.leaving(chain.flow), graph.tabulate(1.0 * found[0].edge)
    starts = np.flatnonzero(np.isclose(visits, visits[0], rtol=1e-6, atol=0)).tolist()
    rows = graph.table.tolist()
    for symbol in map(np.array, list(permutations(range(graph.n_symbols)))[1:]):
        matching = partial(_matching, rows, graph.table[:, symbol].tolist())
        if state := next(filter(None, map(matching, starts)), None):
            edge = edges[np.array(state)[graph.source], symbol[graph.symbol]].astype(np.intp)
            found.append(Symmetry(symbol, np.array(state), edge))
    return [symmetry for symmetry in found if symmetry.keeps(chain)]


def _matching(rows: list[list[int]], renamed: list[list[int]], start: int) -> list[int]:
    """For each state of one table, the same in the other, with `start` for 0; empty if none is."""
    image, queue = {-1: -1, 0: start}, [0]
    for state in queue:
        for target, other in zip(rows[state], renamed[image[state]], strict=True):
            if target not in image:
                queue.append(target)
            if image.setdefault(target, other) != other or (target < 0) != (other < 0):
                return []
    is_one_to_one = len(set(image.values())) > len(rows)
    return [image[state] for state in range(len(rows))] if is_one_to_one else []
