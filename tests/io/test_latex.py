import io
import re
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from gvlib import InvalidInput, curves, rll
from gvlib.io.latex import to_latex
from gvlib.io.tables import csv_text


def cells(text):
    rows = [line.removesuffix(r" \\") for line in text.splitlines() if line.endswith(r" \\")]
    return [row.split(" & ") for row in rows]


def test_several_systems():
    table = pd.DataFrame(
        {
            "system": ["a_b & 5% $x$ #{~^\\}", "(1,∞)--δ", "(1,∞)--δ"],
            "states": 3,
            "delta": [0.05, 1 / 3, 0.1],
            "mr": [0.29999, None, 0.25],
            "upper": [0.30001, 0.1, 0.5],
        }
    )
    escaped = r"a\_b \& 5\% \$x\$ \#\{{\textasciitilde}{\textasciicircum}{\textbackslash}\}"
    assert cells(to_latex(table, 3)) == [
        ["System", r"$\delta$", "GV-MR", "upper"],
        [escaped, "0.05", "0.299", "0.301"],
        [r"(1,\ensuremath{\infty})-{}-\ensuremath{\delta}", "0.10", "0.250", "0.500"],
        ["", "1/3", "--", "0.100"],
    ]
    assert to_latex(table).startswith(r"\begin{tabular}{lrrr}")


# Rates just beside a short decimal, which rounding to the nearest would carry across it.
rates = st.builds(
    lambda units, offset: units / 10**4 + offset,
    st.integers(1, 9999),
    st.sampled_from([-4e-8, -4e-10, 4e-10, 4e-8, 3.1415926e-5]),
)


@given(rates, st.integers(0, 12), st.sampled_from(["exact", "file", "sweep"]))
def test_every_entry_is_still_a_bound(rate, digits, source):
    true = [rate] if source == "sweep" else [rate, 0.123456789123]
    table = pd.DataFrame({"delta": [0.1, 0.2][: len(true)], "gv": true, "mr": true, "upper": true})
    if source != "exact":
        table = pd.read_csv(io.StringIO(csv_text(table, {})))
    if source == "sweep":
        table = table.assign(system="a", status="ok")
    (row,) = (row for row in cells(to_latex(table, digits)) if row[-4:-3] == ["0.1"])
    gv, mr, upper = map(Fraction, row[-3:])
    assert max(gv, mr) <= round(Fraction(rate), 15) <= upper
    assert upper - min(gv, mr) < 2 * 10**-digits + 3e-7


def test_exact_ends_of_a_saved_curve_stay_exact():
    table = pd.DataFrame({"delta": [0, 0.1, 0.5], "gv": [1, 0.531004406, 0]})
    assert [row[1] for row in cells(to_latex(table))[1:]] == ["1.0000", "0.5310", "0.0000"]


@pytest.mark.parametrize("digits", [-1, 2.5, "4"])
def test_bad_digits(digits):
    with pytest.raises(InvalidInput, match="digits"):
        to_latex(pd.DataFrame({"delta": [0.1], "gv": [0.2]}), digits)


def test_p_is_named():
    table = curves(rll(0), ["mr"], [0.1], p=(0.25, 1 / 3))
    assert cells(to_latex(table))[0] == [r"\multicolumn{2}{l}{marked fraction p = 0.25 to 1/3}"]
    saved = pd.read_csv(io.StringIO(text := csv_text(table, {})))
    assert text.startswith("p_low,p_high,delta,mr\n0.25,0.333333333333,0.1,")
    assert to_latex(saved) == to_latex(table)


@pytest.mark.parametrize(
    "name", ["max_run(3, 'ACGT') & forbid(['GAATTC', 'GGATCC'], 'ACGT')", "W" * 70]
)
def test_a_long_name_stands_above_its_rows_in_lines_that_fit(name):
    table = pd.DataFrame({"system": [name, "b"], "delta": 0.1, "gv": 0.25, "upper": 0.5})
    head, *lines, first, other, second = cells(to_latex(table))
    assert head == [r"$\delta$", "GV", "upper"] and first == second == ["0.1", "0.2500", "0.5000"]
    assert other == [r"\multicolumn{3}{l}{b}"]
    texts = [line.removeprefix(r"\multicolumn{3}{l}{")[:-1] for (line,) in lines]
    plain = [text.replace(r"\textquotesingle{}", "'").replace("\\", "") for text in texts]
    assert "".join(plain).replace(" ", "") == name.replace(" ", "")
    # Computer Modern, whose metrics come with matplotlib, in a column of 3.5 inches.
    font = FontProperties(family="cmr10", size=10)
    assert max(text_to_path.get_text_width_height_descent(t, font, False)[0] for t in plain) < 240


def test_columns_that_do_not_fit_stand_below_and_lose_no_cell():
    sizes = pd.read_csv(Path(__file__).parents[2] / "data/finite_lengths_sizes.csv")
    _, *rows = cells(to_latex(sizes))
    heads = [row for row in rows if row[0] == "$n$"]
    assert heads == [["$n$", "$d = 3$", "$d = 4$"], ["$n$", "$d = 5$", "$d = 7$"]]
    assert sum(len(row) - 1 for row in rows if row not in heads) == len(sizes)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
def test_tables_compile_without_a_package_and_fit_a_journal_s_column(tmp_path):
    names = ["A ∩ B ≈ ℓ₂ ϵ", "(1,∞)--δ ≤ é", "[a_b] & 5% $x$ #{~^\\}<|>'`\"", "W" * 70, "MFM"]
    bounds = ["simple", "gv", "mr", "markov", "upper"]
    table = pd.DataFrame({"delta": [0.05, 1 / 3], **dict.fromkeys(bounds, 0.25)})
    texts = [
        to_latex(table.drop(columns=bounds[k:]).assign(system=name, metric=metric), digits)
        for name in [*names, *("swcc(10,7) & rll(1,3) & charge(3)"[:n] for n in range(4, 33, 3))]
        for k, digits, metric in [(1, 2, "sticky"), (2, 4, ""), (3, 4, "l1"), (5, 9, "")]
    ]
    data = Path(__file__).parents[2] / "data"
    sizes = pd.read_csv(data / "finite_lengths_sizes.csv")
    wide = pd.concat(sizes.assign(d=sizes.d + 10 * k) for k in range(3))
    texts += [to_latex(wide), *(path.read_text("utf-8") for path in data.glob("*.tex"))]
    boxes = "".join(rf"\sbox0{{{text.strip()}}}\typeout{{wide \the\wd0}}" for text in texts)
    document = rf"\documentclass{{article}}\begin{{document}}{boxes}\end{{document}}"
    (tmp_path / "a.tex").write_text(document, "utf-8")
    command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "a.tex"]
    code = subprocess.run(command, cwd=tmp_path, capture_output=True).returncode
    log = (tmp_path / "a.log").read_text("latin-1")
    assert code == 0, log
    widths = list(map(float, re.findall(r"wide ([\d.]+)pt", log)))
    assert [text for text, width in zip(texts, widths, strict=True) if width > 252] == []
