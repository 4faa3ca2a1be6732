"""The layouts of the literature's fixed-charge facility location problems.

In all of them any number of sites may open, each at its own price, and a cell goes whole to one
site. A file is a header of two sizes and then numbers, among which line breaks mean nothing.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sdu_opt.inputs.benchmarks.medians import whole
from sdu_opt.inputs.synthetic import check_size
from sdu_opt.model.arrays import Matrix, Vector
from sdu_opt.model.errors import InputError
from sdu_opt.model.instance import Instance
from sdu_opt.model.spelling import option

_TITLE = re.compile(r"\s*FILE:.*")  # the first line of a UflLib file
_END = re.compile("[\0\x1a]")  # some published files are padded, or have DOS's end-of-file mark
_NUMBER = re.compile(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_UNSTATED = "capacity"  # the word that some OR-Library files have in place of each capacity


class _Tables(NamedTuple):
    """``cost`` is by cell and site, for a cell's whole demand. No ``capacity`` means no limit."""

    cost: Matrix
    opening: Vector
    demand: Vector
    capacity: Vector | None


def _holmberg(values: Vector, m: int, n: int) -> _Tables:
    sites, demand, cost = np.split(values, [2 * m, 2 * m + n])
    return _Tables(cost.reshape(m, n).T, sites[1::2], demand, sites[::2])


def _diaz(values: Vector, m: int, n: int) -> _Tables:
    cost, demand, opening, capacity = np.split(values, np.cumsum([n * m, n, m]))
    return _Tables(cost.reshape(n, m), opening, demand, capacity)


def _tbed(values: Vector, m: int, n: int) -> _Tables:
    demand, capacity, opening, unit_cost = np.split(values, np.cumsum([n, m, m]))
    return _Tables((unit_cost.reshape(m, n) * demand).T, opening, demand, capacity)


def _orlib_cap(values: Vector, m: int, n: int) -> _Tables:
    sites, cells = values[: 2 * m], values[2 * m :].reshape(n, m + 1)
    return _Tables(cells[:, 1:], sites[1::2], cells[:, 0], sites[::2])


def _orlib_uncap(values: Vector, m: int, n: int) -> _Tables:
    return _orlib_cap(values, m, n)._replace(capacity=None)


def _ufllib(values: Vector, m: int, n: int) -> _Tables:
    sites = values[1:].reshape(m, n + 2)
    if values[0]:
        raise InputError(f"the third number of the header must be 0, not {values[0]:g}")
    if len(wrong := np.flatnonzero(sites[:, 0] != np.arange(1, m + 1))):
        raise InputError(f"the row of site {wrong[0] + 1} starts with {sites[wrong[0], 0]:g}")
    return _Tables(sites[:, 2:].T, sites[:, 1], np.zeros(n), None)


class _Layout(NamedTuple):
    """How to read the numbers after the two sizes, m sites and n cells.

    Attributes:
        length: How many there are.
        cells_first: Whether the header has n before m.
        optimum: Whether one more may follow, which is the problem's optimum.
    """

    tables: Callable[[Vector, int, int], _Tables]
    length: Callable[[int, int], int] = lambda m, n: 2 * m + n + m * n
    cells_first: bool = False
    optimum: bool = False

    def sizes(self, words: list[str]) -> tuple[int, int]:
        """m and n."""
        first, second = (whole("each size in the header", float(word)) for word in words[:2])
        return (second, first) if self.cells_first else (first, second)

    def surplus(self, words: list[str]) -> int:
        return len(words) - 2 - self.length(*self.sizes(words))


LAYOUTS = {
    "orlib-cap": _Layout(_orlib_cap),
    "orlib-uncap": _Layout(_orlib_uncap),
    "holmberg": _Layout(_holmberg, optimum=True),
    "diaz": _Layout(_diaz, cells_first=True),
    "tbed": _Layout(_tbed),
    "ufllib": _Layout(_ufllib, lambda m, n: 1 + m * (n + 2)),
}


def parse_fixed_charge(text: str, name: str, layout_name: str) -> Instance:
    layout, text = LAYOUTS[layout_name], _body(text)
    words = text.split()
    if len(words) < 2:
        raise InputError("is truncated: the header with the numbers of sites and cells is missing")
    _check_numbers(text, words[:2])
    m, n = layout.sizes(words)
    if layout_name == "orlib-uncap":
        places = slice(2, 2 * m + 2, 2)
        words[places] = ["0" if word == _UNSTATED else word for word in words[places]]
    _check_numbers(text, words)
    count = layout.length(m, n)
    if not 0 <= layout.surplus(words) <= layout.optimum:
        cause = "is truncated" if len(words) < 2 + count else "is too long"
        others = f"; it has as many as {_choices(fitting)}" if (fitting := _fitting(text)) else ""
        raise InputError(
            f"{cause}, or is in another layout: in {layout_name}, {m:,} sites and {n:,} cells take "
            f"{2 + count:,} numbers, and it has {len(words):,}{others}"
        )
    check_size(n, m, 1)
    return _instance(layout.tables(np.array(words[2 : 2 + count], float), m, n), name, layout_name)


def layout_advice(text: str) -> str | None:
    """What to say of a file in no other format, if it could be in one of these."""
    if fitting := _fitting(_body(text)):
        return f"does not say what its layout is; it has as many numbers as {_choices(fitting)}"
    return None


def _body(text: str) -> str:
    """Without the title and the padding, and with its lines in their places."""
    title = _TITLE.match(text)
    if title:
        text = "\n" * title[0].count("\n") + text[title.end() :]
    return _END.split(text, maxsplit=1)[0]


def _fitting(text: str) -> list[str]:
    """The option for each layout that takes as many numbers as the text has."""
    words = text.split()
    if len(words) < 2 or not all(re.fullmatch(r"0*[1-9]\d{0,8}\.?0*", word) for word in words[:2]):
        return []
    names = ["orlib-uncap"] if _UNSTATED in words else LAYOUTS
    surplus = {name: LAYOUTS[name].surplus(words) for name in names}
    return [
        option("format", name) + " (if it ends in its optimum)" * more
        for name, more in surplus.items()
        if 0 <= more <= LAYOUTS[name].optimum
    ]


def _choices(options: list[str]) -> str:
    *others, last = options
    return f"{', '.join(others)} or {last}" if others else last


def _check_numbers(text: str, words: list[str]) -> None:
    """``words`` are the first of the text."""
    place = next((n for n, word in enumerate(words) if not _NUMBER.fullmatch(word)), None)
    if place is None:
        return
    ends = np.cumsum([len(line.split()) for line in text.splitlines()])
    line = np.searchsorted(ends, place, "right") + 1
    hint = f"; put a number in its place, or give {option('format', 'orlib-uncap')}"
    raise InputError(
        f"line {line}: expected a number of at least 0, found {words[place]!r:.40}"
        + hint * (words[place] == _UNSTATED)
    )


def _instance(tables: _Tables, name: str, layout_name: str) -> Instance:
    """A cost of 1 also pays a cell's share of opening every site, so no objective is negative."""
    unit = float(tables.cost.max() + tables.opening.sum() / len(tables.cost)) or 1.0
    cost = np.ascontiguousarray(tables.cost / unit)
    cells, sites = ([str(number) for number in range(1, size + 1)] for size in cost.shape)
    hard = tables.capacity is not None
    return Instance(
        tables.demand,
        np.full(len(sites), tables.demand.sum()) if tables.capacity is None else tables.capacity,
        cost,
        None,
        0,
        name=name,
        cells=cells,
        sites=sites,
        scale=(1, 1),
        cost_scale=unit,
        opening_cost=tables.opening,
        no_overflow=hard,
        notes=[f"Facility location, read in the layout {layout_name}."],
    )
