"""The phrases that summaries share. A guarantee is never rounded in its own favour."""

import math
from collections.abc import Sequence
from decimal import ROUND_FLOOR, Context

from sdu_opt.analysis.sizing import Sizing
from sdu_opt.model.counts import ANY
from sdu_opt.model.errors import counted
from sdu_opt.model.instance import Instance, rates_of
from sdu_opt.model.no_plan import NoPlan
from sdu_opt.model.result import EXPENSE_TOLERANCE, Interval, Result
from sdu_opt.report.table import amount
from sdu_opt.solvers.sizing.variants import Point

_LISTED_CHARACTERS = 70  # of a list of ids, so that it stays on one line of a terminal
_FIGURES = range(4, 14)  # significant ones: as many as it takes to tell a bound from its plan
_LARGEST_IN_FULL = 1e15  # beyond this, a float has no more digits to write out


def heading(instance: Instance) -> str:
    cells, sites, periods = instance.shape
    price = f"lambda {instance.lambda_:g}"
    if instance.no_overflow:
        price = "no overflow"
    elif instance.overflow_cost is not None:
        price = f"overflow cost {instance.overflow_cost:g}"
    return (
        f"{instance.name}: {counted(cells, 'cell')}, open {instance.k or ANY} of "
        f"{counted(sites, 'site')}, {counted(periods, 'scenario')}, {price}"
    )


def expense_unit(instance: Instance) -> str:
    """What the expense is counted in; empty where the input names no unit."""
    if not rates_of(instance).cost:
        return instance.workload_unit
    if instance.weighting is None or not instance.cost_unit:
        return instance.cost_unit
    if isinstance(instance.weighting, str):
        return f"{instance.cost_unit} x {instance.workload_unit or 'workload'}"
    return f"weighted {instance.cost_unit}"


def expense_column(instance: Instance, name: str = "Expense") -> str:
    unit = expense_unit(instance)
    return f"{name} ({unit})" if unit else name


def overflow_worth(instance: Instance) -> str:
    """What a unit of overflow adds to the expense, in a sentence."""
    if instance.no_overflow:
        return "Capacity is a hard limit, so overflow has no price."
    rates = rates_of(instance)
    if not rates.cost:
        return "At lambda 1 cost does not count, and the expense is the expected overflow."
    if not rates.overflow:
        return "Overflow is free here, so only cost counts."
    unit = f"1 {instance.workload_unit}" if instance.workload_unit else "a unit"
    price = amount(rates.overflow, expense_unit(instance))
    if instance.overflow_cost is not None:
        return f"As given, {unit} of overflow is worth {price} of expense."
    return f"Lambda {instance.lambda_:g} makes {unit} of overflow worth {price} of expense."


def at_most(share: float, digits: int = 2) -> str:
    """A share as a percentage, rounded up."""
    steps = 10 ** (digits + 2)
    return f"{math.ceil(share * steps * (1 - 1e-12)) / steps:.{digits}%}"


def served(share: float) -> str:
    """A share as a percentage, of which only the whole reads as 100%."""
    return f"{share if math.isclose(share, 1, rel_tol=1e-12) else min(share, 0.9999):.2%}"


def floor_and_expense(floor: float, value: float) -> tuple[str, str]:
    """A bound, rounded down, and the expense above it, in enough figures to show the room left."""
    if floor >= value:
        return expense(value), expense(value)
    telling = (n for n in _FIGURES if value - floor >= value * 10.0 ** (2 - n))
    whole_digits = len(f"{value:.0f}") if value < _LARGEST_IN_FULL else 0
    figures = max(next(telling, _FIGURES[-1]), whole_digits)
    rounded = float(Context(figures, ROUND_FLOOR).create_decimal(repr(float(floor))))
    return _figure(rounded, figures), _figure(value, figures)


def expense_span(least: Interval) -> str:
    low, high = floor_and_expense(*least)
    return high if low == high else f"{low} to {high}"


def expense(value: float | None) -> str:
    return "-" if value is None else _figure(value, 6)


def proof_cells(plan: Result | Sizing | Point) -> tuple[str, str, str]:
    """The expense, its bound and its gap, as cells of a table."""
    if plan.expense is None or plan.expense_bound is None or plan.expense_gap is None:
        return expense(plan.expense), "-", "-"
    if plan.expense_gap <= EXPENSE_TOLERANCE:
        return expense(plan.expense), expense(plan.expense), "none"
    floor, value = floor_and_expense(plan.expense_bound, plan.expense)
    return value, floor, at_most(plan.expense_gap)


def bound_row(plan: Result | Sizing, instance: Instance) -> tuple[str, str]:
    _, floor, gap = proof_cells(plan)
    bound = f"{floor} {expense_unit(instance)}".strip() + f" (expense gap: {gap})"
    return "Expense bound", "none" if plan.expense_bound is None else bound


def room_left(floor: float, value: float, unit: str, plans: str = "plan") -> str:
    """What a bound on the expense proves of a plan, in a sentence."""
    low, high = floor_and_expense(floor, value)
    share = at_most((value - floor) / value if value else 0.0)
    return (
        f"It is proven that no {plans} costs less than {f'{low} {unit}'.strip()}; this one costs "
        f"{high}, so at most {share} is left to gain."
    )


def listed(ids: Sequence[str], width: int = _LISTED_CHARACTERS) -> str:
    """The first few ids, and how many more there are."""
    count, length = 0, 0
    for name in ids:
        length += len(name) + len(", ")
        if count and length > width:
            break
        count += 1
    rest = f" and {len(ids) - count:,} more" if count < len(ids) else ""
    return (", ".join(ids[:count]) or "none") + rest


def failure_cells(failure: NoPlan, width: int) -> tuple[str, ...]:
    """The status of a row without a plan, and blanks to make up ``width`` cells."""
    return (failure.status.replace("_", " "), *["-"] * (width - 1))


def _figure(value: float, figures: int) -> str:
    """With separators, and without an exponent unless the value is very large or small."""
    in_full = 10**figures <= value + 0.5 < _LARGEST_IN_FULL
    return f"{value:,.0f}" if in_full else f"{value:,.{figures}g}"
