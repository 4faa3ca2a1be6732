"""Seeded awkward instances, and slow, obvious versions of the mathematics to check against."""

import itertools

import numpy as np

from sdu_opt import Instance


def awkward(seed, rules=True):
    """A tiny instance, often with ties, zeros, twin sites, extreme magnitudes or site rules."""
    rng = np.random.default_rng(seed)
    cells, sites, periods = rng.integers(1, 9), rng.integers(1, 7), rng.integers(1, 6)
    k = int(rng.integers(1, min(sites, 3) + 1))
    workload = rng.lognormal(0, 1, (cells, 1)) * rng.gamma(1, 1, (cells, periods))
    fair = workload.sum(axis=0).mean() / k
    capacity = fair * rng.uniform(0.3, 1.8, (sites, periods))
    cost = rng.random((cells, sites))

    def sometimes():
        return rng.random() < 0.2

    if sometimes():
        workload, capacity, cost = workload.round(), capacity.round(), (2 * cost).round() / 2
    if sometimes():
        workload[rng.random(workload.shape) < 0.4] = 0
        capacity[rng.random(capacity.shape) < 0.3] = 0
    if sometimes():
        capacity[0], cost[:, 0] = capacity[-1], cost[:, -1]
    if sometimes():
        workload[0] *= 10 ** rng.uniform(0, 7)
    if sometimes():
        size = 10.0 ** rng.choice([-9, 12])
        workload, capacity = workload * size, capacity * size
    order = [f"s{s}" for s in rng.permutation(sites)]
    ruled = rules and rng.random() < 0.3
    return Instance(
        workload,
        capacity,
        cost,
        k,
        rng.choice([0, 0.2, 0.5, 0.8, 0.95, 1]),
        scale=(1, 1) if sometimes() else None,
        required=order[: rng.integers(k + 1)] if ruled else (),
        forbidden=order[k:][: rng.integers(3)] if ruled else (),
    )


def arrays(instance, model):
    if model == "mean":
        return instance.workload.mean(1, keepdims=True), instance.capacity.mean(1, keepdims=True)
    return instance.workload, instance.capacity


def served(instance, assignment, model="saa"):
    workload, capacity = arrays(instance, model)
    return (
        sum(
            min(
                capacity[s, t],
                sum(workload[i, t] for i, site in enumerate(assignment) if site == s),
            )
            for s in set(assignment)
            for t in range(workload.shape[1])
        )
        / workload.shape[1]
    )


def objective(instance, assignment, model="saa"):
    closeness = sum(1 - instance.cost[i, s] for i, s in enumerate(assignment))
    a, b = instance.scale
    weight = instance.lambda_
    return weight / a * served(instance, assignment, model) + (1 - weight) / b * closeness


def best_on(instance, sites, model="saa"):
    """The paper's Pi(S), by trying every assignment."""
    plans = itertools.product(sites, repeat=len(instance.cells))
    return max(objective(instance, plan, model) for plan in plans)


def positions(instance, result):
    return [instance.sites.index(result.assignment[cell]) for cell in instance.cells]
