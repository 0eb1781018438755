"""Checks on plain arguments. Each returns the value in its working type, or names what is wrong."""

import difflib
import numbers
import os
import reprlib
import sys
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

import numpy as np

from gvlib.base.errors import InvalidInput

# Python refuses to print an integer of some thousand digits, and a message needs far fewer.
UNPRINTABLE = 10**100


def check_whole(value: object, name: str, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an int, if it is a whole number from `least` to `most`."""
    allowed = f", {least} or more" if most is None else f" from {least} to {most}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InvalidInput(f"{name} must be a whole number{allowed}, not {reprlib.repr(value)}")
    number = int(value)
    if number < least or (most is not None and number > most):
        shown = number if abs(number) < UNPRINTABLE else "a number of over 100 digits"
        raise InvalidInput(f"{name} must be a whole number{allowed}, not {shown}")
    return number


def check_fraction(value: object, name: str, most: float = 1) -> float:
    """Return `value` as a float, if it is a finite real number from 0 to `most`."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Decimal) and value.is_finite():
        value = float(value)
    top = min(most, sys.float_info.max)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= value <= top:  # type: ignore[operator]
        allowed = f" from 0 to {most:g}" if most == top else ", 0 or more"
        raise InvalidInput(f"{name} must be a real number{allowed}, not {reprlib.repr(value)}")
    return abs(float(value))


def check_delta(delta: object, most: float = 1) -> float:
    """Return δ as a float, if it is one real number from 0 to `most`."""
    if is_several(delta):
        raise InvalidInput(
            f"delta must be one number, not {reprlib.repr(delta)}; "
            "for several, use curves(system, deltas=...)"
        )
    return check_fraction(delta, "delta", most)


def check_path(path: object) -> Path:
    """Return `path` as a Path, with ``~`` expanded."""
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(text, str) or not text or "\0" in text:
        raise InvalidInput(f"expected the path of a file, not {reprlib.repr(path)}")
    return Path(os.path.expanduser(text))


def is_several(value: object) -> bool:
    """Whether `value` is a collection or an iterator, rather than a number or a text."""
    is_scalar = isinstance(value, str) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_scalar


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """The end of a message, ``; did you mean 'rll'?``, or nothing if no known word is close."""
    by_lower_case = {name.lower(): name for name in known}
    # Matching takes quadratic time, and no name is longer than this.
    close = difflib.get_close_matches(str(word)[:50].lower(), by_lower_case, n=1)
    return f"; did you mean {by_lower_case[close[0]]!r}?" if close else ""
