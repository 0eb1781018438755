"""Two-level signals: their running sum, and the recorded bits that write them."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from gvlib.base.errors import InvalidInput, shorten
from gvlib.base.limits import StepLimit, require_states
from gvlib.constraints.arguments import BITS, call, check_counted, check_size
from gvlib.constraints.automata import Automaton, canonical, explore, subsets
from gvlib.constraints.components import irreducible_components
from gvlib.constraints.graph import Graph
from gvlib.constraints.system import Rule, System, check_system, from_rule, require_graph


def charge(B: int, symbols: Iterable[str] = "1", alphabet: Iterable[str] = "01") -> System:
    """The running sum stays within `B` + 1 levels. A word may start at any of them.

    In recording, the sum is that of the signal: see `nrzi`.

    Parameters
    ----------
    B
        The most by which two values of the sum may differ.
    symbols
        The symbols that count +1. Any other counts −1.
    alphabet
        All the symbols, one character each.

    Returns
    -------
    System
        Its graph has a state for each level.

    Examples
    --------
    >>> charge(6)
    <System charge(6): 7 states, alphabet '01'>
    >>> charge(10, "GC", "ACGT")
    <System charge(10, 'CG', 'ACGT'): 11 states, alphabet 'ACGT'>
    """
    top = check_size(B, "B", 1)
    letters, bits, arguments = check_counted(symbols, alphabet)
    name = call("charge", top, *arguments)
    if all(bits):
        raise InvalidInput(f"in {shorten(name)} every symbol counts +1; some must count −1")
    require_states(top + 1, len(letters), name)
    table = np.arange(top + 1)[:, None] + np.array([-1, 1])
    table[top, 1] = -1
    rule = Rule(name, letters, partial(_charge_graph, top, bits, name), components_suffice=True)
    return from_rule(rule, 1, [canonical(Graph.of(table.take(bits, axis=1)))])


def _charge_graph(top: int, bits: list[int], name: str) -> Graph:
    """The word graph of `charge`: a state is the range of levels at which a word may end."""
    what = f"the graph of the finite words of {shorten(name)}"
    require_states((top + 1) * (top + 2) // 2, len(bits), what)

    def step(levels: tuple[int, int]) -> list[tuple[int, int] | None]:
        low, high = levels
        return [
            (max(0, low - 1), high - 1) if high > 0 else None,
            (low + 1, min(top, high + 1)) if low < top else None,
        ]

    return Graph.of(explore([(0, top)], step, 2, 1, what)[0].table.take(bits, axis=1))


def nrzi(system: System) -> System:
    """The signals of a binary system's words: a 1 flips the level, which starts at either.

    Distances are then those between signals; for those between the bits, see `transitions`.

    Parameters
    ----------
    system
        A constraint on the recorded bits 0 and 1.

    Returns
    -------
    System
        The signals, with the same capacity and the same lengths.

    Examples
    --------
    The DC-free run-length constraint (1, 3; 3):

    >>> from gvlib import capacity, charge, rll
    >>> round(capacity(nrzi(rll(1, 3)) & charge(6)), 9)
    0.5
    """
    return _recoded("nrzi", system)


def transitions(system: System) -> System:
    """The words whose signal, from one of the two levels, is in a binary system.

    Distances are then those between the recorded bits; for those between signals, see `nrzi`.

    Parameters
    ----------
    system
        A constraint on signals with the levels 0 and 1.

    Returns
    -------
    System
        The recorded bits, with the same capacity and the same lengths.

    Examples
    --------
    >>> from gvlib import capacity, charge, rll
    >>> round(capacity(rll(1, 3) & transitions(charge(6))), 9)
    0.5
    """
    return _recoded("transitions", system)


RECODINGS: dict[str, Callable[[System], System]] = {"nrzi": nrzi, "transitions": transitions}


def _recoded(family: str, system: System) -> System:
    """``nrzi(system)`` or ``transitions(system)``, as `family` says."""
    if not set(check_system(system).alphabet) <= set(BITS):
        raise InvalidInput(f"{family} needs a system over the symbols 0 and 1, not {system!r}")
    require_graph(system, family, f"put that rule outside, on the words of {family}(...)")
    name = f"{family}({system._name})"
    cover = _with_level(family, system._cover.widened(system.alphabet, BITS), shorten(name))
    rule = Rule(name, BITS, partial(_word_graph, family, system), inner=system._rules)
    return from_rule(rule, system.label_length, irreducible_components(cover.graph), cover)


def _word_graph(family: str, system: System) -> Graph:
    """The word graph of `_recoded`."""
    limit = StepLimit(f"the graph of the finite words of {family}({shorten(system._name)})")
    words = Automaton(system._words).widened(system.alphabet, BITS)
    return subsets(*_with_level(family, words, limit.what), limit)


def _with_level(family: str, automaton: Automaton, what: str) -> Automaton:
    """The automaton of the `_recoded` words. State 2s + level is s, with the signal at a level."""
    graph, starts = automaton.minimised()
    require_states(2 * graph.n_states, 2, what)
    table = np.empty((2 * graph.n_states, 2), dtype=np.intp)
    for level in (0, 1):
        for symbol in (0, 1):
            # One of the two is read here, and the other in the inner system.
            inner = level ^ symbol
            next_level = symbol if family == "nrzi" else inner
            targets = graph.table[:, inner]
            table[level::2, symbol] = np.where(targets >= 0, 2 * targets + next_level, -1)
    both = tuple(2 * start + level for start in starts for level in (0, 1))
    return Automaton(Graph(table, graph.position.repeat(2), graph.label_length), both)
