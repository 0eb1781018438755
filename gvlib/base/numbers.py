"""Numbers and lists as people type them, and numbers as gvlib prints them."""

import ast
import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

# Past this many decimals, a rate that was computed in floats holds only rounding errors.
NOISE_DIGITS = 12

_ROUNDING: dict[str, Callable[[Fraction], int]] = {
    "lower": math.floor,
    "upper": math.ceil,
    "nearest": round,
}
# An apostrophe within a word opens no quotation.
_QUOTED = r"""(?<!\w)'[^']*'|"[^"]*\""""
_BRACKETED = re.compile(r"""\[(.*)\]|\(((?:'[^']*'|"[^"]*"|[^()'"])*)\)""", re.DOTALL)


def read_number(text: str) -> float | None:
    """The finite number that `text` spells, as a decimal or a fraction, or else `None`.

    Examples
    --------
    >>> read_number("1e-3"), read_number("1/4"), read_number("1/0"), read_number("inf")
    (0.001, 0.25, None, None)
    """
    try:
        # Only a quotient goes to Fraction, which would work out 1e999999999 in full.
        number = float(Fraction(text) if "/" in text else text)
    except (ValueError, ArithmeticError):
        return None
    return number + 0.0 if math.isfinite(number) else None


def exact(number: float) -> Fraction:
    """The number that was meant: a simple fraction such as 1/3, or else the decimal as printed."""
    # Fractions this simple lie far apart beside the rounding of a float.
    simple = Fraction(number).limit_denominator(10**6)
    return simple if float(simple) == number else Fraction(repr(float(number)))


def read_literal(text: str) -> object:
    """The value of a Python literal, or `None` if `text` is not one. Nothing is evaluated."""
    with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return ast.literal_eval(text.strip())
    return None


def read_list(value: object, separator: str = r"[,\s]") -> list[object]:
    """The items of a collection, or of a list typed as text. Anything else is one item.

    Text may stand in brackets. It is split wherever the regular expression `separator` matches
    outside inner brackets and quotes; items that are all in quotes lose them.

    Examples
    --------
    >>> read_list("[0.1, 1/4]"), read_list("rll(1,3) rll(2,7)"), read_list("'a, b', 'c'")
    (['0.1', '1/4'], ['rll(1,3)', 'rll(2,7)'], ['a, b', 'c'])
    """
    if not isinstance(value, str):
        return list(value) if isinstance(value, Iterable) else [value]
    text = value.strip()
    if bracketed := _BRACKETED.fullmatch(text):
        text = bracketed[1] or bracketed[2] or ""
    if ("'" in text or '"' in text) and isinstance(quoted := read_literal(f"[{text}]"), list):
        return quoted
    items = []
    start = depth = 0
    for mark in re.finditer(rf"{_QUOTED}|[][()]|(?P<separator>{separator})", text):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        if depth == 0 and mark["separator"]:
            items.append(text[start : mark.start()])
            start = mark.end()
    return [item.strip() for item in (*items, text[start:]) if item.strip()]


def decimal_text(value: float | Fraction, places: int, side: str = "nearest") -> str:
    """`value` with `places` decimals, rounded down if `side` is "lower" and up if it is "upper".

    A fraction is taken exactly. A float first loses its noise, or a capacity of 1/2 that is one
    bit short would print as 0.4999.

    Examples
    --------
    >>> [decimal_text(Fraction(2, 3), 3, side) for side in ("lower", "nearest", "upper")]
    ['0.666', '0.667', '0.667']
    >>> decimal_text(0.5 - 1e-16, 4, "lower")
    '0.5000'
    """
    if not isinstance(value, Fraction):
        if not math.isfinite(value):
            return str(value)
        value = Fraction(float(value))
        if side != "nearest":
            value = round(value, NOISE_DIGITS)
    return f"{Decimal(f'{_ROUNDING[side](value * 10**places)}e-{places}'):f}"


def bits_text(size: int, side: str) -> str:
    """log₂ of `size` with two decimals, rounded down if `side` is "lower" and else up.

    This is done in whole numbers: a float would give 2¹⁰⁰ − 1 words all of 100 bits.
    """
    dropped = max(0, size.bit_length() - 64)  # The leading bits decide.
    if side == "lower":
        hundredths = ((size >> dropped) ** 100).bit_length() - 1
    else:
        hundredths = ((-(-size >> dropped)) ** 100 - 1).bit_length()
    return decimal_text(dropped + Fraction(hundredths, 100), 2)
