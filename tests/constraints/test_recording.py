"""The rules of recording, against their definitions."""

import itertools
import json
import pickle
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gvlib
from gvlib import InvalidInput, TooLarge, capacity, charge, from_edges, parse_system, rll
from gvlib.constraints.runs import mtr, prml
from gvlib.constraints.signals import nrzi, transitions
from gvlib.io.spec import describe, rebuild

NO_11 = [("a", "a", "0"), ("a", "b", "1"), ("b", "a", "0")]


def signals(word):
    return {
        "".join(str((level + word[: i + 1].count("1")) % 2) for i in range(len(word)))
        for level in (0, 1)
    }


# From a separate dense solver, good to 1e-9. The capacities of 1/2 are also in "A note on the
# Shannon capacity of run-length-limited codes".
@pytest.mark.parametrize(
    ("spec", "bits", "gv"),
    [
        ("mtr(2)", 0.8791464216, 0.4451907344),
        ("mtr(2,7)", 0.8732296904, 0.4444240414),
        ("prml(4,4)", 0.9613669386, 0.5061576584),
        ("nrzi(rll(1,3)) & charge(6)", 0.5, 0.2359348987),
        ("rll(1,3) & transitions(charge(6))", 0.5, 0.2575294880),
        ("rll(0,1) & transitions(charge(2))", 0.5, 0.1390359526),
    ],
)
def test_rates(spec, bits, gv):
    system = parse_system(spec)
    assert capacity(system) == pytest.approx(bits, abs=2e-9)
    assert gvlib.gv_bound(system, 0.1).rate == pytest.approx(gv, abs=2e-9)


@pytest.mark.parametrize(("j", "k"), list(itertools.product([1, 2, 3], [1, 2, 5, None])))
def test_mtr(words_of, all_words, j, k):
    banned = ["1" * (j + 1), "0" * (k + 1 if k else 99)]
    allowed = [w for w in all_words("01", 9) if not any(run in w for run in banned)]
    assert words_of(mtr(j, k), 9) == allowed


@pytest.mark.parametrize(("overall", "half"), list(itertools.product(range(6), range(4))))
def test_prml(words_of, all_words, overall, half):
    def allows(w):
        return "0" * (overall + 1) not in w and "0" * (half + 1) not in f"{w[::2]} {w[1::2]}"

    for n in (3, 10):
        assert words_of(prml(overall, half), n) == list(filter(allows, all_words("01", n)))


@st.composite
def binary_graphs(draw):
    length, state = draw(st.integers(1, 2)), st.integers(0, 3)
    label = st.text("01", min_size=length, max_size=length)
    return from_edges(draw(st.lists(st.tuples(state, state, label), min_size=1, max_size=8)))


@settings(max_examples=80)
@given(binary_graphs())
def test_recodings_of_any_graph(words_of, all_words, tables_of, system):
    words = set(words_of(system, 6))
    assert set(words_of(nrzi(system), 6)) == set().union(*map(signals, words))
    assert words_of(transitions(system), 6) == [w for w in all_words("01", 6) if signals(w) & words]
    if system._kept:
        # Each word has one or two images, so the capacity stays.
        for recoded in (nrzi(system), transitions(system)):
            assert capacity(recoded) == pytest.approx(capacity(system), abs=1e-9)


def test_known_images(tables_of):
    assert tables_of(nrzi(rll(0, 2))) == tables_of(gvlib.max_run(3))
    assert tables_of(transitions(gvlib.max_run(3))) == tables_of(rll(0, 2))


@pytest.mark.parametrize(
    "system",
    [
        nrzi(rll(1, 7) & mtr(1)) & charge(6),
        transitions(nrzi(gvlib.secc(2, 1))),
        nrzi(from_edges(NO_11)) & charge(4),
        transitions(nrzi(from_edges(NO_11) & rll(0, 3))),
        nrzi(from_edges([(0, 0, "01"), (0, 0, "11"), (0, 1, "00"), (1, 0, "10")])),
    ],
    ids=repr,
)
def test_a_nested_system_is_stored_whole(system, tmp_path, words_of):
    assert rebuild(json.loads(json.dumps(describe(system)))) == system
    assert words_of(pickle.loads(pickle.dumps(system)), 6) == words_of(system, 6)
    gvlib.write_system(system, tmp_path / "edges.csv")
    assert words_of(gvlib.read_system(tmp_path / "edges.csv"), 8) == words_of(system, 8)
    bound = gvlib.gv_bound(system, 0.05)
    gvlib.certify(system, bound).save(tmp_path / "proof.json")
    assert gvlib.verify(tmp_path / "proof.json").rate == pytest.approx(bound.rate, abs=1e-6)


def test_edge_lists_of_one_size_stay_apart():
    no_00 = [(s, t, "10"[int(bit)]) for s, t, bit in NO_11]
    one, other = nrzi(from_edges(NO_11)), nrzi(from_edges(no_00))
    assert one != other
    assert describe(one) == [{"nrzi": [{"edges": [[0, 0, "0"], [0, 1, "1"], [1, 0, "0"]]}]}]


def test_calls_nest_in_a_spec():
    system = nrzi(rll(1) & mtr(1, 3)) & charge(6)
    assert parse_system("nrzi(system=rll(1, Inf) & mtr(1, k=3)) & charge(6)") == system
    assert parse_system(system._name) == system
    for spec, message in [
        ("nrzi(3)", "calls joined by &"),
        ("nrzi(rl(1))", "did you mean 'rll'"),
        ("nrzi(max_run(3, 'ACGT'))", "symbols 0 and 1"),
        ("rll(rll(1))", "must be a number"),
    ]:
        with pytest.raises(InvalidInput, match=message):
            parse_system(spec)


def test_nesting_is_limited():
    with pytest.raises(TooLarge, match="nested"):
        parse_system("nrzi(" * 50 + "rll(0)" + ")" * 50)
    with pytest.raises(TooLarge, match="joins 121 rules"):
        parse_system("nrzi(" + "rll(0) & " * 60 + "rll(0))" + " & rll(0)" * 60)
    recipe = ["rll(0)"]
    for _ in range(50):
        recipe = [{"nrzi": recipe}]
    with pytest.raises(TooLarge, match="nested"):
        rebuild(recipe)


def test_a_charge_on_the_bits_points_to_nrzi():
    advice = r"capacity 0.*write nrzi\(rll\(\d, \d\)\) & charge\(6\)"
    for make in (
        lambda: rll(1, 3) & charge(6),
        lambda: charge(6) & rll(2, 7),
        lambda: parse_system("rll(1, 3) & max_run(4) & charge(6)"),
    ):
        with pytest.raises(InvalidInput, match=advice):
            make()
    # A stored recipe keeps its meaning, and the message says how to ask for that.
    for bits in (rebuild(["rll(1, 3)", "charge(6)"]), transitions(nrzi(rll(1, 3))) & charge(6)):
        assert capacity(bits) == 0
        assert "010101" in bits and "0110" not in bits
    with warnings.catch_warnings(action="error"):
        assert capacity(mtr(2) & charge(6)) > 0
        assert capacity(rll(1) & rll(0, 1)) == 0
