"""Lower bounds on the size of a code of one length: cosets, and the GV bound with weights.

docs/proofs/finite-lengths.md has the proofs. A `table` is that of a graph whose paths from state 0
spell every word of the system, and perhaps more.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq, fmpz

from gvlib.base.errors import TooLarge
from gvlib.base.limits import require_memory
from gvlib.base.types import Floats, Ints
from gvlib.extras.finite import network
from gvlib.extras.finite.network import MOST_ARCS, MOST_WORK, EdgeLists, Network, Recursion
from gvlib.extras.finite.paths import ball_size, ball_sizes

# The stage of an alignment, and the symbol that it waits for, or 0.
_Stage: TypeAlias = tuple[str, int]

_LEVEL, _Y_TAIL = ("level", 0), ("y tail", 0)
# Telling the lengths of two aligned words apart gains a few bits, for at most this much work.
_WORK_FOR_LENGTHS = MOST_WORK * 2 // 5


class CodeProblem(NamedTuple):
    """What is asked: the largest code of length `n` and distance `d` among so many `words`.

    Attributes
    ----------
    metric
        ``"hamming"``, ``"edit"``, ``"indel"``, or ``"costs"`` for any other sum of whole costs.
    costs
        Of changing one symbol into another, for the symbols that the rules use.
    """

    n: int
    d: int
    words: int
    metric: str
    costs: list[list[int]]

    @property
    def has_shifts(self) -> bool:
        """Whether symbols may be inserted and deleted."""
        return self.metric in ("edit", "indel")

    @property
    def least_cost(self) -> int:
        """The least cost between two different symbols."""
        return min(min(row[:symbol]) for symbol, row in enumerate(self.costs) if symbol)

    @property
    def least_changes(self) -> int:
        """The Hamming distance that `d` implies: no change costs more than the dearest."""
        return -(-self.d // max(map(max, self.costs)))


def closed_form_lower_bounds(problem: CodeProblem) -> dict[str, int]:
    """The bounds that need only the number of words, by the name of their method."""
    n, d, q = problem.n, problem.d, len(problem.costs)
    classes = {}
    if problem.has_shifts:
        classes["GV"] = _edit_ball(q, n, d - 1, substitutions=problem.metric == "edit")
        if d == 3 and problem.metric == "indel":
            classes["coset"] = n + 1 if q == 2 else q * n  # Varshamov and Tenengolts; Tenengolts.
        elif d == 3:
            classes["coset"] = (2 * n) ** (q - 1).bit_length()  # Levenshtein, on each bit plane.
    elif problem.least_cost and (changes := -(-d // problem.least_cost)) <= n:
        classes = {"coset": coset_count(q, n, changes), "GV": ball_size(q, n, changes - 1)}
    return {method: -(-problem.words // number) for method, number in classes.items()}


def _edit_ball(q: int, n: int, radius: int, *, substitutions: bool) -> int:
    """At least the number of words of length `n` within `radius` of any one.

    Each is reached by t deletions, up to `radius` − 2t substitutions, and t insertions. The
    insertions give as many words as a Hamming ball of radius t has.
    """
    if not substitutions:
        return math.comb(n, radius // 2) * ball_size(q, n, radius // 2)
    require_memory(radius * n * math.log2(q) / 8, f"the sizes of {radius:,} balls")
    balls, total, deletions = list(ball_sizes(q, n, radius)), fmpz(0), fmpz(1)
    for t in range(radius // 2 + 1):
        total += deletions * balls[radius - 2 * t] * balls[t]
        deletions = deletions * (n - t) // (t + 1)
    return int(total)


def coset_count(q: int, n: int, d: int) -> int:
    """A number K such that any set of words holds 1/K of them at Hamming distance `d` or more.

    K is the number of translates that a known code needs to fill the space, over the smallest field
    with at least `q` elements. Needs 2 ≤ `d` ≤ `n`.
    """
    if d == 2:
        return q
    field = next(size for size in count(q) if len(fmpz(size).factor()) == 1)
    if field == 2 and d % 2 == 0:
        return 2 * coset_count(2, n - 1, d - 1)  # Add a parity bit.
    punctured = _check_symbols(field, n + 1, d + 1) - 1
    translates = int(field ** min(_check_symbols(field, n, d), punctured))
    # Hadamard's code of length 4k has 8k words at distance 2k. It is punctured to distance d.
    # One is known for every length up to 664.
    if field == 2 and 4 * (k := -(-max(d, n - d) // 2)) <= 664:
        return min(translates, -(-int(2 ** (2 * k + d)) // (8 * k)))
    return translates


def _check_symbols(field: int, n: int, d: int) -> int:
    """An r such that some code of length `n` and distance `d` has field^(n − r) words."""
    combinations = ball_size(field, n - 1, d - 2)
    below = max(0, int(math.log(combinations, field)) - 1)
    varshamov = next(r for r in count(below) if field**r > combinations)
    degree = next(m for m in count(1) if field**m >= n)
    roots = {i * field**k % (field**degree - 1) for i in range(1, d - 1) for k in range(degree)}
    # Codes that can be shortened to any smaller length, as (field, length, distance, r).
    known = [(2, 24, 8, 12), (3, 12, 6, 6)]  # Extended Golay.
    known.append((field, field**degree, d, 1 + len(roots)))  # Extended BCH.
    known.append((field, field + 1, d, d - 1))  # Extended Reed-Solomon.
    known += [(2, 4**m, 6, 4 * m) for m in range(2, degree + 2)]  # Preparata.
    known += [(4, (2**m + 1) // 3, 5, m) for m in range(5, 2 * degree + 4, 2)]  # Roots of unity.
    fitting = (r for size, length, far, r in known if size == field and n <= length and d <= far)
    return min(varshamov, *fitting)


def weighted_gv(problem: CodeProblem, table: Ints, *, is_own: bool) -> tuple[int, int]:
    """The bound Z²/T with all weights 1, and with the best weights found.

    A word weighs the product of the weights of its edges. Z is the weight of all words, and T that
    of the close pairs. Other weights than 1 need a `table` that `is_own`: one that spells no more
    words than the system has. Raises `TooLarge` if the pairs of states are too many.
    """
    n, budget = problem.n, problem.d - 1
    if n * budget > MOST_WORK:
        raise TooLarge(f"the recursion needs more than {MOST_WORK:,} operations")
    edges, n_edges = network.numbered_edges(table, remember_symbol=problem.has_shifts)
    pairs = finer = _pair_network(problem, edges, 1)
    if problem.has_shifts:
        work = pairs.work(2 * n, budget)
        room = min(MOST_ARCS / (len(pairs.target) + 1), _WORK_FOR_LENGTHS / work)
        # An odd modulus above half the budget admits only words of equal length.
        if (modulus := min(budget // 2 + 1, int(room) - 1) | 1) > 1:
            finer = _pair_network(problem, edges, modulus)

    def bound(weights: Floats, total: fmpq) -> int:
        by_distance = Recursion(finer, 2 * n, budget, "upper", spend_all=True).proved(weights)
        close = sum(by_distance, fmpq(0))
        if problem.metric == "hamming" and len(problem.costs) == 2:
            # Two words whose weights have one parity are an even distance apart.
            close = min(close, 2 * sum(by_distance[::2], fmpq(0)))
        return int((total**2 / close).ceil())

    plain = bound(np.ones(n_edges + 1), fmpq(problem.words))
    short = network.search_size(pairs, n, budget)
    if short is None or not is_own:
        return plain, plain
    words = network.word_network(edges)
    short_pairs = Recursion(pairs, 2 * short[0], short[1], "upper", spend_all=True)
    short_words = Recursion(words, short[0], 0, "lower")

    def objective(log_weights: Floats) -> tuple[float, Floats]:
        close, close_gradient = short_pairs.log_value(log_weights)
        total, total_gradient = short_words.log_value(log_weights)
        return close - 2 * total, close_gradient - 2 * total_gradient

    # The objective is smooth, so L-BFGS-B is within a hundredth of a bit after 40 evaluations.
    weights = network.weights_of(network.best_log_weights(objective, np.zeros(n_edges), 40)[0])
    return plain, bound(weights, Recursion(words, n, 0, "lower").proved(weights)[0])


def _pair_network(problem: CodeProblem, edges: EdgeLists, modulus: int) -> Network:
    """The network whose paths are the alignments of two words x and y, one symbol at a step.

    A node holds the stage of the alignment, the states of x and y, and by how many symbols x is
    ahead, modulo `modulus`.
    """
    symbols = range(len(problem.costs))
    moves: dict[_Stage, list[list[list[tuple[_Stage, int]]]]] = {}

    def arcs_of(
        node: tuple[_Stage, int, int, int],
    ) -> Iterator[tuple[tuple[_Stage, int, int, int], int, int]]:
        stage, x, y, lead = node
        if stage not in moves:
            moves[stage] = [
                [list(read(problem, stage, symbol)) for symbol in symbols]
                for read in (_read_x, _read_y)
            ]
        on_x, on_y = moves[stage]
        for symbol, target, edge in edges[x]:
            for after, cost in on_x[symbol]:
                yield (after, target, y, (lead + 1) % modulus), cost, edge
        for symbol, target, edge in edges[y]:
            for after, cost in on_y[symbol]:
                yield (after, x, target, (lead - 1) % modulus), cost, edge

    def final_of(node: tuple[_Stage, int, int, int]) -> float:
        return node[0] in (_LEVEL, _Y_TAIL) and node[3] == 0

    return network.build_network((_LEVEL, 0, 0, 0), arcs_of, final_of, problem.d - 1)


def _read_x(problem: CodeProblem, stage: _Stage, symbol: int) -> Iterator[tuple[_Stage, int]]:
    """The stages, with their costs, to which a symbol of x leads in a normal-form alignment."""
    name, awaited = stage
    if name == "level":
        yield ("y answers", symbol), 0
    if name == "level" and problem.has_shifts:
        yield from ((("x gap", c), 1) for c in range(len(problem.costs)) if c != symbol)
    if name in ("level", "x tail") and problem.has_shifts:
        yield from ((("x tail", 0), 1), (_Y_TAIL, 1))
    if name == "x gap" and symbol != awaited:
        yield stage, 1
    elif name == "x gap":
        # Without substitutions, a gap in y may follow one in x.
        yield ("y matches" if problem.metric == "edit" else "y gap", awaited), 0


def _read_y(problem: CodeProblem, stage: _Stage, symbol: int) -> Iterator[tuple[_Stage, int]]:
    """As `_read_x`, for a symbol of y."""
    name, awaited = stage
    if name in ("level", "y tail") and problem.has_shifts:
        yield _Y_TAIL, 1
    elif name in ("y answers", "y gap", "y matches") and symbol == awaited:
        yield _LEVEL, 0
    elif name in ("y answers", "y gap"):
        if name == "y answers" and problem.metric != "indel":
            yield _LEVEL, problem.costs[awaited][symbol]
        if problem.has_shifts:
            yield ("y gap", awaited), 1
