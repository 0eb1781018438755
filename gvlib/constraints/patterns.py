"""Forbidden words: `forbid`, with DNA's wildcards, and the automata that avoid patterns."""

import reprlib
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from typing import TypeVar

import numpy as np

from gvlib.base.errors import InvalidInput
from gvlib.base.limits import StepLimit
from gvlib.constraints.arguments import (
    alphabet_argument,
    call,
    check_switch,
    check_symbols,
    check_within,
    check_words,
)
from gvlib.constraints.automata import Trie, explore
from gvlib.constraints.graph import Graph
from gvlib.constraints.system import System, from_word_graph, shorten

_Prefix = TypeVar("_Prefix")

# A state has a bit for each place. So one step of the limit pays for 64 bytes of stored states.
_PLACES_PER_STEP = 512
# The IUPAC codes for sets of bases, and the alphabets on which they are read.
_IUPAC_CODES = {
    **{"A": "A", "C": "C", "G": "G", "T": "T", "U": "T"},
    **{"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"},
    **{"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT"},
}
_BASE_ALPHABETS = ("ACGT", "ACGU", "acgt", "acgu")


class NoPrefix(Enum):
    """The two ways in which a longer word is no longer a proper prefix of a forbidden word."""

    FORBIDDEN = "a whole forbidden word"
    HARMLESS = "the start of none"


FORBIDDEN, HARMLESS = NoPrefix.FORBIDDEN, NoPrefix.HARMLESS


def avoiding(
    empty: _Prefix, extend: Callable[[_Prefix], Sequence[_Prefix | NoPrefix]], n_symbols: int
) -> Graph:
    """One state for each prefix of a forbidden word; state 0, the `empty` one, allows every word.

    This is Aho and Corasick's automaton. ``extend(prefix)`` says what each symbol makes of a
    prefix. So the forbidden words need no listing, and a prefix may be any summary that decides
    its own extensions.
    """
    prefixes = [empty]
    # A state falls back on its longest proper suffix that is a prefix too.
    fallbacks = [-1]
    rows: list[list[int]] = []
    for prefix, fallback in zip(prefixes, fallbacks, strict=True):
        row = rows[fallback].copy() if rows else [0] * n_symbols
        for symbol, longer in enumerate(extend(prefix)):
            if isinstance(longer, NoPrefix):
                if longer is FORBIDDEN:
                    row[symbol] = -1
            elif row[symbol] >= 0:
                fallbacks.append(row[symbol])
                row[symbol] = len(prefixes)
                prefixes.append(longer)
        rows.append(row)
    return Graph(np.array(rows, dtype=np.intp), np.zeros(len(rows), dtype=np.intp), 1)


def _avoiding_words(words: Iterable[str], alphabet: tuple[str, ...]) -> Graph:
    """The graph of the words that avoid all of `words`, from their trie."""
    trie = Trie(1, len(alphabet), "the graph of the forbidden words")
    for word in words:
        trie.add(0, word, 0)

    def extend(node: int) -> list[int | NoPrefix]:
        children, ends = trie.children[node], trie.ends.get(node, {})
        return [FORBIDDEN if s in ends else children.get(s, HARMLESS) for s in alphabet]

    return avoiding(0, extend, len(alphabet))


def _avoiding_patterns(
    patterns: Sequence[Sequence[str]], alphabet: tuple[str, ...], what: str
) -> Graph:
    """The graph of the words that avoid patterns with a choice of symbols at each place.

    A state has a bit for each place of each pattern, set if the word so far ends with a match up
    to that place (the shift-and method). So the patterns are never expanded into words.
    """
    places = [(index, choice) for pattern in patterns for index, choice in enumerate(pattern)]

    def mask(bits: list[bool]) -> int:
        return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")

    firsts = mask([index == 0 for index, _ in places])
    lasts = firsts >> 1 | 1 << len(places) - 1
    matches = [mask([symbol in choice for _, choice in places]) for symbol in alphabet]
    limit = StepLimit(what)

    def step(matched: int) -> list[int | None]:
        limit.spend(len(places) // _PLACES_PER_STEP)
        longer = ((matched << 1 | firsts) & match for match in matches)
        return [None if state & lasts else state for state in longer]

    return explore([0], step, len(alphabet), 1, what)[0]


def forbid(
    words: Iterable[str], alphabet: Iterable[str] = "01", *, both_strands: bool = False
) -> System:
    """None of `words` occurs, at any place.

    Parameters
    ----------
    words
        A list of strings, of any lengths. On ACGT or ACGU, in either case, the IUPAC codes are
        wildcards: N is any base, R is A or G, and so on.
    alphabet
        The symbols, one character each.
    both_strands
        Whether to forbid the reverse complement of each word too.

    Returns
    -------
    System
        The words that hold none of them. With no `words`, that is every word.

    Examples
    --------
    >>> forbid(["GAATTC", "GGATCC"], "ACGT")
    <System forbid(['GAATTC', 'GGATCC'], 'ACGT'): 9 states, alphabet 'ACGT'>
    >>> forbid(["GCNGC"], "ACGT")
    <System forbid(['GCNGC'], 'ACGT'): 6 states, alphabet 'ACGT'>
    """
    banned, symbols = check_words(words), check_symbols(alphabet, "alphabet")
    both_strands = check_switch(both_strands, "both_strands")
    code = _code_used_as_symbol(banned, symbols)
    if code and isinstance(alphabet, str):
        raise InvalidInput(
            f"{code!r} is an IUPAC wildcard, but the alphabet {alphabet!r} makes it a symbol, "
            "which matches no base; for the wildcard, give only the four bases as the alphabet, "
            f"and for a symbol, pass the list {list(symbols.written)}"
        )
    shown = [list(symbols.written)] if code else alphabet_argument(symbols)
    name = call("forbid", banned, *shown, both_strands=both_strands)
    patterns = _patterns(banned, symbols, both_strands)
    if all(len(choice) == 1 for pattern in patterns for choice in pattern):
        graph = _avoiding_words(map("".join, patterns), symbols)
    else:
        graph = _avoiding_patterns(patterns, symbols, shorten(name))
    return from_word_graph(name, symbols, graph)


def _patterns(
    words: list[str], alphabet: tuple[str, ...], both_strands: bool
) -> Sequence[Sequence[str]]:
    """For each place of each forbidden word, the symbols that match there."""
    if _is_bases(alphabet):
        sites = [_spell_site(word, alphabet) for word in words]
        return sites + [_reverse_complement(site, alphabet) for site in sites if both_strands]
    if both_strands:
        raise InvalidInput(
            "both_strands needs the alphabet 'ACGT' or 'ACGU', "
            f"not {reprlib.repr(''.join(alphabet))}"
        )
    for word in words:
        check_within(word, alphabet, "the word")
    return words


def _is_bases(alphabet: tuple[str, ...]) -> bool:
    """Whether the alphabet is the four bases, which then stand in the order A, C, G, T."""
    return "".join(alphabet) in _BASE_ALPHABETS


def _spell_site(word: str, alphabet: tuple[str, ...]) -> list[str]:
    """For each place of a word in IUPAC codes, the bases that may stand there."""
    cased = str.upper if alphabet[0].isupper() else str.lower
    if strangers := set(word).difference(map(cased, _IUPAC_CODES)):
        raise InvalidInput(
            f"the word {reprlib.repr(word)} holds {min(strangers)!r}, which is not in the alphabet "
            f"{''.join(alphabet)!r}, and is none of the IUPAC codes {cased('RYSWKMBDHVN')}"
        )
    as_written = str.maketrans("ACGT", "".join(alphabet))
    return [_IUPAC_CODES[code.upper()].translate(as_written) for code in word]


def _reverse_complement(site: Sequence[str], alphabet: tuple[str, ...]) -> list[str]:
    """The site as it reads on the other strand."""
    paired = str.maketrans("".join(alphabet), "".join(reversed(alphabet)))
    return [bases.translate(paired) for bases in reversed(site)]


def _code_used_as_symbol(words: Sequence[str], alphabet: tuple[str, ...]) -> str | None:
    """A wildcard of `words` that was added to an alphabet of bases, where it matches no base."""
    if all(symbol.upper() in _IUPAC_CODES for symbol in alphabet):
        wild = {symbol for symbol in alphabet if len(_IUPAC_CODES[symbol.upper()]) > 1}
        if _is_bases(tuple(symbol for symbol in alphabet if symbol not in wild)):
            return min(wild.intersection("".join(words)), default=None)
    return None
