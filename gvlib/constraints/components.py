"""The irreducible components of a graph, and the test of whether one lies within another."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gvlib.base.limits import StepLimit
from gvlib.base.types import Ints
from gvlib.constraints.automata import boundary_states, canonical, side_by_side
from gvlib.constraints.graph import Graph

# Walks of up to this length are remembered: so many bits tell millions of components apart.
_SHARED_SYMBOLS = 24
_STATES_PER_STEP = 64  # NumPy moves about so many states while Python takes one step.


def irreducible_components(graph: Graph) -> Iterator[Graph]:
    """Each component that holds a cycle, in canonical form; none before one that it leads to."""
    rows = graph.table.tolist()
    for states in cyclic_components(rows):
        if len(states) == len(rows):
            yield canonical(graph)
            continue
        number = {state: index for index, state in enumerate(states)}
        table = np.array([[number.get(target, -1) for target in rows[state]] for state in states])
        yield canonical(Graph(table, graph.position[states], graph.label_length))


def distinct(components: Iterable[Graph]) -> tuple[Graph, ...]:
    """One canonical graph for each language, the largest first."""
    by_table = {graph.table.astype(">i8").tobytes(): graph for graph in components}
    return tuple(by_table[key] for key in sorted(by_table, key=lambda key: (-len(key), key)))


def cyclic_components(successors: Sequence[Sequence[int]]) -> Iterator[list[int]]:
    """The strongly connected components that hold a cycle; a successor of -1 is none.

    Tarjan's algorithm, without recursion. Callers rely on its order, sinks first, which decides
    the numbers of states. SciPy's `connected_components` promises no order, and loading it takes
    longer than everything else that a small system needs.
    """
    unseen, finished = -1, len(successors)
    low = [unseen] * len(successors) + [finished]
    stack: list[int] = []
    for root in range(len(successors)):
        if low[root] != unseen:
            continue
        low[root] = 0
        stack.append(root)
        path = [(root, 0, iter(successors[root]))]
        while path:
            state, height, targets = path[-1]
            for target in targets:
                if low[target] == unseen:
                    low[target] = len(stack)
                    path.append((target, len(stack), iter(successors[target])))
                    stack.append(target)
                    break
                if low[target] < low[state]:
                    low[state] = low[target]
            else:
                path.pop()
                if low[state] < height:
                    parent = path[-1][0]
                    if low[state] < low[parent]:
                        low[parent] = low[state]
                    continue
                component = stack[height:]
                del stack[height:]
                for member in component:
                    low[member] = finished
                if len(component) > 1 or state in successors[state]:
                    yield component


def drop_contained(components: tuple[Graph, ...], what: str) -> tuple[Graph, ...]:
    """Those of the distinct, canonical `components` that lie within no other.

    An irreducible graph lies within another exactly if one of its boundary states allows no word
    that some one state of the other forbids. So walk in the first graph, and follow the walk from
    every boundary state of the others at once. Extend it by a word that one of those forbids, until
    there is no such word or no state is left. This needs no subset construction.
    """
    if len(components) < 2:
        return components
    # A bare cycle holds no other component.
    growing = [graph for graph in components if (graph.table >= 0).sum() > len(graph.table)]
    if not growing:
        return components
    containers = _Containers(
        growing, StepLimit(f"comparing the {len(components):,} components of {what}")
    )
    return tuple(graph for graph in components if not containers.contain(graph))


class _Containers:
    """All the components that might hold another, as one graph."""

    def __init__(self, growing: list[Graph], limit: StepLimit) -> None:
        union = side_by_side(growing, growing[0].table.shape[1], growing[0].label_length)
        self._columns = np.ascontiguousarray(union.table.T)
        self._rows: list[list[int]] = union.table.tolist()
        self._limit = limit
        ends = np.cumsum([len(each.table) for each in growing]).tolist()
        self._states_of = {
            each: range(end - len(each.table), end) for each, end in zip(growing, ends, strict=True)
        }
        # Walks share their first symbols, so thousands of components are not compared in pairs.
        self._states_after: dict[tuple[int, ...], Ints] = {(): boundary_states(union)}

    def contain(self, graph: Graph) -> bool:
        """Whether a component other than `graph` holds all its words."""
        rows = graph.table.tolist()
        own = self._states_of.get(graph, range(0))
        state, following = 0, self._states_after[()]
        walk: tuple[int, ...] = ()
        while len(following):
            # States stay in the order of their components, so another's is first or last.
            other = next(
                (int(end) for end in (following[0], following[-1]) if int(end) not in own), None
            )
            if other is None:
                break
            word = self._separating_word(rows, state, other)
            if word is None:
                return True
            for symbol in word:
                state = rows[state][symbol]
                if len(walk) < _SHARED_SYMBOLS:
                    walk += (symbol,)
                    if walk not in self._states_after:
                        self._states_after[walk] = self._advance(following, symbol)
                    following = self._states_after[walk]
                else:
                    following = self._advance(following, symbol)
        return False

    def _advance(self, states: Ints, symbol: int) -> Ints:
        self._limit.spend(1 + len(states) // _STATES_PER_STEP)
        targets: Ints = self._columns[symbol][states]
        return targets[targets >= 0]

    def _separating_word(self, rows: list[list[int]], state: int, other: int) -> list[int] | None:
        """A shortest word that `state` allows and `other` does not."""
        pairs = [(state, other)]
        came_by = [(0, -1)]
        seen = set(pairs)
        for index, (ours, theirs) in enumerate(pairs):
            self._limit.spend(len(rows[ours]))
            for symbol, pair in enumerate(zip(rows[ours], self._rows[theirs], strict=True)):
                if pair[0] < 0 or pair in seen:
                    continue
                if pair[1] < 0:
                    word, at = [symbol], index
                    while at:
                        at, earlier = came_by[at]
                        word.append(earlier)
                    return word[::-1]
                seen.add(pair)
                pairs.append(pair)
                came_by.append((index, symbol))
        return None
