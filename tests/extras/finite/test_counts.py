import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gvlib
from gvlib import InvalidInput, TooLarge, count_words, distance_distribution, finite_gv
from gvlib.extras.finite import paths
from gvlib.extras.finite.paths import close_layers


def distance(a, b):
    return sum(x != y for x, y in zip(a, b, strict=True))


def check_against(system, n, words):
    tally = Counter(distance(a, b) for a in words for b in words)
    expected = [tally[i] for i in range(n + 1)]
    assert count_words(system, n) == len(words)
    assert distance_distribution(system, n) == expected
    for d in range(1, n + 3):
        bound = math.ceil(Fraction(len(words) ** 2, sum(expected[:d]))) if words else 0
        assert finite_gv(system, n, d) == bound
        code = []
        for word in sorted(words):
            if all(distance(word, kept) >= d for kept in code):
                code.append(word)
        assert len(gvlib.find_code(system, n, d)) >= max(len(code), bound)
    assert all(word in system for word in words)


@st.composite
def edge_lists(draw):
    length = draw(st.integers(1, 2))
    labels = st.text(draw(st.sampled_from(["01", "012"])), min_size=length, max_size=length)
    states = st.integers(0, 3)
    return draw(st.lists(st.tuples(states, states, labels), min_size=1, max_size=7))


@settings(max_examples=120, derandomize=True, deadline=None)
@given(edge_lists(), st.integers(0, 4))
def test_any_graph_against_enumeration(edges, steps):
    length = len(edges[0][2])
    steps = min(steps, 6 // length)
    ends = {(source, "") for source, _, _ in edges}
    for _ in range(steps):
        ends = {(t, word + x) for state, word in ends for s, t, x in edges if s == state}
    check_against(gvlib.from_edges(edges), steps * length, {word for _, word in ends})


def running_sum_span(word):
    sums = [0, *itertools.accumulate(1 if bit == "1" else -1 for bit in word)]
    return max(sums) - min(sums)


@pytest.mark.parametrize(
    ("spec", "n", "alphabet", "allows"),
    [
        ("rll(1, 3)", 9, "01", lambda w: "11" not in w and "0000" not in w),
        ("swcc(4, 2)", 8, "01", lambda w: all(w[i : i + 4].count("1") >= 2 for i in range(5))),
        ("secc(3, 2)", 9, "01", lambda w: all(w[i : i + 3].count("1") >= 2 for i in (0, 3, 6))),
        ("charge(3)", 8, "01", lambda w: running_sum_span(w) <= 3),
        ("max_run(1, 'ACGT')", 4, "ACGT", lambda w: all(a != b for a, b in itertools.pairwise(w))),
        (
            "max_run(2) & subblock(4, 2, 2)",
            8,
            "01",
            lambda w: (
                "000" not in w and "111" not in w and w[:4].count("1") == 2 == w[4:].count("1")
            ),
        ),
    ],
)
def test_families_against_their_definitions(spec, n, alphabet, allows):
    words = {w for w in map("".join, itertools.product(alphabet, repeat=n)) if allows(w)}
    check_against(gvlib.parse_system(spec), n, words)


def test_words_start_at_any_boundary_state():
    assert count_words(gvlib.swcc(3, 2), 2) == 3
    assert count_words(gvlib.charge(2), 4) == 10
    assert count_words(gvlib.secc(3, 2), 6) == 16


def test_published_counts():
    assert [count_words(gvlib.swcc(4, 2), n) for n in (4, 5)] == [11, 19]  # OEIS A118647
    # OEIS A246173 counts unordered pairs.
    assert distance_distribution(gvlib.rll(1), 2)[1:] == [2 * k for k in (2, 1)]
    assert distance_distribution(gvlib.rll(1), 3)[1:] == [2 * k for k in (5, 4, 1)]
    # microsoft/DNABoundedHomopolymerEncoding: the bits that 96 bases hold.
    counts = [count_words(gvlib.max_run(r, "ACGT"), 96) for r in (1, 2, 3, 4)]
    assert [count.bit_length() - 1 for count in counts] == [152, 184, 190, 191]


@pytest.mark.parametrize(("alphabet", "n"), [("0", 9), ("01", 4), ("01", 256), ("ACGT", 150)])
def test_all_words_have_binomial_distances(alphabet, n):
    system, q = gvlib.codebook(list(alphabet)), len(alphabet)
    sphere = [math.comb(n, i) * (q - 1) ** i for i in range(n + 1)]
    found = distance_distribution(system, n)
    assert found == [q**n * size for size in sphere]
    assert {type(count) for count in found} == {int}
    assert finite_gv(system, n, n // 2) == math.ceil(Fraction(q**n, sum(sphere[: n // 2])))


def test_long_blocks_are_counted_without_listing_them():
    block = sum(math.comb(64, ones) for ones in range(40, 65))
    found = distance_distribution(gvlib.secc(64, 40), 128)
    assert (found[0], sum(found)) == (block**2, block**4)


@pytest.mark.parametrize(
    ("spec", "n"),
    [("max_run(3, 'ACGT') & subblock(12, 5, 7, 'GC', 'ACGT')", 24), ("charge(7)", 60)],
)
def test_leaving_out_far_pairs_of_states_changes_no_count(spec, n):
    graph = gvlib.parse_system(spec)._words
    cost = 1 - np.eye(graph.n_symbols, dtype=int)
    whole = paths.count_pairs(graph, cost, n, n + 1)
    for d in (1, 2, 3, 5):
        assert paths.count_pairs(graph, cost, n, d) == whole[:d]
    assert any(layer.packed for layer in close_layers(graph.table, cost, n, 3, spec))
    assert not any(layer.packed for layer in close_layers(graph.table, cost, n, n + 1, spec))


def test_a_strand_against_a_count_by_runs():
    # A word is runs of 1 to 3 bases; after one, 1 base is of its own kind and 2 of the other.
    n, ways = 40, Counter({(run, run * gc, gc): 2 for run in (1, 2, 3) for gc in (0, 1)})
    for length, weight, gc in itertools.product(range(1, n), range(n), (0, 1)):
        for run, kind in itertools.product((1, 2, 3), (0, 1)):
            ways[length + run, weight + run * kind, kind] += ways[length, weight, gc] * (
                1 + (kind != gc)
            )
    strand = gvlib.max_run(3, "ACGT") & gvlib.subblock(n, 16, 24, "GC", "ACGT")
    assert count_words(strand, n) == sum(ways[n, w, gc] for w in range(16, 25) for gc in (0, 1))


def test_a_very_long_length_against_fibonacci():
    from flint import fmpz

    count = count_words(gvlib.rll(1), 10**6)
    assert type(count) is int
    assert count == fmpz.fib_ui(10**6 + 2)


@pytest.mark.parametrize("spec", ["swcc(6, 4)", "charge(5)", "secc(4, 2)", "window(6, 3, 3)"])
@pytest.mark.parametrize("n", [0, 4, 500])
def test_squaring_and_stepping_agree(spec, n):
    graph = gvlib.parse_system(spec)._words
    assert paths._by_squaring(graph.table, n) == paths.count_common_paths([graph.table], n)


def test_the_rate_approaches_the_asymptotic_bound():
    excess = [
        math.log2(finite_gv(gvlib.swcc(3, 2), n, n // 10)) / n - 0.20317400987 for n in (50, 400)
    ]
    assert 0 < excess[1] < excess[0] / 4


def test_numpy_integers_do_not_overflow():
    assert count_words(gvlib.codebook(["0", "1"]), np.int8(100)) == 2**100
    assert finite_gv(gvlib.codebook(["0", "1"]), np.int8(127), np.uint8(2)) == 2**120


@pytest.mark.parametrize("n", [-1, 2.5, 3.0, "3", None, True, [3], math.inf])
def test_bad_lengths_are_refused(n):
    for call in (count_words, distance_distribution, lambda s, n: finite_gv(s, n, 2)):
        with pytest.raises(InvalidInput, match="length n"):
            call(gvlib.rll(1), n)


@pytest.mark.parametrize("d", [0, -1, 0.1, "2", True])
def test_bad_distances_are_refused(d):
    with pytest.raises(InvalidInput, match="distance d"):
        finite_gv(gvlib.rll(1), 5, d)


def test_a_length_between_blocks_is_refused_with_its_neighbours():
    with pytest.raises(InvalidInput, match="label length 3, not 7; try 6 or 9"):
        count_words(gvlib.secc(3, 2), 7)


def test_a_spec_is_not_a_system():
    with pytest.raises(InvalidInput, match="parse_system"):
        count_words("rll(1)", 3)


@pytest.mark.parametrize(
    "job",
    [
        lambda: count_words(gvlib.rll(1), 10**13),
        lambda: count_words(gvlib.rll(1), 10**5000),
        lambda: distance_distribution(gvlib.rll(1), 10**6),
        lambda: distance_distribution(gvlib.swcc(14, 9), 1000),
        lambda: finite_gv(gvlib.swcc(10, 7), 10**5, 10**4),
        lambda: finite_gv(gvlib.rll(1), 10**9, 2),
    ],
)
def test_hopeless_sizes_are_refused(job):
    with pytest.raises(TooLarge, match="limit"):
        job()


def test_the_limit_on_time_can_be_set(monkeypatch):
    monkeypatch.setenv("GVLIB_MAX_HOURS", "1e-9")
    with pytest.raises(TooLarge, match="GVLIB_MAX_HOURS"):
        distance_distribution(gvlib.rll(1), 100)
    monkeypatch.setenv("GVLIB_MAX_HOURS", "soon")
    with pytest.raises(InvalidInput, match="'soon'"):
        count_words(gvlib.rll(1), 3)
