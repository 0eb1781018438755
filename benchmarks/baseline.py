"""The paper's method as a capable SciPy user would write it: the yardstick for gvlib's speed.

The reduced matrix is built once, in CSR. For each δ a secant (Broyden) search starts from the
previous δ's solution and stops at the paper's 1e-5. A solve finds the left and right Perron
vectors from all ones, and takes the root and its derivatives from their two-sided quotient, which
needs the least accuracy of the vectors. For GV-MR the weights are first rescaled by the single
graph's Perron vector, as in gvlib: without that, the search fails near the curve's end.
"""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import eigs

from gvlib import Bound
from gvlib.base.types import Floats, Ints
from gvlib.constraints.graph import Graph
from gvlib.solver.perron import PerronSolver

ACCURACY = {"gv": 1e-9, "mr": 1e-7}
_SEARCH_TOLERANCE = 1e-5
_LOOSEST_TOLERANCE = 1e-4
_TIGHTEST_TOLERANCE = 1e-11
_NUDGE = 0.01
_LONGEST_STEP = 5.0
_MAX_SEARCH_STEPS = 12


class ReducedMatrix:
    """The pair graph on unordered pairs of states: one entry for each pair of edges."""

    def __init__(self, edges: Graph) -> None:
        first, second = np.nonzero(edges.source[:, None] <= edges.source)
        source = _unordered(edges.source[first], edges.source[second])
        target = _unordered(edges.target[first], edges.target[second])
        order = np.lexsort((target, source))
        self._first, self._second = first[order], second[order]
        ones = edges.symbol[self._first] + edges.symbol[self._second]
        self._ones, self._differs = ones.astype(np.int8), (ones == 1).astype(np.int8)
        self._indices = target[order].astype(np.int32)
        self._starts = np.searchsorted(source[order], np.arange(source.max() + 2)).astype(np.int32)

    def solve(self, weights: Floats | None, y: float, method: str, tolerance: float) -> Floats:
        """log Λ, and its derivatives in log y and, with `weights` for the edges, in log x."""
        entries = np.array([1, y])[self._differs]
        if weights is not None:
            entries *= weights[self._first] * weights[self._second]
        matrix = self._with(entries)
        right, left = _vector(matrix, method, tolerance), _vector(matrix.T, method, tolerance)
        total = left @ (matrix @ right)
        powers = [self._differs] if weights is None else [self._differs, self._ones]
        slopes = [left @ (self._with(entries * power) @ right) / total for power in powers]
        return np.array([math.log(total / (left @ right)), *slopes])

    def _with(self, entries: Floats) -> csr_array:
        return csr_array((entries, self._indices, self._starts))


def _vector(matrix: csr_array, method: str, tolerance: float) -> Floats:
    vector = np.ones(matrix.shape[0])
    if method == "arpack":
        return np.abs(eigs(matrix, k=1, which="LR", v0=vector, tol=tolerance)[1][:, 0])
    while True:
        # The change is looked at every fourth step only, which saves passes over memory.
        before = matrix @ (matrix @ (matrix @ vector))
        vector = matrix @ before
        vector /= np.linalg.norm(vector)
        before /= np.linalg.norm(before)
        before -= vector
        if np.linalg.norm(before) < tolerance:
            return vector


class Timing(NamedTuple):
    """One δ's search."""

    rate: float
    seconds: float
    solves: int


class Baseline:
    """GV or GV-MR for a binary graph `table[state, bit]`, with the ones marked."""

    def __init__(self, table: Ints, bound: str) -> None:
        self._in_x = bound == "mr"
        self._accuracy = ACCURACY[bound]
        self._tolerance = _LOOSEST_TOLERANCE
        self._edges = edges = Graph.of(table)
        self._pair = ReducedMatrix(edges)
        self._single = PerronSolver(edges.source, edges.target)
        self._chain = self._single.solve(0.0 * edges.symbol)

    def search(self, previous: Bound, wanted: Bound) -> Timing:
        """Time the search from the solution `previous` to the δ of `wanted`.

        The baseline is given, untimed, all that tuning could tell it: the faster eigensolver, the
        Jacobian at `previous`, and the loosest tolerance at which it reaches `wanted.rate`.
        """
        assert previous.y is not None
        start = np.array([math.log(previous.y / (1 - previous.y)), math.log(previous.x or 1)])
        start = start[: 1 + self._in_x]
        method = min(("power", "arpack"), key=lambda method: self._time_of(start, method))
        gradients = [
            self._evaluate(start + nudge, wanted.delta, method, self._tolerance / 100)[1]
            for nudge in [0 * start, *(_NUDGE * np.eye(len(start)))]
        ]
        jacobian = np.column_stack([(moved - gradients[0]) / _NUDGE for moved in gradients[1:]])
        while True:
            timing = self._broyden(start, gradients[0], jacobian, wanted.delta, method)
            if abs(timing.rate - wanted.rate) <= self._accuracy:
                return timing
            self._tolerance /= 10
            if self._tolerance < _TIGHTEST_TOLERANCE:
                raise RuntimeError(f"the baseline gives {timing.rate}, and gvlib {wanted}")

    def _broyden(
        self, point: Floats, gradient: Floats, jacobian: Floats, delta: float, method: str
    ) -> Timing:
        began, solves = time.perf_counter(), 0
        step = -np.linalg.solve(jacobian, gradient)
        while solves < _MAX_SEARCH_STEPS:
            step /= max(1, np.abs(step).max() / _LONGEST_STEP)
            point, before, solves = point + step, gradient, solves + 1
            rate, gradient = self._evaluate(point, delta, method, self._tolerance)
            jacobian = jacobian + np.outer(
                gradient - before - jacobian @ step, step / (step @ step)
            )
            step = -np.linalg.solve(jacobian, gradient)
            ahead = point + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            if np.abs(_y_and_x(ahead) - _y_and_x(point)).sum() < _SEARCH_TOLERANCE:
                break
        return Timing(rate / math.log(2), time.perf_counter() - began, solves)

    def _time_of(self, point: Floats, method: str) -> float:
        began = time.perf_counter()
        self._evaluate(point, 0.0, method, self._tolerance)
        return time.perf_counter() - began

    def _evaluate(
        self, point: Floats, delta: float, method: str, tolerance: float
    ) -> tuple[float, Floats]:
        """The rate in nats at (logit y, log x), and its gradient in (log y, log x)."""
        y, x = _y_and_x(point)
        if not self._in_x:
            pair = self._pair.solve(None, y, method, tolerance)
            return 2 * self._chain.log_root - pair[0] + delta * math.log(y), delta - pair[1:]
        bits = self._edges.symbol
        self._chain = chain = self._single.solve(math.log(x) * bits, self._chain.potential)
        pair = self._pair.solve(np.exp(chain.log_probability), y, method, tolerance)
        gradient = np.array([delta - pair[1], 2 * chain.flow @ bits - pair[2]])
        return delta * math.log(y) - pair[0], gradient


def _y_and_x(point: Floats) -> Floats:
    return np.array([1 / (1 + math.exp(-point[0])), math.exp(point[1:].sum())])


def _unordered(one: Ints, other: Ints) -> Ints:
    high = np.maximum(one, other)
    return high * (high + 1) // 2 + np.minimum(one, other)
