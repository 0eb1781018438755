"""A backward recursion over a weighted graph, with a proved bound on its rounding error.

A *network* reads one symbol at each step, and each of its arcs has a weight w and a whole cost c.
With i steps done and a *budget* of k left to spend, the value of a node is

    V_i(k) = Σ w · V_{i+1}(k − c)         at a sum, over the arcs with c ≤ k,
    V_i(k) = (Σ V_{i+1}(k)^−ρ)^(−1/ρ)     at a soft minimum, whose arcs are free.

Weighted numbers of words, of close pairs and of the words in a ball are all such values. The
exponent ρ is a power of 2, so only +, ×, ÷ and √ occur, which IEEE 754 rounds correctly.
docs/proofs/finite-lengths.md bounds the error.
"""

import heapq
import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from flint import fmpq
from scipy.optimize import minimize

from gvlib.base.compiling import compiled_exactly, unsigned
from gvlib.base.errors import TooLarge
from gvlib.base.progress import tick
from gvlib.base.types import Bools, Floats, Ints

Node = TypeVar("Node", bound=Hashable)
# For each state, its edges as (symbol, target, the edge's number).
EdgeLists: TypeAlias = list[list[tuple[int, int, int]]]

# In place of the number of a weight: the arc weighs 1.
UNWEIGHTED = -1
# So many arcs take about half a second to build.
MOST_ARCS = 250_000
# Work is counted in products of a weight and a value. This much takes a few seconds.
MOST_WORK = 10**9
# The search for weights evaluates a network some hundred times, so it gets a shorter word.
_SEARCH_WORK = 3 * 10**6
# A weight is at least e^−30 > 2^−44, a nonzero mantissa at least 2^−750, and the factor between
# two budgets at least 2^−200. So their product never underflows.
_LOG_WEIGHT_LIMIT = 30.0
_LEAST_MANTISSA = 2.0**-750
_LEAST_SHIFT = -200
# Scaled by 2^−1000, or by less, any mantissa falls below the least.
_LEAST_SCALE = -1000
# The exponent of a budget whose values are all 0: below every other.
_NO_EXPONENT = -(2**60)
# A term of a soft minimum below this is dropped before it is squared; the largest term is 1.
_NEGLIGIBLE_TERM = 1e-100


class Network(NamedTuple):
    """Nodes and arcs by phase. Step i meets only those of phase i modulo the period.

    Attributes
    ----------
    first_node
        Where the nodes of each phase begin. The start is node 0.
    first_arc
        The arcs of phase p that cost ``costs[c]`` begin at ``first_arc[p * len(costs) + c]``.
    source, target
        For each arc, the places of its ends within their phases.
    weight
        For each arc, the number of its weight, or `UNWEIGHTED`.
    costs
        The costs that occur.
    is_minimum
        For each phase, whether its nodes are soft minima rather than sums.
    final
        The value of each node after the last step: 0, 1 or infinity.
    degree
        The most arcs that leave one node.
    """

    first_node: Ints
    first_arc: Ints
    source: Ints
    target: Ints
    weight: Ints
    costs: Ints
    is_minimum: Bools
    final: Floats
    degree: int

    def work(self, steps: int, budget: int) -> float:
        """About the number of products in one evaluation; to rescale a budget counts as 10."""
        return steps * (budget + 1) * (len(self.target) / len(self.is_minimum) + 10)


def build_network(
    start: Node,
    arcs_of: Callable[[Node], Iterable[tuple[Node, int, int]]],
    final_of: Callable[[Node], float],
    budget: int,
    *,
    with_minima: bool = False,
) -> Network:
    """The part of a graph that `start` reaches within `budget`, by Dijkstra's algorithm.

    ``arcs_of(node)`` gives (target, cost, number of the weight). `with_minima` makes the even steps
    soft minima; no node may then be met at both parities. Raises `TooLarge` past `MOST_ARCS`.
    """
    nodes, number = [start], {start: 0}
    depths, least_spent, waiting = [0], [0], [(0, 0)]
    arcs: list[int] = []
    while waiting:
        spent, source = heapq.heappop(waiting)
        if spent > least_spent[source]:
            continue
        for node, cost, weight in arcs_of(nodes[source]):
            if spent + cost > budget:
                continue
            if (target := number.setdefault(node, len(nodes))) == len(nodes):
                nodes.append(node)
                depths.append(depths[source] + 1)
                least_spent.append(budget + 1)
            if spent + cost < least_spent[target]:
                least_spent[target] = spent + cost
                heapq.heappush(waiting, (spent + cost, target))
            arcs += source, target, cost, weight
        if len(arcs) > 4 * MOST_ARCS:
            raise TooLarge(f"the recursion needs more than {MOST_ARCS:,} arcs")
    tick()
    sources, targets, costs, weights = np.array(arcs, np.int64).reshape(-1, 4).T
    depth = np.array(depths, np.int64)
    period = np.gcd.reduce(depth[sources] + 1 - depth[targets])
    period = period or 2 * (depth.max() // 2 + 1)  # Each node is met at one step alone.
    phase = depth % period
    node_order = np.argsort(phase, kind="stable")
    first_node = np.searchsorted(phase[node_order], np.arange(period + 1))
    place = (np.argsort(node_order) - first_node[phase]).astype(np.uint32)
    distinct_costs, cost_index = np.unique(costs, return_inverse=True)
    group = phase[sources] * len(distinct_costs) + cost_index
    arc_order = np.argsort(group, kind="stable")
    return Network(
        first_node,
        np.searchsorted(group[arc_order], np.arange(period * len(distinct_costs) + 1)),
        place[sources[arc_order]],
        place[targets[arc_order]],
        weights[arc_order],
        distinct_costs,
        (np.arange(period) % 2 == 0) & with_minima,
        np.array([final_of(node) for node in nodes], float)[node_order],
        int(np.bincount(sources).max()),
    )


def numbered_edges(table: Ints, *, remember_symbol: bool) -> tuple[EdgeLists, int]:
    """The edges that state 0 reaches, each of which will have a weight, and their number.

    With `remember_symbol`, a state is split by the symbol that enters it. Weights can then favour
    long runs, which have few neighbours under insertions and deletions.
    """
    rows = table.tolist()
    states, number = [(0, -1)], {(0, -1): 0}
    edges: EdgeLists = []
    count = 0
    for state, _ in states:
        edges.append([])
        for symbol, target in enumerate(rows[state]):
            if target >= 0:
                split = target, symbol if remember_symbol else -1
                if number.setdefault(split, len(states)) == len(states):
                    states.append(split)
                edges[-1].append((symbol, number[split], count))
                count += 1
        if count > MOST_ARCS:
            raise TooLarge(f"the recursion needs more than {MOST_ARCS:,} arcs")
    return edges, count


def word_network(
    edges: EdgeLists, missing_weight: int = UNWEIGHTED, most_missing: int = 0
) -> Network:
    """The network whose value is the total weight of the paths from state 0.

    A path may be up to `most_missing` symbols short. Each of those costs 1, and has the weight
    numbered `missing_weight`.
    """
    before_start = -1

    def arcs_of(state: int) -> list[tuple[int, int, int]]:
        arcs = [(target, 0, edge) for _, target, edge in edges[max(state, 0)]]
        return arcs + [(before_start, 1, missing_weight)] * (state == before_start)

    return build_network(before_start if most_missing else 0, arcs_of, lambda _: 1, most_missing)


def weights_of(log_weights: Floats) -> Floats:
    """The weights, within their limits, and a last 1 that `UNWEIGHTED` picks."""
    return np.append(np.exp(log_weights.clip(-_LOG_WEIGHT_LIMIT, _LOG_WEIGHT_LIMIT)), 1.0)


class Recursion(NamedTuple):
    """A network, and how it is evaluated.

    Attributes
    ----------
    steps, budget
        The number of steps, and the largest budget.
    side
        ``"lower"`` or ``"upper"``: the side of the true value on which the proved one lies.
    spend_all
        Whether a path counts only if it costs exactly its budget, rather than at most.
    log2_rho
        The soft minima have the exponent ρ = 2^log2_rho.
    """

    network: Network
    steps: int
    budget: int
    side: str
    spend_all: bool = False
    log2_rho: int = 0

    def proved(self, weights: Floats) -> list[fmpq]:
        """For each budget from 0, a bound on the value of the start, which must be finite."""
        mantissas, exponents = self._evaluate(weights, kept=2)
        error = fmpq(self.steps * (self.network.degree + 8), 2**52)
        factor = 1 + error if self.side == "upper" else 1 - error
        return [
            fmpq(*mantissa.as_integer_ratio()) * fmpq(2) ** int(exponent) * factor
            if mantissa
            else fmpq(0)
            for mantissa, exponent in zip(mantissas[0, :, 0], exponents[0], strict=True)
        ]

    def log_value(self, log_weights: Floats) -> tuple[float, Floats]:
        """The logarithm of the value within the whole budget, and its gradient; for searches."""
        weights = weights_of(log_weights)
        mantissas, exponents = self._evaluate(weights, kept=self.steps + 1)
        shares = np.zeros(mantissas.shape[1:])
        shares[:, 0] = mantissas[0, :, 0] * np.exp2(exponents[0] - exponents[0, -1])
        if not self.spend_all:
            shares[:-1] = 0
        if not 0 < (total := shares.sum()) < math.inf:
            return math.nan, np.zeros(len(log_weights))
        network, flow = self.network, np.zeros(len(self.network.weight))
        arrays = mantissas, exponents, shares / total, flow
        _add_flow((*network,), weights[network.weight], self.log2_rho, *arrays)
        gradient = np.bincount(network.weight % len(weights), flow, len(weights))[:-1]
        return math.log(total) + int(exponents[0, -1]) * math.log(2), np.asarray(gradient, float)

    def _evaluate(self, weights: Floats, kept: int) -> tuple[Floats, Ints]:
        """Mantissas by step modulo `kept`, budget and node; exponents of 2 by step and budget."""
        network, first = self.network, self.network.first_node
        if (work := network.work(self.steps, self.budget)) > MOST_WORK:
            raise TooLarge(f"the recursion needs more than {MOST_WORK:,} operations")
        mantissas = np.zeros((kept, self.budget + 1, np.diff(first).max()))
        exponents = np.zeros((kept, self.budget + 1), np.int64)
        phase = self.steps % (len(first) - 1)
        final = network.final[first[phase] : first[phase + 1]]
        mantissas[self.steps % kept, : 1 if self.spend_all else None, : len(final)] = final
        floor = _LEAST_MANTISSA if self.side == "upper" else 0.0
        stride = math.ceil(self.steps * 5e7 / work)  # Compiled code cannot be interrupted.
        for stop in range(self.steps, 0, -stride):
            settings = self.log2_rho, floor, max(stop - stride, 0), stop
            _step_back((*network,), weights[network.weight], *settings, mantissas, exponents)
            tick()
        return mantissas, exponents


def search_size(network: Network, n: int, budget: int) -> tuple[int, int] | None:
    """A length and a budget, in proportion to those given, at which weights can be sought.

    Returns `None` if the word would be too short for two errors.
    """
    length = math.ceil(n * math.sqrt(_SEARCH_WORK / network.work(2 * n, budget)))
    if length >= n:
        return n, budget
    short_budget = round(budget * length / n)
    return (length, short_budget) if short_budget >= 2 else None


def best_log_weights(
    objective: Callable[[Floats], tuple[float, Floats]], start: Floats, evaluations: int
) -> tuple[Floats, float]:
    """Where L-BFGS-B finds `objective` least, and that value; infinity if the search fails.

    Any weights give a true bound, so the search need not converge.
    """
    limits = [(-_LOG_WEIGHT_LIMIT, _LOG_WEIGHT_LIMIT)] * len(start)
    options: Any = {"maxfun": evaluations, "ftol": 1e-6}
    with np.errstate(all="ignore"):
        found = minimize(
            objective, start, method="L-BFGS-B", jac=True, bounds=limits, options=options
        )
    is_finite = np.isfinite(found.x).all() and math.isfinite(found.fun)
    return (found.x, float(found.fun)) if is_finite else (start, math.inf)


@compiled_exactly
def _step_back(
    network: Any,
    arc_weights: Floats,
    log2_rho: int,
    floor: float,
    start: int,
    stop: int,
    mantissas: Floats,
    exponents: Ints,
) -> None:
    """Fill in the values of steps `stop` − 1 down to `start`, from those of step `stop`.

    A value is its mantissa, at most 1, times a power of 2 that all nodes share and that never
    falls as the budget grows. A mantissa below `_LEAST_MANTISSA` becomes `floor`.
    """
    first_node, first_arc, source, target, _, costs, is_minimum, _, _ = network
    kept, size, width = mantissas.shape
    row, total, terms = np.zeros(width), np.zeros(width), np.zeros(len(source))
    for step in range(stop - 1, start - 1, -1):
        old, new, phase = (step + 1) % kept, step % kept, step % len(is_minimum)
        nodes, group = unsigned(first_node[phase + 1] - first_node[phase]), phase * len(costs)
        exponent = _NO_EXPONENT
        for k in range(size):
            if is_minimum[phase]:
                first, last = unsigned(first_arc[group]), unsigned(first_arc[group + len(costs)])
                for node in range(nodes):
                    row[node], total[node] = np.inf, 0.0
                for arc in range(first, last):
                    terms[arc] = value = mantissas[old, k, target[arc]]
                    row[source[arc]] = min(row[source[arc]], value)
                # Relative to the least value, every term is at most 1 and their sum at least 1.
                for arc in range(first, last):
                    terms[arc] = row[source[arc]] / terms[arc]
                for _ in range(log2_rho):
                    for arc in range(first, last):
                        term = terms[arc] if terms[arc] > _NEGLIGIBLE_TERM else 0.0
                        terms[arc] = term * term
                for arc in range(first, last):
                    total[source[arc]] += terms[arc]
                for _ in range(log2_rho):
                    for node in range(nodes):
                        total[node] = math.sqrt(total[node])
                for node in range(nodes):
                    row[node] /= total[node] if total[node] >= 1 else 1.0  # Else it is 0 or ∞.
            else:
                for node in range(nodes):
                    row[node] = 0.0
                for index in range(len(costs)):
                    left = k - costs[index]
                    if left < 0:
                        break
                    gap = exponents[old, left] - exponents[old, k]
                    if gap < _LEAST_SHIFT and floor == 0:
                        continue
                    shift = math.ldexp(1.0, max(gap, _LEAST_SHIFT)) if gap else 1.0
                    first = unsigned(first_arc[group + index])
                    for arc in range(first, unsigned(first_arc[group + index + 1])):
                        value = mantissas[old, left, target[arc]]
                        row[source[arc]] += arc_weights[arc] * shift * value
            largest = 0.0
            for node in range(nodes):
                largest = max(largest, row[node] if row[node] < np.inf else 0.0)
            scale = 1.0
            if largest > 0:
                exponent = max(exponent, exponents[old, k] + math.frexp(largest)[1])
                scale = math.ldexp(1.0, max(exponents[old, k] - exponent, _LEAST_SCALE))
            exponents[new, k] = exponent
            for node in range(nodes):
                value = row[node] * scale
                small = floor if row[node] > 0 else 0.0
                mantissas[new, k, node] = value if value >= _LEAST_MANTISSA else small


@compiled_exactly
def _add_flow(
    network: Any,
    arc_weights: Floats,
    log2_rho: int,
    mantissas: Floats,
    exponents: Ints,
    shares: Floats,
    flow: Floats,
) -> None:
    """Add to `flow` the derivative of log V in the logarithm of each arc's weight.

    This is differentiation in reverse mode. Each node passes its share of the start's value on to
    its arcs, and an arc's derivative is the sum of the shares that cross it.
    """
    first_node, first_arc, source, target, _, costs, is_minimum, _, _ = network
    passed = np.zeros(shares.shape)
    for step in range(len(mantissas) - 1):
        phase = step % len(is_minimum)
        nodes, group = unsigned(first_node[phase + 1] - first_node[phase]), phase * len(costs)
        for k in range(len(shares)):
            for index in range(len(costs)):
                left = k - costs[index]
                if left < 0:
                    break
                gap = exponents[step + 1, left] - exponents[step, k]
                shift = math.ldexp(1.0, min(max(gap, _LEAST_SCALE), -_LEAST_SCALE))
                first = unsigned(first_arc[group + index])
                for arc in range(first, unsigned(first_arc[group + index + 1])):
                    share = shares[k, source[arc]]
                    if share > 1e-8:  # Less adds nothing to the gradient that a search could use.
                        part = arc_weights[arc] * shift * mantissas[step + 1, left, target[arc]]
                        if is_minimum[phase]:
                            part = mantissas[step, k, source[arc]] / part
                            for _ in range(log2_rho):
                                part = part * part if part > _NEGLIGIBLE_TERM else 0.0
                        else:
                            part /= mantissas[step, k, source[arc]]
                        passed[left, target[arc]] += share * part
                        flow[arc] += share * part
            for node in range(nodes):
                shares[k, node] = 0.0
        shares, passed = passed, shares
