"""The best x for one δ, with a ceiling that no other x can pass: Kelley's cutting-plane method.

Write u = log x and v = log y. The rate is ``2 c(u) - d(u, v) + δ v``, where c = log Λ_C and
d = log Λ_D are both convex. So each solve of the pair graph gives a `Plane` below d. Two planes
on either side of δ, mixed to the slope δ, give a line above ``max over v of δ v - d(u, v)``. Add
2 c(u) to the lowest line, and no rate at u is higher. That ceiling is convex between the points
where two lines cross, so it is greatest at one of them, and that u is tried next.

docs/proofs/search.md has the proof.
"""

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from gvlib.base.errors import NotConverged
from gvlib.base.progress import report_error
from gvlib.base.types import Floats
from gvlib.solver import accuracy
from gvlib.solver.accuracy import CEILING_GAP, CEILING_SOLVE
from gvlib.solver.rate import GraphRate, Point, WordStatistics, from_logit, logit
from gvlib.solver.search_y import best_y, fixed_x

_Vertex: TypeAlias = tuple[float, float]


class Plane(NamedTuple):
    """Pairs of words with this growth rate, marks per symbol and distance per symbol.

    They are among those that Λ_D counts, so ``d(u, v) ≥ entropy + 2 p u + distance v``.
    """

    p: float
    distance: float
    entropy: float


def tangent_plane(point: Point, words: WordStatistics) -> Plane:
    """The plane that touches d at a solved point, whose x has these typical `words`."""
    entropy = 2 * words.entropy + point.log_x * point.slope_x - point.rate(point.distance)
    return Plane(words.p - point.slope_x / 2, point.distance, entropy)


class AllowedWords:
    """The rate formula for the words whose p lies within a range. It keeps its latest planes.

    Beyond an end of the range, c(u) gives way to its tangent S(p) + p u at that end, which keeps
    it convex. Maximising over x is then equation (12) of Goyal and Kiah.

    Attributes
    ----------
    grid
        The typical words on a grid of x, from one end of the range to the other.
    p_range
        The least and the greatest p allowed.
    """

    def __init__(
        self, function: GraphRate, grid: list[WordStatistics], p_range: tuple[float, float]
    ) -> None:
        self.function, self.grid, self.p_range = function, grid, p_range
        self.planes: deque[Plane] = deque(maxlen=accuracy.KEPT_PLANES)

    def words(self, log_x: float) -> WordStatistics:
        """The typical words at this x or, if their p is not allowed, at the nearest that is."""
        (least, greatest), low, high = self.function.p_range, self.grid[0], self.grid[-1]
        if log_x <= low.log_x and self.p_range[0] > least:
            return low
        if log_x >= high.log_x and self.p_range[1] < greatest:
            return high
        return self.function.words(log_x)

    def point(self, log_x: float, log_y: float, error: float) -> Point:
        """The intercept and its slopes, to within `error`."""
        point = self.function.point(log_x, log_y, error)
        self.planes.append(tangent_plane(point, self.function.words(log_x)))
        return self.restricted(point)

    def restricted(self, point: Point) -> Point:
        """A point of the unrestricted formula, with c(u) changed as the range of p requires."""
        free, allowed = self.function.words(point.log_x), self.words(point.log_x)
        excess = free.entropy - allowed.entropy + point.log_x * (free.p - allowed.p)
        slope_x = point.slope_x - 2 * (free.p - allowed.p)
        return point._replace(intercept=point.intercept - 2 * excess, slope_x=slope_x)


class _Envelope:
    """The lowest of the lines ``-entropy - 2 p u`` that some planes give at one δ.

    Those lines are the vertices of the upper convex hull of the points (p, entropy).
    """

    def __init__(self, delta: float, p_range: tuple[float, float]) -> None:
        self._delta, self._p_range = delta, p_range
        # At either end of the range there is a cycle, which pairs with itself.
        self._recent = {True: np.array([(p, 0.0, 0.0) for p in p_range]), False: np.empty((0, 3))}
        self.p, self.entropy = np.array(p_range), np.zeros(2)

    def add(self, planes: list[Plane]) -> None:
        """Take in the lines of some planes, alone and mixed with recent ones across δ."""
        new, lines = np.array(planes), []
        for is_near in {plane.distance <= self._delta for plane in planes}:
            here, others = new[(new[:, 1] <= self._delta) == is_near], self._recent[not is_near]
            alike = self._recent[is_near][-accuracy.KEPT_PLANES :]
            self._recent[is_near], each = np.concatenate([alike, here]), here[:, None]
            share = (self._delta - each[..., 1:2]) / (others[:, 1:2] - each[..., 1:2])
            lines += [(each + share * (others - each)).reshape(-1, 3), *[here] * is_near]
        p, _, entropy = np.concatenate(lines).T
        p = np.minimum(np.maximum(p, self._p_range[0]), self._p_range[1])
        while len(p):
            gain = entropy - np.interp(p, self.p, self.entropy)
            if gain[best := gain.argmax()] > 0:
                self._insert(p.item(best), entropy.item(best))
            gain[best] = 0
            p, entropy = p[gain > accuracy.LEAST_CUT], entropy[gain > accuracy.LEAST_CUT]

    def _insert(self, p: float, entropy: float) -> None:
        """Add a point above the hull, and drop the vertices that it hides."""

        def is_hidden(left: _Vertex, middle: _Vertex, right: _Vertex) -> bool:
            (a, f), (b, g), (c, h) = left, middle, right
            return (g - f) * (c - b) <= (h - g) * (b - a)

        def vertex(k: int) -> _Vertex:
            return self.p.item(k), self.entropy.item(k)

        new, first = (p, entropy), int(self.p.searchsorted(p))
        end = first + (self.p.item(first) == p)
        while end + 1 < len(self.p) and is_hidden(new, vertex(end), vertex(end + 1)):
            end += 1
        while first > 1 and is_hidden(vertex(first - 2), vertex(first - 1), new):
            first -= 1
        self.p = np.concatenate([self.p[:first], [p], self.p[end:]])
        self.entropy = np.concatenate([self.entropy[:first], [entropy], self.entropy[end:]])

    def crossings(self) -> Floats:
        """The u at which each line meets the next, in rising order."""
        return np.asarray(-np.diff(self.entropy) / (2 * np.diff(self.p)))

    def ceiling(self, log_x: float, words: WordStatistics) -> float:
        """The most that any y gives at this x, where c(u) is ``words.entropy + words.p u``."""
        return float((2 * (words.entropy + (words.p - self.p) * log_x) - self.entropy).min())


class CuttingPlanes:
    """The search at one δ, which is above 0.

    Parameters
    ----------
    subgraphs
        The rate formulas of the components that are left at x = 0, and at x = ∞. They bound the
        rates at extreme x, where solves are slow. The caller compares their own rates.

    Attributes
    ----------
    tried
        The best point that was found at each log x.
    """

    def __init__(
        self,
        allowed: AllowedWords,
        subgraphs: tuple[Sequence[GraphRate], Sequence[GraphRate]],
        delta: float,
    ) -> None:
        self._allowed, self._function = allowed, allowed.function
        self._delta, self._subgraphs, self._best_rate = delta, list(subgraphs), 0.0
        self._envelope = _Envelope(delta, self._function.p_range)
        # c(u) is below its chords between these.
        self._known = list(allowed.grid)
        self._columns = np.array([words[:3] for words in self._known]).T
        self._has_ended = np.zeros(len(self._known) + 1, bool)
        self._range = math.inf, -math.inf  # Of the log x that were tried.
        self._logit_y: list[tuple[float, float]] = []  # By log x, a guess at the best y.
        self.tried: dict[float, Point] = {}
        free = [plane for words in self._known for plane in self._free_planes(words)]
        self._envelope.add([*free, *allowed.planes])

    def run(self, start: float) -> Point:
        """The best point, once the ceiling is within the gap of the best rate that is known."""
        self._try(start)
        cuts = 0
        while cuts < accuracy.MOST_CUTS:
            crossings, ceilings = self._ceilings_at_crossings()
            if (excess := float(ceilings.max()) - self._best_rate) <= CEILING_GAP:
                return max(self.tried.values(), key=lambda point: point.rate(self._delta))
            report_error(excess, CEILING_GAP)
            for k in np.argsort(-ceilings)[: 1 + cuts // accuracy.CUTS_PER_BATCH].tolist():
                if ceilings[k] - self._best_rate > CEILING_GAP:
                    cuts += 1
                    if not self._cut_without_solve(log_x := crossings.item(k)):
                        # Solves are slow at extreme x, so go outwards in doubling steps.
                        low, high = self._range
                        self._try(min(max(log_x, low - 1 - abs(low)), high + 1 + abs(high)))
        raise NotConverged(
            f"at δ = {self._delta:.6g} some x may still give {excess / math.log(2):.1e} bits more, "
            f"after {accuracy.MOST_CUTS:,} steps"
        )

    def _ceilings_at_crossings(self) -> tuple[Floats, Floats]:
        """Each log x at which the ceiling may be highest, and its height with chords for c(u)."""
        log_x, entropy, p = self._columns
        at, line_p = self._envelope.crossings(), self._envelope.p[1:]
        place = np.searchsorted(log_x, at)
        left, right = np.maximum(place - 1, 0), np.minimum(place, len(log_x) - 1)
        # c(u) - line_p u at the two neighbours, in a form that keeps its digits at extreme x.
        before, after = (entropy[k] + (p[k] - line_p) * log_x[k] for k in (left, right))
        slope = np.where(place == 0, *self._allowed.p_range) - line_p
        np.divide(after - before, log_x[right] - log_x[left], out=slope, where=left < right)
        ceilings = 2 * (before + slope * (at - log_x[left])) - self._envelope.entropy[1:]
        ceilings[self._has_ended[place]] = 0
        return at, ceilings

    def _cut_without_solve(self, log_x: float) -> bool:
        """Whether the ceiling at this x could be lowered with no solve of this pair graph."""
        low, high = self._range
        if not low <= log_x <= high and self._subgraphs[side := int(log_x > high)]:
            self._solve_subgraphs(side)
            return True
        place = int(np.searchsorted(self._columns[0], log_x))
        if not 0 < place < len(self._known):
            return False
        left, right = self._known[place - 1 : place + 1]
        if self._function.has_ended(left, right, self._delta):
            self._has_ended[place] = True
            return True
        if not left.log_x < log_x < right.log_x:
            return False
        self._known.insert(place, words := self._function.words(log_x))
        self._columns = np.insert(self._columns, place, words[:3], axis=1)
        self._has_ended = np.insert(self._has_ended, place, False)
        self._envelope.add(self._free_planes(words))
        return self._ceiling(log_x) < self._best_rate + CEILING_GAP / 2

    def _try(self, log_x: float) -> None:
        """Search over y at this x, until it is solved or cannot beat the best x."""
        along = fixed_x(self._function, log_x)._replace(at=partial(self._allowed.point, log_x))
        delta, points = self._delta, []

        def is_enough(point: Point) -> bool:
            points.append(point)
            self._envelope.add([self._allowed.planes[-1]])
            enough = accuracy.LOSING_SHARE * (self._best_rate - point.rate(delta))
            return self._ceiling(log_x) - point.rate(delta) < max(enough, CEILING_SOLVE)

        place = bisect_left(self._logit_y, (log_x, 0.0))
        known = np.array(self._logit_y[max(place - 1, 0) : place + 1]).T
        near = from_logit(float(np.interp(log_x, known[0], known[1]))) if len(known) else None
        best_y(along, delta, CEILING_SOLVE, near=near, is_enough=is_enough)
        if not points:  # This x's curve has ended.
            self._envelope.add(self._free_planes(self._function.words(log_x)))
            points.append(self._allowed.restricted(along.last))
        self.tried[log_x] = best = max(points, key=lambda point: point.rate(delta))
        self._best_rate = max(self._best_rate, best.rate(delta))
        self._range = min(self._range[0], log_x), max(self._range[1], log_x)
        if best.log_y < 0:
            insort(self._logit_y, (log_x, logit(best.log_y) + along.step_to(best, delta)))

    def _solve_subgraphs(self, side: int) -> None:
        """Take in the planes and the GV rates of the components at x = 0, or at x = ∞."""
        p, components = self._function.p_range[side], self._subgraphs[side]
        self._subgraphs[side] = []
        for function in components:
            words = function.words(0.0)._replace(p=p)
            self._envelope.add(self._free_planes(words))
            if words.entropy > self._best_rate:
                self._solve_subgraph(function, words)

    def _solve_subgraph(self, function: GraphRate, words: WordStatistics) -> None:
        """Take in the planes and the GV rate of one component, whose typical `words` are given."""

        def take_in(point: Point) -> bool:
            self._envelope.add([tangent_plane(point, words)])
            return False

        best = best_y(fixed_x(function, 0.0), self._delta, CEILING_SOLVE, is_enough=take_in)
        self._best_rate = max(self._best_rate, best.rate(self._delta))

    def _free_planes(self, words: WordStatistics) -> list[Plane]:
        """The planes that need no solve: of equal words, and of independent ones."""
        planes = [Plane(words.p, 0.0, words.entropy), Plane(words.p, words.end, 2 * words.entropy)]
        is_ended = words.end <= self._delta + accuracy.NEGLIGIBLE_DELTA
        return planes if self._function.ends_at_mean_cost or is_ended else planes[:1]

    def _ceiling(self, log_x: float) -> float:
        """The most that any y can give at this x."""
        return self._envelope.ceiling(log_x, self._allowed.words(log_x))
