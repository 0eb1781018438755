"""Local worker processes, and the handing of jobs to them or to any executor.

A sweep must survive a worker that runs out of memory, and know which system did it. In a
`ProcessPoolExecutor`, and in loky's, one worker that dies ends the others and fails every pending
call alike. Pebble tells the calls apart, but it is built on `multiprocessing`: it either forks a
parent that has threads, or needs a ``__main__`` guard in the user's script. Hence `LocalWorkers`.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import closing, suppress
from typing import Any

from gvlib.base.errors import GVError
from gvlib.base.limits import memory_limit
from gvlib.base.progress import progress
from gvlib.base.settings import ONE_THREAD, count_cores
from gvlib.run.sweep.job import CRASHED, TOO_LARGE, Answer, Job, failure, solve
from gvlib.tabulate import Request

_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from gvlib.run.sweep.workers import serve; serve(int(sys.argv[1]))"
)
# How long a worker may outlive a killed parent.
_WATCH_SECONDS = 0.2
# How often the progress line gets a chance to show itself while no job ends.
_POLL_SECONDS = 0.25


class _WorkerDied(GVError):
    """A worker process ended before it answered."""


class LocalWorkers(ThreadPoolExecutor):
    """Each thread hands its calls to a process of its own, and replaces it if it dies."""

    def __init__(self, count: int, environment: Mapping[str, str]) -> None:
        super().__init__(count)
        self._environment = {**os.environ, "GVLIB_PROGRESS": "0", **environment}
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._starting = threading.Lock()
        self._closed = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call, (fn, args, kwargs))

    def __exit__(self, *_: object) -> None:
        """Stop at once, whatever is still running."""
        self.shutdown(wait=False, cancel_futures=True)
        with self._starting:
            self._closed = True
            for process in list(self._processes.values()):
                process.kill()
        self.shutdown()
        for process in self._processes.values():
            _reap(process)

    def _call(self, call: object) -> Any:
        message = pickle.dumps(pickle.dumps(call))
        process = self._own_process()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(message)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            code = _reap(self._processes.pop(threading.get_ident()))
        if code < 0:
            hint = "; memory may have run out" if code == -signal.SIGKILL else ""
            raise _WorkerDied(f"the worker was ended by signal {-code}{hint}")
        raise _WorkerDied(f"the worker ended with exit code {code}")

    def _own_process(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._closed:
                raise _WorkerDied("the sweep was stopped")
            if (thread := threading.get_ident()) not in self._processes:
                self._processes[thread] = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, str(os.getpid()), *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=self._environment,
                    # Ctrl-C is for the parent to handle. The flag says so on Windows.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            return self._processes[thread]


def _reap(process: subprocess.Popen[bytes]) -> int:
    """Close the pipes of `process`, wait for it, and return its exit code."""
    with suppress(OSError), process:
        pass
    return process.wait()


def serve(parent: int) -> None:
    """The worker: answer pickled calls from standard input, for as long as `parent` lives."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A stray print must not garble an answer.
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    # Input is read only between calls. On Windows, loading SciPy hangs while another thread
    # waits on standard input (https://github.com/numpy/numpy/issues/24290).
    with suppress(EOFError, BrokenPipeError):
        while True:
            function, args, kwargs = pickle.loads(pickle.load(sys.stdin.buffer))
            pickle.dump(function(*args, **kwargs), answers)
            answers.flush()
    os._exit(0)


def _end_with(parent: int) -> None:
    """End this process as soon as the process `parent` has ended."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    os._exit(0)  # Even work in hand is of no use now.


def run_jobs(
    jobs: Sequence[Job],
    request: Request,
    record: Callable[[Job, Answer], None],
    executor: Executor | None,
    processes: int | None,
) -> None:
    """Call `record` once for each job, as soon as it has its final answer."""
    with progress("sweep", len(jobs), "systems") as counter:

        def run(workers: Executor, batch: Sequence[Job], repeat: Sequence[str] = ()) -> list[Job]:
            """Returns the jobs to try again: with no answer, or with a status in `repeat`."""
            left = []
            with closing(_finished(workers, batch, request, lambda: counter.update(0))) as done:
                for job, future in done:
                    answer = _answer(future)
                    if answer is None or answer.status in repeat:
                        left.append(job)
                    else:
                        record(job, answer)
                        counter.update()
            return left

        # A process pool that has lost a worker takes no more work; ours finish what is left.
        if executor is not None:
            jobs = run(executor, jobs)
        if (count := min(processes or count_cores(), len(jobs))) > 1:
            share = {"GVLIB_MEMORY_GB": repr(memory_limit() / 2**30 / count)}
            with LocalWorkers(count, ONE_THREAD | share) as workers:
                jobs = run(workers, jobs, repeat=(TOO_LARGE, CRASHED))
        # What did not fit beside the others gets the machine to itself.
        with LocalWorkers(1, ONE_THREAD if processes == 1 else {}) as workers:
            run(workers, jobs)


def _finished(
    workers: Executor, jobs: Sequence[Job], request: Request, idle: Callable[[], None]
) -> Generator[tuple[Job, Future[Answer]], None, None]:
    """Each job with its future, once that is done. Closing this cancels the rest."""
    done: queue.SimpleQueue[Future[Answer]] = queue.SimpleQueue()
    pending: dict[Future[Answer], Job] = {}
    try:
        for job in jobs:
            try:
                assert not isinstance(job.system, GVError)
                future = workers.submit(solve, job.system, request)
            except BrokenExecutor as error:
                future = Future()
                future.set_exception(error)
            pending[future] = job
            future.add_done_callback(done.put)
            while not done.empty():  # Some executors do the work within `submit`.
                yield pending.pop(future := done.get()), future
        while pending:
            try:
                future = done.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                idle()
            else:
                yield pending.pop(future), future
    finally:
        for future in pending:
            future.cancel()


def _answer(future: Future[Answer]) -> Answer | None:
    """The answer of a finished call; `None` if the executor broke, maybe through another job."""
    if future.cancelled():
        raise GVError("the executor cancelled the work; the finished systems are kept")
    error = future.exception()
    if isinstance(error, BrokenExecutor):
        return None
    if isinstance(error, KeyboardInterrupt):
        raise error
    return future.result() if error is None else failure(error)
