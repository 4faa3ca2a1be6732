"""Units that stand beside numbers, as in ``900 kB/s`` and ``2.5ms``."""

import re
from collections.abc import Callable, Iterable

from sdu_opt.inputs.tables import numerals
from sdu_opt.model.errors import InputError

_QUANTITY = re.compile(r"(.*\d) ?([^\W\d][\w/ ]*)")
_OF_DATA = r"(B|b|bit|[Bb]yte|req|op|p|pkt|Erl)s?(/s|ps)?"
_PREFIXED = re.compile(rf"(?:([kKMGTP]|[mg](?=[bB]))(i?) ?)?{_OF_DATA}")
_NANOSECONDS = {"ns": 1, "us": 1e3, "µs": 1e3, "μs": 1e3, "ms": 1e6, "s": 1e9, "min": 6e10}
_NANOSECONDS |= {"sec": 1e9, "secs": 1e9, "mins": 6e10}
_OTHERS = {unit: ("time", size) for unit, size in _NANOSECONDS.items()}
_OTHERS |= {"m": ("length", 1), "km": ("length", 1e3), "mi": ("length", 1609.344)}
_OTHERS |= {"ft": ("length", 0.3048), "G": ("", 1e9)}
_OTHERS |= {"": ("", 1), "k": ("", 1e3), "K": ("", 1e3), "M": ("", 1e6), "Mil": ("", 1e6)}


def measure(unit: str) -> tuple[str, float] | None:
    """What a unit measures, and its size among the units of that. None if it is unknown."""
    if match := _PREFIXED.fullmatch(unit):
        power = "KMGTP".index(match[1].upper()) + 1 if match[1] else 0
        what = {"bit": "b", "byte": "B", "Byte": "B"}.get(match[3], match[3])
        return what + "/s" * bool(match[4]), (1024 if match[2] else 1000) ** power
    return _OTHERS.get(unit)


def split(text: str) -> tuple[str, str]:
    """A number and its unit, or else the text and no unit."""
    match = _QUANTITY.fullmatch(text) if text[-1:].isalpha() else None
    known = match and measure(match[2]) and numerals.is_number(match[1])
    return (match[1], match[2]) if match and known else (text, "")


def mixed(units: Iterable[str]) -> str:
    """Two of the units that measure one thing in different sizes, in words, if there are any."""
    first: dict[str, tuple[str, float]] = {}
    for unit in dict.fromkeys(filter(None, units)):
        what, size = measure(unit) or ("", 1)
        if what and first.setdefault(what, (unit, size))[1] != size:
            return f"{first[what][0]} and {unit}"
    return ""


def in_smallest(
    numbers: list[float], units: list[str], place: Callable[[int], str]
) -> tuple[list[float], str]:
    """The numbers in the smallest of their units, and that unit. A zero needs none."""
    measures = [measure(unit) or _OTHERS[""] for unit in units]
    used = [at for at, number in enumerate(numbers) if 0 < number < float("inf")] or [0]
    least = min(used, key=lambda at: measures[at][1])
    what, size = measures[least]
    if odd := [at for at in used if measures[at][0] != what]:
        raise InputError(f"{place(odd[0])} has no unit like that in {place(least)}")
    unit, size = (units[least], size) if what else ("", 1)
    return [n * (own / size) for n, (_, own) in zip(numbers, measures, strict=True)], unit
