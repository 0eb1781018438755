"""Words, distances and the GV bound at one length."""

import math
from contextlib import suppress

import numpy as np

from gvlib.base.checks import check_whole
from gvlib.base.errors import InvalidInput, TooLarge
from gvlib.base.limits import require_memory
from gvlib.base.types import Floats, Ints
from gvlib.constraints.metrics import Metric, MetricLike, check_metric
from gvlib.constraints.system import (
    System,
    check_system,
    overridable,
    rule_tables_of,
    word_graph_of,
)
from gvlib.extras.finite.paths import can_count_pairs, count_common_paths, count_pairs, count_paths


def check_length(system: System, n: object) -> tuple[System, int]:
    """Return the system and the length, if that is a whole number of the system's labels.

    Every question about the words of one length starts here.
    """
    system, length = check_system(system), check_whole(n, "the length n", 0)
    if length.bit_length() > 63:  # NumPy counts in 64 bits.
        raise TooLarge(
            f"the length n has {length.bit_length():,} binary digits, and the fixed limit is 63"
        )
    if extra := length % (block := system.label_length):
        below = f"{length - extra} or " if length > block else ""
        raise InvalidInput(
            f"the length n must be a multiple of the label length {block}, not {length}; "
            f"try {below}{length - extra + block}"
        )
    return at_length(system, length), length


@overridable
def at_length(system: System, n: int) -> System:
    """A system of hard rules whose words of length `n` are those of `system`."""
    return system


def check_whole_costs(system: System, metric: object) -> Floats:
    """Return the metric's table, if pairs of words can be counted by their distance."""
    checked = check_metric(metric, system.alphabet)
    if not checked.is_additive:
        raise InvalidInput(
            f"pairs of words cannot be counted by their {checked.label} distance, as it is no sum "
            "over positions; for 'edit' and 'indel', code_size bounds the size of a code"
        )
    cost = checked.costs(system.alphabet)
    for a, b in np.argwhere(cost != cost.round())[:1]:
        raise InvalidInput(
            f"exact counts need whole costs, but the pair {system.alphabet[a], system.alphabet[b]} "
            f"costs {cost[a, b]}; multiply the costs and the distance by one factor"
        )
    return cost


def check_distance(d: object) -> int:
    """Return `d`, if it can be a minimum distance."""
    return check_whole(d, "the distance d", 1)


def count_words(system: System, n: int) -> int:
    """The number of words of length `n`, exactly.

    A word counts once if any state at a label boundary spells it, even on the way to a dead end.

    Parameters
    ----------
    system
        The constraint.
    n
        The length in symbols, a multiple of the label length.

    Returns
    -------
    int
        The count, which may be 0. An intersection is counted even if its graph is past the limit
        on states.

    Examples
    --------
    >>> from gvlib import count_words, rll
    >>> [count_words(rll(1), n) for n in range(7)]
    [1, 2, 3, 5, 8, 13, 21]
    """
    system, n = check_length(system, n)
    # Within one label no state comes twice, so building the product would save nothing.
    if len(tables := rule_tables_of(system)) > 1 and n <= system.label_length:
        return count_common_paths(tables, n)
    try:
        graph = word_graph_of(system)
    except TooLarge:
        return count_common_paths(tables, n)
    return count_paths(graph, n)


def distance_distribution(system: System, n: int, *, metric: MetricLike = "hamming") -> list[int]:
    """The number of ordered pairs of words of length `n` at each distance, exactly.

    Parameters
    ----------
    system
        The constraint.
    n
        The length in symbols, a multiple of the label length.
    metric
        As for `gv_bound`, with whole costs; not ``"edit"`` or ``"indel"``.

    Returns
    -------
    list of int
        One entry for each distance from 0 to `n` times the greatest cost. Their sum is the square
        of the number of words.

    Examples
    --------
    >>> from gvlib import distance_distribution, rll
    >>> distance_distribution(rll(1), 3)
    [5, 10, 8, 2]
    """
    system, n = check_length(system, n)
    cost = check_whole_costs(system, metric)
    size = n * max(int(cost.max()), 1) + 1
    require_memory(8 * size, f"a list of {size:,} distances")
    unit, terms, whole = _in_units(cost, size)
    spread = [0] * size
    spread[::unit] = count_pairs(word_graph_of(system), whole, n, terms)
    return spread


def finite_gv(system: System, n: int, d: int, *, metric: MetricLike = "hamming") -> int:
    """A number of words that some code of length `n` and minimum distance `d` in `system` has.

    This is the GV bound with the average ball, ``ceil(words**2 / pairs at distance < d)``, due to
    Gu and Fuja (as cited by Goyal and Kiah). `code_size` often proves more.

    Parameters
    ----------
    system
        The constraint.
    n
        The length in symbols, a multiple of the label length.
    d
        The least distance between two codewords, 1 or more.
    metric
        As for `gv_bound`, with whole costs; not ``"edit"`` or ``"indel"``.

    Returns
    -------
    int
        The size, exactly. It is 0 if there is no word of that length.

    Examples
    --------
    >>> from gvlib import finite_gv, rll
    >>> finite_gv(rll(1), 3, 2)
    2
    """
    (system, n), d = check_length(system, n), check_distance(d)
    cost = check_whole_costs(system, metric)
    if d > n * int(cost.max()):
        return min(count_words(system, n), 1)
    if (cost < d).sum() == len(cost):  # Any two words will do.
        return count_words(system, n)
    _, terms, whole = _in_units(cost, d)
    close = sum(count_pairs(word_graph_of(system), whole, n, terms))
    return -(-(count_words(system, n) ** 2) // close) if close else 0


def finite_gv_within(seconds: float, system: System, n: int, d: int, metric: Metric) -> int | None:
    """`finite_gv`, or `None` if it is past a limit or an estimate from sizes is above `seconds`."""
    cost = check_whole_costs(system, metric)
    with suppress(TooLarge):
        if d <= n * int(cost.max()) and (cost < d).sum() > len(cost):
            _, terms, whole = _in_units(cost, d)
            if not can_count_pairs(seconds, rule_tables_of(system), whole, n, terms):
                return None
        return finite_gv(system, n, d, metric=metric)
    return None


def _in_units(cost: Floats, d: int) -> tuple[int, int, Ints]:
    """The costs' common divisor, how many of its multiples are below `d`, and the costs over it."""
    unit = math.gcd(*map(int, np.unique(cost))) or 1
    terms = -(-d // unit)
    require_memory(terms, f"counting the pairs of words at {terms:,} distances")
    # A cost past the last term counts for no more than one at it.
    whole = [[min(int(value) // unit, terms) for value in row] for row in cost]
    return unit, terms, np.array(whole, np.int64)
