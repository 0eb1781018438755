"""What a solver of the pair graph is given, and what it returns.

Two walks of one Markov chain move in step. A pair of edges e and f weighs
``p[e] * p[f] * y ** cost[symbol(e), symbol(f)]``. These weights are the entries of the paper's
T(y) and D(x, y), rescaled; solvers find their Perron root.
"""

from typing import NamedTuple, Protocol

from gvlib.base.types import Floats
from gvlib.solver.perron import Chain


class PairRequest(NamedTuple):
    """One root to be found, to within `accuracy` in its logarithm.

    `place` is a coordinate along which the chain changes smoothly, so that earlier solutions
    predict this one; with `None`, the latest is the start. Without `persist`, a solver raises
    rather than turn to a much slower method.
    """

    chain: Chain
    log_y: float
    accuracy: float
    place: float | None = None
    persist: bool = True


def newton_error(request: PairRequest) -> float:
    """The error at which Newton's method may stop: small, so that the slopes are right too."""
    return max(request.accuracy / 100, 1e-300)


class PairRoot(NamedTuple):
    """The log Perron root of the pair graph, and its derivatives.

    `distance` is the derivative in log y: the mean cost of a step. `flow` is half the gradient in
    the edges' log weights: how often either walk takes each edge.
    """

    log_root: float
    distance: float
    flow: Floats


class PairSolver(Protocol):
    """A method for the pair graph of one graph and one table of costs."""

    @property
    def is_exact(self) -> bool:
        """Whether roots and derivatives are right to rounding error, whatever is asked."""

    def solve(self, request: PairRequest) -> PairRoot:
        """The root and its derivatives, or `NotConverged`."""
