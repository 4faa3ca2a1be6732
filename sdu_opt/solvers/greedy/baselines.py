"""The paper's three baselines, and top-k from the literature on edge server placement."""

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.model.instance import scenarios_of
from sdu_opt.model.objective import random_deployment
from sdu_opt.model.problem import Problem
from sdu_opt.model.usable import usable
from sdu_opt.solvers.greedy.adding import add_while_cheaper
from sdu_opt.solvers.greedy.deadline import Deadline, completed
from sdu_opt.solvers.greedy.hard_limits import fitted
from sdu_opt.solvers.greedy.lazy_greedy import Ranking, greedy, picks
from sdu_opt.solvers.greedy.sandwich import UpperGains
from sdu_opt.solvers.greedy.scores import Scores, row_blocks
from sdu_opt.solvers.method import Outcome, Run


def random(problem: Problem, run: Run) -> Outcome:
    """RAND: uniformly random sites, and each cell to a uniformly random one within its reach."""
    rng = np.random.default_rng(run.seed)
    cells = np.arange(len(problem.distance))
    sites, assignment = random_deployment(
        len(cells), problem.needed_k("random"), problem.required, problem.allowed, rng
    )
    for cell in cells[~usable(problem.distance[cells, assignment])]:
        if len(near := sites[usable(problem.distance[cell, sites])]):
            assignment[cell] = rng.choice(near)
    return Outcome(fitted(problem, Deployment(sites, assignment)))


def facility(problem: Problem, run: Run) -> Outcome:
    """FACILITY: greedy facility location, and every cell to its nearest open site."""
    scores, deadline = cost_scores(problem), Deadline(run.clock)
    if problem.k is None:
        order = picks(problem, UpperGains(scores), deadline)
        plan = add_while_cheaper(scores, order, scores.nearest_steps)
    else:
        plan = completed(scores, greedy(problem, UpperGains(scores), deadline))
    return Outcome(plan, stopped=deadline.reason)


def knapsack(problem: Problem, run: Run) -> Outcome:
    """KNAPSACK: the largest mean capacities; cells by falling mean, each to the most room."""
    problem.needed_k("knapsack")
    workload, capacity = (means[:, 0] for means in scenarios_of(problem.instance, "mean")[:2])
    largest = greedy(problem, Ranking(capacity))
    sites = np.sort(largest)
    room = capacity[sites]
    assignment = np.empty(len(workload), np.int64)
    for cell in np.argsort(-workload, kind="stable"):
        slot = room.argmax()
        if not usable(problem.distance[cell, sites[slot]]):
            slot = np.where(usable(problem.distance[cell, sites]), room, -np.inf).argmax()
        room[slot] -= workload[cell]
        assignment[cell] = sites[slot]
    return Outcome(fitted(problem, Deployment(largest, assignment)))


def top_k(problem: Problem, run: Run) -> Outcome:
    """The sites at the busiest cells, and every cell to its nearest open site.

    A cell's site is its nearest allowed one. A cell whose site is open already is passed over.
    """
    problem.needed_k("top-k")
    workload = scenarios_of(problem.instance, "mean").workload[:, 0]
    allowed = np.flatnonzero(problem.allowed)
    busiest = np.full(len(problem.allowed), -1.0)  # below any cell, for a site that has none
    for cells in row_blocks(np.arange(len(workload))):
        nearest = allowed[problem.distance[cells][:, allowed].argmin(axis=1)]
        np.maximum.at(busiest, nearest, workload[cells])
    return Outcome(completed(cost_scores(problem), greedy(problem, Ranking(busiest))))


def cost_scores(problem: Problem) -> Scores:
    """The scores at lambda = 0, for the methods that go by cost alone."""
    return Scores(problem, (0.0, 1 / problem.instance.scale.communication))
