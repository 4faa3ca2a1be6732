"""Numbers as people write them: either decimal mark, and any thousands separator."""

import math
import re
from collections.abc import Iterable

_MISSING = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_MISSING |= {"--", "n.a.", "<na>", "(null)", "nil", "/0", "undefined", "missing", "no data"}
_INFINITE = {"inf", "+inf", "infinity", "+infinity", "∞"}
_TIDY = str.maketrans("０１２３４５６７８９．，－−\xa0\u202f\u2009’", "0123456789.,--   '")


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*"
    whole += rf"|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"  # lakhs: 12,34,567
    return re.compile(rf"[+-]?(?={mark}?\d)(?:{whole})(?:{mark}\d*)?(?:[eE][+-]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(r"\.", ","), ",": _grammar(",", r"\.")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def parse(text: str, mark: str) -> float | None:
    """The number under this decimal mark: NaN if the text says "missing", None if it is neither."""
    if not text.isascii():
        text = text.translate(_TIDY)
    if _GRAMMARS[mark].fullmatch(text):
        return float(text.translate(_TO_PYTHON[mark]))
    if text.casefold() in _INFINITE:
        return math.inf
    return math.nan if text.casefold() in _MISSING else None


def is_number(text: str) -> bool:
    return any((value := parse(text, mark)) is not None and value == value for mark in ".,")


def evidence(texts: Iterable[str]) -> dict[str, str]:
    """For each decimal mark, a text that is a number only under it; under "?", one like 1.234."""
    found: dict[str, str] = {}
    for text in texts:
        if not text.isdigit():
            point, comma = parse(text, "."), parse(text, ",")
            if (point is None) != (comma is None):
                found.setdefault("." if comma is None else ",", text)
            elif point != comma and point == point:
                found.setdefault("?", text)
    return found
