"""``size`` against one ``solve``, on Helsinki with 300 candidate sites and equal servers.

    python heuristics/bench_size.py [THREADS]

Each question is timed beside a solve of the same instance at k = 20, both with default limits.
"""

import sys
import time

import numpy as np
import pandas as pd
from common import SHARED, describe_machine, header, row

import sdu_opt

SITES, K, HEADROOM = 300, 20, 1.3
QUESTIONS = {
    "serve 90%": ({}, 0.9),
    "serve 99%": ({}, 0.99),
    "serve 99% within 10 km": ({"max_cost": 10}, 0.99),
    "serve 99%, weighted": ({"weights": "workload", "overflow_cost": 30}, 0.99),
    "least expense": ({"opening_cost": 1000}, None),
    "no overflow": ({"no_overflow": True}, None),
}


def helsinki() -> sdu_opt.Instance:
    folder = SHARED / "data" / "helsinki"
    cells = pd.read_csv(folder / "cells.csv")
    city = sdu_opt.build(
        cells=cells,
        workload=folder / "workload.csv.gz",
        sites=cells.sample(SITES, random_state=0),
        k=K,
    )
    server = HEADROOM * city.workload.sum(axis=0).mean() / K
    return city.replace(capacity=np.full(SITES, server), notes=(), scale=None)


def timed(function, *arguments, **options):
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def main(threads: int | None) -> None:
    describe_machine()
    city = helsinki()
    sdu_opt.size(sdu_opt.generate(), 0.5, time_limit=1)  # compiles
    header("question", "k", "k_bound", "served", "expense gap", "size, s", "solve, s", "ratio")
    for name, (terms, serve) in QUESTIONS.items():
        instance = city.replace(**terms)
        _, one = timed(sdu_opt.solve, instance, threads=threads)
        sizing, whole = timed(sdu_opt.size, instance, serve, threads=threads)
        shares = f"{sizing.result.served_share:.2%}", f"{sizing.expense_gap:.2%}"
        times = f"{whole:.1f}", f"{one:.1f}", f"{whole / one:.1f}"
        row(name, sizing.k, sizing.k_bound, *shares, *times)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else None)
