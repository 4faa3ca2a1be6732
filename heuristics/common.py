"""What the benchmarks share: the city, the public data, and a way to print tables."""

import itertools
import os
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import sdu_opt
from sdu_opt.inputs.synthetic import random_capacity
from sdu_opt.study.environment import environment

HERE = Path(__file__).resolve().parent
SHARED = Path(os.environ.get("SDU_OPT_DATA") or HERE.parents[1] / "shared")
ORLIB = SHARED / "data" / "orlib"
TOPOLOGY = SHARED / "data" / "c2tm" / "topology.csv"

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
    base, rng = _network(), np.random.default_rng(0)
    capacity = random_capacity(base.workload, len(base.sites), k, kappa, gamma, rng)
    return base.replace(capacity=capacity, k=k, lambda_=lambda_, scale=None)


def published_pmed() -> list[tuple[sdu_opt.Instance, int]]:
    """OR-Library's pmed1 to pmed20, each with its published optimum."""
    lines = (ORLIB / "pmedopt.txt").read_text().splitlines()[1:21]
    return [
        (sdu_opt.read(ORLIB / f"{name}.txt"), int(best)) for name, best in map(str.split, lines)
    ]


def fastest(call, repeats: int = 5) -> float:
    """The least time of several calls, in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return min(times)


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
    print(", ".join(f"{name} {value}" for name, value in environment().items()))
