"""The jobs that have no baseline, each with the seconds within which it should end."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import gvlib

_DNA_WINDOW = "max_run(3, 'ACGT') & window(10, 4, 6, 'GC', 'ACGT')"
_DNA_BLOCK = "max_run(3, 'ACGT') & subblock(10, 4, 6, 'GC', 'ACGT')"
_SITES = "GAATTC GGATCC AAGCTT CTCGAG GTCGAC CTGCAG TCTAGA GGTACC GAGCTC CCATGG CATATG ACTAGT"
_DNA_SITES = f"{_DNA_WINDOW} & forbid({_SITES.split()}, 'ACGT')"
_DNA_MOTIFS = (
    "forbid(['AGCT', 'TATAAT'], 'ACGT') & window(7, 3, 5, 'GC', 'ACGT') & max_run(3, 'ACGT')"
)
_STRAND = "max_run(3, 'ACGT') & subblock(150, 60, 90, 'GC', 'ACGT')"
_METRICS = {
    "Lee distance": "lee",
    "L1 distance": "l1",
    "transitions 1, transversions 2": {"AG": 1, "CT": 1, "AC": 2, "AT": 2, "CG": 2, "GT": 2},
}


class Job(NamedTuple):
    """A call, and its goal."""

    name: str
    goal_seconds: float | None
    function: Callable[..., object]
    arguments: tuple[object, ...]


def _curves(spec: str, *bounds: str, metric: object = "hamming") -> None:
    gvlib.curves(gvlib.parse_system(spec), bounds=bounds, metric=metric)


def _five_curves() -> None:
    for spec in ("swcc(3, 2)", "swcc(10, 7)", "rll(1, 3)", "rll(3, 7)", "secc(3, 2)"):
        _curves(spec, "mr")


def _call(name: str, spec: str, *arguments: object, **options: object) -> None:
    getattr(gvlib, name)(gvlib.parse_system(spec), *arguments, **options)


def _refusal(spec: str) -> None:
    try:
        gvlib.gv_bound(gvlib.parse_system(spec), 0.1)
    except gvlib.TooLarge:
        return
    raise AssertionError(f"{spec} was not refused")


def _proof(spec: str) -> None:
    system = gvlib.parse_system(spec)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "certificate.json")
        gvlib.certify(system, gvlib.mr_bound(system, 0.2)).save(path)
        gvlib.verify(path)


JOBS = [
    *(
        Job(f"{name} curve of `{spec}`", 3, _curves, (spec, bound))
        for spec in ("rll(30, 31)", "rll(2, 40)", "charge(60)")
        for name, bound in (("GV", "gv"), ("GV-MR", "mr"))
    ),
    Job("GV-MR curves of the paper's five systems", 1, _five_curves, ()),
    Job("Three curves of `secc(64, 32)`", 1, _curves, ("secc(64, 32)", "simple", "gv", "mr")),
    Job("GV curve, DNA: runs and a GC window", 10, _curves, (_DNA_WINDOW, "gv")),
    Job("GV curve, DNA: the same and 12 banned sites", 30, _curves, (_DNA_SITES, "gv")),
    *(
        Job(f"The same, {name}", None, partial(_curves, metric=metric), (_DNA_SITES, "gv"))
        for name, metric in _METRICS.items()
    ),
    Job("GV curve, DNA: runs and GC blocks", 10, _curves, (_DNA_BLOCK, "gv")),
    Job("GV-MR at 0.1, DNA: two motifs", 10, _call, ("mr_bound", _DNA_MOTIFS, 0.1)),
    Job(
        "GV-MR at 0.05, DNA: runs and a GC window, p = 0.4",
        10,
        partial(_call, p=0.4),
        ("mr_bound", _DNA_WINDOW, 0.05),
    ),
    Job("Markov bound of `swcc(10, 7)` at 0.3", 10, _call, ("markov_bound", "swcc(10,7)", 0.3)),
    Job("Markov curve of `swcc(10, 7)`", 120, _curves, ("swcc(10, 7)", "markov")),
    Job("Certify and verify GV-MR of `swcc(10, 7)`", 10, _proof, ("swcc(10, 7)",)),
    *(
        Job(f"Distances in `{spec}`, n = {n}", 30, _call, ("distance_distribution", spec, n))
        for spec, n in (("swcc(10, 7)", 100), ("max_run(3, 'ACGT')", 300))
    ),
    Job("Words of a 150-base strand", 5, _call, ("count_words", _STRAND, 150)),
    Job("`finite_gv` of that strand, at distance 5", 60, _call, ("finite_gv", _STRAND, 150, 5)),
    *(
        Job(f"Refuse `{spec}`", 2, _refusal, (spec,))
        for spec in ("swcc(40, 20)", "rll(1, 1000000000)")
    ),
]
SLOW_JOBS = [
    *(
        Job(f"GV {what}, DNA: runs and a GC window, {metric}", goal, function, arguments)
        for metric in ("edit", "indel")
        for what, goal, function, arguments in (
            ("at 0.1", 30, partial(_call, metric=metric), ("gv_bound", _DNA_WINDOW, 0.1)),
            ("curve", 180, partial(_curves, metric=metric), (_DNA_WINDOW, "gv")),
        )
    ),
    Job("GV curve of `charge(1000)`", 60, _curves, ("charge(1000)", "gv")),
    Job("GV-MR of `swcc(16, 8)` at 0.2", 600, _call, ("mr_bound", "swcc(16, 8)", 0.2)),
]
# With the baseline's table these are timed already; they are for a comparison of two versions.
CURVE_JOBS = [
    Job("GV curve of `swcc(14, 9)`", None, _curves, ("swcc(14, 9)", "gv")),
    Job("GV-MR curve of `swcc(14, 9)`", None, _curves, ("swcc(14, 9)", "mr")),
    Job("GV-MR of `swcc(14, 9)` at 0.1", None, _call, ("mr_bound", "swcc(14, 9)", 0.1)),
]
LARGEST_JOB = Job("GV of `swcc(18, 9)` at 0.1", 600, _call, ("gv_bound", "swcc(18, 9)", 0.1))
