import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pandas as pd
import psutil
import pytest

import gvlib
from gvlib.run.sweep.job import Job
from gvlib.run.sweep.run import run_sweep
from gvlib.solver.result import Options
from gvlib.tabulate import Request

# At δ = 0.1, from an independent solver that builds the whole product graph.
GV = {"swcc(3,2)": 0.20317400987, "rll(1,3)": 0.26903782597, "rll(3,7)": 0.16256590721}
QUICK = {"bounds": ["gv"], "deltas": [0.1, 0.2]}


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return signal.raise_signal, (signal.SIGKILL,)


def assert_right(table):
    rates = table[table.delta == 0.1].set_index("system").gv.to_dict()
    assert rates == pytest.approx(GV, abs=2e-9)


def test_failures_are_recorded_and_the_rest_go_on(tmp_path, inline):
    path = tmp_path / "out.csv"
    systems = ["swcc(40,20)", "=1+1", *GV, "rll(1,3)"]
    table = gvlib.sweep(systems, path, **QUICK)
    assert_right(table)
    assert list(table.status) == ["too large", "invalid", *["ok"] * 6]
    assert "limit" in table.error[0]
    assert table.system[1] == "=1+1"
    saved = pd.read_csv(path)
    assert saved.system[1] == "'=1+1"
    pd.testing.assert_series_equal(saved.gv, table.gv)

    again = inline()
    pd.testing.assert_frame_equal(gvlib.sweep(systems, path, executor=again, **QUICK), table)
    assert again.seen == []
    gvlib.sweep(systems, path, executor=again, retry=True, **QUICK)
    assert again.seen == systems[:2]


@pytest.mark.parametrize("deltas", [None, [0.2, 0.1, 1 / 3]])
def test_it_goes_on_after_an_interrupt(tmp_path, deltas, inline):
    systems = ["window(8,4,4)", *GV]
    options = {"bounds": ["gv"], "deltas": deltas}
    gvlib.sweep(systems, tmp_path / "whole.csv", executor=inline(), **options)
    with pytest.raises(KeyboardInterrupt):
        gvlib.sweep(systems, tmp_path / "out.csv", executor=inline(limit=2), **options)
    rest = inline()
    gvlib.sweep(systems, tmp_path / "out.csv", executor=rest, **options)
    assert rest.seen == systems[2:]
    assert (tmp_path / "out.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


def test_a_file_cut_anywhere_is_mended(tmp_path, inline):
    path, systems = tmp_path / "out.csv", ["é(", "rll(1)"]
    options = {"bounds": ["simple"], "deltas": [0.1, 0.2], "executor": inline()}
    gvlib.sweep(systems, path, **options)
    whole = path.read_bytes()
    for length in range(whole.index(b"\n"), len(whole)):
        path.write_bytes(whole[:length])
        gvlib.sweep(systems, path, **options)
        assert path.read_bytes() == whole, length


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"deltas": [0.1, 0.3]}, "other values of delta"),
        ({"deltas": [0.1]}, "other values of delta"),
        ({"deltas": [0.1, 0.2, 0.3]}, "other values of delta"),
        ({"deltas": None}, "other values of delta"),
        ({"bounds": ["gv"]}, "columns"),
        ({"memory": 1}, "memory 0"),
    ],
)
def test_other_request_never_mix_into_a_file(tmp_path, change, message, inline):
    path = tmp_path / "out.csv"
    options = {"bounds": ["markov"], "deltas": [0.1, 0.2], "executor": inline()}
    gvlib.sweep(["rll(1)", "rll(2)"], path, **options)
    before = path.read_bytes()
    with pytest.raises(gvlib.InvalidInput, match=message):
        gvlib.sweep(["rll(1)", "rll(2)"], path, **options | change)
    assert path.read_bytes() == before


@pytest.mark.parametrize("content", [b"my,own\n1,2\n", b"notes", b"\xff\xfe\x00", b"\n"])
def test_another_file_is_not_overwritten(tmp_path, content):
    (path := tmp_path / "mine.csv").write_bytes(content)
    with pytest.raises(gvlib.InvalidInput, match="cannot go on"):
        gvlib.sweep(["rll(1)"], path, **QUICK)
    assert path.read_bytes() == content


def test_a_smaller_sweep_keeps_the_earlier_results(tmp_path, inline):
    path = tmp_path / "out.csv"
    gvlib.sweep([*GV, "typo"], path, executor=inline(), **QUICK)
    assert set(gvlib.sweep(["rll(1,3)"], path, executor=inline(), **QUICK).system) == {"rll(1,3)"}
    assert set(pd.read_csv(path).system) == set(GV)


def test_unnamed_systems_are_told_apart(inline):
    systems = [gvlib.from_edges([(0, 0, "00"), (0, 0, word)]) for word in ("01", "11")]
    table = gvlib.sweep(systems, executor=inline(), **QUICK)
    assert table.system.nunique() == 2
    assert table.gv[0] < table.gv[2]


@pytest.mark.parametrize("own_pool", [False, True])
def test_a_worker_that_dies_is_recorded_and_tried_next_time(tmp_path, own_pool, inline):
    path, request = tmp_path / "out.csv", Request(("gv",), (0.1,), Options())
    jobs = [Job("fatal", Fatal()), *(Job(spec, spec) for spec in GV)]
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        table = run_sweep(jobs, path, request, pool if own_pool else None, retry=False)
    assert list(table.status) == ["crashed", "ok", "ok", "ok"]
    assert "SIGKILL" in table.error[0]
    assert_right(table)
    again = inline()
    run_sweep([Job("fatal", "rll(1)"), *jobs[1:]], path, request, again, retry=False)
    assert again.seen == ["rll(1)"]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_killed_and_started_again(tmp_path, cli, start_cli, wait_until, stop):
    path = tmp_path / "out.csv"
    options = ["--csv", path, "--bounds", "gv", "mr", "--delta", "0.1"]
    process = start_cli("sweep", *GV, "swcc(14,7)", "swcc(14,8)", "--jobs", 1, *options)
    wait_until(lambda: path.exists() and path.read_text().count("\n") == 1 + len(GV))
    assert "another sweep" in cli("sweep", *GV, *options).err
    children = psutil.Process(process.pid).children()
    workers = [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
    os.killpg(process.pid, stop)
    process.communicate(timeout=120)  # This also waits for the workers, which share its pipe.
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    assert len(workers) == 1
    result = cli("sweep", *GV, *options)
    assert result.out.endswith("0 computed, 3 already there\n")
    assert_right(pd.read_csv(path))


def test_a_script_needs_no_main_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import gvlib\nprint(*gvlib.sweep(['rll(1)', 'rll(2)'], deltas=[0]).status)"
    )
    assert subprocess.check_output([sys.executable, script], text=True) == "ok ok\n"


def test_on_a_dask_cluster(tmp_path, cli):
    distributed = pytest.importorskip("distributed")
    path = tmp_path / "out.csv"
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        address = cluster.scheduler_address
        result = cli(
            "sweep", *GV, "rll(3,1)", "--delta", 0.1, "--csv", path, "--scheduler", address
        )
        assert result.code == 1
        assert_right(pd.read_csv(path))
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 4
        assert_right(gvlib.sweep(GV, executor=client.get_executor(), **QUICK))


@pytest.mark.parametrize(
    "arguments",
    [
        {"systems": "rll(1,3)"},
        {"systems": []},
        {"systems": [3]},
        {"bounds": ["vg"]},
        {"bounds": []},
        {"deltas": [2]},
        {"deltas": []},
        {"memory": -1},
        {"p": (0.6, 0.4)},
        {"p": 0.5, "bounds": ["markov"]},
        {"span": 1.5},
        {"executor": 4},
        {"path": 4},
        {"path": "."},
        {"path": "no/such/folder.csv"},
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises(gvlib.InvalidInput):
        gvlib.sweep(**{"systems": ["rll(1)"]} | arguments)
