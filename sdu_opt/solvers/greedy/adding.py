"""The greedy methods with any number of sites: add one after another while the expense falls, as in
the ADD heuristic of Kuehn and Hamburger (1963)."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from sdu_opt.model.arrays import Indices
from sdu_opt.model.deployment import Deployment
from sdu_opt.solvers.greedy.deadline import completed
from sdu_opt.solvers.greedy.hard_limits import Needs, fitted
from sdu_opt.solvers.greedy.scores import Scores


def add_while_cheaper(
    scores: Scores, picks: Iterator[int], steps: Callable[[Iterable[int]], Iterator[Indices]]
) -> Deployment:
    """The last plan before the first pick that saves nothing. Until there is a plan within the hard
    limits, every pick is taken. ``steps`` gives the assignment after each of some sites opens."""
    problem, needs = scores.problem, Needs(scores.problem)
    picks, again = itertools.tee(picks)
    sites: list[int] = []
    best, least = None, math.inf
    for site, assignment in zip(picks, steps(again), strict=True):
        sites.append(site)
        needs.add(site)
        if needs.are_met:
            plan = fitted(problem, Deployment(np.array(sites), assignment))
            expense = problem.expense(plan)
            if expense >= least and least < math.inf:
                break
            best, least = plan, expense
    return best or completed(scores, np.array(sites, np.int64))
