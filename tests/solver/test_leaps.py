"""GV-MR curves of codebooks with a few clusters, whose best x leaps as δ grows."""

import random

import numpy as np
import pytest

import gvlib

# Few seeds give a leap. At these, one maximum in x is followed for too long.
LEAPING = [553, 933, 1971, 1977, 2386, 2759, 3276, 3429]


def clusters(seed):
    """Words around two to four centres, their alphabet (whose last symbol is marked), a metric."""
    choose = random.Random(seed)
    q = choose.choice([4, 4, 10])
    length, alphabet, words = choose.randint(6, 10) if q == 4 else 6, "0123456789"[:q], set()
    for _ in range(choose.randint(2, 4)):
        n_marks = choose.randint(0, length)
        centre = [alphabet[-1]] * n_marks + choose.choices(alphabet[:-1], k=length - n_marks)
        choose.shuffle(centre)
        free = [k for k in range(length) if centre[k] != alphabet[-1]]
        places = choose.sample(free, min(len(free), choose.randint(1, 3)))
        for _ in range(choose.randint(1, 20)):
            changes = {k: choose.choice(alphabet[:-1]) for k in places}
            words.add("".join(changes.get(k, symbol) for k, symbol in enumerate(centre)))
    return sorted(words), alphabet, choose.choice(["hamming", "l1"])


def dense_scan(words, alphabet, metric, deltas):
    """The best rate on a grid of x and y, from sums over all words and all pairs of words."""
    digits = np.array([list(word) for word in words], int)
    apart = np.abs(digits[:, None] - digits)
    distance = (apart if metric == "l1" else apart > 0).sum(axis=2)
    marks = (digits == int(alphabet[-1])).sum(axis=1)
    pairs = np.zeros((2 * marks.max() + 1, distance.max() + 1))
    np.add.at(pairs, (marks[:, None] + marks, distance), 1)
    x, y = np.exp2(np.linspace(-9, 9, 901))[:, None], np.exp2(-np.geomspace(1e-3, 12, 900))
    close = x ** np.arange(len(pairs)) @ pairs @ y ** np.arange(pairs.shape[1])[:, None]
    intercept = np.log2((x**marks).sum(axis=1, keepdims=True) ** 2 / close).max(axis=0)
    return (intercept / digits.shape[1] + np.outer(deltas, np.log2(y))).max(axis=1)


@pytest.mark.parametrize("seed", [*LEAPING, *range(4)])
def test_no_row_is_below_a_dense_scan_or_a_single_call(seed):
    words, alphabet, metric = clusters(seed)
    system = gvlib.codebook(words) & gvlib.forbid([], alphabet)
    options = {"marked": [alphabet[-1]], "metric": metric}
    table = gvlib.curves(system, ["mr"], **options)
    assert (table.mr >= dense_scan(words, alphabet, metric, table.delta) - 1e-7).all()
    # The curve's slope changes most abruptly at the leap.
    row = 3 + np.abs(np.diff(table.mr, 3))[3:].argmax()
    single = [gvlib.mr_bound(system, delta, **options).rate for delta in table.delta[row : row + 3]]
    assert table.mr[row : row + 3].tolist() == pytest.approx(single, abs=1e-7)


def test_rows_in_any_order_are_mended():
    """The right value is from a scan of the closed form; following x gives 0.15703."""
    words = ["033100", "321133", "321233", "321303", "321323", "321333", "333333"]
    deltas = np.linspace(1.125281, 0, 101).repeat(2)
    table = gvlib.curves(gvlib.codebook(words), ["mr"], deltas, marked=["3"], metric="l1")
    assert table.mr[170:172].tolist() == pytest.approx([0.15930732] * 2, abs=1e-7)
