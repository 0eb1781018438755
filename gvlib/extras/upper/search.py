"""The search for a good channel, and for a ladder of channels round it.

None of it is trusted: a ladder counts only if `check_ladder` passes it.

Ladders are built only at *knots*, which are round values of δ that depend on the Plotkin distance
alone; other δ get the chord between two knots. Tuning every design takes most of the time, so it
is done only at some knots, the *anchors*, and each other knot starts from its nearest anchor.
The bound at one δ thus never depends on which others were asked for.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from gvlib.base.errors import NotConverged
from gvlib.extras.upper.channels import Channel, Pure
from gvlib.extras.upper.designs import Design
from gvlib.extras.upper.ladder import Balance, Goal, ProvedPoint, WorstLaw, check_ladder, worst_law

# For a Plotkin distance of 1/4 or more; both are halved each time that it halves. Knots are closer
# at small δ, where the curve bends most: a chord between two then loses about 1e-4 bits.
_ANCHORS = (0.005, 0.02, *(k / 20 for k in range(1, 20)))
_KNOTS = (0.002, 0.003, 0.004, 0.005, 0.0075, 0.015, 0.025, *(k / 100 for k in range(1, 100)))
# As shares of the Plotkin distance: the first and the last knot. Beyond them a ladder's own slack
# outweighs its gain, and a chord is better.
_FIRST, _LAST = 0.005, 0.95

# In nats to a symbol: what a test may be left above its best. Less, for a rate that is small too.
_GAP, _GAP_PER_BIT = 1e-4, 1e-3
# A smaller gap takes more rungs, which cost next to nothing on so few arcs.
_FINE_GAP, _FEW_ARCS = 1e-5, 20
# Interior-point steps: before tuning starts, and for one test. Most tests stop far sooner.
_FIRST_STEPS, _TEST_STEPS = 10, 30
# A step of Adam's method, as a share of the signal. Longer ones carry classical channels off to
# worse local minima. Its two averages forget quickly, as there are only tens of rounds.
_STEP_SIZE, _MOMENTUM_WEIGHT, _POWER_WEIGHT = 0.04, 0.4, 0.1
# The worst law lags a round behind, so the signal's logarithm takes only this share of a Newton
# step, and at most so long a one.
_DAMPING, _RESCALE = 0.7, 0.4
# Past this share of the Plotkin distance, a classical channel with so many times the rate of a
# pure one on the short window does not catch up on the full one, and is not tried there.
_PURE_FROM, _FAR_BEHIND = 0.2, 1.04
# Enough rounds to carry a tuned channel to a nearby goal.
_RETUNE_ROUNDS = 10
# The slopes of any curve lie between these, except very near 0 and the Plotkin distance.
_MULTIPLIERS = 1e-3, 50.0
# Rungs on each side: how many usually suffice, and how many are allowed.
_USUAL_RUNGS, _MOST_RUNGS = 2, 12
# Between rungs, in the logarithm of the signal. Only those near the middle need to be close.
_FIRST_STRIDE, _GROWTH, _LONGEST_STRIDE = 0.04, 3, 0.6
# Test 3 is strict, and must still pass once its numbers are rounded.
_ERROR_MARGIN = 1e-5
_FAILURES = np.linalg.LinAlgError, NotConverged


class _Tuned(NamedTuple):
    """A tuned channel with its worst law, and an estimate of its ladder's rate in bits."""

    estimate: float
    worst: WorstLaw
    goal: Goal


class Ladders:
    """The ladders of one component under one balance, each found when it is first needed.

    `line` is the capacity's point and the Plotkin point: a ladder must pass below their chord.
    """

    def __init__(
        self, designs: list[Design], balance: Balance, line: tuple[ProvedPoint, ProvedPoint]
    ) -> None:
        self._designs, self._balance, self._line = designs, balance, line
        self._end = line[1].delta
        first, last = (float(f"{share * self._end:.9g}") for share in (_FIRST, _LAST))
        scale = min(1.0, 2.0 ** math.floor(math.log2(4 * self._end)))
        inner = (scale * knot for knot in _KNOTS if first < scale * knot < last)
        self._knots = sorted({first, *inner, last})
        self._anchors = [scale * anchor for anchor in _ANCHORS if scale * anchor in self._knots]
        self._point, self._tuned = cache(self._find_point), cache(self._tune_designs)

    def around(self, delta: float, *, flanks: bool) -> list[ProvedPoint]:
        """The ladders at the knot `delta`, or else at the knots on both sides of it.

        `flanks` adds an anchor further out on each side. Where classical channels give way to pure
        ones the ladders' curve is not convex, and a chord from one kind to the other is below both.
        """
        after = bisect_right(self._knots, delta)
        knots = self._knots[max(after - 1, 0) : after + 1]
        if 0 <= delta - knots[0] <= 1e-14:  # Such as 3 * 0.05, which is just past a knot.
            knots = knots[:1]
        if flanks:
            outer = knots[0] / 2, min(2 * knots[0], (knots[0] + self._end) / 2)
            knots += map(self._anchor, outer)
        return [point for knot in dict.fromkeys(knots) if (point := self._point(knot))]

    def _anchor(self, delta: float) -> float:
        """The anchor nearest to `delta`, in the ratio of δ to what is left of the curve."""

        def log_odds(delta: float) -> float:
            return math.log(delta / (self._end - delta))

        return min(self._anchors, key=lambda anchor: abs(log_odds(anchor) - log_odds(delta)))

    def _find_point(self, knot: float) -> ProvedPoint | None:
        # On matrices this small threads lose time, and their number would change the rounding.
        with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
            return self._best_point(knot)

    def _best_point(self, knot: float) -> ProvedPoint | None:
        """The lowest ladder of the channels that promise to pass below the line, if any does."""
        anchor, best, rate, gap = self._anchor(knot), None, self._line_at(knot), self._gap(knot)

        def estimate(tuned: _Tuned) -> float:
            """Along the tangent from the anchor, whose slope is −λ."""
            return tuned.estimate - tuned.worst.multiplier * (knot - anchor) / math.log(2)

        for tuned in sorted(self._tuned(anchor), key=estimate):
            if max(estimate(tuned), 0) + 2 * gap >= rate:
                break
            with suppress(*_FAILURES):
                if knot != anchor:
                    channel, multiplier = tuned.worst.channel, tuned.worst.multiplier
                    goal = self._goal(knot, channel.windows.unit)
                    tuned = _estimated(_tune(channel, multiplier, goal, _RETUNE_ROUNDS), goal)
                    if not tuned.estimate + 2 * gap < rate:
                        continue
                point = check_ladder(_ladder(tuned.worst, tuned.goal), knot, self._balance)
                if point is not None and point.rate < rate:
                    best, rate = point, point.rate
        return best

    def _tune_designs(self, anchor: float) -> list[_Tuned]:
        """The best channel of each design, unless its search fails."""
        behind = _FAR_BEHIND if anchor > _PURE_FROM * self._end else math.inf
        found, rival = [], math.inf  # The last pure design's rate on its short window.
        for kind, stages in self._designs:
            points, multiplier = kind.start(stages[0].windows).points, 1.0
            # NumPy promises that this generator never changes.
            noise = np.random.RandomState(0).standard_normal(points.shape)
            points += 0.03 * abs(points).max() * noise  # The best is seldom symmetric.
            goal = self._goal(anchor, stages[0].windows.unit)
            with suppress(*_FAILURES):
                for windows, rounds in stages:
                    worst = _tune(kind(windows, points), multiplier, goal, rounds)
                    points, multiplier = worst.channel.points, worst.multiplier
                    tuned = _estimated(worst, goal)
                    if kind is Pure and windows is stages[0].windows:
                        rival = tuned.estimate
                    if not tuned.estimate < (math.inf if kind is Pure else behind * rival):
                        break
                else:
                    found.append(tuned)
        return found

    def _line_at(self, delta: float) -> float:
        share = delta / self._end
        return (1 - share) * self._line[0].rate + share * self._line[1].rate

    def _gap(self, delta: float) -> float:
        arcs = max(len(design.stages[-1].windows.source) for design in self._designs)
        return min(_FINE_GAP if arcs <= _FEW_ARCS else _GAP, _GAP_PER_BIT * self._line_at(delta))

    def _goal(self, delta: float, unit: int) -> Goal:
        return Goal(delta * unit, self._balance, self._gap(delta) * unit)


def _estimated(worst: WorstLaw, goal: Goal) -> _Tuned:
    # If the errors have missed the goal, λ is no true slope, so take no credit from it.
    nats = worst.value + worst.multiplier * abs(worst.means[1] - goal.errors)
    return _Tuned(nats / worst.channel.windows.unit / math.log(2), worst, goal)


def _tune(channel: Channel, multiplier: float, goal: Goal, rounds: int) -> WorstLaw:
    """The worst law of an improved channel, after so many `rounds` of Adam's method.

    Each round moves the channel's points down the gradient of I + λE at the worst law, and then
    rescales the signal by a damped Newton step that holds E at the goal.
    """
    goal = goal._replace(gap=10 * goal.gap)  # A law kept off the boundary follows more readily.
    worst = worst_law(channel, multiplier, goal, None, steps=_FIRST_STEPS)
    momentum, power = np.zeros(channel.points.shape), np.zeros((len(channel.points), 1))
    for done in range(1, rounds + 1):
        law = channel.windows.law(worst.flow)
        costs, signal = channel.costs(law, gradients=True), channel.signal(law)
        # Scaling the signal trades information for errors, and λ is the rate of exchange.
        slope_i, slope_e = (costs.gradients * signal).sum(axis=(1, 2))
        slope_e = min(slope_e, -1e-12)
        multiplier = float(np.clip(-slope_i / slope_e, *_MULTIPLIERS))
        gradient = costs.gradients[0] + multiplier * costs.gradients[1]
        momentum += (gradient - momentum) * max(_MOMENTUM_WEIGHT, 1 / done)
        power += ((gradient**2).mean(axis=1, keepdims=True) - power) * max(_POWER_WEIGHT, 1 / done)
        size = _STEP_SIZE * min(1.0, 2 * (1 - done / rounds)) * np.sqrt((signal**2).mean())
        change = -size * momentum / (np.sqrt(power) + 1e-6)
        miss = goal.errors - costs.tangents[1] @ law - (costs.gradients[1] * change).sum()
        change += np.expm1(np.clip(_DAMPING * miss / slope_e, -_RESCALE, _RESCALE)) * signal
        channel = channel.moved(change)
        worst = worst_law(channel, multiplier, goal, worst, steps=1)
    return worst


def _ladder(middle: WorstLaw, goal: Goal) -> list[WorstLaw]:
    """The laws of the two tests of each rung, from the noisiest channel to the clearest."""
    middle = worst_law(middle.channel, middle.multiplier, goal, middle, steps=2 * _TEST_STEPS)
    clearer = _side(middle, goal, max(middle.bound, 0.0), is_clearer=True)
    level = max(0.0, middle.bound, *(worst.bound for worst in clearer[:-1]))
    return _side(middle, goal, level, is_clearer=False)[::-1] + clearer


def _side(middle: WorstLaw, goal: Goal, level: float, *, is_clearer: bool) -> list[WorstLaw]:
    """The laws of the tests on one side of `middle`, outward.

    Clearer rungs are added until test 3 passes, or noisier ones until test 1 does.
    `level` is the rate so far. A rung raises it only if no other can be found.
    """
    solve = partial(worst_law, goal=goal, steps=_TEST_STEPS)
    last_multiplier, towards = (math.inf, max) if is_clearer else (0.0, min)
    laws: list[WorstLaw] = []
    here, last, step = middle, None, _FIRST_STRIDE * (1 if is_clearer else -1)
    for _ in range(_MOST_RUNGS):
        enough = level + goal.gap / 2
        wanted = -_ERROR_MARGIN if is_clearer else enough
        if (here.means[1] - goal.errors if is_clearer else here.means[0]) < wanted:
            start = last or here
            last = solve(here.channel, last_multiplier, start=start, enough=wanted, hopeless=wanted)
            if last.bound <= wanted:
                return [*laws, last]
        tried = []
        is_stuck = len(laws) >= 2 * _USUAL_RUNGS
        for stride, channel in _next_rungs(here, goal, step, is_stuck=is_stuck):
            rise, fall = channel.costs(here.law).tangents @ here.law - here.means
            slope = towards(np.nan_to_num(-rise / fall), here.multiplier)
            slope = float(np.clip(slope, 0, _MULTIPLIERS[1]))
            near = solve(here.channel, slope, start=here, enough=enough)
            far = solve(channel, slope, start=near, enough=enough)
            tried.append((max(near.bound, far.bound), stride, near, far))
            if tried[-1][0] <= enough + goal.gap / 2:
                break
        _, stride, near, far = min(tried, key=lambda each: each[0])
        laws += [near, far]
        here, level = far, max(level, near.bound, far.bound)
        step = float(np.clip(_GROWTH * stride, -_LONGEST_STRIDE, _LONGEST_STRIDE))
    return [*laws, solve(here.channel, last_multiplier, start=here)]


def _next_rungs(
    here: WorstLaw, goal: Goal, step: float, *, is_stuck: bool
) -> Iterator[tuple[float, Channel]]:
    """Channels that might come next, with their steps: the boldest and cheapest first."""
    channel, signal = here.channel, here.channel.signal(here.law)
    yield step, channel.moved(math.expm1(step) * signal)
    if step > 0:
        # A stronger signal may confuse two labels all the more; the starting channel never does.
        yield step, channel.moved(math.expm1(step) * channel.start(channel.windows).points)
    nearer = channel.moved(math.expm1(step / 2) * signal)
    yield step / 2, nearer
    if is_stuck:
        # Colours that the worst law has not used so far may have been left in poor places.
        errors = float(nearer.costs(here.law).tangents[1] @ here.law)
        retuned = _tune(nearer, here.multiplier, goal._replace(errors=errors), _RETUNE_ROUNDS)
        yield step / 2, retuned.channel
    yield step / 4, channel.moved(math.expm1(step / 4) * signal)
