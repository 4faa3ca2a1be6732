"""Synthetic instances for the trees, and their optima from an independent MILP."""

import itertools
import math

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from sdu_opt import Instance

from extremes import some_terms


def bursty(seed, cells=16, sites=6, k=4, periods=6):
    """Equal servers and heavy, bursty cells, with a random set of terms."""
    rng = np.random.default_rng(seed)
    workload = rng.lognormal(0, 0.6, (cells, 1)) * rng.gamma(1.5, 1, (cells, periods))
    workload[rng.random(workload.shape) < 0.2] = 0
    hard = rng.random() < 0.3
    total = workload.sum(axis=0)
    capacity = np.full(sites, (1.25 * total.max() if hard else total.mean()) / k)
    terms = some_terms(rng, (cells, sites, periods), chance=0.3, max_cost=0.6)
    terms |= {"no_overflow": True} if hard else {"overflow_cost": 2}
    cost = cdist(rng.random((cells, 2)), rng.random((sites, 2))) / 1.5
    return Instance(workload, capacity, cost, k, **terms)


def fixed_charge(seed, cells=14, sites=6):
    """Tight hard capacities in one scenario. Weights are small whole numbers, large ones or
    fractions, and k is free two times in three."""
    rng = np.random.default_rng(seed)
    workload = rng.integers(0, 30, cells) * (1.0, 977.0, rng.uniform(1, 2, cells))[rng.integers(3)]
    shares = rng.uniform(0.4, 1.6, sites) if rng.random() < 0.7 else np.ones(sites)
    capacity = np.ceil(shares * workload.sum() / rng.choice([2, 3, 0.6 * sites]))
    terms = some_terms(rng, (cells, sites, 1), chance=0.2, max_cost=80)
    terms["opening_cost"] = (rng.choice([0, 60, 900]) * np.sqrt(shares)).round()
    k = int(0.6 * sites) + 1 if rng.random() < 1 / 3 else None
    cost = rng.integers(0, 101, (cells, sites)) / 100
    return Instance(workload, capacity, cost, k, cost_scale=100, no_overflow=True, **terms)


def towns(seed, count, k, apart=math.inf, **terms):
    """Towns of 6 cells and 4 sites, with this cost between them. Returns the instance, and each
    town alone with k = 1."""
    rng = np.random.default_rng(seed)
    parts = [
        (
            workload := rng.gamma(4, 1, (6, 4)),
            np.full(4, workload.sum(axis=0).max() / 2.1),
            rng.random((4, 6)).T,
        )
        for _ in range(count)
    ]
    workloads, capacities, costs = zip(*parts, strict=True)
    inside = block_diag(*map(np.ones_like, costs)) > 0
    scale = apart if apart < math.inf else 1
    cost = np.where(inside, block_diag(*costs), apart) / scale
    whole = Instance(
        np.vstack(workloads), np.hstack(capacities), cost, k, cost_scale=scale, **terms
    )
    return whole, [Instance(*part, 1, **terms) for part in parts]


def best_share_out(expenses, k):
    """``expenses[town][n - 1]`` is a town's optimum with n sites."""
    least = {0: 0.0}
    for town in expenses:
        sums = itertools.product(least.items(), enumerate(town, 1))
        least = {}
        for (used, before), (count, expense) in sums:
            least[used + count] = min(least.get(used + count, math.inf), before + expense)
    return least[k]


def milp_optimum(problem):
    """The least ``Problem.expense``, by SciPy's MILP solver; infinite if there is no plan.
    Its variables are z by site and cell, then y, and then the overflow."""
    cells, sites, periods = problem.shape
    cost = problem.costs_at(np.arange(sites)).T.ravel()
    usable, eye = np.isfinite(cost), sparse.eye_array(sites)
    rows = sparse.block_array(
        [
            [sparse.kron(np.ones((1, sites)), sparse.eye_array(cells)), None, None],
            [None, np.ones((1, sites)), None],
            [sparse.eye_array(len(cost)), -sparse.kron(eye, np.ones((cells, 1))), None],
            [
                sparse.kron(eye, problem.workload.T),
                -block_diag(*problem.capacity[:, :, None]),
                -sparse.eye_array(sites * periods),
            ],
        ]
    )
    least, most_sites = (np.append(np.ones(cells), count) for count in problem.counts)
    others = np.zeros(rows.shape[0] - len(least))
    price, most = (0, 0) if problem.hard else (problem.overflow_price, math.inf)
    found = milp(
        np.concatenate(
            [np.where(usable, cost, 0), problem.opening, np.full(sites * periods, price)]
        ),
        integrality=np.arange(rows.shape[1]) < len(cost) + sites,
        bounds=Bounds(
            np.concatenate([0 * usable, problem.required, np.zeros(sites * periods)]),
            np.concatenate([usable, problem.allowed, np.full(sites * periods, most)]),
        ),
        constraints=LinearConstraint(
            rows, np.append(least, others - math.inf), np.append(most_sites, others)
        ),
        options={"mip_rel_gap": 0},
    )
    assert found.status in (0, 2)
    return math.inf if found.status else found.fun
