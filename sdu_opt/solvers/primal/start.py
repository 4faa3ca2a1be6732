"""The first incumbent: the better of SDU's plan and the user's, with the trivial bound."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.stopping import Clock, StoppingRule
from sdu_opt.runtime.threads import ThreadPool
from sdu_opt.solvers.greedy.sdu import sdu
from sdu_opt.solvers.incumbent import Incumbent
from sdu_opt.solvers.lagrangian.site_blocks import site_blocks
from sdu_opt.solvers.method import Run
from sdu_opt.solvers.primal.set_cover import covering_sites
from sdu_opt.solvers.simple_bounds import trivial_bounds

_COVER_SHARE = 1 / 3  # the most of a limit that may go to reaching every cell
_LONGEST_COVER = 60.0  # in seconds or in work, since set cover can take for ever


def initial_incumbent(problem: Problem, run: Run, pool: ThreadPool) -> Incumbent:
    """SDU keeps one thread busy, so another makes the passes over the costs that come next."""

    def index_and_bound() -> float:
        site_blocks(problem)
        return float(trivial_bounds(problem).min())

    with run.monitor.timing("first_plan"):
        tasks: list[Callable[[], Any]] = [lambda: sdu(problem, run).deployment, index_and_bound]
        first, bound = pool.map(lambda task: task(), tasks)
        incumbent = Incumbent(problem, run, first)
        if run.start:
            incumbent.offer(run.start)
        if incumbent.stranded:
            _reach_every_cell(incumbent, run.clock)
        incumbent.prove(bound)
    incumbent.report()
    return incumbent


def _reach_every_cell(incumbent: Incumbent, clock: Clock) -> None:
    """Where few choices of sites reach every cell, a set cover finds one sooner than a dive."""
    problem = incumbent.problem
    seconds = clock.remaining * _COVER_SHARE
    rule = StoppingRule(min(seconds, _LONGEST_COVER))
    if clock.rule.limits_work:
        work_limit = min((clock.rule.work_limit or 0.0) * _COVER_SHARE, _LONGEST_COVER)
        rule = StoppingRule(seconds, work_limit=work_limit)
    cover = covering_sites(problem, rule)
    clock.work += cover.work
    if cover.least > problem.counts.most:
        incumbent.prove(math.inf)
    elif cover.sites is not None and len(cover.sites) <= problem.counts.most:
        spare = np.setdiff1d(incumbent.plan.sites, cover.sites)
        sites = np.append(cover.sites, spare[: max(problem.counts.least - len(cover.sites), 0)])
        incumbent.offer(Deployment(sites, sites[problem.costs_at(sites).argmin(axis=1)]))
