"""The first incumbent: the better of SDU's plan and the user's, with the trivial bound."""

import math

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.greedy.sdu import sdu
from sdu_opt.solvers.incumbent import Incumbent
from sdu_opt.solvers.method import Run
from sdu_opt.solvers.primal.parameters import TUNING
from sdu_opt.solvers.primal.set_cover import covering_sites
from sdu_opt.solvers.simple_bounds import trivial_bound


def initial_incumbent(problem: Problem, run: Run) -> Incumbent:
    first = sdu(problem, run).deployment
    assert first is not None
    incumbent = Incumbent(problem, run, first)
    if run.start:
        incumbent.offer(run.start)
    if incumbent.stranded:
        _reach_every_cell(incumbent)
    incumbent.prove(trivial_bound(problem))
    return incumbent


def _reach_every_cell(incumbent: Incumbent) -> None:
    """Where few choices of sites reach every cell, a set cover finds one sooner than a dive."""
    problem = incumbent.problem
    cover = covering_sites(problem, incumbent.clock.remaining * TUNING.covering_share)
    if cover.least > problem.k:
        incumbent.prove(math.inf)
    elif cover.sites is not None and len(cover.sites) <= problem.k:
        spare = np.setdiff1d(incumbent.plan.sites, cover.sites)
        sites = np.append(cover.sites, spare[: problem.k - len(cover.sites)])
        incumbent.offer(Deployment(sites, sites[problem.costs_at(sites).argmin(axis=1)]))
