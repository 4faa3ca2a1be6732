"""A table's columns as numbers: their decimal mark, their units, and their range."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from sdu_opt.inputs.tables import numerals, units
from sdu_opt.inputs.tables.texts import Coded, coded
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

if TYPE_CHECKING:
    from sdu_opt.inputs.tables.table import Table


def numbers(table: "Table", columns: list[int], signed: bool, small: bool, finite: bool) -> Matrix:
    unit = ""
    kinds = "iuf" if table.mark or table.points else "iu"
    dtypes = table.body.dtypes.to_dict()
    ready = np.array([dtypes[c].kind in kinds for c in columns])
    ready &= not _unit_column(table, columns)
    if ready.all():
        values = table.body[columns].to_numpy(float, na_value=np.nan)
    else:
        values, at = np.empty((len(table.body), len(columns))), np.array(columns)
        values[:, ready] = table.body[at[ready]].to_numpy(float, na_value=np.nan)
        values[:, ~ready], unit = _parsed(table, at[~ready].tolist(), small)
        if unit and ready.any():  # so that numbers without the unit are noticed
            values, unit = _parsed(table, columns, small)
    table.taken.update(dict.fromkeys(columns, unit))
    bad = np.isinf(values) if finite else np.zeros(values.shape, bool)
    if not signed:
        bad |= values < 0
    if bad.any():
        row, at = np.argwhere(bad)[0]
        cause = "not finite" if signed or values[row, at] > 0 else "negative"
        raise InputError(f"{table.place(row, columns[at])}: {values[row, at]:g} is {cause}")
    return values


def _unit_column(table: "Table", columns: list[int]) -> Coded | None:
    """Each row's unit, if a column gives several for the one column of values."""
    named = [c for c, text in table.header.items() if text.casefold() in ("unit", "units")]
    is_amount = named and len(columns) == 1 and columns[0] not in table.terms
    found = table.texts(named[0]) if is_amount else None
    return found if found and units.mixed(found.labels) else None


def _parsed(table: "Table", columns: list[int], small: bool) -> tuple[Matrix, str]:
    codes, written = found = coded(table.written(columns).to_numpy(object).ravel())
    if unit_of_row := _unit_column(table, columns):
        codes, labels = found.joined(unit_of_row, " ")
        written = [t if units.split(t)[1] else t.rpartition(" ")[0] for t in labels]
    texts, beside = map(list, zip(*map(units.split, written), strict=True))

    def place(label: int) -> str:
        row, at = divmod(int(np.argmax(codes == label)), len(columns))
        return f"{table.place(row, columns[at])}: {written[label]!r:.50}"

    mark = _decimal_mark(table, numerals.evidence(texts), small, lambda t: place(texts.index(t)))
    values: list[Any] = [numerals.parse(text, mark) for text in texts]
    if None in values:
        text = texts[at := values.index(None)]
        table.check_legible([text])
        first = at in codes[: len(columns)] and not any(map(str.isdigit, text))
        hint = " (if this row holds units or a second header, remove it)" if first else ""
        if first and table.headerless:
            hint = (
                f" (if this row is a header, leave out {option('no_header', table.options.input)})"
            )
        raise InputError(f"{place(at)} is not a number{hint}")
    values, unit = units.in_smallest(values, beside, place) if any(beside) else (values, "")
    if unit and len(set(beside) - {""}) > 1:
        table.notice(f"the numbers have several units, and are all read in {unit}")
    return np.array(values, dtype=float)[codes].reshape(-1, len(columns)), unit


def _decimal_mark(
    table: "Table", seen: dict[str, str], small: bool, place: Callable[[str], str]
) -> str:
    if "." in seen and "," in seen:
        raise InputError(
            f"{place(seen[','])} has a decimal comma, but {place(seen['.'])} has a point"
        )
    if shown := seen.keys() - {"?"}:
        return shown.pop()
    if "?" not in seen:
        return "."
    text = seen["?"]
    if small:
        return "," if "," in text else "."
    if table.mark or (table.points and "." in text):
        return table.mark or "."
    if table.options.decimal:
        return table.options.decimal
    if table.points:
        table.notice(
            f"{place(text)} is read as thousands ({option('decimal', ',')} makes it a fraction)"
        )
        return "."
    raise InputError(
        f"{place(text)} is ambiguous: its separator could mark decimals or thousands; "
        f"give the decimal mark with {option('decimal', '.')} or {option('decimal', ',')}"
    )
