"""The options that apply to any instance, whether it came from a file or from tables."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from sdu_opt.model.arrays import Indices
from sdu_opt.model.errors import check_count
from sdu_opt.model.instance import Instance

SiteIds = str | Iterable[str]


def overridden(
    instance: Instance,
    *,
    k: int | None = None,
    lambda_: float | None = None,
    scenarios: int | None = None,
    require: SiteIds | None = None,
    forbid: SiteIds | None = None,
    seed: int = 0,
) -> Instance:
    """The instance with the given options in place of its own, on the scale it had."""
    options: dict[str, Any] = {"k": k, "lambda_": lambda_}
    for field, ids in (("required", require), ("forbidden", forbid)):
        options[field] = None if ids is None else listed_sites(ids, instance.sites)
    if changes := {name: value for name, value in options.items() if value is not None}:
        instance = instance.replace(**changes)
    if scenarios is not None:
        instance = instance.select(sampled_periods(instance.shape[2], scenarios, seed))
    return instance


def sampled_periods(periods: int, scenarios: int, seed: int) -> Indices:
    """A seeded sample of distinct periods, in time order."""
    check_count("--scenarios (a sample of the periods)", scenarios, 1, periods)
    rng = np.random.default_rng(check_count("the seed", seed, 0))
    return np.sort(rng.choice(periods, scenarios, replace=False))


def listed_sites(given: SiteIds, sites: Sequence[str]) -> list[str]:
    """Site ids from texts that are each one id, or else several with commas between."""
    known, ids = set(sites), []
    for text in map(
        str, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    ):
        ids += [text] if text in known else [part.strip() for part in text.split(",")]
    return [site for site in ids if site]
