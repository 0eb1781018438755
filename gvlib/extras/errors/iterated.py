"""The z of a large component of M, by power iteration on its left and right vectors together.

The two-sided Rayleigh quotient has the product of their errors, and corrects z in every round.
Anderson's mixing of the last few images speeds both vectors up. It seeks any fixed point, so at
the end no entry of the right vector may rise: that bounds the root from above (Collatz-Wielandt).
"""

import math
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from gvlib.base.compiling import compiled, unsigned
from gvlib.base.errors import NotConverged
from gvlib.base.progress import tick
from gvlib.base.types import Floats, Ints
from gvlib.extras.errors.matrix import Alignments, Component, place_of
from gvlib.solver.compiled.relaxation import pair_relaxation
from gvlib.solver.protocol import PairRequest
from gvlib.solver.starts import WarmStarts

# In compressed rows: where each vertex's steps start, and each step's target and label.
_Steps: TypeAlias = tuple[Any, Any, Any]
# The left and right vectors, log z, and the flow through the steps of each label.
_Solution: TypeAlias = tuple[Floats, Floats, float, Floats]

# The images that are mixed, and the plain products between two mixings. On a large or periodic
# graph, the rest of a round takes longer than a product.
_SMALL, _LARGE, _SMALL_NODES = (16, 0), (6, 2), 30_000
# The plain products for a long error graph, in which a change takes many to reach every state.
_LONG_PLAIN = 8
# Within this many tolerances, the next product is likely to be the last.
_NEAR = 2
# The finest change that double precision shows, and the coarsest that bounds the root usefully.
_FINEST, _COARSEST = 1e-11, 1e-3
# The root's error is below change² × relaxation time / this, as measured against Newton's method.
_CHANGE_PER_ERROR = 10
# Single entries may rise by this many tolerances.
_RISE = 30
# Rounds in which the change must halve, for a solve that may give up and for one that may not.
_PATIENCE, _LAST_PATIENCE = 40, 300
# The rounds that a graph takes if it mixes quickly.
_USUAL_ROUNDS = 25
# While the root is this far from 1, z still moves, and an image says little about the next.
_FAR_OUT = 0.01
# Smaller entries are near underflow, once multiplied.
_FLOOR = 1e-140
# Enough for a prediction, at two vectors each.
_STORED_SOLUTIONS = 12
# Each round starts nearer, so the small matrix of lumps need not be solved to the end.
_INVERSE_STEPS = 3
# With a shift this close to the root, one step is enough.
_CLOSE_SHIFT = 1e-4
# Keeps the shifted matrix from being singular.
_MARGIN = 1e-13


@compiled
def _gather(steps: _Steps, weights: Floats, rows: tuple[int, int], x: Floats, out: Floats) -> None:
    """For a range of vertices in turn, set `out` to the weighted sum of `x` over their targets."""
    starts, target, label = steps
    for row in range(rows[0], rows[1]):
        total, k, end = 0.0, unsigned(starts[row]), unsigned(starts[row + 1])
        while k < end:
            total += weights[label[k]] * x[target[k]]
            k += unsigned(1)
        out[row] = total


@compiled
def _scatter(steps: _Steps, weights: Floats, rows: tuple[int, int], x: Floats, out: Floats) -> None:
    """The transpose of `_gather`: add each vertex's `x`, weighted, to `out` at its targets."""
    starts, target, label = steps
    for row in range(rows[0], rows[1]):
        value, k, end = x[row], unsigned(starts[row]), unsigned(starts[row + 1])
        while k < end:
            out[target[k]] += weights[label[k]] * value
            k += unsigned(1)


@compiled
def _add_flows(
    steps: _Steps, weights: Floats, left: Floats, right: Floats, group: Ints, out: Floats
) -> None:
    """Add each step's left value, times its weight and right value, to `out` at its `group`."""
    starts, target, label = steps
    for row in range(len(left)):
        for k in range(unsigned(starts[row]), unsigned(starts[row + 1])):
            out[group[k]] += left[row] * weights[label[k]] * right[target[k]]


class _Operator:
    """M on one component, applied step by step. Each product leaves its values at all vertices."""

    def __init__(self, component: Component, n_edges: int) -> None:
        n, size = component.n_nodes, len(component.indices)
        middle = n + component.n_charging
        self._nodes, self._charging, self._reading = (0, n), (n, middle), (middle, size)
        starts = np.append(0, np.cumsum(np.bincount(component.source))).astype(np.uint32)
        self._steps = starts, component.target.view(np.uint32), component.label.view(np.uint32)
        self._n_edges, (self._left, self._right) = n_edges, np.empty((2, size))

    def weigh(self, log_weights: Floats, log_z: float) -> None:
        """Take up the labels' weights, with a factor z for each that reads a symbol."""
        self._weights = np.exp(log_weights + log_z * (np.arange(len(log_weights)) < self._n_edges))

    def right(self, vector: Floats) -> Floats:
        """M times a vector."""
        values, image = self._right, np.empty_like(vector)
        _gather(self._steps, self._weights, self._charging, vector, values)
        _gather(self._steps, self._weights, self._reading, values, values)
        _gather(self._steps, self._weights, self._nodes, values, image)
        return image

    def left(self, vector: Floats) -> Floats:
        """A vector times M."""
        values, image = self._left, np.zeros_like(vector)
        values[len(vector) :] = 0
        _scatter(self._steps, self._weights, self._nodes, vector, values)
        _scatter(self._steps, self._weights, self._reading, values, values)
        _scatter(self._steps, self._weights, self._charging, values, image)
        return image

    def second_reads(self) -> float:
        """The part of ``left M right`` in moves that read two symbols, for the latest products."""
        reading = slice(*self._reading)
        return float(self._left[reading] @ self._right[reading])

    def flows(self, left: Floats, right: Floats, group: Ints, n_groups: int) -> Floats:
        """The terms of ``left M right`` by the steps' groups. Both products must be the latest."""
        self._left[: len(left)], self._right[: len(right)] = left, right
        flows = np.zeros(n_groups)
        _add_flows(self._steps, self._weights, self._left, self._right, group, flows)
        return flows


class _Lumps:
    """Balances the vectors between lumps of nodes that products with M join only slowly.

    In a periodic graph, two walks keep their difference of phase until one of them pauses. In a
    long error graph, such as that of shifts, the far states seldom meet the near ones. So lump the
    vertices by their phases and their distance from the start, find the Perron vectors of the small
    matrix of the flows between lumps, and rescale each lump by them. This is iterative aggregation
    and disaggregation.
    """

    def __init__(self, alignments: Alignments, component: Component) -> None:
        graph, stages = alignments.graph, alignments.stages
        stage, s, t = np.unravel_index(component.indices, alignments.shape)
        sort = np.searchsorted(np.cumsum([stages.n_states, stages.n_charging]), stage, "right")
        # The order of the phases matters unless the stage is its own mirror image.
        mirror = alignments.images[1, 0]
        phases = np.array([graph.phase[s], graph.phase[t]])
        first, second = np.where(mirror[stage] == stage, np.sort(phases, axis=0), phases)
        layer = sort * (stages.distance.max() + 1) + stages.distance[stage]
        key = (layer * graph.period + first) * graph.period + second
        lumps, lump = np.unique(key, return_inverse=True)
        self._size, self._lump = len(lumps), lump[: component.n_nodes]
        links = lump[component.source] * len(lumps) + lump[component.target]
        links, link = np.unique(links, return_inverse=True)
        self._link, self._ends = link.astype(np.uint32), np.divmod(links, len(lumps))

    def balance(self, operator: _Operator, left: Floats, right: Floats) -> None:
        """Rescale both vectors in place. They must be those of the operator's latest products."""
        from scipy.sparse import csc_array, csr_array, identity
        from scipy.sparse.linalg import splu

        (source, target), mass = self._ends, np.bincount(self._lump, left * right)
        flows, n = operator.flows(left, right, self._link, len(source)), len(mass)
        totals = np.append(mass, np.bincount(source, flows)[n:] + _FLOOR**2)
        ends = source.astype(np.intc), target.astype(np.intc)
        steps: Any = csr_array((flows / totals[source], ends), (self._size, self._size))
        # A move takes two or three steps, from a lump of nodes to the next.
        twice = steps[:n] @ steps
        small: Any = csc_array(twice[:, :n] + twice[:, n:] @ steps[n:, :n])
        by_right, by_left = np.ones(n), mass
        for _ in range(_INVERSE_STEPS):
            # Shifted by an upper bound on the root, inverse iteration stays positive (Noda).
            ratios = small @ by_right / by_right
            root = ratios.max() * (1 + _MARGIN)
            try:
                # Without pivoting no terms cancel, so rare lumps keep their digits.
                factors: Any = splu(csc_array(root * identity(n) - small), diag_pivot_thresh=0)
            except RuntimeError:  # Singular after all; the caller sees if its vectors are unfit.
                return
            by_right, by_left = factors.solve(by_right), factors.solve(by_left, "T")
            by_right, by_left = by_right / by_right.max(), by_left / by_left.sum()
            if np.ptp(ratios) < _CLOSE_SHIFT:
                break
        if by_right.min() > 0 and by_left.min() >= 0:
            # Mixing compares vectors of one scale.
            right *= (by_right * (mass.sum() / (mass @ by_right)))[self._lump]
            left *= (by_left / mass * mass.sum())[self._lump]


class Iterated:
    """The solver for one large component. With `is_loose`, parts of it seldom meet.

    Attributes
    ----------
    vector
        The latest right Perron vector, on the component's nodes.
    """

    is_exact = False

    def __init__(self, alignments: Alignments, component: Component, *, is_loose: bool) -> None:
        self._component, self._is_loose = component, is_loose
        self._operator = _Operator(component, len(alignments.graph.source))
        self._size = component.n_nodes
        self._lumps = None
        is_long = alignments.stages.is_long
        if is_long or alignments.graph.period > 1:
            self._lumps = _Lumps(alignments, component)
        depth, self._plain = _LARGE if self._size > _SMALL_NODES or self._lumps else _SMALL
        self._plain = _LONG_PLAIN if is_long else self._plain
        self._mixers = _Mixer(depth, self._size), _Mixer(depth, self._size)
        self._graph = alignments.graph
        self._starts = WarmStarts[Floats](_STORED_SOLUTIONS)
        self.vector: Floats = np.ones(self._size)

    def solve(self, request: PairRequest, log_weights: Floats) -> tuple[float, Floats]:
        """log z, and the flow through the steps of each label, in any scale."""
        relaxation = pair_relaxation(self._graph, request.chain)
        error = _CHANGE_PER_ERROR * request.accuracy / max(relaxation, 5)
        # Between parts that seldom meet, only the rise of single entries bounds the root.
        tolerance = request.accuracy if self._is_loose else math.sqrt(error)
        tolerance = min(max(tolerance, _FINEST), _COARSEST)
        place = place_of(request)
        guess = self._starts.predict(place)
        with np.errstate(all="ignore"):  # Overflow is looked for in the results.
            found = self._attempt(log_weights, guess, tolerance, persist=request.persist)
        left, self.vector, log_z, flows = found
        logs = np.concatenate([left / left.max(), self.vector / self.vector.max(), [1.0]])
        np.log(np.maximum(logs, _FLOOR, out=logs), out=logs)
        logs[-1] = log_z
        self._starts.add(place, logs)
        return log_z, flows

    def _attempt(
        self, log_weights: Floats, guess: Floats | None, tolerance: float, *, persist: bool
    ) -> _Solution:
        """Iterate in the quickest way that converges."""
        iterate = partial(self._iterate, log_weights, tolerance)
        try:
            return iterate(guess, _PATIENCE, self._plain)
        except NotConverged:
            if not persist:
                raise
        if self._lumps is not None:
            # Where two lumps have nearly the same root, mixing undoes their balance.
            with suppress(NotConverged):
                return iterate(guess, _PATIENCE, self._plain, mixes=False)
        # Plain products would hide from the mixing a period that divides their number.
        return iterate(None, _LAST_PATIENCE, 0)

    def _iterate(
        self,
        log_weights: Floats,
        tolerance: float,
        guess: Floats | None,
        patience: int,
        n_plain: int,
        *,
        mixes: bool = True,
    ) -> _Solution:
        """Iterate from a `guess` at the logarithms of both vectors and of z."""
        operator = self._operator
        guess = np.zeros(2 * self._size + 1) if guess is None else guess
        left, right = np.exp(np.clip(guess[:-1], math.log(_FLOOR), 10)).reshape(2, -1)
        log_z, least, waited, restart, rounds = float(guess[-1]), math.inf, 0, True, 0
        operator.weigh(log_weights, log_z)
        while waited < patience:
            tick()
            new_left, new_right = operator.left(left), operator.right(right)
            flow = left * new_right
            total = float(flow.sum())
            growth = total / float(left @ right)
            if not 0 < growth < math.inf:
                break
            # Newton's step in log z: the slope of the log root is the symbols that a move reads.
            log_z -= math.log(growth) / (1 + operator.second_reads() / total)
            new_left /= growth
            new_right /= growth
            # Relative changes, weighed by the flow through each node.
            weight = np.sqrt(flow / total)
            rise = new_right / right - 1
            changes = (new_left / left - 1) * weight, rise * weight
            size = max(*(math.sqrt(change @ change) for change in changes), abs(growth - 1))
            size = max(size, float(rise.max()) / _RISE)
            # Where it takes many rounds, a change is a small part of what is left to go.
            if size < max(tolerance / max(1, (rounds := rounds + 1) / _USUAL_ROUNDS), _FINEST):
                label = self._component.label.view(np.uint32)
                flows = operator.flows(left, right, label, len(log_weights))
                return new_left, new_right, log_z, flows
            least, waited = (size, 0) if size < least / 2 else (least, waited + 1)
            if restart and rounds > _USUAL_ROUNDS:  # A period keeps z from settling, so damp it.
                new_left, new_right = (left + new_left) / 2, (right + new_right) / 2
            left = self._mixers[0].mix(new_left, changes[0], restart=restart or not mixes)
            right = self._mixers[1].mix(new_right, changes[1], restart=restart or not mixes)
            restart = abs(growth - 1) > _FAR_OUT
            operator.weigh(log_weights, log_z)
            if size < _NEAR * tolerance:
                continue
            if self._lumps is not None:
                operator.left(left), operator.right(right)
                self._lumps.balance(operator, left, right)
            for _ in range(0 if restart else n_plain):
                left, right = operator.left(left), operator.right(right)
            left += _FLOOR
            right += _FLOOR
        raise NotConverged(f"the alignments' Perron vectors still change by {least:.1e} a step")


class _Mixer:
    """Anderson's mixing: the last few images of one vector, with their changes."""

    def __init__(self, depth: int, size: int) -> None:
        self._images, self._changes = np.empty((2, depth, size))
        self._products, self._count = np.zeros((depth, depth)), 0

    def mix(self, image: Floats, change: Floats, *, restart: bool) -> Floats:
        """The combination of the images whose change is least, kept positive."""
        self._count = 1 if restart else self._count + 1
        slot, known = (self._count - 1) % len(self._images), min(self._count, len(self._images))
        self._images[slot], self._changes[slot] = image, change
        self._products[slot, :known] = self._products[:known, slot] = self._changes[:known] @ change
        products = self._products[:known, :known]
        scale = 1 / np.sqrt(products.diagonal() + _FLOOR)
        normal = products * scale * scale[:, None] + 1e-12 * np.eye(known)
        shares = scale * np.linalg.solve(normal, scale)
        mixed: Floats = shares / shares.sum() @ self._images[:known]
        return np.maximum(mixed, image / 4 + _FLOOR, out=mixed)
