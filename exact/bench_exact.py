"""How far the exact method reaches. Times include the search, the presolve and model building.

python exact/bench_exact.py PART...       or `all`

proofs     real small instances, the literature's and synthetic ones (needs the public data)
rivals     the same, beside the textbook model on HiGHS and on SCIP (needs the `scip` extra too)
textbook   against the textbook model on HiGHS
spopt      against spopt's PMedian: plain, weighted, capacitated (needs the `bench` extra too)

`textbook` and `spopt` use one thread, and the others all.
"""

import itertools
import sys
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import gmean

import sdu_opt

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "heuristics"))
import families
from common import header, row, run_parts
from rivals import spopt as spopt_optimum

MIXED = (  # kappa, gamma, lambda: each pair of kappa and gamma, and each lambda twice
    (0.7, 0.1, 0.5),
    (1.3, 0.1, 0.8),
    (0.7, 0.9, 0.8),
    (1.3, 0.9, 0.5),
    (1.3, 0.1, 0.2),
    (0.7, 0.9, 0.2),
)
# Cells, sites, k and scenarios, with the time limit in seconds.
SMALL = {(40, 40, 5, 24): 20, (60, 30, 8, 48): 20, (100, 50, 10, 48): 60}
TRACES = {"Real traces": ("helsinki", "milan-grid"), "Noisy synthetic traces": ("heavy", "counts")}
HEADROOMS = 1.0, 1.3  # the k servers' capacity over the mean workload


def instances(size, first_seed):
    for seed, (kappa, gamma, weight) in enumerate(MIXED, first_seed):
        yield sdu_opt.generate(*size, kappa=kappa, gamma=gamma, lambda_=weight, seed=seed)


def exact(instance, seconds=60, **options):
    return sdu_opt.solve(instance, "exact", time_limit=seconds, **options)


def shown(result):
    if result.status == "optimal":
        return f"{result.seconds:.2f} s"
    return f"open: {result.gap:.3%}, or {result.expense_gap:.2%} of the expense"


def trace_samples():
    """Each size with each trace and headroom. Every instance has a seed of its own."""
    for shape, seconds in SMALL.items():
        seeds = itertools.count(shape[0])
        for kind, traces in TRACES.items():
            members = {
                f"{trace}, {shape[0]} cells, {headroom}": families.sample(
                    trace, shape, headroom, next(seeds)
                )
                for trace, headroom in itertools.product(traces, HEADROOMS)
            }
            yield f"{kind} {shape}", seconds, members


def families_to_prove():
    """Each family's name, its time limit, and its instances with their names."""
    yield from trace_samples()
    chosen = ("SJC3a", "SJC4b", "lin318_015")
    yield (
        "SJC3a, SJC4b, and lin318 with p = 15",
        60,
        {name: families.capacitated(name) for name in chosen},
    )
    for size in ((100, 20, 5, 48), (200, 30, 6, 96)):
        yield (
            f"The paper's generator {size}",
            60,
            dict(zip(MIXED, instances(size, 9100), strict=True)),
        )


def proof_table(**solvers):
    """No solver's bound may be above another's plan."""
    summary = []
    header("instance", "least expense", *solvers)
    for family, seconds, members in families_to_prove():
        runs = []
        for name, instance in members.items():
            runs.append([attempt(solve, instance, seconds) for solve in solvers.values()])
            found = [result for result in runs[-1] if result]
            best = min(result.expense for result in found)
            assert all(result.expense_bound <= best * (1 + 1e-9) for result in found)
            row(
                name,
                f"{best:.9g}",
                *(shown(result) if result else "no plan" for result in runs[-1]),
            )
        summary.append((family, f"{seconds} s", *map(summed_up, zip(*runs, strict=True))))
    header("family", "limit", *solvers)
    for line in summary:
        row(*line)


def attempt(solve, instance, seconds):
    try:
        return solve(instance, seconds)
    except sdu_opt.InfeasibleError as error:
        assert not error.proven, "all of these have a plan"
        return None


def summed_up(results):
    times = [result.seconds for result in results if result and result.status == "optimal"]
    parts = [f"{len(times)} of {len(results)}"]
    if times:
        parts.append(f"slowest {max(times):.1f} s")
    if len(times) < len(results):
        widest = max(result.expense_gap if result else 1 for result in results)
        parts.append(f"gaps to {widest:.2%}")
    return ", ".join(parts)


def proofs():
    proof_table(exact=exact)


def rivals():
    plain = partial(exact, strategy="textbook")
    proof_table(exact=exact, HiGHS=plain, SCIP=partial(plain, solver="scip"))


def textbook():
    """An unfinished run counts as its 20 s."""
    strategies, runs = ("auto", "milp", "textbook"), []
    header("cells, sites, k, scenarios", "kappa, gamma, lambda", *strategies)
    for size in ((30, 8, 3, 24), (60, 12, 4, 48)):
        for setting, instance in zip(MIXED, instances(size, 9000), strict=True):
            results = [exact(instance, 20, strategy=strategy, threads=1) for strategy in strategies]
            best = min(result.expense for result in results)
            assert all(result.expense_bound <= best * (1 + 1e-9) for result in results)
            row(size, setting, *map(shown, results))
            runs.append(results)
    header("strategy", "proven", "geometric mean", "times faster than textbook")
    means = gmean([[result.seconds for result in results] for results in runs])
    for strategy, results, mean in zip(strategies, zip(*runs, strict=True), means, strict=True):
        proven = sum(result.status == "optimal" for result in results)
        row(strategy, f"{proven} of {len(runs)}", f"{mean:.2f} s", f"{means[-1] / mean:.1f}")


def spopt():
    plain = [
        sdu_opt.read(families.DATA / "orlib" / f"pmed{number}.txt") for number in range(1, 10, 2)
    ]
    rng = np.random.default_rng(0)
    kinds = {
        "plain": plain,
        "weighted": [one.replace(weights=rng.integers(1, 100, len(one.cells))) for one in plain],
        "capacitated": list(families.pmedcap())[:10:2],
    }
    header("kind", "problem", "exact", "spopt", "ratio")
    for kind, problems in kinds.items():
        ratios = []
        for instance in problems:
            ours, (theirs, seconds) = exact(instance, threads=1), spopt_optimum(instance, 60)
            assert theirs is None or abs(theirs - ours.expense) <= 1e-5 * theirs, "optima differ"
            ratios.append(seconds / ours.seconds)
            time = f"{seconds:.1f} s" + ", open" * (theirs is None)
            row(kind, instance.name, shown(ours), time, f"{ratios[-1]:.1f}")
        row(kind, "geometric mean, and least", "", "", f"{gmean(ratios):.1f}, {min(ratios):.1f}")


if __name__ == "__main__":
    run_parts(__doc__, proofs, rivals, textbook, spopt)
