"""Constraints on how many of some symbols a window or a block holds."""

import math
from collections.abc import Iterable

from gvlib.base.errors import TooLarge
from gvlib.base.limits import count_text, max_states, require_states
from gvlib.constraints.arguments import BITS, call, check_counted, check_size
from gvlib.constraints.automata import explore
from gvlib.constraints.graph import Graph
from gvlib.constraints.patterns import avoiding
from gvlib.constraints.system import System, from_word_graph


def swcc(L: int, w: int) -> System:
    """The sliding-window constraint: every window of `L` bits has at least `w` ones.

    Parameters
    ----------
    L
        The length of a window.
    w
        The fewest ones in it, from 0 to `L`.

    Returns
    -------
    System
        Binary words. Its graph has C(L, w) states.

    Examples
    --------
    >>> swcc(10, 7)
    <System swcc(10, 7): 120 states, alphabet '01'>
    """
    length = check_size(L, "L", 1)
    low = check_size(w, "w", 0, length)
    name = call("swcc", length, low)
    return from_word_graph(name, BITS, _window_graph(length, low, length, 2, name))


def secc(L: int, w: int) -> System:
    """The subblock energy constraint: every aligned block of `L` bits has at least `w` ones.

    Parameters
    ----------
    L
        The length of a block.
    w
        The fewest ones in it, from 0 to `L`.

    Returns
    -------
    System
        Binary words of whole blocks. It has one state, and labels of `L` bits that are never
        listed.

    Examples
    --------
    >>> secc(64, 32)
    <System secc(64, 32): 1 state, alphabet '01', labels of 64 symbols>
    """
    length = check_size(L, "L", 1)
    low = check_size(w, "w", 0, length)
    name = call("secc", length, low)
    return from_word_graph(name, BITS, _block_graph(length, low, length, 2, name), listed=True)


def window(
    L: int, low: int, high: int, symbols: Iterable[str] = "1", alphabet: Iterable[str] = "01"
) -> System:
    """Every window of `L` symbols holds from `low` to `high` of `symbols`.

    A word shorter than `L` is allowed if it is part of an allowed window.

    Parameters
    ----------
    L
        The length of a window.
    low, high
        The fewest and the most of `symbols` in one, with 0 ≤ low ≤ high ≤ L.
    symbols
        The symbols that are counted.
    alphabet
        All the symbols, one character each.

    Returns
    -------
    System
        Its graph has fewer than C(L, low) + C(L, high) states.

    Examples
    --------
    >>> window(10, 4, 6, "GC", "ACGT").n_states
    350
    """
    return _counting("window", L, low, high, symbols, alphabet)


def subblock(
    L: int, low: int, high: int, symbols: Iterable[str] = "1", alphabet: Iterable[str] = "01"
) -> System:
    """Every aligned block of `L` symbols holds from `low` to `high` of `symbols`.

    A block as long as the word is a rule on the whole word, such as the GC content of a strand.

    Parameters
    ----------
    L
        The length of a block.
    low, high
        The fewest and the most of `symbols` in one, with 0 ≤ low ≤ high ≤ L.
    symbols
        The symbols that are counted.
    alphabet
        All the symbols, one character each.

    Returns
    -------
    System
        Words of whole blocks. It has one state, and labels of `L` symbols.

    Examples
    --------
    >>> subblock(4, 2, 2)
    <System subblock(4, 2, 2): 1 state, alphabet '01', labels of 4 symbols>
    """
    return _counting("subblock", L, low, high, symbols, alphabet)


def _counting(
    family: str, L: int, low: int, high: int, symbols: Iterable[str], alphabet: Iterable[str]
) -> System:
    """The `window` or `subblock` system: that of bits, with `symbols` in the place of a 1."""
    length = check_size(L, "L", 1)
    low = check_size(low, "low", 0, length)
    high = check_size(high, "high", low, length)
    letters, bits, arguments = check_counted(symbols, alphabet)
    name = call(family, length, low, high, *arguments)
    if family == "window":
        _refuse_wide_window(length, low, high, arguments, name)
    build = _window_graph if family == "window" else _block_graph
    binary = build(length, low, high, len(letters), name)
    graph = Graph(binary.table.take(bits, axis=1), binary.position, binary.label_length)
    return from_word_graph(name, letters, graph, listed=family == "subblock")


def _refuse_wide_window(
    length: int, low: int, high: int, arguments: list[object], name: str
) -> None:
    """Raise `TooLarge` past the limit on states, naming a stricter rule and a looser one.

    docs/proofs/constraints.md shows that they enclose the window.
    """
    if (n_states := _window_states(length, low, high)) <= max_states():
        return
    if n_states > 10**6:  # Their pairs take terabytes.
        remedy = "no setting of GVLIB_MAX_STATES would fit a bound in memory"
    else:
        remedy = "to raise it, set the environment variable GVLIB_MAX_STATES"
    # A window's sum has the parity of its length, which is worth one more level.
    if (spread := min(2 * high - length, length - 2 * low) + 1) > 1:
        inner = f"{call('charge', spread, *arguments)} keeps every window in range"
    else:
        inner = f"A window whose length divides {length}, with the same shares, is stricter"
    raise TooLarge(
        f"{name} needs {count_text(n_states)} states, and the limit is {max_states():,}; {remedy}. "
        f"{inner}, so its lower bounds hold for this rule. The range p=({low}/{length}, "
        f"{high}/{length}) for these symbols, in place of the rule, allows more words, so its "
        "upper bounds hold"
    )


def _window_states(length: int, low: int, high: int) -> int:
    """The states of `_window_graph`; or fewer, but over 10^119, where counting would take long."""
    return sum(math.comb(length, min(k, length - k, 200)) for k in (low, high)) - 1


def _window_graph(length: int, low: int, high: int, n_symbols: int, name: str) -> Graph:
    """The word graph of a window rule on bits, from its minimal forbidden words.

    Such a word fits in a window, has one of some bit too many, and starts and ends with that bit.
    A prefix is summed up by its first bit, and by how many of its bits equal it and differ from it.
    """
    require_states(_window_states(length, low, high), n_symbols, name)
    most, empty = (length - low, high), (0, 0, 0)

    def extend(prefix: tuple[int, int, int]) -> list[tuple[int, int, int] | None]:
        first, same, other = prefix
        if not same:
            return [
                empty if most[bit] == length else (bit, 1, 0) if most[bit] else None
                for bit in (0, 1)
            ]
        again = (first, same + 1, other) if same < most[first] else None
        change = (first, same, other + 1) if other + 1 + most[first] < length else empty
        return [change, again] if first else [again, change]

    return avoiding(empty, extend, 2)


def _block_graph(length: int, low: int, high: int, n_symbols: int, name: str) -> Graph:
    """The word graph of a block rule on bits.

    A state holds the places left in the block, and how many zeros and ones it still needs.
    """
    start = length, length - high, low
    n_states = sum(owed * (length - owed) for owed in start[1:]) - start[1] * start[2] + length
    require_states(n_states, n_symbols, name)

    def step(state: tuple[int, int, int]) -> list[tuple[int, int, int] | None]:
        left, zeros, ones = state
        return [
            None if sum(owed) >= left else (left - 1, *owed) if left > 1 else start
            for owed in ((max(0, zeros - 1), ones), (zeros, max(0, ones - 1)))
        ]

    return explore([start], step, 2, length, name)[0]
