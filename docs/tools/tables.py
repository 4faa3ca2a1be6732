"""Copy the manual's tables from the stored outputs in docs/results.

python docs/tools/tables.py

A page has the comment `<!-- table: NAME -->` above a table, and tables.toml says where that comes
from. A test fails if a page differs from what this would write.
"""

import re
import tomllib
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
DOCS = HERE.parent
TABLES = tomllib.loads((HERE / "tables.toml").read_text(encoding="utf-8"))
MARKED_TABLE = re.compile(r"<!-- table: ([\w-]+) -->\n(?:\n(?:\|.*\n)+)?")

Row = dict[str, str]


def stored_tables(output: str) -> list[list[Row]]:
    """Each table of a stored output, with its rows as mappings from the headings."""
    text, tables = (DOCS / "results" / f"{output}.md").read_text(encoding="utf-8"), []
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        head, _, *body = (line[2:-2].split(" | ") for line in table.splitlines())
        tables.append([dict(zip(head, cells, strict=True)) for cells in body])
    return tables


def stored_rows(output: str, columns: list[str], where: dict[str, list[str]]) -> list[Row]:
    """From the first table that has all the columns, the rows with one of the given values."""
    for table in stored_tables(output):
        if table and table[0].keys() >= {*columns, *where}:
            rows = [row for row in table if all(row[key] in where[key] for key in where)]
            if any(set(where[key]) - {row[key] for row in rows} for key in where):
                raise LookupError(f"results/{output}.md lacks one of the rows {where}")
            return rows
    raise LookupError(f"results/{output}.md has no table with the columns {columns}")


def columns_of(part: dict[str, Any]) -> list[list[str]]:
    """One part of a table, column by column, each with its heading first."""
    pairs = (column.partition(" -> ") for column in part["columns"])
    headings = {stored: shown or stored[0].upper() + stored[1:] for stored, _, shown in pairs}
    labels = part["from"] if isinstance(part["from"], dict) else {part["from"]: ""}
    lines = [["Instances", *headings.values()]]
    for output, label in labels.items():
        rows = stored_rows(output, list(headings), part.get("where", {}))
        lines += [[label, *(row[column] for column in headings)] for row in rows]
    columns = [list(column) for column in zip(*lines, strict=True)]
    return columns if any(labels.values()) else columns[1:]


def rendered(name: str) -> str:
    columns = [column for part in TABLES[name] for column in columns_of(part)]
    for column in columns:
        column.insert(1, "---:" if all(map(_is_figure, column[1:])) else "---")
    return "".join(f"| {' | '.join(cells)} |\n" for cells in zip(*columns, strict=True))


def _is_figure(cell: str) -> bool:
    return bool(re.match(r"[-+± ]*\d", cell))


def updated(page: str) -> str:
    return MARKED_TABLE.sub(lambda mark: f"<!-- table: {mark[1]} -->\n\n{rendered(mark[1])}", page)


if __name__ == "__main__":
    for path in DOCS.glob("*.md"):
        if (new := updated(old := path.read_text(encoding="utf-8"))) != old:
            path.write_text(new, encoding="utf-8")
            print(f"rewrote {path.name}")
