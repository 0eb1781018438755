"""Work on a second thread, which Ctrl-C never has to wait long for."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from gvlib.base.progress import tick
from gvlib.base.settings import count_cores, count_setting

Result = TypeVar("Result")


class ThreadPair:
    """This thread and, if `wanted` and allowed, one more, which ends with this object.

    A job is a generator that yields between its steps, where it can be stopped.
    """

    def __init__(self, wanted: bool) -> None:
        allowed = wanted and count_setting("GVLIB_THREADS", 2) > 1 and count_cores() > 1
        self._pool = ThreadPoolExecutor(1, "gvlib") if allowed else None

    def run(self, first: Iterator[None], second: Iterator[None]) -> None:
        """Run both jobs to their ends."""
        if self._pool is None:
            _run(first)
            _run(second)
            return
        stop = threading.Event()
        future = self._pool.submit(_run, second, stop.is_set)
        try:
            _run(first)
            future.result()
        finally:
            stop.set()
            wait([future])


def _run(job: Iterator[None], is_stopped: Callable[[], bool] = bool) -> None:
    for _ in job:
        if is_stopped():
            return
        tick()


def interruptibly(job: Callable[[Callable[[], bool]], Result]) -> Result:
    """Run a job that makes long library calls, and leave it behind on Ctrl-C.

    The job is given a function that tells whether it has been left behind.
    """
    stop = threading.Event()
    # Its thread is not a daemon: at exit, Python would free SuperLU's memory under it.
    pool = ThreadPoolExecutor(1, "gvlib")
    future = pool.submit(job, stop.is_set)
    pool.shutdown(wait=False)
    try:
        while not wait([future], 0.1).done:  # Look up for Ctrl-C and the progress line.
            tick()
    finally:
        stop.set()
    return future.result()
