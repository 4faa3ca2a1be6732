"""What the benchmarks share: the city, the public data, and a way to print tables."""

import itertools
import os
import platform
import sys
import time
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

import sdu_opt

HERE = Path(__file__).resolve().parent
SHARED = Path(os.environ.get("SDU_OPT_DATA") or HERE.parents[1] / "shared")
TOPOLOGY = SHARED / "data" / "c2tm" / "topology.csv"
PACKAGES = "sdu-opt", "numpy", "numba", "pulp", "highspy"

# The paper's 36 settings of kappa, gamma, k and lambda.
SETTINGS = list(itertools.product((0.7, 1.3), (0.1, 0.9), (10, 20, 30), (0.2, 0.5, 0.8)))


@cache
def _network() -> sdu_opt.Instance:
    """The real C2TM positions, with a synthetic trace and the paper's grid of sites."""
    if not TOPOLOGY.exists():
        sys.exit(f"no public data at {SHARED}; set SDU_OPT_DATA to its folder")
    return sdu_opt.generate(positions=TOPOLOGY, grid=16, k=10, scenarios=192)


def trace() -> Path:
    """That trace as a long table in the C2TM layout, written on first use."""
    path = HERE / "out" / "c2tm-traffic.csv"
    if not path.exists():
        network = _network()
        cell, hour = np.nonzero(packets := network.workload.round().astype(int))
        count = packets[cell, hour]
        columns = {"bs": np.array(network.cells)[cell], "time_hour": 1345305600 + 3600 * hour}
        columns |= {"users": 1 + count // 150, "packets": count, "bytes": 900 * count}
        path.parent.mkdir(exist_ok=True)
        pd.DataFrame(columns).to_csv(path.with_suffix(".part"), index=False)
        path.with_suffix(".part").replace(path)
    return path


def city(kappa: float, gamma: float, k: int, lambda_: float) -> sdu_opt.Instance:
    return in_setting(_network(), kappa, gamma, k, lambda_, seed=0)


def in_setting(base: sdu_opt.Instance, kappa, gamma, k, lambda_, seed) -> sdu_opt.Instance:
    """With capacities from the paper's model. For one seed, all settings share their draws."""
    rng, (_, sites, periods) = np.random.default_rng(seed), base.shape
    mean = rng.uniform(*sorted((1, kappa)), (sites, 1)) * base.workload.sum(axis=0).mean() / k
    capacity = np.maximum(mean * (1 + gamma * rng.standard_normal((sites, periods))), 0)
    return base.replace(capacity=capacity, k=k, lambda_=lambda_, scale=None)


def fastest(call, repeats: int = 5) -> float:
    """The least time of several calls, in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return min(times)


def span(low: float, high: float, digits: int = 1) -> str:
    """An interval of shares, or one share where its ends look the same."""
    return " to ".join(dict.fromkeys(f"{end:.{digits}%}" for end in (low, high)))


def header(*columns: str) -> None:
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def run_parts(usage: str, *parts) -> None:
    """Run the functions that the command line names, or `all` of them."""
    known = {part.__name__: part for part in parts}
    names = list(known) if sys.argv[1:] == ["all"] else sys.argv[1:]
    if not names or not known.keys() >= set(names):
        sys.exit(usage)
    describe_machine()
    sdu_opt.solve(sdu_opt.generate(), "exact")  # so that no clock counts compilation
    for name in names:
        known[name]()


def describe_machine() -> None:
    packages = (f"{name} {version(name)}" for name in PACKAGES)
    system = f"{platform.system()} {platform.machine()} with {os.cpu_count()} cores"
    print(*packages, f"python {platform.python_version()}", system, sep=", ")
