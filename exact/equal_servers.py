"""SDU's proven gap, and ASSIGN's share of it, on small samples of real traces with equal servers.

python exact/equal_servers.py      (it needs the public data)
"""

import itertools
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from scipy import stats

import sdu_opt

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "heuristics"))
import families
from common import describe_machine, header, row, span
from real_cities import CITIES

SHAPES = (40, 40, 5, 24), (60, 30, 8, 48), (100, 50, 10, 48)  # cells, sites, k and periods
HEADROOMS = 1.0, 1.3  # the k servers' capacity over the mean workload
LAMBDAS = 0.2, 0.5, 0.8
SAMPLES = 3  # for each combination
TIME_LIMIT = 60  # seconds for all the solves of one instance
FACTORS = "trace", "cells", "headroom", "lambda"
INTERVALS = "gap", "placement_loss", "assignment_loss", "expense_gap"


def instances() -> Iterator[tuple[tuple, sdu_opt.Instance]]:
    """Each has a seed of its own, and so its own cells and sites."""
    settings = itertools.product(CITIES, SHAPES, HEADROOMS, LAMBDAS, range(SAMPLES))
    for seed, (trace, shape, headroom, lambda_, _) in enumerate(settings):
        instance = families.sample(trace, shape, headroom, seed).replace(lambda_=lambda_)
        yield (trace, shape[0], headroom, lambda_), instance


def measured(instance: sdu_opt.Instance) -> dict:
    gap = sdu_opt.measure_gap(instance, time_limit=TIME_LIMIT)
    figures = {"proven": gap.optimum.status == gap.best_assignment.status == "optimal"}
    for name in INTERVALS:
        figures[f"{name} low"], figures[f"{name} high"] = getattr(gap, name)
    return figures


def summed_up(runs: pd.DataFrame) -> list[str]:
    """ASSIGN's share is its mean loss over the mean gap. The confidence interval is Student's."""
    mean = {name: runs[[f"{name} low", f"{name} high"]].mean().to_numpy() for name in INTERVALS}
    margin = stats.t.ppf(0.975, len(runs) - 1) * runs["gap high"].sem()
    gap, placement, assignment, expense = (span(*mean[name], 2) for name in INTERVALS)
    share = span(*(mean["assignment_loss"] / mean["gap"][::-1]), 0)
    worst = span(runs["gap low"].max(), runs["gap high"].max(), 2)
    proven = f"{runs['proven'].sum()} of {len(runs)}"
    return [gap, f"± {margin:.2%}", placement, assignment, share, worst, expense, proven]


if __name__ == "__main__":
    describe_machine()
    runs = pd.DataFrame(
        dict(zip(FACTORS, setting, strict=True)) | measured(instance)
        for setting, instance in instances()
    )
    header(
        *("Instances", "Mean gap", "95% CI", "Placement", "Assignment", "ASSIGN's share"),
        *("Worst gap", "Expense gap", "Proven"),
    )
    row("all", *summed_up(runs))
    for factor in FACTORS:
        for level, group in runs.groupby(factor):
            row(f"{factor} {level}", *summed_up(group))
