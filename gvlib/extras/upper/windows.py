"""The window graph of a component: its paths, seen m edges at a time (a higher block graph)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gvlib.base.types import Floats, Ints
from gvlib.constraints.cycles import least_cycle
from gvlib.constraints.graph import Graph

_Word = tuple[int, ...]


class MarkedGraph(NamedTuple):
    """A graph, marks on its edges whose mean is the marked fraction, and the symbols' places."""

    graph: Graph
    marks: Floats
    places: Floats


class _Step(NamedTuple):
    """An edge of one symbol or one label, with its marks."""

    source: int
    target: int
    label: _Word
    marks: float


class _Phase(NamedTuple):
    """The windows that start in one phase, which are consecutive, and their prefixes."""

    members: slice
    prefix: Ints  # For each window, the number of its first m − 1 colours.
    first: Ints  # For each such prefix, a window that has it.


@dataclass(frozen=True, eq=False)
class Windows:
    """Nodes are (state, last m − 1 colours); each arc adds an edge, and carries m colours.

    Colours, windows and nodes are in sorted order, as a certificate lists them.

    Attributes
    ----------
    colouring
        ``"label"`` if a colour is (phase, label), ``"edge"`` if it is (phase, state, label).
    labels, places, colour_phase
        For each colour: its symbols; a point ψ, such that labels are |ψ − ψ′|² / 2 apart; and
        its phase.
    words
        The colours of each window.
    source, target, window, marks
        For each arc, in the order of the sources.
    """

    colouring: str
    labels: Ints
    places: Floats
    colour_phase: Ints
    words: Ints
    source: Ints
    target: Ints
    window: Ints
    marks: Floats

    @property
    def span(self) -> int:
        return int(self.words.shape[1])

    @property
    def unit(self) -> int:
        """Symbols to an edge."""
        return int(self.labels.shape[1])

    @property
    def centre(self) -> int:
        """The position of the guessed label: the middle, or one before if colours show states."""
        return max(0, (self.span - 1) // 2 - (self.colouring == "edge"))

    @cached_property
    def n_nodes(self) -> int:
        return int(self.source[-1]) + 1

    @cached_property
    def flows(self) -> tuple[Floats, Floats]:
        """A flow on the arcs with total 1, perhaps not positive, and a basis of its changes."""
        nodes = np.arange(self.n_nodes)
        balance = (self.source[:, None] == nodes) - 1.0 * (self.target[:, None] == nodes)
        balance[:, 0] = 1  # One node's balance follows from the others'.
        q, r = np.linalg.qr(balance, mode="complete")
        n = self.n_nodes
        return q[:, :n] @ np.linalg.solve(r[:n].T, 1.0 * (nodes == 0)), q[:, n:].copy()

    def law(self, flow: Floats) -> Floats:
        """The law on windows that a flow on the arcs gives."""
        return np.asarray(np.bincount(self.window, flow) / flow.sum())

    @cached_property
    def centres(self) -> Floats:
        """The place of each window's centre label."""
        return self.places[self.words[:, self.centre]]

    @cached_property
    def phases(self) -> list[_Phase]:
        """The windows, grouped by the phase in which they start."""
        sizes = np.bincount(self.colour_phase[self.words[:, 0]])
        phases = []
        for size, end in zip(sizes.tolist(), np.cumsum(sizes).tolist(), strict=True):
            members = slice(end - size, end)
            is_new = np.append(True, np.diff(self.words[members, :-1], axis=0).any(axis=1))
            phases.append(_Phase(members, np.cumsum(is_new) - 1, np.flatnonzero(is_new)))
        return phases


class BestCycle(NamedTuple):
    """A cycle of largest mean gain, as arcs, and a potential under which no arc gains more."""

    mean: float
    arcs: Ints
    potential: Floats


def best_cycle(source: Ints, target: Ints, gain: Floats) -> BestCycle:
    """The cycle of largest mean `gain` in an irreducible graph whose arcs are sorted by source.

    The mean is read off the potential, so it is never too small.
    """
    column = np.arange(len(source)) - np.searchsorted(source, source)
    table = np.full((source[-1] + 1, column.max() + 1), -1)
    cost = np.zeros(table.shape)
    table[source, column], cost[source, column] = target, -gain
    cycle = least_cycle(table, cost)
    mean = (gain + cycle.potential[source] - cycle.potential[target]).max()
    arcs = np.searchsorted(source, cycle.states) + cycle.symbols
    return BestCycle(float(mean), arcs, -cycle.potential)


def _steps(graph: Graph, marks: Floats, unit: int) -> list[_Step]:
    """The edges of `unit` symbols."""
    leaving: list[list[_Step]] = [[] for _ in range(graph.n_states)]
    columns = (graph.source, graph.target, graph.symbol, marks)
    for source, target, symbol, count in zip(*(column.tolist() for column in columns), strict=True):
        leaving[source].append(_Step(source, target, (symbol,), count))
    starts = np.flatnonzero(graph.position % unit == 0).tolist()
    steps = [step for state in starts for step in leaving[state]]
    for _ in range(unit - 1):
        steps = [
            _Step(step.source, more.target, step.label + more.label, step.marks + more.marks)
            for step in steps
            for more in leaving[step.target]
        ]
    return steps


def growing_windows(component: MarkedGraph, unit: int, colouring: str) -> Iterator[Windows]:
    """The window graphs for m = 1, 2, ... edges of `unit` symbols: 1 or the label length."""
    steps, phase = _steps(component.graph, component.marks, unit), component.graph.phase // unit
    keys = [
        (int(phase[step.source]), step.source if colouring == "edge" else 0, step.label)
        for step in steps
    ]
    colours = {key: number for number, key in enumerate(sorted(set(keys)))}
    labels = np.array([key[2] for key in colours])
    places = component.places[labels].reshape(len(labels), -1)
    leaving: dict[int, list[tuple[int, int, float]]] = {}
    for step, key in zip(steps, keys, strict=True):
        leaving.setdefault(step.source, []).append((step.target, colours[key], step.marks))
    nodes: list[tuple[int, _Word]] = [(state, ()) for state in sorted(leaving)]
    while True:
        number = {node: index for index, node in enumerate(nodes)}
        arcs = [
            (index, target, (*past, colour), marks)
            for index, (state, past) in enumerate(nodes)
            for target, colour, marks in leaving[state]
        ]
        words = {word: index for index, word in enumerate(sorted({arc[2] for arc in arcs}))}
        yield Windows(
            colouring,
            labels=labels,
            places=places[:, places.any(axis=0)],
            colour_phase=np.array([key[0] for key in colours]),
            words=np.array(list(words)),
            source=np.array([arc[0] for arc in arcs]),
            target=np.array([number[state, word[1:]] for _, state, word, _ in arcs]),
            window=np.array([words[arc[2]] for arc in arcs]),
            marks=np.array([arc[3] for arc in arcs]),
        )
        nodes = sorted({(state, word) for _, state, word, _ in arcs})
