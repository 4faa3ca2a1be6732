"""The options that apply to any instance, whether it came from a file or from tables."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdu_opt.inputs import files
from sdu_opt.inputs.outliers import notice_outlying_cost
from sdu_opt.model import terms
from sdu_opt.model.ambiguity import notice_read_as_ids
from sdu_opt.model.arrays import Indices
from sdu_opt.model.errors import InputError, check_count, located
from sdu_opt.model.instance import Instance
from sdu_opt.model.spelling import option
from sdu_opt.runtime.atomic import PathLike

SiteIds = str | Iterable[str]


def read(
    path: PathLike,
    k: int | str | None = None,
    *,
    format: str | None = None,
    problem: int | None = None,
    lambda_: float | None = None,
    overflow_cost: float | None = None,
    weights: str | ArrayLike | None = None,
    max_cost: float | None = None,
    no_overflow: bool | None = None,
    opening_cost: ArrayLike | None = None,
    current: Any = None,
    move_cost: float | None = None,
    probability: ArrayLike | None = None,
    scenarios: int | None = None,
    require: SiteIds | None = None,
    forbid: SiteIds | None = None,
    seed: int = 0,
) -> Instance:
    """Read an instance from one of this package's files, or from a benchmark file.

    Each keyword that is given takes the place of what the file says, as its flag does.

    Args:
        path: A ``.json`` or ``.npz`` instance, a TSPLIB map, an OR-Library p-median or a
            capacitated p-median. The format is recognised by the content.
        k: How many sites to open, or ``"any"``. A TSPLIB map needs it.
        format: The layout of a facility location file, which its content does not show:
            ``orlib-cap``, ``orlib-uncap``, ``holmberg``, ``diaz``, ``tbed`` or ``ufllib``.
        problem: Which one to read of a file that holds several, counted from 1.
        lambda_, overflow_cost: The weight of computing, or the price of a unit of overflow.
        weights: ``"workload"``, or a factor on each cell's cost.
        max_cost: No cell may use a pair that costs more.
        no_overflow: Whether capacity is a hard limit.
        opening_cost: The price of opening any site, or a price for each.
        current: The plan in use: a result, a pair ``(sites, assignment)``, a table of cells and
            sites, or a file that holds one.
        move_cost: The price of taking a cell from its site in ``current``.
        probability: The probability of each scenario.
        scenarios, seed: Keep a seeded sample of this many periods.
        require, forbid: Ids of sites that must be open, and that must not.
    """
    given = terms.terms_among(locals())
    stored = files.read_all(path, k, format=format)
    with located(path):
        if problem is None and len(stored) > 1:
            raise InputError(
                f"holds {len(stored)} problems; use sdu_opt.read_orlib, or choose one with "
                f"{option('problem', 1)}"
            )
        number = 1 if problem is None else check_count("problem", problem, 1, len(stored))
        instance = overridden(
            stored[number - 1],
            lambda_=lambda_,
            scenarios=scenarios,
            require=require,
            forbid=forbid,
            seed=seed,
            **given,
        )
    notice_outlying_cost(instance)
    return instance


def overridden(
    instance: Instance,
    *,
    k: int | str | None = None,
    lambda_: float | None = None,
    scenarios: int | None = None,
    require: SiteIds | None = None,
    forbid: SiteIds | None = None,
    seed: int = 0,
    **given_terms: Any,
) -> Instance:
    """The instance with the given options and terms in place of its own, on the scale it had
    unless new weights or a new limit on cost change what that averages."""
    for term in ("opening_cost", "probability"):
        if isinstance(given := given_terms.get(term), str):
            raise InputError(f"{option(term, given)}: a column can be named only with tables")
    current = given_terms.get("current")
    options = given_terms | {
        "k": k,
        "lambda_": lambda_,
        "current": None if current is None else _plan_in_use(current, instance),
        "required": None if require is None else listed_sites(require, instance.sites),
        "forbidden": None if forbid is None else listed_sites(forbid, instance.sites),
    }
    if changes := {name: value for name, value in options.items() if value is not None}:
        instance = instance.replace(**changes)
    if scenarios is not None:
        instance = instance.select(sampled_periods(instance.shape[2], scenarios, seed))
    return instance


def _plan_in_use(given: Any, instance: Instance) -> Any:
    """A plan from a file or a data frame. Any other form is the instance's to check."""
    is_path = isinstance(given, str | os.PathLike)
    if not is_path and not hasattr(given, "columns"):
        return given
    if is_path and (Path(given).is_dir() or Path(given).suffix.lower() == ".json"):
        plan = files.read_plan(given, instance)
    else:
        from sdu_opt.inputs.tables.assignments import read_assignment

        plan = (), read_assignment(given, instance)  # only the sites that it names are open
    with located(given if is_path else "current"):
        return terms.current_plan(plan, instance.cells, instance.sites)


def sampled_periods(periods: int, scenarios: int, seed: int) -> Indices:
    """A seeded sample of distinct periods, in time order."""
    check_count(f"{option('scenarios')} (a sample of the periods)", scenarios, 1, periods)
    rng = np.random.default_rng(check_count("the seed", seed, 0))
    return np.sort(rng.choice(periods, scenarios, replace=False))


def listed_sites(given: SiteIds, sites: Sequence[str]) -> list[str]:
    """Site ids from texts that are each one id, or else several with commas between."""
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    notice_read_as_ids("require or forbid", listed, sites)
    known, ids = set(sites), []
    for text in map(str, listed):
        ids += [text] if text in known else [part.strip() for part in text.split(",")]
    return [site for site in ids if site]
