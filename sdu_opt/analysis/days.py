"""Splitting a history into whole days, and those into the earlier and the later."""

import logging
from datetime import datetime, timedelta

import numpy as np

from sdu_opt.model.arrays import Indices
from sdu_opt.model.errors import InputError, check_count, check_number
from sdu_opt.model.instance import Instance

HOLDOUT = 0.35


def day_numbers(instance: Instance, periods_per_day: int | None = None) -> Indices:
    """The day of each scenario, in spans of 24 hours from the first."""
    if periods_per_day is None:
        if (elapsed := _elapsed(instance.periods)) is not None:
            if elapsed != sorted(elapsed):
                raise InputError(f"the periods of {instance.name!r} are not in time order")
            return np.array([span.days for span in elapsed])
        logging.getLogger("sdu_opt").warning(
            "the periods are not times, so 24 are taken to make a day (see --periods-per-day)"
        )
    length = check_count("the periods per day", 24 if periods_per_day is None else periods_per_day)
    return np.arange(instance.shape[2]) // length


def split(instance: Instance, day: Indices, holdout: float) -> tuple[Instance, Instance]:
    """The earlier days, and the last ``holdout`` share of them, which are at least two."""
    days = np.unique(day)
    later = max(round(len(days) * check_number("the holdout", holdout, 0, 1)), 2)
    if later >= len(days):
        raise InputError(
            f"{instance.name!r} covers {len(days)} day(s), but holding out {later} must leave at "
            "least one to plan on; give more periods, a smaller --holdout, or --periods-per-day"
        )
    held = day >= days[-later]
    return instance.select(np.flatnonzero(~held)), instance.select(np.flatnonzero(held))


def _elapsed(periods: tuple[str, ...] | None) -> list[timedelta] | None:
    try:
        times = [datetime.fromisoformat(label) for label in periods or ()]
        return [time - times[0] for time in times] or None
    except (ValueError, TypeError):
        return None
