import dataclasses
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import gvlib
from gvlib import InvalidInput, capacity, gv_bound, max_delta, parse_system, simple_bound

# From an independent solver that builds the whole product graph; good to 1e-10.
INDEPENDENT = [
    ("swcc(3,2)", 0.001, 0.54141710734),
    ("swcc(3,2)", 0.3, 0.00074632254),
    ("rll(3,7)", 0.05, 0.25488922540),
    ("rll(1)", 0.39, 0.00028849982),
    ("secc(6,4)", 0.1, 0.34326147649),
    ("charge(3)", 0.3, 0.08900663334),
    ("swcc(10,7)", 0.2, 0.08340985223),
    ("rll(20,21)", 0.04, 0.00784461955),
    ("charge(20)", 0.1, 0.52606994150),
    ("max_run(3,'ACGT')", 0.7, 0.00920088452),
    ("max_run(3) & charge(6)", 0.1, 0.44839646309),
]


def entropy(p):
    return -p * math.log2(p) - (1 - p) * math.log2(1 - p)


@pytest.mark.parametrize(("spec", "delta", "rate"), INDEPENDENT)
def test_independent_values(spec, delta, rate, either_solver):
    assert gv_bound(parse_system(spec), delta).rate == pytest.approx(rate, abs=2e-10)


@pytest.mark.parametrize("alphabet", ["01", "012", "ACGT"])
@pytest.mark.parametrize("delta", [1e-12, 1e-9, 0.25, 0.499])
def test_without_a_constraint_it_is_the_classical_bound(alphabet, delta):
    system, q = gvlib.codebook(list(alphabet)), len(alphabet)
    expected = math.log2(q) - entropy(delta) - delta * math.log2(q - 1)
    assert gv_bound(system, delta).rate == pytest.approx(expected, abs=1e-13)
    assert simple_bound(system, delta).rate == pytest.approx(expected, abs=1e-13)
    assert max_delta(system, "simple") == pytest.approx(1 - 1 / q, abs=1e-14)


@pytest.mark.parametrize("spec", ["rll(1,3)", "charge(4)", "secc(3,2)", "swcc(12,8)", "rll(3,99)"])
def test_both_ends_of_the_curve(spec):
    system = parse_system(spec)
    top, end = capacity(system), max_delta(system)
    assert gv_bound(system, 0).rate == pytest.approx(top, abs=1e-13)
    for delta in (1e-300, 1e-13, 1e-9):
        assert top - entropy(delta) - 1e-13 <= gv_bound(system, delta).rate <= top + 1e-13
    assert 0 < gv_bound(system, end - 1e-5).rate < 1e-7
    assert [gv_bound(system, delta).rate for delta in (end, end + 1e-9, 1)] == [0, 0, 0]


def test_one_language_has_one_bound(graph):
    bit_by_bit = graph("s-0-a s-1-b a-1-c b-0-c b-1-d c-1-s d-0-s d-1-s")
    split = graph("a-0-a a-0-c c-0-a c-1-b a-1-b b-0-a b-0-c")
    for one, other in (
        (gvlib.secc(3, 2), bit_by_bit),
        (gvlib.rll(1), gvlib.forbid(["11"])),
        (gvlib.rll(1), split),
        (gvlib.rll(1), gvlib.rll(1) & gvlib.secc(4, 0)),
    ):
        assert capacity(one) == pytest.approx(capacity(other), abs=1e-13)
        assert gv_bound(one, 0.3).rate == pytest.approx(gv_bound(other, 0.3).rate, abs=1e-12)


def test_the_best_component_changes_with_delta():
    close, apart = ["0000", "0001", "0010", "0011"], ["0101", "1010"]
    both = gvlib.from_edges([(0, 0, w) for w in close] + [(1, 1, w) for w in apart])
    for delta, words in ((0.01, close), (0.3, apart)):
        assert gv_bound(both, delta).rate == gv_bound(gvlib.codebook(words), delta).rate > 0
    assert max_delta(both) == pytest.approx(0.5)


def test_a_long_cycle_with_one_chord_against_its_renewal_equation():
    system = gvlib.from_edges([(k, (k + 1) % 200, "0") for k in range(200)] + [(150, 20, "1")])
    root = 2 ** capacity(system)
    assert root**-200 + root**-131 == pytest.approx(1, abs=1e-12)
    ones = root**-131 / (200 * root**-200 + 131 * root**-131)
    assert max_delta(system) == pytest.approx(2 * ones * (1 - ones), abs=1e-13)
    assert 0 < gv_bound(system, 0.003).rate < capacity(system)


@pytest.mark.parametrize("levels", [2, 60, 5000])
def test_capacity_of_a_running_sum(levels):
    expected = math.log2(2 * math.cos(math.pi / (levels + 2)))
    assert capacity(gvlib.charge(levels)) == pytest.approx(expected, abs=1e-12)


def test_zero_capacity_gives_zeros():
    system = gvlib.window(8, 4, 4)
    for bound in (simple_bound, gv_bound, gvlib.mr_bound, gvlib.markov_bound):
        assert [bound(system, delta).rate for delta in (0, 0.1, 1)] == [0, 0, 0]
    assert [max_delta(system, name) for name in ("simple", "gv", "mr", "markov")] == [0] * 4


def test_a_system_without_long_words_is_refused():
    with pytest.raises(InvalidInput, match="long"):
        gv_bound(gvlib.from_edges([(0, 1, "0")]), 0.1)


@pytest.mark.parametrize("delta", [-0.1, 1.1, math.nan, math.inf, "0.1", None, True, 0.1j])
def test_a_bad_delta_is_named(delta):
    with pytest.raises(InvalidInput, match="delta must be a real number"):
        gv_bound(gvlib.rll(1), delta)


@pytest.mark.parametrize("deltas", [[0.1], (0.1, 0.2), np.array([0.1])])
def test_several_deltas_are_pointed_to_curves(deltas):
    with pytest.raises(InvalidInput, match="curves"):
        gv_bound(gvlib.rll(1), deltas)


@pytest.mark.parametrize(
    "delta", [Fraction(1, 4), Decimal("0.25"), np.float32(0.25), np.array(0.25)]
)
def test_any_real_number_is_a_delta(delta):
    assert gv_bound(gvlib.rll(1), delta) == gv_bound(gvlib.rll(1), 0.25)


@pytest.mark.parametrize("function", [simple_bound, gv_bound, gvlib.mr_bound, gvlib.markov_bound])
def test_a_result_is_frozen_plain_data(function):
    bound = function(gvlib.swcc(10, 7), 0.1)
    assert pickle.loads(pickle.dumps(bound)) == bound == function(gvlib.swcc(10, 7), 0.1)
    assert {type(v) for v in (bound.rate, bound.delta, bound.x, bound.y, bound.p)} <= {
        float,
        type(None),
    }
    with pytest.raises(dataclasses.FrozenInstanceError):
        bound.rate = 1


def test_a_graph_large_enough_for_the_coarser_accuracy():
    # 1,287 states. From ARPACK on the whole product graph, built from the positions of the ones.
    system, gv, mr = gvlib.swcc(13, 8), 0.157907457984, 0.181703473824
    assert gv_bound(system, 0.2).rate == pytest.approx(gv, abs=1e-10)
    assert gvlib.mr_bound(system, 0.2).rate == pytest.approx(mr, abs=1e-8)
    table = gvlib.curves(system, ["gv", "mr"], np.linspace(0.1, 0.3, 9))
    assert table.gv[4] == pytest.approx(gv, abs=5e-10)
    assert table.mr[4] == pytest.approx(mr, abs=5e-8)


def test_the_ends_of_a_curve_need_no_pairs(monkeypatch):
    system = gvlib.swcc(14, 9)
    expected = [capacity(system), max_delta(system), max_delta(system, "mr")]
    monkeypatch.setenv("GVLIB_MEMORY_GB", "0.01")
    assert gv_bound(system, 0).rate == pytest.approx(expected[0], abs=1e-12)
    assert gvlib.mr_bound(system, 0).rate == pytest.approx(expected[0], abs=1e-12)
    assert [max_delta(system), max_delta(system, "mr")] == expected[1:]
    assert expected[2] == pytest.approx(2 * 9 / 14 * 5 / 14, abs=1e-9)
