"""The values of a certificate's JSON. Each function returns one, or says what is wrong with it."""

import re
import reprlib
from collections.abc import Collection
from fractions import Fraction
from itertools import product
from typing import Any, TypeAlias

from flint import fmpq

from gvlib.base.errors import InvalidInput
from gvlib.base.limits import require_memory
from gvlib.constraints.alphabet import Alphabet
from gvlib.constraints.metrics import Metric

_RATIONAL = re.compile(r"([0-9]{1,1000})(?:/([1-9][0-9]{0,999})|\.([0-9]{1,1000}))?")

# A table by the symbols' places in the alphabet; "edit" or "indel"; or None for Hamming's.
Costs: TypeAlias = list[list[fmpq]] | str | None


def as_fraction(number: fmpq) -> Fraction:
    """FLINT's rational as Python's."""
    return Fraction(int(number.p), int(number.q))


def as_fmpq(number: Fraction) -> fmpq:
    """Python's rational as FLINT's."""
    return fmpq(number.numerator, number.denominator)


def fields(value: object, what: str, names: str) -> list[Any]:
    """The values of an object that has exactly the fields in `names`, in that order."""
    if not isinstance(value, dict):
        raise InvalidInput(f"{what} must be a JSON object, not {reprlib.repr(value)}")
    for name in sorted(value.keys() ^ set(names.split())):
        fault = "has the unknown" if name in value else "lacks the"
        raise InvalidInput(f"{what} {fault} field {reprlib.repr(name)}")
    return [value[name] for name in names.split()]


def items(value: object, what: str, length: int | None = None) -> list[Any]:
    """A list, of this `length` if one is given."""
    if not isinstance(value, list) or length not in (None, len(value)):
        size = "" if length is None else f" of length {length}"
        raise InvalidInput(f"{what} must be a list{size}, not {reprlib.repr(value)}")
    return value


def index(value: object, what: str, n: int = 10**9) -> int:
    """A whole number from 0 to n - 1. The default is past any count of states, symbols or rules."""
    if type(value) is not int or not 0 <= value < n:
        raise InvalidInput(f"{what} must be a whole number below {n}, not {reprlib.repr(value)}")
    return value


def rational(value: object, what: str) -> fmpq:
    """A number of 0 or more. It has no exponent, so it is no larger than its digits."""
    if not isinstance(value, str) or not (match := _RATIONAL.fullmatch(value)):
        raise InvalidInput(
            f'{what} must be a string such as "3", "3/8" or "0.375", with no sign and at most '
            f"1,000 digits to a part, not {reprlib.repr(value)}"
        )
    whole, denominator, decimals = match.groups("")
    return fmpq(int(whole + decimals), int(denominator or 10 ** len(decimals)))


def positive(value: object, what: str) -> fmpq:
    """A rational above 0."""
    if not (number := rational(value, what)):
        raise InvalidInput(f"{what} must be positive, not {reprlib.repr(value)}")
    return number


def signed(value: object, what: str) -> fmpq:
    """A rational that may start with a minus."""
    if isinstance(value, str) and value.startswith("-"):
        return -rational(value[1:], f"{what}, after its minus,")
    return rational(value, what)


def fraction(value: object, what: str) -> fmpq:
    """A rational from 0 to 1."""
    if (number := rational(value, what)) > 1:
        raise InvalidInput(f"{what} must be at most 1")
    return number


def one_of(value: object, what: str, names: Collection[str]) -> str:
    """A string among `names`."""
    if not isinstance(value, str) or value not in names:
        raise InvalidInput(f"{what} must be one of {', '.join(names)}, not {reprlib.repr(value)}")
    return value


def costs_in_field(field: object, order: object, alphabet: Alphabet) -> Costs:
    """The exact costs that a file's `metric` stands for. Without an `order`, symbols are sorted."""
    if not isinstance(field, list):
        names = "hamming", "lee", "l1", "edit", "indel"
        name = one_of(field, "metric, unless it is a table,", names)
        if name in ("lee", "l1"):
            require_memory(100 * len(alphabet) ** 2, "the table of costs")  # Bytes to a rational.
            order = "".join(alphabet) if order is None else order
            if not isinstance(order, str) or sorted(order) != list(alphabet):
                raise InvalidInput(f"order must hold each symbol once, not {reprlib.repr(order)}")
            costs = Metric(name).costs(Alphabet(order, [order]))
            return [[fmpq(int(cost)) for cost in row] for row in costs]
        return None if name == "hamming" else name
    q = len(alphabet)
    table = [
        [rational(cost, "a cost") for cost in items(row, "a row of the metric", q)]
        for row in items(field, "the metric", q)
    ]
    for (i, a), (j, b) in product(enumerate(alphabet), repeat=2):
        if table[i][j] != (0 if i == j else table[j][i]):
            raise InvalidInput(
                "the metric must be symmetric, with 0 between equal symbols, and is not at "
                f"{reprlib.repr((a, b))}"
            )
    return table
