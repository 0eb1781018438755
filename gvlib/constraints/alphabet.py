"""An alphabet, and the order of its symbols that the Lee and L1 distances measure along."""

import reprlib
from collections.abc import Iterable
from string import ascii_lowercase, ascii_uppercase, digits
from typing import Self

import numpy as np

from gvlib.base.errors import InvalidInput
from gvlib.base.types import Floats

# Any stretch of one of these is in order without being written.
_NATURAL = (digits + ascii_uppercase, digits + ascii_lowercase, "ACGT", "ACGU", "acgt", "acgu")


class Alphabet(tuple[str, ...]):
    """The symbols, sorted. A symbol's number in a graph or a stored file is its place here.

    Attributes
    ----------
    orders
        Each order in which the rules wrote these symbols, or some of them.
    """

    orders: tuple[str, ...]

    def __new__(cls, symbols: Iterable[str] = (), orders: Iterable[str] = ()) -> Self:
        self = super().__new__(cls, sorted(set(symbols)))
        self.orders = tuple(each for each in dict.fromkeys(orders) if _has_choice(each))
        return self

    @property
    def written(self) -> str:
        """The symbols in the order in which they were first written, or else sorted."""
        return next((each for each in self.orders if len(each) == len(self)), "".join(self))

    @property
    def is_natural(self) -> bool:
        """Whether the symbols need no written order: two, digits, or a stretch of `_NATURAL`."""
        text = "".join(self)
        return not _has_choice(text) or any(text in each for each in _NATURAL)

    def distances(self, *, is_circle: bool) -> Floats:
        """The matrix of L1 distances between the symbols, or on a circle, of Lee's.

        Raises `InvalidInput` if they depend on an order that is not known, or is disputed.
        """
        order = self.written
        if not (self.is_natural or order in self.orders or (is_circle and len(order) == 3)):
            raise InvalidInput(
                f"the Lee and L1 distances need an order of the symbols {reprlib.repr(order)}, and "
                "none was written; list them from lowest to highest: '-0+', say, as "
                "system & forbid([], '-0+'), in a column 'alphabet' of an edge list, or for "
                "words as alphabet='-0+' or with --system"
            )
        for other in self.orders:
            same = "".join(filter(set(other).__contains__, order))
            if (_distances(same, is_circle) != _distances(other, is_circle)).any():
                raise InvalidInput(
                    "the Lee and L1 distances need one order of the symbols, but the rules have "
                    f"{reprlib.repr(order)} and {reprlib.repr(other)}; write the alphabet of "
                    "every rule in the same order"
                )
        return _distances(order, is_circle)


def _has_choice(symbols: str) -> bool:
    """Whether the order can matter: digits have their values, and two symbols are 1 apart."""
    return len(symbols) > 2 and bool(symbols.strip(digits))


def _distances(order: str, is_circle: bool) -> Floats:
    """The distances between the sorted symbols. A value is a place in `order`, or a digit's own."""
    places = sorted(range(len(order)), key=order.__getitem__)
    values = np.array(places if order.strip(digits) else sorted(order), float)
    apart: Floats = np.abs(values[:, None] - values)
    return np.minimum(apart, values.max() + 1 - apart) if is_circle else apart
