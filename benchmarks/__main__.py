"""Print the tables from which docs/performance.md quotes."""

import argparse
import re
from collections import defaultdict
from pathlib import Path

import gvlib
from benchmarks import averages, beside, codes, errors, finite, measure, upper
from benchmarks.jobs import CURVE_JOBS, JOBS, LARGEST_JOB, SLOW_JOBS, Job
from benchmarks.measure import alone

_NAMES = {"gv": "GV", "mr": "GV-MR"}
_LARGEST = "swcc(16, 8)"
# For each system: how often gvlib is timed, and the points at which the baseline is.
_SYSTEMS = {
    "swcc(10, 7)": (41, range(2, 100)),
    "swcc(12, 8)": (9, range(5, 100, 10)),
    "swcc(14, 9)": (3, range(17, 100, 33)),
}
_Times = dict[tuple[str, str], list[tuple[int, float]]]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the slowest jobs")
    parser.add_argument("--largest", action="store_true", help="only 48,620 states, in 16 GiB")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw time against states")
    parser.add_argument("--beside", type=Path, metavar="DIR", help="compare with that checkout")
    parser.add_argument("--only", default="", metavar="REGEX", help="of the jobs for --beside")
    options = parser.parse_args()
    if options.beside:
        jobs = [*CURVE_JOBS, *JOBS, *upper.JOBS, *errors.JOBS]
        jobs += [] if options.quick else [*errors.SLOW_JOBS, *SLOW_JOBS]
        chosen = [job for job in jobs if re.search(options.only, job.name)]
        _header("Job, Here (s), There (s), Ratio")
        for name, here, there in beside.compare(options.beside, chosen):
            _row(name, f"{here:.3g}", f"{there:.3g}", f"{here / there:.2f}")
        return
    if options.largest:
        _header("Job, Seconds, Goal, GiB")
        _job_rows([LARGEST_JOB])
        return
    times = _compare(options.quick)
    _other_jobs(options.quick)
    print()
    averages.print_table()
    print()
    finite.print_table()
    print()
    codes.print_table()
    _kernel(options.quick)
    if options.plot:
        _draw(times, options.plot)


def _compare(quick: bool) -> _Times:
    times: _Times = defaultdict(list)
    _header(
        "System, States, Bound, gvlib (s), Baseline (s), Ratio, gvlib (GiB), Baseline (GiB), "
        "gvlib error, Baseline error, gvlib solves / passes, Baseline solves"
    )
    for spec, (repeats, sample) in list(_SYSTEMS.items())[: 2 if quick else None]:
        states = gvlib.parse_system(spec).n_states
        for bound, name in _NAMES.items():
            steps = alone(measure.direct_solutions, spec, bound, sample)
            theirs = alone(measure.baseline_curve, spec, bound, steps)
            ours = alone(measure.gvlib_curve, spec, bound, repeats, sample)
            _compared_row(spec, states, name, ours, theirs)
            times["gvlib", name].append((states, ours.seconds))
            times["baseline", name].append((states, theirs.seconds))
    if not quick:
        states = gvlib.parse_system(_LARGEST).n_states
        ours = alone(measure.gvlib_curve, _LARGEST, "gv", 1, range(37, 38))
        _compared_row(_LARGEST, states, "GV", ours, None)
        times["gvlib", "GV"].append((states, ours.seconds))
    return times


def _compared_row(
    spec: str, states: int, name: str, ours: measure.Cost, theirs: measure.Cost | None
) -> None:
    _row(
        f"`{spec}`",
        f"{states:,}",
        name,
        f"{ours.seconds:.3g}",
        theirs and f"{float(f'{theirs.seconds:.3g}'):,g}",
        theirs and f"{theirs.seconds / ours.seconds:.0f}×",
        f"{ours.gibibytes:.2f}",
        theirs and f"{theirs.gibibytes:.2f}",
        f"{ours.error:.0e}",
        theirs and f"{theirs.error:.0e}",
        f"{ours.solves} / {ours.passes:,}",
        theirs and theirs.solves,
    )


def _other_jobs(quick: bool) -> None:
    _header("Job, Seconds, Goal, GiB")
    for name, goal, statement in (
        ("`import gvlib`, in a new process", 0.5, "import gvlib"),
        (
            "A first `gv_bound(swcc(3, 2), 0.1)`, nothing compiled",
            2,
            "import gvlib as g; g.gv_bound(g.swcc(3, 2), 0.1)",
        ),
    ):
        _row(name, f"{measure.cold_start(statement):.2f}", goal, None)
    _job_rows([*JOBS, *upper.JOBS, *errors.JOBS])
    _job_rows([] if quick else [*errors.SLOW_JOBS, *SLOW_JOBS])


def _job_rows(jobs: list[Job]) -> None:
    for job in jobs:
        seconds, gibibytes = alone(measure.job, job.function, *job.arguments)
        _row(job.name, f"{seconds:.2f}", job.goal_seconds, f"{gibibytes:.2f}")


def _kernel(quick: bool) -> None:
    _header("System, ns per pair, Pass (GB/s), Copy (GB/s), Fraction")
    for spec in ["swcc(14, 9)"] if quick else ["swcc(14, 9)", _LARGEST]:
        cost, one_pass, copy = alone(measure.bandwidths, spec)
        _row(f"`{spec}`", f"{cost:.2f}", f"{one_pass:.1f}", f"{copy:.1f}", f"{one_pass / copy:.0%}")


def _header(titles: str) -> None:
    print()
    _row(*titles.split(", "))
    _row(*["---"] * len(titles.split(", ")))


def _row(*cells: object) -> None:
    print("|", " | ".join("–" if cell is None else str(cell) for cell in cells), "|", flush=True)


def _draw(times: _Times, path: Path) -> None:
    from matplotlib.figure import Figure

    from gvlib.io.plot import line_style

    figure = Figure(figsize=(5.5, 3.8), layout="constrained")
    axes = figure.subplots()
    for (method, name), points in times.items():
        bound = next(key for key, value in _NAMES.items() if value == name)
        is_ours = method == "gvlib"
        axes.loglog(
            *zip(*points, strict=True),
            color=line_style(bound)["color"],
            linestyle="-" if is_ours else ":",
            marker="o" if bound == "gv" else "s",
            fillstyle="full" if is_ours else "none",
            label=f"{name}, {method}",
        )
    axes.set(xlabel="States", ylabel="Time for a curve of 101 points (s)")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=150)


if __name__ == "__main__":
    main()
