"""An instance with its proven optimum, and the test of a method against it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sdu_opt.model.errors import check_number
from sdu_opt.model.instance import Instance, rates_of
from sdu_opt.model.proofs import expense_of
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE, Result, shortfall
from sdu_opt.solve import Method, solve

_OPTIMUM_ROUNDING = 1e-11  # the stored optima have twelve digits


class Plan(NamedTuple):
    """The open sites, and the site of each cell, by id."""

    sites: tuple[str, ...]
    assignment: dict[str, str]


@dataclass(frozen=True)
class Case:
    """An ``instance``, a ``model``, and the proven ``optimum`` of its objective.

    Attributes:
        expense: The least expense. A case of your own may leave out this and the rest.
        plan: An optimal one, as a pair ``(sites, assignment)`` of ids.
        tags: The terms that the instance uses, and its kind.
    """

    instance: Instance
    model: str
    optimum: float
    expense: float | None = field(default=None, compare=False)
    plan: Plan | None = field(default=None, compare=False, repr=False)
    tags: tuple[str, ...] = field(default=(), compare=False)

    def check(
        self,
        method: Method,
        max_gap: float = 0.0,
        *,
        max_excess: float | None = None,
        **options: Any,
    ) -> Result:
        """Solve, and fail unless the plan is valid and close enough to the optimum.

        A bound, if the method gives one, must not be below the optimum. A plan that is called
        optimal, or that is allowed no gap, must have the least expense too.

        Args:
            method: A name, or a function or program of your own, as for ``solve``.
            max_gap: The share of the optimum by which the objective may fall short.
            max_excess: The share of the least expense by which the plan's may be higher. This is
                the sharper test, since any plan earns most of the objective. If it is given, a
                ``max_gap`` of 0 sets no limit.
            options: Passed on to ``solve``.
        """
        __tracebackhide__ = True
        if max_excess is not None:
            check_number("max_excess", max_excess)
        result = solve(self.instance, method, model=self.model, **options)
        gap = shortfall(result.objective, self.optimum)
        said = f"{self}: {result.method} scores {result.objective:.9g} of {self.optimum:.9g}"
        if gap > max_gap + TOLERANCE and (max_gap or max_excess is None):
            raise AssertionError(f"{said}: a gap of {gap:.5%}, above {max_gap:.5%}")
        if shortfall(self.optimum, result.objective) > TOLERANCE:
            raise AssertionError(f"{said}, which is above the proven optimum")
        if result.bound is not None and shortfall(result.bound, self.optimum) > 1e-7:
            raise AssertionError(f"{said}, but its bound is {result.bound:.9g}")
        if result.status == "optimal" or (max_excess is None and not max_gap):
            self._check_expense(result, self._least_expense(result), 0.0)
        if max_excess is not None:
            least = self._least_expense(result) if self.expense is None else self.expense
            self._check_expense(result, least, max_excess)
        return result

    def _least_expense(self, result: Result) -> float:
        """As far as the optimum's digits show it."""
        behind = self.optimum - result.objective - _OPTIMUM_ROUNDING * abs(self.optimum)
        return expense_of(result) - behind / rates_of(self.instance).objective

    def _check_expense(self, result: Result, least: float, max_excess: float) -> None:
        __tracebackhide__ = True
        expense = expense_of(result)
        if expense - least * (1 + max_excess) > EXPENSE_TOLERANCE * expense:
            said = f"{result.method} has an expense of {expense:.9g}, where {least:.9g} is possible"
            if least > 0:
                said += f": an excess of {expense / least - 1:.3%}, above {max_excess:.3%}"
            raise AssertionError(f"{self}: {said}")

    def __str__(self) -> str:
        return f"{self.instance.name}-{self.model}"
