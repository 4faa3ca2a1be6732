"""The objective. Every value that the package reports comes from ``efficiencies``."""

import numpy as np
from scipy.sparse import csc_array

from sdu_opt.model.arrays import Indices, Mask, Matrix

MODELS = ("saa", "mean")


def site_loads(workload: Matrix, assignment: Indices, num_sites: int) -> Matrix:
    """The workload given to each site (rows) in each scenario (columns)."""
    cells = len(assignment)
    members = csc_array((np.ones(cells), assignment, np.arange(cells + 1)), (num_sites, cells))
    return members @ workload


def served_workload(workload: Matrix, capacity: Matrix, assignment: Indices) -> Matrix:
    """The workload that each site serves in each scenario. The rest goes to the cloud."""
    return np.minimum(capacity, site_loads(workload, assignment, len(capacity)))


def efficiencies(
    workload: Matrix, capacity: Matrix, cost: Matrix, assignment: Indices
) -> tuple[float, float]:
    """Computing and communication efficiency, the paper's f and g.

    f = mean over t of the sum over s of min(K[s,t], workload given to s at t)
    g = sum over i of 1 - d[i, site of i]
    """
    served = served_workload(workload, capacity, assignment)
    closeness = 1 - cost[np.arange(len(assignment)), assignment]
    return float(served.sum(axis=0).mean()), float(closeness.sum())


def random_deployment(
    num_cells: int, k: int, required: Mask, allowed: Mask, rng: np.random.Generator
) -> tuple[Indices, Indices]:
    """The paper's RAND: uniformly random sites, and a uniformly random assignment to them."""
    drawn = rng.choice(np.flatnonzero(allowed & ~required), k - required.sum(), replace=False)
    sites = np.concatenate([np.flatnonzero(required), drawn])
    return sites, rng.choice(sites, num_cells)


def random_efficiencies(
    workload: Matrix, capacity: Matrix, cost: Matrix, k: int, required: Mask, allowed: Mask
) -> tuple[float, float]:
    """The average f and g of random deployments, always drawn from the same seed."""
    rng = np.random.default_rng(0)
    draws = int(np.clip(5e7 // workload.size, 16, 200))  # a large network averages itself out
    plans = (random_deployment(len(cost), k, required, allowed, rng)[1] for _ in range(draws))
    f, g = np.mean([efficiencies(workload, capacity, cost, plan) for plan in plans], axis=0)
    return float(f), float(g)
