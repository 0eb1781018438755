"""The iteration of the Perron vectors U and V: where it starts, and how it is accelerated.

A pass is a linear map G on the feedback rows, with no negative entry, and a Perron vector is its
fixed point. `SideStarts` predicts that point from those at nearby x and y. `Mixer` seeks it
quickly, and `arnoldi` surely.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gvlib.base.errors import NotConverged
from gvlib.base.limits import require_memory
from gvlib.base.progress import tick
from gvlib.base.types import Floats
from gvlib.constraints.graph import Graph
from gvlib.solver.compiled import vectors
from gvlib.solver.compiled.plan import Columns, Side
from gvlib.solver.protocol import PairRequest
from gvlib.solver.starts import NEIGHBOURS, Place, WarmStarts

# A stationary probability below this is mostly rounding error.
_LEAST_PROBABILITY = 1e-12
# Changes weigh by their flow, plus this share of the mean flow, so that none is quite ignored.
_LEAST_WEIGHT = 0.01
# Slopes have the error of one side, not the product; this bounds it, in tolerances.
_LOPSIDED = 2
# An error in the root that the pass used harms the quotient less than one in a vector.
_GROWTH_SHARE = 0.5
# Single entries may rise by this many tolerances. That bounds the root from above
# (Collatz-Wielandt), whatever the flow.
_RISE = 20
# With the root this far out, a pass says little about the next.
_FAR_OUT = 0.03
# The relative rounding error of a product of two steps.
_PRODUCT_NOISE = {np.float32: 1e-6, np.float64: 1e-13}
# A graph that mixes slowly has many eigenvalues near the largest, and needs a long basis.
_BASIS = 30
# By then, factoring is quicker wherever it is possible.
_MOST_RESTARTS = 300
# An entry of the eigenvector this far below the largest is lost in rounding; it waits a round.
_FAINT = 1e-9


class _Solution(NamedTuple):
    """A solved Perron vector, as the logarithm of its feedback rows over those at y = 1."""

    vector: Floats
    log_y: float
    log_root: float
    steps_per_visit: float


class SideStarts:
    """The solved vectors of one side, from which the next is predicted.

    Each is stored relative to its value at y = 1, where V is all ones and U is π ⊗ π for the
    stationary distribution π. The logarithm of that ratio varies smoothly with x and y.
    """

    def __init__(
        self, graph: Graph, columns: Columns, side: Side, capacity: int, *, left: bool
    ) -> None:
        self._graph, self._column, self._side, self._is_left = graph, columns.column, side, left
        self._known = WarmStarts[_Solution](capacity, spacing=0.07)
        phases = graph.phase[side.feedback]
        self._rows = np.split(side.feedback, np.flatnonzero(np.diff(phases)) + 1)
        self._width = columns.width

    def predict(self, request: PairRequest) -> tuple[float, float] | None:
        """The predicted log root and `steps_per_visit`, or `None` if nothing has been solved yet.

        `steps_per_visit` is the mean number of steps in a pass, divided by the mean number between
        two visits of the chain to F. The vector itself is predicted by the next call of `start`.
        """
        # Solutions vanish at y = 1, and over 1 - y they vary less.
        self._terms = terms = [
            (share * math.expm1(request.log_y) / math.expm1(known.log_y), known)
            for share, known in self._known.shares(self._place(request))
        ]
        log_root = sum(share * known.log_root for share, known in terms)
        return (log_root, terms[0][1].steps_per_visit) if terms else None

    def start(self, stationary: Floats, *, cold: bool) -> Iterator[None]:
        """Set the side's vector to the last prediction or, if `cold`, to its value at y = 1."""
        side, terms, self._terms = self._side, [] if cold else self._terms, []
        shares = np.array([share for share, _ in terms], side.dtype)
        known = [solution.vector.astype(side.dtype, copy=False) for _, solution in terms]
        # Tuples of one length need only one compiled version.
        padded = (*known, *[side.vector] * (NEIGHBOURS - len(known)))
        limit = side.dtype(-0.4 * math.log(np.finfo(side.dtype).tiny))
        vectors.combine(side.vector, shares, padded, limit)
        yield
        np.exp(side.vector, out=side.vector)
        for block, by_row, by_column in self._blocks(side.vector, stationary):
            block *= by_column
            if self._is_left:
                block *= by_row

    def keep(
        self, request: PairRequest, stationary: Floats, log_root: float, steps_per_visit: float
    ) -> Iterator[None]:
        """Store `images[0]`, which the quotient has made, as the solution of `request`."""
        side = self._side
        vector = np.maximum(side.images[0], np.finfo(side.dtype).tiny)
        if self._is_left:
            for block, by_row, by_column in self._blocks(vector, stationary):
                block *= 1 / np.where(by_column > 0, by_column, 1)
                block *= 1 / by_row
        yield
        np.log(vector, out=vector)
        # The scale is free, and would drift: fix it at a pair of equal states that is often met.
        common = side.feedback[stationary[side.feedback].argmax()]
        vector -= vector[side.place[common] + self._column[common]]
        solution = _Solution(vector, request.log_y, log_root, steps_per_visit)
        self._known.add(self._place(request), solution)

    def _place(self, request: PairRequest) -> Place:
        """The coordinates in which to interpolate: near y = 0, U goes as powers of y, and V not."""
        if request.place is None:
            return 0.0, 0.0
        log_y = request.log_y
        return request.place, log_y if self._is_left else 5 * math.log1p(4 * math.exp(log_y))

    def _blocks(
        self, vector: Floats, stationary: Floats
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each phase its rows of `vector`, and the factors of their values at y = 1."""
        graph, start = self._graph, 0
        factor = np.maximum(stationary, _LEAST_PROBABILITY).astype(vector.dtype)
        for rows in self._rows:
            members, width = graph.phase_members[graph.phase[rows[0]]], self._width[rows[0]]
            by_column = np.zeros(width, vector.dtype)
            by_column[self._column[members]] = factor[members] if self._is_left else 1
            block = vector[start : start + len(rows) * width].reshape(len(rows), width)
            yield block, factor[rows, None], by_column
            start += block.size


class Change(NamedTuple):
    """What one pass did to the vectors.

    Attributes
    ----------
    growth
        The relative growth of <U, V>, which is 0 at the Perron root.
    left, right
        The standard deviation of the relative changes of U's entries, and of V's.
    has_risen
        Whether some entry of V grew by more than `_RISE` tolerances.
    """

    growth: float
    left: float
    right: float
    has_risen: bool

    @property
    def size(self) -> float:
        """One measure of all three; the error of the quotient is proportional to its square."""
        return math.sqrt(self.left * self.right + _GROWTH_SHARE * self.growth**2)

    def is_settled(self, tolerance: float) -> bool:
        """Whether both vectors are good enough for the quotient."""
        is_even = max(self.left, self.right) < _LOPSIDED * tolerance
        return self.size < tolerance and is_even and not self.has_risen


class Mixer:
    """Anderson's mixing (J. ACM 12, 1965) of the last few passes of one side.

    The next vector is the combination of the last images whose change is least. That seeks any
    fixed point, so on a graph of loosely joined parts it can settle on another eigenvector than
    Perron's. Some entry of V then keeps rising, and `Change.is_settled` refuses it.
    """

    def __init__(self, side: Side, other: Side) -> None:
        self._side, self._other = side, other
        self._depth = depth = len(side.images)
        self._steps = np.empty_like(side.images)
        self._products, self._means = np.zeros((depth, depth)), np.zeros(depth)
        self._count, self._flow = 0, 0.0
        # Entries below this are near underflow, so their changes are not watched.
        self._floor = float(np.finfo(side.dtype).tiny) ** 0.45

    def restart(self) -> None:
        """Forget the earlier passes."""
        self._count, self._flow = 0, 0.0

    @property
    def slot(self) -> int:
        """The index of the image that the next pass makes."""
        return self._count % self._depth

    def compare(self, tolerance: float) -> Iterator[None]:
        """Set `growth`, `change` and `has_risen` from the pass that has just been made."""
        side, slot = self._side, self.slot
        levels = self._floor, _LEAST_WEIGHT * self._flow / side.size, _RISE * tolerance
        history = self._steps[: self._count + 1], self._products, self._means
        self._flow, self.growth, self.change, self.has_risen = vectors.compare(
            side.vector, side.images[slot], self._other.vector, history, slot, levels
        )
        yield

    def mix(self, *, forget: bool = False) -> None:
        """Make the best combination the next vector; `forget` leaves it out of later ones."""
        side, known = self._side, min(self._count + 1, self._depth)
        levels = self.growth, self._floor**2, _PRODUCT_NOISE[side.dtype]
        vectors.mix(side.vector, side.images[:known], self._products, self.slot, levels)
        self._count = 0 if forget or abs(self.growth) > _FAR_OUT else self._count + 1


def arnoldi(side: Side, log_root: float, tolerance: float) -> None:
    """Replace a side's vector by G's Perron vector, from Arnoldi's method (ARPACK).

    G has no negative entry, so Perron's is its eigenvalue of largest real part. G is first scaled
    by the present vector, so that a part of the graph that holds next to nothing of that vector is
    as visible as any other. Entries below `_FAINT` times the largest need another call.
    """
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    require_memory(side.work.nbytes * 2 + 8 * (2 * _BASIS + 8) * side.size, "Arnoldi's method")
    scale = side.vector.copy()

    def apply(vector: Floats) -> Floats:
        np.multiply(vector.ravel(), scale, out=side.vector)
        for _ in side.make_pass(log_root, 0):
            tick()
        return np.asarray(side.images[0] / scale)

    operator = LinearOperator((side.size, side.size), apply, dtype=float)
    basis, start = min(_BASIS, side.size), np.ones(side.size)
    try:
        _, found = eigs(
            operator, 1, which="LR", v0=start, ncv=basis, maxiter=_MOST_RESTARTS, tol=tolerance
        )
    except ArpackError as error:
        raise NotConverged(
            f"the pair graph mixes too slowly for {_BASIS * _MOST_RESTARTS:,} steps "
            "of Arnoldi's method"
        ) from error
    ratio = np.abs(found[:, 0])
    side.vector[:] = scale * np.maximum(ratio / ratio.max(), _FAINT)
