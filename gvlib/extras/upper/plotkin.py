"""The Plotkin distance: the greatest mean cost between two independent walks on a graph.

A flow gives each edge its frequency in a long walk, and the flows are the convex hull of the
cycles. If a flow has the symbol frequencies f, two independent walks differ by the mean cost
fᵀCf. One search maximises that: the fully corrective Frank-Wolfe method, whose linear step is a
cycle of greatest mean. For costs of negative type, such as Hamming's, the form is concave and the
maximum is global. `dual_bound` then bounds the Hamming value from above in exact arithmetic.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gvlib.base.errors import NotConverged
from gvlib.base.progress import progress, tick
from gvlib.base.types import Floats, Ints
from gvlib.constraints.cycles import least_cycle
from gvlib.constraints.graph import Graph
from gvlib.constraints.metrics import hamming_costs
from gvlib.solver.rate import is_negative_type

# Relative to the greatest cost: what is left to gain at the stop, and what rounding gives.
_GAP, _ROUNDING = 1e-12, 1e-12
# Each step adds a cycle or drops one, and a maximum mixes about one for each phase and symbol.
_STEPS_PER_FREQUENCY = 200


class Furthest(NamedTuple):
    """The mean cost per symbol between two walks, and how often each takes each edge."""

    distance: float
    flow: Floats


def plotkin_distance(table: Ints) -> Fraction:
    """The greatest 1 − |f|² on an irreducible graph: never too small, at most 1e-9 too large."""
    graph = Graph.of(table[:, (table >= 0).any(axis=0)])
    q, no_marks = graph.n_symbols, np.zeros(len(graph.source))
    with progress("finding the Plotkin distance"):
        frequencies, _ = furthest_frequencies(graph, hamming_costs(q), no_marks, (0, 0))
    distance = min(dual_bound(graph.table, frequencies), Fraction(q - 1, q))
    if (gap := float(distance) - (1 - frequencies @ frequencies)) > 1e-9:
        raise NotConverged(f"the Plotkin distance is known only to within {gap:.1e}")
    return distance


def dual_bound(table: Ints, point: Floats) -> Fraction:
    """1 + |u|² − 2·(least cycle mean of u), exactly or from above, for a rational u near `point`.

    A potential cancels round a cycle, so the least edge cost under any potential is at most the
    least cycle mean: rounding can weaken this bound, but cannot make it false.
    """
    # Fine enough for 1e-9, and coarse enough to recover a simple fraction exactly.
    u = [Fraction(value).limit_denominator(10**11) for value in point.tolist()]
    cycle = least_cycle(table, np.broadcast_to(np.array(u, dtype=float), table.shape))
    # In these units the true potential is whole, so a simple distance such as 4/9 is met exactly.
    scale = math.lcm(*(value.denominator for value in u)) * len(cycle.symbols)
    cost = np.array([int(value * scale) for value in u], dtype=object)
    levels, level_of = np.unique(cycle.potential, return_inverse=True)
    potential = np.array([round(Fraction(level) * scale) for level in levels], dtype=object)
    potential = potential[level_of]
    sources, symbols = np.nonzero(table >= 0)
    least = (cost[symbols] + potential[table[sources, symbols]] - potential[sources]).min()
    return 1 + sum(value**2 for value in u) - 2 * Fraction(least, scale)


def furthest_flow(
    graph: Graph, cost: Floats, typical: Floats, best_flow: Callable[[Floats], Floats] | None = None
) -> Furthest:
    """The flow on an irreducible graph whose walks lie furthest apart, if they are in one phase.

    Unless `cost` has negative type, it is the best local maximum from `typical` and other starts.
    `best_flow` is as for `frank_wolfe`; by default, every flow is allowed.
    """
    starts, best_flow = [typical], best_flow or partial(_best_cycle, graph)
    if not is_negative_type(cost):
        pairs = sorted(combinations(np.unique(graph.symbol), 2), key=lambda pair: -cost[pair])
        for pair in pairs[:28]:  # All pairs of eight symbols; of more, those that cost most.
            one, other = (np.asarray(graph.symbol == symbol, float) for symbol in pair)
            starts.append((best_flow(2 * one + other) + best_flow(one + 2 * other)) / 2)
    search = partial(frank_wolfe, graph.phased_symbol, cost, best_flow)
    return max(map(search, starts), key=lambda found: found.distance)


def furthest_frequencies(
    graph: Graph, cost: Floats, marks: Floats, p: tuple[float, float]
) -> tuple[Floats, float]:
    """The f that maximises fᵀCf among flows whose mean of `marks` lies in the range `p`.

    The costs C must have negative type. The second result is the Lagrange multiplier κ of the
    range: f also maximises fᵀCf + κ · (mean of the marks) among all flows.
    """

    def best_flow(gain: Floats) -> Floats:
        return _best_flow_within(graph, gain, marks, p)[0]

    flow = frank_wolfe(graph.symbol, cost, best_flow, best_flow(np.zeros(len(marks)))).flow
    # Each sum is pairwise, unlike bincount's, which a cycle of thousands of edges needs.
    frequencies = np.array([column.sum() for column in graph.tabulate(flow).T])
    gradient = 2 * (cost @ frequencies)[graph.symbol]
    return frequencies, _best_flow_within(graph, gradient, marks, p)[1] if marks.any() else 0.0


def frank_wolfe(
    symbol: Ints, cost: Floats, best_flow: Callable[[Floats], Floats], start: Floats
) -> Furthest:
    """Add the flow that gains most to first order, find the best mixture, and repeat.

    `symbol` is q · phase + symbol for each edge, and walks meet only within a phase.
    `best_flow` returns the allowed flow with the greatest mean of a gain on the edges.
    """
    q = len(cost)
    n_phases = int(symbol.max()) // q + 1

    def mean_costs(flow: Floats) -> Floats:
        """For each edge, its mean cost against a walk with this flow."""
        frequencies = np.bincount(symbol, flow, n_phases * q).reshape(n_phases, q)
        return np.asarray(n_phases * (frequencies @ cost).take(symbol))

    flows = start[None]
    shares: Floats = np.ones(1)
    for _ in range(_STEPS_PER_FREQUENCY * n_phases * q):
        tick()
        flow = shares @ flows
        gain = mean_costs(flow)
        corner = best_flow(gain)
        if gain @ (corner - flow) <= _GAP * cost.max():
            return Furthest(float(gain @ flow), flow)
        flows = np.vstack([flows[shares > 0], corner])
        form = flows @ np.array([mean_costs(each) for each in flows]).T
        shares = _best_mixture(form / cost.max(), np.append(shares[shares > 0], 0))
    raise NotConverged("the greatest mean distance between two walks was not found")


def _best_mixture(form: Floats, shares: Floats) -> Floats:
    """Raise ``shares @ form @ shares`` on the simplex: towards the last corner, then by Newton."""
    step = np.eye(len(shares))[-1] - shares
    for _ in range(len(shares) + 1):
        slope, bend = shares @ form @ step, step @ form @ step
        step, slope = step * np.sign(slope), abs(slope)
        if not (step < -np.finfo(float).eps).any():
            break
        room = np.where(step < 0, shares, np.inf) / np.where(step < 0, -step, 1)
        length = min(room.min(), slope / -bend if bend < 0 else np.inf)
        shares = np.where(room > length, np.maximum(shares + length * step, 0), 0)
        live = np.flatnonzero(shares)
        basis = np.eye(len(shares))[:, live[1:]] - np.eye(len(shares))[:, live[:1]]
        # Where the form is flat or convex, this still leads uphill, and far.
        bends, axes = np.linalg.eigh(basis.T @ form @ basis)
        axes = basis @ axes
        step = axes @ (shares @ form @ axes / (np.abs(bends) + _ROUNDING))
    return shares / float(shares.sum())


def _best_flow_within(
    graph: Graph, gain: Floats, marks: Floats, p: tuple[float, float]
) -> tuple[Floats, float]:
    """The flow of greatest mean `gain` whose mean of `marks` is in `p`, and the multiplier κ.

    The flow mixes one cycle on each side of the nearer limit of `p`. κ makes the two tie in
    gain + κ · marks; a cycle that beats them takes the place of the one on its side.
    """
    short = _best_cycle(graph, gain)
    limit = float(np.clip(short @ marks, *p))
    if abs(limit - short @ marks) <= _ROUNDING:
        return short, 0.0
    sign = np.sign(limit - short @ marks)
    past = _best_cycle(graph, sign * marks)
    limit = sign * min(sign * limit, sign * past @ marks)  # `p` may miss all flows by rounding.
    for _ in range(1000):  # It usually meets fewer than ten cycles.
        if abs(apart := (past - short) @ marks) <= _ROUNDING:
            return short, 0.0
        kappa = float(gain @ (short - past) / apart)
        tilted = gain + kappa * marks
        cycle = _best_cycle(graph, tilted)
        if tilted @ (cycle - past) <= _GAP * np.abs(tilted).max():
            return short + (past - short) * min((limit - short @ marks) / apart, 1), kappa
        is_past = sign * (cycle @ marks - limit) >= -_ROUNDING
        short, past = (short, cycle) if is_past else (cycle, past)
    raise NotConverged("the Plotkin distance at this marked fraction was not found")


def _best_cycle(graph: Graph, gain: Floats) -> Floats:
    """The flow round the cycle whose edges have the greatest mean `gain`."""
    cycle, flow = least_cycle(graph.table, -graph.tabulate(gain)), np.zeros(graph.table.shape)
    flow[cycle.states, cycle.symbols] = 1 / len(cycle.states)
    return flow[graph.source, graph.symbol]
