"""The graph of a system's paths, and the search for the best weights on it, by L-BFGS.

Weights that sum to 1 out of each state have Λ_C = 1, and all weights can be rescaled to such. So
the rate formula of solver/rate.py becomes ``δ log y - log Λ_D``. Its slope in a path's log weight
is twice the difference between how often the chain offers that path to either walk of a close
pair, and how often the walk takes it.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gvlib.base.errors import NotConverged, TooLarge
from gvlib.base.limits import require_memory
from gvlib.base.progress import report_error
from gvlib.base.types import Floats
from gvlib.constraints.graph import Edge, Graph
from gvlib.constraints.labels import count_label_edges, label_edges
from gvlib.constraints.system import System
from gvlib.solver.accuracy import FINEST
from gvlib.solver.distance import Distance
from gvlib.solver.perron import Chain, PerronSolver, SingleGraph
from gvlib.solver.protocol import PairRequest, PairRoot
from gvlib.solver.rate import from_logit, logit, rate_at

EdgePath: TypeAlias = tuple[Edge, ...]

# With more labels than this, L-BFGS is slow, and the edges are the single symbols within them.
_MOST_LABELS = 4096
# Only a graph that is nearly a cycle could hold more, and counting its paths would take long.
_MOST_MEMORY = 100
# Trials are solved in double precision, on graphs that are not the best for the compiled solver.
_BYTES_PER_PAIR = 20
# L-BFGS needs values that are smooth far below the gains that it is after.
# From a good prediction, as along a curve, coarser ones do.
_TRIAL_ACCURACY, _FOLLOWING_ACCURACY = 1e-14, 1e-11
# In nats: a hundredth of the last digit that tables show.
_LEAST_GAIN = 1e-10
# Each round scales the variables anew; searches that gain anything end within these.
_MOST_ROUNDS, _MOST_STEPS = 12, 120
# By whether the solver is exact. Rarer paths gain next to nothing, and slow an iteration down.
_LEAST_LOG_WEIGHT = {True: -25.0, False: -13.0}
# A path that is never taken has no gradient, and a symmetric start may be a saddle.
_LEAST_START, _JITTER = 1e-3, 0.02
# At y = 1 every chain has rate 0. These values of log y lead up to it by half decades.
_LOG_Y_STAGES = (-1.0, -0.3, -0.1, -0.03, -0.01, -0.003)
# Bounds on a round's log weights and on logit y, which keep its first steps from going wild.
_MOST_LOG_WEIGHT, _MOST_LOGIT_Y = 2.0, 12.0
# A search starts at no greater log y, as the slope in logit y vanishes at 1.
_LAST_START = -1e-3
# A longer extrapolation of the logits, from one δ to the next, is more likely a leap than a trend.
_LONGEST_GUESS = 0.5
# For the scales of a round: a rare path counts as this share of the mean, or its steps go wild;
# and the curvature in logit y is about δ (1 - δ), which never passes a quarter.
_LEAST_FLOW, _MOST_Y_CURVATURE = 1e-4, 0.2
# With the variables so scaled, these tolerances leave less than `_LEAST_GAIN` to gain.
_LBFGS: Any = {"maxfun": _MOST_STEPS, "maxcor": 60, "gtol": 1e-7}


def steps_of(graph: Graph, alphabet: tuple[str, ...]) -> list[Edge]:
    """The edges that paths are made of: whole labels, or single symbols if those are too many."""
    if count_label_edges(graph) <= _MOST_LABELS:
        return label_edges(graph, alphabet)
    ends = zip(graph.source.tolist(), graph.target.tolist(), graph.symbol.tolist(), strict=True)
    return [(source, target, alphabet[symbol]) for source, target, symbol in ends]


def along(graph: Graph, step: Edge, alphabet: tuple[str, ...], values: Floats) -> float:
    """The sum of `values[state, symbol]` along a step's label."""
    total, state = 0.0, step[0]
    for symbol in map(alphabet.index, step[2]):
        total, state = total + values[state, symbol], graph.table[state, symbol]
    return total


def paths_by_memory(steps: list[Edge], memory: int, period: int) -> list[list[EdgePath]]:
    """The paths of 1, 2, ... and `memory` + 1 steps.

    A memory whose graph of paths would not fit is refused first, by counting alone.
    """
    if memory > _MOST_MEMORY:
        raise TooLarge(f"memory = {memory} is past the fixed limit of {_MOST_MEMORY}")
    source, target = np.array([step[:2] for step in steps]).T
    ending = 1.0 * (np.bincount(source) > 0)
    for _ in range(memory):
        ending = np.minimum(np.bincount(target, ending[source], len(ending)), 1e100)
    prefixes = {(state, label[:k]) for state, _, label in steps for k in range(len(label))}
    n_states = ending[[state for state, _ in prefixes]].sum()
    what = f"the Markov bound with memory {memory}, on a graph of {n_states:.3g} states,"
    require_memory(_BYTES_PER_PAIR * n_states**2 / period, what)
    leaving: dict[int, list[Edge]] = {}
    for step in steps:
        leaving.setdefault(step[0], []).append(step)
    levels: list[list[EdgePath]] = [[(step,) for step in steps]]
    for _ in range(memory):
        levels.append([(*path, step) for path in levels[-1] for step in leaving[path[-1][1]]])
    return levels


class PathGraph:
    """The higher edge graph of symbolic dynamics, whose edges are paths of m + 1 edges.

    A path leads from its first m edges to its last m, and reads its last label.

    Attributes
    ----------
    paths, source
        The paths, sorted by the state that they leave; and that state.
    choices
        Normalises the weights of the paths out of each state.
    graph
        The same with one symbol to an edge. Its state 0 stands at the system's state 0.
    """

    def __init__(self, paths: Sequence[EdgePath], system: System) -> None:
        self.paths = sorted(paths, key=lambda path: (path[-1][0], path))
        starts = [(path[-1][0], path[:-1]) for path in self.paths]
        number = {start: k for k, start in enumerate(dict.fromkeys(starts))}
        self.source = np.array([number[start] for start in starts])
        target = np.array([number[path[-1][1], path[1:]] for path in self.paths])
        self.choices = PerronSolver(self.source, target)

        # The labels out of one state share their prefixes, so the result is deterministic.
        column = {symbol: k for k, symbol in enumerate(system.alphabet)}
        labels = np.array([[column[symbol] for symbol in path[-1][2]] for path in self.paths])
        q, cells, state, n_states = len(column), [], self.source, len(number)
        for symbols in labels.T[:-1]:
            cells.append(state * q + symbols)
            prefixes, prefix_of = np.unique(cells[-1], return_inverse=True)
            state, n_states = n_states + prefix_of, n_states + len(prefixes)
        cells.append(state * q + labels[:, -1])
        targets = np.full(n_states * q, -1)
        targets[np.array(cells)] = [*(cell // q for cell in cells[1:]), target]

        table, length = targets.reshape(n_states, q), system.label_length
        self.graph = Graph(table, Graph.of(table).phase % length, length)
        self._single = SingleGraph(self.graph)
        self._steps = np.searchsorted(np.flatnonzero(table >= 0), np.array(cells))

    def chain(self, log_probability: Floats) -> Chain:
        """The chain, symbol by symbol, that takes each path with its probability."""
        mass = np.full(len(self.graph.source), -np.inf)
        np.logaddexp.at(mass, self._steps.ravel(), np.tile(log_probability, len(self._steps)))
        return self._single.chain(self._single.normalise(mass)[0])

    def path_flow(self, flow: Floats) -> Floats:
        """How often each path is taken, per symbol, from the flow on the spelled-out edges."""
        return np.asarray(flow[self._steps[-1]])


class PathWeights(NamedTuple):
    """Log probabilities of the paths and a log y, with the intercept that they give."""

    log_probability: Floats
    log_y: float
    intercept: float = -math.inf

    def rate(self, delta: float) -> float:
        """The rate in nats that this proves at `delta`."""
        return rate_at(self.intercept, self.log_y, delta)


class BestWeights:
    """The search on one graph of paths. It is local: the rate is not concave in the weights."""

    def __init__(self, paths: PathGraph, distance: Distance) -> None:
        # Near y = 1 it is the greatest cost that sets the scale of log y.
        self.paths, self._most_cost = paths, max(distance.greatest_cost, 1.0)
        self._uniform = self._normalised(np.zeros(len(paths.paths)))
        # Not a start's chain, which near the curve's end mixes slowly and would pick a slow solver.
        self._pair = distance.solver(paths.graph, distance.cost, paths.chain(self._uniform))

    def improve(self, start: PathWeights, delta: float) -> PathWeights:
        """A local maximum of the rate near `start`, or `start` if that is no worse."""
        jitter = _JITTER * np.random.default_rng(0).standard_normal(len(start.log_probability))
        softened = np.logaddexp(start.log_probability, math.log(_LEAST_START) + self._uniform)
        first_y = min(start.log_y, _LAST_START / self._most_cost)
        here = PathWeights(self._normalised(softened + jitter), first_y)
        # Past its own end a chain has rate 0 and no gradient; with y held below 1, it has one.
        for log_y in _LOG_Y_STAGES if start.log_y == 0 else ():
            stage = PathWeights(here.log_probability, log_y / self._most_cost)
            here, _ = self._round(stage, delta, move_y=False)
            if here.rate(delta) > 0:
                break
        return self._better_of(start, here, delta, move_y=True)

    def improve_at_one(self, start: PathWeights, delta: float) -> PathWeights:
        """The same at y = 1, which is best where a curve has levelled off, and has no logit."""
        return self._better_of(start, PathWeights(start.log_probability, 0.0), delta, move_y=False)

    def follow(self, earlier: list[PathWeights], delta: float) -> PathWeights:
        """The local maximum near the weights that those of the last δ or two predict."""
        ends = earlier[-1], earlier[0]
        last, before = (np.append(each.log_probability, logit(each.log_y)) for each in ends)
        guess = last + np.clip(last - before, -_LONGEST_GUESS, _LONGEST_GUESS)
        floor = _LEAST_LOG_WEIGHT[self._pair.is_exact]
        here = PathWeights(self._normalised(np.maximum(guess[:-1], floor)), from_logit(guess[-1]))
        for _ in range(_MOST_ROUNDS):
            here, has_converged = self._round(here, delta, accuracy=_FOLLOWING_ACCURACY)
            if has_converged:
                break
        return self._confirmed(here)

    def root(self, log_probability: Floats, log_y: float) -> PairRoot:
        """log Λ_D and its slopes, at the finest accuracy."""
        return self._pair.solve(PairRequest(self.paths.chain(log_probability), log_y, FINEST))

    def _better_of(
        self, start: PathWeights, here: PathWeights, delta: float, *, move_y: bool
    ) -> PathWeights:
        """`start`, or the local maximum that rounds of L-BFGS reach from `here` if it is higher."""
        for _ in range(_MOST_ROUNDS):
            before, (here, _) = here.rate(delta), self._round(here, delta, move_y=move_y)
            report_error(here.rate(delta) - before, _LEAST_GAIN)
            if here.rate(delta) - before < _LEAST_GAIN:
                break
        if here.rate(delta) <= start.rate(delta):
            return start
        return max(start, self._confirmed(here), key=lambda weights: weights.rate(delta))

    def _confirmed(self, weights: PathWeights) -> PathWeights:
        """`weights` with the intercept solved anew: the best trial may owe its place to error."""
        return weights._replace(intercept=-self.root(*weights[:2]).log_root)

    def _round(
        self,
        start: PathWeights,
        delta: float,
        *,
        move_y: bool = True,
        accuracy: float = _TRIAL_ACCURACY,
    ) -> tuple[PathWeights, bool]:
        """One run of L-BFGS: the best that it met, and whether it ended before its last step."""
        from scipy.optimize import Bounds, minimize

        paths, best = self.paths, start
        # Scaled by the Fisher information at the start, all directions curve about alike.
        flow = paths.path_flow(paths.chain(start.log_probability).flow)
        gap = -math.expm1(start.log_y) or 1.0
        cost = min(self._most_cost, 1 / gap)
        size = gap * cost
        for_y = min(delta / cost, _MOST_Y_CURVATURE) * size
        scale = np.sqrt(np.append(flow + _LEAST_FLOW * flow.mean(), for_y))
        origin = np.append(start.log_probability, logit(start.log_y) if move_y else 0.0)

        def loss(scaled: Floats) -> tuple[float, Floats]:
            nonlocal best
            logits = origin + scaled / scale
            log_probability = self._normalised(logits[:-1])
            log_y = from_logit(logits[-1]) if move_y else start.log_y
            chain, is_first = paths.chain(log_probability), best.intercept == -math.inf
            root = self._pair.solve(PairRequest(chain, log_y, accuracy, persist=is_first))
            here = PathWeights(log_probability, log_y, -root.log_root)
            best = max(best, here, key=lambda weights: weights.rate(delta))
            taken = paths.path_flow(root.flow)
            offered = np.exp(log_probability) * np.bincount(paths.source, taken)[paths.source]
            slope_y = -math.expm1(log_y) * (delta - root.distance) * move_y
            gradient = np.append(2 * (offered - taken), slope_y)
            return -here.rate(delta) / size, -gradient / (scale * size)

        low = np.minimum(origin, _LEAST_LOG_WEIGHT[self._pair.is_exact])
        high = np.append([_MOST_LOG_WEIGHT] * len(flow), _MOST_LOGIT_Y + math.log(self._most_cost))
        try:
            result = minimize(
                loss,
                np.zeros(len(origin)),
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds((low - origin) * scale, (high - origin) * scale),
                options=_LBFGS | {"ftol": max(accuracy / 10, 1e-13)},
            )
        except NotConverged:
            # A trial chain may mix too slowly to be solved; the best one before it still stands.
            if best.intercept == -math.inf:
                raise
            return best, True
        return best, result.nfev < _MOST_STEPS

    def _normalised(self, logits: Floats) -> Floats:
        return self.paths.choices.normalise(logits)[0]
