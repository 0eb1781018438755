"""Bounds and counts under sums of costs, against dense matrices and enumeration."""

import csv
import itertools
import math
import pickle
import random
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import gvlib
from gvlib import InvalidInput, curves, gv_bound, markov_bound, max_delta, mr_bound
from gvlib.constraints.metrics import check_metric
from gvlib.solver.ceiling import CuttingPlanes

FLASH, DNA = gvlib.forbid(["303"], "0123"), gvlib.max_run(3, "ACGT")
FREE = gvlib.forbid([], "ACGT")
# From a solver that was written apart from gvlib; they are good to 1e-9.
with Path(__file__).with_name("rates.csv").open() as file:
    RATES = [tuple(row.values()) for row in csv.DictReader(file)]


def random_costs(system, seed, choices=(0, 0.5, 1, 2, 7)):
    choose = random.Random(seed)
    return {pair: choose.choice(choices) for pair in itertools.combinations(system.alphabet, 2)}


def dense_rate(system, metric, delta, x=1.0):
    """The best y for the Kronecker products of each component, on pairs of one phase."""
    cost, best = check_metric(metric).costs(system.alphabet), 0.0
    for graph in system._components:
        by_symbol = np.zeros((graph.n_symbols, graph.n_states, graph.n_states))
        by_symbol[graph.symbol, graph.source, graph.target] = 1
        by_symbol[-1] *= x
        pairs = np.array([[np.kron(a, b) for b in by_symbol] for a in by_symbol])
        same = (graph.phase[:, None] == graph.phase).ravel()

        def loss(log_y, pairs=pairs[:, :, same][..., same], single=by_symbol.sum(axis=0)):  # noqa: B008
            pair = np.tensordot(np.exp(log_y * cost), pairs, 2)
            roots = [abs(np.linalg.eigvals(matrix)).max() for matrix in (single, pair)]
            return math.log(roots[1] / roots[0] ** 2) - delta * log_y

        found = minimize_scalar(loss, bounds=(-25, 0), method="bounded", options={"xatol": 1e-9})
        best = max(best, -found.fun / math.log(2))
    return best


@pytest.mark.parametrize(("spec", "name", "delta", "rate"), RATES)
def test_reference_rates(spec, name, delta, rate, transitions):
    metric = name
    if name == "squared":
        metric = {(a, b): (a - b) ** 2 for a in range(4) for b in range(4)}
    elif name.startswith("ts"):
        metric = transitions(int(name[2]), int(name[-1]))
    bound = gv_bound(gvlib.parse_system(spec), float(delta), metric=metric)
    assert bound.rate == pytest.approx(float(rate), abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_random_tables_against_dense_matrices(seed, random_system):
    system = random_system(seed)
    metric = random_costs(system, seed + 1)
    deltas = max_delta(system, metric=metric) * np.array([0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 1.1])
    table = curves(system, ["gv"], deltas, metric=metric)
    assert list(table.gv[1:]) == pytest.approx(
        [dense_rate(system, metric, d) for d in deltas[1:]], abs=1e-9
    )
    simple = curves(system, ["simple"], deltas, metric=metric).simple
    upper = curves(system, ["upper"], deltas, metric=metric, span=0).upper
    for k in (0, 3):
        rates = [
            f(system, deltas[k], metric=metric).rate for f in (gv_bound, mr_bound, markov_bound)
        ]
        assert rates[0] == pytest.approx(table.gv[k], abs=1e-9)
        assert np.diff([simple[k], *rates, upper[k]]).min() > -1e-9


@pytest.mark.parametrize("delta", [0.2, 1.1])
def test_the_best_x_against_dense_matrices(delta):
    best = minimize_scalar(lambda t: -dense_rate(FLASH, "l1", delta, math.exp(t)), (0, 0.5))
    bound = mr_bound(FLASH, delta, metric="l1")
    assert (bound.rate, bound.x) == pytest.approx((-best.fun, math.exp(best.x)), abs=1e-4)
    assert bound.rate == pytest.approx(-best.fun, abs=1e-7)


def test_lee_on_four_levels_is_hamming_on_two_bits():
    """The Gray map keeps distances."""
    table = curves(gvlib.forbid([], "0123"), deltas=np.linspace(0, 1.2, 13), metric="lee")
    bits = curves(gvlib.forbid([]), ["simple"], table.delta / 2).simple
    for name in ("simple", "gv", "mr"):
        assert list(table[name]) == pytest.approx(list(2 * bits), abs=1e-9)


def test_the_simple_bound_takes_the_largest_ball():
    """Under L1 that is the ball around the inner levels, of mean distance 1."""
    ball = minimize_scalar(
        lambda y: math.log2((1 + 2 * y + y * y) / y**0.3), bounds=(0, 1), options={"xatol": 1e-9}
    )
    rate = gvlib.simple_bound(FLASH, 0.3, metric="l1").rate
    assert rate == pytest.approx(gvlib.capacity(FLASH) - ball.fun, abs=1e-12)
    assert max_delta(FREE, "simple", metric="l1") == 1
    end = max_delta(FLASH, "simple", metric="l1")
    near = curves(FLASH, ["simple"], [end - 1e-7, end], metric="l1").simple
    assert near[0] > near[1] == 0


@pytest.mark.parametrize("factor", [1e-9, 3, 1e9])
def test_the_scale_of_the_costs_changes_only_delta(factor, transitions):
    plain, scaled = transitions(1, 2), transitions(factor, 2 * factor)
    expected, found = (curves(DNA, ["simple", "gv"], metric=m) for m in (plain, scaled))
    assert found.to_numpy() / [factor, 1, 1] == pytest.approx(expected.to_numpy(), abs=1e-9)
    bound = markov_bound(DNA, 0.3 * factor, metric=scaled)
    assert bound.rate == pytest.approx(markov_bound(DNA, 0.3, metric=plain).rate, abs=1e-7)


def test_symbols_that_cost_nothing_are_one_symbol(transitions):
    deltas = [0, 1e-15, 1e-9, 0.01, 0.1, 0.2, 0.3, 0.4, 0.6]
    table = curves(FREE, ["simple", "gv", "mr", "markov"], deltas, metric=transitions(0, 1))
    bits = curves(gvlib.forbid([]), ["simple"], deltas).simple
    assert table.iloc[:, 1:].sub(bits, axis=0).abs().max(axis=None) < 1e-9
    assert (
        not curves(DNA, ["simple", "markov"], metric=transitions(0, 0)).iloc[:, 1:].any(axis=None)
    )


@pytest.mark.parametrize("system", [FREE, DNA])
def test_the_drift_of_an_x_that_changes_nothing_is_no_leap(system, transitions, monkeypatch):
    """G and C are marked, and each is free to change into an unmarked base."""
    searched, run = [], CuttingPlanes.run
    monkeypatch.setattr(CuttingPlanes, "run", lambda *given: searched.append(1) or run(*given))
    table = curves(system, ["gv", "mr"], metric=transitions(0, 1))
    assert len(searched) == 1  # For δ = 0 alone, where this curve starts below the capacity.
    assert table.mr[10] == pytest.approx(table.gv[10], abs=1e-7)


@pytest.mark.parametrize(("most", "delta"), [(3, 1), (3, 1.45), (1e4, 4000)])
def test_weights_find_the_two_symbols_that_lie_furthest_apart(most, delta, transitions):
    """Binary words on A and G alone have this rate."""
    metric = transitions(most, 1)
    assert max_delta(FREE, "markov", metric=metric) == pytest.approx(most / 2)
    binary = gvlib.simple_bound(gvlib.forbid([]), delta / most).rate
    assert markov_bound(FREE, delta, metric=metric).rate > binary - 1e-7 > 0


def test_a_markov_curve_ends_where_its_rates_do():
    system = gvlib.forbid(["00", "33", "03"], "0123")
    end = max_delta(system, "markov", metric="l1")
    assert end > max_delta(system, "mr", metric="l1") + 0.01
    assert markov_bound(system, 0.98 * end, metric="l1").rate > 0
    assert end <= max_delta(system, "upper", metric="l1") + 1e-9


def test_costs_that_differ_widely():
    system = gvlib.from_edges(
        [(0, 0, "01"), (0, 0, "23"), (0, 1, "30"), (1, 0, "12"), (1, 1, "02")]
    )
    metric = {"01": 0, "02": 0, "03": 1e5, "12": 0.3, "13": 0, "23": 1}
    rate = gv_bound(system, 1e-4, metric=metric).rate
    assert rate == pytest.approx(dense_rate(system, metric, 1e-4), abs=1e-9)
    assert rate < gv_bound(system, 0, metric=metric).rate < rate + 0.01
    with pytest.raises(InvalidInput, match=r"\('0', '3'\) costs .* the pair \('1', '2'\)"):
        gv_bound(system, 0.1, metric=metric | {"03": 1e7})


def test_a_result_keeps_its_metric(transitions):
    metric = {tuple(pair): cost for pair, cost in transitions(1, 2).items()}
    for solve in (gvlib.simple_bound, gv_bound, mr_bound, markov_bound):
        assert pickle.loads(pickle.dumps(solve(FREE, 0.1, metric=metric))).metric == metric
        assert (solve(FREE, 0.1).metric, solve(FREE, 0.1, metric="Lee").metric) == (
            "hamming",
            "lee",
        )
        assert solve(FREE, 1e308, metric=metric).rate == 0
        for name, delta in [("hamming", 1.1), ("edit", 1.1), ("indel", 2.1), ("l1", math.inf)]:
            with pytest.raises(InvalidInput, match="delta must be a real number"):
                solve(FREE, delta, metric=name)


@pytest.mark.parametrize("seed", range(8))
def test_counts_against_enumeration(seed, random_system):
    system, n = random_system(seed), 6
    metric = random_costs(system, seed, [(0, 1, 2, 5), (2, 4), (1, 3, 300)][seed // 3])
    cost = check_metric(metric).costs(system.alphabet).astype(int)
    every = itertools.product(range(len(cost)), repeat=n)
    words = np.array([w for w in every if "".join(system.alphabet[a] for a in w) in system])
    counts = Counter(cost[words[:, None], words].sum(axis=2).ravel().tolist())
    expected = [counts[d] for d in range(n * max(cost.max(), 1) + 1)]
    assert gvlib.distance_distribution(system, n, metric=metric) == expected
    for d in (1, 2, 3, 5, 8, 301, 10**30):
        size = -(-(len(words) ** 2) // sum(expected[:d]))
        assert gvlib.finite_gv(system, n, d, metric=metric) == size


def test_far_pairs_of_states_are_left_out_rightly():
    system = gvlib.charge(5, "23", "0123") & FLASH
    whole, words = (
        gvlib.distance_distribution(system, 14, metric="l1"),
        gvlib.count_words(system, 14),
    )
    for d in (2, 3, 4):
        assert gvlib.finite_gv(system, 14, d, metric="l1") == -(-(words**2) // sum(whole[:d]))


def test_counts_that_have_no_meaning_are_refused(transitions):
    with pytest.raises(InvalidInput, match="no sum over positions"):
        gvlib.finite_gv(DNA, 10, 1, metric="edit")
    with pytest.raises(InvalidInput, match=r"whole costs, but the pair \('A', 'G'\) costs 0.5"):
        gvlib.distance_distribution(DNA, 10, metric=transitions(0.5, 1))
    with pytest.raises(gvlib.TooLarge):
        gvlib.distance_distribution(DNA, 10, metric=transitions(1, 1e30))


def test_marks_that_the_costs_hardly_see(transitions):
    """The best x is then at a limit, where solves do not converge, so the search stops short."""
    system, metric = DNA & gvlib.window(8, 3, 5, "GC", "ACGT"), transitions(0, 1)
    at_limit = mr_bound(system, 0.1, p=3 / 8, metric=metric).rate
    assert mr_bound(system, 0.1, metric=metric).rate > at_limit - 1e-7
    assert at_limit > gv_bound(system, 0.1, metric=metric).rate + 1e-6
