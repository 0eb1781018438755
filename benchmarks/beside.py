"""Time jobs here and in a checkout of another version, in processor seconds on one thread."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.jobs import Job
from gvlib.base.settings import ONE_THREAD

_ROOT = Path(__file__).resolve().parents[1]
# A job is repeated until it has taken this many seconds, or has run so many times.
_ENOUGH_SECONDS, _MOST_REPEATS = 2, 5
# gvlib comes from the checkout that is timed, and the jobs from this one.
_PROGRAM = """
import pickle, sys, time
sys.path.insert(0, sys.argv[1])
import gvlib
sys.path[0] = sys.argv[2]
gvlib.curves(gvlib.swcc(10, 7), bounds=("gv",)), gvlib.mr_bound(gvlib.swcc(10, 7), 0.1)
while sys.stdin.buffer.peek():
    job, began = pickle.load(sys.stdin.buffer), time.process_time()
    job.function(*job.arguments)
    print(time.process_time() - began, flush=True)
"""


def compare(other: Path, jobs: list[Job]) -> Iterator[tuple[str, float, float]]:
    """For each job its name, its least time here, and its least time in the `other` checkout.

    The two take turns, so that a machine whose speed drifts treats them alike.
    """
    with _start(_ROOT) as ours, _start(other) as theirs:
        for job in jobs:
            here, there = [], []
            while len(here) < _MOST_REPEATS and sum(here) < _ENOUGH_SECONDS:
                here.append(_seconds(ours, job))
                there.append(_seconds(theirs, job))
            yield job.name, min(here), min(there)


def _start(checkout: Path) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, checkout.resolve(), _ROOT],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD,
    )


def _seconds(process: subprocess.Popen[bytes], job: Job) -> float:
    pickle.dump(job, process.stdin)
    process.stdin.flush()
    return float(process.stdout.readline())
