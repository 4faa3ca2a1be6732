"""Confidence intervals."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.model.result import Interval

CONFIDENCE = 0.95


def margin(values: ArrayLike, level: float) -> float:
    """Student's one-sided margin for the mean of independent values; NaN for fewer than two."""
    sample = np.asarray(values, float)
    if len(sample) < 2:
        return float("nan")
    return float(stdtrit(len(sample) - 1, level) * sample.std(ddof=1) / np.sqrt(len(sample)))


def whole_day_interval(series: Vector, day: Indices, seed: int) -> Interval:
    """A 95% interval for the mean of a series, from resampling whole days.

    Hours of one day are far from independent, so the day is the unit. With the few days that
    traces have, a bootstrap's percentiles are too narrow; its standard error is used instead, with
    the correction and the quantile of Student's t.
    """
    index = np.unique(day, return_inverse=True)[1]
    totals, lengths = np.bincount(index, series), np.bincount(index)
    days = len(totals)
    drawn = np.random.default_rng(seed).integers(days, size=(4000, days))
    error = (totals[drawn].sum(axis=1) / lengths[drawn].sum(axis=1)).std()
    half = stdtrit(days - 1, (1 + CONFIDENCE) / 2) * error * np.sqrt(days / (days - 1))
    return Interval(float(series.mean() - half), float(series.mean() + half))
