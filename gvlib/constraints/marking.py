"""The marked edges of a component: the set whose frequency the GV-MR bound fixes."""

import reprlib
from collections.abc import Collection, Sequence, Set
from dataclasses import dataclass
from itertools import islice

import numpy as np

from gvlib.base.errors import InvalidInput, shorten
from gvlib.base.types import Bools
from gvlib.constraints.arguments import check_items
from gvlib.constraints.automata import boundary_states, explore, minimise
from gvlib.constraints.graph import Graph
from gvlib.constraints.labels import LabelSet
from gvlib.constraints.system import System, union_of

# Listing so many labels takes milliseconds; a block rule may have 10^19.
_MOST_LISTED = 10_000


@dataclass(frozen=True, eq=False)
class Marking:
    """A component with its marked edges.

    Attributes
    ----------
    graph
        The component, with states split where a mark depends on the past.
        Its boundary states keep their numbers.
    marks
        Whether each entry of the table is a marked edge. A label is marked on its last edge.
    marked
        The marked symbols or labels.
    per_label
        Whether labels are counted, rather than symbols.
    """

    graph: Graph
    marks: Bools
    marked: Set[str]
    per_label: bool


def mark(system: System, component: Graph, marked: Collection[str] | None) -> Marking:
    """One of the system's components, with the edges of some symbols or labels marked.

    `None` marks the default: G and C for DNA and else the last symbol, or, where whole labels are
    the unit, the labels with the fewest of those.
    """
    alphabet, length = system.alphabet, system.label_length
    if marked is None:
        symbols = _gc_symbols(alphabet) or frozenset(alphabet[-1])
        if length == 1 or not system._listed:
            return _mark_symbols(component, alphabet, symbols)
        return _mark_labels(component, LabelSet.lightest(component, alphabet, symbols))
    if isinstance(marked, LabelSet):
        if (marked.alphabet, marked.graph.label_length) == (alphabet, length):
            _check_known(system, marked)
            return _mark_labels(component, marked)
        if marked.graph.label_length != length:
            raise _unknown(system, next(iter(marked)))
    chosen = _check_marked(system, marked)
    if all(len(item) == 1 for item in chosen):
        return _mark_symbols(component, alphabet, chosen)
    labels = LabelSet.of(sorted(chosen), length, alphabet)
    _check_known(system, labels)
    return _mark_labels(component, labels, chosen)


def require_marks_for_p(system: System, marked: Collection[str] | None) -> None:
    """Refuse a fraction of the default marks, where people seldom mean those.

    In `secc` they are the paper's: the blocks of least weight.
    """
    if marked is not None or (system._listed and system._rules[0].family == "secc"):
        return
    alphabet, text = system.alphabet, "".join(system.alphabet)
    symbols = sorted(_gc_symbols(alphabet)) or [alphabet.written[-1]]
    advice = f"p needs marked here, to say what it counts: for symbols, marked={symbols}"
    if system._listed and system.label_length > 1:
        label = min(islice(mark(system, system._components[0], None).marked, _MOST_LISTED))
        raise InvalidInput(
            f"{advice}; for whole labels, marked=[{reprlib.repr(label)}, ...]. The default marks "
            "would be certain labels. A command takes --marked"
        )
    if not (_gc_symbols(alphabet) or (text.isalnum() and alphabet.written[-1] == text[-1])):
        raise InvalidInput(f"{advice}, or whichever of {reprlib.repr(alphabet.written)} are meant")


def _gc_symbols(alphabet: tuple[str, ...]) -> frozenset[str]:
    """G and C as the alphabet writes them, if it is three or four bases and perhaps N."""
    bases = {symbol.upper() for symbol in alphabet} - {"N"}
    is_dna = len(bases) >= 3 and (bases <= set("ACGT") or bases <= set("ACGU"))
    return frozenset("GCgc").intersection(alphabet if is_dna else ())


def _mark_symbols(graph: Graph, alphabet: tuple[str, ...], symbols: Set[str]) -> Marking:
    """The component as it is, marked on the edges that read one of `symbols`."""
    marks = (graph.table >= 0) & np.array([symbol in symbols for symbol in alphabet])
    return Marking(graph, marks, symbols, per_label=False)


def _mark_labels(component: Graph, labels: LabelSet, listed: Set[str] | None = None) -> Marking:
    """The product of the component with the graph of `labels`, marked where one of them ends.

    A state holds that of the component, and that of the label so far in the set, or -1 if no label
    of the set starts so.
    """
    n_symbols, length = component.n_symbols, component.label_length
    rows, position = component.table.tolist(), component.position.tolist()
    in_set = np.vstack([labels.graph.table, np.full(n_symbols, -1)])
    set_rows = in_set.tolist()

    def step(state: tuple[int, int]) -> list[tuple[int, int] | None]:
        return [
            None if target < 0 else (target, node if position[target] else 0)
            for target, node in zip(rows[state[0]], set_rows[state[1]], strict=True)
        ]

    starts = [(state, 0) for state in boundary_states(component).tolist()]
    graph, states = explore(starts, step, n_symbols, length, "marking the labels")
    marks = (graph.table >= 0) & (in_set[[node for _, node in states]] == 0)
    graph, number = minimise(graph, marks)
    merged_marks = np.zeros(graph.table.shape, dtype=bool)
    merged_marks[number] = marks
    if listed is None:
        listed = frozenset(labels) if labels.size <= _MOST_LISTED else labels
    return Marking(graph, merged_marks, listed, per_label=True)


def _check_marked(system: System, marked: object) -> frozenset[str]:
    """Return `marked` as a set, if it is all symbols of the alphabet or all labels over it."""
    example = repr([system.alphabet[-1]])
    # An iterator would be empty by the second component.
    if not isinstance(marked, Collection):
        raise InvalidInput(f"marked must be a list such as {example}, not {reprlib.repr(marked)}")
    items = check_items(marked, "marked", example)
    symbols = set(system.alphabet)
    for item in items:
        if not isinstance(item, str):
            raise InvalidInput(
                f"marked must hold strings, as in {example}, not {reprlib.repr(item)}"
            )
        if len(item) not in (1, system.label_length) or not symbols.issuperset(item):
            raise _unknown(system, item)
        if len(item) != len(items[0]):
            raise InvalidInput(
                "marked must hold either single symbols or whole labels, not both "
                f"{reprlib.repr(items[0])} and {reprlib.repr(item)}"
            )
    return frozenset(map(str, items))


def _check_known(system: System, labels: LabelSet) -> None:
    """Raise unless the system has each of `labels`, on some edge."""
    union = union_of(system)
    is_outside = _first_missing(labels, union, boundary_states(union).tolist())
    # It may still lie outside every component; only then are the finite words needed.
    if is_outside and (label := _first_missing(labels, system._words, [0])):
        raise _unknown(system, label)


def _first_missing(labels: LabelSet, graph: Graph, starts: Sequence[int]) -> str | None:
    """A label of the set that `graph` reads from none of `starts`."""
    set_rows = labels.graph.table.tolist()
    rows = graph.table.tolist()
    prefixes = {(0, frozenset(starts)): ""}
    for _ in range(graph.label_length):
        longer: dict[tuple[int, frozenset[int]], str] = {}
        for (node, states), prefix in prefixes.items():
            for symbol, child in enumerate(set_rows[node]):
                if child >= 0:
                    targets = frozenset(rows[state][symbol] for state in states) - {-1}
                    longer.setdefault((child, targets), prefix + labels.alphabet[symbol])
        prefixes = longer
    return next((label for (_, states), label in prefixes.items() if not states), None)


def _unknown(system: System, item: str) -> InvalidInput:
    """The error for a marked symbol or label that the system lacks."""
    return InvalidInput(
        f"marked holds {reprlib.repr(item)}, which is neither a symbol nor a label of "
        f"{shorten(system._name)} (alphabet {reprlib.repr(''.join(system.alphabet))}, "
        f"label length {system.label_length})"
    )
