"""A larger code by tabu search (Glover's method) on the orbits of a symmetry.

A code is an independent set in the graph that joins words which are too close. A move adds a word
and removes the codewords next to it, which are then tabu: they may not return for a few moves.

A symmetry renames the symbols, and may reverse the word, in a way that keeps all distances. A code
that it maps to itself is a union of orbits, so the same search runs on a smaller graph, whose
vertices are orbits, weighted by their sizes. No graph is built: a word's ball is listed when it is
first needed, and kept in a cache of fixed size.

The runs, their lengths in steps and their random numbers do not depend on the effort, which only
says after which run to stop. So more effort never gives a smaller code.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gvlib.base.errors import TooLarge, warn
from gvlib.base.limits import require_memory
from gvlib.base.progress import progress, tick
from gvlib.base.types import Bools, Ints
from gvlib.extras.finite.search import greedy, loops
from gvlib.extras.finite.search.greedy import IntegerMetric
from gvlib.extras.finite.search.loops import HEIGHT, MOST, RANDOM, SIZE
from gvlib.extras.finite.search.trellis import Trellis, random_numbers

# What an ordinary core does in a second. It defines the effort, so changing it changes the words.
STEPS_PER_SECOND = 120_000_000
# The first round's longest run: enough for a few hundred words, and to hide the cost of a call.
_FIRST_STEPS = 1_000_000
# Ranks of the cached balls, 64 MiB: all of them, for up to 4,096 words. A miss costs steps, so
# this must not depend on the machine.
_CACHED_RANKS = 2**24
# A rank is held in 32 bits, and `loops.BARRED` is above any code's size.
_MOST_WORDS = loops.BARRED // 4
# A renaming that keeps this many words in the system is taken for a symmetry of it. A wrong guess
# costs only time, as an orbit that leaves the system is never used.
_WORDS_TESTED = 256
# A longer orbit is seldom a code itself, and takes long to follow.
_LONGEST_ORBIT = 12
# Symbols spelled at a time.
_BATCH = 2**20


class _Symmetry(NamedTuple):
    """Symbol a becomes ``image[a]``, and the word is read forwards (`way` 1) or backwards (-1)."""

    image: tuple[int, ...]
    way: int


@dataclass
class _Search:
    """The search under one symmetry: the orbits where it stopped, and its largest code's size."""

    symmetry: _Symmetry
    latest: Ints
    most: int = 0


class _State(NamedTuple):
    """The arrays of one run, by rank. A vertex is the first word of an orbit.

    Attributes
    ----------
    orbit, weight
        As `_orbits` returns them.
    gain
        What adding a vertex would gain: its weight, less that of the chosen vertices next to it.
    vertices, place, ends
        The vertices in three zones, by the sign of their gain; the place of each in that order; and
        the ends of the zones.
    chosen, best
        The present code, and the largest that the run has moved away from.
    free_from
        The move at which a vertex stops being tabu.
    pending
        A stack of vertices to add or, if they are chosen, to remove.
    counters
        The stack's height, the sizes of the two codes, the moves made, and the last random number.
    is_listed, neighbours
        Room to list the vertices next to one, each once.
    """

    orbit: Ints
    weight: Ints
    gain: Ints
    vertices: Ints
    place: Ints
    ends: Ints
    chosen: Bools
    best: Bools
    free_from: Ints
    pending: Ints
    counters: Ints
    is_listed: Bools
    neighbours: Ints


class _BallCache:
    """The balls listed so far. ``balls[starts[rank]]`` is the size of one, and its ranks follow."""

    def __init__(self, trellis: Trellis, metric: IntegerMetric) -> None:
        self.trellis, self._metric = trellis, metric
        self.starts = np.full(trellis.count, -1, np.int32)
        self.balls = np.empty(_cache_size(trellis.count), np.int32)
        self._used = 0

    def require(self, rank: int) -> int:
        """List this word's ball if it is not here, emptying a full cache; return the steps."""
        if self.starts[rank] >= 0:
            return 0
        if self._used + self.trellis.count >= len(self.balls):
            self.starts[:], self._used = -1, 0
        room = self.balls[self._used + 1 :]
        (size,), steps = greedy.visit(self.trellis, self._metric, np.array([rank]), listed=room)
        self.starts[rank], self.balls[self._used] = self._used, size
        self._used += int(size) + 1
        return steps + 6000  # What Python takes to start on one ball.


def enlarge(
    trellis: Trellis,
    metric: IntegerMetric,
    code: Ints,
    seed: int,
    most_steps: float,
    goal: int | None,
) -> Ints:
    """The ranks of a maximal code at least as large as the maximal one with the ranks `code`.

    The search ends before it would pass `most_steps`, or once it has `goal` words. Without a
    goal, it warns if the steps are too few to start.
    """
    count = trellis.count
    if len(code) >= (enough := min(goal or count, count)):
        return code
    # Each symmetry's search remembers where it stopped, in 100 bytes or less to a codeword.
    require_room(count, len(code) * (greedy.codeword_bytes(trellis.n) + 100))
    # Each run first finds the orbits, and at its end walks the balls of its code to complete it.
    overhead = len(code) * greedy.estimate_ball(trellis, metric)[1] + 3 * count * trellis.n
    cache = _BallCache(trellis, metric)
    searches = [_Search(symmetry, code[:0]) for symmetry in _symmetries(trellis, metric.cost)]
    searches[0].latest = code
    source, spent = np.random.PCG64(seed), 0
    with progress("swapping words", 100, "%") as counter:
        for search, steps in _schedule(searches, overhead):
            if len(code) >= enough or spent + steps + overhead > most_steps:
                break
            found, steps = _run(cache, search, source, steps)
            found = greedy.greedy_code(trellis, metric, found)
            search.most, code = max(search.most, len(found)), max(code, found, key=len)
            before, spent = spent, spent + steps + overhead
            counter.update(int(100 * spent / most_steps) - int(100 * before / most_steps))
    if not spent and goal is None:
        warn(
            f"the effort is too small for a search by swaps among {count:,} words, and none was "
            f"made; it takes an effort of {1.1 * (steps + overhead) / STEPS_PER_SECOND:.2g} or more"
        )
    return code


def require_room(count: int, other_bytes: int = 0) -> None:
    """Raise `TooLarge` unless a search among `count` words fits, beside `other_bytes`."""
    what = f"a search by swaps among {count:,} words"
    if count > _MOST_WORDS:
        raise TooLarge(f"{what} is past the limit of {_MOST_WORDS:,}")
    # For each word: the arrays of one run and of the cache, and those that find the orbits.
    require_memory(80 * count + 4 * _cache_size(count) + other_bytes, what)


def _cache_size(count: int) -> int:
    return min(count**2, _CACHED_RANKS) + 2 * count


def _schedule(searches: list[_Search], overhead: int) -> Iterator[tuple[_Search, int]]:
    """The runs, with their steps. In each round, the k-th best search gets 1/k of the best's."""
    steps = max(_FIRST_STEPS, 4 * overhead)
    while True:
        for k, search in enumerate(sorted(searches, key=lambda each: -each.most), start=1):
            yield search, max(steps // k, 2 * overhead)
        steps += steps // 5  # Slowly, so that little of the effort is left over at the end.


def _run(
    cache: _BallCache, search: _Search, source: np.random.PCG64, most_steps: int
) -> tuple[Ints, int]:
    """Resume `search` for `most_steps`; return the ranks of this run's best code, and the steps."""
    count = cache.trellis.count
    orbit, weight = _orbits(cache.trellis, search.symmetry)
    vertices = np.argsort(weight == 0, kind="stable").astype(np.int32)
    usable = np.count_nonzero(weight)
    state = _State(
        orbit,
        weight,
        gain=np.where(weight > 0, weight, -loops.BARRED).astype(np.int32),
        vertices=vertices,
        place=np.empty(count, np.int32),
        ends=np.array([0, usable, usable, usable], np.int64),
        chosen=np.zeros(count, np.bool_),
        best=np.zeros(count, np.bool_),
        free_from=np.zeros(count, np.int64),
        pending=np.empty(count, np.int32),
        counters=np.zeros(RANDOM + 1, np.int64),
        is_listed=np.zeros(count, np.bool_),
        neighbours=np.empty(count, np.int32),
    )
    counters, steps = state.counters, 0
    state.place[vertices] = np.arange(count)
    state.pending[: len(search.latest)], counters[HEIGHT] = search.latest, len(search.latest)
    counters[RANDOM] = 1 + random_numbers(source, 1)[0] % (loops.PRIME - 1)
    while counters[HEIGHT] or steps < most_steps:
        steps += int(loops.swap(cache.starts, cache.balls, *state, most_steps - steps))
        if counters[HEIGHT]:
            steps += cache.require(int(state.pending[counters[HEIGHT] - 1]))
        tick()
    search.latest = np.flatnonzero(state.chosen)
    best = state.chosen if counters[SIZE] > counters[MOST] else state.best
    return np.flatnonzero(best[orbit]), steps


def _symmetries(trellis: Trellis, cost: Ints) -> list[_Symmetry]:
    """One symmetry of the words and costs from each conjugacy class, with the identity first."""
    q = len(cost)
    if q <= 5:  # Past 120 renamings, only the rotations and a reflection are tried.
        images = list(itertools.permutations(range(q)))
    else:
        shifts = [0, *(q // k for k in range(2, _LONGEST_ORBIT + 1) if q % k == 0)]
        images = [tuple((k + a) % q for a in range(q)) for k in shifts]
        images.append(tuple(reversed(range(q))))
    words = trellis.sample(np.random.PCG64(0), min(_WORDS_TESTED, _BATCH // trellis.n + 1))
    group = [
        symmetry
        for symmetry in itertools.starmap(_Symmetry, itertools.product(images, (1, -1)))
        if (cost[np.ix_(symmetry.image, symmetry.image)] == cost).all()
        and trellis.ranks_of(_apply(symmetry, words)).min() >= 0
    ]
    classes: list[_Symmetry] = []
    seen: set[_Symmetry] = set()
    for symmetry in group:
        if symmetry not in seen:
            classes.append(symmetry)
            # A map and its inverse have the same orbits.
            for g in (np.array(symmetry.image), np.argsort(symmetry.image)):
                for h in (np.array(other.image) for other in group):
                    seen.add(_Symmetry(tuple(h[g[np.argsort(h)]].tolist()), symmetry.way))
    return classes


def _apply(symmetry: _Symmetry, words: Ints) -> Ints:
    return np.array(symmetry.image, words.dtype)[words[:, :: symmetry.way]]


def _orbits(trellis: Trellis, symmetry: _Symmetry) -> tuple[Ints, Ints]:
    """For each word, the least rank in its orbit; and at that rank the orbit's size, elsewhere 0.

    A word whose orbit leaves the system, or is too long, stands alone with the size 0.
    """
    count = trellis.count
    image = np.full(count + 1, -1, np.int32)  # The last entry maps "no word" to itself.
    for start in range(0, count, step := _BATCH // trellis.n + 1):
        part = np.arange(start, min(start + step, count))
        image[part] = trellis.ranks_of(_apply(symmetry, trellis.words_at(part)))
        tick()
    ranks = np.arange(count, dtype=np.int32)
    least, now, size = ranks, ranks, np.zeros(count, np.int32)
    for length in range(1, _LONGEST_ORBIT + 1):
        now = image[now]
        size[(now == ranks) & (size == 0)] = length
        least = np.minimum(least, now)
        if size.all():
            break
    orbit = np.where(size > 0, least, ranks)
    return orbit, size * (orbit == ranks)
