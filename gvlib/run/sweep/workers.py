"""The handing of jobs to local processes, or to any executor."""

import os
import queue
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, suppress
from functools import partial
from typing import cast

import loky
import psutil

from gvlib.base.errors import GVError
from gvlib.base.limits import memory_limit
from gvlib.base.progress import progress, tick
from gvlib.base.settings import ONE_THREAD, count_cores
from gvlib.run.sweep.job import CRASHED, TOO_LARGE, Answer, Job, failure, solve
from gvlib.tabulate import Request


def run_jobs(
    jobs: Sequence[Job],
    request: Request,
    record: Callable[[Job, Answer], None],
    executor: Executor | None,
    processes: int | None,
) -> None:
    """Call `record` once for each job, as soon as it has its final answer."""

    def run(
        batch: Sequence[Job], start: Callable[[], Executor], most: int, repeat: Sequence[str] = ()
    ) -> list[Job]:
        """The jobs left to try again, after `most` at a time have run on executors from `start`."""
        waiting, left = deque(batch), []
        idle: list[Executor] = []
        running: dict[Future[Answer], tuple[Job, Executor]] = {}
        done: queue.SimpleQueue[Future[Answer]] = queue.SimpleQueue()
        stack.callback(lambda: [future.cancel() for future in running])
        while waiting or running:
            # Some executors do the work within `submit`, so an answer goes before the next job.
            while waiting and len(running) < most and done.empty():
                job, pool = waiting.popleft(), idle.pop() if idle else start()
                running[future := _submit(pool, job, request)] = job, pool
                future.add_done_callback(done.put)
            try:
                job, pool = running.pop(future := done.get(timeout=0.25))
            except queue.Empty:
                tick()
                continue
            answer, is_broken = _answer(future), isinstance(future.exception(), BrokenExecutor)
            if not is_broken:
                idle.append(pool)
            if answer.status in repeat or (is_broken and pool is executor):
                left.append(job)
            else:
                record(job, answer)
                counter.update()
        stack.close()
        return left

    def process(settings: dict[str, str]) -> Executor:
        """A pool of one: where a worker dies, a pool fails all its jobs, and names no culprit."""
        env = settings | {"GVLIB_PROGRESS": "0"}
        pool = loky.ProcessPoolExecutor(1, initializer=partial(_prepare, os.getpid()), env=env)
        stack.callback(pool.shutdown, kill_workers=True)
        return cast(Executor, pool)

    with progress("sweep", len(jobs), "systems") as counter, ExitStack() as stack:
        if executor is not None:  # If it breaks, our own processes finish what is left.
            jobs = run(jobs, lambda: executor, len(jobs))
        if (count := min(processes or count_cores(), len(jobs))) > 1:
            share = ONE_THREAD | {"GVLIB_MEMORY_GB": repr(memory_limit() / 2**30 / count)}
            jobs = run(jobs, lambda: process(share), count, repeat=(TOO_LARGE, CRASHED))
        # What did not fit beside the others gets the machine to itself.
        run(jobs, lambda: process(ONE_THREAD if processes == 1 else {}), 1)


def _submit(pool: Executor, job: Job, request: Request) -> Future[Answer]:
    """The future answer of a job. It holds the error of a refused system or a broken executor."""
    try:
        if isinstance(job.system, GVError):
            raise job.system
        return pool.submit(solve, job.system, request)
    except (GVError, BrokenExecutor) as error:
        future: Future[Answer] = Future()
        future.set_exception(error)
        return future


def _answer(future: Future[Answer]) -> Answer:
    """The answer of a finished call, or one that records its error."""
    if future.cancelled():
        raise GVError("the executor cancelled the work; the finished systems are kept")
    if isinstance(error := future.exception(), KeyboardInterrupt):
        raise error
    return future.result() if error is None else failure(error)


def _prepare(parent: int) -> None:
    """Have a worker leave Ctrl-C to the process `parent`, and end as soon as that has ended."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # loky would take the memory of the compiler for a leak, and warn of it.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = float("inf")
    threading.Thread(target=watch, daemon=True).start()
