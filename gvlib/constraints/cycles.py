"""The cycle of least mean cost, by Howard's policy iteration."""

import math
from typing import NamedTuple

import numpy as np

from gvlib.base.errors import NotConverged
from gvlib.base.types import Bools, Floats, Ints
from gvlib.constraints.graph import Graph


class LeastCycle(NamedTuple):
    """A cycle of least mean cost, and the potential that shows it to be least.

    On every edge, ``cost + potential[target] - potential[source] >= mean``, up to rounding.
    """

    mean: float
    states: list[int]
    symbols: list[int]
    potential: Floats


class Extreme(NamedTuple):
    """The least, or the greatest, share of marked edges on a cycle.

    Attributes
    ----------
    mean
        That share.
    slack
        For each edge, by how much the inequality of `LeastCycle` holds. The cycles with the
        extreme share are those whose edges have no slack.
    """

    mean: float
    slack: Floats


def extremes(graph: Graph, marks: Bools) -> tuple[Extreme, Extreme]:
    """The least and the greatest `Extreme` of an irreducible graph; `marks` is like its table."""

    def extreme(sign: float) -> Extreme:
        if not marks.any():
            return Extreme(0.0, np.zeros(len(graph.source)))
        cycle = least_cycle(graph.table, sign * marks)
        rise = cycle.potential[graph.target] - cycle.potential[graph.source]
        slack = sign * marks[graph.source, graph.symbol] + rise - cycle.mean
        # Exactly, each is a multiple of one over the cycle's length.
        return Extreme(abs(cycle.mean), np.round(slack * len(cycle.states)) / len(cycle.states))

    return extreme(1.0), extreme(-1.0)


def least_cycle(table: Ints, cost: Floats) -> LeastCycle:
    """A cycle of least mean cost in an irreducible graph, whose `cost` has the table's shape."""
    cost = np.where(table >= 0, cost, np.inf)
    states = np.arange(len(table))
    largest = float(np.abs(cost[table >= 0]).max())
    policy = cost.argmin(axis=1)
    for _ in range(10_000):  # Tens of rounds are usual.
        chosen = states, policy
        mean, potential, cycle = _evaluate(table[chosen].tolist(), cost[chosen].tolist())
        noise = 1e-14 * (largest + np.abs(potential).max())  # A smaller gain is only rounding.
        # First lead every state to the best cycle so far; only then look for a better one.
        current, offers = mean, np.where(table >= 0, mean[table], np.inf)
        if not (offers.min(axis=1) < current).any():
            offers = cost + potential[table]
            # Not mean + potential: at a long cycle's root, rounding makes an edge beat itself.
            current = offers[states, policy] - noise
        better = offers.min(axis=1) < current
        if not better.any():
            return LeastCycle(float(mean[cycle[0]]), cycle, policy[cycle].tolist(), potential)
        policy = np.where(better, offers.argmin(axis=1), policy)
    raise NotConverged("the least cycle mean was not found in 10,000 rounds")


def _evaluate(successor: list[int], cost: list[float]) -> tuple[Floats, Floats, list[int]]:
    """The mean of the cycle that each state runs into, its potential, and one of the cycles."""
    mean, potential = [0.0] * len(cost), [0.0] * len(cost)
    visit = [-1] * len(cost)
    cycle: list[int] = []
    for start in range(len(cost)):
        path, state = [], start
        while visit[state] < 0:
            visit[state] = start
            path.append(state)
            state = successor[state]
        if visit[state] == start:
            entry = path.index(state)
            cycle = path[entry:]
            # The same cycle always gets the same root, or rounds could repeat.
            root = cycle.index(min(cycle))
            cycle = cycle[root:] + cycle[:root]
            mean[cycle[0]] = math.fsum(cost[member] for member in cycle) / len(cycle)
            path = path[:entry] + cycle[1:]
        for state in reversed(path):
            mean[state] = mean[successor[state]]
            potential[state] = cost[state] - mean[state] + potential[successor[state]]
    return np.array(mean), np.array(potential), cycle
