"""Whole labels: the paths from one boundary state to the next."""

import sys
from collections.abc import Iterable, Iterator, Set
from typing import Any

import numpy as np

from gvlib.base.limits import StepLimit, require_edges, require_memory
from gvlib.constraints.automata import Trie, boundary_states, explore, minimise, reached_from
from gvlib.constraints.graph import Edge, Graph


def count_label_edges(graph: Graph, *, prefixes: bool = False) -> int:
    """The number of `label_edges`, or else that of each state's proper prefixes of them."""
    rows, position = graph.table.tolist(), graph.position.tolist()
    ways = [int(prefixes)] * len(rows)
    for state in np.argsort(-graph.position).tolist():
        ways[state] += sum(ways[t] if position[t] else not prefixes for t in rows[state] if t >= 0)
    return sum(ways[state] for state in boundary_states(graph).tolist())


def label_edges(graph: Graph, alphabet: tuple[str, ...]) -> list[Edge]:
    """Every ``(source, target, label)``, by source and then by label."""
    n_edges, what = count_label_edges(graph), "listing the labels"
    require_edges(n_edges, what)
    require_memory(n_edges * (150 + graph.label_length), what)  # A tuple and a string each.
    rows = graph.table.tolist()
    return [
        (source, target, label)
        for source in boundary_states(graph).tolist()
        for label, target in _labels_from(rows, source, graph.label_length, alphabet)
    ]


def numbered_edges(graph: Graph, alphabet: tuple[str, ...]) -> list[Edge]:
    """`label_edges`, with the boundary states numbered 0, 1, 2, ..."""
    number = {state: index for index, state in enumerate(boundary_states(graph).tolist())}
    return [(number[s], number[t], label) for s, t, label in label_edges(graph, alphabet)]


def _labels_from(
    rows: list[list[int]], source: int, length: int, alphabet: tuple[str, ...]
) -> Iterator[tuple[str, int]]:
    """Each word of `length` that is read from `source`, in order, with the state at its end."""
    backwards = alphabet[::-1]
    stack = [("", source)]
    while stack:
        prefix, state = stack.pop()
        if len(prefix) == length:
            yield prefix, state
            continue
        for symbol, target in zip(backwards, reversed(rows[state]), strict=True):
            if target >= 0:
                stack.append((prefix + symbol, target))


class LabelSet(Set[str]):
    """A set too large to list: the labels of a graph whose only boundary state is 0."""

    def __init__(self, graph: Graph, alphabet: tuple[str, ...]) -> None:
        self.graph = reached_from(minimise(graph)[0], 0)
        self.alphabet = alphabet
        self.size = count_label_edges(self.graph)
        self._rows: list[list[int]] = self.graph.table.tolist()
        self._column = {symbol: index for index, symbol in enumerate(alphabet)}

    @classmethod
    def of(cls, labels: Iterable[str], length: int, alphabet: tuple[str, ...]) -> "LabelSet":
        """The set of some `labels`, which have this length and alphabet."""
        what = "spelling the marked labels"
        trie = Trie(((0, 0, label) for label in labels), 1, len(alphabet), what)
        return cls(trie.determinised([0], alphabet, length, StepLimit(what)), alphabet)

    @classmethod
    def lightest(cls, graph: Graph, alphabet: tuple[str, ...], counted: Set[str]) -> "LabelSet":
        """The labels of an irreducible graph that hold the fewest `counted` symbols."""
        rows, position = graph.table.tolist(), graph.position.tolist()
        weights = [int(symbol in counted) for symbol in alphabet]
        # Keep only the edges that finish a label as lightly as can be.
        fewest = [0] * len(rows)
        for state in np.argsort(-graph.position).tolist():
            totals = {
                symbol: weights[symbol] + (fewest[target] if position[target] else 0)
                for symbol, target in enumerate(rows[state])
                if target >= 0
            }
            fewest[state] = min(totals.values())
            for symbol, total in totals.items():
                if total > fewest[state]:
                    rows[state][symbol] = -1
        boundary = boundary_states(graph).tolist()
        least = min(fewest[state] for state in boundary)
        start = frozenset(state for state in boundary if fewest[state] == least)

        def step(states: frozenset[int]) -> list[frozenset[int] | None]:
            columns = zip(*(rows[state] for state in states), strict=True)
            reached = (frozenset(column) - {-1} for column in columns)
            return [None if not to else to if position[min(to)] else start for to in reached]

        what = "finding the labels to mark"
        return cls(explore([start], step, len(alphabet), graph.label_length, what)[0], alphabet)

    def __contains__(self, label: object) -> bool:
        if not isinstance(label, str) or len(label) != self.graph.label_length:
            return False
        state = 0
        for symbol in label:
            if symbol not in self._column or (state := self._rows[state][self._column[symbol]]) < 0:
                return False
        return True

    def __iter__(self) -> Iterator[str]:
        paths = _labels_from(self._rows, 0, self.graph.label_length, self.alphabet)
        return (label for label, _ in paths)

    def __len__(self) -> int:
        if self.size > sys.maxsize:
            raise OverflowError(f"{self!r} is too large for len(); its size is in .size")
        return self.size

    def __bool__(self) -> bool:
        return self.size > 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Set):
            return NotImplemented
        if isinstance(other, LabelSet) and self.alphabet == other.alphabet:
            return self._rows == other._rows
        size = other.size if isinstance(other, LabelSet) else len(other)
        return self.size == size and all(label in self for label in other)

    def __hash__(self) -> int:
        # Unlike that of an equal frozenset, which would need every label.
        return hash((self.size, next(iter(self), None)))

    def __repr__(self) -> str:
        return f"<set of {self.size:,} labels of {self.graph.label_length} symbols>"

    @classmethod
    def _from_iterable(cls, items: Iterable[Any]) -> frozenset[Any]:
        return frozenset(items)
