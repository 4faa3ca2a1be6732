"""Tiny instances with every term and with extreme magnitudes, and their optima by enumeration."""

import math

import numpy as np

from sdu_opt import Instance
from sdu_opt.runtime.stopping import Clock
from sdu_opt.solvers.enumeration import enumerate_all
from sdu_opt.solvers.method import Run
from sdu_opt.solvers.monitor import Monitor


def extreme(seed):
    rng = np.random.default_rng(seed)
    cells, sites, periods = rng.integers(2, 7), rng.integers(2, 5), rng.integers(1, 4)
    k = int(rng.integers(1, min(sites, 3) + 1))

    def sometimes():
        return rng.random() < 0.3

    workload = rng.lognormal(0, rng.choice([1, 1, 6]), (cells, 1)) * rng.random((cells, periods))
    capacity = workload.sum(axis=0) / k * rng.uniform(0.5, 2.5, (sites, periods))
    if sometimes():  # a set of cells that fills a site, give or take a solver's tolerance
        full = workload[rng.random(cells) < 0.6].sum(axis=0)
        capacity[:] = full * (1 + rng.choice([0, 1e-7, -1e-7, -1e-11]))
    unit = 10.0 ** rng.choice([0, 0, -9, 12])
    cost = rng.integers(0, 100, (cells, sites)).astype(float)
    if sometimes():
        cost[rng.random(cost.shape) < 0.3] = rng.choice([1e6, 9999999, 1e12, 2.0**63])
    largest = cost.max() or 1.0
    if sometimes():
        cost[rng.random(cost.shape) < 0.2] = np.inf
    prices = [{"lambda_": rng.choice([0, 0.5, 0.99, 1])}, {"no_overflow": True}]
    terms = rng.choice([*prices, {"overflow_cost": 10 ** rng.uniform(-2, 9) / unit}])
    if sometimes():
        terms["weights"] = rng.lognormal(0, 3, cells)
    if sometimes():
        terms["opening_cost"] = rng.choice([0, 30, 70, 1e15], sites)
    if sometimes():
        terms["probability"] = rng.integers(0, 4, periods) + np.eye(periods)[0]
    if sometimes():
        terms["current"] = (["s0"], {f"c{i}": f"s{rng.integers(2)}" for i in range(1, cells)})
        terms["move_cost"] = rng.choice([5, 1e13])
    if sometimes():
        terms["required"] = ["s1"]
    terms["scale"] = (workload.sum() * unit / periods, cells / 2)
    return Instance(
        workload * unit, capacity * unit, cost / largest, k, cost_scale=largest, **terms
    )


def nearly_full(seed):
    """Hard capacities that some set of cells misses or meets by between 1e-12 and 1e-5."""
    rng = np.random.default_rng(seed)
    cells, periods = int(rng.integers(4, 8)), int(rng.integers(1, 3))
    workload = rng.lognormal(0, 1, (cells, periods))
    cost = rng.random((cells, 3))
    together = cost[:, 0] < cost[:, 1] if seed % 2 else rng.random(cells) < 0.6
    margin = rng.choice([-1, -1, 1]) * 10 ** rng.uniform(-12, -5)
    capacity = np.tile(workload[together].sum(axis=0) * (1 + margin), (3, 1))
    capacity[1] *= rng.choice([1, 3])
    return Instance(workload, capacity, cost, 2, no_overflow=True, scale=(1, 1))


def exact_fit(seed):
    """Hard capacities that a planted plan fills to within rounding, with workloads over nine
    decades."""
    rng = np.random.default_rng(seed)
    cells, periods = int(rng.integers(4, 9)), int(rng.integers(1, 4))
    workload = 10 ** rng.uniform(0, 9, (cells, 1)) * rng.uniform(0.5, 1, (cells, periods))
    planted = rng.permutation(np.arange(cells) % 3)
    capacity = np.array([workload[planted == site].sum(axis=0) for site in range(3)])
    capacity *= 1 - rng.choice([0, 5e-14])
    return Instance(workload, capacity, rng.random((cells, 3)), 3, no_overflow=True)


def with_any_k(instance, seed):
    """With opening costs, if it has none, that are about what a further site saves."""
    prices = np.random.default_rng(seed).choice([0, 0.1, 0.5, 2], len(instance.sites))
    prices = prices * instance.cost_scale
    kept = instance.opening_cost
    return instance.replace(k=None, opening_cost=prices if kept is None else kept)


def plain_run(problem, **settings):
    """With no limit, and nobody watching."""
    clock = Clock()
    return Run(clock, Monitor(problem, clock), **settings)


def least_expense(problem):
    """The least ``Problem.expense`` of all deployments; infinite if none keeps to the limits."""
    plan = enumerate_all(problem, plain_run(problem)).deployment
    return math.inf if plan is None else problem.expense(plan)


def some_terms(rng, shape, chance, max_cost):
    """Each of the planner's terms, with this chance."""
    cells, sites, periods = shape
    terms = {
        "weights": rng.uniform(0.5, 2, cells),
        "max_cost": max_cost,
        "opening_cost": rng.random(sites),
        "probability": rng.random(periods),
        "required": ["s1"],
        "forbidden": ["s3"],
    }
    terms = {name: value for name, value in terms.items() if rng.random() < chance}
    if rng.random() < chance:
        terms |= {"current": (["s0"], {"c0": "s0", "c1": "s0"}), "move_cost": 0.2}
    return terms


def crowded(seed):
    """Heavy cells that the LP likes to split, on a plain scale, with a random set of terms."""
    rng = np.random.default_rng(seed)
    cells, sites, periods, k = 7, 4, int(rng.integers(1, 5)), int(rng.integers(2, 4))
    workload = rng.lognormal(0, 0.5, (cells, 1)) * rng.gamma(3, 1, (cells, periods))
    capacity = workload.sum(axis=0) / k * rng.uniform(0.9, 1.5, (sites, periods))
    terms = some_terms(rng, (cells, sites, periods), chance=0.4, max_cost=0.9)
    terms |= {"no_overflow": True} if rng.random() < 0.3 else {"overflow_cost": 2}
    return Instance(workload, capacity, rng.random((cells, sites)), k, **terms)
