"""The plans of a user's method, each timed, checked and scored as it comes."""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from numbers import Integral
from typing import Any, NamedTuple

from sdu_opt.model.ambiguity import notice_mask
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.errors import InputError
from sdu_opt.model.expense import expense_terms, tidy
from sdu_opt.model.problem import Problem
from sdu_opt.model.progress import Progress
from sdu_opt.model.result import Result, scored, within_limits
from sdu_opt.model.terms import plan_parts
from sdu_opt.runtime.stopping import Clock, StoppingRule
from sdu_opt.solvers.monitor import Monitor


class _Plan(NamedTuple):
    expense: float
    deployment: Deployment
    is_by_number: bool


class Recorder:
    """Keeps the best plan, and the trace that led to it."""

    def __init__(
        self, problem: Problem, name: str, progress: Callable[[Progress], object] | None
    ) -> None:
        self.instance, self.model, self.name = problem.instance, problem.model, name
        self.best: _Plan | None = None
        self._monitor = Monitor(problem, Clock(StoppingRule()), progress)

    def add(self, plan: Any, seconds: float) -> None:
        """Raises ``InputError`` if the plan is invalid, or breaks a hard limit."""
        sites, assignment = plan_parts(plan)
        if isinstance(sites, Iterable) and not isinstance(sites, str):
            sites = list(sites)
            notice_mask("sites", sites, len(self.instance.sites))
        deployment = within_limits(self.instance, Deployment(sites, assignment), self.model)
        expense = self._expense(deployment)
        if self.best is None or expense < self.best.expense:
            self.best = _Plan(expense, deployment, all(isinstance(s, Integral) for s in sites))
            self._monitor.report_plan(seconds, expense)

    def result(self, seconds: float, stopped: str | None = None) -> Result:
        assert self.best
        result = scored(
            self.instance,
            self.best.deployment,
            method=self.name,
            model=self.model,
            stopped=stopped,
            seconds=seconds,
        )
        return self._monitor.finished(result)

    def notice_ids_as_numbers(self) -> None:
        """Where the sites' ids are numbers, a method may have meant those by its positions. The
        sign of it is that its plan is better when it is read that way."""
        if not (self.best and self.best.is_by_number):
            return
        with suppress(InputError):
            as_ids = [[str(site) for site in part] for part in self.best.deployment]
            if self._expense(within_limits(self.instance, as_ids, self.model)) < self.best.expense:
                logging.getLogger("sdu_opt").warning(
                    f"the numbers that {self.name} gives for sites are read as positions from 0; "
                    "if they are ids, which would make a plan of it cheaper, give them as text"
                )

    def _expense(self, deployment: Deployment) -> float:
        return tidy(sum(expense_terms(self.instance, deployment, self.model).values()))
