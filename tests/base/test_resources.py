import psutil
import pytest

from kmeansd.base.resources import available_memory, available_threads


def control_groups(folder, membership, files):
    for name, text in {"membership": membership, **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder, folder / "membership"


def quota(group, microseconds):
    return {f"{group}/cpu.cfs_quota_us": microseconds, f"{group}/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("membership", "files", "threads"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "100000 100000"}, 1),
        ("0::/pod/box", {"pod/cpu.max": "250000 100000", "pod/box/cpu.max": "max 100000"}, 3),
        ("5:cpu,cpuacct:/docker/id", quota("cpu", "50000"), 1),
        ("5:cpu,cpuacct:/slice/unit", quota("cpu", "-1") | quota("cpu/slice", "400000"), 4),
        ("5:cpuset:/slice", quota("cpu/slice", "400000"), 64),
    ],
)
def test_threads_follow_the_least_quota(tmp_path, monkeypatch, membership, files, threads):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(64)), raising=False)
    assert available_threads(*control_groups(tmp_path, membership, files)) == threads


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        ("0::/", {"memory.max": "max"}, psutil.virtual_memory().total),
        ("0::/pod/box", {"pod/memory.max": "500", "pod/box/memory.max": "900\n"}, 500),
        ("5:cpu:/x\n4:memory:/docker/id", {"memory/memory.limit_in_bytes": "700"}, 700),
    ],
)
def test_memory_follows_the_least_limit(tmp_path, membership, files, limit):
    assert available_memory(*control_groups(tmp_path, membership, files)) == limit
