"""What a solve tells of its course: while it runs, and in its result's trace."""

from typing import NamedTuple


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
