"""SDU against plain loops, the dual against its matrix product, and ten times the cells."""

import re
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
from common import city, describe_machine, fastest, header, row
from threadpoolctl import threadpool_limits

import sdu_opt
from sdu_opt.dual.bound import upper_bound
from sdu_opt.dual.relaxation import Relaxation
from sdu_opt.model.problem import Problem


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


def dual_seconds(instance):
    """One evaluation of the bound, and its one matrix product alone."""
    problem = Problem(instance, "saa")
    prices = Relaxation(problem).best
    p, product = prices.load.astype(float), np.empty(problem.score.shape)
    return (
        fastest(lambda: upper_bound(problem, prices)),
        fastest(lambda: np.matmul(problem.workload, p.T, out=product)),
    )


def generated(cells):
    return sdu_opt.generate(cells, sites=244, k=30, scenarios=192)


def against_plain_loops():
    header("k", "SDU", "plain loops", "ratio", "same assignment")
    for k in (10, 20, 30):
        instance = city(1.3, 0.1, k, 0.5)
        plain = [instance.sites[s] for s in plain_sdu(instance)]
        same = plain == list(sdu_opt.solve(instance, "sdu").assignment.values())
        ours, theirs = sdu_seconds(instance), fastest(lambda: plain_sdu(instance), 3)  # noqa: B023
        row(k, f"{ours:.3f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}", same)
    header("dual evaluation", "its matrix product", "ratio")
    whole, bare = dual_seconds(instance)
    row(f"{whole * 1e3:.1f} ms", f"{bare * 1e3:.1f} ms", f"{whole / bare:.2f}")


def ten_times_the_cells():
    """The sizes take turns and medians are shown, because a shared machine's speed drifts."""
    header("cells", "SDU", "dual evaluation", "input", "peak memory of a search", "allowed")
    instances = [generated(13_269), generated(132_690)]
    times = np.array(
        [[(sdu_seconds(one, 1), dual_seconds(one)[0]) for one in instances] for _ in range(11)]
    )
    for instance, seconds in zip(instances, np.median(times, axis=0), strict=True):
        cells = str(len(instance.cells))
        child = subprocess.run([sys.executable, __file__, cells], capture_output=True, check=True)
        size = (instance.workload.nbytes + instance.capacity.nbytes + instance.cost.nbytes) / 1e6
        megabytes = (size, float(child.stdout), 4 * size + 500)
        row(cells, *(f"{t:.3f} s" for t in seconds), *(f"{m:.0f} MB" for m in megabytes))
    ratios = np.median(times[:, 1] / times[:, 0], axis=0)
    row("ratio", *(f"{ratio:.1f}" for ratio in ratios), "", "", "")


with threadpool_limits(1):
    if len(sys.argv) > 1:  # a process of its own, for a clean reading of peak memory
        sdu_opt.solve(generated(int(sys.argv[1])), time_limit=40)
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())  # Linux only
        print(int(peak[1]) * 1024 / 1e6)
    else:
        describe_machine()
        against_plain_loops()
        ten_times_the_cells()
