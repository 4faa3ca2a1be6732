"""The solver's inner parts, set up for a test."""

import sys

import numpy as np

import sdu_opt
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.stopping import Clock, StoppingRule
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solve import run_method
from sdu_opt.solvers.incumbent import Incumbent
from sdu_opt.solvers.lagrangian.bound import best_sites
from sdu_opt.solvers.lagrangian.parameters import RelaxationParameters
from sdu_opt.solvers.lagrangian.relaxation import Relaxation
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.lagrangian.splitting import SplitRelaxation
from sdu_opt.solvers.parameters import Parameters
from sdu_opt.solvers.primal.parameters import HeuristicParameters

from extremes import plain_run

# Under these, the main loop has stalled after any round but the first.
STALLING = Parameters(
    RelaxationParameters(least_rounds=0, ready_to_split=np.inf),
    warm_up_rounds=0,
    stall_work=0,
    narrowed=0,
    runs_before_tree=0,
)

# Under these, even a tiny instance is solved from coarse to fine.
COARSE = {"first_sites": 1, "first_pairs": 0, "largest_first_share": 1}


def solve_as_a_city(monkeypatch):
    """Let every solve go from coarse to fine, with the heuristics for many pairs."""
    relocating = HeuristicParameters(many_pairs=0, relocated_share=0)
    city = Parameters(RelaxationParameters(**COARSE), relocating)
    monkeypatch.setattr(sys.modules["sdu_opt.solve"], "Parameters", lambda: city)


def site_at_every_cell(cells, k, gamma):
    """Random places in a square. Capacities are equal but for a noise of this spread."""
    rng = np.random.default_rng(0)
    place = rng.random(cells) + 1j * rng.random(cells)
    workload = rng.gamma(2, size=(cells, 1)) * rng.gamma(4, size=(cells, 8))
    noise = np.maximum(1 + gamma * rng.standard_normal((cells, 8)), 0)
    cost = np.abs(np.subtract.outer(place, place)) / 2
    return sdu_opt.Instance(workload, workload.sum(axis=0).mean() / k * noise, cost, k)


def solved(instance, method, parameters, time_limit=None, work_limit=None):
    rule = StoppingRule(time_limit, work_limit=work_limit)
    return run_method(Problem(instance, "saa"), method, rule, parameters=parameters)


def poor_plan(problem):
    """The first sites, as many as the rules allow, with the cells dealt out in turn."""
    sites = best_sites(
        np.ones(len(problem.allowed)), problem.counts, problem.required, problem.allowed
    )
    return Deployment(sites, np.resize(sites, len(problem.distance)))


def relaxed(problem, rounds=0, **parameters):
    plan = poor_plan(problem)
    scaled = ScaledProblem(problem, Incumbent(problem, plain_run(problem), plan).finite_expense)
    lp = Relaxation.starting_at(
        plan.sites, scaled, ThreadPool(Clock()), RelaxationParameters(**parameters)
    )
    return advanced(lp, rounds)


def split(problem, rounds):
    return advanced(SplitRelaxation.after(relaxed(problem, 6)), rounds)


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
