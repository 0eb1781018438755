"""Compiled loops on the feedback rows. They go block by block, so memory is read only once."""

from typing import Any

import numpy as np

from gvlib.base.compiling import compiled, inner, unsigned
from gvlib.base.types import Floats

# A few blocks fit in the first cache, and a block's sum loses little in single precision.
_BLOCK = 1024


@compiled
def compare(
    old: Floats,
    new: Floats,
    other: Floats,
    history: tuple[Floats, Floats, Floats],
    latest: int,
    levels: tuple[float, float, float],
) -> tuple[float, float, float, bool]:
    """The total flow, and of a pass's relative changes r: the mean, the spread, and if one rose.

    An entry's flow is its product with the `other` side's. `levels` holds the floor below which an
    entry's change is not watched, what is added to a flow to make its weight w, and the largest r
    allowed. `history` holds each pass's r √w, their covariances and their means; the `latest`
    is filled in.
    """
    (steps, products, means), number = history, old.dtype.type
    floor, least, allowed, zero = number(levels[0]), number(levels[1]), number(levels[2]), number(0)
    sums, step = np.zeros(5 + len(steps)), steps[latest]
    for start in range(0, len(old), _BLOCK):
        low, high = unsigned(start), unsigned(min(start + _BLOCK, len(old)))
        flows = flow_changes = weights = changes = zero
        rises: Any = np.int32(0)
        for k in range(low, high):
            flow, change = old[k] * other[k], (new[k] - old[k]) / (old[k] + floor)
            step[k] = change * np.sqrt(flow + least)
            flows += flow
            flow_changes += flow * change
            weights += flow + least
            changes += (flow + least) * change
            rises = np.int32(rises + np.int32(change > allowed))
        sums[0] += flows
        sums[1] += flow_changes
        sums[2] += weights
        sums[3] += changes
        sums[4] += rises
        for which in range(len(steps)):
            earlier, product = steps[which], zero
            for k in range(low, high):
                product += step[k] * earlier[k]
            sums[5 + which] += product
    if not (0 < sums[0] < np.inf and np.isfinite(sums[5 + latest])):
        return 0.0, np.nan, np.nan, True
    means[latest] = sums[3] / sums[2]
    for which in range(len(steps)):  # A change of scale is no change.
        covariance = sums[5 + which] / sums[2] - means[latest] * means[which]
        products[latest, which] = products[which, latest] = covariance
    return sums[0], sums[1] / sums[0], np.sqrt(abs(products[latest, latest])), sums[4] > 0


@compiled
def mix(
    out: Floats, images: Floats, products: Floats, latest: int, levels: tuple[float, float, float]
) -> None:
    """The combination of `images` whose change is least, but at least a tenth of the latest.

    `levels` holds the growth to be divided out, a floor to be added, and the noise in `products`.
    Differences from the latest image round far less than the images.
    """
    number, shares = out.dtype.type, _least_change(products, len(images), levels[2])
    scale, floor, tenth = number(1 / (1 + levels[0])), number(levels[1]), number(0.1)
    last = images[latest]
    for start in range(0, len(out), _BLOCK):
        low, high = unsigned(start), unsigned(min(start + _BLOCK, len(out)))
        for k in range(low, high):
            out[k] = last[k]
        for which in range(len(shares)):
            share, image = number(shares[which]), images[which]
            for k in range(low, high if which != latest and abs(share) < np.inf else low):
                out[k] += share * (image[k] - last[k])
        for k in range(low, high):
            out[k] = scale * max(out[k], tenth * last[k]) + floor


@inner
def _least_change(products: Floats, n: int, noise: float) -> Floats:
    """The s of sum 1 with the least sᵀ `products` s, by elimination: LAPACK's call costs more."""
    matrix, shares = np.empty((n, n)), np.ones(n)
    for i in range(n):
        for j in range(n):
            matrix[i, j] = products[i, j] * (1 + noise * (i == j))
    for pivot in range(n):
        for i in range(n):
            ratio = 0.0 if i == pivot else matrix[i, pivot] / matrix[pivot, pivot]
            shares[i] -= ratio * shares[pivot]
            for j in range(n):
                matrix[i, j] -= ratio * matrix[pivot, j]
    total = 0.0
    for i in range(n):
        shares[i] /= matrix[i, i]
        total += shares[i]
    for i in range(n):
        shares[i] /= total
    return shares


@compiled
def combine(out: Floats, shares: Floats, vectors: tuple[Floats, ...], limit: Any) -> None:
    """A linear combination of the first few `vectors`, held within ±`limit`."""
    for start in range(0, len(out), _BLOCK):
        low, high = unsigned(start), unsigned(min(start + _BLOCK, len(out)))
        for k in range(low, high):
            out[k] = 0
        for which in range(len(shares)):
            share, vector = shares[which], vectors[which]
            for k in range(low, high):
                out[k] += share * vector[k]
        for k in range(low, high):
            out[k] = min(max(out[k], -limit), limit)
