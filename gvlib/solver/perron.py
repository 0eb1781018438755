"""The Perron root of a weighted graph, by Newton's method on logarithms.

With log weights w, the log root θ and the log Perron vector h solve
``θ + h[i] = log Σ exp(w[e] + h[target(e)])`` over the edges e out of each state i. The right side
is convex in h, so Newton's method converges from any start, whatever the period, the spectral gap
or the range of the weights. The least and the greatest difference of the two sides enclose θ
(the Collatz-Wielandt bounds), which is the stop rule.

`PerronSolver` is that method, for a graph or its listed pair graph. `SingleGraph` gives Λ_C, the
root of the graph by itself, and turns to power iteration where that graph is too wide to factor.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
from scipy.linalg import lapack

from gvlib.base.errors import NotConverged
from gvlib.base.progress import tick
from gvlib.base.threads import interruptibly
from gvlib.base.types import Floats, Ints
from gvlib.constraints.graph import Graph

# Up to here a dense solve is as quick as a sparse one.
DENSE_STATES = 64
# Keeps a chain that has all but fallen apart from giving a singular matrix.
DISCOUNT = 1e-14
# The diagonal dominates, so rows are exchanged only where a pivot has all but cancelled.
_SUPERLU: dict[str, Any] = {
    "diag_pivot_thresh": 0.01,
    "relax": 1,
    "panel_size": 4,
    "options": {"SymmetricMode": True},
}

# Solves for a right-hand side, with the matrix or, if told so, with its transpose.
Factors: TypeAlias = Callable[[Floats, bool], Floats]
# Hard graphs take a few dozen steps.
_MAX_STEPS = 400
# A few units in the last place of a logarithm near 1.
_ROUNDING = 1e-15
# Old factors serve until h has moved this far: a step with them then gains a digit or more. That
# pays only where factoring costs many steps; on other graphs, it must gain three.
_REUSE_LARGE, _REUSE_SMALL, _LARGE_STATES = 0.3, 1e-3, 1000
# From this size on, factoring may take longer than Ctrl-C should.
_SLOW_STATES = 5000
# LU factors hold a dense block as wide as a separator of the graph. On a large and wide graph
# power iteration is quicker, if it converges; on one too wide, factoring would take hours.
_LARGE, _WIDE, _TOO_WIDE = 4000, 200, 16_000
# The Collatz-Wielandt bounds can come this close before rounding stops them.
_SPREAD = 1e-13
# A test of the spread costs as much as several steps. 3,000 steps reach it for relaxation
# times up to 100.
_STEPS_PER_TEST, _TESTS = 50, 60
# The ordinary graphs' rarest states are met a thousand times less often than the mean state.
_REMOTE = 1e-6


class NewtonMatrix:
    """The Jacobian of the equations in θ and h, for one graph.

    It is I - P for the chain's transition matrix P, with ones in column 0: h[0] is held at 0, and θ
    takes its place among the unknowns.
    """

    def __init__(self, source: Ints, target: Ints, n_states: int) -> None:
        self._source, self._target, self._n = source, target, n_states
        self._other_terms = np.repeat([1 + DISCOUNT, 1.0], n_states)  # The diagonal, and column 0.

    def factor(self, probability: Floats) -> Factors:
        """A function that solves with the matrix of these edge probabilities, by its LU factors."""
        n, (order, turn), (cells, cell_of_term) = self._n, self._order, self._pattern
        values = np.bincount(cell_of_term, np.concatenate([-probability, self._other_terms]))
        if n <= DENSE_STATES:
            values[:n] = 1
            # LAPACK itself, as the checks of `lu_factor` would take longer than the work.
            dense, pivots, _ = lapack.dgetrf(np.bincount(cells, values, n * n).reshape(n, n).T)
            return lambda side, transposed: lapack.dgetrs(dense, pivots, side, transposed)[0]

        from scipy.sparse.linalg import splu

        values[-n:], self._sparse.data = 1, values
        lu: Any = splu(self._sparse, permc_spec="NATURAL", **_SUPERLU)
        return lambda side, transposed: lu.solve(side[order], "T" if transposed else "N")[turn]

    @cached_property
    def _sparse(self) -> Any:
        from scipy.sparse import csc_array

        n, cells = self._n, self._pattern[0]
        starts = np.searchsorted(cells, np.arange(n + 1) * n)
        return csc_array((1.0 + 0 * cells, (cells % n).astype(np.intc), starts.astype(np.intc)))

    @cached_property
    def _pattern(self) -> tuple[Ints, Ints]:
        """The non-zero cells, column by column, and the cell that each term of `factor` joins."""
        n, turn = self._n, self._order[1]
        edges = turn[self._target] * n + turn[self._source]
        cells = np.concatenate([edges, turn * (n + 1), turn[0] * n + turn])
        return np.unique(cells, return_inverse=True)

    @cached_property
    def _order(self) -> tuple[Ints, Ints]:
        """The states by minimum degree, with the full column 0 last; and each state's turn."""
        states = np.arange(self._n)
        if self._n <= DENSE_STATES:
            return states, states
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import spilu

        # SciPy gives its order only along with factors, so ask for ones that drop nearly all.
        values = np.append(np.ones(len(self._source)), np.full(self._n, 2.0 * len(self._source)))
        ends = tuple(np.append(end, states).astype(np.intc) for end in (self._source, self._target))
        matrix: Any = csc_array((values, ends))  # type: ignore[arg-type]
        lu = spilu(matrix[1:, 1:], drop_tol=0.5, permc_spec="MMD_AT_PLUS_A", **_SUPERLU)
        order = np.append(np.argsort(lu.perm_c) + 1, 0)
        return order, np.argsort(order)


@dataclass(frozen=True, eq=False)
class Chain:
    """A Perron root, and the Markov chain that the weights become when rescaled by its vector.

    `potential` is h. `flow` is how often the chain takes each edge, which is also the gradient of
    `log_root` in the log weights. `relaxation` estimates the steps in which it forgets its start.
    """

    log_root: float
    potential: Floats
    log_probability: Floats
    flow: Floats
    relaxation: float


class PerronSolver:
    """Newton's method for an irreducible graph, whose edges are sorted by their sources."""

    def __init__(self, source: Ints, target: Ints) -> None:
        self.source, self.target = source, target
        self.n_states = int(source[-1]) + 1
        self._first_edge = np.searchsorted(source, np.arange(self.n_states))
        self._matrix = NewtonMatrix(source, target, self.n_states)

    def normalise(self, log_weight: Floats) -> tuple[Floats, Floats]:
        """Log probabilities in proportion to the weights, and each state's log total weight."""
        peak = np.maximum.reduceat(log_weight, self._first_edge)
        shifted = log_weight - peak[self.source]
        log_sum = np.log(np.add.reduceat(np.exp(shifted), self._first_edge))
        return shifted - log_sum[self.source], peak + log_sum

    def solve(self, log_weight: Floats, start: Floats | None = None, error: float = 0.0) -> Chain:
        """The `Chain` of these log weights; `start` is a guess at h.

        It is right to rounding error. If an `error` in the log root is allowed, the search stops
        there, and leaves out the relaxation time.
        """
        start = np.zeros(self.n_states) if start is None else start
        if self.n_states > _SLOW_STATES:
            return interruptibly(partial(self._newton, log_weight, start, error))
        return self._newton(log_weight, start, error, bool)

    def _newton(
        self, log_weight: Floats, potential: Floats, error: float, is_stopped: Callable[[], bool]
    ) -> Chain:
        reuse = _REUSE_LARGE if self.n_states > _LARGE_STATES else _REUSE_SMALL
        factors, moved, spread = None, np.inf, np.inf
        for _ in range(_MAX_STEPS):
            if is_stopped():
                break
            rise = potential[self.target] - potential[self.source]
            log_probability, growth = self.normalise(log_weight + rise)
            scale = 1 + _spread(potential)
            spread, before = _spread(growth), spread
            if factors is None or moved > (reuse if spread < before / 4 else _REUSE_SMALL):
                factors, moved = self._matrix.factor(np.exp(log_probability)), 0.0
                stationary = factors(self._unit, True)
            if spread <= max(min(50 * _ROUNDING * scale, 1e-10), error):
                probability = np.exp(log_probability)
                stationary, is_balanced = self._refine(factors, stationary, probability)
                if is_balanced or moved <= _REUSE_SMALL:
                    return Chain(
                        log_root=float(stationary @ growth),
                        potential=potential,
                        log_probability=log_probability,
                        flow=stationary[self.source] * probability,
                        relaxation=math.nan if error else self._relaxation(factors),
                    )
                factors = None
                continue
            excess = growth - stationary @ growth
            # A slow mode would magnify rounding errors into long steps.
            excess[np.abs(excess) < 4 * _ROUNDING * scale] = 0
            step = factors(excess, False)
            step[0] = 0
            potential = potential + step
            moved += _spread(step)
        raise NotConverged(
            f"the Perron root of a graph of {self.n_states:,} states is only known to "
            f"{spread:.1e} after {_MAX_STEPS} Newton steps"
        )

    def _refine(
        self, factors: Factors, stationary: Floats, probability: Floats
    ) -> tuple[Floats, bool]:
        """The stationary distribution, by iterative refinement; and whether that converged."""
        for _ in range(3 if self.n_states <= DENSE_STATES else 12):
            inflow = np.bincount(self.target, stationary[self.source] * probability)
            imbalance = inflow - stationary
            imbalance[0] = 1 - stationary.sum()
            if is_balanced := bool(np.abs(imbalance).sum() < 10 * DISCOUNT):
                break
            stationary = stationary + factors(imbalance, True)
        stationary = np.maximum(stationary, 0)
        return stationary / stationary.sum(), is_balanced

    def _relaxation(self, factors: Factors) -> float:
        """An estimate of 1 / (spectral gap), from three steps of inverse iteration."""
        response = self._noise
        for _ in range(3):
            response = factors(response / (_spread(response) or 1), False)
            response[0] = 0
        return _spread(response)

    @cached_property
    def _unit(self) -> Floats:
        return np.eye(1, self.n_states).ravel()

    @cached_property
    def _noise(self) -> Floats:
        return np.random.default_rng(0).random(self.n_states)


def _spread(values: Floats) -> float:
    """The greatest value less the least. On short arrays `np.ptp` takes five times as long."""
    return values.item(values.argmax()) - values.item(values.argmin())


def has_remote_part(graph: Graph, chain: Chain) -> bool:
    """Whether a part is so seldom visited that it could hide a higher root of the pair graph."""
    return bool(graph.leaving(chain.flow).min() * graph.n_states < _REMOTE)


class SingleGraph:
    """The Perron root of an irreducible `Graph`: Λ_C of (10), and at x = 1 the capacity."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._newton = PerronSolver(graph.source, graph.target)
        self.normalise = self._newton.normalise

    def chain(self, log_weight: Floats, start: Floats | None = None) -> Chain:
        """The root and the chain of these weights; `start` is a guess at the log Perron vector."""
        if self._graph.n_states > _LARGE and self.bandwidth > _WIDE:
            if (chain := self._by_powers(log_weight, start)) is not None:
                return chain
            if self.bandwidth > _TOO_WIDE:
                raise NotConverged(
                    f"a graph of {self._graph.n_states:,} states mixes too slowly for "
                    f"{_STEPS_PER_TEST * _TESTS:,} power iterations, and is too large to factor"
                )
        return self._newton.solve(log_weight, start)

    @cached_property
    def bandwidth(self) -> int:
        """The size of some separator: the bandwidth in the reverse Cuthill-McKee order."""
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        graph = self._graph
        turn = np.argsort(reverse_cuthill_mckee(self._matrix(np.ones(len(graph.source)))))
        return int(np.abs(turn[graph.source] - turn[graph.target]).max())

    def _by_powers(self, log_weight: Floats, start: Floats | None) -> Chain | None:
        """The chain by power iteration on both sides, or `None` if that converges slowly."""
        graph = self._graph
        potential = np.zeros(graph.n_states) if start is None else start

        def rescaled(potential: Floats) -> Floats:
            return log_weight + (potential[graph.target] - potential[graph.source])

        first = rescaled(potential)
        if (right := self._perron_vector(self._matrix(np.exp(first - first.max())))) is None:
            return None
        potential = potential + np.log(right[0])
        log_probability, growth = self.normalise(rescaled(potential))
        probability = np.exp(log_probability)
        if (left := self._perron_vector(self._matrix(probability).T)) is None:
            return None
        stationary = left[0] / (graph.period * np.bincount(graph.phase, left[0]))[graph.phase]
        # With a period, one scale for each phase is free; this one makes the growth even.
        by_phase = np.bincount(graph.phase, growth) / graph.phase_sizes
        potential -= (np.cumsum(by_phase - by_phase.mean()) - by_phase)[graph.phase]
        flow = stationary[graph.source] * probability
        log_root, relaxation = float(by_phase.mean()), left[1] / -math.log(_SPREAD)
        return Chain(log_root, potential - potential[0], log_probability, flow, relaxation)

    def _perron_vector(self, matrix: Any) -> tuple[Floats, int] | None:
        """The vector and its number of steps, if the Collatz-Wielandt bounds soon meet."""
        graph, spread = self._graph, math.inf
        vector = np.ones(graph.n_states)
        for count in range(1, _TESTS + 1):
            tick()
            for _ in range(_STEPS_PER_TEST):
                before, vector = vector, matrix @ vector
            if not 0 < vector.min() <= vector.max() < math.inf:
                break
            growth = np.log(vector / before)
            by_phase = np.bincount(graph.phase, growth) / graph.phase_sizes
            spread, earlier = float(np.ptp(growth - by_phase[graph.phase])), spread
            if spread < _SPREAD:
                return vector, count * _STEPS_PER_TEST
            if count > 3 and spread * min(spread / earlier, 1) ** (_TESTS - count) > _SPREAD:
                break
            vector = vector / np.bincount(graph.phase, vector)[graph.phase]
        return None

    def _matrix(self, weights: Floats) -> Any:
        from scipy.sparse import csr_array

        graph = self._graph
        return csr_array((weights, (graph.source.astype(np.intc), graph.target.astype(np.intc))))
