"""The terms that a column can hold: weights, opening costs and probabilities."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sdu_opt.inputs.building.sources import Parts
from sdu_opt.inputs.maps.places import Places
from sdu_opt.inputs.tables import names
from sdu_opt.inputs.tables.options import Options
from sdu_opt.inputs.tables.pivot import Axis, one_each
from sdu_opt.inputs.tables.series import Series
from sdu_opt.inputs.tables.table import Table
from sdu_opt.model.arrays import Vector
from sdu_opt.model.errors import InputError, located
from sdu_opt.model.spelling import option

_OWNERS = {"weights": "cell", "opening_cost": "site", "probability": "period"}
_NOUNS = {"weights": "weight", "opening_cost": "opening cost", "probability": "probability"}
_ROUNDED_SUM = 0.011  # three probabilities of 0.33 need no notice


class _Home(NamedTuple):
    """A table in which each row belongs to one cell, site or period."""

    table: Table
    owner: Axis


def named(wanted: Mapping[str, Any]) -> dict[str, str]:
    """Of the terms' arguments, those that name a column."""
    texts = {term: given for term, given in wanted.items() if isinstance(given, str)}
    if texts.get("weights") == "workload":
        del texts["weights"]
    return texts


def values(parts: Parts, wanted: Mapping[str, Any], options: Options) -> dict[str, Any]:
    """The terms' arguments, with each column's name replaced by its numbers."""
    ids = {
        "cell": parts.cells.ids,
        "site": parts.sites.ids,
        "period": parts.periods.labels if parts.periods else [],
    }
    found = dict(wanted)
    for term, role in _OWNERS.items():
        homes = list(_homes(parts, role))
        if term in options.terms:
            found[term] = _column(homes, term, options.terms[term], ids[role])
        elif wanted[term] is None:
            _notice_unused(homes, term)
    return found


def _homes(parts: Parts, role: str) -> Iterator[_Home]:
    places: Places | None = {"cell": parts.cells, "site": parts.sites}.get(role)
    series: Series | None = parts.capacity if role == "site" else parts.workload
    if places and places.table:
        yield _Home(places.table, Axis(role, places.ids, np.arange(len(places.ids))))
    for source in (series, parts.prices):
        if source and source.table:
            yield from (_Home(source.table, axis) for axis in source.rows if axis.role == role)


def _column(homes: list[_Home], term: str, name: str, ids: Sequence[str]) -> Vector:
    for table, owner in homes:
        with located(table.name):
            if (column := table.chosen(term)) is not None:
                return _numbers(table, column, owner, term, ids)
    role = _OWNERS[term]
    if not homes:
        needed = {
            "cell": option("cells"),
            "site": option("sites"),
            "period": f"a {option('workload')} with periods in it",
        }
        raise InputError(
            f"{option(term, name)}: no table has a row for each {role}; give {needed[role]}"
        )
    table = homes[0].table
    raise InputError(
        f"{table.name}: has no column {name!r} for {option(term)}, only {table.listing()}"
    )


def _numbers(table: Table, column: int, owner: Axis, term: str, ids: Sequence[str]) -> Vector:
    given = dict(zip(owner.labels, one_each(table, column, owner, _NOUNS[term]), strict=True))
    numbers = np.array([given.get(text, np.nan) for text in ids])
    if (missing := np.isnan(numbers)).any():
        lost = ids[int(missing.argmax())]
        raise InputError(
            f"{owner.role} {lost!r} has no {_NOUNS[term]} in {table.listing([column])}"
        )
    if term == "probability" and abs(numbers.sum() - 1) > _ROUNDED_SUM and numbers.any():
        table.notice(f"the probabilities add up to {numbers.sum():g}, and are scaled to 1")
    return numbers


def _notice_unused(homes: list[_Home], term: str) -> None:
    for table, _ in homes:
        for column, name in table.header.items():
            unused = column not in table.taken and names.term_of(name) == term
            if unused and table.is_numeric(column):
                table.notice(
                    f"the column {name!r} is not used; {option(term, name)} reads it as "
                    f"each {_OWNERS[term]}'s {_NOUNS[term]}"
                )
                return
