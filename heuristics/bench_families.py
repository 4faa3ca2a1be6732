"""The solver on every family of instances, beside published values and other tools.

    python heuristics/bench_families.py PART...       or `all`

    stations   heavy cells and equal servers, on a synthetic trace
    cities     Helsinki and Milan with 3,000 sites
    every_cell both with a site at every cell: the gap over time, beside a sample of the sites
    generated  the same with generated capacities
    one_thread some of both on one thread
    memory     the peak of a new process that solves one of them
    medians    TSPLIB's maps as p-median problems, beside FasterPAM
    paper      the paper's 36 settings
    terms      the time that each term of the expense adds

It needs the public data, and `medians` needs the `bench` extra. To measure another release on the
same instances, put its checkout on PYTHONPATH. SEEDS=1 there saves time.
"""

import itertools
import os
import subprocess
import sys

import families
import numpy as np
import rivals
from common import HERE, SETTINGS, city, header, in_setting, row, run_parts, span

import sdu_opt

STATIONS = ((100, 48, 1.3), (300, 168, 1.3), (1000, 168, 1.5), (3000, 168, 1.5))
GAPS = "limit", "gap", "expense gap", "SDU's expense above the plan's"

CITIES = "helsinki", "milan-grid"
OBJECTIVES = {"lambda": {}, "planner": {"weights": "workload", "overflow_cost": 30}}
SEEDS = range(int(os.environ.get("SEEDS", "3")))
MOMENTS = 2, 10, 30  # seconds
OVER_TIME = (
    *(f"expense gap at {moment} s" for moment in MOMENTS),
    *("gap", "expense", "primal integral", "against sampled sites"),
)


def gaps(instance, seconds):
    result, sdu = sdu_opt.solve(instance, time_limit=seconds), sdu_opt.solve(instance, "sdu")
    return result.gap, result.expense_gap, sdu.expense / result.expense - 1


def spans(*runs):
    """From the least to the most of each of the figures of `gaps`."""
    figures = np.transpose(runs)
    return map(span, figures.min(axis=1), figures.max(axis=1), (3, 1, 0))


def timed(result):
    return f"{result.seconds:.1f}" + ", proven" * (result.status == "optimal")


def against(result, best):
    """How far the plan is above a published value, and the bound below it."""
    assert result.expense_bound <= best + 0.01, "the bound cuts off a published plan"
    return result.expense / best - 1, 1 - result.expense_bound / best


def stations():
    header("cells", *GAPS)
    for cells, periods, headroom in STATIONS:
        runs = (gaps(families.stations(cells, periods, headroom, seed), 10) for seed in range(3))
        row(cells, "10 s", *spans(*runs))


def cities():
    header("city", "sites", "k", *GAPS)
    for name, sites, k, headroom, seconds in (
        ("helsinki", 1000, 100, 1.1, 10),
        ("helsinki", 3000, 300, 1.3, 20),
        ("milan-grid", 3000, 300, 1.3, 20),
    ):
        run = gaps(families.real_city(name, sites, k, headroom), seconds)
        row(name, sites, k, f"{seconds} s", *spans(run))


def every_cell():
    header("city", "objective", "k", *OVER_TIME)
    for name, objective, k in itertools.product(CITIES, OBJECTIVES, (30, 100, 300)):
        terms = OBJECTIVES[objective]
        row(name, objective, k, *over_time(families.real_city(name, None, k, **terms)))


def generated():
    header("city", "k", *OVER_TIME)
    for name, k in itertools.product(CITIES, (30, 300)):
        row(name, k, *over_time(with_generated_capacities(name, k)))


def one_thread():
    header("Helsinki, k = 30", *OVER_TIME)
    row("equal", *over_time(families.real_city("helsinki", None, 30), 1, seeds=[0]))
    row("generated", *over_time(with_generated_capacities("helsinki", 30), 1, seeds=[0]))


ONE_SOLVE = """
import families, pathlib, sdu_opt
sdu_opt.solve(families.real_city("helsinki", None, {k}), time_limit=30)
print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""


def memory():
    """It needs Linux, whose figure for the peak leaves out that of the parent process."""
    header("Helsinki, k", "peak memory")
    for k in (30, 100, 300):
        command = sys.executable, "-c", ONE_SOLVE.format(k=k)
        row(k, f"{int(subprocess.check_output(command, cwd=HERE)) * 1024 / 1e9:.2f} GB")


def with_generated_capacities(name, k):
    """With the default kappa, gamma and lambda."""
    return in_setting(families.real_city(name, None, k), 1.3, 0.1, k, 0.5, seed=0)


def over_time(instance, threads=2, seeds=SEEDS):
    """The worst figures of the seeds. The plan at 10 s is set against 4 s on sampled sites."""
    results, traces = [], [[] for _ in seeds]
    for seed, trace in zip(seeds, traces, strict=True):
        options = {"seed": seed, "threads": threads, "progress": trace.append}
        results.append(sdu_opt.solve(instance, time_limit=MOMENTS[-1], target_gap=0, **options))
    states = [[state_at(trace, moment) for trace in traces] for moment in MOMENTS]
    best = min(result.expense for result in results)
    sampled = sdu_opt.solve(families.with_sampled_sites(instance), time_limit=4, threads=threads)
    dearer = worst(states[1], "expense") / sdu_opt.evaluate(instance, sampled).expense - 1
    return (
        *(f"{min(worst(now, 'expense_gap'), 1):.2%}" for now in states),
        f"{worst(results, 'gap'):.3%}",
        f"{worst(results, 'expense'):.6g}",
        f"{max(primal_integral(trace, best) for trace in traces):.2f} s",
        f"{dearer:+.1%}",
    )


def state_at(trace, seconds):
    return next((state for state in reversed(trace) if state.seconds <= seconds), None)


def worst(states, figure):
    return max(getattr(state, figure) if state else np.inf for state in states)


def primal_integral(trace, best):
    """Berthold's: the share of the plan's expense that is above the best, summed over the time.
    Until there is a plan, that share is 1."""
    shares = [1, *(1 - best / state.expense for state in trace)]
    seconds = np.minimum([0, *(state.seconds for state in trace), np.inf], MOMENTS[-1])
    return np.diff(seconds) @ shares


def medians():
    columns = "plan", "bound", "root's plan", "root's bound", "FasterPAM"
    header("map", "p", "seconds", *columns)
    maps = ("rl1304", None, 5), ("fl1400", None, 5), ("pcb3038", 100, 15), ("usa13509", 100, 120)
    summary = []
    for name, only, seconds in maps:
        runs = []
        for instance, known in families.tsplib(name, only):
            result = sdu_opt.solve(instance, time_limit=seconds, target_expense_gap=1e-4)
            root = known.root_ub / known.best - 1, 1 - known.root_lb / known.best
            theirs = rivals.fasterpam(instance, result.seconds) / known.best - 1
            shares = *against(result, known.best), *root, theirs
            row(name, known.p, timed(result), *map("{:z.3%}".format, shares))
            runs.append((result.seconds, *shares))
        slowest, *shares = np.max(runs, axis=0)
        summary.append((name, len(runs), f"{slowest:.0f} s", *map("{:z.3%}".format, shares)))
    header("map", "values of p", "slowest", *columns)
    for line in summary:
        row(*line)


def paper():
    header("kappa", "gamma", "k", "lambda", "gap", "expense gap", "seconds")
    figures = []
    for setting in SETTINGS:
        result = sdu_opt.solve(city(*setting), time_limit=10, target_gap=1e-4)
        figures.append((result.gap, result.expense_gap))
        row(*setting, f"{result.gap:.3%}", f"{result.expense_gap:.2%}", timed(result))
    header("of the settings", "gap", "expense gap")
    for name, summary in {"mean": np.mean, "median": np.median, "worst": np.max}.items():
        gap, expense_gap = summary(figures, axis=0)
        row(name, f"{gap:.3%}", f"{expense_gap:.2%}")


def terms():
    """Helsinki with 300 sites and k = 20: the median time of three seeds to one expense gap."""
    plain = families.real_city("helsinki", 300, 20)
    rng = np.random.default_rng(0)
    before = sdu_opt.solve(plain, "sdu")
    price = sdu_opt.evaluate(plain, before).overflow_cost
    header("term", "expense gap", "seconds", "over the plain time")
    reference = None
    for name, term in {
        "none": {},
        "overflow cost": {"overflow_cost": price / 2},
        "weights": {"weights": "workload"},
        "opening cost": {"opening_cost": rng.uniform(0, 1000, 300)},
        "probability": {"probability": np.repeat([5, 1, 1], 24)},
        "current plan": {"current": before, "move_cost": 0.5},
        "max cost": {"max_cost": 12},
        "no overflow": {"no_overflow": True},
    }.items():
        instance = families.real_city("helsinki", 300, 20, **term)
        options = {"time_limit": 10, "target_expense_gap": 0.02}
        results = [sdu_opt.solve(instance, seed=seed, **options) for seed in range(3)]
        seconds = np.median([result.seconds for result in results])
        reference = reference or seconds
        gap = max(result.expense_gap for result in results)
        row(name, f"{gap:.2%}", f"{seconds:.2f}", f"{seconds / reference:.2f}")


run_parts(
    __doc__, stations, cities, every_cell, generated, one_thread, memory, medians, paper, terms
)
