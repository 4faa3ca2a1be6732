"""How far the exact method reaches. Times include the search, the presolve and model building.

python exact/bench_exact.py textbook   against the textbook model (about 20 minutes)
python exact/bench_exact.py reach      the sizes that can be proven in a minute
python exact/bench_exact.py orlib      OR-Library's published optima (needs the public data)
python exact/bench_exact.py spopt      against spopt's PMedian (needs the `bench` extra too)
"""

import itertools
import sys
import time
from pathlib import Path

import numpy as np
import pulp
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

import sdu_opt

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "heuristics"))
from common import ORLIB, describe_machine, header, published_pmed, row

LIMIT = 60
MIXED = (  # kappa, gamma, lambda: each pair of kappa and gamma, and each lambda twice
    (0.7, 0.1, 0.5),
    (1.3, 0.1, 0.8),
    (0.7, 0.9, 0.8),
    (1.3, 0.9, 0.5),
    (1.3, 0.1, 0.2),
    (0.7, 0.9, 0.2),
)


def instances(size, first_seed, settings=MIXED):
    for seed, (kappa, gamma, weight) in enumerate(settings, first_seed):
        yield sdu_opt.generate(*size, kappa=kappa, gamma=gamma, lambda_=weight, seed=seed)


def exact(instance, **options):
    return sdu_opt.solve(instance, "exact", time_limit=LIMIT, **options)


def shown(result):
    return f"{result.seconds:.2f} s" if result.status == "optimal" else f"open, {result.gap:.3%}"


def textbook():
    strategies, runs = ("auto", "milp", "textbook"), []
    header("cells, sites, k, scenarios", "kappa, gamma, lambda", *strategies)
    for size in ((30, 8, 3, 24), (60, 12, 4, 48), (100, 20, 5, 48)):
        for setting, instance in zip(MIXED, instances(size, 9000), strict=True):
            results = [exact(instance, strategy=strategy) for strategy in strategies]
            best = max(result.objective for result in results)
            assert all(result.bound >= best * (1 - 1e-9) for result in results), "a false bound"
            row(size, setting, *map(shown, results))
            runs.append(results)
    header("strategy", "proven", "geometric mean", "times faster than textbook")
    means = gmean([[result.seconds for result in results] for results in runs])
    for strategy, results, mean in zip(strategies, zip(*runs, strict=True), means, strict=True):
        proven = sum(result.status == "optimal" for result in results)
        row(strategy, f"{proven} of {len(runs)}", f"{mean:.2f} s", f"{means[-1] / mean:.1f}")


def reach():
    header("cells, sites, k, scenarios", "model", "proven", "median", "slowest proof", "widest gap")
    every = list(itertools.product((0.7, 1.3), (0.1, 0.9), (0.2, 0.5, 0.8)))
    for size, model, settings in (
        ((30, 8, 3, 24), "saa", every),
        ((60, 12, 4, 48), "saa", every),
        ((100, 20, 5, 48), "saa", every),
        ((200, 30, 6, 96), "saa", MIXED),
        ((100, 20, 5, 48), "mean", every),
        ((200, 30, 6, 96), "mean", every),
    ):
        results = [exact(instance, model=model) for instance in instances(size, 9100, settings)]
        proofs = [result.seconds for result in results if result.status == "optimal"]
        median, widest = np.median([r.seconds for r in results]), max(r.gap for r in results)
        proven, slowest = f"{len(proofs)} of {len(results)}", f"{max(proofs, default=np.nan):.1f} s"
        row(size, model, proven, f"{median:.2f} s", slowest, f"{widest:.2%}")


def orlib():
    lines = [line.split() for line in (ORLIB / "pmedcap1.txt").read_text().splitlines()]
    values = [int(line[1]) for line in lines if len(line) == 2]
    capacitated = zip(sdu_opt.read_orlib(ORLIB / "pmedcap1.txt"), values, strict=True)
    header("problem", "published", "found", "least possible", "time")
    for instance, best in [*published_pmed(), *capacitated]:
        result = exact(instance)
        slack = (result.bound - result.objective) / instance.weights[1] * instance.cost_scale
        assert result.served_share > 1 - 1e-12, "a capacity is exceeded"
        assert result.total_cost - slack <= best <= result.total_cost, (
            "the published value is cut off"
        )
        least = np.ceil(result.total_cost - slack)
        row(instance.name, best, f"{result.total_cost:.0f}", f"{least:.0f}", shown(result))


def spopt():
    from spopt.locate import PMedian

    header("problem", "exact", "spopt", "ratio")
    ratios = []
    for instance, best in published_pmed()[:15]:
        ours, lengths = exact(instance), np.round(instance.cost * instance.cost_scale)
        began = time.perf_counter()
        model = PMedian.from_cost_matrix(lengths, np.ones(len(lengths)), instance.k)
        model.solve(pulp.HiGHS(msg=False, threads=1), results=False)
        seconds = time.perf_counter() - began
        assert ours.total_cost == round(model.problem.objective.value()) == best
        ratios.append(seconds / ours.seconds)
        row(instance.name, shown(ours), f"{seconds:.1f} s", f"{ratios[-1]:.0f}")
    row("geometric mean, and least", "", "", f"{gmean(ratios):.0f}, {min(ratios):.0f}")


parts = {part.__name__: part for part in (textbook, reach, orlib, spopt)}
if not sys.argv[1:] or not parts.keys() >= set(sys.argv[1:]):
    sys.exit(__doc__)
describe_machine()
with threadpool_limits(1):
    for name in sys.argv[1:]:
        parts[name]()
