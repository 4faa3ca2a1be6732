"""A workload's ids where they are not in plain sight: in a lower header row, or inside labels."""

import re
from collections.abc import Iterator
from dataclasses import replace

from sdu_opt.inputs.tables import dates, names, numerals, units
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

_TRIED = 20  # of the first rows and of the first columns


def with_plain_ids(table: Table, known: set[str]) -> Table:
    """The table with ids in its header or in a column, as far as the ``known`` ones show them."""
    if table.first_row_number("cell") is not None:
        return table
    pattern = table.options.id_pattern
    table = _headed_by_ids(table, known, pattern)
    titles = {c: text for c, text in table.header.items() if text and not names.has_role(text)}
    tiers = [*table.candidates("cell"), list(table.header)[:_TRIED]]
    if pattern is None:
        groups = [[*titles.values()], *(table.first_texts(c) for c in tiers[-1])]
        if all(map(known.isdisjoint, groups)):
            _check_no_pattern_fits(groups, known)
        return table
    if found := {c: i for c, text in titles.items() if (i := _id_in(text, pattern)) in known}:
        if mixed := units.mixed(names.unit(titles[c]) for c in found):
            raise InputError(f"its columns are in different units, {mixed}; convert them to one")
        return replace(table, header=table.header | found)
    for column in (c for tier in tiers for c in tier):
        matching = filter(re.compile(pattern).search, table.first_texts(column))
        ids = {_id_in(text, pattern) for text in matching}
        if ids & known or (ids and not known):
            texts = table.texts(column)
            texts = texts.relabelled([_id_in(text, pattern) for text in texts.labels])
            return table.with_column("cell", table.header[column], texts, at=column)
    raise InputError(f"{option('id_pattern', pattern)} finds no known cell in any column")


def _id_in(label: str, pattern: str | None) -> str:
    match = pattern and re.search(pattern, label)
    return as_text(match[1]) or label if match else label


def _headed_by_ids(table: Table, known: set[str], pattern: str | None) -> Table:
    """Of several rows of words above a wide table's numbers, the header is that with the ids."""
    columns = list(table.header)[:_TRIED]
    rows = [[table.header[c] for c in columns]]
    for values in table.body[columns].iloc[:-1].head(_TRIED).to_numpy(object):
        row = [as_text(value) for value in values]
        if dates.is_date(row[0]) or any(map(numerals.is_number, row)):
            break
        rows.append(row)
    counts = [len(known & {_id_in(text, pattern) for text in row[1:]}) for row in rows]
    best = counts.index(max(counts))
    if not best or 2 * counts[best] <= len(columns):
        return table
    ids = table.body.iloc[best - 1]
    table.notice(f"has {len(rows)} header rows, and the ids are in row {ids.name}")
    header = {c: as_text(ids[c]) for c in table.header} | {columns[0]: ""}
    return replace(table, header=header, body=table.body.iloc[len(rows) - 1 :])


def _check_no_pattern_fits(groups: list[list[str]], known: set[str]) -> None:
    """Name a pattern only if it finds a known id in every label, and no other finds other ids."""
    for labels in groups:
        if not labels or numerals.is_number(labels[0]) or dates.is_date(labels[0]):
            continue
        found = {tuple(_id_in(t, p) for t in labels): p for p in _patterns(labels[0], known)}
        fitting = [ids for ids in found if known.issuperset(ids)]
        # A number that several labels share is more likely that of a sector than a cell's id.
        fitting = [i for i in fitting if not i[0].isdecimal() or len({*i}) == len({*labels})]
        if len(fitting) == 1:
            raise InputError(
                f"has the cell ids inside labels such as {labels[0]!r:.80}; "
                f"{option('id_pattern', found[fitting[0]])} takes them out"
            )


def _patterns(label: str, known: set[str]) -> Iterator[str]:
    """For each id that is a word of the label: the name before it, a group, and what follows it."""
    for text in filter(label.__contains__, known):
        for match in re.finditer(rf"(?<![^\W_]){re.escape(text)}(?![^\W_])", label):
            before = "".join(re.findall(r"(?:\w[\w ]*)?\W*$", label[: match.start()]))
            after = label[match.end() :][:1]
            yield f"{re.escape(before) or '^'}(.+?){re.escape(after) or '$'}".replace("\\ ", " ")
