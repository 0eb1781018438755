"""A sweep's file loses nothing and hides nothing."""

import errno
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest

import gvlib

EDGES = "source,target,label\na,a,0\na,a,1\n"


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "out.csv"


@pytest.fixture
def sweep(path, inline):
    def run(*systems, **options):
        defaults = {"path": path, "bounds": ["simple"], "deltas": [0.1, 0.2], "executor": inline()}
        return gvlib.sweep(systems, **defaults | options)

    return run


def test_an_edge_list_goes_by_content_not_by_time(path, sweep, inline):
    (edges := path.with_name("edges.csv")).write_text(EDGES)
    assert sweep(edges).capacity[0] == 1
    edges.write_text(EDGES + "a,a,2\na,a,3\n")
    sweep("rll(1)")
    assert sweep(edges).capacity[0] == 2
    assert list(pd.read_csv(path).capacity.round(2)) == [0.69, 0.69, 2, 2]
    edges.write_text(edges.read_text().replace(",", ";"))
    table = sweep(edges, executor=inline(limit=0))
    assert list(table.columns) == [
        "system",
        "states",
        "capacity",
        "delta",
        "simple",
        "status",
        "error",
    ]


def test_a_missing_edge_list_fails_but_its_result_is_kept(path, sweep, inline):
    assert list(sweep("edges.csv").status) == ["invalid"]
    (edges := path.with_name("edges.csv")).write_text(EDGES)
    assert list(sweep("edges.csv").status) == ["ok", "ok"]
    before = path.read_bytes()
    edges.unlink()
    assert list(sweep("edges.csv").status) == ["invalid"]
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("first", "systems", "second"),
    [
        ([0.1, 0.2], ["rll(2,7)"], [0.1, 0.2, 0.3]),
        ([0], ["rll(2,7)"], None),
        ([0, 0.1, 0.2], ["rll(2,7)", "rll(1,3)"], None),
        (np.linspace(0, 0.05, 101), ["rll(1,3)"], None),
    ],
)
def test_one_system_at_other_deltas_is_not_taken_for_a_cut(path, sweep, first, systems, second):
    sweep("rll(1,3)", deltas=first)
    before = path.read_bytes()
    with pytest.raises(gvlib.InvalidInput, match=r"rll\(1,3\) at other values of delta"):
        sweep(*systems, deltas=second)
    assert path.read_bytes() == before


def test_a_first_curve_that_was_cut_short_is_mended(path, sweep, inline):
    sweep("rll(1,3)", deltas=None)
    whole = path.read_bytes()
    path.write_bytes(cut := b"".join(whole.splitlines(keepends=True)[:40]))
    with pytest.raises(KeyboardInterrupt):
        sweep("rll(1,3)", deltas=None, executor=inline(limit=0))
    assert path.read_bytes() == cut
    sweep("rll(1,3)", deltas=None)
    assert path.read_bytes() == whole


def test_a_file_with_edge_lists_cut_anywhere_is_mended(path, sweep):
    path.with_name("e.csv").write_text(EDGES)
    sweep("e.csv", "rll(\n1)")
    whole = path.read_bytes()
    for length in range(whole.index(b"\n"), len(whole)):
        path.write_bytes(whole[:length] + b"\0" * (length % 2))
        sweep("e.csv", "rll(\n1)")
        assert path.read_bytes() == whole, length


def test_new_rows_under_shifts_stay_even_if_their_edge_list_is_gone(path, sweep, inline):
    (edges := path.with_name("edges.csv")).write_text(EDGES)
    options = {"bounds": ["gv"], "metric": "shift", "deltas": [0]}
    sweep("edges.csv", gvlib.from_edges([(0, 0, "0")]), **options)
    edges.unlink()
    sweep("rll(1)", **options)
    assert list(pd.read_csv(path).status) == ["ok"] * 3


def test_a_true_failure_stays_on_record(path, sweep):
    sweep("swcc(40,20)", "typo")
    sweep("rll(1)")
    assert list(pd.read_csv(path).status) == ["too large", "ok", "ok"]


@pytest.mark.parametrize(
    "name", ["rll(1)\r", "\udce9.csv", "rll(1)" + " " * 140_000], ids=["CR", "not UTF-8", "long"]
)
def test_an_awkward_name_is_found_again(path, sweep, inline, name):
    sweep(name, "rll(2)")
    before = path.read_bytes()
    sweep(name, "rll(2)", executor=inline(limit=0))
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "save",
    [
        lambda path: path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n")),
        lambda path: path.write_bytes(path.read_bytes().rstrip()),
        lambda path: path.write_bytes(path.read_bytes() + b",,,,,,\n\n"),
        lambda path: pd.read_csv(path).to_csv(path, index=False),
    ],
    ids=["Excel", "no last line end", "empty rows", "pandas"],
)
def test_a_table_saved_by_another_program_resumes(path, sweep, inline, save):
    table = sweep("typo", "rll(1)", "rll(2)")
    save(path)
    pd.testing.assert_frame_equal(sweep("typo", "rll(1)", "rll(2)", executor=inline(0)), table)


@pytest.mark.parametrize(
    ("old", "new"), [(b",0.1,", b",nan,"), (b",2,", b",,"), (b"rll(1)", b'"rll(1)')]
)
def test_a_damaged_table_is_refused(path, sweep, old, new):
    sweep("rll(1)", "rll(2)")
    path.write_bytes(damaged := path.read_bytes().replace(old, new, 1))
    with pytest.raises(gvlib.InvalidInput, match="cannot go on"):
        sweep("rll(1)", "rll(2)")
    assert path.read_bytes() == damaged


@pytest.mark.parametrize("name", ["out.csv", "link.csv"])
def test_two_threads_cannot_write_one_file(path, sweep, inline, name):
    os.symlink("out.csv", "link.csv")

    class Meanwhile(inline):
        def submit(self, *call):
            with ThreadPoolExecutor() as pool:
                for _ in range(2):  # A refused sweep must not lift the lock as it leaves.
                    with pytest.raises(gvlib.InvalidInput, match="another sweep"):
                        pool.submit(sweep, "rll(2)", path=name).result()
                pool.submit(sweep, "rll(2)", path="other.csv").result()
            return super().submit(*call)

    assert list(sweep("rll(1)", executor=Meanwhile()).status) == ["ok", "ok"]
    sweep("rll(2)", path=name)
    assert set(pd.read_csv(path).system) == {"rll(1)", "rll(2)"}
    assert sorted(os.listdir()) == ["link.csv", "other.csv", "out.csv"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_forked_workers_that_outlive_a_kill_hold_no_lock(sweep):
    program = """
import concurrent.futures, multiprocessing, os, gvlib
class Pool(concurrent.futures.ProcessPoolExecutor):
    def submit(self, *call):
        print(super().submit(os.getpid).result(), flush=True)
        os.kill(os.getpid(), 9)
pool = Pool(1, multiprocessing.get_context("fork"))
gvlib.sweep(["rll(1)"], "out.csv", bounds=["simple"], executor=pool)
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as process:
        worker = psutil.Process(int(process.stdout.readline()))
    try:
        assert process.returncode == -signal.SIGKILL
        assert list(sweep("rll(1)").status) == ["ok", "ok"]
    finally:
        worker.kill()


def test_a_file_system_without_locks_does_without(path, sweep, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    assert list(sweep("rll(1)").status) == ["ok", "ok"]
    assert os.listdir() == ["out.csv"]


def test_a_full_disk_is_named_and_loses_nothing(path, sweep, inline, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    class FillsTheDisk(inline):
        def submit(self, *call):
            monkeypatch.setattr(os, "fsync", refuse)
            return super().submit(*call)

    sweep("rll(1)")
    before = path.read_bytes()
    with pytest.raises(gvlib.InvalidInput, match=r"cannot write .* No space"):
        sweep("rll(2)", executor=FillsTheDisk())
    assert path.read_bytes().startswith(before)
