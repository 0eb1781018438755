"""The words of one length, as the paths through a graph with a layer for each position."""

import math
from dataclasses import dataclass

import numpy as np

from gvlib.base.errors import TooLarge
from gvlib.base.limits import require_memory, require_time
from gvlib.base.progress import tick
from gvlib.base.types import Ints
from gvlib.constraints.system import System, word_graph_of
from gvlib.extras.finite import paths
from gvlib.extras.finite.search import loops

# More words than can be listed, and so few that a 63-bit number modulo a count is as good as even.
COUNT_BITS = 40


@dataclass(frozen=True)
class Trellis:
    """A node is a state at a position; node 0 starts every word.

    Attributes
    ----------
    n
        The length of a word.
    count
        The number of words.
    child
        ``child[node, symbol]`` is the next node, or -1 if no word goes that way.
    below
        ``below[node, symbol]`` counts the paths from the node that start with a smaller symbol,
        and a last column counts them all. A row keeps only its leading `COUNT_BITS` bits.
    """

    n: int
    count: int
    child: Ints
    below: Ints

    def words_at(self, ranks: Ints) -> Ints:
        """The words with these places in dictionary order, one to a row."""
        return self._spell(ranks.reshape(-1, 1))

    def ranks_of(self, words: Ints) -> Ints:
        """The place in dictionary order of each row of `words`, or -1 if it is not a word."""
        ranks = np.empty(len(words), np.int64)
        loops.find_ranks(self.child, self.below, np.ascontiguousarray(words), ranks)
        return ranks

    def sample(self, source: np.random.PCG64, size: int) -> Ints:
        """Uniformly random words, one to a row."""
        return self._spell(random_numbers(source, size * self.n).reshape(size, self.n))

    def _spell(self, numbers: Ints) -> Ints:
        words = np.empty((len(numbers), self.n), np.min_scalar_type(self.child.shape[1]))
        loops.spell(self.child, self.below, np.ascontiguousarray(numbers), words)
        return words


def random_numbers(source: np.random.PCG64, size: int) -> Ints:
    """Numbers of 63 bits, from the raw stream, which unlike a `Generator`'s never changes."""
    return (source.random_raw(size) >> np.uint64(1)).astype(np.int64)


def build_trellis(system: System, n: int, most_seconds: float = math.inf) -> Trellis:
    """Find the states of each position going forward, and count the paths going back.

    Raises `TooLarge` if that is estimated to take over `most_seconds`.
    """
    graph = word_graph_of(system)
    q, bits = graph.n_symbols, paths.estimate_bits(graph.table, n)
    cells = n * (q + 1) * (graph.n_states / graph.label_length + 1)
    what = f"numbering the words of length {n:,}"
    require_memory(32 * cells + 200 * n, what)
    cell_seconds = 3 * paths.ADD_SECONDS + 10 * bits * paths.ADD_SECONDS_PER_BIT
    require_time(seconds := 20 * n * paths.CALL_SECONDS + cells * cell_seconds, what)
    if seconds > most_seconds:
        raise TooLarge(f"{what} would take over {most_seconds:g} seconds")
    layers = list(paths.product_layers([graph.table], n + 1, what))
    first = np.cumsum([0, *map(len, layers)], dtype=np.int64)
    child = np.full((first[-1], q), -1, np.int64)
    below = np.zeros((first[-1], q + 1), np.int64)
    counts = np.ones(len(layers[n]), object)
    for position in reversed(range(n)):
        places, nodes = layers[position], slice(first[position], first[position + 1])
        onward = np.append(counts, np.zeros(1, object))[places]
        child[nodes] = np.where(onward > 0, first[position + 1] + places, -1)
        sums = onward.cumsum(axis=1)
        counts = sums[:, -1]
        spare = [max(0, count.bit_length() - COUNT_BITS) for count in counts]
        below[nodes, 1:] = sums >> np.array(spare, object)[:, None]
        tick()
    return Trellis(n, counts[0], child, below)
