"""The bound from channels: each component's lowest chord between proved points, and the highest.

A component has two points that need no search, (0, capacity) and (δ_P, 0), where δ_P is its
Plotkin distance, and ladders give more. docs/proofs/upper-ladder.md shows that any chord between
them is a bound too. Here δ is in the distance |ψ − ψ′|² / 2 between the symbols' places.
"""

import math
from collections.abc import Sequence
from functools import cache, cached_property, lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from gvlib.base.types import Floats
from gvlib.constraints.marking import mark, require_marks_for_p
from gvlib.constraints.system import System, components_of
from gvlib.extras.upper.designs import Design, designs
from gvlib.extras.upper.ladder import LARGEST_KAPPA, Balance, ProvedPoint
from gvlib.extras.upper.plotkin import furthest_frequencies
from gvlib.extras.upper.search import Ladders
from gvlib.extras.upper.windows import BestCycle, MarkedGraph, best_cycle
from gvlib.solver.parts import no_such_words
from gvlib.solver.perron import Chain, PerronSolver
from gvlib.solver.result import Options

# In bits. A ladder's rate has six decimals, so below this there is nothing to gain.
_NEGLIGIBLE = 1e-6
# Rates and fractions this close are equal: p = 1/3 must meet a limit of the possible fractions.
_ROUNDING = 1e-12
# Any κ gives a true bound, and one this near the best loses no printed digit.
_KAPPA_TOLERANCE = 1e-7
# Components share one κ, and each κ needs ladders of its own. So theirs is the best for the nearest
# multiple of this δ, which is where most anchors lie.
_SHARED_STEP = 0.05


class Chord(NamedTuple):
    """A rate at some δ, and the one or two points that it rests on.

    `spare` is the capacity's point, unless it is one of those. A certificate holds it too, in case
    exact arithmetic puts the others just past δ.
    """

    rate: float
    points: tuple[ProvedPoint, ...]
    spare: tuple[ProvedPoint, ...] = ()

    @property
    def kind(self) -> str:
        """The `kind` of a `Bound` that rests on this chord."""
        kinds = [point.kind for point in self.points]
        if len(kinds) == 2:
            return "plotkin" if kinds == ["capacity", "plotkin"] else "chord"
        return kinds[0]


def lowest_chord(points: Sequence[ProvedPoint], delta: float) -> Chord:
    """The lower convex hull of `points` at `delta`. The first must be the capacity."""
    before = [p for p in points if p.delta <= delta and (delta > 0 or p.kind == "capacity")]
    chords = [Chord(point.rate, (point,)) for point in before]
    for left, right in product(before, (point for point in points if point.delta > delta)):
        share = (delta - left.delta) / (right.delta - left.delta)
        chords.append(Chord((1 - share) * left.rate + share * right.rate, (left, right)))
    best = min(chords, key=lambda chord: chord.rate)
    return best if best.points[0] is points[0] else best._replace(spare=(points[0],))


def highest(chords: list[Chord]) -> Chord:
    """Of a chord for each component, the one that bounds the system."""
    return max(chords, key=lambda chord: chord.rate)


class Chords:
    """The bound from channels for one system, with `places` for its symbols (`None`: Hamming's).

    Attributes
    ----------
    p, marked
        The range of the marked fraction and the marks, or `None` if the bound is for all words.
        `marked` is also `None` for default marks that are too many to list.
    """

    def __init__(self, system: System, options: Options, places: Floats | None) -> None:
        self._system, self._span, self._places = system, options.span, places
        self._ladders: dict[tuple[int, Balance], Ladders] = {}
        self.p, self.marked = options.p, options.marked if options.p else None
        if self.p is not None:
            require_marks_for_p(system, self.marked)
            # With p, all components have the same marks. They are listed, unless they are too many.
            marked = mark(system, components_of(system)[0], self.marked).marked
            self.marked = marked if isinstance(marked, frozenset) else self.marked
            self._check_p(*self.p)

    @property
    def has_ladders(self) -> bool:
        """Whether some component is searched for ladders."""
        return any(self._designs)

    def plotkin_distance(self) -> float:
        """δ_P at the marked fraction, or without regard to it if there are several components."""
        balance = Balance(*self.p, None) if self.p and len(self._parts) == 1 else Balance()
        return max(part.line(balance)[1].delta for part in self._parts)

    def at(self, delta: float) -> list[Chord]:
        """A chord for each component, which depends on no other δ that was asked for."""
        if self.p is None:
            return self._searched(Balance(), delta)
        if len(self._parts) == 1:
            tried = [self._searched(Balance(*self.p, None), delta)]
        else:
            tried = [self._straight(self._shared_balance(self.p, delta), delta)]
            if self.has_ladders:
                near = max(1, round(delta / _SHARED_STEP)) * _SHARED_STEP
                tried.append(self._searched(self._shared_balance(self.p, near), delta))
        if highest(tried[0]).rate >= _ROUNDING:
            # The search may fare worse with p than without, which must never show.
            tried.insert(0, self._searched(Balance(*self.p), delta))
        return min(tried, key=lambda chords: highest(chords).rate)

    def _straight(self, balance: Balance, delta: float) -> list[Chord]:
        """The chords with no ladder."""
        return [lowest_chord(part.line(balance), delta) for part in self._parts]

    def _searched(self, balance: Balance, delta: float) -> list[Chord]:
        """The chords with ladders, on those components that could be the highest."""
        chords, settled = self._straight(balance, delta), _NEGLIGIBLE
        for k in sorted(range(len(chords)), key=lambda k: -chords[k].rate):
            line = self._parts[k].line(balance)
            if 0 < delta < line[1].delta and chords[k].rate > settled and self._designs[k]:
                if (k, balance) not in self._ladders:
                    self._ladders[k, balance] = Ladders(self._designs[k], balance, line)
                found = self._ladders[k, balance].around(delta, flanks=self._span is not None)
                chords[k] = lowest_chord([*line, *found], delta)
            settled = max(settled, chords[k].rate)
        return chords

    def _shared_balance(self, p: tuple[float, float], delta: float) -> Balance:
        """The balance with the one κ for all components that is best with no ladder."""
        from scipy.optimize import minimize_scalar

        def rate(kappa: float) -> float:
            return highest(self._straight(Balance(*p, kappa), delta)).rate

        limits = -LARGEST_KAPPA, LARGEST_KAPPA
        best = minimize_scalar(rate, bounds=limits, options={"xatol": _KAPPA_TOLERANCE})
        return Balance(*p, float(best.x))

    def _check_p(self, low: float, high: float) -> None:
        """Refuse a range that no long word has. Words that cross components mix their fractions."""
        fractions = [fraction for part in self._parts for fraction in part.fractions]
        least, most = min(fractions), max(fractions)
        if high < least - _ROUNDING or low > most + _ROUNDING:
            raise no_such_words((low, high), [(least, most)])

    @cached_property
    def _parts(self) -> list["_Part"]:
        graphs, places = components_of(self._system), self._places
        places = np.eye(len(self._system.alphabet)) if places is None else places
        parts = []
        for graph in graphs:
            marks: Floats = np.zeros(len(graph.source))
            if self.p is not None:
                marking = mark(self._system, graph, self.marked)
                graph, weight = marking.graph, graph.label_length if marking.per_label else 1
                marks = float(weight) * marking.marks[graph.source, graph.symbol]
            parts.append(_Part(MarkedGraph(graph, marks, places)))
        return parts

    @cached_property
    def _designs(self) -> list[list[Design]]:
        count = sum(graph.is_growing for graph in components_of(self._system))
        # Even the smallest search has a fixed cost, so the default takes on few components.
        if self._span == 0 or (self._span is None and count > 8):
            return [[] for _ in components_of(self._system)]
        return [
            designs(part.component, self._span, 1 / count) if part.graph.is_growing else []
            for part in self._parts
        ]


class _Part:
    """One component, with its two points that need no search."""

    def __init__(self, component: MarkedGraph) -> None:
        self.component, self.graph, self.marks = component, component.graph, component.marks
        self.line = lru_cache(256)(self._line)  # The search for a shared κ asks for tens at each δ.
        self._best_guess = cache(self._find_guess)
        self._best_cycle = partial(best_cycle, self.graph.source, self.graph.target)

    @cached_property
    def fractions(self) -> tuple[float, float]:
        """The least and the greatest marked fraction of long words."""
        fewest, most = (float(self.marks[cycle.arcs].mean()) for cycle in self._extremes)
        return fewest, most

    def _line(self, balance: Balance) -> tuple[ProvedPoint, ProvedPoint]:
        return self._capacity(balance), self._plotkin(balance)

    def _capacity(self, balance: Balance) -> ProvedPoint:
        """The point at δ = 0: the growth rate of words weighted by exp(κ · marks beyond π)."""
        kappa = self._best_kappa(balance) if balance.kappa is None else balance.kappa
        chain = self._chain(kappa)
        rate = (chain.log_root - kappa * balance.level(kappa)) / math.log(2)
        test = {"kappa": kappa, "potential": chain.potential}
        return ProvedPoint("capacity", 0.0, rate, {"tests": [test]})

    def _plotkin(self, balance: Balance) -> ProvedPoint:
        """The point at δ_P, of the channel that shows nothing. Its rate is only the marks' term."""
        guess, error_kappa, errors = self._best_guess(balance.for_errors())
        kappa = balance.kappa or 0.0
        cycle = self._extremes[1 if kappa > 0 else 0]
        rate = (abs(kappa) * cycle.mean - kappa * balance.level(kappa)) / math.log(2)
        tests = [
            {"kappa": kappa, "potential": abs(kappa) * cycle.potential},
            {"kappa": error_kappa, "potential": errors.potential},
        ]
        return ProvedPoint("plotkin", max(errors.mean, 0.0), rate, {"guess": guess, "tests": tests})

    def _find_guess(self, balance: Balance) -> tuple[Floats, float, BestCycle]:
        """The g and κ with the least cycle mean of |ψ − g|² + κ(h − π), and that cycle.

        By duality, g is the mean place in the flow whose walks lie furthest apart.
        """
        places = self.component.places
        squares = (places**2).sum(axis=1)
        cost = (squares[:, None] + squares) / 2 - places @ places.T
        p = (balance.low, balance.high) if balance.kappa is None else (-math.inf, math.inf)
        frequencies, kappa = furthest_frequencies(self.graph, cost, self.marks, p)
        guess = frequencies @ places
        misses = ((places - guess) ** 2).sum(axis=1)[self.graph.symbol]
        return guess, kappa, self._best_cycle(misses + kappa * (self.marks - balance.level(kappa)))

    def _best_kappa(self, balance: Balance) -> float:
        """The κ that brings the weighted words' marked fraction into the range."""
        from scipy.optimize import brentq

        fraction = float(self._chain(0.0).flow @ self.marks)
        level = min(max(fraction, balance.low), balance.high)
        if abs(level - fraction) <= _ROUNDING:
            return 0.0

        def excess(kappa: float) -> float:
            return float(self._chain(kappa).flow @ self.marks) - level

        near, far = 0.0, math.copysign(1.0, level - fraction)
        while excess(far) * far < 0:
            if abs(far) >= LARGEST_KAPPA:
                return far
            near, far = far, 4 * far
        return float(brentq(excess, near, far, xtol=_KAPPA_TOLERANCE))

    def _chain(self, kappa: float) -> Chain:
        return self._solver.solve(kappa * self.marks)

    @cached_property
    def _solver(self) -> PerronSolver:
        return PerronSolver(self.graph.source, self.graph.target)

    @cached_property
    def _extremes(self) -> tuple[BestCycle, BestCycle]:
        return self._best_cycle(-self.marks), self._best_cycle(self.marks)
