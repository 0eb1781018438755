"""The upper bounds that need no search, in bits per symbol. All but one are for Hamming's distance.

docs/proofs/upper-closed-forms.md shows that each holds for a constrained system.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np

from gvlib.base.types import Floats
from gvlib.constraints.metrics import Metric
from gvlib.constraints.system import System, components_of
from gvlib.extras.upper.plotkin import plotkin_distance
from gvlib.solver.bounds import capacity
from gvlib.solver.parts import is_in_use

# The search for u: each zoom narrows it 128 times, so that five leave only rounding in the rate.
_GRID, _ZOOMS = 257, 5
_known: WeakKeyDictionary[System, tuple[float, float, int]] = WeakKeyDictionary()


def closed_form(system: System, delta: float, metric: Metric) -> tuple[float, str]:
    """The least of the closed forms, and its kind. `delta` is the Hamming distance implied."""
    top, end, q = facts_of(system)
    rates = {
        "capacity": top,
        "plotkin": top * (1 - delta / end) if delta < end else 0.0,
        "mrrw1": first_mrrw(delta, q),
        # For bits, Elias's bound is never below the second MRRW bound.
        **({"mrrw2": second_mrrw(delta)} if q == 2 else {"elias": elias(delta, q)}),
        **({"yasunaga": yasunaga(delta, q)} if metric.name == "indel" else {}),
    }
    least = min(rates.values()) * (1 + 1e-13)  # Of those that tie but for rounding, name the first.
    return next((rate, kind) for kind, rate in rates.items() if rate <= least)


def facts_of(system: System) -> tuple[float, float, int]:
    """The capacity, the Plotkin distance, and the number of symbols in use."""
    if system not in _known:
        distance = max(plotkin_distance(graph.table) for graph in components_of(system))
        _known[system] = capacity(system), float(distance), int(is_in_use(system).sum())
    return _known[system]


def elias(delta: float, q: int) -> float:
    """Elias's bound log₂ q − H(r), at the Johnson radius r = θ(1 − √(1 − δ/θ)), θ = 1 − 1/q."""
    if delta >= (most := (q - 1) / q):
        return 0.0
    return max(0.0, math.log2(q) - _log_ball(delta / (1 + math.sqrt(1 - delta / most)), q))


def yasunaga(tau: float, q: int) -> float:
    """Yasunaga's bound (log₂ q − H(τ)) / (1 − τ), for the relative indel distance 2τ."""
    return max(0.0, math.log2(q) - _log_ball(tau, q)) / (1 - tau) if tau < (q - 1) / q else 0.0


def first_mrrw(delta: float, q: int) -> float:
    """The first bound of McEliece, Rodemich, Rumsey and Welch (1977), for `q` symbols."""
    if delta >= (q - 1) / q:
        return 0.0  # By Plotkin's bound. The formula would rise again.
    return _log_ball((math.sqrt((q - 1) * (1 - delta)) - math.sqrt(delta)) ** 2 / q, q)


def second_mrrw(delta: float) -> float:
    """Their second bound, for bits: the least 1 + g(u²) − g(u² + 2δu + 2δ), 0 ≤ u ≤ 1 − 2δ."""
    # From 0.273 on the best u is the largest, which gives the first bound.
    return first_mrrw(delta, 2) if delta >= 0.273 else best_u(delta)[1]


def best_u(delta: float) -> tuple[float, float]:
    """The u that makes the second bound least, and that bound. Any u gives a true one."""
    low, high = 0.0, 1 - 2 * delta
    for _ in range(_ZOOMS):
        u = np.linspace(low, high, _GRID)
        rates = 1 + _g(u**2) - _g(u**2 + 2 * delta * (u + 1))
        best = int(rates.argmin())
        low, high = u[max(best - 1, 0)], u[min(best + 1, _GRID - 1)]
    return float(u[best]), float(rates[best])


def _g(x: Floats) -> Floats:
    """H₂((1 − √(1 − x)) / 2), in a form that keeps its digits for small x."""
    return _entropy(x / (2 + 2 * np.sqrt(np.maximum(1 - x, 0))))


def _log_ball(radius: float, q: int) -> float:
    """H(r) = H₂(r) + r log₂(q − 1): the growth rate of a Hamming ball of relative radius r."""
    return float(_entropy(np.array(radius))) + radius * math.log2(q - 1)


def _entropy(p: Floats) -> Floats:
    nats = p * np.log(np.where(p > 0, p, 1)) + (1 - p) * np.log1p(-p)
    return np.asarray(-nats / math.log(2))
