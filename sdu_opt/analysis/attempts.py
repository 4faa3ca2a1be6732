"""Solves that may find no plan within the hard limits, which is then a row and not an error."""

import inspect
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from sdu_opt.model.deployment import checked
from sdu_opt.model.errors import InfeasibleError
from sdu_opt.model.instance import Instance
from sdu_opt.model.proofs import EXPENSE_FIGURES
from sdu_opt.model.result import Result, scored
from sdu_opt.solve import Method, method_name, solve


class NoPlan(NamedTuple):
    """A method that found no plan within the hard limits. ``proven`` says that none exists."""

    method: str
    k: int
    lambda_: float
    proven: bool
    reason: str
    seconds: float

    @property
    def status(self) -> str:
        return "infeasible" if self.proven else "no_plan"

    def to_dict(self) -> dict[str, Any]:
        """A row that can stand among those of results."""
        unknown = dict.fromkeys(("objective", "bound", *EXPENSE_FIGURES))
        head = {"method": self.method, "status": self.status}
        return head | unknown | {"seconds": self.seconds, "reason": self.reason}


def attempt(instance: Instance, method: Method, **options: Any) -> Result | NoPlan:
    """A user's function is given ``threads`` only if it has a parameter of that name."""
    if callable(method) and "threads" not in inspect.signature(method).parameters:
        options.pop("threads", None)
    started = time.perf_counter()
    try:
        return solve(instance, method, **options)
    except InfeasibleError as error:
        # What a user's function proved may be about another problem, such as fixed sites.
        proven = error.proven and not callable(method)
        seconds = time.perf_counter() - started
        name = method_name(method)
        return NoPlan(name, instance.k, instance.lambda_, proven, str(error), seconds)


def separated(rows: Sequence[Result | NoPlan]) -> tuple[tuple[Result, ...], tuple[NoPlan, ...]]:
    """The results, and the others. Raises ``InfeasibleError`` if nothing has a plan."""
    results = tuple(row for row in rows if isinstance(row, Result))
    failures = tuple(row for row in rows if isinstance(row, NoPlan))
    if not results:
        # A proof for the most sites holds for fewer.
        telling = max(failures, key=lambda failure: (failure.k, failure.proven))
        raise InfeasibleError(telling.reason, telling.proven)
    return results, failures


def scored_with_overflow(instance: Instance, plan: Result) -> Result:
    """A plan's figures on scenarios that it was not made for. Load above a hard capacity counts
    as overflow, at the price that lambda gives it."""
    lenient = instance.replace(no_overflow=False) if instance.no_overflow else instance
    return scored(lenient, checked(lenient, plan), method=plan.method, model="saa")
