"""A proved interval for the size of the largest code of one length.

This file chooses the methods and the graphs; all_words.py, lower.py and upper.py hold the bounds.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from gvlib.base.errors import InvalidInput, TooLarge
from gvlib.base.limits import require_time
from gvlib.base.progress import progress
from gvlib.base.types import Bools, Ints
from gvlib.constraints.automata import Automaton
from gvlib.constraints.graph import Graph
from gvlib.constraints.metrics import Metric, MetricLike, check_metric
from gvlib.constraints.system import System, rule_tables_of, with_rules, word_graph_of
from gvlib.extras.finite import counts
from gvlib.extras.finite.all_words import plotkin, sphere_packing, yasunaga
from gvlib.extras.finite.lower import CodeProblem, closed_form_lower_bounds, weighted_gv
from gvlib.extras.finite.paths import count_paths, estimate_bits
from gvlib.extras.finite.search import greedy
from gvlib.extras.finite.search.swaps import STEPS_PER_SECOND, enlarge
from gvlib.extras.finite.search.trellis import Trellis, build_trellis
from gvlib.extras.finite.upper import prefix_bounds, weighted_packing

# The pairs of more states than this would not fit in a network, however small the distance.
_MOST_STATES = 2000
# A search takes about a second among so many words, with so many symbols in all.
_MOST_WORDS_TO_SEARCH, _MOST_SYMBOLS_TO_SEARCH = 2**17, 2**22
# A code this small is also sought among more words, for so many estimated seconds at most.
_SMALL_CODE, _SECONDS_TO_SEARCH = 10_000, 15.0
# Swaps add a tenth or more to such a code, with a second for 10,000 words and two at most.
_STEPS_PER_WORD, _MOST_STEPS = STEPS_PER_SECOND // 10_000, 2 * STEPS_PER_SECOND
# Past so many words or nodes, the integer program seldom ends within seconds.
_MOST_WORDS_TO_SOLVE, _MOST_NODES = 160, 200


@dataclass(frozen=True, repr=False)
class CodeSize:
    """An interval that holds the size of the largest code; `code_size` returns one.

    Attributes
    ----------
    lower, upper
        Some code has `lower` words, and none has more than `upper`.
    lower_kind, upper_kind
        The method that gave each end.
    """

    lower: int
    upper: int
    lower_kind: str
    upper_kind: str

    def __repr__(self) -> str:
        # Python refuses to print a long int, but not a long Decimal.
        return (
            f"CodeSize(lower={Decimal(self.lower)}, upper={Decimal(self.upper)}, "
            f"lower_kind={self.lower_kind!r}, upper_kind={self.upper_kind!r})"
        )


def code_size(system: System, n: int, d: int, *, metric: MetricLike = "hamming") -> CodeSize:
    """A proved interval for the most words of length `n` in `system` that are pairwise `d` apart.

    Each end is the best of several bounds, rounded outward. A system with too many states falls
    back on fewer of its rules, which widens the interval and keeps it true. With few words, SciPy's
    integer programming may find the size exactly; that result rests on its solver.

    Parameters
    ----------
    system
        The constraint.
    n
        The length in symbols, a multiple of the label length.
    d
        The least distance between two codewords, 1 or more. To correct t substitutions or edits it
        is 2t + 1, and to correct t deletions it is 2t + 2 under ``"indel"``.
    metric
        ``"hamming"``, ``"edit"`` or ``"indel"``; or ``"lee"``, ``"l1"`` or a mapping of whole
        costs, for which the upper end is only the one that Hamming's distance implies.

    Returns
    -------
    CodeSize
        Whole numbers `lower` and `upper`, and the names `lower_kind` and `upper_kind` of their
        methods. Both numbers are 0 if the system has no word of length `n`.

    Raises
    ------
    InvalidInput
        For any other metric.
    TooLarge
        If the words cannot be counted within the limits.

    Examples
    --------
    >>> from gvlib import code_size, max_run, rll
    >>> size = code_size(rll(1), 10, 6)
    >>> size.lower, size.upper
    (5, 5)
    >>> size = code_size(max_run(3, "ACGT"), 100, 3)
    >>> size.lower.bit_length() - 1, size.upper.bit_length() - 1  # Whole bits in a codeword.
    (188, 190)
    """
    (system, n), d = counts.check_length(system, n), counts.check_distance(d)
    metric = check_metric(metric, system.alphabet)
    is_used = np.all([(table >= 0).any(axis=0) for table in rule_tables_of(system)], axis=0)
    costs = _whole_costs(system, metric, is_used)
    is_too_far = d > n * max(map(max, costs), default=0)
    if not is_too_far:
        seconds = 2e-9 * min(n, d) * n * math.log2(len(costs))  # For the bits of each ball's size.
        require_time(seconds, f"bounding a code of length {n:,}", at_least=True)
    words = counts.count_words(system, n)
    if words <= 1 or is_too_far:
        return CodeSize(min(words, 1), min(words, 1), "count", "count")
    problem = _simplest_problem(n, d, words, metric, costs)
    if problem.d <= problem.least_cost:
        return CodeSize(words, words, "count", "count")
    lower = {"count": 1} | closed_form_lower_bounds(problem)
    q, apart = len(costs), problem.least_changes
    upper = {"count": words, "sphere packing": sphere_packing(q, n, apart)}
    upper |= {"Yasunaga": yasunaga(q, n, problem.d)} if problem.has_shifts else {}
    upper["Plotkin"] = plotkin(q, n, apart)

    def is_open() -> bool:
        return max(lower.values()) < min(upper.values())

    with progress("bounding the size of a code", 3, "stages") as counter:
        if is_open():
            tables = [table[:, is_used] for table in _tables_with_fewer_rules(system, n)]
            upper = _upper_bounds(problem, tables, upper)
            counter.update()
        if is_open():
            lower |= _gv_bounds(system, d, metric, problem, tables, lower)
            counter.update()
        most, few = min(upper.values()), min(_MOST_WORDS_TO_SEARCH, _MOST_SYMBOLS_TO_SEARCH // n)
        if is_open() and (words <= few or most <= _SMALL_CODE):
            with suppress(TooLarge):
                trellis = build_trellis(system, n, _SECONDS_TO_SEARCH)
                scaled = greedy.integer_metric(metric, system.alphabet, n, Fraction(d))
                lower["search"] = _searched_size(trellis, scaled, lower["GV"], most)
                if is_open() and words <= _MOST_WORDS_TO_SOLVE and d <= greedy.LARGEST_LIMIT:
                    close = _close_pairs(trellis, scaled)
                    size, is_largest = _largest_independent_set(close, max(lower.values()))
                    lower["integer program"] = size
                    upper["integer program"] = size if is_largest else words
    # Of equal bounds the first is named, which is the simplest.
    lower_kind, upper_kind = max(lower, key=lower.__getitem__), min(upper, key=upper.__getitem__)
    return CodeSize(lower[lower_kind], upper[upper_kind], lower_kind, upper_kind)


def _whole_costs(system: System, metric: Metric, is_used: Bools) -> list[list[int]]:
    """The costs between the symbols in use, if `code_size` takes the metric."""
    if metric.is_additive:
        costs = counts.check_whole_costs(system, metric)
    elif metric.is_edit:
        costs = metric.costs(system.alphabet)
    else:
        raise InvalidInput(
            f"code_size has no proved bounds for the {metric.label} distance at one length, only "
            "for whole costs, 'edit' and 'indel'; gv_bound gives the rate of long codes"
        )
    return [[int(cost) for cost in row] for row in costs[np.ix_(is_used, is_used)].tolist()]


def _simplest_problem(
    n: int, d: int, words: int, metric: Metric, costs: list[list[int]]
) -> CodeProblem:
    """A problem with the same codes, in Hamming's distance if that will do."""
    if metric.name == "indel":  # It is even between words of one length.
        return CodeProblem(n, d - 1 + d % 2, words, "indel", costs)
    if metric.name == "edit" and d > 2:  # One edit that keeps the length is a substitution.
        return CodeProblem(n, d, words, "edit", costs)
    unit = math.gcd(*(min(cost, d) for row in costs for cost in row))
    costs = [[min(cost, d) // unit for cost in row] for row in costs]
    is_hamming = sum(map(sum, costs)) == len(costs) * (len(costs) - 1) and max(map(max, costs)) == 1
    return CodeProblem(n, -(-d // unit), words, "hamming" if is_hamming else "costs", costs)


def _tables_with_fewer_rules(system: System, n: int) -> list[Ints]:
    """Small graphs that spell every word of the system, from the strictest to no constraint.

    The candidates are the rules alone, and the intersections of the smallest ones.
    """
    sizes = [len(table) for table in rule_tables_of(system)]
    order = sorted(range(len(sizes)), key=sizes.__getitem__)
    # Minimising may shrink a rule's graph, but seldom by half.
    order = [index for index in order if sizes[index] <= 2 * _MOST_STATES]

    def table_of(indices: list[int]) -> Ints:
        fewer = system if len(indices) == len(sizes) else with_rules(system, sorted(indices))
        words = Automaton(word_graph_of(fewer))
        return words.widened(fewer.alphabet, system.alphabet).graph.table

    candidates = [table_of([index]) for index in order]
    # Rules on two separate alphabets have no intersection of their own.
    with suppress(TooLarge, InvalidInput):
        for count in range(2, len(order) + 1):
            candidates.append(table_of(order[:count]))
            if len(candidates[-1]) > _MOST_STATES:
                break
    tables, most = [], _MOST_STATES
    for table in sorted(candidates, key=lambda table: (estimate_bits(table, n), len(table))):
        # A graph is tried when the one before is too large, so it must be much smaller.
        if len(table) <= most:
            tables.append(table)
            most = len(table) // 2
    return [*tables, np.zeros((1, len(system.alphabet)), np.intp)]


def _gv_bounds(
    system: System,
    d: int,
    metric: Metric,
    problem: CodeProblem,
    tables: list[Ints],
    known: dict[str, int],
) -> dict[str, int]:
    """The GV bound without weights and with them, from the first graph that fits.

    `finite_gv` is counted too, unless that takes over 10 s or cannot pass the best bound `known`.
    """
    plain = weighted = 1
    ceiling: float = math.inf
    for table in tables:
        with suppress(TooLarge):
            is_own = count_paths(Graph.of(table), problem.n) == problem.words
            plain, weighted = weighted_gv(problem, table, is_own=is_own)
            if is_own:  # Then `plain` is at least finite_gv, but for its rounding.
                ceiling = plain + plain // 10**6 + 1  # Far more than rounding takes.
            break
    if metric.is_additive and max(weighted, *known.values()) < ceiling:
        plain = max(plain, counts.finite_gv_within(10.0, system, problem.n, d, metric) or 1)
    return {"GV": max(plain, known.get("GV", 1)), "weighted GV": weighted}


def _upper_bounds(
    problem: CodeProblem, tables: list[Ints], known: dict[str, int]
) -> dict[str, int]:
    """The upper bounds that need a graph, by the name of their method, with those `known`."""
    n, apart, found = problem.n, problem.least_changes, dict(known)
    for table in tables:
        with suppress(TooLarge):
            found |= prefix_bounds(table, n, apart)
            found["Plotkin"] = min(found["Plotkin"], known["Plotkin"])
            break
    # Without a constraint, weights add nothing to sphere packing.
    constrained = [table for table in tables if (table < 0).any()]
    if apart >= 3 and (sizes := list(_packings(constrained, n, apart, False))):
        found["weighted packing"] = min(sizes)
    if problem.has_shifts:
        sizes = list(_packings(constrained, n, problem.d, True))
        # The weights for all words may do better, unless a code among those is known to be larger.
        among_all = closed_form_lower_bounds(problem._replace(words=len(problem.costs) ** n))
        if min(*sizes, *found.values()) > max(among_all.values()):
            sizes += _packings(tables[-1:], n, problem.d, True)
        found["deletion packing"] = min(sizes, default=problem.words)
    return found


def _packings(tables: list[Ints], n: int, d: int, deletions: bool) -> Iterator[int]:
    """The bound of each graph that fits, until one fits with its futures."""
    for table in tables:
        for futures in (True, False):
            with suppress(TooLarge):
                if size := weighted_packing(table, n, d, deletions=deletions, futures=futures):
                    yield size
                    if futures:
                        return
                break


def _searched_size(trellis: Trellis, metric: greedy.IntegerMetric, gv: int, most: int) -> int:
    """The size of a code as `find_code` builds it: from all the words, or else from random ones.

    The search aims for at least `gv` words, and stops at `most`.
    """
    steps = min(trellis.count * _STEPS_PER_WORD, _MOST_STEPS)
    try:
        code = greedy.maximal_code(trellis, metric, 0, lambda _: gv, _SECONDS_TO_SEARCH)
        return len(enlarge(trellis, metric, code, 0, steps, most) if most <= _SMALL_CODE else code)
    except TooLarge:
        return len(greedy.random_code(trellis, metric, most, 0, steps, 1)[0])


def _close_pairs(trellis: Trellis, metric: greedy.IntegerMetric) -> Bools:
    """For each two different words, whether they are too close."""
    close, ball = np.zeros((trellis.count,) * 2, bool), np.empty(trellis.count, np.int32)
    for rank, row in enumerate(close):
        (size,), _ = greedy.visit(trellis, metric, np.array([rank]), listed=ball)
        row[ball[:size]], row[rank] = True, False
    return close


def _largest_independent_set(close: Bools, known: int) -> tuple[int, bool]:
    """The most words found of which no two are close, and whether the solver showed it the most.

    The integer program takes at most one word of each clique, and more than `known` in all. What it
    finds is checked here; that it finds no more rests on HiGHS, in floating point.
    """
    every = np.ones(len(close), int)
    rows = LinearConstraint(_clique_cover(close), ub=1), LinearConstraint(every, lb=known + 1)
    options: Any = {"node_limit": _MOST_NODES, "mip_rel_gap": 0}
    result = milp(-every, integrality=every, bounds=Bounds(0, 1), constraints=rows, options=options)
    if result.x is None:
        return known, result.status == 2  # The program is infeasible.
    chosen = result.x > 0.5
    if close[np.ix_(chosen, chosen)].any():
        return known, False
    return int(chosen.sum()), result.status == 0  # It is solved to the end.


def _clique_cover(close: Bools) -> Bools:
    """Maximal cliques, one to a row, that hold every close pair; each is grown greedily."""
    uncovered, cliques = close.copy(), [np.zeros(len(close), bool)]
    for first, second in np.argwhere(np.triu(close)):
        if uncovered[first, second]:
            members, candidates = [first, second], np.flatnonzero(close[first] & close[second])
            while len(candidates):
                members.append(candidates[close[np.ix_(candidates, candidates)].sum(0).argmax()])
                candidates = candidates[close[members[-1], candidates]]
            uncovered[np.ix_(members, members)] = False
            cliques.append(np.isin(np.arange(len(close)), members))
    return np.array(cliques)
