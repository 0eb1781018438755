"""Rules on averages: closed forms, a dense solver, brute force, and every refusal."""

import itertools
import math
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import minimize

import gvlib
from gvlib import InvalidInput, TooLarge, capacity, curves, frequency, gv_bound, parse_system

WEAK = frequency(["11"], 0, 0.05)
STRAND = "max_run(2,'ACGT') & frequency(['G','C'],0.3,0.4,'ACGT') & synthesis(2)"
# From a separate solver with dense matrices: δ, the capacity, GV, and a Markov rate rounded down.
REFERENCE = [
    ("frequency(['11'],0,0.05)", 0.3, 0.859523975, 0.061077452, 0.07057),
    ("frequency(['11'],0.05,0.05)", 0.1, 0.859523975, 0.414432405, 0.41552),
    ("frequency(['101'],0,0.02)", 0.2, 0.895030847, 0.230924134, 0.23623),
    ("forbid(['101']) & frequency(['1'],0.5,0.5)", 0.1, 0.792481250, 0.409900616, 0.41104),
    (
        "frequency(['1'],.4,.4) & frequency(['01','10'],.3,.3)",
        0.3,
        0.868540476,
        0.079392322,
        0.0793,
    ),
    ("rll(1,3) & frequency(['101'],0,0.1)", 0.1, 0.523660081, 0.258858507, 0.25933),
    ("synthesis(1.5)", 0.4, 1.356343562, 0.205670018, 0.21589),
    ("synthesis(3)", 0.1, 2, 1.372508156, 1.37250),
    (STRAND, 0.1, 1.784405885, 1.195125428, 1.19512),
    (
        "forbid(['303'],'0123') & mean_cost({'1':1,'2':4,'3':9},0,2,'0123')",
        0.2,
        1.843967481,
        0.834319823,
        0,
    ),
]


def entropy(*shares):
    return -sum(p * math.log2(p) for p in (*shares, 1 - sum(shares)))


@pytest.mark.parametrize(("spec", "delta", "top", "gv", "floor"), REFERENCE)
def test_reference_rates(spec, delta, top, gv, floor):
    system = parse_system(spec)
    assert (capacity(system), gv_bound(system, delta).rate) == pytest.approx((top, gv), abs=2e-9)
    markov = gvlib.markov_bound(system, delta).rate
    assert max(floor, gv - 1e-9) <= markov <= gvlib.upper_bound(system, delta, span=0).rate


@pytest.mark.parametrize("p", [0.2, 0.5, 0.9])
def test_one_frequency_gives_the_bound_for_constant_weight(p, either_solver):
    deltas = np.linspace(0.01, 0.17, 9)
    expected = [
        entropy(p) - p * entropy(d / 2 / p) - (1 - p) * entropy(d / 2 / (1 - p)) for d in deltas
    ]
    system = frequency(["1"], p, p)
    assert curves(system, ["gv"], deltas).gv.tolist() == pytest.approx(expected, abs=2e-9)
    for bound in ("gv", "markov", "upper"):
        assert gvlib.max_delta(system, bound) == pytest.approx(2 * p * (1 - p), abs=1e-8)


def test_rules_may_depend_on_each_other():
    shares = {"A": 0.4, "C": 0.3, "G": 0.2, "T": 0.1}
    system = parse_system(
        " & ".join(f"frequency(['{a}'],{p},{p},'ACGT')" for a, p in shares.items())
    )
    assert capacity(system) == pytest.approx(entropy(0.4, 0.3, 0.2), abs=1e-10)
    assert gv_bound(system, 0.4).rate == pytest.approx(0.302770618, abs=2e-9)


@pytest.mark.parametrize(
    ("spec", "hard"),
    [
        ("frequency(['11'],0,0)", "rll(1)"),
        ("frequency(['11'],-inf,1e-13)", "rll(1)"),
        ("frequency(['T'],0,0,'ACGT')", "forbid([],'ACG')"),
        ("secc(3,2) & frequency(['0'],0.3333333333333333,1)", "codebook(['011','101','110'])"),
        ("charge(4) & frequency(['1'],0.5,0.5)", "charge(4)"),
        ("synthesis(2.5)", "forbid([],'ACGT')"),
        ("synthesis(1)", "codebook(['0'])"),
    ],
)
def test_a_rule_at_the_edge_of_its_range_is_a_hard_rule(spec, hard):
    found, expected = (curves(parse_system(s), ["simple", "gv"], [0, 0.1]) for s in (spec, hard))
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-9)


def test_a_rule_next_to_the_edge_keeps_its_digits():
    system, deltas = frequency(["11"], 0, 1e-9), np.linspace(0.01, 0.3, 12)
    gain = curves(system, ["gv"], deltas).gv - curves(gvlib.rll(1), ["gv"], deltas).gv
    assert gain.between(0, 3e-8).all()
    assert capacity(system) - capacity(gvlib.rll(1)) == pytest.approx(2.9e-8, rel=0.05)


def dense_rates(costs, low, high, distance, delta):
    """The capacity and GV in bits, for costs of pairs of three symbols, from whole matrices."""
    cost = np.array([[costs.get(a + b, 0) for b in "012"] for a in "012"], float)

    def least(function, start, limits):
        options = {"ftol": 1e-15, "gtol": 1e-10}
        return minimize(function, start, bounds=limits, options=options, jac="3-point").fun

    def log_root(matrix):
        return math.log(np.linalg.eigvals(matrix).real.max())

    def weights(prices):
        return np.exp(prices[0] * (cost - low) + prices[1] * (high - cost))

    def pairs(z):
        close = np.kron(weights(z), weights(z)) * np.exp(z[2] * distance).ravel()
        return log_root(close) - delta * z[2]

    top = least(lambda z: log_root(weights(z)), [0, 0], [(0, 9)] * 2)
    close = least(pairs, [0, 0, -1], [(0, 9), (0, 9), (-9, 0)])
    return top / math.log(2), (2 * top - close) / math.log(2)


@pytest.mark.parametrize("seed", range(6))
def test_random_costs_against_dense_matrices(seed, either_solver):
    choose = random.Random(seed)
    costs = {a + b: choose.randint(-2, 3) for a in "012" for b in "012"}
    low = np.mean(list(costs.values())) + choose.uniform(-0.5, 0.3)
    high, metric = low + choose.choice([0, 0.1]), choose.choice(["hamming", "l1"])
    apart = np.abs(np.subtract.outer(range(3), range(3)))
    expected = dense_rates(costs, low, high, apart if metric == "l1" else apart > 0, 0.2)
    system = gvlib.mean_cost(costs, low, high, "012")
    table = curves(system, ["simple", "gv", "upper"], np.arange(7) / 10, span=0, metric=metric)
    assert table.gv[[0, 2]].tolist() == pytest.approx(expected, abs=1e-8)
    assert (table.gv <= table.upper + 1e-9).all()


def test_past_the_end_of_gv_the_markov_bound_is_that_of_the_hard_rule():
    found = gvlib.markov_bound(frequency(["11"], 0, 0), 0.45).rate
    assert found == pytest.approx(gvlib.markov_bound(gvlib.rll(1), 0.45).rate, abs=1e-7)


def test_the_upper_bound_takes_a_share_of_symbols_as_p():
    system = frequency(["1"], 0.2, 0.2)
    assert gvlib.upper_bound(system, 0.2, span=0).rate == pytest.approx(entropy(0.2) * 0.375)
    expected = gvlib.upper_bound(gvlib.rll(0), 0.2, p=0.2).rate
    assert gvlib.upper_bound(system, 0.2).rate == expected < 0.19


def occurrences(word, pattern):
    return sum(word.startswith(pattern, k) for k in range(len(word)))


def is_subsequence(word, text):
    rest = iter(text)
    return all(symbol in rest for symbol in word)


@pytest.mark.parametrize(
    ("spec", "n", "obeys"),
    [
        ("frequency(['11'],0.1,0.3)", 10, lambda w: 1 <= occurrences(w, "11") <= 3),
        ("frequency(['1'],0.5,0.5)", 7, lambda w: False),
        (
            "rll(0,2) & mean_cost({'01':-0.5,'1':0.1,'011':2},0,0.3333333333333333)",
            9,
            lambda w: (
                "000" not in w and 0 <= w.count("1") - 5 * w.count("01") + 20 * w.count("011") <= 30
            ),
        ),
        ("synthesis(2)", 6, lambda w: is_subsequence(w, "ACGT" * 3)),
        ("synthesis(1.9,'TAG')", 6, lambda w: is_subsequence(w, ("TAG" * 4)[:11])),
    ],
    ids=range(5),
)
def test_at_one_length_the_rule_holds_exactly(spec, n, obeys):
    system = parse_system(spec)
    every = list(map("".join, itertools.product(system.alphabet, repeat=n)))
    words = set(filter(obeys, every))
    assert {word for word in every if word in system} == words
    assert gvlib.count_words(system, n) == len(words)
    code = gvlib.find_code(system, n, 2)
    assert set(code) <= words
    size = gvlib.code_size(system, n, n - 1)
    assert len(gvlib.find_code(system, n, n - 1)) <= size.upper <= len(words)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("synthesis(0.9)", "from 1 to 4"),
        ("rll(1,3) & frequency(['1'],0.6,0.7)", r"from 0\.25 to 0\.5"),
        ("frequency(['1'],0.2,0.2) & frequency(['11'],0.3,0.4)", r"\['11'\].* from 0 to 0\.2$"),
        ("frequency(['01'],0,0)", "falls into several components"),
        ("forbid(['10']) & frequency(['1'],0.5,0.5)", "has several components"),
        ("frequency(['1'],0.5,0.4)", "low must be at most high"),
        ("frequency('11',0,1)", "must be a list"),
        ("frequency(['G'],0,1)", "name the alphabet"),
        ("mean_cost(['1'],0,1)", "must be a mapping"),
        ("mean_cost({'1':inf},0,1)", "the cost of '1' must be a real number"),
        ("synthesis('2')", "cycles must be a real number"),
    ],
)
def test_what_has_no_rate_is_refused_with_the_cause(spec, message):
    with pytest.raises(InvalidInput, match=message):
        capacity(parse_system(spec))


@pytest.mark.parametrize(
    "call",
    [
        lambda: gvlib.mr_bound(WEAK, 0.1),
        lambda: curves(WEAK, ["mr"]),
        lambda: gvlib.max_delta(WEAK, "mr"),
        lambda: curves(WEAK, p=0.3),
        lambda: gvlib.upper_bound(WEAK, 0.1, p=0.3),
        lambda: gv_bound(WEAK, 0.1, metric="edit"),
        lambda: gvlib.simple_bound(WEAK, 0.1, metric="indel"),
        lambda: gvlib.markov_bound(WEAK, 0.1, metric="shift"),
        lambda: gvlib.certify(WEAK, gv_bound(WEAK, 0.1)),
        lambda: gvlib.write_system(WEAK & gvlib.rll(0, 3), "never.csv"),
        lambda: gvlib.nrzi(WEAK),
        lambda: gvlib.notebook.graph_figure(WEAK),
        lambda: gvlib.paper.matrix_a(WEAK),
    ],
)
def test_no_call_drops_the_rule(call):
    with pytest.raises(InvalidInput, match=r"rule on an average.*; \w"):
        call()


def test_a_certificate_of_the_hard_rules_cannot_be_given_a_rule(check):
    document = gvlib.certify(gvlib.rll(0), gv_bound(gvlib.rll(0), 0.1))._content
    with pytest.raises(InvalidInput, match="rule on an average"):
        check(document.replace(b"rll(0)", b"frequency(['11'], 0, 0.05)"))


def test_the_command_says_that_there_is_no_certificate(cli, tmp_path):
    result = cli("certify", "rll(1)", "synthesis(2)", "--delta", 0.1, "-o", tmp_path / "proofs")
    assert result.code == 2 and "does not support certificates" in result.err
    assert not (tmp_path / "proofs").exists()


def test_a_counter_that_is_too_large_is_refused():
    with pytest.raises(TooLarge, match="the counter of"):
        gvlib.count_words(WEAK, 10**12)


def test_a_name_reads_back():
    system = gvlib.mean_cost({"A": 0.5, "GC": 3}, -math.inf, 1, "TGCA") & gvlib.synthesis(2, "AGCT")
    assert parse_system(system._name) == pickle.loads(pickle.dumps(system)) == system


def test_the_default_bounds_leave_gv_mr_out(cli, tmp_path):
    spec, path = "frequency(['11'],0,0.05)", tmp_path / "sweep.csv"
    assert list(curves(WEAK, deltas=[0.1])) == ["delta", "simple", "gv"]
    files = "--plot", tmp_path / "both.png", "--tex", tmp_path / "both.tex"
    assert "0.414432405" in cli("bounds", spec, "rll(1)", "--delta", 0.1, *files).out
    assert "0.859523975" in cli("info", spec).out
    assert "exactly 76866" in cli("size", spec, "--length", 20, "-d", 1).out
    first = gvlib.sweep([spec, "rll(1)"], path, executor=ThreadPoolExecutor(1))
    assert first.groupby("system", sort=False).mr.count().tolist() == [0, 101]
    assert "0 computed, 2 already" in cli("sweep", spec, "rll(1)", "--csv", path).out
