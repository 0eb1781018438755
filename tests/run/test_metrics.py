"""The metric in commands, sweeps, tables and figures."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import gvlib
from gvlib import InvalidInput, curves, notebook, read_metric

SPEC = "forbid(['303'],'0123')"
FLASH = gvlib.parse_system(SPEC)
SQUARE = ";0;1;2;3\n0;0;1;4;9\n1;;0;1;4\n2;;;0;1\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("costs.csv").write_text(SQUARE)


def sweep(systems, **options):
    with ThreadPoolExecutor(1) as executor:
        return gvlib.sweep(systems, "sweep.csv", bounds=["gv"], executor=executor, **options)


def test_bounds_with_a_file_of_costs(cli):
    result = cli("bounds", SPEC, "--metric", "costs.csv", "--delta", 1.5, "--csv", "out.csv")
    assert "costs 01=1 02=4 03=9 12=1 13=4 23=1" in result.out and "0.092782835" in result.out
    saved = pd.read_csv("out.csv")
    assert "tabulated distance" in gvlib.plot(saved, Figure().subplots()).get_xlabel()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["bounds", SPEC, "--metric", "l2"], "no metric 'l2'"),
        (["bounds", SPEC, "--metric", "gone.csv"], "cannot read 'gone.csv'"),
        (["bounds", SPEC, "--metric", "edit", "--delta", 1.5], "from 0 to 1"),
        (["bounds", "max_run(2,'ACGT')", "--metric", "costs.csv"], "pair ('A', 'C')"),
        (["bounds", SPEC, "--metric", "costs.csv", "--csv", "costs.csv"], "will not overwrite"),
        (["size", SPEC, "-n", 9, "-d", 3, "--metric", "sticky"], "sticky"),
    ],
)
def test_mistakes_on_the_command_line(cli, words, cause):
    result = cli(*words)
    assert result.code == 2 and cause in result.err
    assert Path("costs.csv").read_text() == SQUARE


def test_certificates_of_two_metrics_do_not_share_a_name(cli):
    for metric in ("hamming", "edit", "costs.csv"):
        assert cli("certify", SPEC, "--delta", 0.1, "--bounds", "gv", "--metric", metric).code == 0
    out = cli("verify", *Path().glob("*.json")).out
    assert out.count("verified") == 3 and "in edit distance" in out and "03=9" in out


def test_size(cli):
    out = cli("size", SPEC, "-n", 20, "-d", 5, "--metric", "l1").out
    size = gvlib.code_size(FLASH, 20, 5, metric="l1")
    assert f"{size.lower} to {size.upper}\n" in out and "l1" in out


@pytest.mark.parametrize("unit", [1e-9, 1, 1e7])
def test_a_sweep_resumes_only_in_its_own_metric(unit):
    costs = {(a, b): unit * (a - b) ** 2 for a in range(4) for b in range(a)}
    table = sweep([SPEC, "max_run(2,'ACGT')"], metric=costs)
    assert list(table.status[100:]) == ["ok", "invalid"]
    rate = gvlib.gv_bound(FLASH, table.delta[1], metric=costs).rate
    assert table.gv[1] == pytest.approx(rate, abs=1e-9)
    before = Path("sweep.csv").read_bytes()
    for other in ("hamming", "l1", costs | {(1, 0): 2 * unit}):
        with pytest.raises(InvalidInput, match="metric"):
            sweep([SPEC], metric=other)
    assert Path("sweep.csv").read_bytes() == before
    sweep([SPEC, "max_run(2,'ACGT')", "rll(1)"], metric={k[::-1]: v for k, v in costs.items()})
    assert Path("sweep.csv").read_bytes().startswith(before)


def test_a_sweep_in_other_processes(cli):
    words = ["sweep", SPEC, "--metric", "l1", "--delta", 1.1, "--csv", "sweep.csv", "--jobs", 1]
    assert cli(*words).code == 0
    assert pd.read_csv("sweep.csv")[["metric", "gv"]].to_numpy().tolist() == [["l1", 0.013022602]]


def test_figures_and_tables_name_the_metric():
    lee, l1 = (curves(FLASH, ["gv", "mr"], [0.5, 1.2], metric=name) for name in ("lee", "l1"))
    assert r"$\delta$ (L1) & GV" in gvlib.to_latex(l1)
    assert "L1 distance" in notebook.curves_figure(l1).axes[-1].get_xlabel()
    ax = gvlib.plot(l1, gvlib.plot(lee, Figure().subplots()))
    assert ax.get_xlabel() == r"relative Lee or L1 distance $\delta$ (per symbol)"
    ax.clear()
    joined = pd.concat([l1.assign(metric="l1"), curves(FLASH, ["gv", "mr"], [0.5, 0.6])])
    legend = gvlib.plot(joined, ax).get_legend()
    assert [text.get_text() for text in legend.get_texts()][:2] == ["L1", "Hamming"]


def test_a_latex_table_suits_the_scale_of_the_costs(cli):
    Path("large.csv").write_text("from,to,cost\n0,1,1000\n")
    rows = cli("bounds", "rll(1,3)", "--metric", "large.csv", "--bounds", "gv", "--tex", "-").out
    assert "\n100 & 0.2690 " in rows and rows.count("\n") < 20


def test_a_notebook_saves_the_metric(tmp_path):
    table = curves(FLASH, ["gv"], [1.5], metric=read_metric("costs.csv"))
    saved = notebook.setup("mine", {"output_dir": tmp_path}).save_table(table)
    assert saved.to_numpy().tolist() == [[1.5, 0.092782835]] and saved.attrs == table.attrs
    assert Path("data/mine.csv").read_text().startswith("metric,delta,gv\n01=1 ")
