"""The size of the largest ball among all words, which is what the simple bound needs.

Weigh the words around a centre by y to their distance. If they weigh at most B(y) per symbol,
whatever the centre, then ``capacity - log B(y) + δ log y`` is achievable. This is concave in log y,
and docs/proofs/metrics.md derives B. Logarithms here are to base 2.
"""

import math
from collections.abc import Callable

import numpy as np

from gvlib.base.progress import stages
from gvlib.base.types import Floats

# The range of log(-log y): from y = 1 to y = 0, as far as a float can tell.
_LEAST, _GREATEST = -50.0, 7.5
# These narrow the range to 1e-15, which a maximum at a kink needs.
_GOLDEN_STEPS, _GOLDEN = 80, (math.sqrt(5) - 1) / 2
# Keeps the arrays for a long list of δ to a few megabytes.
_NUMBERS_AT_ONCE = 2**20


class Balls:
    """The largest ball under a sum of costs. A row of `cost` holds one symbol's to all q."""

    def __init__(self, cost: Floats) -> None:
        self.q, self._rows = cost.shape[1], np.unique(np.sort(cost), axis=0)

    def rates(self, top: float, deltas: Floats) -> Floats:
        """The bound in bits at each δ, for words of growth rate `top`. It may be negative."""

        def best(part: Floats) -> Floats:
            part = np.minimum(part, self._rows.max())  # No words are further apart.
            return _maximum(lambda log_y: top - self.log_weight(log_y) + part * log_y, len(part))

        parts = np.array_split(deltas, 1 + len(deltas) * self._rows.size // _NUMBERS_AT_ONCE)
        return np.concatenate([best(part) for part in stages(parts)])

    def end(self, top: float) -> float:
        """The δ at which the bound reaches 0."""
        if top > self.log_weight(np.zeros(1))[0] - 1e-15:  # At y = 1 the quotient is then 0 / 0.
            return float(self._rows.mean(axis=1).min())
        return max(0.0, float(_maximum(lambda log_y: (self.log_weight(log_y) - top) / log_y, 1)[0]))

    def log_weight(self, log_y: Floats) -> Floats:
        """log B(y), at each log y."""
        return np.asarray(np.log2(np.exp2(log_y[:, None, None] * self._rows).sum(2).max(1)))


def _maximum(function: Callable[[Floats], Floats], size: int) -> Floats:
    """The maxima over log y of `size` functions with one peak each, by golden sections."""
    low, high = np.full(size, _LEAST), np.full(size, _GREATEST)
    for _ in range(_GOLDEN_STEPS):
        step = _GOLDEN * (high - low)
        left, right = function(-np.exp(high - step)), function(-np.exp(low + step))
        is_rising = left < right
        low, high = np.where(is_rising, high - step, low), np.where(is_rising, high, low + step)
    return np.maximum(left, right)
