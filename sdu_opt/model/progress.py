"""What a solve tells of its course: while it runs, and in its result's trace."""

from collections.abc import Sequence
from typing import NamedTuple

SAME_EXPENSE = 1e-9  # two expenses that differ by a smaller share differ by rounding


class _Objective(NamedTuple):
    seconds: float
    objective: float
    bound: float
    gap: float


class Progress(_Objective):
    """The state of a running solve. Its bounds are true, unless a MILP solver later takes one back.

    It unpacks as ``seconds, objective, bound, gap``, and also has the attributes below.
    """

    expense: float
    expense_bound: float
    expense_gap: float


class Improvement(NamedTuple):
    """A moment at which the best plan or the bound got better. ``expense_bound`` is None for a
    method that proves nothing."""

    seconds: float
    expense: float
    expense_bound: float | None


def time_of_best(trace: Sequence[Improvement]) -> float:
    """When the last plan of a trace was found. Later steps only raise the bound."""
    best = trace[-1].expense * (1 + SAME_EXPENSE)
    return next(step.seconds for step in trace if step.expense <= best)
