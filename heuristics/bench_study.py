"""How long a study of 10,000 quick runs takes, and how long it takes to sum them up again.

python heuristics/bench_study.py
"""

import tempfile
import time

from common import describe_machine, header, row

import sdu_opt


def timed(definition, folder):
    began = time.perf_counter()
    study = sdu_opt.run_study(definition, folder, workers=2)
    return len(study.rows), time.perf_counter() - began


if __name__ == "__main__":
    describe_machine()
    header("instances", "runs", "to run and sum up", "to read back and sum up")
    for seeds, runs in ((5, 1), (50, 10), (500, 1)):
        grid = {"cells": [12, 20], "sites": 6, "gamma": [0.1, 0.9], "scenarios": 6, "seeds": seeds}
        methods = ["search", "sdu", "facility", "knapsack", "random"]
        definition = {"generate": grid, "methods": methods, "runs": runs, "time_limit": 1}
        with tempfile.TemporaryDirectory() as folder:
            (count, first), (_, again) = timed(definition, folder), timed(definition, folder)
        row(4 * seeds, count, f"{first:.1f} s", f"{again:.1f} s")
