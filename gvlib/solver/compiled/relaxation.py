"""How slowly two walks forget where they started, which sets the tolerance of an iteration.

`Chain.relaxation` sees only the chain's eigenvalues λ near 1. A pair of walks also has the
eigenvalues |λ|². So where the chain is nearly periodic, as at an extreme x, one walk soon spreads
over the cycle, but two that are out of step stay so for a long time.
"""

import functools
import math

import numpy as np

from gvlib.base.compiling import compiled
from gvlib.base.types import Floats, Ints
from gvlib.constraints.graph import Graph
from gvlib.solver.perron import Chain

# Random values hold about 1/n of their variance in each mode, seldom less than this share of it.
_UNSEEN = 1e-3
# After these steps, whatever is left decays slowly, and its rate can be read off.
_MOST_STEPS = 4096


def pair_relaxation(graph: Graph, chain: Chain) -> float:
    """An estimate of the steps in which two walks forget their start.

    It is `chain.relaxation`, or half of 1 / (1 - |λ|²) if that is more. The chain's second
    eigenvalue in modulus, λ, is found by power iteration on random values.
    """
    stationary, values = graph.leaving(chain.flow), _noise(graph.n_states)
    # Walks in different phases are never paired, so a true period does not count.
    values = values - graph.period * np.bincount(graph.phase, stationary * values)[graph.phase]
    edges = graph.source, graph.target, np.exp(chain.log_probability)
    return max(chain.relaxation, _decay_time(*edges, stationary, values) / 2)


@functools.lru_cache(maxsize=1)
def _noise(size: int) -> Floats:
    return np.random.default_rng(0).standard_normal(size)


@compiled
def _decay_time(
    source: Ints, target: Ints, probability: Floats, stationary: Floats, values: Floats
) -> float:
    """The steps in which the variance of the values at last falls by a factor of e."""
    variance = (stationary * values**2).sum()
    least, time, done = _UNSEEN * variance / len(values), 0.0, 0
    image = np.empty_like(values)
    while variance > least and done < _MOST_STEPS:
        steps = max(done // 2, 4)
        for _ in range(steps):
            image[:] = 0
            for edge in range(len(source)):
                image[source[edge]] += probability[edge] * values[target[edge]]
            values, image = image, values
        before, variance = variance, (stationary * values**2).sum()
        time, done = steps / max(math.log(before / max(variance, 1e-300)), 1e-12), done + steps
    return time
