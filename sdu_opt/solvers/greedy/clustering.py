"""K-means (Lloyd, 1982) from a k-means++ start (Arthur and Vassilvitskii, 2007), the usual baseline
in papers on edge server placement."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from sdu_opt.model.arrays import Indices, Matrix, Vector
from sdu_opt.model.deployment import Deployment, broken_limit
from sdu_opt.model.geography import on_sphere
from sdu_opt.model.instance import scenarios_of
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.greedy.baselines import cost_scores
from sdu_opt.solvers.greedy.deadline import Deadline, completed
from sdu_opt.solvers.greedy.scores import Scores, row_blocks
from sdu_opt.solvers.method import Outcome, Run

_RESTARTS = 10  # the customary number for k-means
_ROUNDS = 100  # of the alternation on costs, which settles in far fewer
_OUT_OF_REACH = 10.0  # what an unusable pair counts as in a cluster's cost; usable ones are up to 1


def kmeans(problem: Problem, run: Run) -> Outcome:
    """Cluster the cells, weighted by workload, and open a distinct site for each cluster.

    Cells go to their nearest open site. Of several seeded restarts, the one of least weighted cost
    is kept. Where the instance has weights of its own, they take the workload's place.
    """
    problem.needed_k("kmeans")
    instance, scores = problem.instance, cost_scores(problem)
    deadline, rng = Deadline(run.clock), np.random.default_rng(run.seed)
    weights = scenarios_of(instance, "mean").workload[:, 0]
    if instance.weighting is not None:
        weights = instance.cell_weights
    weights = weights / weights.max() if weights.any() else np.ones(len(weights))
    placed = instance.cell_positions is not None and instance.site_positions is not None
    plans = []
    with threadpool_limits(1):  # so that a seed gives one plan on any number of cores
        for _ in range(_RESTARTS):
            if placed:
                sites = _by_position(problem, weights, rng)
            else:
                sites = _by_cost(scores, weights, rng, deadline)
            plans.append(completed(scores, sites))
            if deadline():
                break
    return Outcome(min(plans, key=partial(_rank, problem, weights)), stopped=deadline.reason)


def _rank(problem: Problem, weights: Vector, plan: Deployment) -> tuple[bool, float]:
    costs = problem.distance[np.arange(len(weights)), plan.assignment]
    broken = bool(broken_limit(problem.instance, plan, problem.model))
    return broken, float(weights @ np.minimum(costs, _OUT_OF_REACH))


def _by_position(problem: Problem, weights: Vector, rng: np.random.Generator) -> Indices:
    """Lloyd's algorithm from a k-means++ start, with each centre then moved to a site."""
    instance = problem.instance
    cells, sites = instance.cell_positions, instance.site_positions
    assert cells is not None and sites is not None
    if instance.geographic:
        cells, sites = on_sphere(cells), on_sphere(sites)
    points, point_of = np.unique(cells[weights > 0], axis=0, return_inverse=True)
    masses = np.bincount(point_of.ravel(), weights[weights > 0])
    centres = points
    if len(points) > problem.counts.most:
        clustering = KMeans(problem.counts.most, n_init=1, random_state=int(rng.integers(2**31)))
        centres = clustering.fit(points, sample_weight=masses).cluster_centers_
    return _distinct_sites(problem, cdist(centres, sites))


def _by_cost(
    scores: Scores, weights: Vector, rng: np.random.Generator, stop: Callable[[], bool]
) -> Indices:
    """The same alternation without positions: each cluster takes the site that costs it least."""
    problem = scores.problem
    sites = _spread_sites(problem, weights, rng)
    least = np.inf
    for _ in range(_ROUNDS):
        nearest = scores.nearest(sites)
        costs = np.zeros((len(sites), len(problem.allowed)))
        for cluster, site in enumerate(sites):
            for cells in row_blocks(np.flatnonzero(nearest == site)):
                costs[cluster] += weights[cells] @ np.minimum(
                    problem.distance[cells], _OUT_OF_REACH
                )
        sites = _distinct_sites(problem, costs)
        total = costs[np.arange(len(sites)), sites].sum()
        if total >= least or stop():
            break
        least = total
    return sites


def _spread_sites(problem: Problem, weights: Vector, rng: np.random.Generator) -> Indices:
    """K-means++ on costs: draw cells by weight times squared cost, and open their nearest sites."""
    sites = np.flatnonzero(problem.required).tolist()
    free = problem.allowed & ~problem.required
    held = problem.distance[:, sites].min(axis=1, initial=_OUT_OF_REACH)
    while len(sites) < problem.counts.most:
        odds = weights * held**2
        cell = rng.choice(len(odds), p=odds / odds.sum() if odds.any() else None)
        candidates = np.flatnonzero(free)
        site = candidates[problem.distance[cell, candidates].argmin()]
        sites.append(site)
        free[site] = False
        np.minimum(held, problem.distance[:, site], out=held)
    return np.array(sites)


def _distinct_sites(problem: Problem, costs: Matrix) -> Indices:
    """An allowed site for each row, no two alike, at least total cost; required sites go first."""
    allowed = np.flatnonzero(problem.allowed)
    shares = costs[:, allowed] / (costs.max() or 1.0)
    shares[:, problem.required[allowed]] -= 2  # outweighs any one row's cost, which is at most 1
    return allowed[linear_sum_assignment(shares)[1]]
