"""Sections V and VI-C: graphs with one state, whose matrices are 1 × 1 polynomials.

No power iteration is needed, and for SECC the coefficients have a closed form.
"""

import math
import numbers
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import accumulate
from math import comb

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.optimize import brentq, minimize_scalar

from gvlib.base.checks import check_delta, check_fraction, check_whole
from gvlib.base.errors import InvalidInput, TooLarge
from gvlib.constraints.system import System
from gvlib.paper._matrices import distance, edge_pairs, marked_labels, presentation
from gvlib.paper._solution import Solution, as_table, newton, times_log

# A root of a polynomial is cheap, so it is found to rounding error.
_TOLERANCE = 1e-14


@dataclass(frozen=True)
class SingleState:
    """The formulas for a graph with one state, from `single_state` or `secc_closed_form`.

    A weight x may be 0 or infinite, and x = 1 gives the GV bound.

    Attributes
    ----------
    alpha, beta, gamma
        For t = 0, ..., s, the ordered pairs of labels at distance t of which both, one and
        neither are marked. The α_t of the GV bound is their sum, `pairs`.

    Examples
    --------
    >>> from gvlib import paper, secc
    >>> formulas = paper.single_state(secc(3, 2))
    >>> formulas.pairs, formulas.point(1, 1).delta
    ((4, 6, 6, 0), 0.375)
    >>> round(formulas.at_fixed_x(1, 1 / 3).rate, 3), round(formulas.y_of_x(2), 6)
    (0.006, 0.25)
    """

    alpha: tuple[int, ...]
    beta: tuple[int, ...]
    gamma: tuple[int, ...]

    @property
    def s(self) -> int:
        """The label length."""
        return len(self.alpha) - 1

    @property
    def pairs(self) -> tuple[int, ...]:
        """All ordered pairs of labels at each distance: the coefficients of B(y)."""
        return tuple(map(sum, zip(self.alpha, self.beta, self.gamma, strict=True)))

    def capacity(self) -> float:
        """log |E| / s.

        Returns
        -------
        float
            The capacity, in bits per symbol.

        Examples
        --------
        >>> from gvlib import paper
        >>> round(paper.secc_closed_form(3, 2).capacity(), 6)
        0.666667
        """
        return math.log2(self.pairs[0]) / self.s

    def capacity_at(self, p: float) -> float:
        """S(p) of (21), with p·log |P| for the printed p + log |P|.

        Parameters
        ----------
        p
            The fraction of the labels that are marked.

        Returns
        -------
        float
            The growth rate of the words with that fraction, in bits per symbol.

        Examples
        --------
        >>> from gvlib import paper
        >>> round(paper.secc_closed_form(3, 2).capacity_at(1), 6)
        0.528321
        """
        p = self._check_p(p)
        entropy = -times_log(p, p) - times_log(1 - p, 1 - p)
        return (entropy + times_log(p, self.alpha[0]) + times_log(1 - p, self.gamma[0])) / self.s

    def z_of_p(self, p: float) -> float:
        """Equation (22): the weight under which a fraction p of the edges is marked.

        Parameters
        ----------
        p
            The fraction of the labels that are marked.

        Returns
        -------
        float
            The weight z, from 0 to infinity.

        Examples
        --------
        >>> from gvlib import paper
        >>> paper.secc_closed_form(3, 2).z_of_p(0.75)
        1.0
        """
        p = self._check_p(p)
        return p * self.gamma[0] / ((1 - p) * self.alpha[0]) if 0 < p < 1 else p and math.inf

    def point(self, x: float, y: float) -> Solution:
        """δ and the rate at (x, y): Corollary 12 for x = 1, else (25) and (26).

        Corollary 12 is printed with the wrong sign on log y, and (25) and (26) without s.

        Parameters
        ----------
        x
            The weight of a marked edge, from 0 to infinity.
        y
            The weight of a unit of distance, from 0 to 1.

        Returns
        -------
        Solution
            The δ for which this y is best, and the rate there.

        Examples
        --------
        >>> from gvlib import paper
        >>> paper.secc_closed_form(3, 2).point(1, 1).delta
        0.375
        """
        y = check_fraction(y, "y")
        D, p = self._matrix_d(x)
        delta = float(y * D.deriv()(y) / D(y)) / self.s
        rate = math.log2(D(1) / D(y)) / self.s + times_log(delta, y)  # D(x, 1) is C(x)².
        return Solution(delta=delta, rate=max(0.0, rate), x=x, y=y, z=x, p=p)

    def at_fixed_x(self, x: float, delta: float) -> Solution:
        """The bound at δ, by Newton-Raphson on F of (19) for x = 1, else on G₃ of (24).

        Parameters
        ----------
        x
            The weight of a marked edge, from 0 to infinity.
        delta
            The minimum distance over the length.

        Returns
        -------
        Solution
            The best y for this x, and its rate.

        Examples
        --------
        >>> from gvlib import paper
        >>> round(paper.secc_closed_form(3, 2).at_fixed_x(1, 1 / 3).rate, 3)
        0.006
        """
        delta = check_delta(delta)
        D, _ = self._matrix_d(x)
        F = Polynomial([0, 1]) * D.deriv() - delta * self.s * D
        y, steps = (1.0, 0) if delta else (0.0, 0)
        if delta and F(1) > 0:
            # Divided by D, which leaves the root where it is and tames a degree of 64.
            def scaled(y: float) -> tuple[float, float]:
                return float(F(y) / D(y)), float((F.deriv() * D - F * D.deriv())(y) / D(y) ** 2)

            y, steps = newton(scaled, 0.5, _TOLERANCE)
        return replace(self.point(x, y), delta=delta, newton_iterations=steps)

    def y_of_x(self, x: float) -> float:
        """The y(x) of Corollary 14: the least root in [0, 1], where 1 is always a root.

        Parameters
        ----------
        x
            The weight of a marked edge, from 0 to infinity.

        Returns
        -------
        float
            The y at which the rate is stationary in x.

        Examples
        --------
        >>> from gvlib import paper
        >>> round(paper.secc_closed_form(3, 2).y_of_x(2), 6)
        0.25
        """
        (u, v), P, Q = self._shares(x), self.alpha[0], self.gamma[0]
        by_u = [2 * Q * a - P * b for a, b in zip(self.alpha, self.beta, strict=True)]
        by_v = [Q * b - 2 * P * c for b, c in zip(self.beta, self.gamma, strict=True)]
        # Running sums of the coefficients divide by 1 − y, and do so exactly.
        sums = zip(accumulate(by_u), accumulate(by_v), strict=True)
        G2 = Polynomial([u * a + v * b for a, b in sums])
        ys = np.linspace(0, 1, 1025)
        if x == 1 or G2(0) == 0:
            return 0.0
        crossings = np.flatnonzero(np.sign(G2(ys)) != np.sign(G2(0)))
        if not len(crossings):
            return 1.0
        return float(brentq(G2, ys[crossings[0] - 1], ys[crossings[0]], xtol=_TOLERANCE))

    def _matrix_d(self, x: float) -> tuple[Polynomial, float]:
        """D(x, y) / (1 + x)² as a polynomial in y, and p(x)."""
        u, v = self._shares(x)
        counts = zip(self.alpha, self.beta, self.gamma, strict=True)
        D = Polynomial([a * u * u + b * u * v + c * v * v for a, b, c in counts])
        return D, self.alpha[0] * u / (self.alpha[0] * u + self.gamma[0] * v)

    def _shares(self, x: float) -> tuple[float, float]:
        """The weights of a marked and of an unmarked edge, scaled to stay finite."""
        if not isinstance(x, numbers.Real) or not x >= 0:
            raise InvalidInput(f"x must be a number from 0 to infinity, not {x!r}")
        if not (self.alpha[0] and self.gamma[0]):
            return 0.5, 0.5  # All edges are alike, so x changes nothing.
        return (1.0, 0.0) if x == math.inf else (x / (1 + x), 1 / (1 + x))

    def _check_p(self, p: float) -> float:
        p = check_fraction(p, "p")
        if (p > 0 and not self.alpha[0]) or (p < 1 and not self.gamma[0]):
            raise InvalidInput(f"all labels are marked or none is, so p cannot be {p}")
        return p


def single_state(system: System, marked: Collection[str] | None = None) -> SingleState:
    """Count α, β and γ over all pairs of labels of a system with one state.

    Parameters
    ----------
    system
        A constraint with one state, such as `secc` or `codebook`.
    marked
        The marked labels. By default the paper's: 1, or of longer labels those with the fewest
        ones.

    Returns
    -------
    SingleState
        The three counts at each distance, with the formulas that use them.

    Examples
    --------
    >>> from gvlib import secc
    >>> single_state(secc(3, 2))
    SingleState(alpha=(3, 0, 6, 0), beta=(0, 6, 0, 0), gamma=(1, 0, 0, 0))
    """
    graph, P = presentation(system), marked_labels(system, marked)
    if len(graph.states) != 1:
        raise InvalidInput(f"these formulas need a single state, not {system!r}")
    pairs = edge_pairs(system, graph)
    counts = Counter(((a in P) + (b in P), distance(a, b)) for (_, _, a), (_, _, b) in pairs)
    distances = range(system.label_length + 1)
    return SingleState(*(tuple(counts[marks, t] for t in distances) for marks in (2, 1, 0)))


def secc_closed_form(L: int, w: int, *, as_printed: bool = False) -> SingleState:
    """Equations (29) to (32) for `secc(L, w)`, whose marked labels have exactly w ones.

    Parameters
    ----------
    L, w
        0 ≤ w ≤ L, and L is from 1 to 128.
    as_printed
        Start the sum of (31) at j = 1, as the paper does. That miscounts β and γ.

    Returns
    -------
    SingleState
        The three counts at each distance, with no label listed.

    Examples
    --------
    >>> secc_closed_form(3, 2)
    SingleState(alpha=(3, 0, 6, 0), beta=(0, 6, 0, 0), gamma=(1, 0, 0, 0))
    """
    check_whole(w, "w", 0, check_whole(L, "L", 1))
    if L > 128:  # The sums take L³ steps.
        raise TooLarge(f"L is {L}, and these sums are limited to 128; use gvlib.secc")
    edges = sum(comb(L, i) for i in range(w, L + 1))  # Printed as a sum from 0 to w.
    counts = []
    for t in range(L + 1):
        # Of the labels, those that drop below weight w when t given bits are flipped.
        lost = sum(
            comb(L - t, w - j + k) * comb(t, k)
            for j in range(1, t + 1)
            for k in range(max(0, j - w), math.ceil(j / 2))
        )
        pairs = comb(L, t) * (edges - lost)
        both = 0 if t % 2 else comb(L, w) * comb(L - w, t // 2) * comb(w, t // 2)
        first = 1 if as_printed else 0
        reached = sum(comb(L - w, t - j) * comb(w, j) for j in range(first, t // 2 + 1))
        one = 2 * comb(L, w) * reached - 2 * both
        counts.append((both, one, pairs - both - one))
    return SingleState(*zip(*counts, strict=True))


def corollary_12(formulas: SingleState, points: int = 101) -> pd.DataFrame:
    """Corollary 12: the GV curve at evenly spaced y from 0 to 1.

    Parameters
    ----------
    formulas
        From `single_state` or `secc_closed_form`.
    points
        The number of values of y, 2 or more.

    Returns
    -------
    pandas.DataFrame
        Columns `y`, `delta` and `rate`.

    Examples
    --------
    >>> from gvlib import paper
    >>> corollary_12(paper.secc_closed_form(3, 2), 3).round(3)
         y  delta   rate
    0  0.0  0.000  0.667
    1  0.5  0.235  0.069
    2  1.0  0.375  0.000
    """
    _check(formulas, points)
    ys = np.linspace(0, 1, points).tolist()
    return as_table((formulas.point(1, y) for y in ys), "y", counted=False)


def corollary_14(formulas: SingleState, points: int = 101) -> pd.DataFrame:
    """Corollary 14: the GV-MR curve, as x goes from 1 to x#, and then y up to 1.

    This is `theorem_9` without its counts, and here x# may be exactly 0 or infinite.

    Parameters
    ----------
    formulas
        From `single_state` or `secc_closed_form`.
    points
        For each of the two stretches, 2 or more.

    Returns
    -------
    pandas.DataFrame
        Columns `x`, `y`, `p`, `at_boundary` (true in the second stretch), `delta` and `rate`.

    Examples
    --------
    >>> from gvlib import paper
    >>> corollary_14(paper.secc_closed_form(3, 2), 2).round(3)
         x    y     p  at_boundary  delta   rate
    0  1.0  0.0  0.75        False  0.000  0.667
    1  inf  0.5  1.00        False  0.222  0.111
    2  inf  0.5  1.00         True  0.222  0.111
    3  inf  1.0  1.00         True  0.444  0.000
    """
    _check(formulas, points)
    share = _share_sharp(formulas)
    xs = [_x(each) for each in np.linspace(0.5, share, points if share != 0.5 else 1).tolist()]
    ys = [formulas.y_of_x(x) for x in xs]
    if share not in (0, 0.5, 1):  # At a peak of Δ, the two roots of G₂ meet.
        ys[-1] = 1.0
    curve = [formulas.point(x, y) for x, y in zip(xs, ys, strict=True)]
    if ys[-1] < 1:
        rest = np.linspace(ys[-1], 1, points).tolist()
        curve += [replace(formulas.point(xs[-1], y), at_boundary=True) for y in rest]
    return as_table(curve, "x", "y", "p", "at_boundary", counted=False)


def _share_sharp(formulas: SingleState) -> float:
    """x# / (1 + x#), where x# maximises Δ(x)."""

    def end(share: float) -> float:
        return formulas.point(_x(share), 1).delta

    peak = minimize_scalar(lambda share: -end(share), bounds=(0, 1), options={"xatol": 1e-10})
    highest = max(-peak.fun, end(0), end(1)) - _TOLERANCE  # So close counts as equal.
    return next((share for share in (0.5, 0.0, 1.0) if end(share) >= highest), float(peak.x))


def _x(share: float) -> float:
    return share / (1 - share) if share < 1 else math.inf


def _check(formulas: SingleState, points: int) -> None:
    if not isinstance(formulas, SingleState):
        raise InvalidInput(f"expected the result of single_state(system), not {formulas!r}")
    check_whole(points, "points", 2)
