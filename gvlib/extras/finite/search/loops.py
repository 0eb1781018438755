"""The compiled loops of the search. A long one stops after `STEPS_PER_CALL`, and can resume.

A step is one cell of the table of an alignment, or as much other work. `metric` is an
`IntegerMetric`, as a plain tuple.
"""

from typing import TypeAlias

from gvlib.base.compiling import compiled, inlined, inner, unsigned
from gvlib.base.types import Bools, Ints

_Metric: TypeAlias = tuple[Ints, int, int, int]

# A few hundredths of a second, after which Python can show progress and see Ctrl-C.
STEPS_PER_CALL = 10**7
# On one core, to within a few times; it serves only to refuse the hopeless.
STEP_SECONDS = 5e-9
FREE, COVERED, CHOSEN = 0, 1, 3
# Primes whose product fits in 63 bits.
_HASH_BASE, PRIME = 1_000_003, 2**31 - 1
# With PRIME, Park and Miller's "minimal standard" generator, whose numbers no library can change.
_MULTIPLIER = 48_271

# The places of the tabu search's counters.
HEIGHT, SIZE, MOST, MOVE, RANDOM = range(5)
# Taken from the gain of a vertex that is in the code, or never can be, so that no move adds it.
BARRED = 2**30
# A removed vertex is tabu for this many moves, and a random number below the second more. With
# 5 and 10, the search missed the 34 binary words of length 9 at edit distance 3.
_TENURE, _TENURE_SPREAD = 2, 4
# One move in this many adds any vertex at all, to leave a plateau; in a code of more words, one
# in that many, or the damage would outrun its repair.
_MOVES_PER_KICK = 1000
# A move is the best among this many vertices, so that choosing costs about as much as moving.
_CANDIDATES = 256
# Reading a neighbour from the cache takes a fraction of a step, and these other jobs several.
_NEIGHBOURS_PER_STEP, _STEPS_PER_MOVE, _STEPS_PER_REZONE = 3, 20, 4


@compiled
def spell(child: Ints, below: Ints, numbers: Ints, words: Ints) -> None:
    """Fill each word from its row of `numbers`: a rank, or a random number for each symbol."""
    for w in range(len(words)):
        node = rank = 0
        for position in range(words.shape[1]):
            if position < numbers.shape[1]:
                rank = numbers[w, position] % below[node, -1]
            symbol = 0
            while below[node, symbol + 1] <= rank:
                symbol += 1
            words[w, position] = symbol
            rank -= below[node, symbol]
            node = child[node, symbol]


@compiled
def find_ranks(child: Ints, below: Ints, words: Ints, ranks: Ints) -> None:
    """Fill in the rank of each word, or -1 if it is not in the system."""
    for w in range(len(words)):
        node = rank = position = 0
        while position < words.shape[1] and node >= 0:
            rank += below[node, words[w, position]]
            node = child[node, words[w, position]]
            position += 1
        ranks[w] = rank if node >= 0 else -1


@compiled
def visit_balls(
    child: Ints,
    below: Ints,
    metric: _Metric,
    centres: Ints,
    words: Ints,
    marks: Ints,
    sizes: Ints,
    in_order: bool,
    place: Ints,
    stack: Ints,
    rows: Ints,
    listed: Ints,
) -> int:
    """Walk, depth first, to every word that is too close to each of `centres`; return the steps.

    With `marks`, choose each centre that is still free and cover its ball; `in_order` says that
    no word before a centre is free. Without, count each ball in `sizes`, and write its ranks to
    `listed` unless that is empty. `words` spells the centres, and `place` holds the present centre
    and the depth, or -1 between two balls.
    """
    cost, band, limit, cheapest = metric
    n, q = words.shape[1], child.shape[1]
    c, depth = place[0], place[1]
    steps = 0
    while c < len(centres) and steps < STEPS_PER_CALL:
        if depth < 0:
            if len(marks):
                if marks[centres[c]] != FREE:
                    c += 1
                    continue
                marks[centres[c]] = CHOSEN
            depth = stack[0, 2] = 0
        node, rank, symbol = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        first = centres[c] - rank if in_order else 0
        while symbol < q:
            steps += 1
            if below[node, symbol + 1] > max(first, below[node, symbol]):
                steps += 2 * band
                if band:
                    least, shifted = _extend(rows, depth, symbol, words, c, cost, band, limit)
                else:
                    least, shifted = rows[depth, 0] + cost[symbol, words[c, depth]], limit
                    rows[depth + 1, 0] = least
                if least < limit:
                    if depth < n - 1 and (shifted < limit or least + cheapest < limit):
                        break
                    # No change is left to spend, so the centre's own ending is the only one.
                    end, found = child[node, symbol], rank + below[node, symbol]
                    position = depth + 1
                    while position < n and end >= 0:
                        found += below[end, words[c, position]]
                        end = child[end, words[c, position]]
                        position += 1
                    steps += position - depth
                    if end >= 0 and len(marks):
                        marks[found] |= COVERED
                    elif end >= 0:
                        if len(listed):
                            listed[sizes[c]] = found
                        sizes[c] += 1
            symbol += 1
        if symbol < q:
            stack[depth, 2] = symbol + 1
            depth += 1
            stack[depth, 0] = child[node, symbol]
            stack[depth, 1] = rank + below[node, symbol]
            stack[depth, 2] = 0
        else:
            depth -= 1
            c += depth < 0
    place[0], place[1] = c, depth
    return steps


@compiled
def keep_far(
    metric: _Metric,
    classes: Ints,
    cuts: Ints,
    sampled: Ints,
    code: Ints,
    kept: int,
    latest: Ints,
    earlier: Ints,
    rows: Ints,
) -> tuple[int, int, int]:
    """Add each sampled word that is far from the code; return the words used, kept, and steps.

    `cuts` parts a word into pieces. For each piece, `latest` gives the last codeword with a hash,
    and `earlier` the codeword before it with the same.
    """
    cost, band, limit, _ = metric
    n, pieces, buckets = sampled.shape[1], len(cuts) - 1, latest.shape[1]
    used = steps = 0
    while used < len(sampled) and kept < len(code) and steps < STEPS_PER_CALL:
        is_far = True
        for piece in range(pieces):
            start, stop = cuts[piece], cuts[piece + 1]
            # Of the pieces that no edit touches, one has `piece` edits before it: see the manual.
            most_shift = min(band, piece, pieces - 1 - piece)
            for shift in range(-most_shift, most_shift + 1):
                bucket = _hash(sampled, used, start + shift, stop + shift, classes) % buckets
                other = latest[piece, bucket]
                while is_far and other >= 0:
                    following = earlier[piece, other]  # Fetched while the words are compared.
                    depth = least = 0
                    while depth < n and least < limit:
                        symbol = code[other, depth]
                        if band:
                            least, _ = _extend(
                                rows, depth, symbol, sampled, used, cost, band, limit
                            )
                        else:
                            least += cost[symbol, sampled[used, depth]]
                        depth += 1
                    steps += depth * (2 * band + 1)
                    is_far = least >= limit
                    other = following
        if is_far:
            for position in range(n):
                code[kept, position] = sampled[used, position]
            for piece in range(pieces):
                bucket = _hash(code, kept, cuts[piece], cuts[piece + 1], classes) % buckets
                earlier[piece, kept] = latest[piece, bucket]
                latest[piece, bucket] = kept
            kept += 1
        used += 1
    return used, kept, steps


@compiled
def swap(
    starts: Ints,
    balls: Ints,
    orbit: Ints,
    weight: Ints,
    gain: Ints,
    vertices: Ints,
    place: Ints,
    ends: Ints,
    chosen: Bools,
    best: Bools,
    free_from: Ints,
    pending: Ints,
    counters: Ints,
    is_listed: Bools,
    neighbours: Ints,
    most_steps: int,
) -> int:
    """Make moves of the tabu search, but start none after `most_steps`; return the steps.

    It also returns when the ball of the top vertex of `pending` is not in the cache, `starts` and
    `balls`. The other arrays are those of `swaps._State`.
    """
    height, size, most = counters[HEIGHT], counters[SIZE], counters[MOST]
    move, random = counters[MOVE], counters[RANDOM]
    steps = 0
    while steps < STEPS_PER_CALL and (height or steps < most_steps):
        if not height:
            steps += _STEPS_PER_MOVE
            move += 1
            random = random * _MULTIPLIER % PRIME
            is_kick = random % max(_MOVES_PER_KICK, size) == 0
            random = random * _MULTIPLIER % PRIME
            v, top = -1, -BARRED // 2
            for zone in range(2 * is_kick, 3):
                first, width = ends[zone], ends[zone + 1] - ends[zone]
                if v >= 0 or not width:
                    continue
                k, tried = random % width, 0
                while tried < min(width, _CANDIDATES):
                    u = vertices[first + k]
                    if gain[u] > top and free_from[u] <= move:
                        v, top = u, gain[u]
                        if is_kick or top == 0:
                            break
                    k, tried = (k + 1 if k + 1 < width else 0), tried + 1
                steps += tried // _NEIGHBOURS_PER_STEP
            if v < 0:
                continue
            if top < 0 and size > most:
                most = size
                for u in range(len(best)):
                    best[u] = chosen[u]
                steps += len(best) // 64
            pending[0], height = v, 1

        v = pending[height - 1]
        if starts[v] < 0:
            break
        height -= 1
        # A symmetry keeps distances, so one word's ball meets every orbit next to its own.
        start, degree, own = starts[v] + 1, 0, 0
        is_listed[v] = True
        for k in range(start, start + balls[start - 1]):
            u = orbit[unsigned(balls[unsigned(k)])]
            neighbours[unsigned(degree)] = u
            degree += 1 - is_listed[unsigned(u)]
            is_listed[unsigned(u)] = True
            own += u == v
        is_listed[v] = False
        steps += _STEPS_PER_MOVE + (int(balls[start - 1]) + degree) // _NEIGHBOURS_PER_STEP

        is_removal = chosen[v]
        # An orbit with two words that are too close is barred for good.
        change = 0 if own > 1 else weight[v] if is_removal else -weight[v]
        for k in range(degree):
            u = neighbours[k]
            is_listed[unsigned(u)] = False
            before = gain[unsigned(u)]
            gain[unsigned(u)] = before + change
            if before >= 0 or before + change >= 0:
                _rezone(gain, vertices, place, ends, u, before)
                steps += _STEPS_PER_REZONE
            elif before < -BARRED // 2 and change < 0 and chosen[u]:
                pending[height] = u
                height += 1
        before = gain[v]
        gain[v] += BARRED if is_removal else -BARRED
        _rezone(gain, vertices, place, ends, v, before)
        chosen[v] = change < 0
        size -= change
        if is_removal:
            random = random * _MULTIPLIER % PRIME
            free_from[v] = move + _TENURE + random % _TENURE_SPREAD
    counters[HEIGHT], counters[SIZE], counters[MOST] = height, size, most
    counters[MOVE], counters[RANDOM] = move, random
    return steps


@inner
def _rezone(gain: Ints, vertices: Ints, place: Ints, ends: Ints, v: int, before: int) -> None:
    """Move `v`, whose gain was `before`, to its zone of `vertices`; `place` says where each is.

    The gains are positive from ``ends[0]``, zero from ``ends[1]``, and negative from ``ends[2]``.
    """
    zone, wanted = int(before <= 0) + int(before < 0), int(gain[v] <= 0) + int(gain[v] < 0)
    while zone != wanted:
        if zone < wanted:
            zone += 1
            ends[zone] -= 1
            border = ends[zone]
        else:
            border = ends[zone]
            ends[zone] += 1
            zone -= 1
        other = vertices[border]
        vertices[place[v]], place[other] = other, place[v]
        vertices[border], place[v] = v, border


@inlined
def _extend(
    rows: Ints, depth: int, symbol: int, words: Ints, w: int, cost: Ints, band: int, limit: int
) -> tuple[int, int]:
    """Fill the next row of the banded Wagner-Fischer table, for a prefix that gains `symbol`.

    Returns two lower bounds on the distance from word `w` to any word with this prefix: over all
    alignments, and over those that are off the diagonal here.

    ``rows[i, k]`` is the distance from the prefix's first i symbols to the word's first
    i + k - band, and a last column holds `limit`. An insertion or a deletion costs 1.
    """
    shifted = cell = limit
    for k in range(2 * band + 1):
        cell = min(cell, rows[depth, k + 1]) + 1
        position = depth + k - band
        if 0 <= position < words.shape[1]:
            cell = min(cell, rows[depth, k] + cost[symbol, words[w, position]])
        rows[depth + 1, k] = cell
        if k != band:
            shifted = min(shifted, cell + abs(k - band))  # The rests differ that much in length.
    return min(shifted, rows[depth + 1, band]), shifted


@inlined
def _hash(words: Ints, w: int, start: int, stop: int, classes: Ints) -> int:
    value = 0
    for position in range(start, stop):
        value = (value + classes[words[w, position]]) * _HASH_BASE % PRIME
    return value
