import itertools

import pytest

import gvlib
from gvlib import TooLarge, from_edges, parse_system, rll, swcc
from gvlib.constraints.system import edges_of


@pytest.mark.parametrize(
    ("spec", "size"),
    [
        ("swcc(40, 20)", "137,846,528,820 states"),
        ("swcc(20, 10)", "184,756 states"),
        ("rll(1, 1000000000)", "1,000,000,002 states"),
        ("secc(1000000, 5)", "5,999,975 states"),
        ("swcc(1000000000, 500000000)", r"at least 10\^\d+ states"),
        ("window(60, 20, 40, 'GC', 'ACGT')", "states"),
        ("charge(1000000)", "1,000,001 states"),
        ("max_run(1000000, 'ACGT')", "4,000,001 states"),
        ("secc(997, 0) & secc(991, 0)", "at least 988,027 states"),
        ("charge(1000) & charge(999)", "at least 1,001,000 states"),
    ],
)
def test_a_refusal_gives_the_size_the_limit_and_the_remedy(spec, size):
    with pytest.raises(TooLarge, match=f"{size}, and the limit is 100,000.*GVLIB_MAX_STATES"):
        gvlib.capacity(parse_system(spec))


@pytest.mark.parametrize(
    "spec",
    ["swcc(7, 4)", "window(7, 2, 4)", "secc(9, 4)", "subblock(9, 3, 5)", "max_run(4, 'abc')"],
)
def test_the_predicted_size_is_the_size_that_is_built(monkeypatch, spec):
    size = len(parse_system(spec)._cover.graph.table)
    monkeypatch.setenv("GVLIB_MAX_STATES", str(size))
    parse_system(spec)
    monkeypatch.setenv("GVLIB_MAX_STATES", str(size - 1))
    with pytest.raises(TooLarge, match=f"needs {size} states"):
        parse_system(spec)


def test_growth_that_cannot_be_predicted_is_stopped(monkeypatch):
    monkeypatch.setenv("GVLIB_MAX_STATES", "1000")
    chain = [(state, state + 1, bit) for state in range(1, 30) for bit in "01"]
    guess = [(0, 0, "0"), (0, 0, "1"), (0, 1, "1"), *chain]
    with pytest.raises(TooLarge, match="determinising"):
        from_edges([*guess, (30, 0, "2")])
    # Without the edge back, the guess lies in no component, and only the finite words need it.
    assert from_edges([*guess, (30, 31, "2")]).n_states == 1
    with pytest.raises(TooLarge, match="finite words"):
        _ = from_edges([*guess, (30, 31, "2")])._words
    with pytest.raises(TooLarge, match="at least"):
        gvlib.capacity(swcc(12, 8) & gvlib.charge(50))
    with pytest.raises(TooLarge, match="at least 1,001 states"):
        gvlib.forbid(["0" * 5000])
    with pytest.raises(TooLarge, match="at least 10,001 edges"):
        from_edges((state, 0, "0") for state in itertools.count())


def test_long_subsets_are_stopped_though_they_are_few(monkeypatch):
    monkeypatch.setenv("GVLIB_MAX_STATES", "1000")
    with pytest.raises(TooLarge, match="steps, and the limit is 50,000"):
        _ = from_edges(edges_of(rll(1, 400)))._words


def test_a_raised_limit_still_respects_memory(monkeypatch):
    monkeypatch.setenv("GVLIB_MAX_STATES", "1e12")
    monkeypatch.setenv("GVLIB_MEMORY_GB", "1")
    with pytest.raises(TooLarge, match="GVLIB_MEMORY_GB"):
        swcc(40, 20)


def test_a_number_too_long_to_print():
    with pytest.raises(TooLarge, match=r"10\^5000"):
        rll(1, 10**5000)


def test_a_bad_setting_is_named(monkeypatch):
    monkeypatch.setenv("GVLIB_MAX_STATES", "many")
    with pytest.raises(gvlib.InvalidInput, match=r"GVLIB_MAX_STATES .* not 'many'"):
        rll(1)
