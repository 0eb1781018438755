"""`sweep`, and what it shares with the command."""

import hashlib
import json
import os
import re
import reprlib
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gvlib.base.checks import check_path, is_several
from gvlib.base.errors import GVError, InvalidInput, shorten
from gvlib.constraints.arguments import check_words
from gvlib.constraints.marking import require_marks_for_p
from gvlib.constraints.metrics import MetricLike, check_metric
from gvlib.constraints.system import System, name_of
from gvlib.io.load import is_path, load_system
from gvlib.io.spec import describe, parse_system
from gvlib.run.sweep.job import CRASHED, OK, Answer, Job
from gvlib.run.sweep.results_file import ResultsFile, locked
from gvlib.run.sweep.workers import run_jobs
from gvlib.solver.result import DEFAULT_BOUNDS, Options
from gvlib.tabulate import Request, check_request


def sweep(
    systems: Iterable[System | str | os.PathLike[str]],
    path: str | os.PathLike[str] | None = None,
    *,
    bounds: Iterable[str] = DEFAULT_BOUNDS,
    deltas: Iterable[float] | None = None,
    marked: Collection[str] | None = None,
    memory: int = 0,
    p: float | tuple[float, float] | None = None,
    span: int | None = None,
    metric: MetricLike = "hamming",
    depth: int | None = None,
    executor: Executor | None = None,
    retry: bool = False,
) -> pd.DataFrame:
    """The asymptotic bounds of many systems, in one table. One that fails does not stop the rest.

    Parameters
    ----------
    systems
        Specs such as ``"rll(1,3)"``, paths of edge lists, or systems. A system made from
        edges is named with a hash of them.
    path
        A CSV file, which gets each system as soon as it is finished. Systems that it already holds
        are not computed again, so a sweep that was killed goes on where it stopped. An edge
        list is computed again if its edges have changed.
    bounds, deltas, marked, memory, p, span, metric, depth
        As for `curves`. A file that was made with other values is refused.
    executor
        Any `concurrent.futures.Executor`, such as Dask's ``client.get_executor()``; it is left
        open. By default, a local process for each core.
    retry
        Whether to try again the systems that `path` records as failed. One whose worker crashed
        is always tried again.

    Returns
    -------
    pandas.DataFrame
        A row for each system and δ, with the columns `system`, `states`, `capacity`, `delta`, one
        for each bound, `status` and `error`. The options that bear on the rates have columns too:
        `memory`, `p_low` and `p_high`, `marked`, `span`, `metric`, `depth`. Rates have the digits
        that have converged, rounded so that each is still a bound. A system that failed has one
        row, with no rates; its status is ``"invalid"``, ``"too large"``, ``"not converged"`` or
        ``"crashed"``, not ``"ok"``.

    Examples
    --------
    >>> table = sweep(["rll(1,3)", "rll(3,1)", "rll(3,7)"], bounds=["gv"], deltas=[0.1])
    >>> table[["system", "gv", "status"]]
         system        gv   status
    0  rll(1,3)  0.269038       ok
    1  rll(3,1)       NaN  invalid
    2  rll(3,7)  0.162566       ok
    """
    if not is_several(systems) or not (jobs := list(map(_job, systems))):
        raise InvalidInput(f"systems must be a list of one or more, not {reprlib.repr(systems)}")
    if executor is not None and not hasattr(executor, "submit"):
        raise InvalidInput(f"executor must be an Executor, not {reprlib.repr(executor)}")
    if executor is not None and hasattr(executor, "get_executor"):  # A Dask client itself.
        executor = executor.get_executor()
    metric = check_metric(metric, depth=depth)
    marked = None if marked is None else check_words(marked)
    request = check_request(bounds, deltas, metric, marked=marked, memory=memory, p=p, span=span)
    if request.deltas == ():
        raise InvalidInput("deltas is empty; leave it out for whole curves")
    file = None if path is None else check_path(path)
    return run_sweep(jobs, file, request, executor, retry=retry)


def run_sweep(
    jobs: Sequence[Job],
    path: Path | None,
    request: Request,
    executor: Executor | None,
    retry: bool,
    processes: int | None = None,
    report: Callable[[int, int, Job, Answer], None] = lambda *_: None,
) -> pd.DataFrame:
    """Run the jobs that `path` does not yet hold, and return the table of all.

    `report` is called with each answer, after the numbers of finished systems and of all systems.
    """
    variables = list({name: 0 for job in jobs for name in job.variables})
    with nullcontext() if path is None else locked(path):
        results = ResultsFile(path, request, variables)
        jobs = [_read(job, request.options) for job in {job.name: job for job in jobs}.values()]
        results.check_meanings(jobs, lambda name: _read(Job(name, name), request.options))
        first = results.unconfirmed(jobs)

        def is_finished(job: Job) -> bool:
            status = results.status(job)
            return status == OK if retry else status not in (None, CRASHED)

        rest = [job for job in jobs if not is_finished(job) and job not in first]
        finished = len(jobs) - len(first) - len(rest)

        def record(job: Job, answer: Answer) -> None:
            nonlocal finished
            results.record(job, answer)
            finished += 1
            report(finished, len(jobs), job, answer)

        run_jobs(first, request, record, executor, processes)
        with results.recording(jobs, rest):
            run_jobs(rest, request, record, executor, processes)
    return results.table(jobs)


def _read(job: Job, options: Options) -> Job:
    """The job with its fingerprint, and its edge list read: a worker may not see the same file."""
    system = job.system
    if isinstance(system, str) and is_path(system):
        try:
            system = load_system(system)
        except GVError as error:
            is_missing = not os.path.exists(str(job.system))
            return replace(job, system=error, fingerprint=_hash(str(error)), is_missing=is_missing)
        job = replace(job, system=system, fingerprint=_hash(describe(system)))
    if not (options.p or options.metric.needs_order):
        return job
    # Other specs are of bits, and have kept their meaning: only a worker builds them.
    if isinstance(system, str) and re.search("['\"‘“]|subblock|from_edges", system):
        with suppress(GVError):
            system = parse_system(system)
    if not isinstance(system, System):
        return job
    try:
        check_metric(options.metric, system.alphabet)
        if options.p:
            require_marks_for_p(system, options.marked)
    except GVError as error:
        return replace(job, system=error, fingerprint=_hash(str(error)), has_new_meaning=True)
    order = system.alphabet.written
    if options.metric.needs_order and list(order) != sorted(order):
        return replace(job, fingerprint=_hash([job.fingerprint, order]), has_new_meaning=True)
    return job


def _hash(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:12]


def _job(system: object) -> Job:
    """The job of a system, a spec or a path, under a name that tells it from all others."""
    if isinstance(system, System):
        name, rules = name_of(system), describe(system)
        if not all(isinstance(rule, str) for rule in rules):
            name += f" #{_hash(rules)}"
    elif isinstance(system, str | os.PathLike):
        name = system = os.fsdecode(system)
    else:
        raise InvalidInput(f"expected a spec, a path or a System, not {reprlib.repr(system)}")
    # The csv module reads no cell of over 131,072 characters.
    return Job(name if len(name) <= 100_000 else f"{shorten(name)} #{_hash(name)}", system)
