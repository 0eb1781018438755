"""The real notebooks in one live kernel, with their cells edited and run as a person would."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pandas as pd
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager

import gvlib
from gvlib.base import progress

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def client():
    manager = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    manager.start_kernel()
    client = manager.client()
    client.start_channels()
    client.wait_for_ready(180)
    yield client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


@pytest.fixture
def checkout(tmp_path):
    for folder in ("notebooks", "data", "figures"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    return tmp_path


@pytest.fixture
def run(client, checkout):
    """Run cells in the checkout's notebooks/; return their text, and the lines of any errors."""

    def run(*cells, may_fail=False):
        shown = SimpleNamespace(text="", errors=[])

        def collect(message):
            content = message["content"]
            data = content.get("data", {})
            shown.text += (
                content.get("text") or data.get("text/markdown") or data.get("text/plain", "")
            )
            shown.errors += content.get("traceback", [])

        for cell in cells:
            client.execute_interactive(cell, output_hook=collect, stop_on_error=False, timeout=600)
        assert may_fail or not shown.errors, "\n".join(shown.errors)
        return shown

    # As good as a restart, without the imports.
    run(f"import os; os.chdir({str(checkout / 'notebooks')!r}); get_ipython().reset()")
    return run


def cells_of(name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
    return [cell.source for cell in cells if cell.cell_type == "code"]


def files(checkout):
    paths = (path for name in ("data", "figures") for path in (checkout / name).rglob("*.*"))
    return {path.relative_to(checkout).as_posix(): path.read_bytes() for path in paths}


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("table_rll", "deltas += [0.3]"),
        ("figure_1a_swcc", "step = step * 20"),
        ("figure_1a_swcc", "system = gvlib.swcc(2, 1)"),
    ],
)
def test_other_results_are_saved_beside_the_committed_ones(run, checkout, name, edit):
    before = files(checkout)
    said = run(*cells_of(name)[:2], edit, cells_of(name)[2]).text
    after = files(checkout)
    assert before.items() <= after.items()
    assert after.keys() - before.keys() == {
        file.replace(name, f"{name}_changed") for file in before if name in file
    }
    assert f"Saved data/{name}_changed.csv instead of data/{name}.csv" in said


def test_a_run_that_agrees_regenerates_what_is_missing(run, checkout):
    names = files(checkout).keys()
    for path in checkout.glob("*/figure_2a_rll.[cp]*"):
        path.unlink()
    assert "Saved data/figure_2a_rll.csv\n" in run(*cells_of("figure_2a_rll")[:3]).text
    assert files(checkout).keys() == names


def test_a_rerun_in_a_dark_style_matches(run, checkout):
    cells = cells_of("example_13_secc_gv")
    for path in checkout.glob("figures/example_13*"):
        path.unlink()  # Their bytes may be those of other libraries.
    run(*cells)
    before = files(checkout)
    dark = "import matplotlib.style; matplotlib.style.use('dark_background')"
    run(dark, cells[1], cells[-1], "matplotlib.rcdefaults()")
    assert files(checkout) == before


SHOW_TITLE = "outputs.save_figure = lambda figure: print(figure.axes[0].get_title())"


def test_a_title_names_the_system_that_was_computed(run):
    parameters, set_up, draw, *_ = cells_of("figure_1a_swcc")
    run(parameters, set_up, SHOW_TITLE, "system = gvlib.rll(1)")
    assert "for the (1,∞)-RLL constraint" in run(draw).text


def test_a_stale_cell_keeps_the_title_of_its_results(run):
    parameters, set_up, matrices, curve, figure, _ = cells_of("example_15_secc_mr")
    run(parameters, set_up, matrices, curve, parameters.replace("L = 3", "L = 4"), set_up)
    assert "(3,2)-SECC" in run(SHOW_TITLE, figure).text


def test_error_graphs_draws_a_graph_of_one_s_own(run, checkout):
    moves = "".join(f"s,s,{a},{b},{2 * (a != b)}\n" for a in "01" for b in "01")
    (checkout / "notebooks/moves.csv").write_text(f"source,target,first,second,cost\n{moves}")
    parameters, set_up, _, _, own, _ = cells_of("extras/error_graphs")
    run(f"{parameters}\ngraph = 'moves.csv'\nsystems = 'rll(1)'", set_up, own)
    (table,) = map(pd.read_csv, checkout.glob("data/error_graphs_*_own.csv"))
    *_, row = table[table.metric != "hamming"][:30].itertuples()
    assert row.gv == pytest.approx(gvlib.gv_bound(gvlib.rll(1), row.delta / 2).rate, abs=1e-8)
    assert len(list(checkout.glob("figures/error_graphs_*_own.pdf"))) == 1


def test_a_figure_without_a_table_is_not_replaced_by_another(run, checkout):
    before = files(checkout)
    draw = "outputs.save_figure(notebook.graph_figure(gvlib.secc(4, 2)), 'graph')"
    assert "_changed_graph.png" in run(*cells_of("example_13_secc_gv")[:2], draw).text
    assert before.items() <= files(checkout).items()


def test_the_set_up_takes_nothing_from_the_kernel(run):
    parameters, set_up, *_ = cells_of("table_rll")
    run(parameters, set_up, "mine = 17", parameters.replace("k = 7", "k = 5"), set_up)
    assert run("mine, outputs.name").text == "(17, 'table_rll_k5')"


def test_a_notebook_of_one_s_own_needs_no_metadata(run):
    parameters = "n = 3\nshare = 1 / 3\nword = 'a'\noutput_dir = None"
    set_up = "from gvlib import notebook\nnotebook.setup('mine', globals()).name, n"
    assert run(parameters, set_up).text == "('mine', 3)"
    assert run(parameters.replace("n = 3", "n = '4'"), set_up).text == "('mine_n4', 4)"


def test_explore_takes_a_system_and_its_set_up_may_run_twice(run, checkout):
    parameters, set_up, *others = cells_of("explore")
    mine = "import gvlib\nsystem = gvlib.from_edges([(0, 0, '0'), (0, 1, '1'), (1, 0, '0')])"
    run(f"{parameters}\n{mine}", set_up, set_up, *others)
    (csv,) = checkout.glob("data/explore_system-graph-of-3-edges*.csv")
    assert csv.read_text().startswith("delta,simple,gv,mr,upper\n0.000,0.694241913,")


@pytest.mark.parametrize("mistake", ["digits = 2.5", "system = 'rll(3,1)'", "system = 'none.csv'"])
def test_a_mistake_shows_only_its_message(run, mistake):
    parameters, set_up, *_ = cells_of("explore")
    (line,) = run(f"{parameters}\n{mistake}", set_up, may_fail=True).errors
    assert line.startswith("InvalidInput: ")


def run_with(run, name, **given):
    """Run a whole notebook as papermill does."""
    parameters, *others = cells_of(name)
    injected = "".join(f"{key} = {value!r}\n" for key, value in given.items())
    return run(parameters, f"# Parameters\n{injected}", *others)


def test_any_one_cell_of_the_errata_can_run_again(run):
    # The slowest cells are left out, and so is the last, which needs them all.
    cells = [cell for cell in cells_of("errata")[:-1] if not re.search("x_sharp|short_runs", cell)]
    cells[0] += "\nlongest = 3"
    first = [run(cell).text for cell in cells]
    assert [run(cell).text for cell in reversed(cells[2:])] == first[:1:-1]


def test_the_table_finds_a_distance_with_a_rounding_error(run):
    assert "Of these 2 printed entries, 2" in run_with(run, "table_rll", deltas=[0.05 * 3]).text


def test_the_table_of_another_system_claims_no_agreement(run):
    said = run_with(run, "table_rll", d=2, k=7).text
    assert "prints no rate for the (2,7)-RLL" in said
    assert "agree" not in said


def test_compare_saves_what_a_paper_needs_and_says_where(run, checkout):
    (checkout / "notebooks/mine.csv").write_text("source,target,label\na,a,0\na,b,1\nb,a,0\n")
    given = {"systems": "swcc(3,2), mine.csv", "names": "_50% & $1, b", "deltas": 0.2}
    said = run_with(run, "compare", **given, output_dir="results").text
    results = checkout / "notebooks/results"
    (tex,), (pdf,) = (results.glob(f"*/compare_*.{end}") for end in ("tex", "pdf"))
    curves, table = (pd.read_csv(tex.with_name(tex.stem + end)) for end in (".csv", "_table.csv"))
    assert curves.system.unique().tolist() == table.system.tolist() == ["_50% & $1", "b"]
    assert r"\_50\% \& \$1 & 0.2 & 0.0550 & 0.0778 " in tex.read_text()
    proofs = list(results.glob("data/certificates/*/*.json"))
    proved = {each.name: each.rate for each in map(gvlib.verify, proofs)}
    assert len(proved) == 2
    assert 0.0778535 < proved["swcc(3, 2)"] < 0.0778536
    assert all(f" {path}\n" in said for path in (tex, pdf, proofs[0].parent))


SYMBOL_PAIRS = [
    (last, int(a != b), a, b, int(last or a != b)) for last in (0, 1) for a in "01" for b in "01"
]


@pytest.mark.parametrize(
    ("metric", "depth"),
    [
        *((name, None) for name in ("lee", "l1", "edit", "indel", "shift", "sticky")),
        ({"01": 30}, None),
        ("pairs.csv", None),
        ("edit", 2),
    ],
    ids=str,
)
def test_compare_takes_every_metric(run, checkout, metric, depth):
    rows = [("source", "target", "first", "second", "cost"), *SYMBOL_PAIRS]
    pd.DataFrame(rows).to_csv(checkout / "notebooks/pairs.csv", index=False, header=False)
    given = {"systems": "rll(1)", "bounds": "simple,gv,upper", "span": 0, "deltas": 0.1}
    parameters, set_up, figure, *others = cells_of("compare")
    if metric != "sticky":  # Drawing is most of the time, and one endless curve is enough.
        figure = figure.replace("outputs.save_figure", "")
    injected = given | {"metric": metric, "depth": depth, "output_dir": "out"}
    lines = "".join(f"{key} = {value!r}\n" for key, value in injected.items())
    said = run(parameters, f"# Parameters\n{lines}", set_up, figure, *others).text

    has_ball = metric not in ("shift", "sticky", "pairs.csv")
    metric = gvlib.error_graph(SYMBOL_PAIRS) if metric == "pairs.csv" else metric
    rate = gvlib.gv_bound(gvlib.rll(1), 0.1, metric=metric, depth=depth).rate
    (table,) = map(pd.read_csv, checkout.glob("notebooks/out/data/*_table.csv"))
    assert table.gv.item() == pytest.approx(rate, abs=1e-9)
    assert ("simple" in table) == has_ball == ("left out" not in said)
    proofs = map(gvlib.verify, checkout.glob("notebooks/out/data/certificates/*/*.json"))
    proved = {proof.side: float(proof.rate) for proof in proofs}
    assert rate - 1e-6 < proved["lower"] <= rate + 1e-9 < proved["upper"]


def test_explore_draws_a_curve_that_never_ends(run, checkout):
    given = {"system": "max_run(2, 'ACG')", "metric": "sticky", "bounds": "simple gv upper"}
    run_with(run, "explore", **given)
    (table,) = map(pd.read_csv, checkout.glob("data/explore_*.csv"))
    assert 0 < table.gv.iloc[-1] < table.gv[0] <= table.upper.iloc[-1]


def test_an_interrupt_shows_one_line(run):
    run("import signal; from gvlib.base.progress import progress")
    work = "with progress('GV bound'): signal.raise_signal(signal.SIGINT)"
    (line,) = run(work, may_fail=True).errors
    assert line.startswith("KeyboardInterrupt: ")


def test_progress_names_the_outermost_stage(monkeypatch, capsys):
    monkeypatch.setenv("GVLIB_PROGRESS", "1")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_REFRESH_SECONDS", 0)
    with progress.progress("Work"):
        for _ in progress.stages("a"):
            for _ in progress.stages("ab"):
                list(progress.stages("abc"))
    said = capsys.readouterr().err
    assert "Work, stage 2 of 2:  50%" in said
    assert "of 3" not in said
