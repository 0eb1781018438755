"""Constructions on graphs: subsets of states, Hopcroft's minimisation, products and tries."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise, product
from typing import NamedTuple, TypeVar

import numpy as np

from gvlib.base.errors import TooLarge
from gvlib.base.limits import StepLimit, max_edges, max_states, require_states
from gvlib.base.types import Bools, Ints
from gvlib.constraints.graph import Edge, Graph, breadth_first

_State = TypeVar("_State", bound=Hashable)


def explore(
    starts: Iterable[_State],
    step: Callable[[_State], Sequence[_State | None]],
    n_symbols: int,
    label_length: int,
    what: str,
) -> tuple[Graph, list[_State]]:
    """The graph reached from `starts`, which are at position 0, and its states in their order.

    ``step(state)`` gives the next state for each symbol, or `None`. The starts come first. `what`
    names the graph, here and elsewhere, in the message for one that is too large.
    """
    states = list(starts)
    number = {state: index for index, state in enumerate(states)}
    position = [0] * len(states)
    targets: list[int] = []
    most = min(max_states(), max_edges() // n_symbols)
    next_check = 0
    for source, state in enumerate(states):
        if len(states) > next_check:
            require_states(len(states), n_symbols, what, at_least=True)
            next_check = min(most, 2 * len(states) + 1000)
        for target in step(state):
            if target is None:
                targets.append(-1)
                continue
            index = number.setdefault(target, len(states))
            if index == len(states):
                states.append(target)
                position.append((position[source] + 1) % label_length)
            targets.append(index)
    table = np.array(targets, dtype=np.intp).reshape(-1, n_symbols)
    return Graph(table, np.array(position, dtype=np.intp), label_length), states


def subsets(graph: Graph, starts: Iterable[int], limit: StepLimit) -> Graph:
    """The subset construction: a graph that spells from state 0 what `graph` does from `starts`."""
    columns = graph.table.T.tolist()

    def step(states: frozenset[int]) -> list[frozenset[int] | None]:
        limit.spend(len(states) * len(columns))
        return [frozenset(map(column.__getitem__, states)) - {-1} or None for column in columns]

    return explore([frozenset(starts)], step, len(columns), graph.label_length, limit.what)[0]


def boundary_states(graph: Graph) -> Ints:
    """The states at which a label starts."""
    return np.flatnonzero(graph.position == 0)


def reached_from(graph: Graph, start: int) -> Graph:
    """The subgraph that `start` reaches, numbered by position and then breadth first."""
    order = list(breadth_first(graph.table.tolist(), start))
    if graph.label_length > 1:
        order.sort(key=graph.position.tolist().__getitem__)
    number = np.full(graph.n_states + 1, -1)  # The extra entry keeps -1 as -1.
    number[order] = np.arange(len(order))
    return Graph(number[graph.table[order]], graph.position[order], graph.label_length)


def side_by_side(graphs: Sequence[Graph], n_symbols: int, label_length: int) -> Graph:
    """The disjoint union of `graphs`, numbered in their order."""
    tables = [np.empty((0, n_symbols), dtype=np.intp)]
    positions = [np.empty(0, dtype=np.intp), *(graph.position for graph in graphs)]
    offset = 0
    for graph in graphs:
        tables.append(np.where(graph.table >= 0, graph.table + offset, -1))
        offset += len(graph.table)
    return Graph(np.concatenate(tables), np.concatenate(positions), label_length)


def minimise(graph: Graph, marks: Bools | None = None) -> tuple[Graph, Ints]:
    """The graph with states merged that allow the same words, and each old state's new number.

    States keep the order of their first members. Edges merge only if their `marks` agree.
    """
    return _merge(graph, _classes(graph, marks))


def canonical(graph: Graph) -> Graph:
    """The minimal form of an irreducible graph: one language always gives the same table."""
    classes = _classes(graph)
    if max(classes) + 1 < len(classes):
        # The numbers of the classes depend on their sizes, so take them anew once merged.
        graph, _ = _merge(graph, classes)
        classes = _classes(graph)
    return reached_from(graph, classes.index(0))


def _merge(graph: Graph, classes: list[int]) -> tuple[Graph, Ints]:
    """The graph with one state for each class, and each old state's number in it."""
    _, first = np.unique(classes, return_index=True)
    kept = np.sort(first)
    number = np.searchsorted(kept, first[classes])
    table = np.append(number, -1)[graph.table[kept]]
    return Graph(table, graph.position[kept], graph.label_length), number


def _classes(graph: Graph, marks: Bools | None = None) -> list[int]:
    """For each state, its class of equivalent states, by Hopcroft's algorithm.

    No choice depends on a state's number, so the classes are numbered alike for isomorphic graphs.
    Class 0 is at a label boundary.
    """
    signature = graph.table >= 0 if marks is None else np.hstack([graph.table >= 0, marks])
    signatures = map(bytes, np.packbits(signature, axis=1, bitorder="little").tolist())
    keys = list(zip(graph.position.tolist(), signatures, strict=True))
    rank = {key: index for index, key in enumerate(sorted(set(keys)))}
    class_of = [rank[key] for key in keys]
    members: list[set[int]] = [set() for _ in rank]
    for state, index in enumerate(class_of):
        members[index].add(state)
    sources = [_sources(column) for column in graph.table.T]
    waiting = list(range(len(members)))
    while waiting and len(members) < len(class_of):
        splitter = list(members[waiting.pop()])
        for sources_of in sources:
            entering: dict[int, list[int]] = defaultdict(list)
            for target in splitter:
                for source in sources_of[target]:
                    entering[class_of[source]].append(source)
            for index in sorted(entering):
                whole = members[index]
                if len(entering[index]) == len(whole):
                    continue
                # Only the smaller half moves and waits, which bounds the work by n log n.
                half = set(entering[index])
                if 2 * len(half) > len(whole):
                    half, members[index] = whole - half, half
                else:
                    whole -= half
                for state in half:
                    class_of[state] = len(members)
                waiting.append(len(members))
                members.append(half)
    return class_of


def _sources(targets: Ints) -> list[tuple[int, ...]]:
    """For each state, the states that lead to it; in tuples, which the garbage collector drops."""
    order = np.argsort(targets, kind="stable")
    ends = np.searchsorted(targets[order], np.arange(len(targets) + 1)).tolist()
    sources = tuple(order.tolist())
    return [sources[first:last] for first, last in pairwise(ends)]


class Automaton(NamedTuple):
    """A graph, and the boundary states from which its words are read."""

    graph: Graph
    starts: tuple[int, ...] = (0,)

    def minimised(self) -> "Automaton":
        """The same words, with equivalent states merged."""
        if not self.starts:
            return self
        graph, number = minimise(self.graph)
        return Automaton(graph, tuple(np.unique(number[list(self.starts)]).tolist()))

    def from_one_start(self) -> "Automaton":
        """The same words from a single start, unless that takes over four times the states."""
        with suppress(TooLarge):
            graph = subsets(self.graph, self.starts, StepLimit("finding one start"))
            single = Automaton(graph).minimised()
            if single.graph.n_states <= 4 * self.graph.n_states:
                return single
        return self

    def widened(self, own: tuple[str, ...], alphabet: tuple[str, ...]) -> "Automaton":
        """The same words, with a column for each symbol of a larger alphabet."""
        table = np.full((len(self.graph.table), len(alphabet)), -1, dtype=np.intp)
        column = {symbol: index for index, symbol in enumerate(alphabet)}
        table[:, [column[symbol] for symbol in own]] = self.graph.table
        return Automaton(Graph(table, self.graph.position, self.graph.label_length), self.starts)


def intersect(first: Automaton, second: Automaton, what: str) -> Automaton:
    """The product automaton, which reads the words of both, with labels aligned at the start."""
    first, second = first.minimised(), second.minimised()
    if len(first.starts) * len(second.starts) > max_states() // 4:
        # Most pairs of starts disagree about the past, and would lie on no cycle.
        first, second = first.from_one_start(), second.from_one_start()
    label_length = math.lcm(first.graph.label_length, second.graph.label_length)
    n_symbols = first.graph.n_symbols
    n_starts = len(first.starts) * len(second.starts)
    require_states(max(n_starts, label_length), n_symbols, what, at_least=True)
    rows, other_rows = first.graph.table.tolist(), second.graph.table.tolist()

    def step(state: tuple[int, int, int]) -> list[tuple[int, int, int] | None]:
        position = (state[2] + 1) % label_length
        return [
            (one, other, position) if one >= 0 and other >= 0 else None
            for one, other in zip(rows[state[0]], other_rows[state[1]], strict=True)
        ]

    starts = product(first.starts, second.starts, [0])
    graph, _ = explore(starts, step, n_symbols, label_length, what)
    whole_labels = Graph(without_broken_labels(graph), graph.position, label_length)
    return Automaton(whole_labels, tuple(range(n_starts)))


def without_broken_labels(graph: Graph) -> Ints:
    """The table without the edges after which the label cannot be finished."""
    finishes = np.append(graph.position == 0, False).tolist()
    if graph.label_length > 1:
        rows = graph.table.tolist()
        for state in np.argsort(-graph.position).tolist():
            finishes[state] = finishes[state] or any(finishes[target] for target in rows[state])
    return np.where(np.array(finishes)[graph.table], graph.table, -1)


class Trie:
    """A labelled graph, with a tree of the prefixes of its labels under each state (a root).

    A *node* is a root or such a prefix. The last symbol of a label leads to a root again.

    Attributes
    ----------
    children
        For each node, the node that a symbol leads to. The roots come first.
    ends
        For a node at which labels end, the roots that each last symbol leads to.
    """

    def __init__(self, edges: Iterable[Edge], n_roots: int, n_symbols: int, what: str) -> None:
        require_states(n_roots, n_symbols, what, at_least=True)
        self.children: list[dict[str, int]] = [{} for _ in range(n_roots)]
        self.ends: dict[int, dict[str, list[int]]] = {}
        children, most = self.children, min(max_states(), max_edges() // n_symbols)
        for node, target, label in edges:
            for symbol in label[:-1]:
                node = children[node].setdefault(symbol, len(children))
                if node == len(children):
                    children.append({})
                    if node >= most:
                        require_states(node + 1, n_symbols, what, at_least=True)
            self.ends.setdefault(node, {}).setdefault(label[-1], []).append(target)

    def determinised(
        self, roots: Iterable[int], alphabet: tuple[str, ...], label_length: int, limit: StepLimit
    ) -> Graph:
        """The graph whose paths from state 0 spell, once each, what is spelled from `roots`."""
        column = {symbol: index for index, symbol in enumerate(alphabet)}

        def step(nodes: tuple[int, ...]) -> list[tuple[int, ...] | None]:
            reached: dict[str, list[int]] = {}
            for node in nodes:
                if node in self.ends:
                    for symbol, targets in self.ends[node].items():
                        reached.setdefault(symbol, []).extend(targets)
                else:
                    for symbol, child in self.children[node].items():
                        reached.setdefault(symbol, []).append(child)
            limit.spend(len(nodes) + sum(map(len, reached.values())))
            row: list[tuple[int, ...] | None] = [None] * len(alphabet)
            for symbol, targets in reached.items():
                row[column[symbol]] = tuple(sorted(set(targets)))
            return row

        return explore([tuple(roots)], step, len(alphabet), label_length, limit.what)[0]
