"""The runner, on a small checkout of its own."""

import os
import shutil
import signal
import tempfile
from pathlib import Path

import nbformat
import psutil
import pytest
from filelock import FileLock
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

NOTEBOOKS = Path(__file__).parents[3] / "notebooks"
WRITE = """\
from pathlib import Path
path = Path(output_dir, "data", "{name}.csv")
path.write_text("delta,gv\\n0.1,0.25\\n0.2,0.125\\n")
"""


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    root = tmp_path / "a {checkout} é"
    (root / "notebooks" / "extras").mkdir(parents=True)
    (root / "data").mkdir()
    (root / "pyproject.toml").write_text('[project]\nname = "gvlib"\n')
    monkeypatch.chdir(root)
    return root


def add(checkout, place, *sources, outputs=None, cell="output_dir = None", **declared):
    name = Path(place).name
    cells = [
        new_markdown_cell("# δ"),
        new_code_cell(cell, metadata={"tags": ["parameters"]}),
        *(new_code_cell(source) for source in (WRITE.format(name=name), *sources)),
    ]
    declared = {"gvlib": {"outputs": outputs or [f"data/{name}.csv"], **declared}}
    path = checkout / "notebooks" / f"{place}.ipynb"
    nbformat.write(new_notebook(cells=cells, metadata=declared), path)
    return path


def snapshot(root):
    files = (path for path in root.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def test_saves_outputs_and_a_second_run_changes_nothing(checkout, cli):
    path = add(
        checkout,
        "extras/first",
        "import sys\nprint(path, flush=True)\nprint('careful', file=sys.stderr)\nprint({'a', 'b'})",
        "",
        "import os\nobject(), os.environ['OPENBLAS_NUM_THREADS'], os.environ['GVLIB_THREADS']",
    )
    (checkout / "data/first.csv").write_text("delta,gv\n0.1,0.25\n0.2,0.1\n")
    result = cli("reproduce")
    assert result.code == 0
    assert "first: changed data/first.csv, row 2 (line 3), column gv: committed 0.1," in result.err
    assert "first: warned: careful" in result.err
    assert (checkout / "data/first.csv").read_text() == "delta,gv\n0.1,0.25\n0.2,0.125\n"
    saved = nbformat.read(path, 4)
    assert [cell.execution_count for cell in saved.cells[1:]] == [1, 2, 3, None, 4]
    (printed,) = saved.cells[3].outputs
    assert printed.text.startswith("data/first.csv\n{")
    assert saved.cells[5].outputs[0].data["text/plain"] == "(<object>, '1', '1')"
    assert "papermill" not in path.read_text("utf-8")

    before = snapshot(checkout)
    assert cli("reproduce").code == 0
    assert snapshot(checkout) == before


def test_failures_are_named_and_keep_the_earlier_files(checkout, cli):
    add(checkout, "good")
    add(checkout, "raises", "1 / 0")
    add(checkout, "exits", "import sys; sys.exit(0)", "print('never')")
    add(checkout, "dies", "import os; os._exit(1)")
    add(checkout, "forgets", outputs=["data/forgets.csv", "data/old.csv"])
    add(checkout, "no_folder", cell="x = 1")
    for name in ("raises", "exits", "dies", "forgets", "old"):
        (checkout / f"data/{name}.csv").write_text("earlier\n")
    before = snapshot(checkout)
    del before[checkout / "notebooks/good.ipynb"]

    result = cli("reproduce")
    assert result.code == 1
    for message in (
        "raises: ZeroDivisionError: division by zero",
        "exits: it stopped early with SystemExit",
        "dies: its kernel died",
        "forgets: it did not write data/old.csv",
        "no_folder: it has no cell tagged 'parameters' that sets output_dir",
        "5 of 6 notebooks failed",
    ):
        assert message in result.err
    assert before.items() <= snapshot(checkout).items()
    assert (checkout / "data/good.csv").exists()


def test_check_writes_nothing_and_names_the_cell(checkout, cli):
    add(checkout, "same")
    add(checkout, "other")
    (checkout / "data/same.csv").write_text("delta,gv\n0.1,0.250000001\n0.2,0.125\n")
    (checkout / "data/other.csv").write_text("delta,gv\n0.1,0.25\n0.2,0.1250001\n")
    before = snapshot(checkout)
    result = cli("reproduce", "--check")
    assert result.code == 1
    assert "data/other.csv, row 2 (line 3), column gv: committed 0.1250001" in result.err
    assert "1 of 2 notebooks failed: other" in result.err
    assert snapshot(checkout) == before


def test_output_folder_leaves_the_checkout_alone(checkout, cli, tmp_path):
    add(checkout, "fig_1", "Path(output_dir, 'data', 'undeclared.csv').write_text('n\\n1\\n')")
    add(checkout, "fig_10", "1 / 0")
    before = snapshot(checkout)
    elsewhere = tmp_path / "new" / "folder"
    assert cli("reproduce", "fig_1", "--output", elsewhere).code == 0
    made = {path.relative_to(elsewhere).as_posix() for path in snapshot(elsewhere)}
    assert made == {"data/fig_1.csv", "data/undeclared.csv", "notebooks/fig_1.ipynb"}
    assert snapshot(checkout) == before


def test_an_edit_made_during_the_run_is_kept(checkout, cli):
    path = checkout / "notebooks/edited.ipynb"
    add(checkout, "edited", f"Path({str(path)!r}).write_text('new work')")
    assert "edited while it ran" in cli("reproduce").err
    assert path.read_text() == "new work"


SAVE = """\
import pandas as pd
from gvlib import notebook
outputs = notebook.setup("saved", globals())
outputs.save_table(pd.DataFrame({"L": [L], "x": [0.5], "steps": [100]}))
"""


def add_saving(checkout, L):
    parameters = f"L = {L}\ndelta = '1/3'\noutput_dir = None"
    rules = {"L": {"default": 3}, "delta": {"default": "1/3", "kind": "float"}}
    return add(
        checkout, "other", SAVE, outputs=["data/saved.csv"], cell=parameters, parameters=rules
    )


@pytest.mark.parametrize("edit", ["4", "'four'"])
def test_an_edited_parameter_is_kept_and_the_default_files_are_made(checkout, cli, edit):
    path = add_saving(checkout, edit)
    before = path.read_bytes()
    result = cli("reproduce")
    assert result.code == 0
    assert "its parameters cell is edited (L)" in result.err
    assert (checkout / "data/saved.csv").read_text() == "L,x,steps\n3,0.500000,100\n"
    assert path.read_bytes() == before


def test_a_saved_table_within_the_notebook_s_tolerance_is_kept_and_shown(checkout, cli):
    path = add_saving(checkout, 3)
    notebook = nbformat.read(path, 4)
    notebook.metadata.gvlib.tolerances = {"x": 1e-4, "steps": 0.05}
    nbformat.write(notebook, path)
    (checkout / "data/saved.csv").write_text(saved := "L,x,steps\n3,0.500012,102\n")
    assert cli("reproduce").err == ""
    assert (checkout / "data/saved.csv").read_text() == saved
    shown = nbformat.read(path, 4).cells[-1].outputs[-1].data["text/plain"]
    assert shown.split()[-2:] == ["0.500012", "102"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_interrupt_ends_the_kernels_and_keeps_the_files(
    checkout, start_cli, wait_until, tmp_path, stop, monkeypatch
):
    monkeypatch.setenv("PYDEVD_DISABLE_FILE_VALIDATION", "1")  # Or an old ipykernel warns.
    flag = tmp_path / "pid"
    hang = f"import os, time\nPath({str(flag)!r}).write_text(str(os.getpid()))\ntime.sleep(900)"
    add(checkout, "hangs", hang)
    add(checkout, "waits")
    (checkout / "data/hangs.csv").write_text("earlier\n")
    before = snapshot(checkout)
    process = start_cli("reproduce", "--jobs", 1)
    wait_until(lambda: flag.exists() and flag.read_text())
    os.killpg(process.pid, stop)
    assert process.communicate(timeout=120)[1] == "gvlib: interrupted\n"
    assert process.returncode == 130
    assert not psutil.pid_exists(int(flag.read_text()))
    assert snapshot(checkout) == before


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        (["example_1"], ["example_1_gv"]),
        (["example"], ["example_10", "example_1_gv"]),
        (["notebooks/extras/dna.ipynb", "dna"], ["dna"]),
    ],
)
def test_names(checkout, cli, names, chosen):
    for place in ("example_1_gv", "example_10", "extras/dna"):
        add(checkout, place)
    lines = cli("reproduce", "--list", *names).out.splitlines()
    assert [line for line in lines if not line.startswith(" ")] == chosen


def test_copies_and_scratch_notebooks_are_passed_over_with_a_note(checkout, cli):
    folder = checkout / "notebooks"
    for name in ("index", "compare"):
        shutil.copy(NOTEBOOKS / f"{name}.ipynb", folder)
    copies = {"index-Copy1": "index", "comp": "compare", "extras/compare": "compare"}
    for copy, original in copies.items():
        shutil.copy(folder / f"{original}.ipynb", folder / f"{copy}.ipynb")
    nbformat.write(new_notebook(cells=[new_code_cell("1 / 0")]), folder / "Untitled.ipynb")
    result = cli("reproduce", "--list")
    assert [line for line in result.out.splitlines() if line[0] != " "] == ["compare", "index"]
    for copy, original in copies.items():
        assert f"passing over {copy}.ipynb: it is a copy of {original}.ipynb" in result.err
    assert "passing over Untitled.ipynb" in result.err


def test_bad_requests_are_refused_before_anything_runs(checkout, cli):
    add(checkout, "errata")
    assert cli("reproduce", "erata") == (
        2,
        "",
        "gvlib: there is no notebook 'erata'; did you mean 'errata'?\n",
    )
    assert "cannot make the folder" in cli("reproduce", "--output", "pyproject.toml").err
    assert "no data/" in cli("reproduce", "--check", "--output", "nowhere").err
    add(checkout, "second", outputs=["data/errata.csv"])
    assert "it is a copy of errata.ipynb" in cli("reproduce", "second").err
    add(checkout, "second", outputs=["data/../README.md"])
    assert "not in data/ or figures/" in cli("reproduce").err
    (checkout / "notebooks/second.ipynb").write_text("<<<<<<< HEAD")
    assert "cannot read the notebook second.ipynb" in cli("reproduce").err


GRID = """\
assert (L, memory) != (2, 2), "not this one"
path.write_text(f"delta,gv\\n0.10,0.{L}{memory}0\\n")
Path(output_dir, "data", "grid_more.csv").write_text(f"L,note\\n7,{note}\\n")
"""


def test_a_grid_joins_its_tables_and_runs_only_what_is_missing(checkout, cli):
    path = add(checkout, "grid", GRID, cell="L = memory = 0\nnote = '007'\noutput_dir = None")
    before, runs = snapshot(checkout), checkout.parent / "runs"
    result = cli("reproduce", "grid", "--grid", "L=1..2", "memory=1..L", "--output", runs)
    assert result.code == 1
    assert "grid_L2_memory2: AssertionError: not this one" in result.err
    assert (runs / "grid.csv").read_text() == "L,memory,delta,gv\n1,1,0.10,0.110\n2,1,0.10,0.210\n"
    assert (runs / "grid_more.csv").read_text().startswith("grid_L,memory,L,note\n1,1,7,007\n")
    assert sorted(each.name for each in runs.glob("*.p*")) == ["grid.pdf", "grid.png"]
    copy = nbformat.read(runs / "grid_L2_memory1/notebooks/grid.ipynb", 4)
    assert "\nL = 2 " in copy.cells[1].source and copy.cells[2].execution_count == 2
    assert snapshot(checkout) == before

    def ran(*ranges):
        said = cli("reproduce", "grid", "--grid", *ranges, "--output", runs).out
        return [line.split()[-1] for line in said.splitlines() if line.startswith("[")]

    (runs / "grid_L1_memory1/data/grid_more.csv").unlink()
    assert ran("L=1..2", "memory=1") == ["grid_L1_memory1"]
    path.write_text(path.read_text("utf-8").replace("007", "008"), "utf-8")
    assert ran("L=2", "memory=1") == ["grid_L2_memory1"]
    assert (runs / "grid_more.csv").read_text() == "grid_L,memory,L,note\n2,1,7,008\n"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("saved --grid L=1..2", "and --output DIR"),
        ("--grid L=1..2 --output runs", "the name of one notebook"),
        ("saved --grid l=1..2 --output runs", "no parameter l; did you mean 'L'"),
        ("saved --grid L=0.5..2 --output runs", "no whole number"),
        ("saved --grid L --output runs", "is not a range"),
        ("saved --grid L=2..1 --output runs", "is empty"),
        ("saved --grid L=1 --output data", "holds committed files"),
        ("saved --grid L=1 --output runs --check", "not allowed with"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_runs(checkout, cli, words, cause):
    add(checkout, "saved", cell="L = 3\noutput_dir = None")
    add(checkout, "second")
    result = cli("reproduce", *words.split())
    assert result.code == 2 and cause in result.err
    assert not (checkout / "runs").exists()


def test_the_folder_of_a_killed_runner_is_removed_and_that_of_a_live_one_is_not(
    checkout, cli, tmp_path, monkeypatch
):
    add(checkout, "no_folder", cell="x = 1")  # It fails before a kernel starts.
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for name in ("gvlib-killed", "gvlib-live", "gvlib-other"):
        (tmp_path / name / "0").mkdir(parents=True)
    (tmp_path / "gvlib-killed/runner.lock").touch()
    with FileLock(tmp_path / "gvlib-live/runner.lock"):
        cli("reproduce")
    assert sorted(path.name for path in tmp_path.glob("gvlib-*")) == ["gvlib-live", "gvlib-other"]
