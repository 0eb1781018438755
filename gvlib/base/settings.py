"""The environment variables that gvlib reads, and the cores that it may use.

Each variable is read anew at every call.
"""

import math
import os

from gvlib.base.errors import InvalidInput

TRUTH = {
    **dict.fromkeys(("1", "true", "yes", "on"), True),
    **dict.fromkeys(("0", "false", "no", "off"), False),
}
# The environment of a process that has one core to itself.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("MKL", "NUMBA", "OMP", "OPENBLAS")}
ONE_THREAD |= {"GVLIB_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"}


def number_setting(name: str) -> float | None:
    """The positive number in the variable `name`, or `None` if it is not set."""
    if not (text := os.environ.get(name, "").strip()):
        return None
    try:
        value = float(text)  # Unlike a typed number, a limit may be "inf".
    except ValueError:
        value = math.nan
    if not value > 0:
        raise InvalidInput(f"{name} must be a positive number, not {text!r}")
    return value


def count_setting(name: str, default: int) -> int:
    """The count in the variable `name`, which may be written as ``1e6``; or else `default`."""
    value = number_setting(name) or default
    if not 1 <= value < math.inf:
        raise InvalidInput(f"{name} must be a number, 1 or more, not {os.environ[name]!r}")
    return int(value)


def switch_setting(name: str, default: bool) -> bool:
    """Whether the variable `name` says yes or no; or else `default`."""
    if not (text := os.environ.get(name, "").strip()):
        return default
    if text.lower() not in TRUTH:
        raise InvalidInput(f"{name} must be one of {', '.join(TRUTH)}, not {text!r}")
    return TRUTH[text.lower()]


def count_cores() -> int:
    """The cores that this process may use, within the quota of its container."""
    import loky

    return int(loky.cpu_count())
