"""Tiny instances with the planner's terms, and every plan of each, valued in the plainest way."""

import itertools
from typing import NamedTuple

import numpy as np

from sdu_opt import Instance


class Plan(NamedTuple):
    sites: frozenset
    expense: float
    served: float


def planned(seed, periods=None):
    """Each term is there one time in three or so."""
    rng = np.random.default_rng(seed)
    cells, sites = rng.integers(3, 6), rng.integers(2, 5)
    periods = periods or rng.integers(1, 4)
    k = int(rng.integers(1, min(sites, 3) + 1))
    workload = rng.integers(0, 10, (cells, periods))
    capacity = (workload.sum(axis=0).max() / k * rng.uniform(0.5, 1.9, (sites, 1))).round()
    cost = rng.integers(0, 100, (cells, sites)) / 100

    def sometimes():
        return rng.random() < 0.35

    prices = [{"lambda_": rng.choice([0, 0.5, 0.9, 1])}, {"overflow_cost": rng.integers(80)}]
    terms = rng.choice([*prices, {"no_overflow": True}])
    if sometimes():
        terms["weights"] = "workload" if sometimes() else rng.integers(0, 5, cells)
    if sometimes():
        terms["max_cost"] = rng.integers(60, 95)
    if sometimes():
        cost[rng.random(cost.shape) < 0.15] = np.inf
    if sometimes():
        terms["opening_cost"] = rng.choice([0, 20, 50, 900], sites)
    if sometimes():
        terms["probability"] = rng.integers(0, 4, periods) + (np.arange(periods) % 2 == 0)
    if sometimes():
        terms["current"] = (["s0"], {f"c{i}": f"s{rng.integers(2)}" for i in range(1, cells)})
        terms["move_cost"] = rng.choice([5, 40])
    if sometimes():
        terms["required"] = ["s1"]
    if sometimes() and k < sites:
        terms["forbidden"] = ["s0"]
    return Instance(workload, capacity[:, 0], cost, k, cost_scale=100, **terms)


def every_plan(instance, k=None, model="saa"):
    """Those with k sites that keep to the hard limits."""
    allowed = [s for s, site in enumerate(instance.sites) if site not in instance.forbidden]
    for sites in itertools.combinations(allowed, k or instance.k):
        ids = frozenset(instance.sites[s] for s in sites)
        if ids.issuperset(instance.required):
            for homes in itertools.product(sites, repeat=len(instance.cells)):
                if values := valued(instance, sites, homes, model):
                    yield Plan(ids, *values)


def least(plans):
    return min((plan.expense for plan in plans), default=None)


def valued(instance, sites, homes, model="saa"):
    """The expense and the share served, as the manual defines them; None beyond a hard limit."""
    workload, capacity, chances = instance.workload, instance.capacity, instance.probability
    chances = np.full(workload.shape[1], 1 / workload.shape[1]) if chances is None else chances
    mean = workload @ chances
    if model == "mean":
        workload, capacity, chances = mean[:, None], (capacity @ chances)[:, None], np.ones(1)
    costs = instance.cost[range(len(homes)), homes]
    excess = sum(np.maximum(workload[np.equal(homes, s)].sum(0) - capacity[s], 0) for s in sites)
    if costs.max() > 1 or (instance.no_overflow and excess.max() > 1e-9):
        return None
    overflow = excess @ chances
    (a, b), weight = instance.scale, instance.lambda_
    if instance.overflow_cost is None and weight == 1:
        expense = overflow
    else:
        price = instance.overflow_cost
        price = weight / a / ((1 - weight) / b) * instance.cost_scale if price is None else price
        expense = instance.cell_weights @ costs * instance.cost_scale + price * overflow
    before = instance.current or ((), {})
    if instance.opening_cost is not None:
        new = [s for s in sites if instance.sites[s] not in before[0]]
        expense += instance.opening_cost[new].sum()
    for cell, home in zip(instance.cells, homes, strict=True):
        if before[1].get(cell, instance.sites[home]) != instance.sites[home]:
            expense += instance.move_cost or 0
    return expense, 1 - overflow / mean.sum() if mean.any() else 1.0
