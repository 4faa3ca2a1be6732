"""The solver's inner parts, set up for a test."""

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime.stopping import Clock
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.incumbent import Incumbent
from sdu_opt.solvers.lagrangian.bound import best_sites
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.lagrangian.splitting import SplitRelaxation

from extremes import plain_run


def poor_plan(problem):
    """The first k sites that the rules allow, with the cells dealt out in turn."""
    sites = best_sites(np.zeros(len(problem.allowed)), problem.k, problem.required, problem.allowed)
    return Deployment(sites, np.resize(sites, len(problem.distance)))


def relaxed(problem, rounds=0):
    plan = poor_plan(problem)
    scaled = ScaledProblem(problem, Incumbent(problem, plain_run(problem), plan).finite_expense)
    return advanced(Relaxation(scaled, ThreadPool(Clock()), plan.sites), rounds)


def split(problem, rounds):
    return advanced(SplitRelaxation(relaxed(problem, 6)), rounds)


def advanced(relaxation, rounds):
    for _ in range(rounds):
        relaxation.advance()
    return relaxation


def finished(steps):
    """What a generator of steps returns."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
