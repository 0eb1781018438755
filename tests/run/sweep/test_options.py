"""The marked fraction and the span, in a sweep and on the command line."""

import math

import pandas as pd
import pytest

import gvlib


def entropy(x):
    return -x * math.log2(x) - (1 - x) * math.log2(1 - x)


def constant_weight_gv(p, delta):
    """Words of weight pn, over those within δn of one: it loses δn/2 ones, and gains as many."""
    return entropy(p) - p * entropy(delta / 2 / p) - (1 - p) * entropy(delta / 2 / (1 - p))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("p", "best"), [(0.3, 0.3), ((0.1, 1 / 3), 1 / 3), ([0.4, 0.6], 0.5)])
def test_p_reaches_the_solver_and_the_table(inline, p, best):
    options = {"bounds": ["mr"], "deltas": [0.1], "p": p}
    table = gvlib.sweep(["rll(0)", "typo"], "out.csv", executor=inline(), **options)
    assert table.mr[0] == pytest.approx(constant_weight_gv(best, 0.1), abs=2e-7)
    ends = [p, p] if isinstance(p, float) else list(p)
    assert table[["p_low", "p_high"]].to_numpy().tolist() == [ends, ends]
    again = gvlib.sweep(["rll(0)", "typo"], "out.csv", executor=inline(limit=0), **options)
    pd.testing.assert_frame_equal(again, table)


def test_span_reaches_the_solver_and_the_table(inline):
    options = {"bounds": ["upper"], "deltas": [0.1], "executor": inline()}
    zero, two = (gvlib.sweep(["rll(1,3)"], span=span, **options) for span in (0, 2))
    assert (zero.span[0], two.span[0]) == (0, 2)
    assert zero.upper[0] == 0.441170472  # As version 0.1.0 had it.
    assert 0.2723560 < two.upper[0] < zero.upper[0]  # Above the Markov bound.


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p": 0.4}, "p_high 0.6, not 0.4"),
        ({"p": (0.4 + 1e-9, 0.6)}, "p_low 0.4, not"),
        ({"p": None}, "columns"),
        ({"span": 1}, "span 0, not 1"),
        ({"span": None}, "columns"),
    ],
)
def test_a_table_made_with_other_values_is_refused(tmp_path, inline, change, message):
    options = {"bounds": ["upper"], "deltas": [0.1], "p": (0.4, 0.6), "span": 0}
    assert gvlib.sweep(["rll(0)"], "out.csv", executor=inline(), **options).status[0] == "ok"
    before = (tmp_path / "out.csv").read_bytes()
    with pytest.raises(gvlib.InvalidInput, match=message):
        gvlib.sweep(["rll(0)"], "out.csv", executor=inline(), **options | change)
    assert (tmp_path / "out.csv").read_bytes() == before


def test_a_grid_of_nested_specs_with_a_variable_called_p(cli):
    words = ["--grid", "p=0..1", "--p", "1/5", "3/10", "--bounds", "mr", "--delta", 0.1]
    assert cli("sweep", "transitions(nrzi(rll(p)))", *words, "--csv", "o.csv", "-j", 1).code == 0
    table = pd.read_csv("o.csv")
    assert table[["p", "p_low", "p_high"]].to_numpy().tolist() == [[0, 0.2, 0.3], [1, 0.2, 0.3]]
    assert table.mr[0] == pytest.approx(constant_weight_gv(0.3, 0.1), abs=2e-7)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--p 0.6 0.4", "the least and then the greatest"),
        ("--p 0.4 0.5 0.6", "the least and then the greatest"),
        ("--p 40 60", "--p takes numbers from 0 to 1"),
        ("--p 0,5", "--p takes numbers from 0 to 1"),
        ("--p nan", "--p takes numbers from 0 to 1"),
        ("--p 0.5 --memory 1", "Markov bound cannot take p"),
        ("--span -1", "0 or more"),
        ("--span 1 --bounds gv", "for the upper bound"),
        ("--span 1 --grid span=1", "'span' is taken"),
    ],
)
def test_bad_options_leave_no_table(tmp_path, cli, words, message):
    spec = "rll(span)" if "--grid" in words else "rll(1)"
    result = cli("sweep", spec, "--csv", "out.csv", *words.split())
    assert result.code == 2
    assert message in result.err
    assert list(tmp_path.iterdir()) == []
