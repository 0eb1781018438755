"""The jobs for error graphs."""

import numpy as np

import gvlib
from benchmarks.jobs import Job

_DNA = "max_run(3, 'ACGT') & window(10, 4, 6, 'GC', 'ACGT')"


def _curve(spec: str, metric: str, depth: int | None = None) -> None:
    gvlib.curves(gvlib.parse_system(spec), ["gv"], metric=metric, depth=depth)


def _shifts(spec: str, *bounds: str) -> None:
    gvlib.curves(gvlib.parse_system(spec), bounds, np.linspace(0, 1, 101), metric="shift")


def _inverse(spec: str, rate: float) -> None:
    gvlib.max_delta(gvlib.parse_system(spec), "mr", rate=rate, metric="shift")


JOBS = [
    Job("GV curve of `rll(2, 7)`, shifts", 5, _curve, ("rll(2, 7)", "shift")),
    Job("GV and GV-MR of `rll(2, 7)`, shifts, δ to 1", 2, _shifts, ("rll(2, 7)", "gv", "mr")),
    Job("GV curve, DNA: runs and a GC window, sticky insertions", 60, _curve, (_DNA, "sticky")),
    Job("GV curve of all binary words, edit at depth 6", 10, _curve, ("forbid([])", "edit", 6)),
]
SLOW_JOBS = [
    Job("GV curve of `swcc(10, 7)`, shifts", 60, _curve, ("swcc(10, 7)", "shift")),
    Job("GV of `swcc(10, 7)`, shifts, δ to 1", 10, _shifts, ("swcc(10, 7)", "gv")),
    Job("δ at GV-MR rate 0.3 of `prml(2, 5)`, shifts", 5, _inverse, ("prml(2, 5)", 0.3)),
]
