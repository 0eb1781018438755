import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gvlib
from gvlib import InvalidInput, max_delta, mr_bound, parse_system
from gvlib.constraints.system import edges_of
from gvlib.solver.rate import Point
from gvlib.solver.search_y import Slice, best_y

# From an independent solver that builds the whole product graph; good to 1e-8.
INDEPENDENT = [
    ("swcc(3,2)", 0.2, 0.077853570),
    ("swcc(3,2)", 0.4, 0.000596064),
    ("rll(1,3)", 0.15, 0.192389416),
    ("rll(1,3)", 0.36, 0.020201988),
    ("rll(3,7)", 0.25, 0.018312959),
    ("rll(1)", 0.45, 0.001333422),
    ("secc(3,2)", 0.2, 0.135004668),
    ("secc(6,4)", 0.3, 0.060993694),
    ("charge(3)", 0.1, 0.389960971),
    ("swcc(10,7)", 0.3, 0.026303035),
    ("swcc(7,5)", 0.4, 0.000010850),
]
# Two parts joined by long paths, each with a best x of its own.
TWO_SUMMITS = (
    "0-a-1 1-c-2 2-c-3 3-a-4 4-c-5 5-a-6 5-c-6 6-a-5 6-b-5 6-c-7 7-b-8 8-a-9 9-c-10 10-a-11 "
    "10-b-12 10-c-12 11-a-13 11-b-12 11-c-12 12-b-10 12-c-11 13-b-0"
)
TWO_REGIMES = (
    "0-a-1 1-a-2 2-c-3 3-a-4 3-b-3 4-b-5 4-c-5 5-a-6 5-b-3 5-c-3 6-c-7 7-c-8 8-b-9 9-c-10 10-a-11 "
    "11-c-12 12-a-13 12-b-14 12-c-14 13-c-15 14-a-16 14-b-14 14-c-16 15-b-17 16-a-18 16-b-18 "
    "17-b-19 18-a-16 18-b-12 19-a-20 20-b-21 21-c-0"
)


def entropy(p):
    return -p * math.log2(p) - (1 - p) * math.log2(1 - p)


@pytest.mark.parametrize(("spec", "delta", "rate"), INDEPENDENT)
def test_independent_values(spec, delta, rate, either_solver):
    assert mr_bound(parse_system(spec), delta).rate == pytest.approx(rate, abs=1e-8)


@st.composite
def irreducible_systems(draw):
    labels = st.sampled_from(draw(st.sampled_from(["01", "abc", ["00", "01", "10", "11"]])))
    n = draw(st.integers(1, 5))
    states = st.integers(0, n - 1)
    edges = {(state, draw(labels)): (state + 1) % n for state in range(n)}
    edges = draw(st.dictionaries(st.tuples(states, labels), states, min_size=2)) | edges
    return gvlib.from_edges([(source, target, label) for (source, label), target in edges.items()])


@settings(max_examples=40)
@given(irreducible_systems(), st.floats(0.01, 0.99))
def test_random_systems_against_a_dense_solve(dense, system, share):
    assume(gvlib.capacity(system) > 0)
    delta, oracle = share * max_delta(system, "mr"), dense(edges_of(system))
    assert gvlib.gv_bound(system, delta).rate == pytest.approx(oracle.best_rate(delta), abs=1e-10)
    bound = mr_bound(system, delta)
    for x in np.exp([-6, -3, -1, 0, 1, 3, 6]):
        assert bound.rate >= oracle.best_rate(delta, x, bound.marked) - 1e-9
    if 1e-3 < bound.x < 1e3:
        assert bound.rate == pytest.approx(oracle.best_rate(delta, bound.x, bound.marked), abs=1e-9)


@pytest.mark.parametrize(
    ("edges", "share", "log_xs"),
    [(TWO_SUMMITS, 0.9, (-0.03, -0.88, -0.9)), (TWO_REGIMES, 0.73, (0.8, 0.91, 0.92))],
    ids=["summits", "regimes"],
)
def test_the_higher_of_two_maxima_in_x_is_found(dense, graph, either_solver, edges, share, log_xs):
    system = graph(edges)
    delta, oracle = share * max_delta(system, "mr"), dense(edges_of(system))
    bound = mr_bound(system, delta)
    weights = [bound.x if label == "c" else 1 for label in oracle.labels]
    assert bound.rate == pytest.approx(oracle.rate(weights, bound.y, delta), abs=1e-9)
    assert math.log(bound.x) == pytest.approx(log_xs[-1], abs=0.05)
    assert bound.rate > oracle.best_rate(delta, math.exp(log_xs[0]), "c") + 1e-5
    deltas = delta * np.array([0.9, 0.95, 0.98, 0.99, 1, 1.01])
    assert gvlib.curves(system, ["mr"], deltas).mr[4] == pytest.approx(bound.rate, abs=2e-8)


def test_x_is_infinite_for_secc_from_two_ninths_on():
    system = gvlib.secc(3, 2)
    finite, limit = mr_bound(system, 2 / 9 - 1e-3), mr_bound(system, 2 / 9 + 1e-3)
    # Example 15 of the paper: y = (x - 1) / 2x and p = 3x / (1 + 3x).
    assert finite.y == pytest.approx((finite.x - 1) / (2 * finite.x), abs=1e-6)
    assert finite.p == pytest.approx(3 * finite.x / (1 + 3 * finite.x), abs=1e-12)
    assert (limit.x, limit.p, limit.marked) == (math.inf, 1, {"011", "101", "110"})
    lightest = gvlib.gv_bound(gvlib.codebook(["011", "101", "110"]), limit.delta)
    assert limit.rate == pytest.approx(lightest.rate, abs=1e-9)


def test_marking_the_complement_inverts_x():
    system = gvlib.secc(3, 2)
    bound = mr_bound(system, 0.3, marked=["111"])
    assert (bound.x, bound.p) == (0, 0)
    assert bound.rate == pytest.approx(mr_bound(system, 0.3).rate, abs=1e-9)
    ones, zeros = (mr_bound(gvlib.rll(1, 3), 0.15, marked=[symbol]) for symbol in "10")
    assert (ones.x * zeros.x, ones.p + zeros.p) == pytest.approx((1, 1), abs=1e-5)


@pytest.mark.parametrize(
    ("spec", "p"),
    [("swcc(3,2)", 2 / 3), ("swcc(10,7)", 0.7), ("rll(30,31)", 1 / 31), ("rll(1,3)", 0.5)],
)
def test_an_aperiodic_binary_curve_ends_at_the_most_even_weight(spec, p):
    system = parse_system(spec)
    end = max_delta(system, "mr")
    assert end == pytest.approx(2 * p * (1 - p), abs=1e-9)
    assert end <= max_delta(system, "upper")
    assert mr_bound(system, 0.99 * end).rate > 0
    assert mr_bound(system, end - 1e-9).rate < 1e-9
    assert mr_bound(system, end + 1e-9).rate == mr_bound(system, 1).rate == 0


@pytest.mark.parametrize("spec", ["rll(2,7)", "swcc(12,8)", "rll(3,300)", "secc(64,32)"])
def test_next_to_zero_it_is_the_gv_bound(spec):
    system = parse_system(spec)
    assert mr_bound(system, 0).rate == pytest.approx(gvlib.capacity(system), abs=1e-12)
    assert mr_bound(system, 1e-9).rate == pytest.approx(
        gvlib.gv_bound(system, 1e-9).rate, abs=1e-10
    )


@pytest.mark.parametrize("p", [0.1, 0.3, 0.5, 0.9])
def test_a_fixed_p_gives_the_constant_weight_bound(p):
    expected = entropy(p) - p * entropy(0.05 / p) - (1 - p) * entropy(0.05 / (1 - p))
    bound = mr_bound(gvlib.rll(0), 0.1, p=p)
    assert (bound.rate, bound.p) == pytest.approx((expected, p), abs=1e-10)


def test_balanced_gc_content_costs_nothing_without_other_rules():
    expected = 2 - entropy(0.2) - 0.2 * math.log2(3)
    bound = mr_bound(gvlib.codebook(list("ACGT")), 0.2, p=0.5)
    assert (bound.rate, bound.marked) == (pytest.approx(expected, abs=1e-10), {"G", "C"})


def test_the_best_p_gives_the_free_bound_and_others_give_less(either_solver):
    system = gvlib.rll(1, 7)
    free = mr_bound(system, 0.2)
    rates = [mr_bound(system, 0.2, p=free.p + shift).rate for shift in (-0.02, 0, 0.02)]
    assert rates[1] == pytest.approx(free.rate, abs=1e-9)
    assert max(rates[0], rates[2]) < free.rate - 1e-4


def test_p_at_the_ends_of_its_range_and_beyond():
    assert mr_bound(gvlib.rll(1), 0.1, p=0).rate == mr_bound(gvlib.rll(1), 0.1, p=0.5).rate == 0
    lightest = gvlib.gv_bound(gvlib.codebook(["011", "101", "110"]), 0.1).rate
    assert mr_bound(gvlib.secc(3, 2), 0.1, p=1).rate == pytest.approx(lightest, abs=1e-8)
    with pytest.raises(InvalidInput, match=r"p = 0\.6; it can be from 0 to 0\.5"):
        mr_bound(gvlib.rll(1), 0.1, p=0.6)
    with pytest.raises(InvalidInput, match="p must be a real number"):
        mr_bound(gvlib.rll(1), 0.1, p="0.3")


def test_p_at_the_end_of_its_range_leaves_a_subgraph():
    assert mr_bound(gvlib.max_run(30), 0.05, p=1 / 31).rate == 0
    # With the fewest G and C, every window holds just so many.
    runs = gvlib.max_run(3, "ACGT")
    exactly = gvlib.gv_bound(runs & gvlib.window(6, 2, 2, "GC", "ACGT"), 0.05).rate
    bound = mr_bound(runs & gvlib.window(6, 2, 4, "GC", "ACGT"), 0.05, p=1 / 3)
    assert (bound.rate, bound.x) == (pytest.approx(exactly, abs=1e-9), 0)


@pytest.mark.parametrize("ends", [(0.15, 0.2), (0.2, 0.4), (0.4, 0.9)])
def test_a_range_of_p_gives_the_best_p_within_it(either_solver, ends):
    system = gvlib.rll(1, 7)
    best = float(np.clip(mr_bound(system, 0.2).p, *ends))
    bound = mr_bound(system, 0.2, p=ends)
    assert bound.p == pytest.approx(best, abs=1e-4)
    assert bound.rate == pytest.approx(mr_bound(system, 0.2, p=best).rate, abs=1e-8)


def test_along_a_crossing_of_two_roots_the_slope_in_x_is_the_maximums():
    def best(log_x):
        def at(log_y, _):
            roots = [(0.8, 0.1, 1.0), (0.6, 0.3, -2.0)]
            lines = [
                Point(log_x, log_y, height - distance * log_y + slope * log_x, distance, slope)
                for height, distance, slope in roots
            ]
            return min(lines, key=lambda point: point.intercept)

        along = Slice(at, at(-50, 0), Point(log_x, 0, 0, 0.5, 0), is_smooth_at_end=True)
        return best_y(along, 0.15, 1e-14)

    slope = (best(0.001).rate(0.15) - best(-0.001).rate(0.15)) / 0.002
    assert best(0).slope_x == pytest.approx(slope, abs=1e-9)


# Without a 3, the words are binary ones on 0 and 1, or on 0 and 2.
# Long runs of 3 lead from one kind to the other, and gain less than they cost.
TWO_ALPHABETS = "a0-0-a0 a0-1-a0 b0-0-b0 b0-2-b0 a14-3-b0 b14-3-a0 " + " ".join(
    f"{part}{k}-3-{part}{k + 1}" for part in "ab" for k in range(14)
)


@pytest.mark.parametrize("p", [None, 0, (0, 0.01), (0, 1)], ids=str)
def test_a_subgraph_can_beat_every_finite_x(graph, p):
    """Under L1 the words on 0 and 2 lie twice as far apart as binary ones."""
    system, rate = graph(TWO_ALPHABETS), 1 - entropy(0.15)
    bound = mr_bound(system, 0.3, p=p, metric="l1")
    assert (bound.rate, bound.x, bound.p) == (pytest.approx(rate, abs=1e-9), 0, 0)
    curve = gvlib.curves(system, ["mr"], np.linspace(0.1, 0.5, 9), p=p, metric="l1").mr
    assert curve[4] == pytest.approx(rate, abs=1e-7)


def test_a_subgraph_takes_no_part_if_its_p_is_not_allowed(graph):
    bound = mr_bound(graph(TWO_ALPHABETS), 0.3, p=(0.005, 0.01), metric="l1")
    assert 0.005 <= bound.p <= 0.01 and bound.rate < 1 - entropy(0.15) - 0.1


@pytest.mark.parametrize("solve", [mr_bound, gvlib.markov_bound])
def test_the_rate_of_a_subgraph_is_certified(graph, solve, tmp_path):
    system = graph(TWO_ALPHABETS)
    bound = solve(system, 0.3, metric="l1")
    assert bound.rate > 1 - entropy(0.15) - 1e-7
    gvlib.certify(system, bound).save(tmp_path / "proof.json")
    assert solve is not mr_bound or '"subgraph"' in (tmp_path / "proof.json").read_text()
    assert gvlib.verify(tmp_path / "proof.json").rate == pytest.approx(bound.rate, abs=1e-7)


def test_a_p_that_only_words_across_components_have_is_refused_truly(graph):
    system = graph("a-A-a a-T-a a-G-b b-G-b b-C-b")
    with pytest.raises(InvalidInput, match="a word that passes through several may"):
        mr_bound(system, 0.1, p=0.5)


def test_a_nearly_periodic_chain_is_iterated_to_the_promise(dense, either_solver):
    """At the end of this curve x is huge, and nearly every run of zeros has the length 2."""
    system = gvlib.rll(2, 7)
    bound, oracle = mr_bound(system, 0.44), dense(edges_of(system))
    assert bound.rate == pytest.approx(oracle.best_rate(0.44, bound.x, "1"), abs=1e-8)
    assert bound.rate > 6e-7
