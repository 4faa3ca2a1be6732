"""How many threads a solve uses, unless it is told."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from sdu_opt.model.errors import check_count

_MOST_THREADS = 1024


def thread_count(asked: int | None) -> int:
    """A caller's number of threads, checked, or else the default."""
    return default_threads() if asked is None else check_count("threads", asked, 1, _MOST_THREADS)


def default_threads(root: Path = Path("/")) -> int:
    """The cores that this process may run on, unless a container's CPU quota allows fewer, or
    ``OMP_NUM_THREADS`` does, as in a study's workers. ``root`` holds ``proc`` and ``sys``."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1, _MOST_THREADS, *map(math.ceil, _quotas(root))]
    allowed = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()  # a list is for nesting
    if allowed.isdecimal():
        limits.append(int(allowed))
    return max(min(limits), 1)


def _quotas(root: Path) -> Iterator[float]:
    """In cores, from Linux's control groups of version 2 and 1. The groups above this process's
    limit it too, and inside a container its own group is often the top one."""
    lines = []
    with suppress(OSError, ValueError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    entries = [line.split(":", 2) for line in lines if line.count(":") >= 2]
    own = {
        Path(path.lstrip("/")) for _, kinds, path in entries if {"", "cpu"} & {*kinds.split(",")}
    }
    for group in {Path(), *own}.union(*(path.parents for path in own)):
        for folder, names in (
            ("", ["cpu.max"]),
            ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]),
        ):
            with suppress(OSError, ValueError):  # there is no such group, or its quota is "max"
                texts = [(root / "sys/fs/cgroup" / folder / group / n).read_text() for n in names]
                quota, period = map(int, " ".join(texts).split())
                if quota > 0 and period > 0:
                    yield quota / period
