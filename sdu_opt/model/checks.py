"""Checks that turn what a user gives an instance into read-only arrays and plain text."""

from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from sdu_opt.model.ambiguity import notice_mask, notice_read_as_ids
from sdu_opt.model.arrays import Indices, Matrix
from sdu_opt.model.errors import InputError

LARGEST = 1e100  # squares and sums of any accepted value stay finite


def frozen(name: str, values: ArrayLike) -> Matrix:
    """A read-only float array that nobody else can change; one made here before is shared."""
    _check_unmasked(name, values)
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "iuf":
        flat = np.asarray(values, dtype=object)
        for place, value in np.ndenumerate(flat):
            if isinstance(value, bool) or not isinstance(value, int | float | np.number):
                raise InputError(f"{name}{list(place) or ''} is {value!r:.40}, not a number")
    flags = array.flags
    if array.dtype != float or flags.writeable or not (flags.owndata and flags.c_contiguous):
        try:
            array = np.array(array, dtype=float, order="C")
        except OverflowError:
            raise InputError(f"{name} holds a number above {LARGEST:g}") from None
        array.flags.writeable = False
    return array


def _check_unmasked(name: str, values: ArrayLike) -> None:
    """A plain array would quietly show whatever lies under a mask."""
    rows = values if isinstance(values, list | tuple) else [values]
    if any(isinstance(row, np.ma.MaskedArray) and np.ma.is_masked(row) for row in rows):
        meaning = "np.inf) for pairs that may not be used" if name == "cost" else "0)"
        raise InputError(f"{name} has masked values; say what they are, as in .filled({meaning}")


def shaped(workload: ArrayLike, capacity: ArrayLike, cost: ArrayLike) -> tuple[Matrix, ...]:
    series = {"workload": frozen("workload", workload), "capacity": frozen("capacity", capacity)}
    for name, array in series.items():
        if array.ndim not in (1, 2) or array.size == 0:
            raise InputError(f"{name} must be a table with values, but has shape {array.shape}")
    widths = [array.shape[1] for array in series.values() if array.ndim == 2] or [1]
    if widths[0] != widths[-1]:
        raise InputError(f"workload has {widths[0]} scenarios, but capacity has {widths[-1]}")
    w, c = (
        array if array.ndim == 2 else frozen(name, np.repeat(array[:, None], widths[0], axis=1))
        for name, array in series.items()
    )
    d = frozen("cost", cost)
    if d.shape != (len(w), len(c)):
        raise InputError(
            f"cost has shape {d.shape}, but workload has {len(w)} cells "
            f"and capacity has {len(c)} sites"
        )
    return w, c, d


def check_range(
    name: str, array: Matrix, high: float, row: str, rows: Sequence, column: str, columns: Sequence
) -> None:
    """Refuse any value outside ``[0, high]``, naming its row and column."""
    if not (array.min() >= 0 and array.max() <= high):
        i, j = divmod(int(np.argmin((array >= 0) & (array <= high))), array.shape[1])
        value = array[i, j]
        cause = "NaN" if np.isnan(value) else f"{value:g}"
        if value < 0:
            cause = f"negative ({cause})"
        raise InputError(
            f"{name} of {row} {rows[i]!r} at {column} {columns[j]!r} is {cause}: "
            f"it must be a number from 0 to {high:g}"
            + (" (divide the costs by the largest)" if high == 1 and value > 1 else "")
        )


def text(name: str, value: object) -> str:
    if type(value) is str and value.isascii():
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {value!r:.40}")
    if value.encode(errors="replace").decode() != value:
        raise InputError(f"{name} is not valid Unicode: {value!a:.40}")
    return str(value)


def texts(name: str, values: Iterable[str]) -> tuple[str, ...]:
    if isinstance(values, str | dict) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of ids, not {values!r:.40}")
    return tuple(text(f"each of {name}", value) for value in values)


def labels(name: str, given: Iterable[str] | None, count: int, prefix: str = "") -> tuple:
    """``count`` labels. Those with a default ``prefix`` are ids, and must not repeat."""
    if given is None:
        return tuple(f"{prefix}{i}" for i in range(count))
    labels = texts(name, given)
    if len(labels) != count:
        raise InputError(f"{name} lists {len(labels)} ids, but the arrays have {count} {name}")
    if prefix and len(set(labels)) < count:
        label, times = Counter(labels).most_common(1)[0]
        raise InputError(f"id {label!r} is repeated in {name} ({times} times)")
    return labels


def site_ids(name: str, given: Iterable[str], sites: Sequence[str]) -> tuple[str, ...]:
    """Ids as text. Whole numbers are ids too, with a notice if they could be something else."""
    if isinstance(given, Iterable) and not isinstance(given, str | dict):
        given = list(given)
        notice_read_as_ids(name, given, sites)
    return texts(name, given)


def known_sites(name: str, given: Iterable[str], sites: tuple[str, ...]) -> tuple[str, ...]:
    ids = set(site_ids(name, given, sites))
    if unknown := ids.difference(sites):
        hint = "".join(
            f"; did you mean {near!r}?" for near in get_close_matches(min(unknown), sites, 1)
        )
        raise InputError(f"{name} site {min(unknown)!r} is not among the sites{hint}")
    return tuple(site for site in sites if site in ids)


def scenario_positions(given: ArrayLike, count: int) -> Indices:
    """Positions among ``count`` scenarios, from positions or from a mask of truth values."""
    try:
        at = np.arange(count)[np.asarray(given)]
    except (IndexError, ValueError):
        at = np.empty(0, int)
    if at.ndim != 1 or not len(at):
        raise InputError(f"scenarios must list positions from 0 to {count - 1}, not {given!r:.60}")
    notice_mask("scenarios", at.tolist(), count)
    return at


def positions(name: str, given: ArrayLike | None, count: int, geographic: bool) -> Matrix | None:
    if given is None:
        return None
    array = frozen(name, given)
    if array.shape != (count, 2):
        raise InputError(f"{name} has shape {array.shape}, not ({count}, 2)")
    valid = (np.abs(array) <= ((360, 90) if geographic else LARGEST)).all(axis=1)
    if not valid.all():
        row = int(valid.argmin())
        raise InputError(f"{name}[{row}] is {array[row].tolist()}, which is not a position")
    return array
