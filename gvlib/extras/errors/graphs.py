"""Kinds of error as graphs: the tables of moves that have names, their rules, and their pruning.

A move reads a symbol from each of two words, or from one while the other pauses, and has a cost.
The distance of two words is the least cost of a path from state 0 that spells them both.

Certificates refer to the states of these graphs by number, so the numbering must not change.
"""

import math
import reprlib
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from itertools import permutations, product
from typing import NamedTuple, TypeAlias

from gvlib.base.errors import InvalidInput, TooLarge

PAUSE = ""
# Pruning compares this many runs of moves in a few seconds.
MOST_RUNS = 300_000
# Only a graph that hardly branches could go deeper within `MOST_RUNS`.
MOST_DEPTH = 16
# Following sets of states for this many steps takes about a second.
_MOST_CHECKING_STEPS = 3_000_000

_FREE, _ONE, _TWO = map(Fraction, range(3))


class Move(NamedTuple):
    """A step that reads `first` from one word and `second` from the other; one may be `PAUSE`."""

    source: int
    target: int
    first: str
    second: str
    cost: Fraction


Moves: TypeAlias = tuple[Move, ...]
# A move between states that are not yet numbered.
NamedMove: TypeAlias = tuple[Hashable, Hashable, str, str, Fraction]
# Successive moves, by their places in a table.
_Run: TypeAlias = tuple[int, ...]


def numbered(rows: Iterable[NamedMove]) -> Moves:
    """The moves, with their states numbered from 0 in the order in which they first appear."""
    number: defaultdict[Hashable, int] = defaultdict(lambda: len(number))
    return tuple(Move(number[e], number[f], a, b, cost) for e, f, a, b, cost in rows)


def count_states(moves: Moves) -> int:
    """The number of states of an error graph."""
    return 1 + max(max(move.source, move.target) for move in moves)


def plain_edits(alphabet: Sequence[str], *, substitutes: bool) -> Iterable[NamedMove]:
    """All alignments, from one state: matches, substitutions, deletions and insertions in turn."""
    yield from ((0, 0, a, a, _FREE) for a in alphabet)
    yield from ((0, 0, a, b, _ONE) for a, b in permutations(alphabet, 2) if substitutes)
    yield from ((0, 0, a, PAUSE, _ONE) for a in alphabet)
    yield from ((0, 0, PAUSE, b, _ONE) for b in alphabet)


def normal_edits(alphabet: Sequence[str], *, substitutes: bool) -> Iterable[NamedMove]:
    """The alignments in the normal form of docs/proofs/metrics.md, without their tails.

    In a *gap*, one word has read the symbol c that is matched next, and the other reads on until
    it meets c. Without substitutions, both may first *skip* different symbols on the way to c.
    A *tail* is whatever follows the last match or substitution. Its root is never the greatest.
    """
    yield from (("level", "level", c, c, _FREE) for c in alphabet)
    for c in alphabet:
        others = [a for a in alphabet if a != c]
        first_gap, second_gap, skip = (c, "first"), (c, "second"), (c, "skip")
        skips = [] if substitutes else list(permutations(others, 2))
        for source in ["level", skip] if skips else ["level"]:
            yield from ((source, first_gap, a, c, _ONE) for a in others)
            yield from ((source, second_gap, c, b, _ONE) for b in others)
            yield from ((source, skip, a, b, _TWO) for a, b in skips)
        yield from (("level", "level", a, c, _ONE) for a in others if substitutes)
        yield from ((first_gap, first_gap, a, PAUSE, _ONE) for a in others)
        yield from ((second_gap, second_gap, PAUSE, b, _ONE) for b in others)
        yield first_gap, "level", c, PAUSE, _FREE
        yield second_gap, "level", PAUSE, c, _FREE
        if skips:
            yield skip, "level", c, c, _FREE


def shifts(alphabet: Sequence[str], cap: int) -> Moves:
    """Bit shifts. The state is the *lead*: how many more ones the first word has read.

    Leads are taken modulo twice the `cap`, so a pair whose lead passes it is charged too little.
    """
    if len(alphabet) > 2:
        raise InvalidInput(
            f"the shift distance is for words of two symbols, and {reprlib.repr(''.join(alphabet))}"
            f" has {len(alphabet)}; describe shifts of other symbols with error_graph"
        )
    rows = []
    for lead in sorted(range(-cap, cap), key=abs):
        for (i, a), (j, b) in product(enumerate(alphabet), repeat=2):
            after = (lead + i - j + cap) % (2 * cap) - cap
            rows.append((lead, after, a, b, Fraction(abs(after))))
    return numbered(rows)


def sticky_insertions(alphabet: Sequence[str]) -> Iterable[NamedMove]:
    """Runs that change their lengths. A state is the run's symbol, and who has gone on alone."""
    yield from (("start", (c, "neither"), c, c, _FREE) for c in alphabet)
    for c in alphabet:
        neither, first, second = states = (c, "neither"), (c, "first"), (c, "second")
        yield neither, neither, c, c, _FREE
        yield from ((source, first, c, PAUSE, _ONE) for source in (neither, first))
        yield from ((source, second, PAUSE, c, _ONE) for source in (neither, second))
        for source, new in product(states, alphabet):
            if new != c:
                yield source, (new, "neither"), new, new, _FREE


def require_free_copies(moves: Moves, alphabet: Sequence[str], start: Hashable) -> None:
    """Raise unless the moves (a, a, 0) spell every word, so that it is at distance 0 from itself.

    This is the subset construction, breadth first, so the word that is named is a shortest one.
    """
    targets: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    for move in moves:
        if move.first == move.second and not move.cost:
            targets[move.source, move.first].append(move.target)
    queue, seen, steps = [(frozenset([0]), "")], {frozenset([0])}, 0
    for states, word in queue:
        for symbol in alphabet:
            reached = [target for state in states for target in targets[state, symbol]]
            if not reached:
                raise InvalidInput(
                    f"a word must be at distance 0 from itself, but {reprlib.repr(word + symbol)} "
                    f"is not: no path from the start, the state {reprlib.repr(start)}, spells it "
                    "by moves that read the same symbol from both words at no cost"
                )
            if (after := frozenset(reached)) not in seen:
                seen.add(after)
                queue.append((after, word + symbol))
            if (steps := steps + len(states) + len(reached)) > _MOST_CHECKING_STEPS:
                raise TooLarge(
                    "checking that each word is at distance 0 from itself takes more than the "
                    f"fixed limit of {_MOST_CHECKING_STEPS:,} steps; give each state of the error "
                    "graph at most one free move that reads a given symbol from both words"
                )


def require_depth(moves: Moves, depth: int, n_symbols: int) -> None:
    """Raise `TooLarge` if pruning to this depth might keep more than `MOST_RUNS` runs."""
    n_states, total = count_states(moves), 0
    kinds = Counter((move.source, move.target, len(move.first), len(move.second)) for move in moves)
    # The runs that read i and j symbols, by their last state.
    runs = {(0, 0): [1] * n_states}
    for reach in range(1, depth + 1):
        edge = [(i, j) for i, j in product(range(reach + 1), repeat=2) if reach in (i, j)]
        for i, j in edge:
            runs[i, j] = counts = [0] * n_states
            for (source, target, a, b), count in kinds.items():
                if a <= i and b <= j:
                    counts[target] += count * runs[i - a, j - b][source]
            # Of those with the same ends and the same two strings, one is kept.
            total += min(sum(counts), n_states**2 * n_symbols ** (i + j))
        if total > MOST_RUNS or reach > MOST_DEPTH:
            advice = f"the most that fits is {reach - 1}" if reach > 1 else "leave depth out"
            raise TooLarge(
                f"a depth of {reprlib.repr(depth)} is past the fixed limits for this metric on "
                f"{n_symbols} symbols ({MOST_RUNS:,} runs of moves to compare, and a depth of "
                f"{MOST_DEPTH}); {advice}"
            )


def pruned(moves: Moves, depth: int) -> Moves:
    """The error graph of the paths that hold no beaten run of up to `depth` symbols a word.

    Every pair of words keeps its distance: see docs/proofs/metrics.md. The paths that avoid a set
    of runs are those of its Aho-Corasick automaton, whose equivalent states are then merged.
    """
    leaving: list[list[int]] = [[] for _ in range(count_states(moves))]
    for k, move in enumerate(moves):
        leaving[move.source].append(k)
    beaten = _beaten_runs(moves, leaving, depth)
    prefixes = {run[:length] for run in beaten for length in range(len(run))} | {()}

    rows: list[NamedMove] = []
    queue: list[tuple[int, _Run]] = [(0, ())]
    seen = set(queue)
    for state, recent in queue:
        for k in leaving[state]:
            suffix = (*recent, k)
            while suffix not in prefixes and suffix not in beaten:
                suffix = suffix[1:]
            if suffix not in beaten:
                after = moves[k].target, suffix
                rows.append(((state, recent), after, *moves[k][2:]))
                if after not in seen:
                    seen.add(after)
                    queue.append(after)

    automaton = numbered(rows)
    classes = equivalent_states(automaton)
    chosen = {group: state for state, group in reversed(list(enumerate(classes)))}
    kept = (move for move in automaton if chosen[classes[move.source]] == move.source)
    return numbered((classes[e], classes[f], a, b, cost) for e, f, a, b, cost in kept)


def _beaten_runs(moves: Moves, leaving: list[list[int]], depth: int) -> set[_Run]:
    """The minimal runs for which another, with the same ends and strings, is cheaper or earlier."""
    scale = math.lcm(*(move.cost.denominator for move in moves))
    costs = [int(move.cost * scale) for move in moves]
    size = [len(move.first + move.second) for move in moves]
    # An unbeaten run with its cost and its two strings, by the number of symbols that it reads.
    unbeaten: defaultdict[int, list[tuple[_Run, int, str, str]]] = defaultdict(list)
    # The moves that extend an unbeaten run to another.
    extensions: defaultdict[_Run, list[int]] = defaultdict(list)
    beaten: set[_Run] = set()
    for total in range(1, 2 * depth + 1):
        rivals: list[tuple[int, _Run, str, str]]
        rivals = [(costs[k], (k,), *move[2:4]) for k, move in enumerate(moves) if size[k] == total]
        for added in (1, 2):
            for run, cost, first, second in unbeaten[total - added]:
                # A longer run is minimal only if it is unbeaten without its first move too.
                for k in extensions[run[1:]] if run[1:] else leaving[moves[run[0]].target]:
                    u, v = first + moves[k].first, second + moves[k].second
                    is_new = size[k] == added and len(u) <= depth and len(v) <= depth
                    if is_new and (k,) not in beaten:
                        rivals.append((cost + costs[k], (*run, k), u, v))
        taken = set()
        for cost, run, u, v in sorted(rivals):
            if (ends := (moves[run[0]].source, moves[run[-1]].target, u, v)) in taken:
                beaten.add(run)
            else:
                taken.add(ends)
                unbeaten[total].append((run, cost, u, v))
                extensions[run[:-1]].append(run[-1])
    return beaten


def equivalent_states(moves: Moves) -> list[int]:
    """A class for each state, by Moore's partition refinement.

    Two states of one class have the same moves into each class, counted with their multiplicity,
    so the same weight of paths leaves them.
    """
    labels: defaultdict[Hashable, int] = defaultdict(lambda: len(labels))
    rows: list[list[tuple[int, int]]] = [[] for _ in range(count_states(moves))]
    for source, target, a, b, cost in moves:
        rows[source].append((labels[a, b, cost.as_integer_ratio()], target))
    classes = [0] * len(rows)
    while True:
        names: dict[Hashable, int] = {}
        signatures = (tuple(sorted((label, classes[f]) for label, f in row)) for row in rows)
        refined = [names.setdefault(signature, len(names)) for signature in signatures]
        if refined == classes:
            return classes
        classes = refined
