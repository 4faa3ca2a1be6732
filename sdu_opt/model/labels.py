"""Pairing the pandas objects that an instance is given by their labels, not by their order."""

import logging
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from sdu_opt.model.errors import InputError

# What the rows, and then the columns, of each argument stand for.
_DIMENSIONS = {
    "workload": ("cells", "periods"),
    "capacity": ("sites", "periods"),
    "cost": ("cells", "sites"),
    "weights": ("cells",),
    "opening_cost": ("sites",),
    "probability": ("periods",),
    "cell_positions": ("cells",),
    "site_positions": ("sites",),
}
_NORTHWARD = ("lat", "latitude", "y", "northing")
_BY_POSITION = "to pair them by position, pass plain arrays (.to_numpy())"

log = logging.getLogger("sdu_opt")


class _Axis(NamedTuple):
    """The rows or the columns of one argument. ``labels`` is None if it has no labels of its own,
    and ``numbered`` says that they are whole numbers, which may be no more than row numbers."""

    argument: str
    dimension: int
    labels: list[str] | None
    numbered: bool = False

    def __str__(self) -> str:
        if self.argument not in _DIMENSIONS:
            return f"{self.argument}="
        return f"the {('rows', 'columns')[self.dimension]} of {self.argument}"


def aligned(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments of an instance, with every labelled axis in the order of the ids.

    Without ids the first labelled axis sets the order. If another had to be reordered, its labels
    become the ids, since "the second site" would then mean two things.
    """
    if any(map(_is_pandas, arguments.values())):
        for kind in ("cells", "sites", "periods"):
            _align(arguments, kind)
        for name in ("cell_positions", "site_positions"):
            arguments[name] = _eastward_first(arguments[name])
    return arguments


def _align(arguments: dict[str, Any], kind: str) -> None:
    axes = _axes(arguments, kind)
    labelled = [axis for axis in axes if axis.labels is not None]
    if not labelled:
        return
    ids = arguments[kind]
    if ids is None:
        reference = min(labelled, key=lambda axis: axis.numbered)
    elif isinstance(ids, Iterable) and not isinstance(ids, str | dict):
        arguments[kind] = list(ids)
        reference = _Axis(kind, 0, _texts(arguments[kind]))
        if _is_pandas(ids):  # columns of the ids' own table are in their order already
            labelled = [axis for axis in labelled if axis.labels != _row_labels(ids)]
    else:
        return
    differing = [axis for axis in labelled if axis.labels != reference.labels]
    unrelated = [axis for axis in differing if _is_unrelated(axis, reference, kind)]
    _pair_by_position(unrelated, reference, kind)
    reordered = [axis for axis in differing if axis not in unrelated]
    for axis in reordered:
        order = _order(axis, reference)
        arguments[axis.argument] = arguments[axis.argument].take(order, axis=axis.dimension)
    if ids is None:
        _check_unlabelled(arguments, axes, reference, bool(reordered), kind)
    if ids is None and reordered and kind != "periods":
        arguments[kind] = reference.labels
        log.warning(
            f"{reordered[0]} are in another order than {reference}, so they are matched by label, "
            f"and the labels are the ids of the {kind}; {kind}= says so without this notice"
        )


def _axes(arguments: dict[str, Any], kind: str) -> list[_Axis]:
    axes = []
    for name, kinds in _DIMENSIONS.items():
        if kind not in kinds or _dimensions(arguments[name]) <= kinds.index(kind):
            continue
        axis = _Axis(name, kinds.index(kind), None)
        if _is_pandas(arguments[name]):
            index = arguments[name].axes[axis.dimension]
            numbered = index.dtype.kind in "iu"
            if index.name is not None or not (numbered and (index == np.arange(len(index))).all()):
                axis = axis._replace(labels=_texts(index), numbered=numbered)
        axes.append(axis)
    return axes


def _is_unrelated(axis: _Axis, reference: _Axis, kind: str) -> bool:
    """Whether the labels share nothing for a plain reason: they head columns such as ``load_1``
    and ``capacity_1``, or are row numbers, or the ids are the default ones."""
    wanted = reference.labels or []
    default_ids = wanted == [f"{kind[0]}{at}" for at in range(len(wanted))]
    excused = kind == "periods" or default_ids or (axis.numbered and not reference.numbered)
    return excused and set(wanted).isdisjoint(axis.labels or ())


def _pair_by_position(unrelated: list[_Axis], reference: _Axis, kind: str) -> None:
    for first, second in combinations(unrelated, 2):
        if first.labels != second.labels and set(first.labels or ()) & set(second.labels or ()):
            raise InputError(
                f"{first} and {second} are labelled differently, and neither like {reference}; "
                f"give their labels as {kind}=, or, {_BY_POSITION}"
            )
    if unrelated and kind != "periods":
        log.warning(f"{unrelated[0]} share no label with {reference}, so they pair by position")


def _order(axis: _Axis, reference: _Axis) -> list[int]:
    """Where each of the reference's labels stands in ``axis``."""
    for one, other in ((axis, reference), (reference, axis)):
        counts = Counter(one.labels)
        known = set(other.labels or ())
        if missing := [label for label in counts if label not in known]:
            raise InputError(f"{missing[0]!r:.60} is in {one}, but not in {other}; {_BY_POSITION}")
        if repeated := [label for label, count in counts.items() if count > 1]:
            raise InputError(f"{repeated[0]!r:.60} is repeated in {one}; {_BY_POSITION}")
    position = {label: at for at, label in enumerate(axis.labels or ())}
    return [position[label] for label in reference.labels or ()]


def _check_unlabelled(
    arguments: dict[str, Any], axes: list[_Axis], reference: _Axis, reordered: bool, kind: str
) -> None:
    """An axis without labels follows the others, so they must leave no doubt about the order."""
    labels = reference.labels or []
    in_order = _texts(range(len(labels)))
    shuffled = labels != in_order and set(labels) == set(in_order)
    for axis in axes:
        if axis.labels is None and (
            reordered or (shuffled and _is_pandas(arguments[axis.argument]))
        ):
            raise InputError(
                f"{axis} have no labels, and the labelled {kind} come in more than one order; "
                f"give {kind}= in the order of {axis.argument}, or, {_BY_POSITION}"
            )


def _eastward_first(positions: Any) -> Any:
    columns = _texts(positions.columns) if _is_pandas(positions) and positions.ndim == 2 else []
    if len(columns) == 2 and columns[0].strip().lower() in _NORTHWARD:
        return positions.iloc[:, ::-1]
    return positions


def _is_pandas(value: object) -> bool:
    """Known without importing pandas, which is slow to load."""
    return hasattr(type(value), "iloc")


def _row_labels(table: Any) -> list[str]:
    return _texts(table.index)


def _dimensions(value: Any) -> int:
    with suppress(ValueError):  # ragged rows are reported by the check of the values
        return np.ndim(value)
    return 0


def _texts(labels: Iterable[object]) -> list[str]:
    return [str(int(x) if isinstance(x, float) and x.is_integer() else x) for x in labels]
