"""Sections II to IV: a graph, its product graph, and their matrices A, B, C, D and T.

With labels of several symbols, y counts symbols, as in Section V.
"""

import reprlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import Any

from gvlib.base.errors import InvalidInput
from gvlib.base.limits import require_memory
from gvlib.constraints.graph import breadth_first
from gvlib.constraints.system import System, check_system, components_of, edges_of
from gvlib.paper._polynomials import PolynomialMatrix


@dataclass(frozen=True)
class LabelledGraph:
    """A graph as plain lists.

    Attributes
    ----------
    states
        In the order of the matrices' rows.
    edges
        ``(source, target, label)``.
    """

    states: tuple[Any, ...]
    edges: tuple[tuple[Any, Any, Any], ...]


def presentation(system: System) -> LabelledGraph:
    """The minimal deterministic graph of a system, with its states in the paper's order.

    The order is breadth first, from the state that a long run of ones leads to.

    Parameters
    ----------
    system
        A constraint with one irreducible component.

    Returns
    -------
    LabelledGraph
        Its states are whole numbers, and its labels are strings.

    Examples
    --------
    >>> from gvlib import swcc
    >>> graph = presentation(swcc(3, 2))
    >>> len(graph.states), len(graph.edges)
    (3, 4)
    """
    if (count := len(components_of(check_system(system)))) > 1:
        raise InvalidInput(
            f"the paper's method needs an irreducible graph, and {system!r} has {count} "
            "components; gv_bound and mr_bound take any graph"
        )
    edges = sorted(edges_of(system), key=lambda edge: edge[2], reverse=True)
    targets: list[list[int]] = [[] for _ in edges]
    for source, target, _ in edges:
        targets[source].append(target)
    first, passed = 0, set()
    while first not in passed:
        passed.add(first)
        first = targets[first][0]
    rank = {state: row for row, state in enumerate(breadth_first(targets, first))}
    return LabelledGraph(tuple(rank), tuple(sorted(edges, key=lambda e: (rank[e[0]], e[2]))))


def product_graph(system: System) -> LabelledGraph:
    """The graph G × G, which spells two words at once: its states and labels are pairs.

    Parameters
    ----------
    system
        A constraint with one irreducible component.

    Returns
    -------
    LabelledGraph
        It has an edge for every ordered pair of edges of `presentation`.

    Examples
    --------
    >>> from gvlib import swcc
    >>> pairs = product_graph(swcc(3, 2))
    >>> len(pairs.states), len(pairs.edges)
    (9, 16)
    """
    graph = presentation(system)
    pairs = edge_pairs(system, graph)
    edges = (((vi, vj), (vk, vl), (a, b)) for (vi, vk, a), (vj, vl, b) in pairs)
    return LabelledGraph(tuple(product(graph.states, repeat=2)), tuple(edges))


def edge_pairs(system: System, graph: LabelledGraph) -> Iterator[tuple[Any, ...]]:
    """Each two edges of the system's `graph`, one pair at a time; `TooLarge` for too many."""
    # In a list, each pair takes some 600 bytes.
    require_memory(600 * len(graph.edges) ** 2, f"the product graph of {system!r}")
    return product(graph.edges, repeat=2)


def distance(first: str, second: str) -> int:
    """The Hamming distance between two labels."""
    return sum(a != b for a, b in zip(first, second, strict=True))


def marked_labels(system: System, marked: Collection[str] | None) -> frozenset[str]:
    """The set P. The paper takes the label 1, or of longer labels those with the fewest ones."""
    labels = {label for _, _, label in presentation(system).edges}
    if marked is not None:
        if isinstance(marked, str) or not isinstance(marked, Collection):
            raise InvalidInput(f"marked must be a set of labels, not {reprlib.repr(marked)}")
        if unknown := [label for label in marked if label not in labels]:
            raise InvalidInput(f"marked holds {unknown[0]!r}, which labels no edge of {system!r}")
        return frozenset(marked)
    if not set(system.alphabet) <= {"0", "1"}:
        raise InvalidInput(f"the paper's marks are for bits; for {system!r}, give marked=")
    if system.label_length == 1:
        return frozenset("1")
    fewest = min(label.count("1") for label in labels)
    return frozenset(label for label in labels if label.count("1") == fewest)


def matrix_a(system: System) -> PolynomialMatrix:
    """The adjacency matrix A: each entry counts the edges from one state to another.

    Parameters
    ----------
    system
        A constraint with one irreducible component.

    Returns
    -------
    PolynomialMatrix
        Of constants, with a row for each state.

    Examples
    --------
    >>> from gvlib import swcc
    >>> matrix_a(swcc(3, 2))
    1  1  0
    0  0  1
    1  0  0
    """
    terms = ((i, j, ()) for i, j, _ in _by_rows(presentation(system)))
    return PolynomialMatrix("A", "", _names(system), terms)


def matrix_c(system: System, marked: Collection[str] | None = None) -> PolynomialMatrix:
    """The matrix C(z) of (10): like A, but a marked edge counts z.

    Parameters
    ----------
    system
        A constraint with one irreducible component.
    marked
        The marked labels. By default the paper's: 1, or of longer labels those with the fewest
        ones.

    Returns
    -------
    PolynomialMatrix
        In z, with a row for each state.

    Examples
    --------
    >>> from gvlib import swcc
    >>> matrix_c(swcc(3, 2))
    z  1  0
    0  0  z
    z  0  0
    """
    P = marked_labels(system, marked)
    terms = ((i, j, (int(label in P),)) for i, j, label in _by_rows(presentation(system)))
    return PolynomialMatrix("C", "z", _names(system), terms)


def matrix_t(system: System) -> PolynomialMatrix:
    """The distance matrix T(y): an edge of the product graph counts y to its labels' distance.

    Parameters
    ----------
    system
        A constraint with one irreducible component.

    Returns
    -------
    PolynomialMatrix
        In y, with a row for each ordered pair of states.

    Examples
    --------
    >>> from gvlib import swcc
    >>> matrix_t(swcc(3, 2)).size
    9
    """
    terms = ((i, j, (distance(*labels),)) for i, j, labels in _by_rows(product_graph(system)))
    names = [vi + vj for vi, vj in product(_names(system), repeat=2)]
    return PolynomialMatrix("T", "y", names, terms)


def matrix_b(system: System) -> PolynomialMatrix:
    """The reduced distance matrix B(y) of Table I: T(y), with each pair and its mirror merged.

    Parameters
    ----------
    system
        A constraint with one irreducible component.

    Returns
    -------
    PolynomialMatrix
        In y, with a row for each unordered pair of states.

    Examples
    --------
    >>> from gvlib import swcc
    >>> matrix_b(swcc(3, 2))
     1  2y   0   1   0   0
     0   0   1   0   y   0
     1   y   0   0   0   0
     0   0   0   0   0   1
     0   0   1   0   0   0
     1   0   0   0   0   0
    """
    names, edges = _reduced(system)
    terms = ((i, j, (distance(a, b),)) for i, j, a, b in edges)
    return PolynomialMatrix("B", "y", names, terms)


def matrix_d(system: System, marked: Collection[str] | None = None) -> PolynomialMatrix:
    """The matrix D(x, y) of Table II: like B(y), with a factor x for each marked edge of a pair.

    Parameters
    ----------
    system
        A constraint with one irreducible component.
    marked
        The marked labels. By default the paper's: 1, or of longer labels those with the fewest
        ones.

    Returns
    -------
    PolynomialMatrix
        In x and y, with a row for each unordered pair of states.

    Examples
    --------
    >>> from gvlib import swcc
    >>> matrix_d(swcc(3, 2)).entries()[0]
    ['x^2', '2xy', '0', '1', '0', '0']
    """
    P = marked_labels(system, marked)
    names, edges = _reduced(system)
    terms = ((i, j, ((a in P) + (b in P), distance(a, b))) for i, j, a, b in edges)
    return PolynomialMatrix("D", "xy", names, terms)


def _by_rows(graph: LabelledGraph) -> Iterator[tuple[int, int, Any]]:
    """Each edge as (row, column, label)."""
    row = {state: i for i, state in enumerate(graph.states)}
    return ((row[u], row[v], label) for u, v, label in graph.edges)


def _names(system: System) -> list[str]:
    """v_1, v_2, ... in LaTeX, in the order of the rows."""
    return [f"v_{{{i + 1}}}" for i in range(len(presentation(system).states))]


def _reduced(system: System) -> tuple[list[str], Iterator[tuple[int, int, str, str]]]:
    """The pairs (v_i, v_j) with i ≤ j by name, and their edges as (row, column, two labels)."""
    kept = combinations_with_replacement(presentation(system).states, 2)
    edges = product_graph(system).edges
    row = {pair: i for i, pair in enumerate(kept)}
    # The mirror's row is dropped, and its column is added to the kept pair's.
    column = row | {(vj, vi): i for (vi, vj), i in row.items()}
    names = [vi + vj for vi, vj in combinations_with_replacement(_names(system), 2)]
    return names, ((row[u], column[v], a, b) for u, v, (a, b) in edges if u in row)
