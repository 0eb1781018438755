"""Upper bounds on the size of a code of one length: packings of balls, and bounds after a prefix.

docs/proofs/finite-lengths.md has the proofs. A `table` is that of a graph whose paths from state 0
spell every word of the system, and perhaps more.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray
from scipy.optimize import minimize

from gvlib.base.errors import TooLarge
from gvlib.base.types import Floats, Ints
from gvlib.extras.finite import network
from gvlib.extras.finite.all_words import best_ball, delsarte, list_sizes
from gvlib.extras.finite.lower import coset_count
from gvlib.extras.finite.network import MOST_ARCS, MOST_WORK, EdgeLists, Network, Recursion
from gvlib.extras.finite.paths import estimate_bits

# A state, and the number of the set of states that can read the rest of the word.
_Centre: TypeAlias = tuple[int, int]

_START: _Centre = 0, -1
_NONE = -1
# At ρ = 2^8 the soft minimum is within 0.4% of the hard one, in the exponent.
_MOST_LOG2_RHO = 8
# For each ρ; the search goes on from the weights of the last.
_EVALUATIONS = 20
# Where weights cannot be sought, values of ρ are tried with this much work in all.
_WORK_FOR_RHO = MOST_WORK // 4
# At first a missing symbol outweighs a present one by e², so that the shortest outputs dominate.
_LOG_BONUS_OF_DELETION = 2.0
# Coordinates of Plotkin's point are multiples of 1/2^16, so squared distances are whole numbers.
_UNIT = 2**16
# The point depends little on the length, so it is sought on short words, in a few hundred tries.
_POINT_STEPS, _POINT_TRIES = 60, 300
# Additions of whole numbers in Plotkin's bound: about a second.
_MOST_ADDITIONS = 4 * 10**6
# Delsarte's program takes a few seconds at this length. For bits, all shorter ones together take
# less; for other symbols, those up to the second length do.
_LONGEST_PROGRAM, _LONGEST_AFTER_PREFIX = 64, 32


def weighted_packing(table: Ints, n: int, d: int, *, deletions: bool, futures: bool) -> int | None:
    """The bound (L·Z/U)^(ρ/(1 + ρ)), for Hamming distance `d`; with `deletions`, indel distance.

    Z is the weight of all outputs, U a soft minimum of the weights of the balls, and L the most
    balls that overlap. `futures` gives a tighter U from a larger network. Needs `d` ≥ 3.

    Returns `None` if U is 0, and raises `TooLarge` if the network does not fit.
    """
    q = table.shape[1]
    if d % 2 == 0 and not deletions:
        n, d = n - 1, d - 1  # Puncture the code.
    lists = {(d - 1) // 2: 1} if deletions else list_sizes(q, n, d)
    # The radius that is best without a constraint is the one that weights are sought for.
    radius = best_ball(q, n, lists)[0]
    missing = radius if deletions else 0
    edges, n_edges = network.numbered_edges(table, remember_symbol=deletions)
    centres = _centre_graph(edges, q, futures)
    balls = _ball_network(centres, edges, n_edges if deletions else None, max(lists))
    outputs = network.word_network(edges, n_edges, missing)

    def bound(log_weights: Floats, log2_rho: int) -> int | None:
        weights = network.weights_of(log_weights)
        least = Recursion(balls, 2 * n, max(lists), "lower", log2_rho=log2_rho).proved(weights)
        total = Recursion(outputs, n, missing, "upper").proved(weights)[-1]
        ratios = [overlap * total / least[r] for r, overlap in lists.items() if least[r]]
        return _floor_of_power(min(ratios), 2**log2_rho) if ratios else None

    log_weights: Floats = np.zeros(n_edges + 1)  # The last is that of a missing symbol.
    log_weights[-1] = estimate_bits(table, n) * math.log(2) / n + _LOG_BONUS_OF_DELETION
    # The best ρ grows with the symbols for each error, at least as their square root.
    first = min(max(1, (n // radius).bit_length() // 2), _MOST_LOG2_RHO)
    choices = range(first, _MOST_LOG2_RHO + 1)
    if (short := network.search_size(balls, n, radius)) is None:
        # Keep the weights, and try as many values of ρ as there is time for, evenly spread.
        tries = max(1, int(_WORK_FOR_RHO / balls.work(2 * n, max(lists))))
        stride = -(-len(choices) // tries)
        spread = choices[(len(choices) - 1) % stride :: stride] if tries > 1 else choices[:3][-1:]
        return min(filter(None, (bound(log_weights, each) for each in spread)), default=None)

    length, budget = short
    short_outputs = Recursion(outputs, length, budget if deletions else 0, "upper")

    def objective(log2_rho: int, point: Floats) -> tuple[float, Floats]:
        total, total_gradient = short_outputs.log_value(point)
        short_balls = Recursion(balls, 2 * length, budget, "lower", log2_rho=log2_rho)
        least, least_gradient = short_balls.log_value(point)
        return total - least, total_gradient - least_gradient

    best, best_score = (log_weights, first), math.inf
    for log2_rho in choices:
        search = partial(objective, log2_rho)
        log_weights, log_ratio = network.best_log_weights(search, log_weights, _EVALUATIONS)
        score = log_ratio / (1 + 0.5**log2_rho) * n / length  # About the bound's logarithm.
        if score >= best_score - 0.02:  # Doubling ρ no longer pays.
            break
        best, best_score = (log_weights, log2_rho), score
    return bound(*best)


def _floor_of_power(ratio: fmpq, rho: int) -> int:
    """At least the whole part of ratio^(ρ/(1 + ρ)), by ball arithmetic."""
    power = arb(ratio) ** arb(fmpq(rho, rho + 1))
    mantissa, exponent = power.upper().man_exp()
    return int((mantissa * fmpq(2) ** int(exponent)).floor())


def _centre_graph(
    edges: EdgeLists, q: int, futures: bool
) -> dict[_Centre, list[tuple[int, _Centre]]]:
    """The edges (symbol, target) of a graph that spells each word once, from `_START` to future 0.

    The *future* of a place in a word is the set of states that can read the rest. They are numbered
    by the subset construction on the reversed graph, from the set of all states. Without `futures`,
    that set stands for them all.
    """
    targets = np.full((q, len(edges)), len(edges))
    for state, row in enumerate(edges):
        for symbol, target, _ in row:
            targets[symbol, state] = target
    sets = [np.ones(len(edges), bool)]
    number = {sets[0].tobytes(): 0}
    graph: dict[_Centre, list[tuple[int, _Centre]]] = {(s, 0): [] for s in range(len(edges))}
    for later, able in enumerate(sets):
        for symbol, readers in enumerate(np.append(able, False)[targets]):
            earlier = number.setdefault(readers.tobytes(), len(sets)) if futures else 0
            if earlier == len(sets):
                sets.append(readers)
            for state in np.flatnonzero(readers).tolist():
                edge = symbol, (targets.item(symbol, state), later)
                graph.setdefault((state, earlier), []).append(edge)
        if max(len(graph), len(sets)) * 8 > MOST_ARCS:  # Each leads to 8 arcs or more.
            raise TooLarge(f"the recursion needs more than {MOST_ARCS:,} arcs")
    graph[_START] = [edge for future in range(len(sets)) for edge in graph.get((0, future), [])]
    return graph


class _BallNode(NamedTuple):
    """How far a centre x and an output y have got.

    Attributes
    ----------
    y
        The state of the output, or `_NONE` once it has left the graph.
    symbol
        The symbol of x that y must answer, or `_NONE` if x reads next.
    kept
        Under deletions, the last symbol of y.
    """

    x: _Centre
    y: int
    symbol: int
    kept: int


def _ball_network(
    centres: dict[_Centre, list[tuple[int, _Centre]]],
    edges: EdgeLists,
    deletion_weight: int | None,
    radius: int,
) -> Network:
    """The network in which x reads a symbol at a soft minimum, and y answers it at a sum.

    The answer is any symbol; or, if `deletion_weight` numbers a weight, the same symbol or none.
    """

    def arcs_of(node: _BallNode) -> Iterator[tuple[_BallNode, int, int]]:
        x, y, symbol, kept = node
        if symbol == _NONE:
            for read, after in centres[x]:
                yield _BallNode(after, y, read, kept), 0, network.UNWEIGHTED
            return
        is_matched = False
        for answer, target, edge in edges[y] if y != _NONE else ():
            is_matched |= answer == symbol
            if deletion_weight is None:
                yield _BallNode(x, target, _NONE, _NONE), int(answer != symbol), edge
            elif answer == symbol:
                yield _BallNode(x, target, _NONE, symbol), 0, edge
        if not is_matched:
            # This output weighs 0. But where x cannot be finished, its infinity must get through.
            yield _BallNode(x, _NONE, _NONE, _NONE), 0, network.UNWEIGHTED
        # Only the rightmost embedding of y in x is counted, so that y counts once.
        if deletion_weight is not None and y != _NONE and symbol != kept:
            yield _BallNode(x, y, _NONE, kept), 1, deletion_weight

    def final_of(node: _BallNode) -> float:
        return float(node.y != _NONE) if node.x[1] == 0 else math.inf

    start = _BallNode(_START, 0, _NONE, _NONE)
    return network.build_network(start, arcs_of, final_of, radius, with_minima=True)


def prefix_bounds(table: Ints, n: int, d: int) -> dict[str, int]:
    """Split a code of Hamming distance `d` by its prefixes, until a bound for the rest applies.

    Words of length m from a state, all within a squared distance D < d of one point, hold at most
    d/(d − D) codewords, and one if m < d. That gives the bound "Plotkin"; "Delsarte" uses his
    linear program for length m too. Raises `TooLarge` if that would take long.
    """
    q = table.shape[1]
    # A call into NumPy takes as long as a hundred additions, and so do 300,000 bits of one.
    if n * (table.size + 100) * (1 + n / 3000) > _MOST_ADDITIONS:
        raise TooLarge(f"Plotkin's bound needs more than {_MOST_ADDITIONS:,} additions")

    def spread(point: Floats) -> int:
        *_, furthest = _squared_distances(table, point, min(n, 2 * d, _POINT_STEPS))
        return int(furthest[0])

    options: Any = {"maxfev": _POINT_TRIES}
    point = minimize(spread, np.full(q, 1 / q), method="Nelder-Mead", options=options).x
    # A parity bit adds 1 to an odd distance, and 1/2 to the squared distance from the point.
    parity = d % 2 if q == 2 else 0
    far = (d + parity) * _UNIT**2
    longest = _LONGEST_PROGRAM if q == 2 else _LONGEST_AFTER_PREFIX
    sizes: NDArray[Any] = np.array([[1] * len(table) + [0]] * (1 + (n <= 2 * longest)), object)
    for m, furthest in enumerate(_squared_distances(table, point, n), start=1):
        sizes[:, :-1] = sizes[:, table].sum(axis=2)
        slack = far - furthest.clip(0) - parity * _UNIT**2 // 2
        if m < d:
            slack[:] = far
        states = np.flatnonzero(slack > 0)
        sizes[:, states] = np.minimum(sizes[:, states], (far // slack[states]).astype(object))
        is_quick = len(sizes) > 1 and (m <= longest or m == n <= _LONGEST_PROGRAM)
        # The program cannot give less than the size of a known code.
        if is_quick and 2 <= d <= m and sizes[1].max() * coset_count(q, m, d) > q**m:
            sizes[1] = np.minimum(sizes[1], np.array(delsarte(q, m, d), object))
    return dict(zip(("Plotkin", "Delsarte"), map(int, sizes[:, 0]), strict=False))


def _squared_distances(table: Ints, point: Floats, n: int) -> Iterator[Ints]:
    """For lengths 1 to `n` and each state, the largest Σ‖e(symbol) − point‖² of a path.

    e(symbol) is a vector of the standard basis, and the unit is 1/`_UNIT`². With no path, the
    entry is negative.
    """
    whole = np.round(point.clip(0, 1) * _UNIT).astype(np.int64)
    by_symbol = _UNIT**2 - 2 * _UNIT * whole + whole @ whole
    furthest = np.zeros(len(table), np.int64)
    for _ in range(n):
        furthest = (np.append(furthest, -(2**62))[table] + by_symbol).max(axis=1)
        yield furthest
