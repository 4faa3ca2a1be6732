"""A saved plan: the site of each cell."""

from typing import Any

from sdu_opt.inputs.tables.options import Options
from sdu_opt.inputs.tables.reader import name_of, read_table
from sdu_opt.inputs.tables.spreadsheet import protect
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.model.errors import InputError, located
from sdu_opt.model.instance import Instance


def read_assignment(source: Any, instance: Instance | None = None) -> dict[str, str]:
    """Cell id to site id, from a table with the columns ``cell`` and ``site``.

    The reader trims ids and composes their accents. With ``instance``, they come back in its own
    spelling.
    """
    with located(name_of(source, "assignment")):
        table = read_table(source, "assignment", Options())
        cell = table.find("cell")
        site = table.find("site", skip=[cell])
        if cell is not None and site is None and len(table.header) == 2:
            (site,) = table.header.keys() - {cell}
        if cell is None or site is None:
            raise InputError(f"needs the columns 'cell' and 'site', but has {table.listing()}")
        cells = _respelt(table.ids(cell).rows(), instance.cells if instance else ())
        sites = _respelt(table.ids(site).rows(), instance.sites if instance else ())
        plan: dict[str, str] = {}
        for row, (who, where) in enumerate(zip(cells, sites, strict=True)):
            if plan.setdefault(who, where) != where:
                raise InputError(
                    f"{table.place(row, cell)}: cell {who!r} is given to both "
                    f"{plan[who]!r} and {where!r}"
                )
        return plan


def _respelt(ids: list[str], own: tuple[str, ...]) -> list[str]:
    spelling = {as_text(protect(text)): text for text in own} | {text: text for text in own}
    return [spelling.get(text, text) for text in ids]
