import os
import sys

import pytest

from gvlib.run.sweep.workers import LocalWorkers


@pytest.mark.skipif(sys.platform == "win32", reason="select takes no pipe there")
def test_no_thread_reads_input_while_a_worker_works(tmp_path, wait_until):
    """On Windows, such a thread would hang the loading of SciPy."""
    started = tmp_path / "started"
    program = f"""
import pathlib, select, time
pathlib.Path({str(started)!r}).touch()
select.select([0], [], [], 20)
time.sleep(0.2)
assert select.select([0], [], [], 0)[0], "the byte was read"
"""
    with LocalWorkers(1, {}) as workers:
        future = workers.submit(exec, program, {})
        wait_until(started.exists)
        (process,) = workers._processes.values()
        os.write(process.stdin.fileno(), b"\x80")
        assert future.result() is None
