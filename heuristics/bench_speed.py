"""Speed and memory, as ratios from one run.

python heuristics/bench_speed.py PART...       or `all`

sdu        against the same algorithm in plain compiled loops
threads    two threads against one
scaling    ten times the cells
clock      how far short time limits are overrun
compiling  the first run after an install
startup    a tiny solve in a new process, against one that makes a single numba call
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import families
import numba
import numpy as np
from common import city, fastest, header, row, run_parts

import sdu_opt


@numba.njit
def plain_upper_sites(mu, kappa, closeness, k):
    """The greedy on Pi_u, rescoring every site for every pick. `closeness` is sites x cells."""
    picks, nearest, unserved = np.full(k, -1), np.zeros(len(mu)), mu.sum()
    for turn in range(k):
        best = -1.0
        for s in range(len(kappa)):
            gain = min(kappa[s], unserved)
            for i in range(len(mu)):
                gain += max(closeness[s, i] - nearest[i], 0.0)
            if gain > best and s not in picks[:turn]:
                best, picks[turn] = gain, s
        unserved = max(unserved - kappa[picks[turn]], 0.0)
        nearest = np.maximum(nearest, closeness[picks[turn]])
    return picks


@numba.njit
def plain_assign(mu, kappa, closeness, sites):
    """ASSIGN for each site in turn, rescoring every cell for every move."""
    home, held, load = np.full(len(mu), sites[0]), closeness[sites[0]].copy(), np.zeros(len(kappa))
    load[sites[0]] = mu.sum()
    for new in sites[1:]:
        while True:
            best, pick, room = 0.0, -1, max(kappa[new] - load[new], 0.0)
            for i in range(len(mu)):
                lost = max(mu[i] - max(load[home[i]] - kappa[home[i]], 0.0), 0.0)
                gain = min(mu[i], room) - lost + closeness[new, i] - held[i]
                if gain > best and home[i] != new:
                    best, pick = gain, i
            if pick < 0:
                break
            load[home[pick]] -= mu[pick]
            load[new] += mu[pick]
            home[pick], held[pick] = new, closeness[new, pick]
    return home, np.minimum(load, kappa).sum() + held.sum()


def plain_sdu(instance):
    computing, communication = instance.weights
    mu, kappa = computing * instance.workload.mean(1), computing * instance.capacity.mean(1)
    closeness = np.ascontiguousarray(communication * (1 - instance.cost.T))
    nu = computing * (instance.capacity - instance.workload.sum(0)).std(1)
    h = np.minimum(kappa, mu.sum()) - nu / np.sqrt(2) + closeness.sum(1)
    lower = plain_assign(mu, kappa, closeness, np.argsort(-h, kind="stable")[: instance.k])
    upper = plain_assign(mu, kappa, closeness, plain_upper_sites(mu, kappa, closeness, instance.k))
    return (lower if lower[1] > upper[1] else upper)[0]


def sdu_seconds(instance, repeats=5):
    copies = [instance.replace() for _ in range(repeats)]  # so that no run finds the means cached
    return fastest(lambda: sdu_opt.solve(copies.pop(), "sdu"), len(copies))


def sdu():
    header("k", "SDU", "plain loops", "ratio", "same assignment")
    for k in (10, 30):
        instance = city(1.3, 0.1, k, 0.5)
        plain = [instance.sites[s] for s in plain_sdu(instance)]
        same = plain == list(sdu_opt.solve(instance, "sdu").assignment.values())
        ours, theirs = sdu_seconds(instance), fastest(lambda: plain_sdu(instance), 2)  # noqa: B023
        row(k, f"{ours:.3f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}", same)


def threads():
    """One thread and two take the same path, so each stops at the same plan."""
    header("instance", "one thread", "two", "ratio", "same plan")
    for name, instance, options in (
        ("stations, 300", families.stations(300, 168, 1.3, 0), {"target_gap": 0.025}),
        ("helsinki, 1,000 sites", families.real_city("helsinki", 1000, 100), {"target_gap": 6e-4}),
        ("the paper's city", city(1.3, 0.1, 30, 0.5), {"target_gap": 1e-3}),
        ("pmedcap 15, exact", list(families.pmedcap())[14], {"method": "exact"}),
        ("pmedcap 20, exact", list(families.pmedcap())[19], {"method": "exact"}),
        ("stations, 80, exact", families.stations(80, 48, 1.3, 0), {"method": "exact"}),
    ):
        one, two = (sdu_opt.solve(instance, threads=n, time_limit=30, **options) for n in (1, 2))
        times = f"{one.seconds:.1f} s", f"{two.seconds:.1f} s", f"{one.seconds / two.seconds:.2f}"
        row(name, *times, one.assignment == two.assignment)


def scaling():
    header("cells", "input", "SDU", "search to an expense gap of 3%", "its peak of arrays")
    figures = []
    for cells in (13_269, 132_690):
        instance = sdu_opt.generate(cells, sites=244, k=30, scenarios=192, gamma=0.5)
        size = instance.workload.nbytes + instance.capacity.nbytes + instance.cost.nbytes
        tracemalloc.start()
        seconds = sdu_opt.solve(instance, target_expense_gap=0.03).seconds
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        figures.append(np.array([size / 1e6, sdu_seconds(instance, 2), seconds, peak / 1e6]))
        row(
            cells, *map(str.format, ("{:.0f} MB", "{:.2f} s", "{:.1f} s", "{:.0f} MB"), figures[-1])
        )
    row("ratio", *(f"{ratio:.1f}" for ratio in figures[1] / figures[0]))


def clock():
    limits = 0.2, 1, 3, 6
    header("instance", *(f"{limit} s" for limit in limits))
    for name, instance in (
        ("the paper's city", city(1.3, 0.1, 30, 0.8)),
        ("helsinki, 3,000 sites", families.real_city("helsinki", 3000, 300)),
        ("helsinki, a site at every cell", families.real_city("helsinki", None, 100)),
    ):
        results = [sdu_opt.solve(instance, time_limit=limit) for limit in limits]
        row(name, *(f"{result.seconds:.2f} s, {result.gap:.2%}" for result in results))


def compiling():
    header("method", "first run", "later runs")
    for method in ("sdu", "search"):
        program = f"import sdu_opt; sdu_opt.solve(sdu_opt.generate(), {method!r})"
        with tempfile.TemporaryDirectory() as cache:
            times = []
            for _ in range(2):
                began = time.perf_counter()
                settings = os.environ | {"NUMBA_CACHE_DIR": cache}
                subprocess.run([sys.executable, "-c", program], env=settings, check=True)
                times.append(time.perf_counter() - began)
        row(method, *(f"{seconds:.1f} s" for seconds in times))


ONE_NUMBA_CALL = """
import numba, numpy
@numba.njit(cache=True)
def total(values):
    return values.sum()
total(numpy.ones(3))
"""


def startup():
    """The processes take turns, and each is given its median, so that a busy moment hurts none."""
    programs = {
        "one numba call": ["base.py"],
        "solve(read(...))": ["-c", "import sdu_opt as s; s.solve(s.read('tiny.json'))"],
        "solve(generate(...))": ["-c", "import sdu_opt as s; s.solve(s.generate(8, 4, 2, 3))"],
        "sdu-opt solve": ["-m", "sdu_opt", "solve", "tiny.json"],
    }
    times = {name: [] for name in programs}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "base.py").write_text(ONE_NUMBA_CALL)
        sdu_opt.write(sdu_opt.generate(8, 4, 2, 3), Path(folder, "tiny.json"))
        for name in [*programs] * 16:
            began = time.perf_counter()
            subprocess.run(
                [sys.executable, *programs[name]], cwd=folder, capture_output=True, check=True
            )
            times[name].append(time.perf_counter() - began)
    header("process", "time", "ratio")
    medians = {
        name: np.median(seconds[1:]) for name, seconds in times.items()
    }  # the first compiles
    for name, seconds in medians.items():
        row(name, f"{seconds:.2f} s", f"{seconds / medians['one numba call']:.2f}")


run_parts(__doc__, sdu, threads, scaling, clock, compiling, startup)
