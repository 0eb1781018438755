"""A grid of x from 0 to ∞, on which the searches find their way.

The scale of x differs from graph to graph: the best x of ``rll(30, 31)`` reaches e^112. So x is
measured by what it does to the typical words, which are cheap to find.
"""

import math

import numpy as np

from gvlib.base.errors import NotConverged
from gvlib.solver.rate import GraphRate, WordStatistics

# Log odds of p within its range. With p within 1e-10 of an end, x is as good as 0 or infinite; and
# from a little before that, a search cannot tell the difference.
LIMIT_ODDS, _REPORTED_LIMIT_ODDS = 23.0, 19.0
# Neighbours on the grid differ by at most this Hellinger distance between their flows, unless the
# flows leap within the narrowest step of log x.
_SHAPE_STEP, _NARROWEST_STEP = 0.25, 1e-7
# Differences between mean distances: what rounding gives, and the least that can move a rate.
_ROUNDING, _LEAST_DIP = 1e-13, 1e-6


def x_grid(function: GraphRate) -> list[WordStatistics]:
    """The typical words at rising x from 0 to ∞, close together wherever they change.

    It holds x = 1, and each x at which their mean distance, and so the end of their curve, peaks.
    """
    low, high = function.p_range
    if low == high:
        return [function.words(0.0)]
    coarse = _outwards(function, -1)[:0:-1] + _outwards(function, 1)
    grid = [coarse.pop()]
    while coarse:
        if _are_far_apart(coarse[-1], grid[-1]):
            coarse.append(function.words((coarse[-1].log_x + grid[-1].log_x) / 2))
        else:
            grid.append(coarse.pop())
    peaks = [
        _peak(function, left, right)
        for right, middle, left in zip(grid, grid[1:], grid[2:], strict=False)
        if max(left.end, right.end) <= middle.end > min(left.end, right.end) + _ROUNDING
    ]
    by_x = {words.log_x: words for words in grid + peaks}
    return [by_x[log_x] for log_x in sorted(by_x)]


def words_with(function: GraphRate, grid: list[WordStatistics], p: float) -> WordStatistics:
    """The typical words with `p` marks per symbol: equation (11), solved for x."""
    from scipy.optimize import brentq

    above = next((k for k, words in enumerate(grid) if words.p >= p), -1)
    if above <= 0:
        words = grid[above]
    else:
        low, high = grid[above - 1].log_x, grid[above].log_x
        words = function.words(float(brentq(lambda log_x: function.words(log_x).p - p, low, high)))
    # Where p leaps with x, no float x gives it; the entropy is then straight in p.
    return words._replace(p=p, entropy=words.entropy + words.log_x * (words.p - p))


def has_two_peaks(grid: list[WordStatistics]) -> bool:
    """Whether the mean distance has two peaks in x, so that a curve's best x may leap."""
    ends = np.array([words.end for words in grid])
    lower = np.minimum(np.maximum.accumulate(ends), np.maximum.accumulate(ends[::-1])[::-1])
    return bool((lower - ends).max() > _LEAST_DIP)


def extremity(words: WordStatistics) -> float:
    """How far x has driven p towards the end of its range, in log odds."""
    return 0.0 if words.log_x == 0 else words.odds * math.copysign(1, words.log_x)


def is_limit(words: WordStatistics) -> bool:
    """Whether x is so extreme that a search cannot tell it from 0 or infinity."""
    return extremity(words) > _REPORTED_LIMIT_ODDS


def _outwards(function: GraphRate, direction: int) -> list[WordStatistics]:
    """The words from x = 1 to the limit in one direction, about `_odds_step` apart."""
    grid, step = [function.words(0.0)], 1.0
    # Steps grow fourfold at most, so these reach any x that a float's logarithm holds.
    for _ in range(100):
        grid.append(function.words(grid[-1].log_x + direction * step))
        odds = direction * grid[-1].odds
        if odds >= LIMIT_ODDS:
            return grid
        gained = odds - direction * grid[-2].odds
        wanted = min(_odds_step(odds), LIMIT_ODDS + 0.5 - odds)
        step *= wanted / max(gained, wanted / 4)
    raise NotConverged(f"the marked fraction is still moving at log x = {grid[-1].log_x:.3g}")


def _are_far_apart(left: WordStatistics, right: WordStatistics) -> bool:
    """Whether a step of `_outwards` came out far longer than meant, or changed the words much."""
    nearest = max(left.odds, -right.odds, 0.0)
    if right.log_x - left.log_x < _NARROWEST_STEP or nearest > LIMIT_ODDS - 3:
        return False
    hellinger = math.sqrt(((np.sqrt(left.shape) - np.sqrt(right.shape)) ** 2).sum())
    has_changed = nearest < LIMIT_ODDS / 2 and hellinger > _SHAPE_STEP
    return has_changed or right.odds - left.odds > 1.75 * _odds_step(nearest)


def _odds_step(odds: float) -> float:
    """The spacing of the grid in log odds, which widens as p nears an end of its range."""
    return 1 + 0.4 * abs(odds)


def _peak(function: GraphRate, left: WordStatistics, right: WordStatistics) -> WordStatistics:
    """The words of greatest mean distance between two x, by Brent's method."""
    from scipy.optimize import minimize_scalar

    best = minimize_scalar(
        lambda log_x: -function.words(float(log_x)).end,
        bounds=(left.log_x, right.log_x),
        method="bounded",
        options={"xatol": 1e-6 * (right.log_x - left.log_x)},
    )
    return function.words(float(best.x))
