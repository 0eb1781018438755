"""The limits on memory, time and the size of a graph or a file. Past one, a job is refused."""

import math
from contextlib import suppress
from pathlib import Path

from gvlib.base.errors import TooLarge
from gvlib.base.settings import count_setting, number_setting

_GIB = 2**30
# So many edges, or steps of a construction, take about as long as a state does.
_EDGES_PER_STATE, _STEPS_PER_STATE = 10, 50
_CGROUP_ROOT, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _past(need: str, limit: str, variable: str = "GVLIB_MAX_STATES") -> TooLarge:
    return TooLarge(
        f"{need}, and the limit is {limit}; to raise it, set the environment variable {variable}"
    )


def require_memory(n_bytes: float, what: str) -> None:
    """Raise `TooLarge` unless `n_bytes` fit within the limit."""
    # Small jobs skip the look at the machine, which takes longer than they do.
    if n_bytes > 2**20 and n_bytes > (limit := memory_limit()):
        size = n_bytes / _GIB if n_bytes < 1e300 else math.inf
        need = f"{what} needs about {size:,.3g} GiB of memory"
        raise _past(need, f"{limit / _GIB:,.3g} GiB", "GVLIB_MEMORY_GB")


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
    return 0.8 * float(min(limits))  # The rest is for the libraries, and for our estimates' error.


def _container_limits() -> list[int]:
    """The limits of this process's control groups and of their ancestors, version 1 or 2."""
    lines, limits = ["0::/", "0:memory:/"], []
    with suppress(OSError):
        lines += _OWN_CGROUPS.read_text(errors="replace").splitlines()
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            root, own = _CGROUP_ROOT / ("memory" if controllers else ""), Path(group.lstrip("/"))
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (own, *own.parents):
                with suppress(OSError, ValueError):  # With no limit, it is missing or says "max".
                    limits.append(int((root / folder / name).read_text()))
    return limits


def most_hours() -> float:
    """The longest that a job may be estimated to take: `GVLIB_MAX_HOURS`, or else 1."""
    return number_setting("GVLIB_MAX_HOURS") or 1.0  # Nobody waits longer at a notebook.


def require_time(seconds: float, what: str, *, at_least: bool = False) -> None:
    """Raise `TooLarge` if an estimate, made from sizes alone, is past the limit.

    `at_least` says that `seconds` covers only a part of the job, such as its work so far.
    """
    limit = most_hours()
    if seconds > 3600 * limit:
        hours = seconds / 3600 if seconds < 1e300 else math.inf
        amount = f"{'more than' if at_least else 'roughly'} {hours:,.2g}"
        raise _past(f"{what} would take {amount} hours", f"{limit:g}", "GVLIB_MAX_HOURS")


def require_file_size(n_bytes: int, what: str) -> None:
    """Raise `TooLarge` if a file of this size may not be read."""
    # The default holds about a million short rows, which is the limit on edges too.
    if n_bytes > 2**20 * (limit := count_setting("GVLIB_MAX_FILE_MB", 16)):
        need = f"{what} takes at least {n_bytes:,} bytes"
        raise _past(need, f"{limit:,} MiB", "GVLIB_MAX_FILE_MB")


def max_states() -> int:
    """The most states that a graph may have, counted symbol by symbol."""
    return count_setting("GVLIB_MAX_STATES", 100_000)  # About a second to build.


def max_edges() -> int:
    """The most edges that a list or a table may have."""
    return _EDGES_PER_STATE * max_states()


def require_states(n_states: int, n_symbols: int, what: str, *, at_least: bool = False) -> None:
    """Raise `TooLarge` unless a graph of so many states, over so many symbols, may be built."""
    if n_states > (limit := max_states()):
        raise _past(f"{what} needs {count_text(n_states, at_least)} states", f"{limit:,}")
    require_edges(n_states * n_symbols, what, at_least=at_least)
    n_bytes = n_states * (600 + 150 * n_symbols)  # In Python's tuples and dictionaries.
    if n_bytes > 2**26:  # Less than the libraries take; building asks often.
        require_memory(n_bytes, what)


def require_edges(n_edges: int, what: str, *, at_least: bool = False) -> None:
    """Raise `TooLarge` unless so many edges may be listed."""
    if n_edges > (limit := max_edges()):
        need = f"{what} needs {count_text(n_edges, at_least)} edges"
        raise _past(need, f"{limit:,} ({_EDGES_PER_STATE} for each state allowed)")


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
            need = f"{self.what} needs at least {self._spent:,} steps"
            raise _past(need, f"{self._limit:,} ({_STEPS_PER_STATE} for each state allowed)")


def count_text(count: int, at_least: bool = False) -> str:
    """A count for a message: in full, or as a power of 10 if it is huge."""
    if count >= 10**18:
        return f"at least 10^{math.floor(math.log10(count))}"
    return f"at least {count:,}" if at_least else f"{count:,}"
