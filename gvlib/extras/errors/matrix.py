"""The matrix M of the alignments of two walks, as a graph with a weight on each edge.

A node with d edges for each walk has some d² moves. So a move is taken in up to three *steps*: one
walk reads, then the other unless it pauses, and then the error graph changes its state and charges
the cost. Between the steps lie further vertices, which all moves with the same future share. That
leaves a small multiple of d steps for each node. The weights of all paths between nodes are those
of M, so M has the spectral radius 1 exactly when the graph of steps does.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gvlib.base.limits import require_memory
from gvlib.base.progress import tick
from gvlib.base.types import Floats, Ints
from gvlib.constraints.graph import Graph
from gvlib.extras.errors.graphs import PAUSE, Move, Moves, count_states, equivalent_states
from gvlib.extras.errors.symmetry import Symmetry
from gvlib.solver.protocol import PairRequest
from gvlib.solver.starts import Place

# As measured: a step with its share of the stored vectors, and a vertex that might be reached.
_BYTES_PER_STEP, _BYTES_PER_INDEX = 110, 5
# The steps that are tried at once. Their arrays then stay in the processor's cache.
_BATCH = 2**16
# An error graph with states this many moves from its start is slow to iterate on.
_LONG = 10
# Within this of y = 1, even the vectors of shifts hardly change.
_NEAR_ONE = 1e-3


def place_of(request: PairRequest) -> Place:
    """Coordinates in which solutions change evenly. Near y = 1, log y is too coarse for that."""
    if request.place is None:
        return 0.0, 0.0
    return request.place, request.log_y - math.log(_NEAR_ONE - math.expm1(request.log_y))


class Component(NamedTuple):
    """A strongly connected component of the graph of steps.

    Its vertices are numbered with the nodes first, then those before the step that charges a
    cost, and last those between the two walks' steps. Steps are in the order of their sources.

    Attributes
    ----------
    indices
        For each vertex, its stage and its two states, as an index into `Alignments.shape`.
    n_nodes, n_charging
        The number of vertices of the first two sorts.
    source, target, label
        For each step, its vertices, and its place in `Alignments.log_weights`.
    """

    indices: Ints
    n_nodes: int
    n_charging: int
    source: Ints
    target: Ints
    label: Ints


class Stages:
    """An error graph whose moves are cut into steps. Its first stages are the graph's states.

    Attributes
    ----------
    n_states, n_charging
        The number of states, and of the stages after them, whose steps charge a cost.
    costs
        The different costs, in ascending order.
    starts
        The steps out of stage k are those from ``starts[k]`` to ``starts[k + 1]``.
    first, second, cost, target
        For each step: the symbols that it reads, where one past the last is a pause; 0, or else
        1 more than its place in `costs`; and the next stage.
    distance
        For each stage, the moves that are completed on the shortest way there from the start.
    """

    def __init__(self, moves: Moves, alphabet: Sequence[str], unit: float) -> None:
        symbol, pause = {a: k for k, a in enumerate((*alphabet, PAUSE))}, len(alphabet)
        self.n_states = n_states = count_states(moves)
        self.costs, ranks = np.unique([float(m.cost) / unit for m in moves], return_inverse=True)
        outcomes = defaultdict(list)
        for move, rank in zip(moves, ranks.tolist(), strict=True):
            read = move.source, symbol[move.first], symbol[move.second]
            outcomes[read].append((pause, pause, rank + 1, move.target))

        # A stage is known by its steps, so that equal ones are shared.
        later: dict[tuple[tuple[int, ...], ...], int] = {}

        def stage_of(steps: list[tuple[int, int, int, int]]) -> int:
            return later.setdefault(tuple(sorted(steps)), n_states + len(later))

        rows: list[list[tuple[int, ...]]] = [[] for _ in range(n_states)]
        second_steps = defaultdict(list)
        for (state, a, b), steps in outcomes.items():
            if pause in (a, b):
                rows[state].append((a, b, 0, stage_of(steps)))
            else:
                second_steps[state, a].append((pause, b, 0, stage_of(steps)))
        self.n_charging = len(later)
        for (state, a), steps in second_steps.items():
            rows[state].append((a, pause, 0, stage_of(steps)))
        rows += map(list, later)
        self.starts = np.cumsum([0, *map(len, rows)])
        table = np.array([step for row in rows for step in row]).T.copy()
        self.first, self.second, self.cost, self.target = table

        self.distance, queue = np.append(0, np.full(len(rows) - 1, -1)), [0]
        for stage in queue:
            for *_, target in rows[stage]:
                if self.distance[target] < 0:
                    self.distance[target] = self.distance[stage] + (target < n_states)
                    queue.append(target)

        self._moves, self._later, self._symbols = moves, later, tuple(symbol)

    def images(self, symbol: Ints, *, mirror: bool) -> Ints:
        """For each stage, one with the same future when the symbols are renamed, or else -1.

        With `mirror`, the two words also change places.
        """
        n, new = self.n_states, [*symbol.tolist(), len(symbol)]
        if new == sorted(new) and not mirror:
            return np.arange(len(self.distance))
        name = {old: self._symbols[k] for old, k in zip(self._symbols, new, strict=True)}
        order = -1 if mirror else 1
        renamed = [Move(e + n, f + n, name[a], name[b], cost) for e, f, a, b, cost in self._moves]
        if mirror:
            renamed = [move._replace(first=move.second, second=move.first) for move in renamed]
        classes = equivalent_states((*self._moves, *renamed))
        member = {group: state for state, group in enumerate(classes[:n])}
        image = [member.get(group, -1) for group in classes[n:]]
        for steps in self._later:
            moved = ((*(new[a], new[b])[::order], cost, image[to]) for a, b, cost, to in steps)
            image.append(self._later.get(tuple(sorted(moved)), -1))
        return np.array(image)

    @property
    def is_long(self) -> bool:
        """Whether some states lie far from the start, as those of shifts do."""
        return bool(self.distance.max() >= _LONG)


class Alignments:
    """The steps that can be reached when both walks start in one state, at a label's boundary.

    With `starts_anywhere`, they start in any two states. Of the vertices that are each other's
    images, under one of the `symmetries` or with the two words exchanged, one stands for all.

    Attributes
    ----------
    shape
        The numbers of stages, of the first walk's states, and of the second's.
    components
        Those that hold a cycle. The spectral radius is the greatest of theirs.
    images
        The image of each stage, by whether the words are exchanged and by the symmetry.
    """

    def __init__(
        self,
        stages: Stages,
        graph: Graph,
        symmetries: Sequence[Symmetry],
        what: str,
        *,
        starts_anywhere: bool,
    ) -> None:
        self.stages, self.graph, n = stages, graph, graph.n_states
        self.shape = len(stages.distance), n, n
        self._states = np.array([each.state for each in symmetries])
        self._least = self._states.argmin(axis=0)  # The symmetry that gives a state's least image.
        ways = [[stages.images(s.symbol, mirror=way) for s in symmetries] for way in (False, True)]
        self.images = np.array(ways)
        self._what = f"{what} on a graph of {n:,} states"
        self._n_possible = self.shape[0] * n * n
        # The start state meets most pairs of states in one phase, and each has steps for its edges.
        self._require_room(graph.n_pairs * len(graph.source) / n / len(symmetries))
        # A pause leaves a walk where it is. Labels count from 1, so that a step's can be added up.
        self._next = np.column_stack([graph.table, np.arange(n)])
        self._edge = np.zeros(self._next.shape, np.intc)
        self._edge[graph.source, graph.symbol] = 1 + np.arange(len(graph.source))
        self._charge = np.where(stages.cost > 0, len(graph.source) + stages.cost, 0).astype(np.intc)
        if starts_anywhere:
            s, t = np.indices((n, n)).reshape(2, -1)
        else:
            s = t = np.flatnonzero(graph.position == 0)
        self.components = self._split(*self._search(self._index(0 * s, s, t)))

    def log_weights(self, log_probability: Floats, log_y: float) -> Floats:
        """The log weight at z = 1 of each label: first the graph's edges, and then the costs."""
        return np.concatenate([log_probability, log_y * self.stages.costs])

    def tabulate(self, nodes: Ints, vector: Floats) -> Floats:
        """Values at some nodes and at their images, by the three states; 0 elsewhere."""
        values = np.zeros((self.stages.n_states, *self.shape[1:]))
        values.put(nodes, vector)
        known = values.copy()
        for mirror, k, state in np.argwhere(self.images[..., : len(values)] >= 0).tolist():
            layer = known[self.images[mirror, k, state]][np.ix_(self._states[k], self._states[k])]
            values[state] = np.where(values[state] > 0, values[state], layer.T if mirror else layer)
        return values

    def _require_room(self, n_steps: float) -> None:
        require_memory(_BYTES_PER_INDEX * self._n_possible + _BYTES_PER_STEP * n_steps, self._what)

    def _index(self, stage: Ints, s: Ints, t: Ints) -> Ints:
        """The index that stands for each vertex: the lesser of those of two of its images."""
        n = self.graph.n_states
        index: Ints = (stage * n + s) * n + t
        for mirror, (first, second) in enumerate([(s, t), (t, s)]):
            k = self._least[first]
            image = self.images[mirror, k, stage] * n + self._states[k, first]
            image = image * n + self._states[k, second]
            index = np.where((image >= 0) & ((image < index) | (not mirror)), image, index)
        return index

    def _steps_from(self, indices: Ints) -> tuple[Ints, Ints, Ints]:
        """The source, the target and the label of each step out of these vertices."""
        stages, width = self.stages, self._next.shape[1]
        stage, s, t = np.unravel_index(indices, self.shape)
        ends, counts = stages.starts[stage + 1], np.diff(stages.starts)[stage]
        step = np.arange(counts.sum()) + np.repeat(ends - np.cumsum(counts), counts)
        first = np.repeat(s * width, counts) + stages.first[step]
        second = np.repeat(t * width, counts) + stages.second[step]
        s, t = self._next.take(first), self._next.take(second)
        label = self._edge.take(first) + self._edge.take(second) + self._charge[step] - 1
        exists = np.flatnonzero((s | t) >= 0)
        target = self._index(stages.target[step[exists]], s[exists], t[exists])
        return np.repeat(indices, counts)[exists], target, label[exists]

    def _search(self, frontier: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """By breadth-first search: the vertices in order, and their steps as in `Component`."""
        is_seen = np.zeros(self._n_possible, bool)
        batch = max(1, _BATCH // int(np.diff(self.stages.starts).max()))
        found: list[tuple[Ints, Ints, Ints]] = []
        n_steps, next_look = 0, _BATCH
        while len(frontier):
            frontier.sort()
            frontier = frontier[np.append(True, frontier[1:] != frontier[:-1])]
            is_seen[frontier], fresh = True, []
            for start in range(0, len(frontier), batch):
                tick()
                found.append(self._steps_from(frontier[start : start + batch]))
                target = found[-1][1]
                fresh.append(target[~is_seen[target]])
                is_seen[fresh[-1]] = True
                if (n_steps := n_steps + len(target)) > next_look:
                    self._require_room(n_steps)
                    next_look = n_steps + n_steps // 8
            frontier = np.concatenate(fresh)
        indices = np.flatnonzero(is_seen)
        number = np.empty(self._n_possible, np.intc)
        number[indices] = np.arange(len(indices))
        source, target = (np.concatenate([number[steps[k]] for steps in found]) for k in (0, 1))
        label = np.concatenate([steps[2] for steps in found])
        found.clear()
        order = np.argsort(source, kind="stable")
        return indices, source[order], target[order], label[order]

    def _split(self, indices: Ints, source: Ints, target: Ints, label: Ints) -> list[Component]:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        size, n_pairs = len(indices), self.graph.n_states**2
        starts = np.append(0, np.cumsum(np.bincount(source, minlength=size))).astype(np.intc)
        links: Any = csr_array((np.ones(len(source)), target.copy(), starts), (size, size))
        links.sum_duplicates()
        group = connected_components(links, connection="strong")[1]
        del links
        inside = np.flatnonzero(group[source] == group[target])
        inside = inside[np.argsort(group[source[inside]], kind="stable")]
        sorts = n_pairs * np.cumsum([self.stages.n_states, self.stages.n_charging])
        number, components = np.empty(size, np.intc), []
        for steps in np.split(inside, 1 + np.flatnonzero(np.diff(group[source[inside]]))):
            sources = source[steps]
            members = sources[np.append(True, sources[1:] != sources[:-1])]
            number[members] = np.arange(len(members))
            n_nodes, n_before = np.searchsorted(indices[members], sorts).tolist()
            own = number[sources], number[target[steps]], label[steps]
            components.append(Component(indices[members], n_nodes, n_before - n_nodes, *own))
        return components
