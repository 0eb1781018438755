"""A file is written whole, under a name that says what it holds, and leaves nothing beside it."""

import os
import subprocess
import sys

import pytest

import gvlib
from gvlib.base.files import write_whole


@pytest.mark.parametrize("ending", [".gz", ".GZ", ".bz2", ".xz", ".zip", ".xlsx"])
def test_plain_text_never_gets_the_name_of_another_format(tmp_path, ending):
    with pytest.raises(gvlib.InvalidInput, match=f"name it without {ending}"):
        gvlib.write_system(gvlib.rll(1), tmp_path / f"edges.csv{ending}")
    assert os.listdir(tmp_path) == []


def test_the_draft_of_a_killed_run_goes_with_the_next_write_but_a_live_one_stays(tmp_path):
    program = """
import os, sys
from gvlib.base.files import write_whole
os.fsync = lambda _: print(flush=True) or sys.stdin.read()
write_whole(sys.argv[1], "lost")
"""
    command = [sys.executable, "-c", program, tmp_path / "a.csv"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        write_whole(tmp_path / "b.csv", "kept")
        assert len(list(tmp_path.glob(".gvlib-*.tmp"))) == 1
        writer.kill()
    write_whole(tmp_path / "b.csv", "kept")
    assert os.listdir(tmp_path) == ["b.csv"]
