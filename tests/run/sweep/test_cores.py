import os

import pytest

from gvlib.base import settings

V1 = {"cpu/a/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("own", "files", "count"),
    [
        ("", {}, 16),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("", {"cpu.max": "150000 100000"}, 2),
        ("0::/a/b", {"a/b/cpu.max": "300000 100000"}, 3),
        ("0::/a/b", {"a/cpu.max": "50000 100000", "a/b/cpu.max": "400000 100000"}, 1),
        ("0::/a", {"a/cpu.max": "6400000 100000", "b/cpu.max": "100000 100000"}, 16),
        ("4:cpu,cpuacct:/a/b\n3:memory:/c", V1 | {"cpu/a/cpu.cfs_quota_us": "400000"}, 4),
        ("4:cpu,cpuacct:/a", V1 | {"cpu/a/cpu.cfs_quota_us": "-1"}, 16),
        ("4:cpu:/b\n3:cpuset:/a", V1 | {"cpu/a/cpu.cfs_quota_us": "400000"}, 16),
    ],
)
def test_the_least_quota_on_the_way_to_the_root_binds(tmp_path, monkeypatch, own, files, count):
    for name, text in {"own": own, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(settings, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(settings, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    assert settings.count_cores() == count
