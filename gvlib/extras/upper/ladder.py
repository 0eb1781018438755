"""The tests of the ladder theorem (docs/proofs/upper-ladder.md), in floating point.

A test bounds the largest cycle mean of i + λ(e − D), where the costs i and e are tangents of the
information I and the errors E. I + λE is concave in the law on windows, so the tangent at its
maximum has the least cycle mean. `worst_law` finds that maximum over the flows of the window
graph. The problem is close to a linear programme, with many arcs unused at the maximum, so the
method is a primal-dual interior-point one. `check_ladder` then runs all tests of a ladder.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gvlib.base.progress import tick
from gvlib.base.types import Floats
from gvlib.extras.upper.channels import Channel
from gvlib.extras.upper.windows import Windows, best_cycle

# At a limit of the possible fractions the best κ is infinite; by here, exp(−κ) is lost in rounding.
LARGEST_KAPPA = 64.0
# Keeps κ finite where the marked fraction does not respond to it.
_LEAST_RESPONSE = 1e-5
# Each step aims at this share of the duality gap, and goes at most so far toward the boundary.
_CENTRING, _TO_BOUNDARY = 0.03, 0.9
# Numbers are first rounded as a certificate stores them, so that both test the same ladder.
_DECIMALS, _POTENTIAL_DECIMALS, _LAW_TOTAL = 6, 8, 10**10
# Added to each cost, in nats and in symbols: many times the rounding of a cost and a potential.
_MARGIN = 2e-7


class Balance(NamedTuple):
    """The range of the marked fraction, and the κ of all tests, or `None` if each has its own."""

    low: float = 0.0
    high: float = 1.0
    kappa: float | None = 0.0

    def level(self, kappa: float) -> float:
        """The limit π of the range for which κ · (fraction − π) ≥ 0 all over the range."""
        return self.low if kappa > 0 else self.high

    def for_errors(self) -> "Balance":
        """The balance for a test of the errors, which has no κ unless each test has its own."""
        return self if self.kappa is None else self._replace(kappa=0.0)

    def multiplier(self, fraction: float, response: float) -> float:
        """The κ that brings `fraction` + κ · `response` into the range, or very nearly."""
        if self.kappa is not None:
            return self.kappa
        miss = min(max(fraction, self.low), self.high) - fraction
        return min(max(miss / (response + _LEAST_RESPONSE), -LARGEST_KAPPA), LARGEST_KAPPA)


class ProvedPoint(NamedTuple):
    """Some channel has at most `delta` errors, and carries at most `rate` bits, per symbol.

    `proof` holds the other fields that a certificate has for a point of this `kind`.
    """

    kind: str
    delta: float
    rate: float
    proof: dict[str, Any]


class Goal(NamedTuple):
    """The errors D per edge, the marked fraction, and the duality gap at which a test stops."""

    errors: float
    balance: Balance
    gap: float = 0.0


class WorstLaw(NamedTuple):
    """The law that is hardest for one test, as far as it was found. λ = ∞ tests the errors alone.

    `bound` is at least the largest cycle mean of i + λ(e − D), or of e − D, with the marks' term.
    `value` is that sum's mean under the law, which no bound can be below. `means` holds I and E,
    and `flow` and `slack` are the primal and dual variables, from which the method can go on.
    """

    channel: Channel
    multiplier: float
    kappa: float
    law: Floats
    means: Floats
    bound: float
    value: float
    flow: Floats
    slack: Floats


def _gains(windows: Windows, costs: Floats, multiplier: float, kappa: float, goal: Goal) -> Floats:
    """i + λ(e − D) + κ(h − sπ) on each arc, where h counts its marks and s its symbols."""
    excess = costs[1] - goal.errors
    summed = excess if multiplier == math.inf else costs[0] + multiplier * excess
    marks = windows.marks - windows.unit * goal.balance.level(kappa)
    return np.asarray(summed[windows.window] + kappa * marks)


def worst_law(
    channel: Channel,
    multiplier: float,
    goal: Goal,
    start: WorstLaw | None,
    *,
    steps: int,
    enough: float = -math.inf,
    hopeless: float = math.inf,
) -> WorstLaw:
    """The law that maximises I + λE, after at most so many interior-point `steps` from `start`.

    It stops early once the bound is at most `enough` or within the goal's gap of the value, or the
    value is above `hopeless`.
    """
    windows = channel.windows
    origin, basis = windows.flows
    n = len(origin)
    flow, slack = (start.flow, start.slack) if start else (np.full(n, 1 / n), np.ones(n))
    balance = goal.balance.for_errors() if multiplier == math.inf else goal.balance
    weights = (0.0, 1.0) if multiplier == math.inf else (1.0, multiplier)
    marks = windows.marks / windows.unit
    aim, scale, previous = float(flow @ slack) * (1 if start else _CENTRING), 1.0, None
    for _ in range(steps):
        tick()
        law = windows.law(flow)
        costs = channel.costs(law, weights=weights)
        gain = _gains(windows, costs.tangents, multiplier, 0.0, goal)
        curvature = costs.curvature.take(windows.window, 1)[windows.window]
        if previous is not None:
            # The curvature is only rough, so scale it to fit the last step, which may be noisy.
            moved, change = flow - previous[0], previous[1] - gain
            scale = float(np.clip(moved @ change / (moved @ curvature @ moved + 1e-300), 0.1, 5.0))
        curvature *= scale
        previous = flow, gain

        barrier = max(aim, goal.gap / 2) / n / flow
        hessian = curvature + np.diag(slack / flow)
        repair = origin + basis @ (flow @ basis) - flow
        pulls = np.column_stack([gain + barrier - hessian @ repair, windows.marks])
        free, per_kappa = (basis @ np.linalg.solve(basis.T @ hessian @ basis, basis.T @ pulls)).T
        kappa = balance.multiplier(marks @ (flow + repair + free), marks @ per_kappa)
        step = repair + free + kappa * per_kappa
        next_slack = barrier - slack / flow * step

        # After the whole step, the gain and the slack would add up to a constant and a potential.
        gain = _gains(windows, costs.tangents, multiplier, kappa, goal)
        surplus = curvature @ step - next_slack
        bound = (gain - surplus) @ (flow + step) + surplus.max()
        value = float(gain @ flow)
        aim = _CENTRING * min(bound - value, 1.0)
        flow, slack = _toward(flow, step), _toward(slack, next_slack - slack)
        if bound <= max(enough, value + goal.gap) or value > hopeless:
            break
    means = costs.tangents @ law
    return WorstLaw(channel, multiplier, kappa, law, means, bound, value, flow, slack)


def _toward(positive: Floats, step: Floats) -> Floats:
    """As much of the step as keeps a vector well above 0."""
    return positive + step / max(1.0, float((-step / positive).max()) / _TO_BOUNDARY)


def check_ladder(laws: list[WorstLaw], delta: float, balance: Balance) -> ProvedPoint | None:
    """The point that a ladder proves, from the law of each test; `None` if its last test fails.

    Only the weights and the κ are taken from each law. Each rung's channel and each multiplier is
    read once and used twice, so the tests share them as the theorem asks.
    """
    windows = laws[0].channel.windows
    goal = Goal(delta * windows.unit, balance)
    channels = [type(w.channel)(windows, w.channel.points.round(_DECIMALS)) for w in laws[::2]]
    multipliers = [abs(round(worst.multiplier, _DECIMALS)) for worst in laws[1:-1:2]]
    ladder = [0.0, *multipliers, math.inf]
    means, stored = [], []
    for number, worst in enumerate(laws):
        channel, multiplier = channels[number // 2], ladder[(number + 1) // 2]
        shared = (balance.for_errors() if multiplier == math.inf else balance).kappa
        kappa = round(float(worst.kappa), _DECIMALS) if shared is None else shared
        law = np.maximum(np.rint(worst.law * _LAW_TOTAL), 1)
        costs = channel.costs(law / law.sum()).tangents + _MARGIN
        gain = _gains(windows, costs, multiplier, kappa, goal)
        if not np.isfinite(gain).all():
            return None
        cycle = best_cycle(windows.source, windows.target, gain)
        means.append(cycle.mean)
        potential = cycle.potential.round(_POTENTIAL_DECIMALS)
        stored.append({"kappa": kappa, "law": law.astype(np.int64), "potential": potential})
    if not means.pop() < 0:
        return None
    proof = {
        "unit": windows.unit,
        "colouring": windows.colouring,
        "span": windows.span,
        "centre": windows.centre,
        "channels": [channel.points for channel in channels],
        "multipliers": multipliers,
        "tests": stored,
    }
    rate = math.ceil(max(means) / windows.unit / math.log(2) * 10**_DECIMALS) / 10**_DECIMALS
    return ProvedPoint(channels[0].kind, delta, rate, proof)
