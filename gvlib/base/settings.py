"""The environment variables that gvlib reads, and the cores that it may use.

Each variable is read anew at every call.
"""

import math
import os
from pathlib import Path

from gvlib.base.errors import InvalidInput

TRUTH = {
    **dict.fromkeys(("1", "true", "yes", "on"), True),
    **dict.fromkeys(("0", "false", "no", "off"), False),
}
# The environment of a process that has one core to itself.
ONE_THREAD = dict.fromkeys(
    (
        "GVLIB_THREADS",
        "MKL_NUM_THREADS",
        "NUMBA_NUM_THREADS",
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)

_CGROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")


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


def switch_setting(name: str) -> bool | None:
    """Whether the variable `name` says yes or no, or `None` if it is not set."""
    if not (text := os.environ.get(name, "").strip()):
        return None
    if text.lower() not in TRUTH:
        raise InvalidInput(f"{name} must be one of {', '.join(TRUTH)}, not {text!r}")
    return TRUTH[text.lower()]


def count_cores() -> int:
    """The cores that this process may use, within the quotas of its container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = [cores or 1]
    for folder in cgroup_folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            words = " ".join(read_or_empty(folder / name) for name in names).split()
            if len(words) == 2 and all(map(str.isdigit, words)):  # No quota is "max" or -1.
                counts.append(math.ceil(int(words[0]) / int(words[1])))
    return min(counts)


def cgroup_folders(controller: str) -> set[Path]:
    """This process's control groups, version 1 or 2, and their ancestors, whose limits bind too."""
    folders = set()
    for line in ["0::/", f"0:{controller}:/", *read_or_empty(_OWN_CGROUPS).splitlines()]:
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            root, path = _CGROUP_ROOT / (controller if controllers else ""), Path(group.lstrip("/"))
            folders |= {root / each for each in (path, *path.parents)}
    return folders


def read_or_empty(path: Path) -> str:
    """The stripped text of a file, or nothing if it cannot be read."""
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""
