"""Fields as ids: cleaned, and coded so that each distinct text is handled once."""

import math
import unicodedata
from datetime import date, time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sdu_opt.inputs.tables.spreadsheet import unprotect
from sdu_opt.model.arrays import Indices

_SPACES = str.maketrans("\xa0\u202f", "  ", "\ufeff\u200b")


class Coded(NamedTuple):
    """A column as its distinct texts, in order of first appearance, and each row's place there."""

    codes: Indices
    labels: list[str]

    def rows(self) -> list[str]:
        return [self.labels[code] for code in self.codes]

    def relabelled(self, labels: list[str]) -> "Coded":
        """With a new text for each of the labels. Those that become equal become one."""
        merged, distinct = pd.factorize(np.array(labels, dtype=object))
        return Coded(
            self.codes if len(distinct) == len(labels) else merged[self.codes], [*distinct]
        )

    def joined(self, other: "Coded", between: str) -> "Coded":
        """Each row's two texts as one, with a label for each distinct pair."""
        codes, pairs = pd.factorize(self.codes * len(other.labels) + other.codes)
        places = (divmod(pair, len(other.labels)) for pair in pairs.tolist())
        return Coded(codes, [self.labels[a] + between + other.labels[b] for a, b in places])


def as_text(value: Any) -> str:
    """A field as an id: trimmed, with composed accents, and 7.0 from a typed source as ``7``."""
    if isinstance(value, str):
        if not value.isascii():
            value = unicodedata.normalize("NFC", value).translate(_SPACES)
        text = value.strip()
        return unprotect(text) if "'" in text else text
    if isinstance(value, int):
        return str(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(int(value) if value.is_integer() else value)
    return value.isoformat() if isinstance(value, date | time) else str(value)


def coded(values: Any) -> Coded:
    """Only distinct values are cleaned, so this stays fast on millions of rows."""
    values = pd.Series(values, copy=False)
    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError:  # lists or dicts, as GeoJSON properties may be
        codes, distinct = pd.factorize(values.map(as_text))
    return Coded(codes, []).relabelled([as_text(value) for value in distinct.tolist()])
