"""The open sites' load and capacity over time, packed for the page: whole, and as a typical day."""

import base64
import math
from datetime import datetime
from typing import Any

import numpy as np

from sdu_opt.model.arrays import Indices, Matrix
from sdu_opt.model.errors import printable
from sdu_opt.model.instance import Instance

# Each value takes 5.3 bytes. Beside Plotly's 4.8 MB and a city's cells, these keep within 10 MB.
_MOST_VALUES = 500_000
_MOST_SLOTS = 48  # a day of finer periods is shown by the hour
_ASSUMED_DAY = 24  # periods, where they are not times; `validate` assumes the same


def whole_trace(instance: Instance, loads: Matrix, capacity: Matrix) -> dict[str, Any]:
    """Every period; or if they are too many, each site's worst of every few."""
    labels, periods = _period_labels(instance), loads.shape[1]
    note = "Drag across the plot to zoom, and double-click to go back."
    stride = math.ceil((loads.size + _without_repeats(capacity).size) / _MOST_VALUES)
    if stride > 1 and periods > 1:
        kept = _worst_of_each(loads - capacity, stride)
        loads = np.take_along_axis(loads, kept, axis=1)
        capacity = np.take_along_axis(capacity, kept, axis=1)
        labels = labels[::stride]
        note = f"Each step is this site's fullest of {stride} periods. {note}"
    return {
        "periods": periods,
        "labels": labels,
        "load": _packed(loads),
        "capacity": _packed(capacity),
        "note": note if periods > 1 else "",
    }


def typical_day(instance: Instance, loads: Matrix, capacity: Matrix) -> dict[str, Any] | None:
    """The mean load and its range at each time of day. None unless the times of day recur."""
    note = "The mean at each time of day, and the range from the lowest day to the highest."
    if times := _times(instance):
        minutes = np.array([60 * time.hour + time.minute for time in times])
        if len(np.unique(minutes)) > _MOST_SLOTS:
            minutes -= minutes % 60
        starts, slots = np.unique(minutes, return_inverse=True)
        labels = [f"{start // 60:02}:{start % 60:02}" for start in starts]
        spans_days = (max(times) - min(times)).days >= 1
    else:
        slots = np.arange(loads.shape[1]) % _ASSUMED_DAY
        labels = [str(slot) for slot in range(_ASSUMED_DAY)]
        # Scenarios with chances of their own are alternatives, not hours that follow each other.
        spans_days = len(slots) >= 2 * _ASSUMED_DAY and instance.probability is None
        note += f" The periods are not times, so {_ASSUMED_DAY} are taken to make a day."
    if not spans_days or len(labels) < 2:
        return None
    groups = [np.flatnonzero(slots == slot) for slot in range(len(labels))]
    return {
        "labels": labels,
        "low": _packed(np.column_stack([loads[:, group].min(axis=1) for group in groups])),
        "high": _packed(np.column_stack([loads[:, group].max(axis=1) for group in groups])),
        "mean": _packed(_means(instance, loads, groups)),
        "capacity": _packed(_means(instance, capacity, groups)),
        "note": note,
    }


def _means(instance: Instance, series: Matrix, groups: list[Indices]) -> Matrix:
    chances = np.ones(series.shape[1]) if instance.probability is None else instance.probability
    means = [
        np.average(series[:, group], 1, chances[group] if chances[group].any() else None)
        for group in groups
    ]
    return np.column_stack(means)


def _times(instance: Instance) -> list[datetime]:
    """The periods on their own clock, or nothing if they are not times."""
    try:
        labels = instance.periods or ()
        return [datetime.fromisoformat(label).replace(tzinfo=None) for label in labels]
    except ValueError:
        return []


def _period_labels(instance: Instance) -> list[str]:
    if times := _times(instance):
        year = " %Y" * (times[0].year != times[-1].year)
        clock = " %H:%M" * any(time.hour or time.minute for time in times)
        labels = [f"{time.day} {time:%b{year}{clock}}" for time in times]
    else:
        labels = [printable(str(label)) for label in instance.periods or range(instance.shape[2])]
    if instance.probability is None:
        return labels
    chances = zip(labels, instance.probability, strict=True)
    return [f"{label} ({100 * chance:.2g}%)" for label, chance in chances]


def _worst_of_each(excess: Matrix, stride: int) -> Indices:
    """For each row, the column of the largest value in every run of ``stride`` columns."""
    starts = range(0, excess.shape[1], stride)
    return np.column_stack([t + excess[:, t : t + stride].argmax(axis=1) for t in starts])


def _without_repeats(series: Matrix) -> Matrix:
    return series[:, :1] if (series == series[:, :1]).all() else series


def _packed(series: Matrix) -> dict[str, Any]:
    """Scaled into the range of float32 by a power of two, which keeps equal values equal."""
    series = _without_repeats(series)
    scale = 2.0 ** math.frexp(series.max())[1]
    shares = (series / scale).astype("<f4").tobytes()
    return {"scale": scale, "columns": series.shape[1], "bytes": base64.b64encode(shares).decode()}
