import os

import pytest

from resolver.errors import ResolverError
from resolver.processes import Pool, cores, start_method


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 64),
        ({"cpu.max": "max 100000\n"}, 64),
        ({"cpu.max": "150000 100000\n"}, 2),
        ({"cpu.max": "20000 100000\n"}, 1),
        ({"pods/cpu.max": "300000 100000", "pods/ours/cpu.max": "800000 100000"}, 3),
        ({"others/cpu.max": "100000 100000"}, 64),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 64),
        ({"cpu/cpu.cfs_quota_us": "400000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 4),
        (
            {"cpu,cpuacct/old/cpu.cfs_quota_us": "500000\n", "cpu,cpuacct/old/cpu.cfs_period_us": "100000\n"},
            5,
        ),
    ],
)
def test_the_count_of_cores_respects_a_containers_limit(tmp_path, monkeypatch, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {**tree, "proc/self/cgroup": "3:cpu,cpuacct:/old\n0::/pods/ours\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")
    assert cores(tmp_path) == expected


def test_with_no_fork_items_of_any_size_come_back_in_order(monkeypatch):
    monkeypatch.delattr(os, "fork", raising=False)
    assert start_method() == "spawn"
    items = [b"x" * size for size in (0, 10, 9_000_000, 100_000, 3, 4, 5)]
    with Pool(bytes.upper, 2) as pool:
        assert list(pool.map(items)) == [each.upper() for each in items]


def test_a_process_that_dies_is_a_clear_error():
    with Pool(os._exit, 1) as pool, pytest.raises(ResolverError, match="was killed"):
        list(pool.map([1]))
