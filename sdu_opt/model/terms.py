"""What a planner can add to the paper's model: prices, weights, limits and a plan in use."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sdu_opt.model import checks
from sdu_opt.model.arrays import Matrix, Vector
from sdu_opt.model.errors import InputError, check_number
from sdu_opt.model.spelling import option
from sdu_opt.model.usable import usable

# A cost that equals the limit can come out a few last digits above it after scaling.
_AT_THE_LIMIT = 1 + 1e-14


class CurrentPlan(NamedTuple):
    """The plan in use, by id. It may leave out new cells, and name sites that are gone."""

    sites: tuple[str, ...]
    assignment: dict[str, str]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Terms:
    """The planner's terms, checked. ``Instance`` inherits these fields, and describes them."""

    overflow_cost: float | None
    weighting: str | Vector | None  # the argument `weights`; `Instance.weights` is something else
    max_cost: float | None
    no_overflow: bool
    opening_cost: Vector | None
    current: CurrentPlan | None
    move_cost: float | None
    probability: Vector | None


# The terms' keywords, wherever they are arguments or keys of a file.
TERMS = tuple("weights" if field.name == "weighting" else field.name for field in fields(Terms))


def terms_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The terms among a function's arguments, to pass on."""
    return {name: arguments[name] for name in TERMS}


def checked_terms(
    given: Mapping[str, Any], cells: Sequence[str], sites: Sequence[str], periods: int
) -> Terms:
    return Terms(
        overflow_cost=price("overflow_cost", given["overflow_cost"]),
        weighting=_weighting(given["weights"], cells),
        max_cost=price("max_cost", given["max_cost"]),
        no_overflow=switch("no_overflow", given["no_overflow"]),
        opening_cost=_opening_costs(given["opening_cost"], sites),
        current=current_plan(given["current"], cells, sites),
        move_cost=price("move_cost", given["move_cost"]),
        probability=_probabilities(given["probability"], periods),
    )


def is_set(value: object) -> bool:
    return value is not None and value is not False


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def price(name: str, value: object) -> float | None:
    if value is None:
        return None
    # Where it is spelt differently, the key of a file may be meant as well as the argument.
    number = check_number(name if name in option(name) else f"{name} ({option(name)})", value)
    return check_number(name, number, 0, checks.LARGEST)


def check_together(lambda_: object, given: Mapping[str, Any]) -> None:
    """Refuse terms that contradict each other."""
    if given["overflow_cost"] is not None and lambda_ is not None:
        raise InputError(
            f"give {option('overflow_cost')} or {option('lambda_')}, not both: "
            "each sets the same price"
        )
    if given["overflow_cost"] is not None and given["no_overflow"]:
        raise InputError(f"give {option('overflow_cost')} or {option('no_overflow')}, not both")
    if given["move_cost"] is not None and given["current"] is None:
        raise InputError(
            f"{option('move_cost')} needs {option('current')}, the plan that cells would move from"
        )


def _weighting(given: str | ArrayLike | None, cells: Sequence[str]) -> str | Vector | None:
    if isinstance(given, str) and given != "workload":
        raise InputError(
            f"weights must be 'workload' or a number for each cell, not {given!r}; "
            "a column can be named only with a table of cells"
        )
    if given is None or isinstance(given, str):
        return given
    return _one_each("weights", given, "cell", cells)


def _opening_costs(given: ArrayLike | None, sites: Sequence[str]) -> Vector | None:
    if given is None:
        return None
    if np.isscalar(given):
        given = [price("opening_cost", given) or 0.0] * len(sites)
    return _one_each("opening_cost", given, "site", sites)


def _probabilities(given: ArrayLike | None, periods: int) -> Vector | None:
    """Chances that add up to 1. Those that already do, to rounding, are kept to the last digit."""
    if given is None:
        return None
    chances = _one_each("probability", given, "scenario", range(periods))
    if not chances.any():
        raise InputError("every scenario has a probability of 0")
    if abs(chances.sum() - 1) < 1e-14:
        return chances
    return checks.frozen("probability", chances / chances.sum())


def plan_parts(plan: Any) -> tuple[Any, Any]:
    """The sites and the assignment of a result, its dict, or a pair."""
    if hasattr(plan, "sites") and hasattr(plan, "assignment"):
        return plan.sites, plan.assignment
    if isinstance(plan, Mapping) and {"sites", "assignment"} <= plan.keys():
        return plan["sites"], plan["assignment"]
    if not isinstance(plan, tuple | list) or len(plan) != 2:
        raise InputError(f"a deployment is a pair (sites, assignment), not {plan!r:.60}")
    return plan[0], plan[1]


def current_plan(given: Any, cells: Sequence[str], sites: Sequence[str]) -> CurrentPlan | None:
    if given is None:
        return None
    opened, assignment = plan_parts(given)
    if not hasattr(assignment, "items"):
        listed = checks.texts("the current assignment", assignment)
        if len(listed) != len(cells):
            raise InputError(f"the current plan assigns {len(listed)} cells, not {len(cells)}")
        assignment = dict(zip(cells, listed, strict=True))
    homes = {
        checks.text("a current cell", cell): checks.text("a current site", site)
        for cell, site in assignment.items()
    }
    in_use = checks.site_ids("the current sites", opened, sites)
    in_use = tuple(dict.fromkeys([*in_use, *homes.values()]))
    _check_overlap("site", in_use, sites)
    _check_overlap("cell", homes, cells)
    return CurrentPlan(in_use, {cell: homes[cell] for cell in cells if cell in homes})


def limited_costs(
    cost: Matrix, scale: float, limit: float | None, cells: Sequence[str], sites: Sequence[str]
) -> tuple[Matrix, float]:
    """Checked costs and their scale, in which the pairs above 1 are those that may not be used."""
    if not (cost.min() >= 0 and cost.max() <= 1):
        high = 1 if limit is None else np.inf
        if not (cost.min() >= 0 and cost.max(where=cost < np.inf, initial=0) <= high):
            reachable = np.where(cost == np.inf, 0, cost)
            checks.check_range("cost", reachable, high, "cell", cells, "site", sites)
    return (cost, scale) if limit is None else rescaled_costs(cost, scale, limit)


def rescaled_costs(cost: Matrix, scale: float, limit: float | None) -> tuple[Matrix, float]:
    """The same costs, with 1 standing for the largest within ``limit``. They are returned as they
    are if the pairs above 1 are already the right ones."""
    if limit is None or not scale:
        within = np.isfinite(cost)
    else:
        within = cost <= min(limit / scale * _AT_THE_LIMIT, np.finfo(float).max)
    if np.array_equal(within, usable(cost)):
        return cost, scale
    largest = cost.max(where=within, initial=0)
    if not largest:  # every usable pair is free, so 1 must stand below the cheapest of the others
        largest = cost.min(where=~within, initial=2) / 2
    rescaled = cost / largest
    rescaled.flags.writeable = False
    return rescaled, float(scale * largest)


def _one_each(name: str, given: ArrayLike, kind: str, ids: Sequence[object]) -> Vector:
    values = checks.frozen(name, given)
    if values.shape != (len(ids),):
        raise InputError(f"{name} has shape {values.shape}, but there are {len(ids)} {kind}s")
    valid = (values >= 0) & (values <= checks.LARGEST)
    if not valid.all():
        at = int(valid.argmin())
        raise InputError(
            f"{name} of {kind} {ids[at]!r} is {values[at]:g}: it must be a number of at least 0"
        )
    return values


def _check_overlap(kind: str, given: Iterable[str], known: Sequence[str]) -> None:
    ids = list(given)
    if ids and set(known).isdisjoint(ids):
        raise InputError(
            f"no {kind} of the current plan is in the instance: it has ids like {ids[0]!r}, "
            f"and the instance like {known[0]!r}"
        )
