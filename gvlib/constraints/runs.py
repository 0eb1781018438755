"""Constraints on runs of one symbol."""

import math
from collections.abc import Iterable, Sequence

from gvlib.base.limits import require_states
from gvlib.constraints.alphabet import Alphabet
from gvlib.constraints.arguments import BITS, alphabet_argument, call, check_size, check_symbols
from gvlib.constraints.automata import explore
from gvlib.constraints.system import System, from_word_graph


def rll(d: int, k: int | float | None = None) -> System:
    """The (d, k) run-length limit: between ones, at least `d` and at most `k` zeros.

    Parameters
    ----------
    d
        The fewest zeros between two ones.
    k
        The most zeros in a row, at the ends of a word too. `None` or ``math.inf``: no limit.

    Returns
    -------
    System
        Binary words. A run of zeros at either end of one may be shorter than `d`.

    Examples
    --------
    >>> rll(1, 3)
    <System rll(1, 3): 4 states, alphabet '01'>
    """
    least = check_size(d, "d")
    most = _check_k(k, least)
    name = call("rll", least) if most is None else call("rll", least, most)
    require_states(least + (most or 0) + 1, 2, name)

    def step(state: tuple[int, int]) -> list[tuple[int, int] | None]:
        """A state holds the zeros that must still come before a one, and those that still may."""
        owed, left = state
        zero = max(0, owed - 1), 0 if most is None else left - 1
        return [zero if zero[1] >= 0 else None, None if owed else (least, most or 0)]

    return from_word_graph(name, BITS, explore([(0, most or 0)], step, 2, 1, name)[0])


def max_run(r: int, alphabet: Iterable[str] = "01") -> System:
    """No symbol occurs more than `r` times in a row.

    Parameters
    ----------
    r
        The longest run allowed.
    alphabet
        The symbols, one character each.

    Returns
    -------
    System
        Its graph has `r` states for each symbol.

    Examples
    --------
    >>> max_run(3, "ACGT")
    <System max_run(3, 'ACGT'): 12 states, alphabet 'ACGT'>
    """
    longest = check_size(r, "r", 1)
    symbols = check_symbols(alphabet, "alphabet")
    name = call("max_run", longest, *alphabet_argument(symbols))
    return _limited_runs(name, symbols, [longest] * len(symbols))


def mtr(j: int, k: int | float | None = None) -> System:
    """Maximum transition run: at most `j` ones in a row, and at most `k` zeros.

    Parameters
    ----------
    j
        The most ones in a row.
    k
        The most zeros in a row. `None` or ``math.inf``: no limit.

    Returns
    -------
    System
        Binary words, in which a 1 stands for a transition of the recorded signal.

    Examples
    --------
    >>> mtr(2, 7)
    <System mtr(2, 7): 9 states, alphabet '01'>
    """
    ones, zeros = check_size(j, "j", 1), _check_k(k, 1)
    name = call("mtr", ones) if zeros is None else call("mtr", ones, zeros)
    return _limited_runs(name, BITS, [zeros, ones])


def prml(G: int, I: int) -> System:  # noqa: E741
    """The (0, G/I) constraint of partial-response channels.

    Parameters
    ----------
    G
        The most zeros in a row.
    I
        The most zeros in a row among the even bits, and among the odd bits.

    Returns
    -------
    System
        Binary words. Its graph has at most (I + 1)² states.

    Examples
    --------
    >>> prml(4, 4)
    <System prml(4, 4): 17 states, alphabet '01'>
    """
    overall, interleaved = check_size(G, "G"), check_size(I, "I")
    name = call("prml", overall, interleaved)

    def step(zeros: tuple[int, int]) -> list[tuple[int, int] | None]:
        """A state holds the zeros that end the last bit's half, and those that end the other."""
        last, other = zeros
        run = min(2 * (other + 1), 2 * last + 1)
        return [(other + 1, last) if other < interleaved and run <= overall else None, (0, last)]

    return from_word_graph(name, BITS, explore([(0, 0)], step, 2, 1, name)[0])


def _check_k(k: object, least: int) -> int | None:
    """Return the most zeros in a row, or `None` for `None` or infinity: no limit."""
    is_unlimited = k is None or (isinstance(k, float) and k == math.inf)
    return None if is_unlimited else check_size(k, "k", least)


def _limited_runs(name: str, symbols: Alphabet, limits: Sequence[int | None]) -> System:
    """The system in which each symbol has its own longest run: 1 or more, or `None` for any."""
    require_states(sum(limit or 0 for limit in limits) + 1, len(symbols), name)
    fresh: list[tuple[int, int] | None] = [(s, 1) if n else (0, 0) for s, n in enumerate(limits)]

    def step(state: tuple[int, int]) -> list[tuple[int, int] | None]:
        """A state holds the last symbol and the length of its run, or (0, 0) if that is free."""
        (last, run), row = state, fresh.copy()
        if run:
            row[last] = None if run == limits[last] else (last, run + 1)
        return row

    return from_word_graph(name, symbols, explore([(0, 0)], step, len(symbols), 1, name)[0])
