"""The arguments of the builders: sizes, words and alphabets, as people type them."""

import re
import reprlib
from collections import Counter
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from gvlib.base.checks import UNPRINTABLE, check_whole, is_several
from gvlib.base.errors import InvalidInput
from gvlib.base.limits import max_edges, require_edges, require_states
from gvlib.constraints.alphabet import Alphabet

BITS = Alphabet("01")

_SEPARATED = re.compile(r"[^\s,;|/](?:\s*([,;|/ \t])\s*[^\s,;|/])(?:\s*\1\s*[^\s,;|/])*")
_BRACKETED = re.compile(r"\{(.+)\}|\[(.+)\]|\((.+)\)")
_PUNCTUATION = re.compile(r"""[\s,;|/'"‘’“”]|^[{\[(]|[)\]}]$""")
_RANGE_OR_NAME = re.compile(r"\w[-–:]\w|±1|[+-]{2}1|[dr]na|binary|bits?|hex", re.IGNORECASE)


def check_size(value: object, name: str, least: int = 0, most: int | None = None) -> int:
    """Return a whole number, as `check_whole` does, that is small enough to print in a name."""
    if (number := check_whole(value, name, least, most)) >= UNPRINTABLE:
        require_states(number, 1, f"so large a value of {name}")
    return number


def check_items(values: Any, name: str, example: str) -> list[Any]:
    """Return the items of a collection, which a bare string is not."""
    if not is_several(values) or isinstance(values, bytes | Mapping):
        raise InvalidInput(f"{name} must be a list such as {example}, not {reprlib.repr(values)}")
    items = list(islice(values, max_edges() + 1))
    require_edges(len(items), f"the list of {name}", at_least=True)
    return items


def check_words(words: object) -> list[str]:
    """Return the distinct words of a collection of non-empty strings, in their order."""
    items = check_items(words, "words", "['011', '110']")
    for word in items:
        if not isinstance(word, str) or not word:
            raise InvalidInput(
                f"each word must be a non-empty string such as '011', not {reprlib.repr(word)}"
            )
    return list(dict.fromkeys(map(str, items)))


def check_switch(value: object, name: str) -> bool:
    """Return `value`, if it is true or false; the text "False" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InvalidInput(f"{name} must be True or False, not {reprlib.repr(value)}")
    return bool(value)


def call(family: str, *arguments: object, **switches: bool) -> str:
    """The text of a call, as `parse_system` reads it. A switch that is off is left out."""
    shown = [*map(repr, arguments), *(f"{name}=True" for name, on in switches.items() if on)]
    return f"{family}({', '.join(shown)})"


def check_symbols(symbols: object, name: str) -> Alphabet:
    """Return the symbols of a string, or of a collection of single characters, with their order."""
    if isinstance(symbols, Alphabet):
        return symbols
    if not isinstance(symbols, str):
        items = check_items(symbols, name, "['0', '1']")
    elif (typed := _typed(symbols)) is not None:
        items = typed
    else:
        raise InvalidInput(
            f"{name} {reprlib.repr(symbols)} may describe the symbols, or hold each of its "
            "characters as one; write one character for each symbol and nothing else, as in "
            f"'0123' or 'ACGT', or else pass the list {reprlib.repr(list(symbols))}"
        )
    if not items or not all(isinstance(item, str) and len(item) == 1 for item in items):
        raise InvalidInput(
            f"{name} must be one or more single characters, such as '01' or 'ACGT', "
            f"not {reprlib.repr(symbols)}"
        )
    commonest, count = Counter(items).most_common(1)[0]
    if count > 1:
        raise InvalidInput(f"{name} {reprlib.repr(symbols)} holds {commonest!r} more than once")
    is_ordered = not isinstance(symbols, set | frozenset)
    return Alphabet(map(str, items), ["".join(items)] * is_ordered)


def check_counted(symbols: object, alphabet: object) -> tuple[Alphabet, list[int], list[object]]:
    """Return the alphabet, a 1 for each of it that is among `symbols`, and both for a `call`."""
    letters, counted = check_symbols(alphabet, "alphabet"), check_symbols(symbols, "symbols")
    check_within("".join(counted), letters, "symbols")
    is_default = (counted, letters) == (("1",), BITS)
    arguments = [] if is_default else [_argument("".join(counted)), *alphabet_argument(letters)]
    return letters, [int(letter in counted) for letter in letters], arguments


def check_within(text: str, alphabet: tuple[str, ...], name: str) -> None:
    """Raise unless every symbol of `text` is in the alphabet."""
    if strangers := set(text).difference(alphabet):
        advice = "; name the alphabet, as in alphabet='ACGT'" if alphabet == BITS else ""
        raise InvalidInput(
            f"{name} {reprlib.repr(text)} holds {min(strangers)!r}, which is not in the alphabet "
            f"{reprlib.repr(''.join(alphabet))}{advice}"
        )


def alphabet_argument(alphabet: Alphabet) -> list[object]:
    """The alphabet as the last argument of a call, or no argument for the default of bits."""
    return [] if alphabet == BITS else [_argument(alphabet.written)]


def _argument(text: str) -> object:
    """These symbols as a string if that reads back as them, and else as a list."""
    return text if _typed(text) == list(text) else list(text)


def _typed(text: str) -> list[str] | None:
    """The symbols that a string lists, or `None` if it may mean two things."""
    bracketed = _BRACKETED.fullmatch(text.strip())
    inside = (bracketed[bracketed.lastindex or 0] if bracketed else text).strip()
    if _SEPARATED.fullmatch(inside):
        return list(re.sub(r"[\s,;|/]", "", inside))
    bare = _PUNCTUATION.sub("", text)
    # With 26 letters it is an alphabet of text, of which spaces and commas are a part.
    is_short = len(bare) < 26 and re.fullmatch(r"[\w+-]+", bare)
    has_stray = re.search(r"[\s,;|/]", text) or len(bare) <= len(text) - 2
    return None if (is_short and has_stray) or _RANGE_OR_NAME.fullmatch(text) else list(text)
