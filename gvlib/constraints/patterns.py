"""Forbidden words: `forbid`, with DNA's wildcards, and the automata that avoid patterns."""

import reprlib
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from gvlib.base.errors import InvalidInput, shorten
from gvlib.base.limits import StepLimit
from gvlib.constraints import arguments
from gvlib.constraints.automata import Trie, explore
from gvlib.constraints.graph import Graph
from gvlib.constraints.system import System, from_word_graph

_Prefix = TypeVar("_Prefix")

# The IUPAC codes for sets of bases, and the alphabets on which they are read.
_IUPAC_CODES = {
    **{"A": "A", "C": "C", "G": "G", "T": "T", "U": "T"},
    **{"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"},
    **{"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT"},
}


def avoiding(
    empty: _Prefix, extend: Callable[[_Prefix], Sequence[_Prefix | None]], n_symbols: int
) -> Graph:
    """The word graph that avoids some forbidden words: Aho and Corasick's automaton.

    It has a state for each proper prefix of one. For each symbol, ``extend(prefix)`` gives the
    longer prefix, `None` if that is forbidden, or `empty` if no forbidden word starts so. Thus the
    words need no listing, and a prefix may be any summary that decides its own extensions.
    """
    prefixes = [empty]
    # A state falls back on its longest proper suffix that is a prefix too.
    fallbacks = [-1]
    rows: list[list[int]] = []
    for prefix, fallback in zip(prefixes, fallbacks, strict=True):
        row = rows[fallback].copy() if rows else [0] * n_symbols
        for symbol, longer in enumerate(extend(prefix)):
            if longer is None:
                row[symbol] = -1
            elif longer != empty and row[symbol] >= 0:
                fallbacks.append(row[symbol])
                row[symbol] = len(prefixes)
                prefixes.append(longer)
        rows.append(row)
    return Graph.of(np.array(rows, dtype=np.intp))


def _avoiding_words(words: Iterable[str], alphabet: tuple[str, ...]) -> Graph:
    """The word graph that avoids all of `words`."""
    trie = Trie(((0, 0, w) for w in words), 1, len(alphabet), "the graph of the forbidden words")

    def extend(node: int) -> list[int | None]:
        children, ends = trie.children[node], trie.ends.get(node, {})
        return [None if s in ends else children.get(s, 0) for s in alphabet]

    return avoiding(0, extend, len(alphabet))


def _avoiding_patterns(
    patterns: Sequence[Sequence[str]], alphabet: tuple[str, ...], what: str
) -> Graph:
    """The word graph that avoids `patterns`, which have a choice of symbols at each place.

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
        limit.spend(len(places) // 512)  # One step pays for 64 bytes of stored states.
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
    banned, symbols = arguments.check_words(words), arguments.check_symbols(alphabet, "alphabet")
    both_strands = arguments.check_switch(both_strands, "both_strands")
    code = _code_used_as_symbol(banned, symbols)
    if code and isinstance(alphabet, str):
        raise InvalidInput(
            f"{code!r} is an IUPAC wildcard, but the alphabet {alphabet!r} makes it a symbol, "
            "which matches no base; for the wildcard, give only the four bases as the alphabet, "
            f"and for a symbol, pass the list {list(symbols.written)}"
        )
    shown = [list(symbols.written)] if code else arguments.alphabet_argument(symbols)
    name = arguments.call("forbid", banned, *shown, both_strands=both_strands)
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
        paired = str.maketrans("".join(alphabet), "".join(reversed(alphabet)))
        complements = ([bases.translate(paired) for bases in reversed(site)] for site in sites)
        return [*sites, *complements] if both_strands else sites
    if both_strands:
        raise InvalidInput(
            "both_strands needs the alphabet 'ACGT' or 'ACGU', "
            f"not {reprlib.repr(''.join(alphabet))}"
        )
    for word in words:
        arguments.check_within(word, alphabet, "the word")
    return words


def _is_bases(alphabet: tuple[str, ...]) -> bool:
    """Whether the alphabet is the four bases, which then stand in the order A, C, G, T."""
    return "".join(alphabet) in ("ACGT", "ACGU", "acgt", "acgu")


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


def _code_used_as_symbol(words: Sequence[str], alphabet: tuple[str, ...]) -> str | None:
    """A wildcard of `words` that was added to an alphabet of bases, where it matches no base."""
    if all(symbol.upper() in _IUPAC_CODES for symbol in alphabet):
        wild = {symbol for symbol in alphabet if len(_IUPAC_CODES[symbol.upper()]) > 1}
        if _is_bases(tuple(symbol for symbol in alphabet if symbol not in wild)):
            return min(wild.intersection("".join(words)), default=None)
    return None
