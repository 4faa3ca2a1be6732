"""Scenario-aware search, guided and certified by the LP relaxation.

The search runs in stages of growing effort. Each tightens the bound, rounds the relaxation to a
deployment, and then tries other site sets and assignments. Effort is counted in arithmetic, never
in seconds, so a run with one seed always takes the same path and a time limit only cuts it short.
"""

import math
from dataclasses import dataclass

import numpy as np

from sdu_opt.dual.relaxation import CALL, Relaxation
from sdu_opt.dual.scores import Problem, outcome_of
from sdu_opt.heuristics.sdu import sdu
from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.problem import Outcome, Run
from sdu_opt.model.result import shortfall
from sdu_opt.search.rounding import Assigner
from sdu_opt.search.siting import Interchange, dive, mask_of, most_open, resite

_CANDIDATES = 12  # site sets kept for further tries
_STAGES = 10


def search(problem: Problem, run: Run) -> Outcome:
    problem = Problem(problem.instance, problem.model)
    state = Search(problem, run)
    while not state.finished:
        state.advance()
    return outcome_of(
        problem, state.best, state.bound, None if state.proven else run.budget.stopped
    )


@dataclass
class _Candidate:
    """A site set, the relaxation's bound for it, and the best assignment found."""

    assigner: Assigner
    ceiling: float
    assignment: Indices
    value: float


class Search:
    """The best deployment so far, its ``value``, and the ``relaxation`` that bounds it.

    ``ceiling`` is a bound that the caller has proven by other means.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self._budget = problem, run.budget
        self._rng = np.random.default_rng(run.seed)
        self._tried: set[bytes] = set()
        self._candidates: list[_Candidate] = []
        self._work, self._reported = 0.0, -math.inf
        self._large = len(problem.score) * problem.k > 1e4
        self._only_cost = not problem.workload32.any()
        self._stage = self._idle = 0  # idle: stages in a row that closed under 5% of the gap
        self.value, self.ceiling = -math.inf, math.inf
        self.relaxation = Relaxation(problem)
        if run.start:
            self.offer(run.start)
        self.offer(sdu(problem, run).deployment)

    @property
    def bound(self) -> float:
        return min(self.ceiling, self.relaxation.bound())

    @property
    def proven(self) -> bool:
        """Whether the target gap is met. The float32 estimate says when it is worth checking."""
        target = self._budget.target_gap
        if shortfall(self.value, self.relaxation.estimate) > target + 1e-6:
            return False
        return shortfall(self.value, self.relaxation.bound()) <= target

    def offer(self, deployment: Deployment) -> float:
        """Keep ``deployment`` if it is the best so far, and return its value."""
        value = self.problem.value(deployment.assignment)
        self._work += 3 * self.problem.workload.size + CALL / 2
        if value > self.value:
            self.best, self.value = Deployment(np.sort(deployment[0]), deployment[1]), value
            self.report()
        return value

    @property
    def work(self) -> float:
        return self._work + self.relaxation.work

    @property
    def finished(self) -> bool:
        return self._over or self._idle >= (2 if self._large else 3) or self._stage >= _STAGES

    def advance(self) -> None:
        """One stage."""
        problem, stage = self.problem, self._stage
        size = len(problem.score) * (problem.allowed.sum() + 2 * problem.k) * (problem.periods + 24)
        effort = max(5 * size, min(5000 * size, 5e7)) * (1, 2, 4)[min(stage, 2)]
        gap = self.relaxation.estimate - self.value
        self._tighten(effort)
        if not self._over:
            noise = self._noise(0.05 * max(stage - 1, 0))
            self._assign(dive(self.relaxation, noise, 0.35 if stage else 1.0, self._budget))
            self._try(self.best.sites)
        if not self._over:
            self._explore(effort if stage else effort / 3)
        self._idle = self._idle + 1 if self.relaxation.estimate - self.value > 0.95 * gap else 0
        self._stage += 1

    @property
    def _over(self) -> bool:
        return bool(self._budget.stopped) or self.proven

    def report(self) -> None:
        budget = self._budget
        if budget.progress and budget.elapsed > self._reported + 0.5:  # a true bound takes work
            self._reported = budget.elapsed
            budget.report(self.value * self.problem.unit, self.bound * self.problem.unit, 0.0, 0.0)

    def _tighten(self, effort: float) -> None:
        relaxation = self.relaxation
        end, recent = relaxation.work + effort, []
        while relaxation.work < end and not self._over:
            relaxation.advance()
            self.report()
            recent.append(relaxation.latest)
            negligible = 1e-3 * min(relaxation.latest - self.value, 0.01 * self.value)
            if len(recent) >= 6 and np.ptp(recent[-6:]) < negligible:
                break

    def _noise(self, size: float) -> Vector:
        return size * self._rng.standard_normal(len(self.problem.allowed))

    def _explore(self, effort: float) -> None:
        """Take turns at the best site set's neighbours, at fresh site sets, and at assignments."""
        problem, swaps = self.problem, Interchange(self.relaxation)
        movable = problem.required.sum() < problem.k < problem.allowed.sum()
        end, centre = self._work + effort, None
        neighbours: list[tuple[float, Indices]] = []
        while self._work + swaps.work < end and not self._over:
            self._work += CALL
            self.report()
            if movable:
                if centre != self.best.sites.tobytes():
                    centre = self.best.sites.tobytes()
                    neighbours = swaps.neighbours(self.best.sites, 100)[::-1]
                while neighbours and not self._try(neighbours.pop()[1], swaps):
                    pass
                noise = self._noise(self._rng.uniform(0.05, 0.4))
                noise[self.relaxation.level == 0] *= min(1.0, 3 * problem.k / len(noise))
                sites = most_open(self.relaxation, problem.k, noise)
                if not self._try(swaps.descend(sites, self._budget), swaps):
                    self._try(sites, swaps)
            floor = self._worth_assigning()
            self._candidates = [c for c in self._candidates if c.ceiling > floor]
            if self._candidates and not self._over:
                self._retry(self._candidates[int(self._rng.random() ** 2 * len(self._candidates))])

    def _try(self, sites: Indices, swaps: Interchange | None = None) -> bool:
        """Look for a better deployment on ``sites``; False if they were ruled out at a glance."""
        if sites.tobytes() in self._tried or self._over:
            return False
        if swaps and swaps.value(sites) <= self._worth_assigning():
            return False
        mask = mask_of(sites, len(self.problem.allowed))
        self._assign(self.relaxation.restricted(mask, mask))
        return True

    def _worth_assigning(self) -> float:
        """The bound that a site set must beat. With many cells to a site, all sets lose about the
        same in rounding, so most of the leader's loss is added."""
        floor = self.value * (1 + 1e-7)
        if not self._candidates:
            return floor
        alike = np.clip(1 - 40 * self.problem.k / len(self.best.assignment), 0, 0.95)
        return floor + alike * max(self._candidates[0].ceiling - self.value, 0)

    def _assign(self, fixed: Relaxation) -> None:
        """Settle the relaxation on k sites and, unless its bound rules them out, round it."""
        sites, floor = fixed.columns, self._worth_assigning()
        self._tried.add(sites.tobytes())
        if self._only_cost:
            self.offer(Deployment(sites, sites[self.problem.score[:, sites].argmax(axis=1)]))
            self._work += fixed.work
            return
        large = self._large
        for _ in range(7 if large else 2):
            if fixed.estimate > floor and not self._budget.stopped:
                fixed.advance()
        self._work += fixed.work
        if fixed.estimate > floor and not self._budget.stopped:
            assigner = Assigner(fixed)
            candidate = _Candidate(assigner, fixed.estimate, self.best.assignment, -math.inf)
            first = assigner.rounded((30 if self._candidates else 8) if large else 1, self._budget)
            self._polish(candidate, first, 0.15, 0 if large else 30)
            ranked = sorted([*self._candidates, candidate], key=lambda other: -other.value)
            self._candidates = ranked[:_CANDIDATES]

    def _retry(self, candidate: _Candidate) -> None:
        assigner, assignment = candidate.assigner, candidate.assignment
        if np.array_equal(assigner.sites, self.best.sites):
            assignment = self.best.assignment
        if self._rng.random() < 0.6:
            keep = assigner.kicked(assignment, self._rng)
            assignment = assigner.rounded(30 if self._large else 3, self._budget, keep)
            self._polish(candidate, assignment, 0.04, 0 if self._large else 20)
        else:
            self._polish(candidate, assignment, 0.05 * 8 ** self._rng.random(), 100)
        self._candidates.sort(key=lambda other: -other.value)

    def _polish(self, candidate: _Candidate, assignment: Indices, heat: float, sweeps: int) -> None:
        """Anneal an assignment, then see whether its clusters would do better at other sites."""
        assigner = candidate.assigner
        seed = int(self._rng.integers(2**40))
        assignment = assigner.annealed(assignment, heat, sweeps, seed, self._budget)
        self._work, assigner.work = self._work + assigner.work, 0.0
        deployment = Deployment(assigner.sites, assignment)
        if (value := self.offer(deployment)) > candidate.value:
            candidate.assignment, candidate.value = assignment, value
            self.offer(resite(self.problem, deployment))
