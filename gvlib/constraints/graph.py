"""The graph that every bound works on. __init__.py defines *label*, *position* and *phase*."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from gvlib.base.types import Floats, Ints

# An edge with a whole label: (source, target, label).
Edge: TypeAlias = tuple[int, int, str]


def breadth_first(rows: Sequence[Sequence[int]], start: int) -> dict[int, int]:
    """Each state that `start` reaches, as it is met, with its depth. A target of -1 is none."""
    depth, queue = {start: 0}, [start]
    for state in queue:
        for target in rows[state]:
            if target >= 0 and target not in depth:
                depth[target] = depth[state] + 1
                queue.append(target)
    return depth


@dataclass(frozen=True, eq=False)
class Graph:
    """A deterministic graph that reads one symbol per edge.

    A label of several symbols is a path from one boundary state (position 0) to the next.
    Edges are numbered by source, then by symbol. Phases are defined for an irreducible graph.

    Attributes
    ----------
    table
        ``table[state, symbol]`` is the next state, or -1. Symbols index the system's alphabet.
    position
        For each state, how many symbols of the current label have been read.
    label_length
        Each edge leads from a position to the next, modulo this.
    """

    table: Ints
    position: Ints
    label_length: int

    @classmethod
    def of(cls, table: Ints) -> "Graph":
        """The graph of a table, with labels of one symbol."""
        return cls(table, np.zeros(len(table), np.intp), 1)

    @property
    def n_states(self) -> int:
        return len(self.table)

    @property
    def n_symbols(self) -> int:
        return int(self.table.shape[1])

    @cached_property
    def source(self) -> Ints:
        """The state that each edge leaves."""
        return np.nonzero(self.table >= 0)[0].copy()

    @cached_property
    def symbol(self) -> Ints:
        """The symbol that each edge reads."""
        return np.nonzero(self.table >= 0)[1].copy()

    @cached_property
    def target(self) -> Ints:
        """The state that each edge enters."""
        return self.table[self.table >= 0].astype(np.intp)

    @property
    def is_growing(self) -> bool:
        """Whether an irreducible graph has positive capacity: whether it is more than a cycle."""
        return len(self.source) > self.n_states

    @property
    def period(self) -> int:
        """The gcd of the lengths of the cycles, which is the number of phases."""
        return len(self.phase_sizes)

    @cached_property
    def phase(self) -> Ints:
        """The phase (cyclic class) of each state: every edge leads from a phase to the next."""
        depth = breadth_first(self.table.tolist(), 0)
        levels = np.array([depth.get(state, -1) for state in range(self.n_states)])
        phase: Ints = levels % np.gcd.reduce(levels[self.source] + 1 - levels[self.target])
        return phase

    @cached_property
    def phase_sizes(self) -> Ints:
        """The number of states in each phase."""
        return np.bincount(self.phase)

    @cached_property
    def phase_members(self) -> list[Ints]:
        """The states of each phase, in ascending order."""
        return np.split(np.argsort(self.phase, kind="stable"), np.cumsum(self.phase_sizes)[:-1])

    @cached_property
    def phased_symbol(self) -> Ints:
        """For each edge, ``phase * n_symbols + symbol``, with the phase of its source."""
        return self.phase[self.source] * self.n_symbols + self.symbol

    @property
    def n_pairs(self) -> int:
        """The number of ordered pairs of states in the same phase: those of the product graph."""
        return int((self.phase_sizes**2).sum())

    def ranks(self, key: Ints | None = None) -> Ints:
        """For each state, its place among those of its phase, sorted by `key` or else by number."""
        order = np.lexsort((self.phase,) if key is None else (key, self.phase))
        phase_start = np.cumsum(self.phase_sizes) - self.phase_sizes
        rank: Ints = np.argsort(order) - phase_start[self.phase]
        return rank

    def tabulate(self, values: Floats) -> Floats:
        """The `values` of the edges in the shape of `table`, with 0 where there is no edge."""
        table = np.zeros(self.table.shape)
        table[self.source, self.symbol] = values
        return table

    def leaving(self, values: Floats) -> Floats:
        """For each state, the sum of `values` over its edges."""
        return np.asarray(np.bincount(self.source, values), float)

    def frequencies(self, flow: Floats) -> Floats:
        """For each phase and symbol, the sum of `flow`, a probability for each edge."""
        sums = np.bincount(self.phased_symbol, flow, self.period * self.n_symbols)
        return np.asarray(sums, float).reshape(self.period, -1)

    def mean_distance(self, flow: Floats, cost: Floats) -> float:
        """The mean `cost` per symbol between two independent words that use edges as in `flow`."""
        frequency = self.frequencies(flow)
        return self.period * float((frequency @ cost * frequency).sum())


class SplitGraph(NamedTuple):
    """A graph in which each state is entered by one symbol alone. Its state 0 is a copy of state 0.

    Attributes
    ----------
    state, symbol
        For each copy, its original and the symbol that enters it.
    edge
        For each edge, its original.
    entered
        For each original edge, the copy that it enters.
    """

    graph: Graph
    state: Ints
    symbol: Ints
    edge: Ints
    entered: Ints


def split_states(graph: Graph) -> SplitGraph:
    """The graph with a copy of each state for each symbol that enters it; at least one must."""
    copies, entered = np.unique(graph.target * graph.n_symbols + graph.symbol, return_inverse=True)
    state, symbol = np.divmod(copies, graph.n_symbols)
    edges = np.full(graph.table.shape, -1)
    edges[graph.source, graph.symbol] = np.arange(len(graph.source))
    edges = edges[state]
    split = Graph.of(np.where(edges >= 0, entered[edges], -1))
    return SplitGraph(split, state, symbol, edges[edges >= 0], entered)
