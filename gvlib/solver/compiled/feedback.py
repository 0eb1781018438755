"""A small set of states that meets every cycle, and that the chain seldom visits.

Few feedback states mean little memory, and rare ones mean many steps to a pass. The search is
simulated annealing on a topological order of the other states, after Galinier, Lemamou and
Bouzidi, "Applying local search to the feedback vertex set problem" (2013).
"""

import math

import numpy as np

from gvlib.base.compiling import compiled
from gvlib.base.types import Bools, Floats, Ints
from gvlib.constraints.graph import Graph

# More rounds gain under 1% at 12,870 states; on a smaller graph they cost more than that.
_MOST_ROUNDS = 2000
# In units of a state's cost: from where most moves are taken to where hardly any is.
_HOT, _COLD = 0.6, 0.2
# Park and Miller's generator, which gives the same set on every machine.
_MULTIPLIER, _MODULUS = 48_271, 2**31 - 1


def feedback_states(graph: Graph, stationary: Floats) -> Bools:
    """Whether each state is a feedback state."""
    lists = np.append(2 * graph.source, 2 * graph.target + 1)
    neighbour = np.append(graph.target, graph.source)[np.argsort(lists, kind="stable")]
    first = np.append(0, np.cumsum(np.bincount(lists)))
    has_loop = np.bincount(graph.source, graph.source == graph.target) > 0
    # Rounded, so that the last bits of the chain do not steer the search.
    cost = 1 + np.round(graph.n_states * stationary, 3)
    cooling = np.geomspace(_HOT, _COLD, min(graph.n_states // 3, _MOST_ROUNDS))
    return np.isnan(_anneal(first, neighbour, has_loop, cost, np.append(cooling, [0.0] * 5)))


@compiled
def _anneal(first: Ints, neighbour: Ints, has_loop: Bools, cost: Floats, heats: Floats) -> Floats:
    """Each state's position, above those of its successors, or NaN for a feedback state.

    List 2s of `neighbour` holds the successors of s, and list 2s + 1 its predecessors.
    """
    position = np.full(len(cost), np.nan)
    seed = 1
    for heat in heats:
        for state in range(len(cost)):
            if has_loop[state] or not math.isnan(position[state]):
                continue
            seed = seed * _MULTIPLIER % _MODULUS
            # Put the state just above its successors; or, with the sign turned, just below its
            # predecessors. Those of the other list that are then on the wrong side must go.
            sign = 1 - 2 * (seed % 2)
            kept, other = 2 * state + seed % 2, 2 * state + 1 - seed % 2
            low, high, loss = -math.inf, math.inf, -cost[state]
            for k in range(first[kept], first[kept + 1]):
                if sign * position[neighbour[k]] > low:
                    low = sign * position[neighbour[k]]
            for k in range(first[other], first[other + 1]):
                if sign * position[neighbour[k]] <= low:
                    loss += cost[neighbour[k]]
                elif sign * position[neighbour[k]] < high:
                    high = sign * position[neighbour[k]]
            seed = seed * _MULTIPLIER % _MODULUS
            if loss > -heat * cost[state] * math.log(seed / _MODULUS):
                continue
            if low == -math.inf:
                low = min(high, 0.0) - 2
            seed = seed * _MULTIPLIER % _MODULUS
            chosen = low + (0.25 + 0.5 * seed / _MODULUS) * min(high - low, 2.0)
            if low < chosen < high:  # Or the floats between the two have run out.
                for k in range(first[other], first[other + 1]):
                    if sign * position[neighbour[k]] <= low:
                        position[neighbour[k]] = np.nan
                position[state] = sign * chosen
    return position
