"""The paper's three baselines."""

import heapq

import numpy as np

from sdu_opt.heuristics.greedy import lazy_greedy
from sdu_opt.heuristics.sandwich import Sandwich
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.instance import scenarios_of
from sdu_opt.model.objective import random_deployment
from sdu_opt.model.problem import Outcome, Problem, Run


def random(problem: Problem, run: Run) -> Outcome:
    """RAND: uniformly random sites and assignment."""
    rng, cells = np.random.default_rng(run.seed), len(problem.instance.cells)
    plan = random_deployment(cells, problem.k, problem.required, problem.allowed, rng)
    return Outcome(Deployment(*plan))


def facility(problem: Problem, run: Run) -> Outcome:
    """FACILITY: greedy facility location, and every cell to its nearest open site."""
    sites = Sandwich(problem.instance.replace(lambda_=0)).upper_sites()
    ordered = np.sort(sites)
    return Outcome(Deployment(sites, ordered[problem.instance.cost[:, ordered].argmin(axis=1)]))


def knapsack(problem: Problem, run: Run) -> Outcome:
    """KNAPSACK: the largest mean capacities; cells by falling mean, each to the most room."""
    workload, capacity = (means[:, 0] for means in scenarios_of(problem.instance, "mean")[:2])
    sites = lazy_greedy(capacity.item, lambda _: None, problem.k, problem.required, problem.allowed)
    fullness = sorted((-capacity[s], s) for s in sites)
    assignment = np.empty(len(workload), np.int64)
    for cell in np.argsort(-workload, kind="stable"):
        excess, assignment[cell] = fullness[0]
        heapq.heapreplace(fullness, (excess + workload[cell], assignment[cell]))
    return Outcome(Deployment(sites, assignment))
