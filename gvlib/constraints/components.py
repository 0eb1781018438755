"""The irreducible components of a graph, and the test of whether one lies within another."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, starmap

import numpy as np

from gvlib.base.limits import StepLimit
from gvlib.base.types import Ints
from gvlib.constraints.automata import boundary_states, canonical, side_by_side
from gvlib.constraints.graph import Graph

# Walks of up to this length are remembered: so many bits tell millions of components apart.
_SHARED_SYMBOLS = 24


def irreducible_components(graph: Graph) -> Iterator[Graph]:
    """The `canonical` form of each component. The first leads to no other."""
    rows = graph.table.tolist()
    for states in cyclic_components(rows):
        if len(states) == len(rows):
            yield canonical(graph)
            continue
        number = {state: index for index, state in enumerate(states)}
        table = np.array([[number.get(target, -1) for target in rows[state]] for state in states])
        yield canonical(Graph(table, graph.position[states], graph.label_length))


def distinct(components: Iterable[Graph]) -> tuple[Graph, ...]:
    """One of the `canonical` graphs for each set of words, the largest first."""
    by_table = {graph.table.astype(">i8").tobytes(): graph for graph in components}
    return tuple(by_table[key] for key in sorted(by_table, key=lambda key: (-len(key), key)))


def cyclic_components(successors: Sequence[Sequence[int]]) -> Iterator[list[int]]:
    """The states of each strongly connected component with a cycle; a successor of -1 is none.

    Tarjan's algorithm, without recursion: no component comes before one that it leads to.
    """
    # Loading scipy.sparse.csgraph takes 0.2 s, which would double the time of a first small bound.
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


def maximal(graphs: Iterable[Graph], what: str) -> tuple[Graph, ...]:
    """Those of the `distinct` components whose words do not all lie in another.

    An irreducible graph lies within another exactly if one of its boundary states allows no word
    that some one state of the other forbids. So walk in the first graph, and follow the walk from
    every boundary state of the others at once. Extend it by a word that one of those forbids, until
    there is no such word or no state is left. This needs no subset construction.
    """
    components = distinct(graphs)
    growing = [graph for graph in components if graph.is_growing]  # A bare cycle holds no other.
    if len(components) < 2 or not growing:
        return components
    limit = StepLimit(f"comparing the {len(components):,} components of {what}")
    containers = _Containers(growing, limit)
    return tuple(graph for graph in components if not containers.contain(graph))


class _Containers:
    """All the components that might hold another, as one graph."""

    def __init__(self, growing: list[Graph], limit: StepLimit) -> None:
        union = side_by_side(growing, growing[0].n_symbols, growing[0].label_length)
        self._columns = np.ascontiguousarray(union.table.T)
        self._rows: list[list[int]] = union.table.tolist()
        self._limit = limit
        ends = pairwise(accumulate((each.n_states for each in growing), initial=0))
        self._states_of = dict(zip(growing, starmap(range, ends), strict=True))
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
            others = [end for end in (following.item(0), following.item(-1)) if end not in own]
            if not others:
                break
            word = self._separating_word(rows, state, others[0])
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
        """The states that `symbol` leads to from `states`."""
        self._limit.spend(1 + len(states) // 64)  # NumPy moves so many in one step of Python's.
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
