import io
import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import gvlib
from gvlib.io.tables import csv_text
from gvlib.notebook import for_print

SUBSTITUTIONS = [(0, 0, a, b, int(a != b)) for a in "01" for b in "01"]


def test_csv_has_only_converged_digits_and_no_negative_zero():
    table = pd.DataFrame({"delta": [0.05, 0.125], "gv": [1 / 3, -1e-17], "mr": [2 / 3, -0.0]})
    expected = "delta,gv,mr\n0.050,0.333333333,0.6666666\n0.125,0.000000000,0.0000000\n"
    assert csv_text(table, {}) == expected


def test_csv_keeps_counts_gaps_and_infinities():
    table = pd.DataFrame({"n": [10**30, -1], "x": [math.inf, math.nan], "y": [-0.5, 0.26]})
    assert csv_text(table, {"y": 1}) == f"n,x,y\n{10**30},inf,-0.5\n-1,,0.3\n"


def test_a_carriage_return_in_a_name_does_not_end_its_row():
    text = csv_text(pd.DataFrame({"system": ["a\rb"], "gv": [0.5]}), {})
    assert pd.read_csv(io.StringIO(text)).to_numpy().tolist() == [["a\rb", 0.5]]


def test_csv_text_is_never_a_formula():
    table = pd.DataFrame({"system": ["=1+1", "-a", "rll(1,3)"]})
    assert csv_text(table, {}) == "system\n'=1+1\n'-a\n\"rll(1,3)\"\n"


@given(st.floats(0, 2), st.integers(0, 7))
def test_printed_bounds_are_still_bounds(rate, digits):
    table = pd.DataFrame({"gv": [rate], "markov_3": rate, "GV-MR": rate, "upper": rate})
    *lower, upper = map(float, for_print(table, digits).iloc[0])
    assert all(rate - 10**-digits <= value <= rate + 1e-12 for value in lower)
    assert rate - 1e-12 <= upper <= rate + 10**-digits


@given(st.floats(0, 2))
def test_saved_bounds_are_still_bounds(rate):
    table = pd.DataFrame({"gv": [rate], "markov_3": rate, "GV-MR": rate, "upper_closed": rate})
    *lower, upper = map(float, csv_text(table, {}).split()[1].split(","))
    assert all(rate - 1e-7 <= value <= rate + 1e-12 for value in lower)
    assert rate - 1e-12 <= upper <= rate + 1e-9 + 1e-12


def test_a_delta_that_is_cut_short_moves_to_the_safe_side_too():
    table = pd.DataFrame({"delta": [1 / 6, 1 / 3], "gv": 0.5, "upper": 0.5})
    for bound, deltas in (("gv", ["0.16", "0.33"]), ("upper", ["0.17", "0.34"])):
        rows = csv_text(table[["delta", bound]], {"delta": 2}).split()[1:]
        assert [row[:4] for row in rows] == deltas


def test_a_sweep_holds_bounds_and_whole_capacities():
    bounds, deltas = ["simple", "gv", "mr", "upper"], [0, 0.1, 0.2]
    with ThreadPoolExecutor(1) as executor:
        options = {"bounds": bounds, "deltas": deltas, "span": 0, "executor": executor}
        table = gvlib.sweep(["swcc(3,2)", "charge(2)"], **options)
    excess = table[bounds][:3] - gvlib.curves(gvlib.swcc(3, 2), bounds, deltas, span=0)[bounds]
    assert (excess * [-1, -1, -1, 1]).stack().between(0, 1e-7).all()
    assert table.loc[3, bounds].tolist() == [0.5] * 4


def test_a_users_earlier_table_is_not_kept_for_agreeing(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "mine.csv").write_text("mr\n0.6666667\n")
    outputs = gvlib.notebook.setup("mine", {"output_dir": tmp_path})
    saved = outputs.save_table(pd.DataFrame({"mr": [2 / 3]}))
    assert saved.mr.item() == 0.6666666


@pytest.mark.parametrize(
    ("options", "label", "cells"),
    [
        ({"metric": "edit", "depth": 2}, "edit", "edit,2"),
        ({"metric": {"01": 2}}, "tabulated", "01=2"),
        ({"metric": gvlib.error_graph(SUBSTITUTIONS)}, "error-graph", "graph "),
    ],
)
def test_a_column_of_the_metrics_of_bounds_is_named(options, label, cells):
    bounds = [gvlib.gv_bound(gvlib.rll(1), delta, **options) for delta in (0.05, 0.1)]
    table = pd.DataFrame({"delta": b.delta, "gv": b.rate, "metric": b.metric} for b in bounds)
    axes, text = gvlib.plot(table, Figure().subplots()), gvlib.to_latex(table)
    assert f"{label} distance" in axes.get_xlabel() and f"({label})" in text
    assert ("depth 2" in text) == ("depth" in options)
    assert cells in csv_text(table, {})


def test_sizes_are_named_and_exact_ones_are_numbers():
    table = gvlib.notebook.size_table(gvlib.rll(1), [(30, 1), (80, 1), (100, 1), (200, 1)])
    # Fibonacci numbers.
    exact = ["2178309", "61305790721611591", "927372692193078999176", "≈ 2^139.1"]
    saved = csv_text(table, {})
    assert gvlib.notebook.size_grid(table)["d = 1"].tolist() == exact
    assert f"{gvlib.count_words(gvlib.rll(1), 200)}," in saved
    text = gvlib.to_latex(table)
    assert "{rll(1), Hamming distance}" in text and r"$\approx 2^{139.1}$" in text
    # Floats hold the first, and have lost digits of the second.
    read = pd.read_csv(io.StringIO(saved), dtype={"at_least": float, "at_most": float})
    assert gvlib.notebook.size_grid(read)["d = 1"].tolist()[:2] == [exact[0], "2^55.7 to 2^55.8"]
    with pytest.raises(gvlib.InvalidInput, match="several systems"):
        gvlib.to_latex(table.assign(system=list("abcd")))


def test_print_ignores_the_last_bit_of_a_float_but_not_of_a_fraction():
    table = pd.DataFrame({"gv": [0.5 - 1e-16], "proved": [Fraction(1, 2) - Fraction(1, 10**20)]})
    assert for_print(table, lower=["proved"]).iloc[0].tolist() == ["0.5000", "0.4999"]


def test_print_stops_at_the_converged_digits():
    table = pd.DataFrame({"gv": [2 / 3], "mr": 2 / 3, "p": 2 / 3})
    assert for_print(table, 10).iloc[0].tolist() == ["0.666666666", "0.6666666", "0.6666666667"]
