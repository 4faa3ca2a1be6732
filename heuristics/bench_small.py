"""`search` against known optima: small instances, and OR-Library's p-median problems.

Needs the public data, and `kmedoids` from the `bench` extra.
"""

import csv
import itertools
import time

import kmedoids
import numpy as np
from common import SHARED, describe_machine, header, published_pmed, row

import sdu_opt


def report(name, model, cases, seeds):
    for seed in seeds:
        results = [sdu_opt.solve(one, model=model, time_limit=1, seed=seed) for one, _ in cases]
        short = np.array(
            [1 - r.objective / best for r, (_, best) in zip(results, cases, strict=True)]
        )
        found, slowest = (short <= 2e-6).sum(), max(result.seconds for result in results)
        row(name, model, seed, f"{found} of {len(cases)}", f"{max(short):.3%}", f"{slowest:.2f} s")


def small_instances():
    header("instances", "model", "search seed", "optimum found", "worst shortfall", "slowest")
    with (SHARED / "optima" / "expected.csv").open() as file:
        expected = list(csv.DictReader(file))
    sizes = ((10, 6, 2, 12), (20, 8, 3, 12), (30, 8, 3, 24))
    settings = itertools.product(sizes, (0.7, 1.3), (0.1, 0.9), (0.2, 0.5, 0.8))
    fresh = [
        sdu_opt.generate(*size, kappa=kappa, gamma=gamma, lambda_=weight, seed=7000 + seed)
        for seed, (size, kappa, gamma, weight) in enumerate(settings)
    ]
    for model in ("saa", "mean"):
        known = [
            (sdu_opt.read(SHARED / "optima" / f"{line['instance']}.json"), float(line["optimum"]))
            for line in expected
            if line["model"] == model
        ]
        report("reference", model, known, seeds=(0, 1, 2))
        proven = [(one, sdu_opt.solve(one, "exact", model=model).objective) for one in fresh]
        report("fresh", model, proven, seeds=(0,))


def p_median():
    header("problem", "published", "search", "seconds", "FasterPAM, ten starts", "seconds")
    totals = np.zeros(4)
    for instance, best in published_pmed():
        ours, lengths = sdu_opt.solve(instance), np.round(instance.cost * instance.cost_scale)
        began = time.perf_counter()
        starts = (
            kmedoids.fasterpam(lengths, instance.k, random_state=s, n_cpu=1) for s in range(10)
        )
        theirs, seconds = min(start.loss for start in starts), time.perf_counter() - began
        totals += ours.total_cost == best, ours.seconds, theirs == best, seconds
        row(
            instance.name,
            best,
            f"{ours.total_cost:.0f}",
            f"{ours.seconds:.2f}",
            f"{theirs:.0f}",
            f"{seconds:.3f}",
        )
    row("optima, and total time", "", *(f"{total:.3g}" for total in totals))


describe_machine()
small_instances()
p_median()
