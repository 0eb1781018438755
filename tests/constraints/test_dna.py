"""The rules of DNA storage, against their definitions."""

import itertools
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gvlib
from gvlib import InvalidInput, TooLarge, charge, forbid, max_run, parse_system, window
from gvlib.constraints.marking import mark

# The codes that stand for each base.
CODES = {"A": "ARWMDHVN", "C": "CYSMBHVN", "G": "GRSKBDVN", "T": "TYWKBDHN"}


def holds(word, site):
    windows = (word[i : i + len(site)] for i in range(len(word) - len(site) + 1))
    return any(all(c in CODES[b] for b, c in zip(part, site, strict=True)) for part in windows)


# From a separate dense solver, good to 1e-9.
@pytest.mark.parametrize(
    ("spec", "bits", "gv"),
    [
        ("forbid(['CTNAG'],'ACGT')", 1.9942627178, 1.3687876634),
        ("forbid(['ctnag'],'acgt')", 1.9942627178, 1.3687876634),
        ("forbid(['GGTCTC'],'ACGT',both_strands=True)", 1.9992936596, 1.3721340512),
        ("forbid(['GGUCUC'],'ACGU',both_strands=True)", 1.9992936596, 1.3721340512),
        ("max_run(3,'ACGT') & charge(10,'GC','ACGT')", 1.9370571533, 1.3411789865),
    ],
)
def test_rates(spec, bits, gv, tmp_path):
    system = parse_system(spec)
    assert parse_system(system._name) == system
    assert gvlib.capacity(system) == pytest.approx(bits, abs=2e-9)
    bound = gvlib.gv_bound(system, 0.1)
    assert bound.rate == pytest.approx(gv, abs=2e-9)
    if system.n_states < 20:
        gvlib.certify(system, bound).save(tmp_path / "proof.json")
        assert gvlib.verify(tmp_path / "proof.json").name == system._name


@settings(max_examples=60)
@given(st.lists(st.text("ACGTRYSWKMBDHVN", min_size=1, max_size=4), max_size=3), st.booleans())
def test_wildcards_and_strands(words_of, all_words, sites, both):
    def strands(word):
        return [word, word[::-1].translate(str.maketrans("ACGT", "TGCA"))][: 1 + both]

    allowed = [
        word
        for word in all_words("ACGT", 4)
        if not any(holds(strand, site) for strand in strands(word) for site in sites)
    ]
    assert words_of(forbid(sites, "ACGT", both_strands=both), 4) == allowed


def test_wildcards_are_never_expanded(monkeypatch):
    system = forbid(["N" * 20], "ACGT")
    assert [gvlib.count_words(system, n) for n in (19, 20)] == [4**19, 0]
    monkeypatch.setenv("GVLIB_MAX_STATES", "1000")
    with pytest.raises(TooLarge, match="states"):
        forbid(["A" + "N" * 20 + "T"], "ACGT")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("forbid(['GCNGC'], 'ACGTN')", "'N' is an IUPAC wildcard"),
        ("forbid(['G^AATTC'], 'ACGT')", "none of the IUPAC codes"),
        ("forbid(['11'], both_strands=True)", "needs the alphabet 'ACGT'"),
        ("forbid(['AA'], 'ACGT', both_strands='False')", "True or False"),
        ("forbid(['AA'], 'ACGT', both_strands=true)", "write True"),
        ("charge(3, 'GC')", "name the alphabet"),
        ("charge(3, '01')", "some must count"),
    ],
)
def test_refusals(spec, message):
    with pytest.raises(InvalidInput, match=re.escape(message)):
        parse_system(spec)


def test_a_listed_alphabet_keeps_n_as_a_symbol():
    system = forbid(["NN"], list("ACGTN"))
    assert gvlib.count_words(system, 2) == 24
    assert parse_system(system._name) == system
    assert gvlib.count_words(forbid(["NN"], "ACDEFGHIKLMNPQRSTVWY"), 2) == 399


def test_charge_on_bases(words_of, all_words):
    def span(word):
        sums = [0, *itertools.accumulate(1 if base in "GC" else -1 for base in word)]
        return max(sums) - min(sums)

    allowed = [word for word in all_words("ACGT", 6) if span(word) <= 3]
    assert words_of(charge(3, "GC", "ACGT"), 6) == allowed


@pytest.mark.parametrize(
    ("alphabet", "marked"),
    [("acgt", "cg"), ("ACGU", "CG"), ("acgu", "cg"), ("ACGTN", "CG"), ("CGT", "CG"), ("ABC", "C")],
)
def test_the_default_marks_are_g_and_c(alphabet, marked):
    system = max_run(3, alphabet)
    assert mark(system, system._components[0], None).marked == set(marked)
    if len(alphabet) == 4:
        assert gvlib.mr_bound(system, 0.1, p=0.5).rate == pytest.approx(1.3608, abs=5e-5)


def test_a_wide_window_names_the_rules_that_bound_it():
    with pytest.raises(TooLarge, match=r"charge\(11, 'CG', 'ACGT'\).*p=\(20/50, 30/50\)") as error:
        window(50, 20, 30, "GC", "ACGT")
    assert "to raise it" not in str(error.value)
    with pytest.raises(TooLarge, match="length divides 50"):
        window(50, 30, 40)


@pytest.mark.parametrize(("length", "low", "high"), [(6, 2, 4), (7, 2, 4), (8, 3, 7), (7, 1, 6)])
def test_the_charge_that_is_named_is_the_largest_within_the_window(
    monkeypatch, words_of, length, low, high
):
    inside = set(words_of(window(length, low, high), 11))
    monkeypatch.setenv("GVLIB_MAX_STATES", "5")
    with pytest.raises(TooLarge, match="to raise it") as error:
        window(length, low, high)
    monkeypatch.delenv("GVLIB_MAX_STATES")
    spread = int(re.search(r"charge\((\d+)\)", str(error.value))[1])
    assert set(words_of(charge(spread), 11)) <= inside
    assert not set(words_of(charge(spread + 1), 11)) <= inside
