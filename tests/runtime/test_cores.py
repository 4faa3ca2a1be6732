import os

import pytest

from sdu_opt.runtime.cores import default_threads


@pytest.fixture(autouse=True)
def large_host(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


@pytest.mark.parametrize(
    ("groups", "files", "threads"),
    [
        (None, {}, 64),
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "1000 100000"}, 1),
        ("0::/", {"cpu.max": "9900000 100000"}, 64),
        ("0::/", {"cpu.max": "nonsense"}, 64),
        ("0::/pod/job", {"pod/cpu.max": "300000 100000", "pod/job/cpu.max": "max 100000"}, 3),
        ("0::/job", {"other/cpu.max": "100000 100000"}, 64),
        ("3:cpu,cpuacct:/docker/1", {"cpu/cpu.cfs_quota_us": 4, "cpu/cpu.cfs_period_us": 1}, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
        ("2:memory:/job", {"cpu/job/cpu.cfs_quota_us": 1, "cpu/job/cpu.cfs_period_us": 1}, 64),
    ],
)
def test_a_containers_quota_limits_the_threads(tmp_path, groups, files, threads):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert default_threads(tmp_path) == threads


@pytest.mark.parametrize(
    ("text", "threads"), [("3", 3), (" 1", 1), ("2,1", 2), ("", 64), ("-1", 64)]
)
def test_omp_num_threads_limits_them_too(tmp_path, monkeypatch, text, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert default_threads(tmp_path) == threads
