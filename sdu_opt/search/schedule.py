"""The schedule of the search: who works on the bound and who on the plan, turn by turn.

A turn has two lanes, or one for each thread. They run side by side on what was known when the turn
began, and their findings are taken in afterwards, in order. Effort is counted in work, never in
seconds, so a seed always takes the same path and a time limit only cuts it short.
"""

import copy
import math, os
from collections.abc import Callable
from typing import Protocol

import numpy as np

from sdu_opt.dual import work
from sdu_opt.dual.bound import cheapest_costs, trivial_bound
from sdu_opt.dual.relaxation import Relaxation
from sdu_opt.dual.tables import Tables
from sdu_opt.heuristics.sdu import sdu
from sdu_opt.model.budget import Budget
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Problem, Run
from sdu_opt.model.team import Team
from sdu_opt.search.attempts import Explorer
from sdu_opt.search.covering import covering_sites
from sdu_opt.search.incumbent import Incumbent
from sdu_opt.search.tuning import TUNING

Lane = Callable[[], list[Deployment]]  # some work, and the plans that it finds


class Search:
    """Improves an ``incumbent``, with a ``relaxation`` that guides and bounds it.

    Attributes:
        work: The length of the turns so far.
        improved_at: The ``work`` at which the plan last improved.
    """

    def __init__(self, problem: Problem, run: Run, team: Team) -> None:
        self.problem = problem
        self.team = team
        self.lanes = max(team.size, 2)
        self.work = self.improved_at = 0.0
        self._rng = np.random.default_rng(run.seed)
        first = sdu(problem, run).deployment
        assert first is not None
        self.incumbent = Incumbent(problem, run.budget, first)
        if run.start:
            self.incumbent.offer(run.start)
        if self.incumbent.stranded:
            self._start_from_cover(run.budget)
        self._cheapest = cheapest_costs(problem)
        self.incumbent.prove(trivial_bound(problem, self._cheapest))
        if not self.incumbent.over:
            self._relax()
        self.incumbent.report()

    def _start_from_cover(self, budget: Budget) -> None:
        """Where few choices of sites reach every cell, a set cover finds one sooner than prices."""
        problem = self.problem
        cover = covering_sites(problem, budget.remaining / 3)
        if cover.least > problem.k:
            self.incumbent.prove(math.inf)
        elif cover.sites is not None and len(cover.sites) <= problem.k:
            spare = np.setdiff1d(self.incumbent.plan.sites, cover.sites)
            sites = np.append(cover.sites, spare[: problem.k - len(cover.sites)])
            self.incumbent.offer(Deployment(sites, sites[problem.costs_at(sites).argmin(axis=1)]))

    def _relax(self) -> None:
        """Start the relaxation and the explorers, on the scale of the present plan."""
        problem, plan = self.problem, self.incumbent.plan
        self._scale = self.incumbent.expense
        if self._scale == math.inf:
            costs = problem.pair_cost(np.arange(len(plan.assignment)), plan.assignment)
            self._scale = costs[costs < math.inf].sum() + problem.opening[plan.sites].sum()
        tables = Tables(problem, self._scale)
        self.relaxation = Relaxation(tables, self.team, plan, self._cheapest)
        self.incumbent.prove(self.relaxation.bound * tables.unit)
        self._bounds = [self.relaxation.bound]
        self._round_work = self.relaxation.work
        guide = copy.copy(self.relaxation)
        self._explorers = [Explorer(guide, plan, rng) for rng in self._rng.spawn(self.lanes)]

    @property
    def attempts(self) -> int:
        return sum(explorer.attempts for explorer in self._explorers)

    @property
    def effort(self) -> float:
        """The length of the next turn: short at first, so that a quick proof is noticed at once."""
        return float(np.clip(self.work / 8, 2e6, 3e8))

    @property
    def settled(self) -> bool:
        """Whether the last third of the relaxation's rounds gained little against the gap."""
        bounds, unit = self._bounds, self.relaxation.tables.unit
        if len(bounds) < 2 * TUNING.first_rounds:
            return False
        gain = (bounds[-1] - bounds[2 * len(bounds) // 3]) * unit
        wobble = (bounds[-1] - self.relaxation.latest) * unit
        return gain + wobble * 4 / len(bounds) <= TUNING.settled * self.incumbent.gap

    def advance(self, lanes: list[Lane] | None = None) -> None:
        """One turn. Lanes that the caller does not fill go to the relaxation until it has settled,
        and the rest to the explorers."""
        lanes, effort = list(lanes or []), self.effort
        tightening = not lanes and not self.settled
        if tightening:
            effort = max(effort, self._round_work)
            lanes.append(lambda: self._tighten(effort))
        guide = copy.copy(self.relaxation)
        for explorer in self._explorers[: self.lanes - len(lanes)]:
            if guide.rounds >= TUNING.first_rounds:
                explorer.guide, explorer.best = guide, self.incumbent.plan
            elif explorer.attempts or explorer is not self._explorers[0]:
                continue  # until the prices are worth following, their threads help to find them
            lanes.append(lambda explorer=explorer: explorer.run(effort))
        found = self.team.map(lambda lane: lane(), lanes)
        self.work += effort
        for plans in found:
            for plan in plans:
                if os.environ.get("TR"):
                    print(
                        "   %.2f" % self.team.budget.elapsed,
                        [e.log.pop(0) for e in self._explorers if e.log],
                        "%.7g" % self.problem.expense(plan),
                        "bound %.7g" % self.incumbent.bound,
                        "r",
                        self.relaxation.rounds,
                        "w %.2f" % (self.work / 1e9),
                    )
                if self.incumbent.offer(plan):
                    self.improved_at = self.work
        self.incumbent.prove(self.relaxation.bound * self.relaxation.tables.unit)
        self.incumbent.report()
        if self.incumbent.expense < 1e-3 * self._scale and not self.incumbent.over:
            self._relax()

    def _tighten(self, effort: float) -> list[Deployment]:
        relaxation = self.relaxation
        end = relaxation.work + effort
        while not self.team.stopped:
            before = relaxation.work
            relaxation.advance()
            self._bounds.append(relaxation.bound)
            self._round_work = relaxation.work - before
            if relaxation.work + self._round_work / 2 > end:
                break
        return []
