"""Compiling with numba.

Compiled code runs on one thread, without the interpreter lock, and sums in a fixed order. An
`unsigned` index spares the check for negative ones, and lets a loop be vectorised.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
}
unsigned: Any = np.uint64


def inner(function: _Function) -> _Function:
    """For a function that only compiled code of the same file calls."""
    return cast(_Function, numba.njit(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """As `inner`, for a short function in a hot loop: a call counts references to its arrays."""
    return cast(_Function, numba.njit(inline="always", **_OPTIONS)(function))


def compiled(function: _Function, **changes: Any) -> _Function:
    """For a function that Python calls. It is kept in numba's cache."""
    try:
        # Where the package is read-only, numba keeps its cache in the user's cache folder.
        return cast(_Function, numba.njit(cache=True, **_OPTIONS | changes)(function))
    except RuntimeError:  # No folder at all can be written, as in some containers.
        return cast(_Function, numba.njit(**_OPTIONS | changes)(function))


def compiled_exactly(function: _Function) -> _Function:
    """As `compiled`, with IEEE operations in the order written, so that rounding can be bounded."""
    return compiled(function, fastmath=False)
