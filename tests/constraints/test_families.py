import math
import re
from itertools import accumulate, groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gvlib
from gvlib import charge, codebook, forbid, from_edges, max_run, rll, secc, subblock, swcc, window

RANGES = [(L, low, high) for L in range(1, 7) for high in range(L + 1) for low in range(high + 1)]


@pytest.mark.parametrize(("d", "k"), [(d, k) for d in range(4) for k in [None, *range(d, 5)]])
def test_rll(words_of, all_words, d, k):
    def allowed(word):
        runs = [len(run) for run in word.split("1")]
        return min(runs[1:-1], default=d) >= d and (k is None or max(runs) <= k)

    for n in (1, 3, 8):
        assert words_of(rll(d, k), n) == list(filter(allowed, all_words("01", n)))
    assert rll(d, k).n_states == 1 + (d if k is None else k)


@pytest.mark.parametrize(("symbols", "alphabet"), [("1", "01"), ("ca", "abc")])
def test_window_and_subblock(words_of, all_words, symbols, alphabet):
    for L, low, high in RANGES:
        if len(alphabet) > 2 and L > 4:
            continue
        good = {w for w in all_words(alphabet, L) if low <= sum(map(w.count, symbols)) <= high}
        sliding = window(L, low, high, symbols, alphabet)
        assert words_of(sliding, L + 3) == [
            w for w in all_words(alphabet, L + 3) if all(w[i : i + L] in good for i in range(4))
        ]
        for n in range(L):
            assert words_of(sliding, n) == sorted({word[:n] for word in good})
        blocks = subblock(L, low, high, symbols, alphabet)
        assert words_of(blocks, 2 * L) == sorted(one + other for one in good for other in good)
        assert (blocks.n_states, blocks.label_length) == (1, L)


@pytest.mark.parametrize(("L", "low", "high"), RANGES[::3])
def test_a_window_has_the_components_of_its_de_bruijn_graph(all_words, tables_of, L, low, high):
    edges = [(w[:-1], w[1:], w[-1]) for w in all_words("01", L) if low <= w.count("1") <= high]
    both_symbols = [("x", "y", "0"), ("x", "y", "1")]
    assert tables_of(window(L, low, high)) == tables_of(from_edges(edges + both_symbols))


@pytest.mark.parametrize(("L", "w"), [(3, 2), (10, 7), (12, 8), (60, 2), (500, 499), (10**9, 0)])
def test_swcc_is_built_at_its_minimal_size(L, w):
    assert swcc(L, w).n_states == len(swcc(L, w)._cover.graph.table) == math.comb(L, w)


def test_swcc_and_secc_count_ones(tables_of):
    assert tables_of(swcc(5, 3)) == tables_of(window(5, 3, 5))
    assert tables_of(secc(3, 2)) == tables_of(codebook(["011", "101", "110", "111"]))


@pytest.mark.parametrize("B", [1, 2, 3, 5])
def test_charge(words_of, all_words, B):
    def allowed(word):
        sums = [0, *accumulate(2 * int(bit) - 1 for bit in word)]
        return max(sums) - min(sums) <= B

    assert words_of(charge(B), 9) == list(filter(allowed, all_words("01", 9)))


@pytest.mark.parametrize("alphabet", ["x", "01", "TGCA"])
@pytest.mark.parametrize("r", [1, 2, 3])
def test_max_run(words_of, all_words, r, alphabet):
    assert words_of(max_run(r, alphabet), 5) == [
        w for w in all_words(alphabet, 5) if all(len(list(run)) <= r for _, run in groupby(w))
    ]


@given(st.lists(st.text("abc", min_size=1, max_size=4), max_size=6))
def test_forbid(words_of, all_words, banned):
    for n in (2, 6):
        expected = [w for w in all_words("abc", n) if not any(bad in w for bad in banned)]
        assert words_of(forbid(banned, "abc"), n) == expected


@pytest.mark.parametrize(
    ("spec", "capacity", "tolerance"),
    [
        ("swcc(7,5)", 0.5831556290554, 1e-12),  # from the growth constant of OEIS A334251
        ("swcc(8,2)", 0.9807804100278, 1e-12),  # from the growth constant of OEIS A335247
        ("rll(2,7)", 0.5173695762, 1e-10),  # sofic 0.2.1
        ("max_run(3,'ACGT')", 1.9823, 1e-4),  # microsoft/DNABoundedHomopolymerEncoding
        ("charge(9)", math.log2(2 * math.cos(math.pi / 11)), 1e-12),  # the spectrum of a path
        ("secc(3,2)", 2 / 3, 1e-12),
        ("window(8,4,4)", 0, 1e-12),
        ("window(8,4,4,'GC','ACGT')", 1, 1e-12),
        ("codebook(['00','01']) & codebook(['00','10'])", 0, 1e-12),
    ],
)
def test_capacities(dense_capacity, spec, capacity, tolerance):
    assert dense_capacity(gvlib.parse_system(spec)) == pytest.approx(capacity, abs=tolerance)


def test_published_counts(words_of):
    assert [len(words_of(swcc(4, 2), n)) for n in (4, 5)] == [11, 19]  # OEIS A118647


def test_numpy_values_and_infinity_give_a_plain_name():
    assert rll(np.int64(2), np.inf)._name == "rll(2)"
    assert forbid(np.array(["ab"]), ["b", "a"])._name == "forbid(['ab'], 'ab')"


@pytest.mark.parametrize(
    ("build", "arguments", "message"),
    [
        (rll, (-1,), "d must be a whole number, 0 or more, not -1"),
        (rll, (-(10**5000),), "over 100 digits"),
        (rll, (3, 2), "k must be a whole number, 3 or more, not 2"),
        (rll, (1, math.nan), "not nan"),
        (rll, (1.5,), "not 1.5"),
        (rll, (True,), "not True"),
        (swcc, (3, 4), "w must be a whole number from 0 to 3, not 4"),
        (secc, (0, 0), "L must be"),
        (charge, ("3",), "not '3'"),
        (max_run, (0,), "r must be"),
        (max_run, (2, ""), "one or more single characters"),
        (max_run, (2, "ACGA"), "'A' more than once"),
        (max_run, (2, 4), "not 4"),
        (window, (4, 3, 2), "high must be a whole number from 3 to 4"),
        (window, (4, 1, 2, "GC"), "'C', which is not in the alphabet '01'"),
        (subblock, (4, 1, 2, ["GC"], "ACGT"), "single characters"),
        (forbid, ("11",), "must be a list"),
        (forbid, ([11],), "not 11"),
        (forbid, ([""],), "non-empty"),
        (forbid, (["gaattc"], "ACGT"), "not in the alphabet"),
        (codebook, ([],), "at least one word"),
        (codebook, (["0", "11"],), "one length"),
        (from_edges, ([],), "no edges"),
        (from_edges, (None,), "must be a list"),
        (from_edges, ([(0, 1)],), 'G.edges(data="label")'),
        (from_edges, (["ab0"],), "(source, target, label)"),
        (from_edges, ([(0, 0, None)],), "not None"),
        (from_edges, ([(0, 0, 10)],), "not 10"),
        (from_edges, ([(0, 0, "")],), "non-empty"),
        (from_edges, ([([], 0, "1")],), "hashable"),
        (from_edges, ([(math.nan, 0, "1")],), "missing values"),
        (from_edges, ([(0, 0, "1"), (0, 0, "01")],), "one length"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_bad_arguments_are_named(build, arguments, message):
    with pytest.raises(gvlib.InvalidInput, match=re.escape(message)):
        build(*arguments)
