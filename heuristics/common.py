"""What the benchmarks share: the city, the public data, and a way to print tables."""

import itertools
import os
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np

import sdu_opt
from sdu_opt.inputs.synthetic import random_capacity
from sdu_opt.study.environment import environment

HERE = Path(__file__).resolve().parent
SHARED = Path(os.environ.get("SDU_OPT_DATA") or HERE.parents[1] / "shared")
ORLIB = SHARED / "data" / "orlib"
TOPOLOGY = SHARED / "data" / "c2tm" / "topology.csv"

# The paper's 36 settings of kappa, gamma, k and lambda.
SETTINGS = list(itertools.product((0.7, 1.3), (0.1, 0.9), (10, 20, 30), (0.2, 0.5, 0.8)))


def trace() -> Path:
    """The synthetic trace for the real topology, written on first use."""
    path = HERE / "out" / "c2tm-traffic.csv"
    if not path.exists():
        if not TOPOLOGY.exists():
            sys.exit(f"no public data at {SHARED}; set SDU_OPT_DATA to its folder")
        path.parent.mkdir(exist_ok=True)
        scratch = path.with_suffix(".part")
        subprocess.run([sys.executable, SHARED / "tools" / "c2tm_trace.py", scratch], check=True)
        scratch.replace(path)
    return path


@cache
def _network() -> sdu_opt.Instance:
    if not TOPOLOGY.exists():
        print(f"No topology at {TOPOLOGY}: using a generated city.", file=sys.stderr)
        return sdu_opt.generate(13_269, grid=16, k=10, scenarios=192)
    return sdu_opt.build(cells=TOPOLOGY, workload=trace(), value="packets", k=10, grid=16)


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


def describe_machine() -> None:
    print(", ".join(f"{name} {value}" for name, value in environment().items()))


if __name__ == "__main__":
    print(trace())
