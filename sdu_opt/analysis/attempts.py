"""Solves that may find no plan within the hard limits, which is then a row and not an error."""

import inspect
import math
import time
from collections.abc import Sequence
from typing import Any

from sdu_opt.model.deployment import checked
from sdu_opt.model.errors import InfeasibleError, ProgramError
from sdu_opt.model.instance import Instance
from sdu_opt.model.no_plan import NoPlan
from sdu_opt.model.result import Result, scored
from sdu_opt.solve import Method, is_own, method_name, solve


def attempt(instance: Instance, method: Method, **options: Any) -> Result | NoPlan:
    """A user's function is given ``threads`` only if it has a parameter of that name."""
    if callable(method) and "threads" not in inspect.signature(method).parameters:
        options.pop("threads", None)
    started = time.perf_counter()
    try:
        return solve(instance, method, **options)
    except InfeasibleError as error:
        # What a user's function proved may be about another problem, such as fixed sites.
        proven = error.proven and not is_own(method)
        seconds = time.perf_counter() - started
        name = method_name(method)
        return NoPlan(name, instance.k, instance.lambda_, proven, str(error), seconds)
    except ProgramError as error:
        name, cause = method_name(method), error.cause
        return NoPlan(name, instance.k, instance.lambda_, False, cause, error.seconds, error.log)


def separated(rows: Sequence[Result | NoPlan]) -> tuple[tuple[Result, ...], tuple[NoPlan, ...]]:
    """The results, and the others. Raises ``InfeasibleError`` if nothing has a plan."""
    results = tuple(row for row in rows if isinstance(row, Result))
    failures = tuple(row for row in rows if isinstance(row, NoPlan))
    if not results:
        # A proof for the most sites holds for fewer.
        telling = max(failures, key=lambda failure: (failure.k or math.inf, failure.proven))
        if telling.log is not None:
            raise ProgramError(telling.method, telling.reason, telling.log)
        raise InfeasibleError(telling.reason, telling.proven)
    return results, failures


def scored_with_overflow(instance: Instance, plan: Result) -> Result:
    """A plan's figures on scenarios that it was not made for. Load above a hard capacity counts
    as overflow, at the price that lambda gives it."""
    lenient = instance.replace(no_overflow=False) if instance.no_overflow else instance
    return scored(lenient, checked(lenient, plan), method=plan.method, model="saa")
