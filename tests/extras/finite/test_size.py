"""code_size, and each of its bounds, against exhaustive search, closed forms and tables."""

import dataclasses
import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from rapidfuzz.distance import Hamming, Indel, Levenshtein
from rapidfuzz.process import cdist

import gvlib
from gvlib import InvalidInput, TooLarge, code_size, count_words, finite_gv, notebook, parse_system
from gvlib.constraints.metrics import check_metric
from gvlib.constraints.system import word_graph_of
from gvlib.extras.finite import all_words, lower, network, size, upper
from gvlib.run.cli.main import main

DISTANCES = {"hamming": Hamming.distance, "edit": Levenshtein.distance, "indel": Indel.distance}
BITS, BASES = gvlib.forbid([], "01"), gvlib.forbid([], "ACGT")
STRAND = "max_run(3,'ACGT') & subblock(150,60,90,'GC','ACGT')"


@pytest.fixture
def bounds_alone(monkeypatch):
    """Without the search and the integer program, which would hide the bounds in small cases."""
    monkeypatch.setattr(size, "_MOST_WORDS_TO_SEARCH", 0)
    monkeypatch.setattr(size, "_SMALL_CODE", 0)


def words_in(system, n):
    return [w for w in map("".join, itertools.product(system.alphabet, repeat=n)) if w in system]


def largest_code(words, d, distance):
    """By trying, for the first word left, both to take it and to drop it."""
    far = [sum(1 << j for j, y in enumerate(words) if distance(x, y) >= d) for x in words]
    known = {0: 0}

    def best(left):
        if left not in known:
            first = left.bit_length() - 1
            known[left] = max(1 + best(left & far[first]), best(left ^ 1 << first))
        return known[left]

    return best(2 ** len(words) - 1)


def random_case(seed):
    """A graph that may be reducible, periodic or full of dead ends, with 4 to 30 words."""
    rng = random.Random(seed)
    while True:
        alphabet, states = rng.choice(["01", "01", "012"]), range(rng.randint(1, 4))
        edges = [
            (*rng.choices(states, k=2), rng.choice(alphabet)) for _ in range(rng.randint(3, 7))
        ]
        system, n = gvlib.from_edges(edges), rng.randint(3, 9 if alphabet == "01" else 6)
        if 4 <= count_words(system, n) <= 30:
            return system, n, rng.randint(2, n)


@pytest.mark.parametrize("seed", range(45))
def test_the_bounds_enclose_an_exhaustive_search(bounds_alone, seed):
    (system, n, d), metric = random_case(seed), list(DISTANCES)[seed % 3]
    found = code_size(system, n, d, metric=metric)
    assert found.lower <= largest_code(words_in(system, n), d, DISTANCES[metric]) <= found.upper
    if metric == "hamming":
        assert found.lower >= finite_gv(system, n, d)


@pytest.mark.parametrize("seed", range(100, 112))
def test_small_cases_are_exact(seed):
    system, n, d = random_case(seed)
    symbols = system.alphabet
    costs = {pair: (seed + k) % 4 for k, pair in enumerate(itertools.combinations(symbols, 2))}

    def tabulated(x, y):
        return sum(costs[min(a, b), max(a, b)] for a, b in zip(x, y, strict=True) if a != b)

    for metric, distance in [*DISTANCES.items(), (costs, tabulated)]:
        found = code_size(system, n, d, metric=metric)
        assert found.lower == found.upper == largest_code(words_in(system, n), d, distance)


def weight_of(word, edges, weights, alphabet):
    state, product = 0, Fraction(1)
    for symbol in map(alphabet.index, word):
        if not (found := [edge for edge in edges[state] if edge[0] == symbol]):
            return 0
        _, state, edge = found[0]
        product *= Fraction(weights[edge])
    return product


def weighted_case(seed, remember_symbol):
    system, n, d = random_case(seed)
    table = word_graph_of(system).table
    edges, count = network.numbered_edges(table, remember_symbol=remember_symbol)
    weights = network.weights_of(np.random.default_rng(seed).normal(0, 2, count + 1))
    return system, n, d, edges, weights, lambda w: weight_of(w, edges, weights, system.alphabet)


@pytest.mark.parametrize("seed", range(30))
def test_the_weight_of_close_pairs_is_never_too_low(seed):
    metric = list(DISTANCES)[seed % 3]
    system, n, d, edges, weights, weigh = weighted_case(seed, metric != "hamming")
    mass = {word: weigh(word) for word in words_in(system, n)}
    true = sum(mass[x] * mass[y] for x in mass for y in mass if DISTANCES[metric](x, y) < d)
    costs = check_metric(metric).costs(system.alphabet).astype(int).tolist()
    for modulus in (1, 3, 9):
        pairs = lower._pair_network(
            lower.CodeProblem(n, d, len(mass), metric, costs), edges, modulus
        )
        proved = network.Recursion(pairs, 2 * n, d - 1, "upper").proved(weights)[-1]
        assert true <= Fraction(str(proved))
        assert metric != "hamming" or Fraction(str(proved)) == pytest.approx(true, rel=1e-12)


@pytest.mark.parametrize("seed", range(32))
def test_the_soft_minimum_of_the_balls_is_never_too_high(seed):
    deletions, futures, radius, log2_rho = seed % 2, seed % 4 > 1, 1 + seed % 3, 1 + seed % 5
    system, n, _, edges, weights, weigh = weighted_case(seed, deletions)
    words = words_in(system, n)

    def ball(x):
        if not deletions:
            return sum(weigh(y) for y in words if Hamming.distance(x, y) <= radius)
        outputs = {y for k in range(radius + 1) for y in itertools.combinations(x, n - k)}
        return sum(weigh(y) * Fraction(weights[-2]) ** (n - len(y)) for y in outputs)

    centres = upper._centre_graph(edges, len(system.alphabet), futures)
    balls = upper._ball_network(centres, edges, len(weights) - 2 if deletions else None, radius)
    recursion = network.Recursion(balls, 2 * n, radius, "lower", log2_rho=log2_rho)
    proved = Fraction(str(recursion.proved(weights)[-1]))
    assert 0 < sum((proved / ball(x)) ** 2**log2_rho for x in words) <= 1

    outputs = network.word_network(edges, len(weights) - 2, radius)
    total = network.Recursion(outputs, n, radius, "upper").proved(weights)[-1]
    true = sum(
        weigh(y) * Fraction(weights[-2]) ** k
        for k in range(radius + 1)
        for y in words_in(system, n - k)
    )
    assert true <= Fraction(str(total)) <= true * (1 + Fraction(1, 10**12))


def test_rounding_is_outward_where_values_leave_the_range_of_floats():
    # State 1 soon weighs 2^-750 of state 2, yet only its words can be read to the end.
    arcs = {0: [(1, 0, 0)], 1: [(1, 0, 0), (2, 1, 0)], 2: [(2, 0, 1)]}
    chain = network.build_network(0, arcs.get, lambda _: 1, 1)
    weights = network.weights_of(np.array([-30.0, 30.0]))
    small, large = map(Fraction, weights[:2])
    for n in (5, 40):
        true = small**n, small**n + sum(small**k * large ** (n - k) for k in range(2, n + 1))
        low, high = (
            network.Recursion(chain, n, 1, side).proved(weights) for side in ("lower", "upper")
        )
        for k in (0, 1):
            assert Fraction(str(low[k])) <= true[k] <= Fraction(str(high[k]))
        assert (low[0] > 0) == (n == 5)
        assert Fraction(str(high[1] / low[1])) == pytest.approx(1, abs=1e-12)


def test_the_gradient_against_differences():
    edges, count = network.numbered_edges(
        word_graph_of(gvlib.rll(1, 3)).table, remember_symbol=False
    )
    balls = upper._ball_network(upper._centre_graph(edges, 2, True), edges, None, 2)
    recursion = network.Recursion(balls, 40, 2, "lower", log2_rho=2)
    point, step = np.random.default_rng(0).normal(size=(2, count))
    above, below = (recursion.log_value(point + sign * 1e-5 * step)[0] for sign in (1, -1))
    assert recursion.log_value(point)[1] @ step == pytest.approx((above - below) / 2e-5, rel=1e-4)


@pytest.mark.parametrize(
    ("alphabet", "n", "d", "expected"),
    [
        ("01", 15, 3, 2**11),  # Hamming's codes, and the extended one.
        ("01", 16, 4, 2**11),
        ("ACGT", 21, 3, 4**18),
        ("01", 23, 7, 2**12),  # Golay's.
        ("01", 24, 8, 2**12),
        ("012", 11, 5, 3**6),
        ("01234", 6, 4, 5**3),  # Reed and Solomon's, which meet Singleton's bound.
        ("012345", 30, 2, 6**29),
    ],
)
def test_perfect_and_optimal_codes_are_recognised(bounds_alone, alphabet, n, d, expected):
    found = code_size(gvlib.forbid([], alphabet), n, d)
    assert (found.lower, found.upper) == (expected, expected)


def test_the_published_largest_binary_codes_lie_inside(bounds_alone):
    # A(n, d) for d = 4, 6, 8, ..., from Brouwer's table of general binary codes.
    table = {9: (20, 4, 2), 11: (72, 12, 2, 2), 12: (144, 24, 4, 2, 2), 13: (256, 32, 4, 2, 2)}
    table |= {15: (1024, 128, 16, 4, 2, 2), 16: (2048, 256, 32, 4, 2, 2, 2)}
    for n, sizes in table.items():
        for d, published in zip(itertools.count(4, 2), sizes):
            for found in (code_size(BITS, n, d), code_size(BITS, n - 1, d - 1)):
                assert found.lower <= published <= found.upper <= 3 * published


@pytest.mark.parametrize(
    ("system", "n", "d", "metric", "published"),
    [
        # Known codes, quoted second-hand from Brouwer's and Houghten's tables and the OEIS.
        (BASES, 6, 3, "hamming", 164),
        (BASES, 4, 3, "edit", 16),
        (BASES, 6, 4, "edit", 28),
        (BITS, 9, 3, "edit", 34),
        (BITS, 12, 5, "edit", 16),
        (BITS, 12, 4, "indel", 315),
    ],
)
def test_no_published_code_passes_the_upper_end(bounds_alone, system, n, d, metric, published):
    assert published <= code_size(system, n, d, metric=metric).upper <= 4 * published


@pytest.mark.parametrize(
    ("alphabet", "n", "metric", "syndrome"),
    [
        ("01", 8, "indel", lambda x: sum(i * a for i, a in enumerate(x, 1)) % 9),
        (
            "012",
            5,
            "indel",
            lambda x: (sum(x) % 3, sum(i * (x[i] >= x[i - 1]) for i in range(1, 5)) % 5),
        ),
        (
            "0123",
            4,
            "edit",
            lambda x: tuple(sum(i * (a >> b & 1) for i, a in enumerate(x, 1)) % 8 for b in (0, 1)),
        ),
    ],
)
def test_the_quoted_classes_correct_one_error(alphabet, n, metric, syndrome):
    classes = {}
    for word in itertools.product(range(len(alphabet)), repeat=n):
        classes.setdefault(syndrome(word), []).append(word)
    pairs = (pair for code in classes.values() for pair in itertools.combinations(code, 2))
    assert min(DISTANCES[metric](*pair) for pair in pairs) >= 3
    words, costs = len(alphabet) ** n, (1 - np.eye(len(alphabet), dtype=int)).tolist()
    found = lower.closed_form_lower_bounds(lower.CodeProblem(n, 3, words, metric, costs))
    assert found["coset"] == math.ceil(words / len(classes))


@pytest.mark.parametrize(("system", "n"), [(BITS, 8), (BASES, 4)])
@pytest.mark.parametrize("metric", ["edit", "indel"])
def test_no_ball_is_larger_than_its_closed_form(system, n, metric):
    words, q = words_in(system, n), len(system.alphabet)
    distances = cdist(words, words, scorer=DISTANCES[metric])
    for radius in range(n):
        largest = (distances <= radius).sum(axis=1).max()
        assert largest <= lower._edit_ball(q, n, radius, substitutions=metric == "edit")


def test_no_coset_passes_an_upper_bound():
    for q, n in itertools.product((2, 3, 4, 5, 6), (*range(2, 28), 43, 44, 64, 65, 171, 172)):
        for d in range(2, min(n, 9) + 1):
            most = min(all_words.sphere_packing(q, n, d), q ** (n - d + 1))
            assert -(-(q**n) // lower.coset_count(q, n, d)) <= most
    assert [lower.coset_count(4, n, 5) for n in (11, 43, 171)] == [4**5, 4**7, 4**9]


@pytest.mark.parametrize(
    ("spec", "n", "d", "metric", "least", "most"),
    [
        # From a separate implementation of the same bounds.
        ("rll(1,3)", 100, 20, "hamming", 18.22, 34.89),
        ("rll(1,3)", 100, 4, "indel", 49.08, 50.50),
        ("rll(2,7)", 100, 3, "edit", 44.68, 47.69),
        ("secc(3,2)", 99, 3, "hamming", 59.00, 60.81),
        (STRAND, 150, 5, "hamming", 279.39, 281.14),
    ],
)
def test_the_interval_is_narrow(spec, n, d, metric, least, most):
    found = code_size(parse_system(spec), n, d, metric=metric)
    assert least - 0.1 <= math.log2(found.lower) <= math.log2(found.upper) <= most + 0.1


@pytest.mark.parametrize(
    ("spec", "n", "d", "metric", "expected"),
    [
        ("rll(1)", 10, 6, "hamming", 5),
        ("rll(1,3)", 12, 3, "hamming", 37),
        ("rll(0)", 7, 4, "indel", 16),
    ],
)
def test_the_integer_program_closes_the_interval(spec, n, d, metric, expected):
    found = code_size(parse_system(spec), n, d, metric=metric)
    assert (found.lower, found.upper) == (expected, expected)


def test_an_unfinished_integer_program_gives_no_upper_end(monkeypatch):
    monkeypatch.setattr(size, "_MOST_NODES", 1)
    found = code_size(BITS, 6, 3, metric="edit")  # The largest has 7 words.
    assert found.lower <= 7 < found.upper


def test_fewer_rules_give_a_wider_interval_that_holds_a_real_code(bounds_alone, monkeypatch):
    system = gvlib.max_run(2) & gvlib.window(6, 2, 4) & gvlib.forbid(["0101"], "012")
    for metric in DISTANCES:
        code = len(gvlib.find_code(system, 16, 5, metric=metric))
        whole = code_size(system, 16, 5, metric=metric)
        for states in (6, 0):
            with monkeypatch.context() as patch:
                patch.setattr(size, "_MOST_STATES", states)
                fewer = code_size(system, 16, 5, metric=metric)
            assert fewer.lower <= whole.lower <= code <= whole.upper <= fewer.upper


def test_a_system_past_the_limit_on_states_still_answers(monkeypatch):
    spec = "max_run(2,'ACGT') & subblock(20,9,11,'GC','ACGT')"
    words = count_words(parse_system(spec), 40)
    monkeypatch.setenv("GVLIB_MAX_STATES", "200")
    with pytest.raises(TooLarge):
        finite_gv(parse_system(spec), 40, 3)
    assert count_words(parse_system(spec), 40) == words
    found = code_size(parse_system(spec), 40, 3)
    assert words // 4**4 <= found.lower < found.upper < words // 10


@pytest.mark.parametrize(
    "metric", ["lee", "l1", {"01": 0, "02": 3, "03": 5, "12": 2, "13": 7, "23": 2}]
)
def test_whole_costs_get_the_gv_bound_and_hammings_upper_end(metric):
    system, n, d = gvlib.forbid(["303"], "0123"), 20, 8
    found = code_size(system, n, d, metric=metric)
    apart = math.ceil(d / check_metric(metric).costs(system.alphabet).max())
    assert finite_gv(system, n, d, metric=metric) <= found.lower
    assert found.upper == code_size(system, n, apart).upper


def test_rounding_takes_nothing_from_the_exact_gv_bound():
    # By symmetry no weights beat equal ones, and no field has 6 elements.
    system = gvlib.forbid([], "012345")
    assert code_size(system, 66, 22, metric="lee").lower == finite_gv(system, 66, 22, metric="lee")


def test_cases_that_need_only_a_count():
    system = gvlib.rll(1)
    for n, d, metric, expected in [
        (0, 1, "edit", 1),
        (30, 1, "edit", count_words(system, 30)),
        (30, 2, "indel", count_words(system, 30)),
        (30, 31, "hamming", 1),
        (30, 10**50, "indel", 1),
        (30, 1, {"01": 0}, 1),
    ]:
        assert dataclasses.astuple(code_size(system, n, d, metric=metric)) == (
            *(expected, expected),
            *("count", "count"),
        )
    assert code_size(gvlib.forbid(["0", "1"]), 3, 2).upper == 0


def test_a_result_is_frozen_and_prints_at_any_size():
    found = code_size(BITS, 20_000, 2)
    assert {type(found.lower), type(found.upper)} == {int}
    assert found.lower == 2**19_999
    assert repr(found).startswith("CodeSize(lower=1990138")
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.lower = 0


@pytest.mark.parametrize(
    ("arguments", "metric", "message"),
    [
        ((BITS, 8, 3), "shift", "no proved bounds for the shift"),
        ((BITS, 8, 3), "sticky", "no proved bounds"),
        ((BITS, 8, 3), {"01": 0.5}, "whole costs"),
        ((BITS, 8, 0), "edit", "distance d"),
        ((BITS, 8.0, 3), "edit", "length n"),
        ((gvlib.secc(3, 2), 8, 3), "edit", "try 6 or 9"),
        (("rll(1)", 8, 3), "edit", "parse_system"),
    ],
)
def test_bad_input_is_refused(arguments, metric, message):
    with pytest.raises(InvalidInput, match=message):
        code_size(*arguments, metric=metric)


def test_hopeless_sizes_are_refused_before_counting():
    with pytest.raises(TooLarge, match="limit"):
        code_size(gvlib.rll(1), 10**8, 10**7)


def printed(capsys, *arguments):
    assert main(["size", *map(str, arguments)]) == 0
    lines = (line.partition("  ") for line in capsys.readouterr().out.splitlines())
    return {name.rstrip(":"): value.strip() for name, _, value in lines}


def test_the_command_prints_the_interval(capsys):
    assert printed(capsys, "rll(0)", "-n", 7, "-d", 3) == {
        "system": "rll(0)",
        "length": "7",
        "distance": "3",
        "words": "128",
        "largest code": "exactly 16",
        "in bits": "4.00 to 4.00",
        "lower end by": "coset",
        "upper end by": "sphere packing",
    }
    found = printed(capsys, f"forbid(['{'0' * 100}'])", "-n", 100, "-d", 1)
    assert found["in bits"] == "99.99 to 100.00"
    found = printed(capsys, "rll(0)", "-n", 63, "-d", 4, "--metric", "indel")
    assert found["largest code"].startswith(f"{2**57} to ")


@pytest.mark.parametrize("metric", ["hamming", "edit"])
def test_a_table_of_sizes_is_rounded_outward_in_every_form(metric, tmp_path):
    system, points = gvlib.rll(1), [(6, 3), (12, 3), (90, 3), (90, 5)]
    notebook.size_table(system, points, metric=metric).to_csv(tmp_path / "a.csv", index=False)
    table = pd.read_csv(tmp_path / "a.csv")
    grid, latex = notebook.size_grid(table), gvlib.to_latex(table)
    assert ("edit distance" in latex) == (metric == "edit")
    assert grid.loc[6, "d = 5"] == ""
    for row in table.itertuples():
        size = gvlib.code_size(system, row.n, row.d, metric=metric)
        ends = math.log2(size.lower), math.log2(size.upper)
        assert 0 <= ends[0] - row.bits_at_least < 0.01 > row.bits_at_most - ends[1] >= 0
        cell = grid.loc[row.n, f"d = {row.d}"].split(" to ")
        if row.n < 90:
            assert (int(cell[0]), int(cell[-1])) == (size.lower, size.upper)
            assert f"{row.n} & {'--'.join(cell)} &" in latex
        else:
            low, high = (float(end.removeprefix("2^")) for end in cell)
            assert 0 <= ends[0] - low < 0.1 > high - ends[1] >= 0
            assert f"$2^{{{low}}}$--$2^{{{high}}}$" in latex
    with pytest.raises(gvlib.InvalidInput, match="twice"):
        notebook.size_grid(pd.concat([table, table]))
