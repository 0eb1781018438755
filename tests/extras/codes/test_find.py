"""`find_code` against lists of all words, with distances worked out by the textbook recurrences."""

import hashlib
import itertools
import os
import subprocess
import sys
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gvlib
from gvlib import (
    InvalidInput,
    NotConverged,
    TooLarge,
    error_graph,
    find_code,
    finite_gv,
    minimum_distance,
)
from gvlib.base import progress
from gvlib.constraints.metrics import check_metric
from gvlib.extras.codes import find
from gvlib.extras.finite.search import greedy, loops
from gvlib.extras.finite.search.greedy import integer_metric
from gvlib.extras.finite.search.trellis import build_trellis

DNA = gvlib.max_run(2, "ACGT")
BITS = gvlib.codebook(["0", "1"])
PAIRS = ["".join(pair) for pair in itertools.combinations("0123", 2)]


def distance(x, y, metric, top=3):
    if metric in ("edit", "indel"):
        row = list(range(len(y) + 1))
        for i, a in enumerate(x, start=1):
            above, row = row, [i]
            for j, b in enumerate(y):
                change = (a != b) * (1 if metric == "edit" else 2)
                row.append(min(above[j] + change, above[j + 1] + 1, row[j] + 1))
        return row[-1]
    changes = [(min(a, b), max(a, b)) for a, b in zip(x, y, strict=True) if a != b]
    if isinstance(metric, dict):
        return sum(metric[a + b] for a, b in changes)
    gaps = [int(b) - int(a) for a, b in changes]
    lee = sum(min(gap, top + 1 - gap) for gap in gaps)
    return {"hamming": len(gaps), "l1": sum(gaps), "lee": lee}[metric]


def all_words(system, n):
    every = map("".join, itertools.product(system.alphabet, repeat=n))
    return [word for word in every if word in system]


@st.composite
def jobs(draw):
    length = draw(st.integers(1, 2))
    symbols = draw(st.sampled_from(["01", "013", "0123"]))
    labels = st.text(symbols, min_size=length, max_size=length)
    edges = st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2), labels), min_size=3)
    system = gvlib.from_edges(draw(edges))
    n = draw(st.integers(0, (7 if symbols == "01" else 4) // length)) * length
    costs = st.sampled_from([0, 1, 2, 3, Fraction(1, 3), Fraction(1, 10), Fraction(7, 10)])
    names = st.sampled_from(["hamming", "lee", "l1", "edit", "indel"])
    metric = draw(names | st.fixed_dictionaries(dict.fromkeys(PAIRS, costs)))
    d = draw(st.integers(1, 7))
    return system, n, Fraction(d, 5) if isinstance(metric, dict) and d % 2 else d, metric


@settings(max_examples=60)
@given(jobs(), st.sampled_from([0, 0.03]))
def test_a_code_is_valid_maximal_and_as_large_as_the_bound(job, effort):
    system, n, d, metric = job
    words, top = all_words(system, n), int(system.alphabet[-1])
    assert len(words) == gvlib.count_words(system, n)
    code = find_code(system, n, d, metric=metric, effort=effort)
    assert code == sorted(set(code) & set(words))
    apart = [distance(x, y, metric, top) for x, y in itertools.combinations(code, 2)]
    if apart:
        assert min(apart) >= d
        assert minimum_distance(code, metric=metric, alphabet=system.alphabet) == float(min(apart))
    assert all(any(distance(word, x, metric, top) < d for x in code) for word in {*words} - {*code})
    if words and metric in ("hamming", "lee", "l1"):
        assert len(code) >= finite_gv(system, n, d, metric=metric)
    if code:
        sized = find_code(system, n, d, metric=metric, size=len(code), effort=effort)
        assert len(set(sized) & set(words)) == len(code)
        assert all(distance(*pair, metric, top) >= d for pair in itertools.combinations(sized, 2))


@pytest.mark.parametrize(
    ("metric", "d"),
    [
        *itertools.product(["hamming", "edit", "indel", "lee"], [2, 3, 5, 6]),
        ("l1", 12),
        (dict(zip(PAIRS, [0, 2, 1, 0, 3, 1], strict=True)), 3),
        (dict(zip(PAIRS, [Fraction(k, 2) for k in (0, 3, 1, 2, 3, 2)], strict=True)), 2),
    ],
)
def test_the_index_misses_no_close_word_and_rejects_no_far_one(metric, d):
    system, n = gvlib.max_run(2, "0123"), 7
    trellis = build_trellis(system, n)
    scaled = integer_metric(check_metric(metric), system.alphabet, n, Fraction(d))
    code, _ = greedy.random_code(trellis, scaled, 300, 1, np.inf, 300)
    expected = []
    for row in trellis.sample(np.random.PCG64(1), 200).tolist():
        word = "".join(map(str, row))
        if all(distance(word, kept, metric) >= d for kept in expected):
            expected.append(word)
    found = ["".join(map(str, row)) for row in code.tolist()]
    assert found[: len(expected)] == expected
    assert minimum_distance(found, metric=metric, alphabet="0123") >= d


@pytest.mark.parametrize("is_slow", [False, True])
def test_the_bound_is_met_where_dictionary_order_falls_short(monkeypatch, is_slow):
    """The first word is next to all the others, which are far from one another."""
    monkeypatch.setattr(greedy, "_best_coset", lambda *_: [])
    monkeypatch.setattr(find, "finite_gv_within", lambda *_: None if is_slow else 4)
    star = gvlib.codebook(["0" * 8, *(f"{1 << k:08b}" for k in range(8))])
    assert finite_gv(star, 8, 2) == 4
    assert len(find_code(star, 8, 2)) == 8


def test_the_words_do_not_depend_on_how_the_bound_was_found(monkeypatch):
    jobs = [(gvlib.rll(1, 3), n, d) for n in range(6, 15) for d in (2, 3, 4)]
    monkeypatch.setattr(find, "finite_gv_within", lambda _, s, n, d, m: finite_gv(s, n, int(d)))
    codes = [find_code(*job) for job in jobs]
    monkeypatch.setattr(find, "finite_gv_within", lambda *_: None)
    assert [find_code(*job) for job in jobs] == codes


@pytest.mark.parametrize(
    ("system", "n", "d", "metric", "least"),
    [
        (BITS, 7, 3, "hamming", 16),  # The Hamming code.
        (BITS, 16, 8, "hamming", 32),  # The first-order Reed-Muller code.
        (DNA, 8, 3, "hamming", 47_088 // 32),  # A coset of an additive code with 5 checks.
        (DNA, 8, 3, "edit", 837),  # Dictionary order, as in the package barcode 1.0.4.
    ],
)
def test_known_sizes(system, n, d, metric, least):
    code = find_code(system, n, d, metric=metric)
    assert len(code) >= least
    assert minimum_distance(code, metric=metric) == d


def test_long_words_of_a_sparse_system_can_be_listed():
    system = gvlib.rll(20, 22)
    code = find_code(system, 100, 6)
    assert len(code) >= finite_gv(system, 100, 6) > 10
    assert minimum_distance(code) >= 6


@pytest.mark.parametrize("metric", ["hamming", "edit", "indel"])
def test_a_size_at_a_length_that_cannot_be_listed(metric):
    system = gvlib.max_run(3, "ACGT") & gvlib.subblock(60, 24, 36, "GC", "ACGT")
    code = find_code(system, 60, 28, metric=metric, size=100)
    assert len(code) == 100
    assert minimum_distance(code, metric=metric) >= 28
    for word in code:
        assert 24 <= word.count("G") + word.count("C") <= 36
        assert not any(base * 4 in word for base in "ACGT")


def test_samples_are_uniform():
    trellis = build_trellis(gvlib.rll(1), 5)
    tally = Counter(map(bytes, trellis.sample(np.random.PCG64(0), 130_000)))
    assert len(tally) == 13
    assert all(abs(count - 10_000) < 400 for count in tally.values())
    # Of the words with no 11, a share of 1/φ² starts with 1; here the counts are cut to 40 bits.
    words = build_trellis(gvlib.rll(1), 200).sample(np.random.PCG64(0), 20_000)
    assert words[:, 0].mean() == pytest.approx((3 - 5**0.5) / 2, abs=0.012)


def test_the_words_are_the_same_everywhere():
    """The digest was taken once. The same must come without the compiler, and from short calls."""
    program = (
        "import gvlib, hashlib; from gvlib.extras.finite.search import loops\n"
        "loops.STEPS_PER_CALL = 50\n"
        "dna = gvlib.max_run(2, 'ACGT')\n"
        "words = gvlib.find_code(dna, 5, 3) + gvlib.find_code(dna, 4, 3, metric='edit')\n"
        "words += gvlib.find_code(dna, 30, 9, metric='edit', size=20, seed=7)\n"
        "print(hashlib.sha256(' '.join(words).encode()).hexdigest()[:16])"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    words = find_code(DNA, 5, 3) + find_code(DNA, 4, 3, metric="edit")
    words += find_code(DNA, 30, 9, metric="edit", size=20, seed=7)
    assert (
        hashlib.sha256(" ".join(words).encode()).hexdigest()[:16]
        == printed.strip()
        == "59b0eecb3dd86c77"
    )
    assert find_code(DNA, 30, 9, metric="edit", size=20, seed=8) != words[-20:]


def test_a_compiled_call_stops_within_one_ball(monkeypatch):
    steps, visit = [], loops.visit_balls
    monkeypatch.setattr(loops, "visit_balls", lambda *a: steps.append(visit(*a)) or steps[-1])
    assert len(find_code(BITS, 19, 20, metric="edit")) == 1
    assert loops.STEPS_PER_CALL <= max(steps) < loops.STEPS_PER_CALL + 1000


def test_progress_is_shown(monkeypatch, capsys):
    monkeypatch.setenv("GVLIB_PROGRESS", "1")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    find_code(DNA, 5, 3), find_code(DNA, 30, 3, size=5)
    shown = capsys.readouterr().err
    assert "choosing words" in shown
    assert "sampling words" in shown


def test_a_size_out_of_reach_says_what_was_found_and_promised():
    with pytest.raises(NotConverged, match=r"found only 16 of 17 words.*finite_gv\) is 5\."):
        find_code(BITS, 7, 3, size=17)
    promised = finite_gv(DNA, 30, 25)
    with pytest.raises(NotConverged, match=rf"found only \d+ of 500 .* is {promised}\."):
        find_code(DNA, 30, 25, size=500)
    with pytest.raises(NotConverged, match=r"found only 0 of 1 .* not take edit distance"):
        find_code(gvlib.from_edges([(0, 1, "0")]), 2, 1, metric="edit", size=1)


def test_a_size_that_would_take_too_long_is_given_up_early(monkeypatch):
    monkeypatch.setenv("GVLIB_MAX_HOURS", "0.001")
    with pytest.raises(TooLarge, match=r"found [\d,]+ of 1,000,000 .*GVLIB_MAX_HOURS.*finite_gv"):
        find_code(DNA, 20, 5, size=10**6)


@pytest.mark.parametrize("n", [16, 20, 150, 10**9])
def test_what_cannot_be_listed_is_refused_with_advice(monkeypatch, n):
    monkeypatch.setenv("GVLIB_MEMORY_GB", "1")
    with pytest.raises(TooLarge, match="Give a size"):
        find_code(DNA, n, 3)


@pytest.mark.parametrize(("n", "size"), [(10**12, 2), (100, 10**15)])
def test_a_size_that_does_not_fit_is_refused(n, size):
    with pytest.raises(TooLarge, match="memory"):
        find_code(DNA, n, 3, size=size)


@pytest.mark.parametrize("costs", [(2**0.5, 1e-90, 1e90), (np.pi, np.e, 0.1234567890123)])
def test_costs_with_no_common_denominator(costs):
    metric = dict(zip(["01", "02", "12"], costs, strict=True))
    code = find_code(gvlib.max_run(2, "012"), 6, 5.5, metric=metric)
    assert len(code) > 3
    assert minimum_distance(code, metric=metric) >= 5.5


def test_any_symbols():
    system = gvlib.codebook([chr(0x4E00 + k) for k in range(300)])
    assert len(find_code(system, 2, 2)) == 300


@pytest.mark.parametrize("metric", ["shift", "sticky", "moves.csv"])
def test_error_graphs_are_refused_with_the_reason(cli, tmp_path, metric):
    (tmp_path / "words.txt").write_text("0100\n0010\n")
    moves = [("a", "a", x, y, int(x != y)) for x in "01" for y in "01"]
    value = metric
    if metric == "moves.csv":
        value, metric = error_graph(moves), tmp_path / metric
        rows = [("source", "target", "first", "second", "cost"), *moves]
        metric.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    reason = "only by sums of costs"
    with pytest.raises(InvalidInput, match=reason):
        find_code(BITS, 4, 2, metric=value)
    with pytest.raises(InvalidInput, match=reason):
        minimum_distance(["0100", "0010"], metric=value)
    assert reason in cli("code", "rll(1)", "-n", 4, "-d", 2, "--metric", metric).err
    assert reason in cli("check-code", tmp_path / "words.txt", "--metric", metric).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"d": 0}, "distance d"),
        ({"d": 2.5}, "distance d"),
        ({"d": float("nan"), "metric": {"01": 0.5}}, "distance d"),
        ({"n": -1}, "length n"),
        ({"size": 0}, "size"),
        ({"seed": None}, "seed"),
        *(({"effort": effort}, "effort") for effort in (-1, np.nan, np.inf, "2", True)),
        ({"metric": "levenshtein"}, "edit"),
        ({"system": "rll(1)"}, "parse_system"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InvalidInput, match=message):
        find_code(**{"system": BITS, "n": 4, "d": 2} | options)
