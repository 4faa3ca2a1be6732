"""Splitting a history into whole days, and those into the earlier and the later."""

import logging
import math
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices
from sdu_opt.model.errors import InputError, check_count, check_number, counted
from sdu_opt.model.instance import Instance
from sdu_opt.model.spelling import option

HOLDOUT = 0.35

# The scale of communication is a sample mean, which k and the workload move by less than this.
_SAMPLING_NOISE = 0.1

log = logging.getLogger("sdu_opt")


class Split(NamedTuple):
    """The days to plan on and those to score on, and the day of each of their scenarios."""

    earlier: Instance
    later: Instance
    earlier_day: Indices
    later_day: Indices


def day_numbers(instance: Instance, periods_per_day: int | None = None) -> Indices:
    """The day of each scenario, in spans of 24 hours from the first."""
    if periods_per_day is None:
        if (elapsed := _elapsed(instance.periods)) is not None:
            if elapsed != sorted(elapsed):
                raise InputError(f"the periods of {instance.name!r} are not in time order")
            return np.array([span.days for span in elapsed])
        log.warning(
            "the periods are not times, "
            f"so 24 are taken to make a day (see {option('periods_per_day')})"
        )
    length = check_count("the periods per day", 24 if periods_per_day is None else periods_per_day)
    return np.arange(instance.shape[2]) // length


def split(instance: Instance, day: Indices, holdout: float) -> Split:
    """Hold out the last ``holdout`` share of the whole days, which are at least two. Both parts
    are on the scale of the earlier days, so that the later ones have no say in the plan."""
    days = _whole_days(instance, day)
    held = max(round(len(days) * check_number("the holdout", holdout, 0, 1)), 2)
    if held >= len(days):
        raise InputError(
            f"{instance.name!r} covers {len(days)} day(s), but holding out {held} must leave at "
            f"least one to plan on; give more periods, a smaller {option('holdout')}, "
            f"or {option('periods_per_day')}"
        )
    before, after = (np.flatnonzero(np.isin(day, part)) for part in (days[:-held], days[-held:]))
    earlier = instance.select(before)
    if not _has_own_scale(instance):
        earlier = earlier.replace(scale=None)
    later = instance.select(after).replace(scale=earlier.scale)
    return Split(earlier, later, day[before], day[after])


def _whole_days(instance: Instance, day: Indices) -> Indices:
    """The days that can happen, without a last one that is shorter than most."""
    days, index, lengths = np.unique(day, return_inverse=True, return_counts=True)
    kept = np.bincount(index, instance.probability) > 0
    usual = np.median(lengths[:-1] if len(days) > 1 else lengths)
    if lengths[-1] < usual:
        kept[-1] = False
        log.warning(
            f"the last day has {counted(int(lengths[-1]), 'period')} where most have {usual:g}, "
            "so it is left out"
        )
    return days[kept]


def _has_own_scale(instance: Instance) -> bool:
    """Whether the user chose the scale, rather than leaving it to random deployments."""
    given, default = instance.scale, instance.replace(scale=None).scale
    alike = math.isclose(given.communication, default.communication, rel_tol=_SAMPLING_NOISE)
    return given != default and (given == (1, 1) or not alike)


def _elapsed(periods: tuple[str, ...] | None) -> list[timedelta] | None:
    try:
        times = [datetime.fromisoformat(label) for label in periods or ()]
        return [time - times[0] for time in times] or None
    except (ValueError, TypeError):
        return None
