"""What several results prove together. The objective and the expense are each kept in their own
digits: either can be so large that it hides a difference which the other shows."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

from sdu_opt.model.deployment import checked
from sdu_opt.model.instance import Instance, rates_of
from sdu_opt.model.result import (
    Interval,
    Result,
    is_optimal,
    scored,
    shortfall,
    stop_of,
    with_bounds,
)

EXPENSE_FIGURES = ("expense", "expense_bound", "expense_gap")

# Version 0.1 proved its bounds on the objective alone, and allowed them this share of rounding.
_OBJECTIVE_ROUNDING = 1e-9


def expense_of(result: Result) -> float:
    """The expense of a result that this version has scored."""
    assert result.expense is not None
    return result.expense


def expense_figures(result: Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in EXPENSE_FIGURES}


def ranking(result: Result) -> tuple[float, float]:
    """A key that sorts the best plan first."""
    return expense_of(result), -result.objective


def is_proof(objective: Interval, expense: Interval) -> bool:
    """Whether these ranges of the optimum are narrow enough to call the best plan optimal."""
    return math.isfinite(objective.high) and is_optimal(shortfall(*objective), shortfall(*expense))


def known_optimum(results: Iterable[Result]) -> tuple[Interval, Interval]:
    """Where the best objective and the least expense lie, by results for one problem."""
    found = list(results)
    best = max(result.objective for result in found)
    least = min(map(expense_of, found))
    bound = min((r.bound for r in found if r.bound is not None), default=math.inf)
    expense_bound = max(result.expense_bound or 0.0 for result in found)
    return Interval(best, max(best, bound)), Interval(min(expense_bound, least), least)


def expense_range(result: Result) -> Interval:
    """Where the least expense of the problem that ``result`` solved lies; a point if optimal."""
    expense = expense_of(result)
    return Interval(expense if result.status == "optimal" else result.expense_bound or 0.0, expense)


def tightened(result: Result, others: Iterable[Result]) -> Result:
    """``result`` with the bounds of ``others``, which solved its problem or a wider one."""
    bounded = [r for r in (result, *others) if r.bound is not None]
    if not bounded:
        return result
    expense = expense_of(result)
    bound = max(min(r.bound or 0.0 for r in bounded), result.objective)
    expense_bound = min(max(r.expense_bound or 0.0 for r in bounded), expense)
    return with_bounds(result, bound, expense_bound, stop_of(result))


def shortfalls(value: float, best: Interval) -> Interval:
    """The least and the most by which ``value`` is below a best that lies in a range. Below zero,
    the share peaks where the best is as far above zero."""
    peak = min(max(-value, best.low), best.high)
    shares = [shortfall(value, end) if end < math.inf else 1.0 for end in (*best, peak)]
    return Interval(min(shares), max(shares))


def savings(expense: float, least: Interval) -> Interval:
    """The least and the most that the best plan saves, as shares of ``expense``."""
    return Interval(shortfall(least.high, expense), shortfall(least.low, expense))


def with_expense(result: Result, instance: Instance) -> Result:
    """A result of version 0.1, rescored, and optimal only if its bound shows that of the expense
    too. Any other result is returned as it is."""
    if result.expense is not None:
        return result
    slack = None
    if result.bound is not None:
        room = result.bound - result.objective + _OBJECTIVE_ROUNDING * abs(result.bound)
        slack = room / rates_of(instance).objective
    rescored = scored(
        instance,
        checked(instance, result),
        method=result.method,
        model=result.model,
        slack=slack,
        stopped=stop_of(result),
        seconds=result.seconds,
    )
    if not math.isclose(rescored.objective, result.objective, rel_tol=_OBJECTIVE_ROUNDING):
        return with_bounds(rescored, None, None, None)  # its bound is for other data
    return dataclasses.replace(rescored, objective=result.objective, bound=result.bound)
