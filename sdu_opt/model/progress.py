"""What a running solve tells whoever watches it."""

from typing import NamedTuple


class _Objective(NamedTuple):
    seconds: float
    objective: float
    bound: float
    gap: float


class Progress(_Objective):
    """The state of a running solve. The bounds are true at every moment.

    It unpacks as ``seconds, objective, bound, gap``, and also has the attributes below.
    """

    expense: float
    expense_bound: float
    expense_gap: float
