"""The literature's facility location sets, against their published values and beside HiGHS.

python exact/bench_facility.py

It needs the public data, and uses all cores. HiGHS has the textbook model, under the same limit. A
plan below a published optimum, or a bound above a published value, ends the run.
"""

import csv
import math
import sys
import time
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

import sdu_opt

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "heuristics"))
from common import SHARED, describe_machine, header, row

SETS = (  # folder, layout, method, seconds
    ("sscflp/holmberg", "holmberg", "exact", 10),
    ("sscflp/orlib", "holmberg", "exact", 10),
    ("sscflp/diaz", "diaz", "exact", 30),
    ("sscflp/yang", "holmberg", "search", 30),
    ("sscflp/tb4", "holmberg", "search", 30),
    ("sscflp/tbed", "tbed", "search", 60),
    ("uflp/orlib", "orlib-uncap", "exact", 5),
    ("uflp/m", "orlib-uncap", "exact", 5),
    ("uflp/bilde-krarup", "ufllib", "exact", 5),
    ("uflp/koerkel-ghosh", "ufllib", "search", 30),
)
LAST_DIGIT = 0.011  # published values are rounded to two decimals, some of them twice
EXPENSE_GAP = 1e-5  # at which HiGHS stops: the most that our own "optimal" allows


class Run(NamedTuple):
    """``plan`` is above the published value, and ``bound`` below it, as shares of it."""

    proven: bool
    seconds: float
    plan: float
    bound: float


def published(folder, layout):
    """Each problem of a set, with its value and whether that is an optimum."""
    family, name = folder.split("/")
    table = SHARED / "data" / family / "values.csv"
    if not table.exists():
        sys.exit(f"no public data at {SHARED}; set SDU_OPT_DATA to its folder")
    for line in csv.DictReader(table.read_text().splitlines()):
        if line["file"].startswith(f"{name}/"):
            instance = sdu_opt.read(table.parent / line["file"], format=layout)
            yield instance, float(line["value"]), line["status"] != "best known"


def ours(instance, method, seconds):
    result = sdu_opt.solve(instance, method, time_limit=seconds)
    return result.status == "optimal", result.seconds, result.expense, result.expense_bound


def textbook_model(instance):
    """Each cell has one site, which is open. Under capacities, each site's load fits, and the open
    sites together hold the demand. The variables are z by site and cell, and then y."""
    cells, sites, _ = instance.shape
    demand, capacity, eye = instance.workload.T, instance.capacity.T, sparse.eye_array(sites)
    blocks = [
        [sparse.kron(np.ones((1, sites)), sparse.eye_array(cells)), None],
        [sparse.eye_array(sites * cells), -sparse.kron(eye, np.ones((cells, 1)))],
    ]
    upper = np.append(np.ones(cells), np.zeros(sites * cells))
    if instance.no_overflow:
        blocks += [[sparse.kron(eye, demand), -sparse.diags_array(capacity[0])], [None, -capacity]]
        upper = np.concatenate([upper, np.zeros(sites), [-demand.sum()]])
    lower = np.where(np.arange(len(upper)) < cells, 1, -np.inf)
    costs = (instance.cost.T * instance.cost_scale).round(8)  # as the file has them
    return np.append(costs, instance.opening_cost), sparse.block_array(blocks).tocsr(), lower, upper


def highs(instance, _, seconds):
    began = time.perf_counter()
    costs, rows, lower, upper = textbook_model(instance)
    count, solver = len(costs), highspy.Highs()
    highspy.Highs.resetGlobalScheduler(True)
    options = {"output_flag": False, "time_limit": float(seconds), "mip_rel_gap": EXPENSE_GAP}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    every = np.arange(count, dtype=np.int32)
    solver.addVars(count, np.zeros(count), np.ones(count))
    solver.changeColsCost(count, every, costs)
    # Without capacities a whole y makes z whole, and a solver is quicker if it need not be.
    whole = instance.no_overflow | (every >= count - len(instance.sites))
    solver.changeColsIntegrality(count, every, whole.astype(np.uint8))
    starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
    solver.addRows(len(lower), lower, upper, rows.nnz, starts, columns, rows.data)
    solver.run()
    info, proven = solver.getInfo(), solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    highspy.Highs.resetGlobalScheduler(True)
    took = time.perf_counter() - began
    return proven, took, info.objective_function_value, max(info.mip_dual_bound, 0)


def against(value, is_optimum, name, proven, seconds, expense, bound):
    if bound > value + LAST_DIGIT or (is_optimum and expense < value - LAST_DIGIT):
        sys.exit(f"{name}: a plan of {expense} and a bound of {bound}, but {value} is published")
    plan, below = (0 if abs(gap) <= LAST_DIGIT else gap for gap in (expense - value, value - bound))
    return Run(proven, seconds, plan / value, below / value)


def shown(run):
    if run.proven:
        return f"{run.seconds:.2f} s" + f", plan {run.plan:+.5%}" * (run.plan != 0)
    plan = f"plan {run.plan:+.3%}" if run.plan < math.inf else "no plan"
    return f"{plan}, bound {-run.bound:+.3%} at {run.seconds:.0f} s"


def summed_up(runs):
    times = [run.seconds for run in runs if run.proven]
    parts = [f"{len(times)} of {len(runs)}"]
    if times:
        parts.append(f"median {np.median(times):.2f} s, slowest {max(times):.1f} s")
    if len(times) < len(runs):
        plans = [run.plan for run in runs if run.plan < math.inf]
        parts += [f"plans to {max(plans):+.3%}"] if plans else []
        parts += [f"{len(runs) - len(plans)} without a plan"] * (len(plans) < len(runs))
        parts.append(f"bounds to {-max(run.bound for run in runs):+.3%}")
    return ", ".join(parts)


def table(**solvers):
    summary = []
    header("problem", "published", *solvers)
    for folder, layout, method, seconds in SETS:
        runs = []
        for instance, value, is_optimum in published(folder, layout):
            name = f"{folder}/{instance.name}"
            found = (solve(instance, method, seconds) for solve in solvers.values())
            runs.append([against(value, is_optimum, name, *one) for one in found])
            row(name, f"{value:.10g}", *map(shown, runs[-1]))
        summary.append((folder, method, f"{seconds} s", *map(summed_up, zip(*runs, strict=True))))
    header("set", "method", "limit", *solvers)
    for line in summary:
        row(*line)


if __name__ == "__main__":
    describe_machine()
    sdu_opt.solve(sdu_opt.generate(), "exact")  # so that no clock counts compilation
    table(ours=ours, HiGHS=highs)
