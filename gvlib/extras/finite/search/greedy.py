"""Greedy codes: go through words in some order, and keep each that is far from those kept.

`maximal_code` goes through all the words, and marks the ball of each that it keeps. `random_code`
goes through random ones, and so works at any length. docs/proofs/finite-lengths.md has the proofs.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from gvlib.base.errors import TooLarge
from gvlib.base.limits import require_memory, require_time
from gvlib.base.numbers import exact
from gvlib.base.progress import progress, tick
from gvlib.base.types import Ints
from gvlib.constraints.alphabet import Alphabet
from gvlib.constraints.metrics import Metric
from gvlib.extras.finite.search import loops
from gvlib.extras.finite.search.trellis import Trellis, random_numbers

# A sum of two numbers this large fits in 64 bits.
LARGEST_LIMIT = 2**61

# A mark, a syndrome and a comparison of it.
BYTES_PER_WORD = 6
# So many balls, or fewer if they take so many steps, give the work to within a few times.
_BALLS_SAMPLED, _STEPS_SAMPLED = 8, 10**7
# Centres are spelled this many at a time: enough to hide the cost of a call.
_CHUNK = 2**13
# Under edits a coset seldom wins, so there it is tried only if that takes about a second.
_MOST_STEPS_FOR_EDIT_COSET = 2 * 10**8

# A table of all syndromes then takes a megabyte, and a few milliseconds for each column.
_MOST_CHECKS = 20
# Bounds the symbols spelled at a time, and the table entries that random tries may touch.
_COSET_BATCH = 2**20

# Once fewer than one sample in a hundred has been kept, the code is all but full.
_SAMPLES_PER_WORD = 100
# So that a code of a few words is not given up by bad luck.
_FREE_SAMPLES = 100_000


class IntegerMetric(NamedTuple):
    """Two words are too close if an alignment of them costs less than `limit`.

    Attributes
    ----------
    cost
        For changing one symbol into another.
    band
        The most insertions that such an alignment can have, as each needs a deletion too.
    limit
        The distance, in the unit of the costs.
    cheapest
        The least cost between two different symbols.
    """

    cost: Ints
    band: int
    limit: int
    cheapest: int

    @property
    def most_changes(self) -> int:
        """The most substitutions with a cost between two words that are too close."""
        return (self.limit - 1) // int(self.cost[self.cost > 0].min(initial=self.limit))

    def empty_rows(self, n: int) -> Ints:
        """The table of an alignment, with its row for the empty prefix filled in."""
        rows = np.full((n + 1, 2 * self.band + 2), self.limit, np.int64)
        rows[0, self.band : -1] = np.arange(self.band + 1)
        return rows


def integer_metric(metric: Metric, alphabet: Alphabet, n: int, d: Fraction) -> IntegerMetric:
    """The costs and `d`, times the costs' common denominator.

    If that is too large, costs are rounded down, so that words which seem far enough apart are.
    """
    values, places = np.unique(metric.costs(alphabet), return_inverse=True)
    costs = [min(exact(value), d) for value in values.tolist()]
    d = min(d, n * max(costs) + 1)  # No two words are further apart.
    scale = min(Fraction(math.lcm(*(cost.denominator for cost in costs))), LARGEST_LIMIT / d)
    whole = np.array([math.floor(cost * scale) for cost in costs], np.int64)
    limit = math.ceil(d * scale)
    if metric.name == "indel":  # It is even between words of one length.
        limit -= 1 - limit % 2
    band = 0 if metric.is_additive else (limit - 1) // 2
    cost = whole[places].reshape(len(alphabet), -1)
    cheapest = int(cost[np.triu_indices(len(cost), 1)].min(initial=limit))
    return IntegerMetric(cost, band, limit, cheapest)


def codeword_bytes(n: int) -> int:
    """The memory for one codeword: its string, its rank, and the copies made on the way to text."""
    return 100 + 10 * n


def maximal_code(
    trellis: Trellis,
    metric: IntegerMetric,
    seed: int,
    guarantee: Callable[[float], int | None],
    most_seconds: float = math.inf,
) -> Ints:
    """The ranks of a code to which no word can be added: the best greedy code of up to three.

    The orders are the dictionary's, a coset first, and the smallest ball first. The last always
    meets the GV bound, and is tried only if the others fall short of ``guarantee(seconds)``: that
    bound, or `None` if it takes longer to work out. Raises `TooLarge` if an order is estimated to
    take over `most_seconds`.
    """
    count, n = trellis.count, trellis.n
    what = f"a code of length {n:,} to which no word can be added"

    def require_steps(steps: int) -> None:
        require_time(steps * loops.STEP_SECONDS, what, at_least=True)
        if steps * loops.STEP_SECONDS > most_seconds:
            raise TooLarge(f"{what} would take over {most_seconds:g} seconds")

    require_steps(2 * count * n)
    ball, ball_steps = estimate_ball(trellis, metric)
    # Greedy codes beat count / ball by about the logarithm of the ball.
    size = math.ceil(count * ball.bit_length() / (2 * ball))
    require_memory(count * BYTES_PER_WORD + size * codeword_bytes(n), what)
    tries_coset = not metric.band or size * ball_steps < _MOST_STEPS_FOR_EDIT_COSET
    require_steps((3 if tries_coset else 1) * size * ball_steps + 2 * count * n)
    codes = [greedy_code(trellis, metric, np.zeros(0, np.int64))]
    if tries_coset and len(coset := _best_coset(trellis, metric.most_changes + 1, seed)):
        codes.append(greedy_code(trellis, metric, coset))
    seconds = count * ball_steps * loops.STEP_SECONDS
    best = max(codes, key=len)
    if (least := guarantee(seconds)) is not None and len(best) >= least:
        return best
    require_memory(32 * count, what)
    require_steps(count * ball_steps)
    parts = _chunks(count, "counting balls")
    balls = np.concatenate([visit(trellis, metric, part)[0] for part in parts])
    # The same test, so that the words do not depend on whether `guarantee` fitted on this machine.
    if len(best) * int(balls.sum()) >= count**2:
        return best
    return greedy_code(trellis, metric, np.argsort(balls, kind="stable"))


def estimate_ball(trellis: Trellis, metric: IntegerMetric) -> tuple[int, int]:
    """The mean size of a few balls, and the mean steps to walk through one."""
    count = trellis.count
    sizes: list[int] = []
    steps = 0
    while len(sizes) < _BALLS_SAMPLED and steps < _STEPS_SAMPLED:
        rank = (2 * len(sizes) + 1) * count // (2 * _BALLS_SAMPLED)
        found, more = visit(trellis, metric, np.array([rank]))
        sizes, steps = [*sizes, int(found[0])], steps + more
    return sum(sizes) // len(sizes), steps // len(sizes)


def greedy_code(trellis: Trellis, metric: IntegerMetric, first: Ints) -> Ints:
    """The ranks of the greedy code of the words `first`, and then of all in dictionary order."""
    marks = np.zeros(trellis.count, np.uint8)
    for part in _chunks(len(first), "trying another order"):
        visit(trellis, metric, first[part], marks)
    for part in _chunks(trellis.count, "choosing words"):
        visit(trellis, metric, part[marks[part] == loops.FREE], marks, in_order=True)
    return np.flatnonzero(marks == loops.CHOSEN)


def _chunks(count: int, description: str) -> Iterator[Ints]:
    with progress(description, count, "words") as counter:
        for start in range(0, count, _CHUNK):
            yield (part := np.arange(start, min(start + _CHUNK, count), dtype=np.int64))
            counter.update(len(part))


def visit(
    trellis: Trellis,
    metric: IntegerMetric,
    centres: Ints,
    marks: Ints | None = None,
    in_order: bool = False,
    listed: Ints | None = None,
) -> tuple[Ints, int]:
    """Run `loops.visit_balls` to its end; return the sizes of the balls and the steps."""
    marks = np.zeros(0, np.uint8) if marks is None else marks
    listed = np.zeros(0, np.int32) if listed is None else listed
    words, sizes = trellis.words_at(centres), np.zeros(len(centres), np.int64)
    place, stack = np.array([0, -1], np.int64), np.zeros((trellis.n, 3), np.int64)
    given = trellis.child, trellis.below, (*metric,), centres, words, marks, sizes, in_order
    rows, steps = metric.empty_rows(trellis.n), 0
    while place[0] < len(centres):
        steps += loops.visit_balls(*given, place, stack, rows, listed)
        tick()
    return sizes, steps


def _best_coset(trellis: Trellis, d: int, seed: int) -> Ints:
    """The ranks of the words in the fullest coset of a binary linear code; none if none is found.

    Each symbol is a few bits, and each bit of each position has a column of the parity-check
    matrix. The columns are chosen as in Varshamov's proof, so that any two words with one syndrome
    differ in `d` positions or more.
    """
    n, q = trellis.n, trellis.child.shape[1]
    most = min(_MOST_CHECKS, trellis.count.bit_length() - 1)
    if not 2 <= d <= n or (checks := _fewest_checks(n, q, d, most, seed)) is None:
        return np.zeros(0, np.int64)
    syndromes = np.zeros(trellis.count, np.int32)
    tally = np.zeros(1 << int(checks.max()).bit_length(), np.int64)
    for start in range(0, trellis.count, step := _COSET_BATCH // n + 1):
        part = syndromes[start : start + step]
        words = trellis.words_at(np.arange(start, start + len(part), dtype=np.int64))
        for position in range(n):
            part ^= checks[position].take(words[:, position])
        np.add.at(tally, part, 1)
        tick()
    return np.flatnonzero(syndromes == tally.argmax())


def _fewest_checks(n: int, q: int, d: int, most: int, seed: int) -> Ints | None:
    """The table of `_checks` with the fewest parity checks found, or `None` if over `most`.

    The first columns that fit give a lexicode; random ones may then spare a check or two.
    """
    shape = n, (q - 1).bit_length()
    for rows in range(1, most + 1):
        if (best := _checks(rows, d, np.zeros(shape, np.int64))) is not None:
            break
    else:
        return None
    source = np.random.PCG64(seed)
    # Often enough to find 9 quaternary symbols at distance 3 with 5 checks, which is the best.
    for _ in range(min(64, _COSET_BATCH // (n << rows))):
        picks = random_numbers(source, shape[0] * shape[1]).reshape(shape)
        if (better := _checks(rows - 1, d, picks)) is not None:
            best, rows = better, rows - 1
    return best


def _checks(rows: int, d: int, picks: Ints) -> Ints | None:
    """The syndrome of each symbol at each position; `picks` chooses among the columns that fit."""
    syndromes = np.arange(1 << rows)
    # The fewest positions so far whose symbols add up to each syndrome.
    weight = np.where(syndromes == 0, 0, d).astype(np.min_scalar_type(d + 1))
    table = []
    for position in picks:
        near, symbols = weight, [0]
        for pick in position:
            if not len(fitting := np.flatnonzero(near >= d - 1)):
                return None
            column = fitting[pick % len(fitting)]
            near = np.minimum(near, near[syndromes ^ column])
            symbols += [symbol ^ column for symbol in symbols]
        weight = np.minimum(weight, near + 1)
        table.append(symbols)
        tick()
    return np.array(table, np.int32)


def random_code(
    trellis: Trellis, metric: IntegerMetric, size: int, seed: int, most_steps: float, needed: int
) -> tuple[Ints, bool]:
    """Up to `size` words, one to a row, and whether it stopped for lack of steps.

    It stops after `most_steps`, or once it is plain that those will not give the `needed` words.
    A word is cut into one piece more than the edits that a close word may have. One piece is then
    untouched, so a new word need be compared only with the codewords that share a piece with it.
    """
    n, source = trellis.n, np.random.PCG64(seed)
    # The index has two entries for each piece, and a piece has at least one symbol.
    require_memory(size * (16 * n + codeword_bytes(n)), f"a code of {size:,} words of length {n:,}")
    pieces = metric.limit if metric.band else metric.most_changes + 1
    # With more pieces than symbols, one empty piece makes every codeword a candidate.
    cuts = np.array([0, 0]) if pieces > n else np.arange(pieces + 1, dtype=np.int64) * n // pieces
    latest = np.full((len(cuts) - 1, size), -1, np.int32 if size < 2**31 else np.int64)
    earlier, rows = latest.copy(), metric.empty_rows(n)
    classes = connected_components(metric.cost == 0)[1]  # Symbols that free changes link.
    fixed, sampled = ((*metric,), classes, cuts), trellis.sample(source, 0)
    code = np.empty((size, n), sampled.dtype)
    kept = samples = steps = 0
    with progress("sampling words", size, "words") as counter:
        while kept < size and samples < _FREE_SAMPLES + _SAMPLES_PER_WORD * kept:
            if not len(sampled):
                sampled = trellis.sample(source, 2**16 // n + 1)  # To hide the cost of a call.
            used, now, more = loops.keep_far(*fixed, sampled, code, kept, latest, earlier, rows)
            counter.update(now - kept)
            sampled, kept, samples, steps = sampled[used:], now, samples + used, steps + more
            # The work grows at least as the square of the words.
            if steps * max(needed, kept) ** 2 > most_steps * kept**2:
                return code[:kept], True
    return code[:kept], False
