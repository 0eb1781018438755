import pickle
import weakref

import pytest

import gvlib
from gvlib import charge, codebook, forbid, from_edges, max_run, rll, secc, subblock, swcc, window
from gvlib.constraints.system import edges_of, with_rules


def test_one_language_gives_one_table(tables_of):
    guessing = [(None, None, 0), (None, (1,), 0), ((1,), "b", 1), ("b", None, 0), ("b", (1,), 0)]
    for system in (forbid(["11"]), window(2, 0, 1), from_edges(guessing), rll(1) & rll(0)):
        assert tables_of(system) == tables_of(rll(1))


def test_a_component_within_another_is_dropped(tables_of):
    edges = [*edges_of(rll(1)), *((f"r{s}", f"r{t}", bit) for s, t, bit in edges_of(rll(1, 3)))]
    system = from_edges(edges)
    assert tables_of(system) == tables_of(rll(1))


def test_components_are_compared_from_label_boundaries():
    assert from_edges([(0, 0, "01"), (0, 0, "00"), (1, 1, "01")]).n_states == 1
    assert from_edges([(0, 0, "01"), (0, 0, "00"), (1, 1, "10")]).n_states == 2


@pytest.mark.parametrize(("symbols", "alphabet"), [("1", "01"), ("GC", "ACGT")])
def test_a_fixed_weight_has_a_component_for_each_necklace(all_words, symbols, alphabet):
    balanced = [word for word in all_words("01", 14) if word.count("1") == 7]
    necklaces = {min(word[i:] + word[:i] for i in range(14)) for word in balanced}
    assert len(window(14, 7, 7, symbols, alphabet)._components) == len(necklaces)


def test_words_outside_every_component_survive_an_intersection(words_of):
    system = from_edges([("in", "loop", "1"), ("loop", "loop", "0")]) & rll(1)
    assert words_of(system, 3) == ["000", "100"]
    assert edges_of(system) == [(0, 0, "0")]


def test_dna_rules_stay_small_and_right(words_of, all_words):
    runs = max_run(3, "ACGT")
    assert (runs & window(10, 4, 6, "GC", "ACGT")).n_states == 658
    assert (runs & subblock(10, 4, 6, "GC", "ACGT")).n_states == 288
    assert words_of(max_run(2, "ACGT") & subblock(3, 1, 2, "GC", "ACGT"), 6) == [
        word
        for word in all_words("ACGT", 6)
        if all(base * 3 not in word for base in "ACGT")
        and all(1 <= sum(map(block.count, "GC")) <= 2 for block in (word[:3], word[3:]))
    ]


def test_two_large_edge_lists_meet_without_listing_all_pairs(tables_of):
    first, second = swcc(14, 9), swcc(12, 8)
    listed = from_edges(edges_of(first)) & from_edges(edges_of(second))
    assert tables_of(listed) == tables_of(first & second)


def test_long_chains_and_cycles():
    assert (rll(1, 20_000) & rll(2, 30_000)).n_states == 20_001
    assert charge(5000).n_states == 5001
    cycle = [(state, (state + 1) % 3000, "0") for state in range(3000)]
    assert from_edges(cycle).n_states == 1
    assert from_edges([*cycle, (0, 100, "1")]).n_states == 3000
    # With labels of two bits, the even and the odd levels never meet.
    assert len((charge(1000) & secc(2, 0))._components) == 2


def test_the_larger_alphabet_is_kept_with_its_unused_symbols():
    assert (codebook(["AC"]) & max_run(1, "TGCA")).alphabet == ("A", "C", "G", "T")
    assert forbid(["1"]).alphabet == ("0", "1")
    with pytest.raises(gvlib.InvalidInput, match="one must contain the other"):
        rll(1) & max_run(3, "ACGT")
    with pytest.raises(TypeError):
        rll(1) & "rll(2)"


@pytest.mark.parametrize(
    "spec", ["forbid(['0', '11'])", "from_edges([(0, 1, '1')]) & rll(1)", "swcc(3, 3) & rll(1)"]
)
def test_no_long_words(words_of, spec):
    system = gvlib.parse_system(spec)
    assert words_of(system, 1) == ["1"]
    assert system.n_states == 0
    assert "no long words" in repr(system)
    assert system._repr_png_() is None
    with pytest.raises(gvlib.InvalidInput, match="no long words"):
        _ = system._components


def test_a_system_is_an_immutable_value(words_of):
    def build():
        return charge(3) & from_edges([(0, 0, "01"), (0, 0, "10")]) & rll(0, 2)

    system = build()
    again = pickle.loads(pickle.dumps(system))
    assert again == system == build() != charge(3)
    assert len({system, again}) == 1
    assert from_edges([(0, 0, "0")]) != from_edges([(0, 0, "1")])
    assert words_of(again, 4) == ["0101", "0110", "1001", "1010"]
    assert weakref.ref(system)() is system
    with pytest.raises(AttributeError):
        system.label_length = 1


def test_only_a_small_system_is_drawn():
    assert swcc(3, 2)._repr_png_().startswith(b"\x89PNG")
    assert swcc(10, 7)._repr_png_() is None
    assert secc(64, 32)._repr_png_() is None


def test_an_intersection_builds_its_graph_only_when_it_is_needed(monkeypatch):
    monkeypatch.setenv("GVLIB_MAX_STATES", "200")
    strand = max_run(3, "ACGT") & subblock(12, 5, 7, "GC", "ACGT")
    assert "ACGT" * 3 in strand
    assert "past the limit on states" in repr(strand)
    assert strand._repr_png_() is None
    with pytest.raises(gvlib.TooLarge, match="GVLIB_MAX_STATES"):
        gvlib.capacity(strand)
    monkeypatch.delenv("GVLIB_MAX_STATES")
    assert 1 < gvlib.capacity(strand) < 2


def test_fewer_rules_give_the_system_that_is_typed_alone(tables_of):
    rules = [secc(3, 1), rll(0, 4), max_run(3, "012")]
    system = pickle.loads(pickle.dumps(rules[0] & (rules[1] & rules[2]) & max_run(2)))
    assert with_rules(system, [0]) == rules[0]
    assert with_rules(system, [1, 2]) == rules[1] & rules[2]
    assert tables_of(with_rules(system, [0, 3])) == tables_of(rules[0] & max_run(2))


def test_a_long_chain_of_rules_nests_no_calls():
    left = right = rule = rll(1)
    for _ in range(400):
        left, right = left & rule, rule & right
    assert left.n_states == right.n_states == 2


def test_a_long_name_is_cut_in_the_repr(all_words):
    assert len(repr(codebook(all_words("01", 8)))) < 200
