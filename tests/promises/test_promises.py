"""What a release stored still opens.

Each release has a folder here, whose files that release wrote. They are never edited.
"""

import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest

import gvlib

HERE = Path(__file__).parent


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A copy of what version 0.1.0 (commit 5d43de5) wrote, as the working folder."""
    monkeypatch.chdir(shutil.copytree(HERE / "0.1.0", tmp_path / "stored"))


@pytest.fixture
def stored_0_2(tmp_path, monkeypatch):
    """A copy of what version 0.2.0 (commit ba8a3a2) wrote and read, as the working folder."""
    monkeypatch.chdir(shutil.copytree(HERE / "0.2.0", tmp_path / "stored"))


@pytest.fixture
def stored_0_3(tmp_path, monkeypatch):
    """A copy of what version 0.3.0 (commit 5feb40a) wrote and read, as the working folder."""
    monkeypatch.chdir(shutil.copytree(HERE / "0.3.0", tmp_path / "stored"))


def test_a_stored_edge_list_of_odd_characters_opens_literally(stored):
    """From ``write_system(from_edges(edges), "literal.csv")``, with the labels 0 and ε."""
    gvlib.write_system(gvlib.read_system("literal.csv", literal=True), "literal.csv")
    system = gvlib.read_system("literal.csv")
    assert (system.alphabet, gvlib.count_words(system, 5)) == (("0", "ε"), 13)


def test_a_stored_edge_list_opens(stored):
    """From ``write_system(rll(1, 3), "edges.csv")``."""
    system = gvlib.read_system("edges.csv")
    assert (system.n_states, system.alphabet) == (4, ("0", "1"))
    assert gvlib.gv_bound(system, 0.1).rate == pytest.approx(0.26903782597, abs=1e-9)


def test_a_stored_certificate_proves_its_rate(stored):
    """From ``certify(swcc(3, 2), mr_bound(swcc(3, 2), 0.2))``."""
    proved = gvlib.verify("certificate.json")
    assert (proved.name, proved.kind, proved.delta) == ("swcc(3, 2)", "mr", Fraction(1, 5))
    assert proved.rate == Fraction(json.loads(Path("certificate.json").read_text())["rate"])


def test_a_stored_sweep_resumes(stored, cli):
    """Its upper bounds are looser than today's, and as true as ever, so they stay."""
    words = ["sweep", "rll(d,3)", "--bounds", "gv", "markov", "upper", "--memory", 1]
    words += ["--delta", 0.1, 0.2, "--csv", "sweep.csv", "--jobs", 1]
    before = Path("sweep.csv").read_bytes()
    assert "0 computed, 3 already there" in cli(*words, "--grid", "d=1,2,4").out
    assert Path("sweep.csv").read_bytes() == before
    assert "1 computed, 3 already there" in cli(*words, "--grid", "d=1,2,4,3").out
    assert Path("sweep.csv").read_bytes().startswith(before)
    assert list(pd.read_csv("sweep.csv").status)[-3:] == ["invalid", "ok", "ok"]


def test_a_stored_sweep_of_whole_curves_and_edge_lists_resumes(stored):
    """It has no record of what the edge list held, so that alone is computed again."""
    before = pd.read_csv("curves.csv")
    systems = ["swcc(3,2)", gvlib.read_system("edges.csv"), "edges.csv"]
    Path("edges.csv").write_text("source,target,label\na,a,0\na,a,1\n")
    with ThreadPoolExecutor(1) as executor:
        table = gvlib.sweep(systems, "curves.csv", bounds=["simple"], executor=executor)
    assert list(table.columns) == list(before.columns)
    assert list(table.system) == list(before.system)
    after = pd.read_csv("curves.csv").drop(columns="fingerprint")
    pd.testing.assert_frame_equal(after[:202], before[:202])
    assert list(after.capacity[202:]) == [1] * 101


def test_a_stored_edge_list_keeps_its_default_marks(stored_0_2):
    """From ``write_system(max_run(2) & secc(2, 1), "edges.csv")``."""
    read = gvlib.mr_bound(gvlib.read_system("edges.csv"), 0.1)
    built = gvlib.mr_bound(gvlib.max_run(2) & gvlib.secc(2, 1), 0.1)
    assert (read.marked, read.rate) == ({"1"}, pytest.approx(built.rate, abs=1e-9))


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/certificate_*")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_stored_certificates_of_every_kind_prove_their_rates(path):
    stated, proved = json.loads(path.read_text()), gvlib.verify(path)
    assert (proved.delta, proved.rate) == (Fraction(stated["delta"]), Fraction(stated["rate"]))


@pytest.mark.parametrize("name", ["costs_square.csv", "costs_pairs.csv"])
def test_stored_tables_of_costs_give_the_same_rate(name, stored_0_2, cli):
    result = cli("bounds", "max_run(2,'012')", "--metric", name, "--bounds", "gv", "--delta", 0.5)
    assert "0.30205574" in result.out


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sweep.csv", "rll(d,3) --grid d=1,2 --bounds gv mr --delta 0.1 0.2 --p 0.3"),
        (
            "sweep_costs.csv",
            "max_run(k,'012') --grid k=2,3 --bounds gv --delta 0.5 --metric costs_square.csv",
        ),
        (
            "sweep_edit.csv",
            "rll(d,3) --grid d=1,2 --bounds gv --delta 0.02 0.04 0.06 0.08 0.1 --metric edit",
        ),
    ],
)
def test_stored_sweeps_with_p_or_a_metric_resume(name, words, stored_0_2, cli):
    before = Path(name).read_bytes()
    assert "0 computed, 2 already there" in cli("sweep", *words.split(), "--csv", name).out
    assert Path(name).read_bytes() == before


def test_a_stored_table_of_bounds_is_typeset_and_drawn(stored_0_2):
    """From ``gvlib bounds "rll(1,3)" "rll(2,7)" --metric lee --delta 0.1 0.2 --csv``."""
    table = pd.read_csv("bounds.csv")
    assert "0.2157" in gvlib.to_latex(table)
    drawn = [set(line.get_ydata()) for line in gvlib.plot(table).lines]
    assert any(0.215784896 in rates for rates in drawn)


@pytest.mark.parametrize("name", ["words.txt", "words.fasta", "words.csv"])
def test_stored_words_are_read_whole(name, stored_0_2, cli):
    """From ``gvlib code "max_run(2,'ACGT')" --length 4 --distance 3``, which finds 15."""
    result = cli("check-code", name, "--distance", 3, "--system", "max_run(2,'ACGT')")
    assert result.code == 0
    assert re.search(r"(?m)^words +15\b", result.out)
    found = gvlib.find_code(gvlib.max_run(2, "ACGT"), 4, 3)
    assert list(found) == Path("words.txt").read_text().split()


LEVELS = "forbid(['+-','-+'],'-0+')"


def resume(name, systems, **options):
    with ThreadPoolExecutor(1) as executor:
        options |= {"bounds": ["gv"], "deltas": [0.1, 0.3], "executor": executor}
        return gvlib.sweep(systems, name, **options)


def test_stored_certificates_keep_the_sorted_order(stored_0_3):
    """Both are from ``gv_bound(system, 0.3, metric="l1")``, for LEVELS and for its edge list."""
    named, listed = gvlib.verify("certificate_l1.json"), gvlib.verify("certificate_l1_edges.json")
    assert (named.name, named.metric) == ("forbid(['+-', '-+'], '+-0')", "l1")
    assert listed.metric == {("+", "-"): 1, ("+", "0"): 2, ("-", "0"): 1}
    for proved, system in ((named, named.name), (listed, LEVELS)):
        again = gvlib.gv_bound(gvlib.parse_system(system), 0.3, metric=proved.metric)
        assert proved.rate == pytest.approx(again.rate, abs=1e-8)


def test_a_stored_sweep_is_computed_again_where_the_order_has_changed(stored_0_3, cli):
    words = ["--bounds", "gv", "--delta", 0.1, 0.3, "--metric", "l1", "--csv", "sweep_l1.csv"]
    others, before = ["max_run(1,'ACGT')", "forbid(['02','20'],'012')"], Path(words[-1]).read_text()
    assert "are not today's" in cli("sweep", *others, *words).err
    assert Path(words[-1]).read_text() == before
    assert "1 computed, 2 already" in cli("sweep", LEVELS, *others, *words, "--jobs", 1).out
    rates = pd.read_csv(words[-1]).gv.tolist()
    assert rates[:2] == pytest.approx(rates[4:], abs=2e-9)
    assert "0 computed, 1 already" in cli("sweep", LEVELS, *words).out
    assert "0 computed, 2 already" in cli("sweep", *others, *words).out


def test_a_stored_sweep_of_an_edge_list_waits_for_its_order(stored_0_3):
    before = Path("sweep_l1_edges.csv").read_text()
    with pytest.raises(gvlib.InvalidInput, match="column 'alphabet'"):
        resume("sweep_l1_edges.csv", ["edges.csv"], metric="l1")
    assert Path("sweep_l1_edges.csv").read_text() == before
    text = Path("edges.csv").read_text()
    Path("edges.csv").write_text(text.replace("label\n0,0,'+", "label,alphabet\n0,0,'+,-0+"))
    table = resume("sweep_l1_edges.csv", ["edges.csv"], metric="l1")
    assert table.gv[1] == pytest.approx(0.3304871, abs=1e-7)


def test_a_stored_sweep_of_a_share_of_blocks_is_not_taken_for_one_of_symbols(stored_0_3):
    before = Path("sweep_p.csv").read_text()
    with pytest.raises(gvlib.InvalidInput, match=r"rates of subblock.*p needs marked"):
        resume("sweep_p.csv", ["secc(3,2)"], p=0.5)
    assert Path("sweep_p.csv").read_text() == before
    Path("sweep_p.csv").write_text("".join(before.splitlines(keepends=True)[:3]))
    assert resume("sweep_p.csv", ["secc(3,2)"], p=0.5).gv[0] == 0.208478174


def test_stored_error_graphs_open_and_their_sweeps_resume(stored_0_3, cli):
    def run(moves, table):
        words = ["--bounds", "gv", "--delta", 0.1, 0.3, "--metric", moves, "--csv", table]
        return cli("sweep", "rll(1,3)", *words)

    assert "0 computed, 1 already" in run("moves.csv", "sweep_graph.csv").out
    assert "'# literal'" in run("moves_dead_end.csv", "sweep_dead_end.csv").err
    Path("literal.csv").write_text("# literal\n" + Path("moves_dead_end.csv").read_text())
    assert "0 computed, 1 already" in run("literal.csv", "sweep_dead_end.csv").out


@pytest.mark.parametrize(
    ("name", "spec", "options"),
    [
        ("sweep_shift_tail.csv", "rll(1,3)", "--metric shift --bounds gv --delta 0.1 1"),
        ("sweep_shift_curve.csv", "rll(1,3)", "--metric shift --bounds gv"),
        ("sweep_graph_mr.csv", "rll(0)", "--metric lost_zeros.csv --bounds mr --delta 1"),
    ],
)
def test_stored_rates_that_were_too_low_are_replaced(name, spec, options, stored_0_3, cli):
    def run(*systems):
        return cli("sweep", *systems, *options.split(), "--csv", name, "--jobs", 1)

    before, old = Path(name).read_bytes(), pd.read_csv(name)
    assert f"rates of {spec} are not today's" in run("rll(1,2)").err
    assert Path(name).read_bytes() == before
    assert "1 computed, 0 already" in run(spec).out
    assert "0 computed, 1 already" in run(spec).out
    new = pd.read_csv(name).drop(columns="fingerprint")
    assert new.delta.max() > old.delta.max() or new.iloc[-1, -3] > old.iloc[-1, -3]


def test_stored_words_need_the_order_that_they_were_found_in(stored_0_3, cli):
    """From ``gvlib code LEVELS -n 3 -d 2 --metric l1``."""
    words = ["check-code", "words.txt", "-d", 2, "--metric", "l1"]
    assert [cli(*words, "--system", f"forbid([],'{o}')").code for o in ("+-0", "-0+")] == [0, 1]
    assert "need an order" in cli(*words).err
