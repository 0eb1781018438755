"""GV-MR on seeded graphs of two loosely joined parts, where the rate has several maxima in x.

`GVLIB_TEST_SEEDS=20 pytest tests/solver/test_two_parts.py` runs 20 seeds of each size and metric.
"""

import math
import os
import random
from itertools import pairwise, product

import numpy as np
import pytest

import gvlib
from gvlib.constraints.metrics import check_metric
from gvlib.solver.parts import parts_of
from gvlib.solver.result import Options
from gvlib.solver.search_y import best_y, fixed_x

PROMISE = 1e-7
SYMBOL_PAIRS = gvlib.error_graph(
    (last, a != b, a, b, int(last or a != b))
    for last in (False, True)
    for a in "0123"
    for b in "0123"
)
COSTS = {
    "hamming": "hamming",
    "lee": "lee",
    "l1": "l1",
    "ties": {("0", "1"): 0, ("0", "2"): 1, ("1", "2"): 1, ("0", "3"): 3, ("1", "3"): 3}
    | {("2", "3"): 2},
}
METRICS = COSTS | {
    "edit": "edit",
    "indel": "indel",
    "sticky": "sticky",
    "pairs": SYMBOL_PAIRS,
    "shift": "shift",
}
# Small graphs are factored, and large ones iterated.
SIZES = {"small": (8, 14), "large": (64, 70)}
CASES = [
    (name, size, seed)
    for name in METRICS
    for size in SIZES
    for seed in range(int(os.environ.get("GVLIB_TEST_SEEDS", 1)))
]


def two_parts(rng, n_states, alphabet, *, n_bridges):
    """Two rings with chords, and `n_bridges` paths each way between them.

    One ring has many words that lie close and seldom hold the last symbol, which is the marked one.
    The other has fewer words, which lie far apart and hold it often.
    """
    bridge = rng.randint(1, max(2, n_states // 10)) if n_bridges == 1 else 0
    sizes = [(n_states - 2 * bridge + k) // 2 for k in (0, 1)]
    close, apart, edges = alphabet[:2], alphabet[0] + alphabet[-1], {}
    for part, size, symbols, branching in zip(
        "ab", sizes, (close, apart), (0.95, 0.6), strict=True
    ):
        for k in range(size):
            first, second = rng.sample(symbols, 2)
            if len(alphabet) == 2 and k % 2:
                first, second = alphabet[part == "b"], None
            edges[(part, k), first] = part, (k + 1) % size
            if second and k and (k == 2 or rng.random() < branching):
                edges[(part, k), second] = part, rng.randrange(size)
    for (start, end), place in product(("ab", "ba"), range(n_bridges)):
        # At these places a state of a binary graph has a symbol to spare.
        k = 4 * place - (place > 0)
        states = [(start, k), *((start + end, k) for k in range(bridge)), (end, k)]
        for source, target in pairwise(states):
            free = [symbol for symbol in alphabet if (source, symbol) not in edges]
            edges[source, "2" if "2" in free else rng.choice(free)] = target
    rows = [(str(source), str(target), symbol) for (source, symbol), target in edges.items()]
    return gvlib.from_edges(rows)


def question(name, size, seed):
    """A system, its metric, and a δ at which the words of either part may be best."""
    rng, metric = random.Random(f"{name} {size} {seed}"), METRICS[name]
    # Alignments of a large graph with one bridge take minutes, as does the end of a curve.
    is_costly = size == "large" and name not in COSTS
    alphabet, n_bridges = "01" if name == "shift" else "0123", 4 if is_costly else 1
    system = two_parts(rng, rng.randint(*SIZES[size]), alphabet, n_bridges=n_bridges)
    end = 0.2 if is_costly else min(gvlib.max_delta(system, "gv", metric=metric), 1.0)
    return system, metric, rng.uniform(0.3, 0.9) * end


def scan(system, metric, delta, n_points, to_beat):
    """The best rate in bits on a grid of x, with no search over x; and the range of p.

    An x is left out if it has too few words to reach half of the rate `to_beat`.
    """
    (part,) = parts_of(system, Options(metric=check_metric(metric, system.alphabet)))
    function, delta = part.function(), part.distance.scaled(delta)
    rates = [
        best_y(fixed_x(function, log_x), delta, 1e-10).rate(delta)
        for log_x in np.sinh(np.linspace(-2, 2, n_points)).tolist()
        if function.words(log_x).entropy / math.log(2) > to_beat / 2
    ]
    return max(rates) / math.log(2), function.p_range


@pytest.mark.parametrize(("name", "size", "seed"), CASES)
def test_no_x_and_no_p_gives_more(name, size, seed):
    system, metric, delta = question(name, size, seed)
    free = gvlib.mr_bound(system, delta, metric=metric)
    scanned, (least, most) = scan(system, metric, delta, 41 if size == "small" else 9, free.rate)
    assert free.rate >= scanned - PROMISE

    def rate(p):
        return gvlib.mr_bound(system, delta, p=p, metric=metric).rate

    ps = np.linspace(least, most, 7 if size == "small" else 3).tolist()
    fixed = [rate(p) for p in ps]
    assert free.rate >= max(fixed) - PROMISE
    if size == "small":
        assert rate(free.p) == pytest.approx(free.rate, abs=PROMISE)
        below, above = rate((least, ps[3])), rate((ps[3], most))
        assert below >= max(fixed[:4]) - PROMISE
        assert above >= max(fixed[3:]) - PROMISE
        assert max(below, above) == pytest.approx(free.rate, abs=PROMISE)


@pytest.mark.parametrize(("name", "size", "seed"), [case for case in CASES if case[1] == "small"])
def test_a_curve_agrees_with_single_calls(name, size, seed):
    system, metric, delta = question(name, size, seed)
    deltas = (delta * np.linspace(0.2, 1.4, 7)).tolist()
    curve = gvlib.curves(system, ["mr"], deltas, metric=metric).mr
    single = [gvlib.mr_bound(system, delta, metric=metric).rate for delta in deltas[1::3]]
    assert curve[1::3].tolist() == pytest.approx(single, abs=PROMISE)
