import numpy as np
import pytest

import gvlib
from gvlib import InvalidInput, TooLarge, markov_bound, max_delta, mr_bound, parse_system

# Rates that an independent solver reached with free weights, rounded down.
FLOORS = [
    ("swcc(3,2)", 0.2, 0, 0.077853),
    ("swcc(3,2)", 0.2, 3, 0.086100),
    ("swcc(3,2)", 0.3, 3, 0.021105),
    ("rll(1,3)", 0.2, 0, 0.134932),
    ("rll(1,3)", 0.2, 3, 0.135636),
    ("rll(3,7)", 0.2, 0, 0.049817),
    ("secc(6,3)", 0.2, 0, 0.244060),
    ("swcc(6,4)", 0.2, 0, 0.114847),
]


@pytest.mark.parametrize(("spec", "delta", "memory", "floor"), FLOORS)
def test_floors_are_met_by_weights_that_anyone_can_check(
    dense, either_solver, spec, delta, memory, floor
):
    bound = markov_bound(parse_system(spec), delta, memory=memory)
    assert bound.rate >= floor
    assert {len(path) for path in bound.weights} == {memory + 1}
    edges = [
        ((path[:-1], path[-1][0]), (path[1:], path[-1][1]), path[-1][2]) for path in bound.weights
    ]
    recomputed = dense(edges).rate(list(bound.weights.values()), bound.y, delta)
    assert bound.rate == pytest.approx(recomputed, abs=1e-11)


@pytest.mark.parametrize("spec", ["swcc(3,2)", "rll(2,5)", "secc(3,2)", "charge(4)"])
@pytest.mark.parametrize("delta", [0, 0.1, 0.4])
def test_it_never_falls_as_memory_grows(spec, delta):
    system = parse_system(spec)
    rates = [markov_bound(system, delta, memory=memory).rate for memory in range(3)]
    assert mr_bound(system, delta).rate <= rates[0] <= rates[1] <= rates[2]


def test_it_reaches_past_the_end_of_the_gv_mr_curve():
    # The lightest label is 0000, and the two that lie furthest apart are not singled out by it.
    system = gvlib.codebook(["0000", "0011", "0111", "1100"])
    assert max_delta(system, "mr") < 0.49
    assert max_delta(system, "markov") == pytest.approx(0.5, abs=1e-9)
    two_labels = gvlib.gv_bound(gvlib.codebook(["0011", "1100"]), 0.49).rate
    assert markov_bound(system, 0.49).rate >= two_labels - 1e-9 > 0
    assert markov_bound(system, 0.5).rate == 0


def test_labels_too_many_to_list_are_weighed_symbol_by_symbol():
    system = gvlib.secc(16, 8)
    bound = markov_bound(system, 0.1)
    assert {len(edge[2]) for (edge,) in bound.weights} == {1}
    assert bound.rate > mr_bound(system, 0.1).rate + 1e-5


def test_the_curve_falls_and_matches_single_results():
    system, deltas = gvlib.swcc(3, 2), [0, 0.1, 0.2, 0.3, 0.44, 0.5]
    curve = gvlib.curves(system, ["markov"], deltas, memory=2).markov
    single = [markov_bound(system, delta, memory=2).rate for delta in deltas]
    assert curve.tolist() == pytest.approx(single, abs=1e-8)
    assert (np.diff(curve) < 0).all()


@pytest.mark.parametrize("memory", [-1, 1.5, "2", None, True])
def test_a_bad_memory_is_named(memory):
    with pytest.raises(InvalidInput, match="memory must be a whole number"):
        markov_bound(gvlib.rll(1), 0.1, memory=memory)


@pytest.mark.parametrize("memory", [60, 10**9])
def test_a_memory_too_large_is_refused_by_counting(memory):
    with pytest.raises(TooLarge, match="limit"):
        markov_bound(gvlib.rll(1), 0.1, memory=memory)


def test_the_tail_of_a_large_system_is_iterated_and_not_factored(monkeypatch):
    monkeypatch.delattr("gvlib.solver.pair.SparseLU.solve")
    system = gvlib.swcc(10, 7)
    assert markov_bound(system, 0.417).rate > mr_bound(system, 0.417).rate + 1e-8
    assert markov_bound(system, 0.4199).rate < 1e-9


def test_a_curve_that_starts_each_delta_from_the_last_is_as_good():
    system, deltas = gvlib.swcc(6, 4), np.linspace(0.15, 0.3, 16)
    curve = gvlib.curves(system, ["markov"], deltas).markov
    for k in (5, 11, 15):
        assert curve[k] == pytest.approx(markov_bound(system, deltas[k]).rate, abs=1e-7)


SYMBOL_PAIR = gvlib.error_graph(
    (m, a != b, a, b, int(m or a != b)) for m in (False, True) for a in "01" for b in "01"
)
# A 0 and a 1 are at distance 0, so the curve starts below the capacity.
TIED = gvlib.error_graph((0, 0, a, b, int((a == "2") != (b == "2"))) for a in "012" for b in "012")


@pytest.mark.parametrize(
    ("spec", "options", "deltas"),
    [
        ("rll(1)", {"metric": "shift"}, [0, 0.1, 0.3]),
        ("rll(1, 3)", {"metric": "sticky"}, [0.05, 0.32, 3]),
        ("max_run(2, 'ACG')", {"metric": "sticky"}, [0.1, 0.5, 0.51, 9]),
        ("secc(3, 2)", {"metric": SYMBOL_PAIR}, [0.1, 0.6]),
        ("rll(0)", {"metric": "edit", "depth": 3}, [0.1, 0.3, 1]),
    ],
)
def test_under_an_error_graph_it_beats_gv_mr_however_it_is_asked(spec, options, deltas):
    system = parse_system(spec)
    table = gvlib.curves(system, ["mr", "markov"], deltas, **options)
    single = [markov_bound(system, delta, **options).rate for delta in deltas]
    assert table.markov.tolist() == pytest.approx(single, abs=1e-7)
    assert (table.markov >= table.mr - 1e-9).all()


def test_a_sum_of_costs_as_an_error_graph_gives_the_closed_form():
    # Only the 2s tell words apart, so this is the GV bound for bits.
    system, deltas = gvlib.forbid([], "012"), np.array([0, 0.1, 0.3, 0.6])
    exact = [1, *(1 + d * np.log2(d) + (1 - d) * np.log2(1 - d) for d in deltas[1:3]), 0]
    rates = [markov_bound(system, delta, metric=TIED).rate for delta in deltas]
    assert rates == pytest.approx(exact, abs=1e-8)
    assert max_delta(system, "markov", metric=TIED) == pytest.approx(0.5, abs=1e-7)


def test_its_end_under_an_error_graph_is_the_furthest_of_any_chain():
    # GV-MR ends sooner, as above; two of the labels differ in every place.
    system = gvlib.codebook(["0000", "0011", "0111", "1100"])
    hamming = gvlib.error_graph((0, 0, a, b, int(a != b)) for a in "01" for b in "01")
    assert max_delta(system, "markov", metric=hamming) == pytest.approx(0.5, abs=1e-6)
    rate = markov_bound(system, 0.49).rate
    assert markov_bound(system, 0.49, metric=hamming).rate == pytest.approx(rate, abs=1e-8)


def test_under_sticky_insertions_memory_learns_to_forbid_repeats():
    dna = gvlib.forbid([], "ACGT")
    assert max_delta(dna, "markov", memory=1, metric="sticky") == np.inf
    bound = markov_bound(dna, 2, memory=1, metric="sticky")
    assert bound.rate == pytest.approx(np.log2(3), abs=1e-7)
    assert max(w for (e, f), w in bound.weights.items() if e == f) < 1e-6
