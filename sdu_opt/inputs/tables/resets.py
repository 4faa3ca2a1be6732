"""Counters that fall: by a reset, a wrap, a correction or a failed reading."""

import numpy as np

from sdu_opt.model.arrays import Indices, Matrix, Vector

_WRAP = 2.0**32  # where the counters of SNMP and of many devices start again
_USUAL = 2  # times a counter's largest rise: growth that it may well have had in one step
_UNLIKELY = 10  # times that rise: growth that it did not have


def without_falls(readings: Vector) -> Vector:
    """One counter's totals as if it had never fallen. NaN where it was not read."""
    at = np.flatnonzero(~np.isnan(readings))
    read = readings[at]
    failed = (read[1:-1] == 0) & (read[:-2] > 0) & (read[2:] >= read[:-2])
    at = np.delete(at, 1 + np.flatnonzero(failed))
    old, new = readings[at[:-1]], readings[at[1:]]
    steps = new - old
    rise = steps.max(initial=0)
    wrapped = (old < _WRAP) & (steps + _WRAP <= _USUAL * rise)
    corrected = (new > old / 2) & (new > _UNLIKELY * rise)
    growth = np.select([steps >= 0, wrapped, corrected], [steps, steps + _WRAP, 0], default=new)
    totals = np.full(len(readings), np.nan)
    totals[at] = np.cumsum([*readings[at[:1]], *growth])
    return totals


def added(times: Indices, readings: Vector, width: int) -> Vector:
    """The sum of one cell's counters, at those of ``width`` times at which all were read.

    They are told apart by size, or if that shows a fall, by their order in the table.
    """
    counts = np.bincount(times, minlength=width)
    whole, order = counts == counts.max(), np.argsort(times, kind="stable")
    parts: Matrix = readings[order][whole[times[order]]].reshape(-1, counts.max()).T
    by_size = np.sort(parts, axis=0)
    totals = np.full(width, np.nan)
    totals[whole] = sum(map(without_falls, by_size if (np.diff(by_size) >= 0).all() else parts))
    return totals
