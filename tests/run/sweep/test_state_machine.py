"""Any run of sweeps, edits, kills and resumes: the file loses no result and shows no stale one."""

import csv
import math
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

import gvlib

GOLDEN = math.log2((1 + 5**0.5) / 2)
# Capacities in closed form; `None` is a system that fails.
SPECS = {"rll(1)": GOLDEN, "max_run(2)": GOLDEN, "rll(0)": 1, "rll(3,1)": None}
FILES = ["a.csv", "b.csv"]
# All of one size, so that only the content tells them apart.
CONTENTS = {"0000": 0, "0101": 1, "0120": math.log2(3), "0123": 2, "012 ": None}
DELTAS = [(0.1, 0.2, 0.3), (0.1, 0.2), (0.1,), (0.2, 0.1)]

NAMES = st.lists(st.sampled_from([*SPECS, *FILES]), min_size=1, max_size=4, unique=True)


class Sweeps(RuleBasedStateMachine):
    def __init__(self, parent, inline):
        super().__init__()
        os.chdir(tempfile.mkdtemp(dir=parent))
        self.path, self.inline = Path("out.csv"), inline
        self.capacity = dict(SPECS)
        self.held = {}  # The capacity of each system that the file must hold.
        self.deltas = DELTAS[1]
        self.last = ["rll(1)"]
        for name in FILES:
            self.edit(name, "0101", 0)

    @initialize(name=st.sampled_from([*SPECS, *FILES]))
    def start_with_one_system(self, name):
        """A lone result is the one that could pass for a cut."""
        self.sweep([name])

    @rule(
        name=st.sampled_from(FILES),
        labels=st.sampled_from(list(CONTENTS)),
        time=st.sampled_from([0, 2**31 - 1]),
    )
    def edit(self, name, labels, time):
        Path(name).write_text("source,target,label\n" + "".join(f"s,s,{x}\n" for x in labels))
        os.utime(name, (time, time))
        self.capacity[name] = CONTENTS[labels]

    @rule(names=NAMES)
    def sweep(self, names):
        self.last, executor = names, self.inline()
        table = self.run(names, self.deltas, executor)
        good = [name for name in names if self.capacity[name] is not None]
        rows = table[table.status == "ok"]
        assert list(zip(rows.system, rows.delta, strict=True)) == [
            (name, delta) for name in good for delta in self.deltas
        ]
        assert list(rows.capacity) == pytest.approx([self.capacity[n] for n in rows.system])
        computed = [system for system in executor.seen if system != "rll(3,1)"]
        assert len(computed) == sum(self.held.get(name) != self.capacity[name] for name in good)
        self.held = {name: value for name, value in self.held.items() if name not in names}
        self.held |= {name: self.capacity[name] for name in good}

    @rule()
    def resume(self):
        self.sweep(self.last)

    @rule(names=NAMES, limit=st.integers(0, 2), lost=st.integers(0, 90))
    def kill(self, names, limit, lost):
        """Stop after `limit` systems, with the last `lost` bytes of the last one unwritten."""
        self.last, executor = names, self.inline(limit)
        due = [name for name in names if self.held.get(name, -1) != self.capacity[name]]
        try:
            self.run(names, self.deltas, executor)
        except KeyboardInterrupt:
            stopped = True
        else:
            stopped = False
        self.held = {name: value for name, value in self.held.items() if name not in due}
        done = [name for name in due if self.capacity[name] is not None]
        done = done[: sum(system != "rll(3,1)" for system in executor.seen)]
        self.held |= {name: self.capacity[name] for name in done}
        if stopped and done and lost > 1 and executor.seen[-1] != "rll(3,1)":
            content = self.path.read_bytes()
            start = content.index(f"\n{done[-1]},".encode()) + 1
            self.path.write_bytes(content[: max(start, len(content) - lost)])
            del self.held[done[-1]]
            self.resume()

    @rule(names=NAMES, deltas=st.sampled_from(DELTAS))
    def sweep_at_other_deltas(self, names, deltas):
        if deltas == self.deltas or not self.held:
            return
        before = self.path.read_bytes()
        try:
            self.run(names, deltas, self.inline())
        except gvlib.InvalidInput as error:
            assert "other values of delta" in str(error)
            assert self.path.read_bytes() == before
            return
        # The one way through: the only result is asked for again, at its own δ and more.
        (only,) = self.held
        assert only in names
        assert deltas[: len(self.deltas)] == self.deltas
        self.deltas = deltas
        self.held = {n: self.capacity[n] for n in names if self.capacity[n] is not None}
        assert only in self.held

    @invariant()
    def the_file_holds_just_what_was_finished(self):
        lines = self.path.read_text().splitlines() if self.path.exists() else []
        rows = [row for row in csv.DictReader(lines) if row["status"] == "ok"]
        found = sorted((row["system"], float(row["delta"]), row["capacity"]) for row in rows)
        assert found == sorted(
            (name, delta, f"{value:.9f}")
            for name, value in self.held.items()
            for delta in self.deltas
        )
        assert set(os.listdir()) <= {"out.csv", *FILES}

    def run(self, names, deltas, executor):
        return gvlib.sweep(names, self.path, bounds=["simple"], deltas=deltas, executor=executor)


def test_sweeps_edits_kills_and_resumes(tmp_path, monkeypatch, inline):
    monkeypatch.chdir(tmp_path)
    run_state_machine_as_test(
        lambda: Sweeps(tmp_path, inline), settings=settings(max_examples=40, stateful_step_count=15)
    )
