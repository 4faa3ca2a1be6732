"""A table of text, and how it looks in a terminal and in Markdown. Cells are never markup."""

import re
import textwrap
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from sdu_opt.model.errors import printable
from sdu_opt.model.result import Interval


class TextTable(NamedTuple):
    """The first ``labels`` columns are set to the left, and the figures after them to the right.

    In HTML and LaTeX, ``groups`` head the last columns, each with its name and how many it spans,
    and the cells at the rows and columns in ``strong`` are bold.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    labels: int = 1
    groups: Sequence[tuple[str, int]] = ()
    strong: Collection[tuple[int, int]] = ()


def percent(value: float | Interval | None, digits: int = 2) -> str:
    return "-" if value is None or value != value else format(value, f".{digits}%")


def amount(value: float, unit: str = "") -> str:
    """A quantity in the user's units: whole from a thousand up, else to four figures."""
    spec = ",.0f" if 1e3 <= abs(value) < 1e15 else ".4g"
    return f"{value:{spec}} {unit}".strip()


def slug(title: str) -> str:
    """A title as the name of a file or of a label."""
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")


def show(tables: Iterable[TextTable]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 200  # a pipe has no edge to fold figures at
    for table in tables:
        console.print(Text(printable(table.title), style="bold"), soft_wrap=True)
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, show_header=any(table.columns))
        for number, column in enumerate(table.columns):
            side = "left" if number < table.labels else "right"
            grid.add_column(Text(printable(column)), justify=side, overflow="fold")  # type: ignore[arg-type]
        for row in table.rows:
            grid.add_row(*(Text(printable(cell)) for cell in row))
        with console.capture() as captured:
            console.print(grid)
        print(*(line.rstrip() for line in captured.get().splitlines()), sep="\n")
        for note in table.notes:
            print(textwrap.fill(printable(note), min(console.width, 88)))
        print(flush=True)


def markdown(tables: Iterable[TextTable]) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", printable(cell))

    def line(cells: Iterable[str]) -> str:
        return "| " + " | ".join(cells) + " |"

    parts = []
    for title, columns, rows, notes, labels, *_ in tables:
        rule = line("---" if number < labels else "---:" for number in range(len(columns)))
        head, *body = (line(map(text, row)) for row in (columns, *rows))
        parts += [f"## {text(title)}", "\n".join([head, rule, *body]), *map(text, notes)]
    return "\n\n".join(parts) + "\n"
