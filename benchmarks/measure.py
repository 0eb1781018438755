"""Measurements. Each runs in a process of its own, so that its peak memory is its own."""

import multiprocessing
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import gvlib
from benchmarks.baseline import Baseline
from gvlib.constraints.system import components_of

_DIRECT = {"gv": gvlib.gv_bound, "mr": gvlib.mr_bound}


class Cost(NamedTuple):
    """Of a curve of 101 points. `error` is the largest difference from a direct solve."""

    seconds: float
    gibibytes: float
    error: float
    solves: int = 0
    passes: int = 0


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` in a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def gvlib_curve(spec: str, bound: str, repeats: int, checked: range) -> Cost:
    """The median time of the whole curve, building included."""
    _warm_up()
    counts = _count_work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        table = gvlib.curves(gvlib.parse_system(spec), bounds=(bound,))
        times.append(time.perf_counter() - began)
    peak, (solves, passes) = _peak(), (count // repeats for count in counts)
    system = gvlib.parse_system(spec)
    errors = [abs(table[bound][k] - _DIRECT[bound](system, table.delta[k]).rate) for k in checked]
    return Cost(statistics.median(times), peak, max(errors), solves, passes)


def direct_solutions(spec: str, bound: str, sample: range) -> list[tuple[gvlib.Bound, gvlib.Bound]]:
    """For each sampled point of the curve, the solutions at the point before it and at it."""
    system = gvlib.parse_system(spec)
    step = gvlib.max_delta(system, bound) / 100
    solved = {k: _DIRECT[bound](system, k * step) for k in {*sample, *(k - 1 for k in sample)}}
    return [(solved[k - 1], solved[k]) for k in sample]


def baseline_curve(spec: str, bound: str, steps: list[tuple[gvlib.Bound, gvlib.Bound]]) -> Cost:
    """The time of the sampled searches, scaled to the curve's 99 inner points, and of building."""
    _warm_up()
    began = time.perf_counter()
    baseline = Baseline(components_of(gvlib.parse_system(spec))[0].table, bound)
    building = time.perf_counter() - began
    timings = [baseline.search(*step) for step in steps]
    errors = [abs(timing.rate - step[1].rate) for timing, step in zip(timings, steps, strict=True)]
    return Cost(
        seconds=building + 99 * statistics.mean(timing.seconds for timing in timings),
        gibibytes=_peak(),
        error=max(errors),
        solves=round(99 * statistics.mean(timing.solves for timing in timings)),
    )


def job(function: Callable[..., object], *arguments: object) -> tuple[float, float]:
    """Seconds and peak GiB of one call, with the libraries loaded."""
    _warm_up()
    began = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - began, _peak()


def cold_start(statement: str) -> float:
    """The median seconds of a new interpreter that runs `statement`, with no compiled code."""
    times = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            program = f"import os; os.environ['NUMBA_CACHE_DIR'] = {cache!r}; {statement}"
            began = time.perf_counter()
            subprocess.run([sys.executable, "-c", program], check=True)
            times.append(time.perf_counter() - began)
    return statistics.median(times)


def bandwidths(spec: str) -> tuple[float, float, float]:
    """On one thread: a pass's ns per pair, the GB/s of its rows, and the GB/s of a plain copy."""

    from gvlib.solver.compiled.solver import GaussSeidel
    from gvlib.solver.perron import SingleGraph
    from gvlib.solver.protocol import PairRequest

    graph = components_of(gvlib.parse_system(spec))[0]
    chain = SingleGraph(graph).chain(np.zeros(len(graph.source)))
    solver = GaussSeidel(graph, 1 - np.eye(2), chain)
    root = solver.solve(PairRequest(chain, -1.0, 1e-4))
    one_pass = statistics.mean(
        _least_time(partial(_drain, side.make_pass, root.log_root, 0)) for side in solver._sides
    )
    # A pass reads one row for each edge, and writes one for each state.
    traffic = 4 * (len(graph.source) + graph.n_states) * graph.n_states
    source, target = np.ones(2**26), np.ones(2**26)
    copy = _least_time(lambda: np.copyto(target, source))
    return one_pass / graph.n_pairs * 1e9, traffic / one_pass / 1e9, 2 * source.nbytes / copy / 1e9


def _drain(steps: Callable[..., Iterator[None]], *arguments: object) -> None:
    for _ in steps(*arguments):
        pass


def _least_time(function: Callable[[], object]) -> float:
    times = []
    for _ in range(10):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return min(times)


def _warm_up() -> None:
    """Load the libraries and the compiled code of both precisions."""
    gvlib.curves(gvlib.swcc(10, 7), bounds=("gv",))
    gvlib.mr_bound(gvlib.swcc(10, 7), 0.1)
    gvlib.mr_bound(gvlib.rll(1, 3), 0.1)


def _count_work() -> list[int]:
    """From now on, count the solves of the pair graph and the passes."""
    from gvlib.solver.compiled.plan import Side
    from gvlib.solver.pair import PairGraph

    counts = [0, 0]

    def count(owner: object, name: str, slot: int) -> None:
        function = getattr(owner, name)

        def counted(*arguments: object) -> object:
            counts[slot] += 1
            return function(*arguments)

        setattr(owner, name, counted)

    count(PairGraph, "solve", 0)
    count(Side, "make_pass", 1)
    return counts


def _peak() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**30
