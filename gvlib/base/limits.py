"""The limits on memory, on time and on the size of a graph. Past one, a job is refused."""

import math

from gvlib.base.errors import TooLarge
from gvlib.base.settings import cgroup_folders, count_setting, number_setting, read_or_empty

_GIB = 2**30
# The rest is for the libraries, and for the error of our estimates.
_SHARE_OF_MACHINE = 0.8
# Smaller jobs skip the look at the machine, which takes longer than they do.
_ALWAYS_FITS = 2**20

# Longer than anyone waits at a notebook, so such a job is more likely a mistake than meant.
_DEFAULT_HOURS = 1.0

# Building this many takes about a second, so a bound that cannot hold them refuses promptly.
_DEFAULT_STATES = 100_000
# So many edges, or steps of a construction, take about as long as the states do.
_EDGES_PER_STATE, _STEPS_PER_STATE = 10, 50
# A graph is built in Python's tuples and dictionaries.
_BYTES_PER_STATE, _BYTES_PER_EDGE = 600, 150
# Less than the libraries take; building asks often, and a look at the machine is slow.
_SURELY_FITS = 2**26
_HOW_TO_RAISE = "to raise it, set the environment variable GVLIB_MAX_STATES"


def require_memory(n_bytes: float, what: str) -> None:
    """Raise `TooLarge` unless `n_bytes` fit within the limit."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (limit := memory_limit()):
        size = n_bytes / _GIB if n_bytes < 1e300 else math.inf
        raise TooLarge(
            f"{what} needs about {size:,.3g} GiB of memory, and the limit is {limit / _GIB:,.3g} "
            "GiB; to raise it, set the environment variable GVLIB_MEMORY_GB"
        )


def memory_limit() -> float:
    """The bytes that a job may take: `GVLIB_MEMORY_GB`, or else a share of what there is."""
    if gibibytes := number_setting("GVLIB_MEMORY_GB"):
        return gibibytes * _GIB
    import psutil

    limits = [psutil.virtual_memory().total, *_container_limits()]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space > 0:
            limits.append(max(0, address_space - process.memory_info().vms))
    return _SHARE_OF_MACHINE * float(min(limits))


def _container_limits() -> list[int]:
    """The limits of this process's control groups and of their ancestors, version 1 or 2."""
    names = "memory.max", "memory.limit_in_bytes"
    texts = [read_or_empty(folder / name) for folder in cgroup_folders("memory") for name in names]
    return [int(text) for text in texts if text.isdigit()]


def most_hours() -> float:
    """The longest that a job may be estimated to take: `GVLIB_MAX_HOURS`, or else 1."""
    return number_setting("GVLIB_MAX_HOURS") or _DEFAULT_HOURS


def require_time(seconds: float, what: str, *, at_least: bool = False) -> None:
    """Raise `TooLarge` if an estimate, made from sizes alone, is past the limit.

    `at_least` says that `seconds` covers only a part of the job, such as its work so far.
    """
    limit = most_hours()
    if seconds > 3600 * limit:
        hours = seconds / 3600 if seconds < 1e300 else math.inf
        amount = f"{'more than' if at_least else 'roughly'} {hours:,.2g}"
        raise TooLarge(
            f"{what} would take {amount} hours, and the limit is {limit:g}; "
            "to raise it, set the environment variable GVLIB_MAX_HOURS"
        )


def max_states() -> int:
    """The most states that a graph may have, counted symbol by symbol."""
    return count_setting("GVLIB_MAX_STATES", _DEFAULT_STATES)


def max_edges() -> int:
    """The most edges that a list or a table may have."""
    return _EDGES_PER_STATE * max_states()


def require_states(n_states: int, n_symbols: int, what: str, *, at_least: bool = False) -> None:
    """Raise `TooLarge` unless a graph of so many states, over so many symbols, may be built."""
    limit = max_states()
    if n_states > limit:
        raise TooLarge(
            f"{what} needs {_amount(n_states, at_least)} states, and the limit is {limit:,}; "
            f"{_HOW_TO_RAISE}"
        )
    require_edges(n_states * n_symbols, what, at_least=at_least)
    n_bytes = n_states * (_BYTES_PER_STATE + n_symbols * _BYTES_PER_EDGE)
    if n_bytes > _SURELY_FITS:
        require_memory(n_bytes, what)


def require_edges(n_edges: int, what: str, *, at_least: bool = False) -> None:
    """Raise `TooLarge` unless so many edges may be listed."""
    if n_edges > (limit := max_edges()):
        raise TooLarge(
            f"{what} needs {_amount(n_edges, at_least)} edges, and the limit is {limit:,} "
            f"({_EDGES_PER_STATE} for each state allowed); {_HOW_TO_RAISE}"
        )


class StepLimit:
    """A count of steps, for work whose size cannot be known beforehand."""

    def __init__(self, what: str) -> None:
        self.what = what
        self._limit = _STEPS_PER_STATE * max_states()
        self._spent = 0

    def spend(self, steps: int) -> None:
        """Count `steps`, and raise `TooLarge` past the limit."""
        self._spent += steps
        if self._spent > self._limit:
            raise TooLarge(
                f"{self.what} needs at least {self._spent:,} steps, and the limit is "
                f"{self._limit:,} ({_STEPS_PER_STATE} for each state allowed); {_HOW_TO_RAISE}"
            )


def _amount(count: int, at_least: bool) -> str:
    if count >= 10**18:
        return f"at least 10^{math.floor(math.log10(count))}"
    return f"at least {count:,}" if at_least else f"{count:,}"
