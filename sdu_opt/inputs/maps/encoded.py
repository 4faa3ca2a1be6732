"""Positions in one column of text: two numbers, an H3 id, or a shape in well-known text (WKT)."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from sdu_opt.inputs.tables.table import Table
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError

if TYPE_CHECKING:
    from sdu_opt.inputs.maps.layer import Layer

_COLUMNS_TRIED = 50  # of the first
_NUMBER = r"([-+]?\d+(?:\.\d*)?)"
_PAIR = re.compile(rf"[(\[]?\s*{_NUMBER}\s*[/,; ]\s*{_NUMBER}\s*[)\]]?")
_WKT = re.compile(r"(?is)(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|POLYGON)[ ZM]*(?:\(.*|EMPTY))")
_H3 = re.compile(r"(?i)8(?=.*[a-f])[0-9a-f]{14}")


def columns(table: Table) -> list[tuple[str, int]]:
    """Those of WKT, and then those of H3 ids, from the smallest hexagons."""
    texts = {c: table.first_texts(c) for c in list(table.header)[:_COLUMNS_TRIED]}

    def mostly(form: re.Pattern[str]) -> list[int]:
        return [c for c, t in texts.items() if 0 < len(t) <= 2 * len([*filter(form.fullmatch, t)])]

    finest = sorted(mostly(_H3), key=lambda c: texts[c][0][:2].lower(), reverse=True)
    return [("wkt", c) for c in mostly(_WKT)] + [("h3", c) for c in finest]


def pairs(table: Table, column: int) -> Matrix:
    def pair(text: str) -> Any:
        return (match := _PAIR.fullmatch(text)) and (float(match[1]), float(match[2]))

    return _as_matrix(_each(table, column, "two numbers, such as 31.24/121.47", pair))


def hexagon_centres(table: Table, column: int) -> Matrix:
    """Rows of (lat, lon)."""
    import h3

    def centre(text: str) -> Any:
        return h3.is_valid_cell(text) and h3.cell_to_latlng(text)

    return _as_matrix(_each(table, column, "an H3 id", centre))


def _as_matrix(found: list[Any]) -> Matrix:
    return np.array([pair or (np.nan, np.nan) for pair in found])


def shapes(table: Table, column: int) -> "Layer":
    """The table as a map. PostGIS writes the system before each shape."""
    import shapely

    from sdu_opt.inputs.maps.layer import Layer

    system = next(filter(None, map(_WKT.fullmatch, table.first_texts(column))))[1]

    def shape(text: str) -> Any:
        match = _WKT.fullmatch(text)
        return match and match[1] == system and shapely.from_wkt(match[2], on_invalid="ignore")

    return Layer(table, _each(table, column, "a point or polygon like the first", shape), system)


def _each(table: Table, column: int, what: str, read: Callable[[str], Any]) -> list[Any]:
    """What ``read`` makes of each row. A text without a digit is an unknown position."""
    codes, texts = table.texts(column)
    values = [read(text) or None for text in texts]
    for at, text in enumerate(texts):
        if values[at] is None and re.search(r"\d", text):
            place = table.place(int(np.argmax(codes == at)), column)
            raise InputError(f"{place}: {text!r:.50} is not {what}")
    return [values[code] for code in codes]
