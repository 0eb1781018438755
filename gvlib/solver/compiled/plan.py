"""The plan of a pass over the pair graph: the order of its rows and columns, and its memory."""

import heapq
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gvlib.base.limits import memory_limit, require_memory
from gvlib.base.types import Bools, Floats, Ints
from gvlib.constraints.graph import Graph
from gvlib.solver.compiled import kernel
from gvlib.solver.compiled.kernel import LANES

# A group takes as long as its row of most edges, so it is made of like rows among the next so
# many. More would keep more rows waiting.
_CANDIDATES = 4 * LANES
# A call of the kernel cannot be interrupted; this many pairs take some tenths of a second.
_PAIRS_PER_CALL = 2**27
# In bytes, on nearly every processor.
_CACHE_LINE = 64
# Mixing more passes saves none on the usual graphs, and a curve has no use for more solutions.
_MOST_IMAGES, _MOST_SOLUTIONS = 5, 40
# Each panel costs a pass.
_MOST_PANELS = 16
# Vectors of each side besides the mixed and the stored: the old rows, and a solution being made.
_WORKING_VECTORS = 2
# Stored vectors take at most this, so that a large machine is not filled for a small gain.
_MOST_SPARE = 2**31
# With pairs of this size, all the spare vectors take less than Python does.
_SMALL_BYTES = 2**19


class Rows:
    """The order and the places of the rows in a pass. Row `own[e]` reads row `other[e]`.

    Attributes
    ----------
    edges, first_edge
        The edges by row, and where those of each row start.
    groups
        `LANES` states of one phase to a group, which reads only earlier groups and old feedback
        rows. A group that is not full repeats its first state.
    slot, n_slots
        Rows that are not feedback rows share a pool of slots, which stays in the processor's cache.
    """

    def __init__(
        self, graph: Graph, own: Ints, other: Ints, flow: Floats, is_feedback: Bools
    ) -> None:
        self.edges = np.lexsort((-flow.astype(np.float32), own))
        self.first_edge = np.append(0, np.cumsum(np.bincount(own)))
        reads: list[list[int]] = [[] for _ in range(graph.n_states)]
        waiting = self.edges[~is_feedback[other[self.edges]]]
        for row, source in zip(own[waiting].tolist(), other[waiting].tolist(), strict=True):
            reads[row].append(source)
        order = _finishing_order(np.flatnonzero(is_feedback).tolist(), reads)
        step = int(graph.phase[own[0]] - graph.phase[other[0]])
        groups = _groups(order, reads, np.bincount(own)[order].tolist(), graph.phase.tolist(), step)
        self.groups = np.array([group + group[:1] * (LANES - len(group)) for group in groups])
        self.slot, self.n_slots = _slots(groups, reads, is_feedback.tolist())


def _finishing_order(roots: list[int], reads: list[list[int]]) -> list[int]:
    """The rows in depth-first postorder, which makes each shortly before it is needed."""
    seen, order = [False] * len(reads), []
    for root in roots:
        path = [(root, iter(reads[root]))]
        while path:
            for source in path[-1][1]:
                if not seen[source]:
                    seen[source] = True
                    path.append((source, iter(reads[source])))
                    break
            else:
                order.append(path.pop()[0])
    return order


def _groups(
    order: list[int], reads: list[list[int]], degree: list[int], phase: list[int], step: int
) -> list[list[int]]:
    """The rows in groups of up to `LANES`, by list scheduling in the priority of `order`.

    A row is ready once those that it reads are made. Its readers lie `step` phases further on.
    """
    period = max(phase) + 1
    missing = [len(reads[row]) for row in order]
    readers: list[list[int]] = [[] for _ in order]
    ready: list[list[int]] = [[] for _ in range(period)]
    for turn, row in enumerate(order):
        for source in reads[row]:
            readers[source].append(turn)
        if not reads[row]:
            ready[phase[row]].append(turn)
    groups, current, left = [], phase[order[0]], len(order)
    while left:
        while not ready[current]:
            current = (current + step) % period
        heap = ready[current]
        turns = [heapq.heappop(heap) for _ in range(min(_CANDIDATES, len(heap)))]
        first = degree[turns[0]]
        turns.sort(key=lambda turn: abs(degree[turn] - first))
        groups.append([order[turn] for turn in turns[:LANES]])
        for turn in turns[LANES:]:
            heapq.heappush(heap, turn)
        left -= len(groups[-1])
        for row in groups[-1]:
            for turn in readers[row]:
                missing[turn] -= 1
                if not missing[turn]:
                    heapq.heappush(ready[(current + step) % period], turn)
    return groups


def _slots(
    groups: list[list[int]], reads: list[list[int]], is_feedback: list[bool]
) -> tuple[Ints, int]:
    """Each row's slot, and their number. A slot is reused after its last reader's group."""
    last_reader = {source: row for group in groups for row in group for source in reads[row]}
    slot, n_slots = [0] * len(reads), 0
    free: list[int] = []
    for group in groups:
        for row in group:
            if is_feedback[row]:
                continue
            if free:
                slot[row] = free.pop()
            else:
                slot[row], n_slots = n_slots, n_slots + 1
        free += [slot[s] for row in group for s in set(reads[row]) if last_reader[s] == row]
    return np.array(slot), n_slots


class Columns:
    """A row has a column for each state of its phase, in tiles of `LANES`, padded with zeros.

    Attributes
    ----------
    column, width
        For each state, its column, and the length of its row.
    tiles
        For each phase, the tiles of a row.
    entering
        For each state, a symbol that enters it.
    is_entered_alike
        Whether no state is entered by two symbols.
    """

    def __init__(self, graph: Graph) -> None:
        self.entering, least = np.zeros((2, graph.n_states), np.intp)
        np.maximum.at(self.entering, graph.target, graph.symbol)
        least[:] = self.entering
        np.minimum.at(least, graph.target, graph.symbol)
        self.is_entered_alike = bool((least == self.entering).all())
        # Each symbol's columns then lie together, and those of a tile have about as many edges.
        keys = np.bincount(graph.target), np.bincount(graph.source), self.entering, least
        self.column = graph.ranks(np.argsort(np.lexsort(keys)))
        tiles = -(-graph.phase_sizes // LANES)
        # Rows a large power of 2 apart would compete for the same lines of the cache.
        self.tiles: Ints = tiles + (tiles % 16 == 0)
        self.width: Ints = LANES * self.tiles[graph.phase]


class Planes:
    """The scratch space of a group of rows: a *plane* for each symbol of the second walk.

    A plane holds the columns that its symbol's edges read, one tile after another.

    Attributes
    ----------
    spans
        For each phase and plane: its first tile in a row, its end, and its first tile in scratch.
    place
        For each edge, where in scratch its column is.
    tiles
        For each phase, the tiles of all its planes.
    """

    def __init__(self, phase: Ints, plane: Ints, column: Ints, n_planes: int) -> None:
        low, high = np.zeros((2, phase.max() + 1, n_planes), np.intp)
        np.maximum.at(high, (phase, plane), column // LANES + 1)
        low[:] = high
        np.minimum.at(low, (phase, plane), column // LANES)
        start = np.cumsum(high - low, axis=1) - (high - low)
        self.spans = np.stack([low, high, start], axis=2)
        self.place: Ints = column + LANES * (start - low)[phase, plane]
        self.tiles: Ints = (high - low).sum(axis=1)


class Gather:
    """For each phase, a sparse matrix in which edge e adds entry `read[e]` to entry `write[e]`.

    The outputs of a tile take their terms side by side, one *level* at a time; an output that has
    run out gets the weight 0. This is the sliced ELLPACK format.
    """

    def __init__(self, phase: Ints, write: Ints, read: Ints, tiles: Ints) -> None:
        first_tile = np.append(0, np.cumsum(tiles))
        output = LANES * first_tile[phase] + write
        terms = np.bincount(output, minlength=LANES * first_tile[-1])
        level = np.argsort(np.argsort(output, kind="stable")) - (np.cumsum(terms) - terms)[output]
        first_level = np.append(0, np.cumsum(terms.reshape(-1, LANES).max(axis=1, initial=1)))
        self._entry = LANES * (first_level[output // LANES] + level) + output % LANES
        index = np.zeros(LANES * first_level[-1], np.uint32)
        index[self._entry] = LANES * read  # Scratch holds LANES rows side by side.
        self.layout = first_tile, first_level, index

    def weights(self, by_edge: Floats, dtype: type[np.floating]) -> Floats:
        """The edges' weights, in the order in which the kernel takes them."""
        weights = np.zeros(len(self.layout[2]), dtype)
        weights[self._entry] = by_edge
        return weights


class Side:
    """The right vector V or, with `reverse`, the left vector U.

    `work` holds `vector`, the old feedback rows; `images`, the new ones of the last few passes;
    the pool of other rows; and room for rows that are to be kept.
    """

    def __init__(
        self, graph: Graph, flow: Floats, is_feedback: Bools, columns: Columns, *, reverse: bool
    ) -> None:
        own, other = (graph.target, graph.source) if reverse else (graph.source, graph.target)
        self.rows = rows = Rows(graph, own, other, flow, is_feedback)
        self._is_feedback, self._width = is_feedback, columns.width
        self.feedback = np.flatnonzero(is_feedback)
        self.feedback = self.feedback[np.argsort(graph.phase[self.feedback], kind="stable")]
        self.size = int(columns.width[self.feedback].sum())
        self.pool_size = rows.n_slots * int(columns.width.max())

        # Backwards, the symbols of an entry's two edges are often known from the entry alone.
        # Then K is applied after the sums, and one plane serves for all symbols.
        self._is_scaled_after = reverse and columns.is_entered_alike
        n_planes = 1 if self._is_scaled_after else graph.n_symbols
        phase = graph.phase[own]
        self.planes = Planes(phase, graph.symbol % n_planes, columns.column[other], n_planes)
        self._gather = Gather(phase, columns.column[own], self.planes.place, columns.tiles)
        first_column = LANES * (np.cumsum(columns.tiles) - columns.tiles)[graph.phase]
        self._entering = np.zeros(LANES * columns.tiles.sum(), np.intp)
        self._entering[first_column + columns.column] = columns.entering
        self._scratch_size = LANES**2 * int(max(self.planes.tiles.max(), columns.tiles.max()))
        edges = rows.edges
        by_row = rows.first_edge, other[edges], graph.symbol[edges]
        by_group = rows.groups, graph.phase[rows.groups[:, 0]]
        self._layout = *by_group, *by_row, self.planes.spans, *self._gather.layout
        self._groups_per_call = max(1, _PAIRS_PER_CALL // (LANES * int(columns.width.max())))
        self.work: Floats = np.empty(0)

    def allocate(self, dtype: type[np.floating], n_images: int, kept_size: int) -> None:
        """Take the memory for passes in one precision."""
        self.dtype, pool = dtype, (1 + n_images) * self.size
        self._kept = pool + self.pool_size
        self.work = _aligned(self._kept + kept_size, dtype)
        self.vector = self.work[: self.size]
        self.images = self.work[self.size : pool].reshape(n_images, self.size)
        self.place = pool + self.rows.slot * self._width.max()
        self.place[self.feedback] = _starts(self._width[self.feedback])
        terms = LANES * int(np.diff(self.rows.first_edge).max())
        offsets, depth = np.zeros((3, LANES), np.intp), np.zeros(2, np.intp)
        buffers = np.zeros(terms, np.intp), np.zeros(terms, dtype), offsets, depth
        self._plan = _aligned(self._scratch_size, dtype), *buffers, *self._layout

    def set_weights(self, probability: Floats, factor: Floats) -> None:
        """Take up the edges' probabilities, and K."""
        dtype = self.dtype
        self._weights = (
            probability[self.rows.edges].astype(dtype),
            self._gather.weights(probability, dtype),
        )
        if self._is_scaled_after:
            self._before: Floats = np.ones((len(factor), 1))
            self._after = factor.astype(dtype).take(self._entering, axis=1)
        else:
            self._before, self._after = factor, np.empty((0, 0), dtype)

    def make_pass(self, log_root: float, image: int, place: Ints | None = None) -> Iterator[None]:
        """Make a pass from `vector` into `images[image]`, yielding where it can be stopped."""
        arguments = self.arguments(log_root, place)
        for task in self.tasks(0, len(self.rows.groups), image):
            kernel.make_pass(*arguments, task)
            yield

    def arguments(
        self, log_root: float, place: Ints | None = None
    ) -> tuple[Floats, Any, Any, Ints]:
        """For the kernel: the memory, the plan, the weights, and the places of the rows."""
        before = (self._before * math.exp(-log_root)).astype(self.dtype)
        weights = *self._weights, before, self._after
        return self.work, self._plan, weights, self.place if place is None else place

    def tasks(self, first: int, end: int, image: int) -> Iterator[tuple[int, int, int, int]]:
        """The kernel's `task` for the groups from `first` to `end`, in parts that are soon done."""
        for start in range(first, end, self._groups_per_call):
            yield start, min(start + self._groups_per_call, end), self.size, (1 + image) * self.size

    def keeping(self, states: Ints) -> Ints:
        """The places of the rows for a pass that leaves those of `states` in memory."""
        place: Ints = self.place.copy()
        kept = states[~self._is_feedback[states]]
        place[kept] = self._kept + _starts(self._width[kept])
        return place


def _starts(sizes: Ints) -> Ints:
    return np.asarray(np.cumsum(sizes) - sizes)


def _aligned(size: int, dtype: type[np.floating]) -> Floats:
    """Zeros that start a line of the cache, so that no vector straddles two."""
    array = np.zeros(size + _CACHE_LINE, dtype)
    return array[-array.ctypes.data % _CACHE_LINE // array.itemsize :][:size]


class MemoryPlan(NamedTuple):
    """For each side, the passes that are mixed and the solutions that are stored; U's panels."""

    images: int
    solutions: int
    panels: int


def plan_memory(graph: Graph, sides: Sequence[Side], dtype: type[np.floating]) -> MemoryPlan:
    """The largest plan that fits within the limit; `TooLarge` if even the least does not."""
    entry = np.dtype(dtype).itemsize
    vector, whole = entry * sum(side.size for side in sides), entry * graph.n_pairs
    # An image comes with its step.
    needed = entry * sum(side.pool_size for side in sides) + (_WORKING_VECTORS + 3) * vector
    precision = " in double precision" * (dtype is np.float64)
    what = f"the pair graph of {graph.n_states:,} states{precision}"
    require_memory(needed + whole / _MOST_PANELS, what)
    limit = memory_limit() if whole > _SMALL_BYTES else _MOST_SPARE
    free = max(limit - needed, whole / _MOST_PANELS)
    panels = min(int(np.ceil(2 * whole / free)) or 1, _MOST_PANELS)
    spare = int(min(free - whole / panels, max(_MOST_SPARE, 3 * vector)) // vector)
    images = min(1 + spare // 5, _MOST_IMAGES)
    return MemoryPlan(images, min(1 + spare - 2 * (images - 1), _MOST_SOLUTIONS), panels)
