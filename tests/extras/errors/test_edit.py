"""Bounds under edit distances, against closed forms and against each other."""

import itertools
import math

import numpy as np
import pytest
from rapidfuzz.distance import Indel, Levenshtein
from scipy.optimize import brentq, minimize_scalar

import gvlib
from gvlib import curves, gv_bound, markov_bound, max_delta, mr_bound
from gvlib.extras.errors.distance import EditBalls

BITS = gvlib.forbid([])
both = pytest.mark.parametrize("name", ["edit", "indel"])


@both
@pytest.mark.parametrize("q", [2, 5])
def test_no_constraint_against_its_equation(name, q):
    def line(log_y):
        y = math.exp(log_y)

        def excess(z):
            gaps = (1 + (q - 1) * y * z) / (1 - (q - 1) * y * z)
            if name == "edit":
                return q * z * z * (gaps + (q - 1) * y) - 1
            return q * z * z * gaps - 1 + (q - 1) * (q - 2) * (y * z) ** 2

        z = brentq(excess, 0, min(1, 0.999999 / ((q - 1) * y)), xtol=1e-15)
        return np.array([2 * math.log2(q * z), math.log2(y)])

    def best(function):
        return -minimize_scalar(
            lambda t: -function(line(t)), bounds=(-9, -0.1), options={"xatol": 1e-9}
        ).fun

    system = gvlib.forbid([], "01234"[:q])
    table = curves(system, metric=name)
    assert table.delta.iloc[-1] == pytest.approx(best(lambda v: -v[0] / v[1]), abs=1e-9)
    rows = table[1::7]
    expected = [max(best(lambda v, delta=delta: v @ [1, delta]), 0) for delta in rows.delta]
    assert list(rows.gv) == pytest.approx(expected, abs=1e-9)
    assert table.gv[0] == table.simple[0] == pytest.approx(math.log2(q))


@both
@pytest.mark.parametrize("q", [2, 3])
def test_the_simple_bound_allows_for_every_ball(name, q):
    """Before its maximum over y it says that a weighted ball is at most B(y)^n, times a tail."""
    n, distance = 10 - 2 * q, {"edit": Levenshtein, "indel": Indel}[name].distance
    words = list(itertools.product(range(q), repeat=n))
    apart = np.array([[distance(x, other) for other in words] for x in words])
    for y in (0.01, 0.1, 0.4):
        log_weight = EditBalls(1 - np.eye(q), substitutes=name == "edit").log_weight(np.log2([y]))[
            0
        ]
        assert math.log2((y**apart).sum(axis=1).max()) <= n * log_weight


@both
@pytest.mark.parametrize("spec", ["rll(1, 3)", "secc(3, 2)", "max_run(2, '012')"])
def test_curves_against_single_bounds_and_hamming(name, spec):
    system = gvlib.parse_system(spec)
    ends = [max_delta(system, kind, metric=name) for kind in ("simple", "gv", "mr", "markov")]
    assert np.diff(ends).min() > -1e-9
    deltas = [*np.linspace(0, ends[2], 6)[:-1], ends[2] - 1e-6, ends[2] + 1e-6]
    found = {}
    for kind, solve in [("simple", gvlib.simple_bound), ("gv", gv_bound), ("mr", mr_bound)]:
        found[kind] = curves(system, [kind], deltas, metric=name)[kind]
        single = [solve(system, delta, metric=name).rate for delta in deltas]
        assert list(found[kind]) == pytest.approx(single, abs=1e-7 if kind == "mr" else 1e-9)
    assert found["mr"][5] > found["mr"][6] == 0
    assert (found["simple"] <= found["gv"] + 1e-12).all()
    hamming = curves(system, ["mr"], np.divide(deltas, 1 + (name == "indel"))).mr
    assert (found["mr"] <= hamming + 1e-9).all()
    near = [markov_bound(system, ends[3] + step, metric=name).rate for step in (-1e-6, 1e-6)]
    assert near[0] > near[1] == 0


@pytest.mark.parametrize(("q", "rate", "end"), [(2, 0.194895, 0.3138), (4, 0.955085, 0.6104)])
def test_a_weight_on_repeats(q, rate, end):
    """The values are those of the solver behind rates.csv, with one free weight."""
    system = gvlib.forbid([], "0123"[:q])
    assert markov_bound(system, 0.2, memory=1, metric="indel").rate == pytest.approx(rate, abs=1e-6)
    table = curves(system, ["markov"], [0.2, end - 1e-4, end + 1e-4], memory=1, metric="indel")
    assert table.markov[0] == pytest.approx(rate, abs=1e-6)
    assert table.markov[1] > table.markov[2] == 0


def test_a_marked_fraction():
    free = gv_bound(BITS, 0.1, metric="indel").rate
    rates = [mr_bound(BITS, 0.1, p=p, metric="indel").rate for p in (0.5, 0.3, (0.1, 0.3), 0.7, 0)]
    assert rates == pytest.approx([free, rates[1], rates[1], rates[1], 0], abs=1e-7)
    assert 0 < rates[1] < free
    table = curves(BITS, ["gv", "mr"], np.arange(11) / 50, p=0.3, metric="indel")
    assert [table.gv[5], table.mr[5]] == pytest.approx([rates[1]] * 2, abs=1e-7)


@both
def test_one_long_word_has_rate_0(name):
    table = curves(gvlib.codebook(["01"]), ["simple", "gv", "mr", "markov"], metric=name)
    assert not table.iloc[:, 1:].any(axis=None)


def test_a_graph_that_will_not_fit_is_refused(monkeypatch):
    monkeypatch.setenv("GVLIB_MEMORY_GB", "0.1")
    with pytest.raises(gvlib.TooLarge, match="the edit distance on a graph of 924 states"):
        gv_bound(gvlib.swcc(12, 6), 0.1, metric="edit")


@pytest.mark.parametrize("name", ["edit", "indel"])
def test_an_iterated_curve_keeps_its_digits_up_to_where_it_crosses_0(name):
    """The slope at the crossing has few digits, which one polynomial would spread."""
    system, options = gvlib.forbid([]), {"metric": name, "depth": 6}
    rows = curves(system, ["gv"], **options)[90:]
    single = [gv_bound(system, delta, **options).rate for delta in rows.delta]
    assert list(rows.gv) == pytest.approx(single, abs=3e-10)
