"""One solve by passes: a start, an iteration and the quotient, with surer ways behind them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gvlib.base.errors import NotConverged
from gvlib.base.progress import tick
from gvlib.base.threads import ThreadPair
from gvlib.base.types import Floats
from gvlib.constraints.graph import Graph, split_states
from gvlib.solver.compiled import kernel
from gvlib.solver.compiled.feedback import feedback_states
from gvlib.solver.compiled.iterate import Change, Mixer, SideStarts, arnoldi
from gvlib.solver.compiled.plan import Columns, Gather, Side, plan_memory
from gvlib.solver.compiled.relaxation import pair_relaxation
from gvlib.solver.perron import Chain, has_remote_part
from gvlib.solver.protocol import PairRequest, PairRoot

# Below this many pairs, a pass takes less time than passing it to a thread.
_THREADED_PAIRS = 2**19
# The finest change of a vector that single and double precision can show.
_FINEST: dict[type[np.floating], float] = {np.float32: 3e-6, np.float64: 1e-11}
# Passes in which the change must halve, for the fast iteration to go on.
_PATIENCE = 25
# Where the chain forgets its start within a pass, mixing saves none of the first few.
_QUICK_RELAXATION, _QUICK_PASSES = 0.7, 12
# Each round of the sure iteration gains nine digits of scale, or doubles the digits of the root.
_ROUNDS = 40
# The iteration may stray this far from the root's known range, since rounding shifts its aim.
_MARGIN = 1e-3
# With more states than this times the graph's, the added pairs cost what the pass gains.
_MOST_GROWTH = 1.2
# Beyond this many pairs, memory counts for more than time.
_MOST_PAIRS = 2**27


class Quotient:
    """The root and its derivatives, from the two-sided Rayleigh quotient <U, TV> / <U, V>.

    The feedback rows of U and V are given. One more pass of each makes the other rows: U's are
    kept, and V's meet them as they are made. Where memory is short, U is kept one *panel* of rows
    at a time; `kept_size` is the room that a panel needs.
    """

    def __init__(
        self, graph: Graph, columns: Columns, left: Side, right: Side, n_panels: int
    ) -> None:
        self._left, self._right = left, right
        phase, planes, groups = graph.phase[graph.source], right.planes, right.rows.groups
        self._spread = Gather(phase, planes.place, columns.column[graph.source], planes.tiles)
        self._planes = np.zeros(kernel.LANES**2 * int(planes.tiles.max()))
        ends = np.linspace(0, len(groups), n_panels + 1).astype(np.intp).tolist()
        self._panels = [(a, b, np.unique(groups[a:b])) for a, b in pairwise(ends)]
        self.kept_size = max(int(columns.width[states].sum()) for _, _, states in self._panels)

    def evaluate(
        self, probability: Floats, factor: Floats, cost: Floats, log_root: float
    ) -> tuple[PairRoot, float]:
        """The root, and the mean number of steps in a pass. Image 0 of each side is made anew."""
        left, right = self._left, self._right
        sums = np.zeros((3, len(probability)))
        weights = self._spread.weights(probability, np.float64)
        spread = *self._spread.layout, weights, self._planes, factor, factor * cost, sums
        arguments = right.arguments(log_root)
        for first, end, states in self._panels:
            place = left.keeping(states)
            for _ in left.make_pass(log_root, 0, place):
                tick()
            place[left.feedback] += left.size
            for task in right.tasks(first, end, 0):
                kernel.add_quotient(arguments, (left.work, place), spread, task)
                tick()
        flow, by_row = np.empty(len(probability)), probability[right.rows.edges]
        flow[right.rows.edges] = by_row * sums[0]
        total, overlap = float(flow.sum()), float(sums[2].sum())
        fed_back = float(sums[2, right.rows.first_edge[right.feedback]].sum())
        if not (0 < total < math.inf and 0 < fed_back <= overlap < math.inf):
            raise NotConverged("the pair graph's Perron vectors are out of a float's range")
        distance = float((by_row * sums[1]).sum()) / total
        return PairRoot(math.log(total / overlap), distance, flow / total), overlap / fed_back


class _Stalled(NotConverged):
    """The fast iteration has stopped far above rounding error, so more digits would not help."""


class GaussSeidel:
    """The `PairSolver` that the package's docstring explains. F suits the `typical` chain."""

    is_exact = False

    def __init__(self, graph: Graph, cost: Floats, typical: Chain) -> None:
        self._graph, self._cost = graph, cost
        self._has_remote_part = has_remote_part(graph, typical)
        is_feedback = feedback_states(graph, graph.leaving(typical.flow))
        self._columns = Columns(graph)
        self._left, self._right = self._sides = [
            Side(graph, typical.flow, is_feedback, self._columns, reverse=reverse)
            for reverse in (True, False)
        ]
        capacity = plan_memory(graph, self._sides, np.float32).solutions
        self._starts = [
            SideStarts(graph, self._columns, side, capacity, left=side is self._left)
            for side in self._sides
        ]
        self._threads = ThreadPair(wanted=graph.n_pairs >= _THREADED_PAIRS)
        self._mixers: list[Mixer] = []

    def solve(self, request: PairRequest) -> PairRoot:
        """The root, by mixing in single precision, then in double, then by Arnoldi's method."""
        graph, chain = self._graph, request.chain
        self._stationary = graph.leaving(chain.flow)
        visits = float(self._stationary[self._right.feedback].sum())
        self._chain_steps = 1 / max(visits, 1 / graph.n_states)
        # The passes in which two walks forget their start.
        self._relaxation = pair_relaxation(graph, chain) / self._chain_steps
        tolerance = math.sqrt(request.accuracy / _error_per_change(self._relaxation))
        if self._has_remote_part:  # Only the rise of single entries then bounds the root.
            tolerance = min(tolerance, request.accuracy)
        tolerance = max(tolerance, _FINEST[np.float64])
        fast = [dtype for dtype, finest in _FINEST.items() if tolerance >= finest]
        with np.errstate(all="ignore"):  # Overflow is looked for in the results.
            for dtype in fast:
                try:
                    return self._attempt(request, tolerance, dtype, sure=False)
                except NotConverged as error:
                    if isinstance(error, _Stalled) or dtype is fast[-1]:
                        if not request.persist:
                            raise
                        break
            return self._attempt(request, tolerance, np.float64, sure=True)

    def blocks(self) -> list[Floats]:
        """The latest V, as one symmetric matrix for each phase."""
        right, graph = self._right, self._graph
        vector = right.vector.copy()
        right.allocate(np.float64, len(right.images), int(self._columns.width.sum()))
        right.vector[:], self._mixers = vector, []
        right.set_weights(self._probability, self._factor)
        place = right.keeping(np.arange(graph.n_states))
        for _ in right.make_pass(self._log_root, 0, place):
            pass
        matrices = [
            right.work[place[rows, None] + self._columns.column[rows]]
            for rows in graph.phase_members
        ]
        return [(matrix + matrix.T) / 2 for matrix in matrices]

    def _attempt(
        self, request: PairRequest, tolerance: float, dtype: type[np.floating], *, sure: bool
    ) -> PairRoot:
        """The root by one method in one precision, or `NotConverged`."""
        self._allocate(dtype)
        chain, graph = request.chain, self._graph
        self._probability = np.exp(chain.log_probability)
        self._factor = np.exp(request.log_y * self._cost)
        for side in self._sides:
            side.set_weights(self._probability, self._factor)
        stationary, steps = self._stationary, self._chain_steps
        mean = graph.mean_distance(chain.flow, self._cost)
        # The pairs weigh at least as much as the typical ones do, and as the equal ones do.
        self._least = max(request.log_y * mean, float((chain.flow * chain.log_probability).sum()))
        self._most = math.log(self._factor.max())

        # A prediction can be wild; then start as at y = 1, with a root that cannot overflow.
        for guess in ([starts.predict(request) for starts in self._starts][1], None):
            self._threads.run(*(s.start(stationary, cold=not guess) for s in self._starts))
            log_root, steps_per_visit = guess or (self._least / 2, 1.0)
            self._set_root(log_root)
            self._steps = steps * steps_per_visit
            change = self._pass(tolerance, restart=True)
            if not guess or change.size < 1:
                break
        (self._iterate_surely if sure else self._iterate)(change, tolerance)

        root, true_steps = self._evaluate()
        if not abs(root.log_root - self._log_root) < 10 * tolerance:
            raise NotConverged("the pair graph's left and right Perron vectors disagree")
        found = request, stationary, root.log_root, true_steps / steps
        self._threads.run(*(starts.keep(*found) for starts in self._starts))
        return root

    def _iterate(self, change: Change, tolerance: float) -> None:
        """Iterate with Anderson's mixing until the vectors settle, or raise once they stall."""
        least, waited, passes, before = math.inf, 0, 0, 0.0
        while waited < _PATIENCE and change.growth > -1 and change.size < math.inf:
            excess = math.log1p(change.growth)
            if excess * before < 0 and abs(excess) > max(change.size, abs(before) / 2):
                # The root overshot: a pass takes close pairs more steps than it was thought to.
                self._steps *= min(1 - excess / before, 2)
            self._set_root(self._log_root + excess / self._steps)
            # Where it takes many passes, a change is a small part of what is left to go.
            if change.is_settled(tolerance / max(1, passes / 10) ** 0.5):
                self._threads.run(*map(_mixing, self._mixers))
                return
            least, waited = (change.size, 0) if change.size < least / 2 else (least, waited + 1)
            is_quick = self._relaxation < _QUICK_RELAXATION and passes < _QUICK_PASSES
            change, before, passes = self._pass(tolerance, forget=is_quick), excess, passes + 1
        is_stalled = waited == _PATIENCE and least > 30 * _FINEST[np.float32]
        raise (_Stalled if is_stalled else NotConverged)(
            f"the pair graph's Perron vectors still change by {change.size:.1e} a pass"
        )

    def _iterate_surely(self, change: Change, tolerance: float) -> None:
        """Arnoldi's method for the vectors; Newton's for the root, as log growth is convex."""
        for _ in range(_ROUNDS):
            if not change.size < math.inf:
                raise NotConverged("the pair graph's Perron vectors are out of a float's range")
            if change.is_settled(tolerance):
                return
            self._threads.run(*map(_mixing, self._mixers))
            for side in self._sides:
                arnoldi(side, self._log_root, max(tolerance / 100, min(change.size, 1e-3) ** 2))
                side.vector /= side.vector.max()
            growth = self._pass(tolerance, restart=True).growth
            if abs(growth) > tolerance / 10:
                self._set_root(self._log_root + float(np.log1p(growth)) / self._evaluate()[1])
            change = self._pass(tolerance, restart=True)
        raise NotConverged(
            f"the pair graph's Perron vectors still change by {change.size:.1e} after {_ROUNDS} "
            "rounds of Arnoldi's method"
        )

    def _pass(self, tolerance: float, *, restart: bool = False, forget: bool = False) -> Change:
        """The `Change` of one pass of both sides, after mixing unless this is a `restart`."""

        def advance(side: Side, mixer: Mixer) -> Iterator[None]:
            mixer.restart() if restart else mixer.mix(forget=forget)
            yield from side.make_pass(self._log_root, mixer.slot)

        self._threads.run(*map(advance, self._sides, self._mixers))
        self._threads.run(*(mixer.compare(tolerance) for mixer in self._mixers))
        left, right = self._mixers
        return Change(right.growth, left.change, right.change, right.has_risen)

    def _evaluate(self) -> tuple[PairRoot, float]:
        return self._quotient.evaluate(self._probability, self._factor, self._cost, self._log_root)

    def _set_root(self, log_root: float) -> None:
        self._log_root = min(max(log_root, self._least - _MARGIN), self._most + _MARGIN)

    def _allocate(self, dtype: type[np.floating]) -> None:
        left, right = self._sides
        if self._mixers and left.dtype == dtype:
            return
        self._mixers = []
        plan = plan_memory(self._graph, self._sides, dtype)
        self._quotient = Quotient(self._graph, self._columns, left, right, plan.panels)
        left.allocate(dtype, plan.images, self._quotient.kept_size)
        right.allocate(dtype, plan.images, 0)
        self._mixers = [Mixer(left, right), Mixer(right, left)]


def _error_per_change(passes: float) -> float:
    """The error of the root over `Change.size` squared, for a relaxation time in passes.

    The curve was fitted from above to the errors that finer solves showed. It falls steeply where
    one pass gains much, since the quotient makes a pass of its own.
    """
    return max(min(0.07 * passes**3, 0.3 * passes), 0.01)


def _mixing(mixer: Mixer) -> Iterator[None]:
    mixer.mix()
    yield


def compiled_solver(graph: Graph, cost: Floats, typical: Chain) -> "GaussSeidel | Split":
    """A `GaussSeidel` solver for `graph`, on split states if that is quicker."""
    n_copies = len(np.unique(graph.target * graph.n_symbols + graph.symbol))
    pays = graph.n_states < n_copies <= _MOST_GROWTH * graph.n_states
    return (Split if pays and graph.n_pairs <= _MOST_PAIRS else GaussSeidel)(graph, cost, typical)


class Split:
    """A `PairSolver` that solves the graph with its states split by their entering symbol.

    The left pass is up to four times quicker if each state is entered by one symbol alone (`Side`).
    The copies of a state have its edges, so they spell the same words, and the root is the same.
    """

    is_exact = False

    def __init__(self, graph: Graph, cost: Floats, typical: Chain) -> None:
        self._graph, self._state, _, self._edge, self._entered = split_states(graph)
        self._solver = GaussSeidel(self._graph, cost, self._lifted(typical))

    def solve(self, request: PairRequest) -> PairRoot:
        root = self._solver.solve(request._replace(chain=self._lifted(request.chain)))
        return root._replace(flow=np.asarray(np.bincount(self._edge, root.flow), float))

    def blocks(self) -> list[Floats]:
        members = self._graph.phase_members
        firsts = [np.unique(self._state[copies], return_index=True)[1] for copies in members]
        return [block[np.ix_(k, k)] for block, k in zip(self._solver.blocks(), firsts, strict=True)]

    def _lifted(self, chain: Chain) -> Chain:
        """The same chain on the split graph."""
        log_probability = chain.log_probability[self._edge]
        stationary = np.asarray(np.bincount(self._entered, chain.flow), float)
        flow = stationary[self._graph.source] * np.exp(log_probability)
        potential = chain.potential[self._state]
        return replace(chain, potential=potential, log_probability=log_probability, flow=flow)
