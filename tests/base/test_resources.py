"""What gvlib loads, shows and refuses to take."""

import os
import re
import subprocess
import sys

import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from numba.core import caching

import gvlib
from gvlib.base import limits
from gvlib.base import progress as _progress
from gvlib.base.compiling import compiled
from gvlib.run.cli.options import say


def run(program, **environment):
    command = [sys.executable, "-c", program]
    return subprocess.run(
        command, env=os.environ | environment, check=True, capture_output=True, text=True
    ).stdout


def test_a_small_system_loads_no_heavy_library():
    loaded = run(
        "import sys, gvlib; gvlib.gv_bound(gvlib.swcc(3, 2), 0.1); print(*sys.modules)"
    ).split()
    assert "numpy" in loaded
    assert not {"numba", "pandas", "matplotlib"}.intersection(loaded)


def test_the_public_names():
    names = run("import gvlib; print(*(n for n in dir(gvlib) if not n.startswith('_')))").split()
    assert sorted(names) == sorted([*gvlib.__all__, "notebook", "paper"])


def test_the_kernels_load_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert compiled(lambda number: number + 1)(1) == 2


def test_the_sweeps_run_without_compiling():
    program = "import gvlib; print(gvlib.gv_bound(gvlib.swcc(8, 5), 0.1).rate)"
    expected = gvlib.gv_bound(gvlib.swcc(8, 5), 0.1).rate
    assert float(run(program, NUMBA_DISABLE_JIT="1")) == pytest.approx(expected, abs=1e-12)


def test_a_pair_graph_that_does_not_fit_is_refused(monkeypatch):
    monkeypatch.setenv("GVLIB_MEMORY_GB", "0.01")
    with pytest.raises(gvlib.TooLarge, match=r"2,002 states.*limit is 0\.01 GiB.*GVLIB_MEMORY_GB"):
        gvlib.gv_bound(gvlib.swcc(14, 9), 0.1)


@pytest.mark.parametrize("text", ["lots", "0", "-1", "nan"])
def test_a_bad_limit_is_named(monkeypatch, text):
    monkeypatch.setenv("GVLIB_MEMORY_GB", text)
    with pytest.raises(gvlib.InvalidInput, match=text):
        limits.memory_limit()


@pytest.mark.parametrize("file", ["pod/memory.max", "memory/pod/job/memory.limit_in_bytes"])
def test_a_containers_limit_counts(monkeypatch, tmp_path, file):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("1000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "own").write_text("3:memory:/pod/job\n0::/pod/job\n")
    monkeypatch.delenv("GVLIB_MEMORY_GB", raising=False)
    monkeypatch.setattr(limits, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(limits, "_OWN_CGROUPS", tmp_path / "own")
    assert limits.memory_limit() == 800_000


@pytest.mark.parametrize(("setting", "shown"), [("1", True), ("0", False), ("", False)])
def test_long_work_shows_progress_where_it_is_watched(monkeypatch, capsys, setting, shown):
    monkeypatch.setenv("GVLIB_PROGRESS", setting)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    gvlib.gv_bound(gvlib.rll(1, 3), 0.1)
    assert ("GV bound" in capsys.readouterr().err) == shown


def test_quick_work_writes_nothing_but_its_own_lines(monkeypatch, capsys):
    monkeypatch.setenv("GVLIB_PROGRESS", "1")
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 1000)
    with _progress.progress("sweep", 2) as counter:
        counter.update()
        say("done")
    assert capsys.readouterr() == ("done\n", "")


def test_in_jupyter_progress_rises_in_one_output_and_leaves_nothing(monkeypatch):
    monkeypatch.delenv("GVLIB_PROGRESS", raising=False)
    source = """
import gvlib.base.progress
gvlib.base.progress._QUIET_SECONDS = gvlib.base.progress._REFRESH_SECONDS = 0
table = gvlib.curves(gvlib.rll(1, 3), ["mr"])
"""
    notebook, lines = new_notebook(cells=[new_code_cell(source)]), []

    class Watching(NotebookClient):
        def process_message(self, message, *rest):
            lines.append(message["content"].get("data", {}).get("text/plain", ""))
            return super().process_message(message, *rest)

    Watching(notebook, kernel_name="python3").execute()
    shares = [int(re.search(r"(\d+)%", line)[1]) for line in lines if line.startswith("GV-MR")]
    assert shares == sorted(shares) and shares[0] < shares[-1] <= 100
    assert {output["data"]["text/plain"] for output in notebook.cells[0].outputs} == {""}
