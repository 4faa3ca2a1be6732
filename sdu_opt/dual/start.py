"""Where the relaxation starts: prices from capacity against demand, and step sizes from scale."""

import numpy as np

from sdu_opt.dual.bound import Prices
from sdu_opt.dual.iteration import Steps, f4
from sdu_opt.dual.pricing import subtract_prices
from sdu_opt.dual.scores import Problem
from sdu_opt.model.arrays import Matrix32, Vector


def first_levels(problem: Problem) -> Vector:
    """Required sites open, and the rest of k spread evenly over the other allowed sites."""
    optional = problem.allowed & ~problem.required
    spare = problem.k - problem.required.sum()
    return problem.required + optional * (spare / max(optional.sum(), 1))


def coarseness(problem: Problem) -> float:
    """1 for hundreds of cells to a site, and larger the more a single cell matters."""
    return float(np.clip(np.sqrt(400 * problem.k / len(problem.score)), 1, 7))


def first_steps(problem: Problem) -> Steps:
    """A cell's stiffness is a small part of the range over which its value varies among sites."""
    workload = problem.workload32
    sample = problem.score[:: 1 + len(workload) // 1000, problem.allowed]
    spread = 5 * sample.std(axis=1).mean() + 0.2 * workload.sum(axis=1, dtype=float)
    stiffness = 0.022 * coarseness(problem) * (spread + 1e-3 * spread.mean() + 1e-6)
    profile = workload.sum(axis=0, dtype=float) + 1e-30
    profile /= np.linalg.norm(profile)
    along = ((workload @ profile.astype(f4)) ** 2 / stiffness).sum() / problem.k + 1e-12
    response = np.tile([along, along / 10], (len(problem.capacity), 1))
    return Steps(stiffness.astype(f4), profile.astype(f4), response)


def fair_prices(problem: Problem, level: Vector) -> Matrix32:
    """Price each site and scenario at about the chance that its fair share of the load fits."""
    capacity, demand = problem.capacity, problem.workload.sum(axis=0) + 1e-30
    share = (capacity.sum(axis=1) + 1e-30) / (level @ capacity.sum(axis=1) + 1e-30)
    common = level @ capacity / demand - 1
    own = capacity / np.outer(share, demand) - 1 - common
    own -= np.clip(own, -0.2, 0.2)  # a small swing is absorbed by the choice of cells
    load = np.clip(0.5 + (common + own) / 0.6, 0, 1)
    for _ in range(5):  # unequal average prices would send every heavy cell to the same few sites
        mean = load @ demand / demand.sum()
        load = np.clip(load + (level @ mean / problem.k - mean)[:, None], 0, 1)
    return load.astype(f4)


def first_prices(problem: Problem, level: Vector) -> Prices:
    """With M sites open to k / M each, a cell is priced so that its best M / k would take it."""
    load, columns = fair_prices(problem, level), np.flatnonzero(problem.allowed)
    values = problem.workload32 @ load[columns].T
    subtract_prices(values, problem.score, columns, np.zeros(len(values), f4))
    rank = max(len(columns) - 1 - len(columns) // problem.k, 0)
    values.partition(rank, axis=1)
    return Prices(load, values[:, rank].copy())
