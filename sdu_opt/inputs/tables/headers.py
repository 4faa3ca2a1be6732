"""Tables without a header: noticing one that is not declared, and finding the ids in one that is.

A first row is suspect if it is like the rows below it. It then passes for a header only if the ids
that are known from other inputs vouch for it.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sdu_opt.inputs.tables import dates, names, numerals
from sdu_opt.inputs.tables.options import some
from sdu_opt.inputs.tables.table import Table
from sdu_opt.inputs.tables.texts import Coded
from sdu_opt.model.errors import InputError, counted
from sdu_opt.model.spelling import option

_COLUMNS_TRIED = 20  # of the first, when a column of some kind is looked for
_LONG_RISE = 8  # numbers that rise all the way, as values do once in 40,000 rows


def _kind(text: str) -> str:
    return "number" if numerals.is_number(text) else "date" if dates.is_date(text) else "word"


def is_suspect(table: Table) -> bool:
    """Whether the header has figures where the rows have, no known name, and no empty corner."""
    header = table.header
    if table.headerless or table.reread is None or not next(iter(header.values())):
        return False
    tried = [c for c in header if c >= 0 and header[c]][:_COLUMNS_TRIED]
    words = [c for c in tried if _kind(header[c]) == "word"]
    given = {names.plain(name) for name in table.options.columns.values()}
    if any(names.is_known(header[c]) or names.plain(header[c]) in given for c in words):
        return False
    missing = {c for c in words if numerals.parse(header[c], ".") is not None}  # as "NA" is
    below = {c: table.first_texts(c) for c in tried if c not in missing}
    alike = (_kind(header[c]) == _kind(texts[0]) for c, texts in below.items() if texts)
    return len(words) < len(tried) and all(alike)


def missing_header(table: Table, otherwise: str = "") -> InputError:
    first = some([text for text in table.header.values() if text], 4)
    return InputError(
        f"has no header: its first row ({first}) looks like data; "
        f"give {option('no_header', table.options.input)}{otherwise}"
    )


def _counts(texts: Sequence[str]) -> bool:
    """Whether these are whole numbers that label rather than measure, as 2019, 2020 do."""
    if len(texts) < 2 or not all(text.isdecimal() for text in texts):
        return False
    steps = {int(b) - int(a) for a, b in pairwise(texts)}
    return steps == {1} or (min(steps) > 0 and len(texts) >= _LONG_RISE)


def _corner_is_a_name(table: Table, known: Collection[str]) -> bool:
    """Whether the first field is a word that is unlike the ids below it."""
    corner = min(c for c in table.header if c >= 0)
    name, below = table.header[corner], table.first_texts(corner)
    if _kind(name) != "word" or name in known or name in below:
        return False
    return not all(
        names.shape(text) == names.shape(name) or len(text) == len(name) == 1 for text in below
    )


def check_places(table: Table) -> None:
    figures = [text for text in table.header.values() if _kind(text) != "word"]
    if is_suspect(table) and not (_counts(figures) and _corner_is_a_name(table, ())):
        raise missing_header(table)


def check_series(table: Table, role: str, known: set[str]) -> None:
    """A wide table may have numbers for its ids, or for its periods."""
    if not is_suspect(table) or table.first_row_number("time") is not None:
        return
    corner, *others = table.header
    titles = list(table.header.values())
    ids_below = table.share_known(corner, known) > 0.5
    if known.issuperset(titles) and len(set(titles)) == len(titles):
        could_be_rows = ids_below or len(table.body) + 1 == len(known)
        rising = _counts(titles) and len(titles) >= _LONG_RISE
        if len(titles) == len(known) or rising or not could_be_rows:
            return
        hint = table.options.hint("time", "@row")
        raise missing_header(table, f", or if those are {role} ids, {hint}")
    placeholder = titles[0] == "0" and "0" not in known and _counts(titles[1:])
    named = placeholder or _corner_is_a_name(table, known)
    if not (named and (ids_below or known.issuperset(table.header[c] for c in others))):
        raise missing_header(table)


def check_costs(table: Table, known: set[str]) -> None:
    """A matrix may have numbers for the ids in its header."""
    if not is_suspect(table):
        return
    corner = next(iter(table.header))
    name, *titles = table.header.values()
    if not _corner_is_a_name(table, known):
        raise missing_header(table)
    if not (_counts(titles) or known.issuperset(titles) or table.share_known(corner, known) == 1):
        hint = table.options.hint("cell", name)
        raise missing_header(table, f", or if it is a header, {hint}")


def in_order_of(table: Table, role: str, known: Sequence[str]) -> Table:
    """The table with the ``known`` ids for its rows, or with numbered ids if none is known."""
    rows = len(table.body)
    ids = list(known) or [f"{role[0]}{row}" for row in range(rows)]
    if len(ids) != rows:
        raise InputError(
            f"has {counted(rows, 'row')} for {counted(len(ids), role)}, and no column of their "
            f"ids; if there is one, name it as in {table.options.hint(role, '@1')}"
        )
    return table.with_column(role, role, Coded(np.arange(rows), ids))


def with_ids(table: Table, role: str, known: Sequence[str]) -> Table:
    """A headerless table with a row for each id: its first column has them, or none does."""
    first = min(c for c in table.header if c >= 0)
    labels, ids = table.texts(first).labels, set(known)
    distinct, fits_rows = len(labels) == len(table.body), len(known) in (0, len(table.body))
    share = table.share_known(first, ids)
    if table.is_worded(first):
        return table.with_role(role, first)
    lone = len(table.header) == 1
    if not lone and ((share == 1 and distinct) or (share > 0.5 and not fits_rows)):
        table.notice(f"the first column is read as the {role} ids")
        return table.with_role(role, first)
    numbered = len(labels) > 2 and labels[0] in ("0", "1") and _counts(labels)
    if not lone and fits_rows and distinct and (share > 0.5 or numbered):
        raise InputError(
            f"the first column could hold {role} ids or values; say which with "
            f"{table.options.hint(role, '@1')} or {table.options.hint(role, '@row')}"
        )
    table = in_order_of(table, role, known)
    table.notice(f"no column holds ids, so the rows are read in the order of the {role}s")
    return table


def with_timed_ids(table: Table, role: str, known: Sequence[str], clock: list[int]) -> Table:
    """A headerless table with a column of times: it is long, or has a column for each id."""
    others = [c for c in table.header if table.is_free(c) and c not in (*clock, *table.terms)]
    tried = [c for c in others[:_COLUMNS_TRIED] if c not in table.amounts]
    could_be_wide = (
        len(others) == len(known)
        and not (table.amounts or table.options.count or any(map(table.is_worded, tried)))
        and (len(clock) > 1 or len(table.texts(clock[0]).labels) == len(table.body))
    )
    if could_be_wide and len(others) > 2:
        return headed_by_ids(table, role, others, known)
    if fitting := _holding_ids(table, tried, set(known)):
        return table.with_role(role, table.only(role, fitting))
    if could_be_wide:
        return headed_by_ids(table, role, others, known)
    likely = [c for c in tried if table.is_worded(c)] or tried or clock
    raise InputError(
        f"has no column of known {role} ids; name it as in {table.hint(role, likely[0])}"
    )


def _holding_ids(table: Table, columns: list[int], known: set[str]) -> list[int]:
    """The columns with nothing but known ids, or else those with mostly such."""
    for least in (1, 0.5):
        # A whole column is slow to read as text, so its first rows must qualify it.
        starts = {c: [text in known for text in table.first_texts(c)] for c in columns}
        likely = [c for c, hits in starts.items() if hits and sum(hits) >= least * len(hits)]
        if fitting := [c for c in likely if table.share_known(c, known) >= least]:
            return fitting
    return []


def headed_by_ids(table: Table, role: str, others: list[int], ids: Sequence[str]) -> Table:
    if len(others) != len(ids):
        raise InputError(f"has {counted(len(others), 'column')} for {counted(len(ids), role)}")
    table.notice(f"no column holds ids, so the columns are read in the order of the {role}s")
    return headed(table, others, ids)


def headed(table: Table, unnamed: Sequence[int], titles: Sequence[str]) -> Table:
    return replace(table, header=table.header | dict(zip(unnamed, titles, strict=True)))
