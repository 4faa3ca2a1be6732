"""Confidence intervals."""

from typing import NamedTuple

import numpy as np
import scipy  # whose parts load on first use
from numpy.typing import ArrayLike

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.model.result import Interval

CONFIDENCE = 0.95

_MOST_CORRELATION = 0.9  # nearer to 1, the days count as one and an interval has no end
_NO_VARIATION = 1e-12  # of the values' size: what varies by less is rounding


class Days(NamedTuple):
    """The number of each day, the mean of a series on it, and the weight of its periods."""

    numbers: Indices
    means: Vector
    weights: Vector


def by_day(series: Vector, day: Indices, probability: Vector | None = None) -> Days:
    """Hours of one day are far from independent, so the day is the unit of every interval."""
    numbers, index = np.unique(day, return_inverse=True)
    chances = np.ones(len(series)) if probability is None else probability
    weights = np.bincount(index, chances).astype(float)
    return Days(numbers, np.bincount(index, series * chances) / weights, weights)


def margin(
    values: ArrayLike, level: float, weights: Vector | None = None, correlation: float = 0.0
) -> float:
    """Student's one-sided margin for the mean of values; NaN for fewer than two.

    Values that are h apart have a correlation of ``correlation ** h``. Such values vary less among
    themselves than independent ones, while their mean varies more, and both are allowed for.
    """
    sample = np.asarray(values, float)
    count = len(sample)
    if count < 2:
        return float("nan")
    shares = np.full(count, 1 / count) if weights is None else weights / weights.sum()
    spread = np.sum((shares * (sample - shares @ sample)) ** 2)
    lags = np.arange(1, count)
    kept = (1 + 2 * np.sum((1 - lags / count) * correlation**lags)) / count  # of a value's variance
    return float(
        scipy.special.stdtrit(count - 1, level) * np.sqrt(spread * count * kept / (1 - kept))
    )


def day_correlation(days: Days) -> float:
    """How much each day is like the one before, from 0 to ``_MOST_CORRELATION``.

    The sample's figure is too low by about (1 + 4 r) / n, which few days make large, so that is
    added back.
    """
    deviations = days.means - days.means.mean()
    count = len(deviations)
    if np.abs(deviations).max() <= _NO_VARIATION * np.abs(days.means).max():
        return 0.0
    adjacent = np.diff(days.numbers) == 1
    if not adjacent.any():
        return 0.0
    sample = (deviations[1:] * deviations[:-1])[adjacent].sum() / (deviations @ deviations)
    return float(np.clip(sample + (1 + 4 * sample) / count, 0, _MOST_CORRELATION))


def whole_day_interval(days: Days, correlation: float = 0.0) -> Interval:
    """A 95% interval for the mean over days, of which each has this ``correlation`` to the next."""
    mean = float(np.average(days.means, weights=days.weights))
    half = margin(days.means, (1 + CONFIDENCE) / 2, days.weights, correlation)
    return Interval(mean - half, mean + half)
