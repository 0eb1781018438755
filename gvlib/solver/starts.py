"""Where a solve starts: at a prediction from the solutions for nearby x and y."""

from typing import Generic, TypeAlias, TypeVar

import numpy as np

from gvlib.base.types import Floats

# Two coordinates, along which solutions change smoothly and about evenly.
Place: TypeAlias = tuple[float, float]
Solution = TypeVar("Solution")
# More neighbours cost more passes over memory than they save passes.
NEIGHBOURS = 8
# Solutions change little over a unit of place, so the kernel is wide; the nugget then keeps its
# matrix solvable.
_WIDTH, _NUGGET = 10.0, 1e-12
# Beyond this distance from the nearest solution, extrapolation does more harm than good.
_FURTHEST = 2.5


class WarmStarts(Generic[Solution]):
    """Up to `capacity` earlier solutions, each at a `Place`, and at least `spacing` apart.

    Solutions that lie closer differ mainly by their errors, and crowd out the other neighbours.
    """

    def __init__(self, capacity: int = 8 * NEIGHBOURS, spacing: float = 1e-3) -> None:
        self._places, self._spacing = np.empty(capacity, complex), spacing
        self._solutions: list[Solution] = []

    def add(self, place: Place, solution: Solution) -> None:
        """Remember a solution, instead of one at almost the same place or else of the furthest."""
        distances, slot = self._distances(place), len(self._solutions)
        if slot and distances.min() < self._spacing:
            slot = int(distances.argmin())
        elif slot == len(self._places):
            slot = int(distances.argmax())
        self._places[slot], self._solutions[slot : slot + 1] = complex(*place), [solution]

    def nearest(self, place: Place) -> Solution | None:
        """The solution that lies nearest to `place`, or `None` if nothing is known yet."""
        return self._solutions[self._distances(place).argmin()] if self._solutions else None

    def shares(self, place: Place) -> list[tuple[float, Solution]]:
        """The nearest solutions in order, each after its coefficient in the prediction at `place`.

        This is ordinary kriging with an inverse quadratic kernel, which needs no grid.
        """
        distances = self._distances(place)
        near = distances.argsort(kind="stable")[:NEIGHBOURS].tolist()
        if len(near) < 2 or distances[near[0]] > _FURTHEST:
            return [(1.0, self._solutions[k]) for k in near[:1]]
        points = self._places[[*near, 0]]
        points[-1] = complex(*place)
        system = _WIDTH**2 / (_WIDTH**2 + np.abs(points[:, None] - points) ** 2)
        wanted = system[-1].copy()
        system.flat[:: len(points) + 1] += _NUGGET
        # The last row and column make the shares sum to 1.
        system[-1], system[:, -1], system[-1, -1] = 1, 1, 0
        shares = np.linalg.solve(system, wanted).tolist()
        return [(share, self._solutions[k]) for share, k in zip(shares, near, strict=False)]

    def predict(self: "WarmStarts[Floats]", place: Place) -> Floats | None:
        """The predicted vector at `place`, or `None` if nothing is known yet."""
        terms = [share * vector for share, vector in self.shares(place)]
        return sum(terms[1:], terms[0]) if terms else None

    def _distances(self, place: Place) -> Floats:
        return np.abs(self._places[: len(self._solutions)] - complex(*place))
