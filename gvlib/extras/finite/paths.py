"""Exact numbers of paths of one length from state 0, and of pairs of them at each distance.

For two states, the pairs of paths that leave them form a polynomial in y, whose power marks the
distance. It is held as one integer, its value at a large power of 2 (Kronecker substitution), so
adding two polynomials is one call into FLINT.
"""

import hashlib
import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz, fmpz_mat, fmpz_poly
from numpy.typing import NDArray

from gvlib.base.limits import require_memory, require_time
from gvlib.base.progress import progress, tick
from gvlib.base.types import Bools, Ints
from gvlib.constraints.graph import Graph

# Seconds on one core, to within a few times: they choose a method and refuse the hopeless.
CALL_SECONDS = 3e-6
ADD_SECONDS = 1.5e-7
ADD_SECONDS_PER_BIT = 2.5e-11
# Besides its digits: a Python object, FLINT's header and the pointer to them.
_INTEGER_BYTES = 100
# For each pair of states in a layer, close or not: two tables of pointers, and a few of bytes.
_BYTES_PER_PAIR = 24


def count_paths(graph: Graph, n: int) -> int:
    """The number of paths of length `n` from state 0: by `n` steps, or by repeated squaring."""
    table, states, bits = graph.table, graph.n_states, estimate_bits(graph.table, n)
    what = f"counting the words of length {n:,}"
    additions = table.size / graph.label_length
    stepping = n * (3 * CALL_SECONDS + additions * (ADD_SECONDS + bits / 2 * ADD_SECONDS_PER_BIT))
    squaring = 4e-8 * states * bits + 2e-10 * states**4  # The second is for `charpoly`.
    # One call into FLINT cannot be interrupted, so the states must be few.
    if states <= 300 and n > 10 * states and squaring < stepping:
        require_memory(4 * states * bits, what)
        require_time(squaring, what)
        return _by_squaring(table, n)
    require_memory(2 * states * (_INTEGER_BYTES + bits / 8), what)
    require_time(stepping, what)
    # A step needs only the states at one position of a label.
    groups = np.split(np.argsort(graph.position), np.cumsum(np.bincount(graph.position))[:-1])
    # A last entry of 0 stands for the missing edges, whose target is -1.
    counts: NDArray[Any] = np.array([fmpz(1)] * states + [fmpz(0)], dtype=object)
    with progress("counting words", n, "symbols") as counter:
        for depth in reversed(range(n)):
            group = groups[depth % len(groups)]
            counts[group] = counts[table[group]].sum(axis=1)
            counter.update()
    return int(counts[0])


def estimate_bits(table: Ints, n: int) -> float:
    """About log2 of the number of paths, from the growth of the first few."""
    steps = min(n, 64)  # Enough for the growth to settle, as far as a rough estimate needs.
    counts = np.append(np.ones(len(table)), 0.0)
    bits = 0.0
    for _ in range(steps):
        counts[:-1] = counts[table].sum(axis=1)
        if not (most := counts.max()):
            return 0.0
        bits += math.log2(most)
        counts /= most
    return bits * n / max(steps, 1)


def _by_squaring(table: Ints, n: int) -> int:
    """`count_paths` by Fiduccia's algorithm.

    By the Cayley-Hamilton theorem Aⁿ = r(A), where r is the remainder of zⁿ by the characteristic
    polynomial of the adjacency matrix A. So the count is a combination of the first few.
    """
    states = len(table)
    adjacency = fmpz_mat((table[:, :, None] == np.arange(states)).sum(axis=1).tolist())
    characteristic = adjacency.charpoly()
    power = fmpz_poly([1])
    with progress("counting words", n.bit_length(), "doublings") as counter:
        for digit in f"{n:b}":
            power = (power * power).left_shift(int(digit)) % characteristic
            counter.update()
    counts, total = fmpz_mat(states, 1, [1] * states), fmpz(0)
    for factor in power.coeffs():
        counts, total = adjacency * counts, total + factor * counts[0, 0]
    return int(total)


def product_layers(tables: Sequence[Ints], n: int, what: str) -> Iterator[Ints]:
    """The product of some graphs, one layer at a time, so that it is never held whole.

    Layer i < `n` holds the tuples of states that i symbols reach from state 0 of each. Its table
    gives the place of each target in the next layer, or -1.
    """
    states: Ints = np.zeros((len(tables), 1), np.intp)
    for _ in range(n):
        # An edge of each graph has its target, and the arrays that sort it.
        require_memory(50 * states.size * tables[0].shape[1], what)
        targets = np.array([table[row] for table, row in zip(tables, states, strict=True)])
        is_edge = (targets >= 0).all(axis=0)
        reached, places = targets[:, is_edge], np.zeros(is_edge.sum(), np.int64)
        for table, row in zip(tables, reached, strict=True):
            keys = places * len(table) + row
            _, first, places = np.unique(keys, return_index=True, return_inverse=True)
        states, layer = reached[:, first], np.full(is_edge.shape, -1)
        layer[is_edge] = places
        yield layer
        tick()


def count_common_paths(tables: Sequence[Ints], n: int) -> int:
    """The number of words of length `n` that all the graphs spell from their states 0."""
    what = f"counting the words of length {n:,}"
    bits = min(estimate_bits(table, n) for table in tables)
    addition = 4 * ADD_SECONDS + bits / 2 * ADD_SECONDS_PER_BIT  # With the sorting of the edges.
    counts: NDArray[Any] = np.ones(1, object)
    seconds = 0.0
    with progress("counting words", n, "symbols") as counter:
        for depth, layer in enumerate(product_layers(tables, n, what), start=1):
            seconds += 30 * CALL_SECONDS + layer.size * addition
            require_time(seconds * n / depth, what, at_least=True)
            require_memory(2 * len(layer) * (_INTEGER_BYTES + bits / 8), what)
            sources, symbols = np.nonzero(layer >= 0)
            counts, shorter = np.zeros(layer.max(initial=-1) + 1, object), counts
            np.add.at(counts, layer[sources, symbols], shorter[sources])
            counter.update()
    return int(counts.sum())


def ball_sizes(q: int, n: int, radius: int) -> Iterator[int]:
    """The sizes of the Hamming balls of radius 0 to `radius`, among all qⁿ words."""
    sphere = ball = 1
    yield ball
    for r in range(radius):
        sphere = sphere * (n - r) * (q - 1) // (r + 1)
        ball += sphere
        yield ball


def ball_size(q: int, n: int, radius: int) -> int:
    """Σ C(n, i)·(q − 1)^i for i from 0 to `radius`."""
    return deque(ball_sizes(q, n, radius), maxlen=1)[0]


class Layer(NamedTuple):
    """The states that paths of one length reach.

    Attributes
    ----------
    targets
        For each state and symbol, the place of the next state in the next layer, or -1.
    n_close
        The ordered pairs of states that two paths within the distance reach.
    packed
        Which pairs those are, eight to a byte; `None` if they are all.
    """

    targets: Ints
    n_close: int
    packed: bytes | None

    def close(self) -> Bools | None:
        """Whether each pair of states is close, unless all are."""
        if self.packed is None:
            return None
        size = len(self.targets)
        bits = np.unpackbits(np.frombuffer(self.packed, dtype=np.uint8), count=size**2)
        return bits.view(bool).reshape(size, size)


def close_layers(table: Ints, cost: Ints, n: int, far: int, what: str) -> Iterator[Layer]:
    """The layers after 0, ..., `n` symbols, for paths less than `far` apart."""
    states = np.array([0])
    distance = np.zeros((1, 1), dtype=np.min_scalar_type(far + cost.max()))
    layers: list[Layer] = []
    first_seen: dict[bytes, int] = {}
    stored = 0
    for depth in range(n + 1):
        key = hashlib.sha256(states.tobytes() + distance.tobytes()).digest()
        if (earlier := first_seen.setdefault(key, depth)) < depth:
            yield from islice(cycle(layers[earlier:]), n + 1 - depth)
            return
        rows, close = table[states], distance < far
        states = np.unique(rows[rows >= 0])
        targets = np.where(rows >= 0, np.searchsorted(states, rows), -1)
        packed = None if close.all() else np.packbits(close).tobytes()
        layers.append(Layer(targets, int(close.sum()), packed))
        yield layers[-1]
        if depth < n:
            stored += targets.nbytes + len(packed or b"")
            require_memory(stored + _BYTES_PER_PAIR * len(states) ** 2, what)
            distance = _least_distances(distance, targets, cost, len(states), far)


def _least_distances(distance: Ints, targets: Ints, cost: Ints, size: int, far: int) -> Ints:
    """For each pair of the next layer, the least distance between paths to it, or else `far`."""
    # One path steps and then the other, so the work grows with the symbols and not their square.
    most = int(cost.max())
    stepped = _step_rows(_step_rows(distance + most, targets, size, far).T, targets, size, far)
    for column, costs in zip(targets.T, cost, strict=True):
        for value in np.unique(costs[costs < most]).tolist():
            others = targets[:, costs == value]
            live = np.flatnonzero((others >= 0).any(axis=1))
            half = _step_rows(distance[:, live] + value, column[:, None], size, far)
            np.minimum(stepped, _step_rows(half.T, others[live], size, far), out=stepped)
    return stepped


def _step_rows(values: Ints, targets: Ints, size: int, far: int) -> Ints:
    """Row t is the least of the rows that lead to t."""
    stepped = np.full((size, values.shape[1]), far, dtype=values.dtype)
    sources, symbols = np.nonzero(targets >= 0)
    if len(sources):
        order = np.argsort(reached := targets[sources, symbols])
        rows, first = np.unique(reached[order], return_index=True)
        stepped[rows] = np.minimum(np.minimum.reduceat(values[sources[order]], first), far)
    return stepped


def count_pairs(graph: Graph, cost: Ints, n: int, terms: int) -> list[int]:
    """The ordered pairs of paths of length `n` from state 0 at distance 0, ..., `terms` − 1."""
    what = f"counting the pairs of words of length {n:,}"
    bits = 2 * estimate_bits(graph.table, n) + 8
    require_memory(terms * (_INTEGER_BYTES + bits) + 16 * n, what)
    per_pair = _seconds_per_pair(cost, n, terms, bits)
    require_time(_step_seconds(1, 1, per_pair) * n, what, at_least=True)
    layers: list[Layer] = []
    seconds, most = 0.0, 0
    with progress("finding close pairs", n + 1, "symbols") as counter:
        # Each layer updates the estimates that may refuse the job.
        for layer in close_layers(graph.table, cost, n, terms, what):
            layers.append(layer)
            states = len(layer.targets)
            seconds += _step_seconds(states, layer.n_close, per_pair)
            require_time(seconds * n / len(layers), what, at_least=True)
            if layer.n_close > most:
                most = layer.n_close
                integers = most * (_INTEGER_BYTES + terms * bits / 8)
                require_memory(integers + _BYTES_PER_PAIR * states**2, what)
            counter.update()

    # No coefficient exceeds the number of all pairs, so none spills into the next.
    width = 2 * count_paths(graph, n).bit_length() // 8 + 1
    mask = (fmpz(1) << 8 * width * terms) - 1
    pairs: NDArray[Any] = np.full((len(layers[n].targets) + 1,) * 2, fmpz(0), dtype=object)
    pairs[:-1, :-1] = fmpz(1)
    with progress("counting pairs", n, "symbols") as counter:
        for depth in reversed(range(n)):
            layer = layers[depth]
            pairs = _prepend_symbol(pairs, layer.targets, layer.close(), cost, 8 * width, mask)
            counter.update()
    packed = int(pairs[0, 0]).to_bytes(width * terms, "little")
    return [int.from_bytes(packed[i : i + width], "little") for i in range(0, len(packed), width)]


def can_count_pairs(seconds: float, tables: Sequence[Ints], cost: Ints, n: int, terms: int) -> bool:
    """Whether `count_pairs` on the product of `tables` ends within `seconds`, by its layers' sizes.

    Every pair of states is taken to be close, which errs on the slow side.
    """
    bits = 2 * min(estimate_bits(table, n) for table in tables)
    per_pair, total = _seconds_per_pair(cost, n, terms, bits), 0.0
    for depth, layer in enumerate(product_layers(tables, n, "counting pairs of words"), start=1):
        total += _step_seconds(len(layer), len(layer) ** 2, per_pair)
        if total * n / depth > seconds:
            return False
    return True


def _prepend_symbol(
    pairs: NDArray[Any], targets: Ints, close: Bools | None, cost: Ints, shift: int, mask: fmpz
) -> NDArray[Any]:
    """The polynomials of a layer's pairs of states, from the `pairs` of the next layer.

    A last row and column of zeros stand for the missing edges. A pair of states that is not `close`
    keeps 0, as all the paths through it are too far apart.
    """
    longer = np.full((len(targets) + 1,) * 2, fmpz(0), dtype=object)
    masks, most = np.array([mask], dtype=object), int(cost.max())
    cheaper = np.unique(cost[cost < most]).tolist()
    for state, row in enumerate(targets):
        if not (symbols := np.flatnonzero(row >= 0)).size:
            continue
        others: slice | Ints
        if close is None:
            others = slice(state, len(targets))
            sums, places = pairs[row[symbols]].sum(axis=0), targets[others]
        else:
            others = state + np.flatnonzero(close[state, state:])
            needed = np.unique(targets[others])
            sums = pairs[row[symbols, None], needed].sum(axis=0)
            places = np.searchsorted(needed, targets[others])
        rest, total = sums[places].sum(axis=1), np.array([fmpz(0)], dtype=object)
        for value in cheaper:
            own, theirs = np.nonzero(cost[symbols] == value)
            part = pairs[row[symbols[own]], targets[others][:, theirs]].sum(axis=1)
            rest, total = rest - part, total + (part << shift * value) if value else part
        total = (total + (rest << shift * most)) & masks
        longer[state, others] = longer[others, state] = total
    return longer


def _seconds_per_pair(cost: Ints, n: int, terms: int, bits: float) -> float:
    """The mean time of one step for one pair of states, whose counts end with `bits` each."""
    mean_bits = bits * terms * (1 - terms / (2 * max(n * int(cost.max()), terms - 1) + 2))
    # Pairs of symbols that cost the most are added in bulk, and the others one by one.
    additions = len(cost) / 2 + int((cost < cost.max()).sum()) + len(np.unique(cost)) - 1
    return additions * (ADD_SECONDS + mean_bits * ADD_SECONDS_PER_BIT)


def _step_seconds(states: int, close_pairs: int, per_pair: float) -> float:
    """The time of `_prepend_symbol`, which makes about ten calls into NumPy for each state."""
    return 10 * (states + 1) * CALL_SECONDS + (close_pairs + states) * per_pair
