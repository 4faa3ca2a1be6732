"""A table that has been read: finding its columns, and taking them as ids or as numbers."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from sdu_opt.inputs.tables import names, numerals, units, values
from sdu_opt.inputs.tables.columns import PLACINGS, ROW_NUMBERS, find
from sdu_opt.inputs.tables.options import Options, log, some
from sdu_opt.inputs.tables.texts import Coded, as_text, coded
from sdu_opt.model.arrays import Indices, Matrix
from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

_COLUMNS_LISTED = 15


@dataclass(frozen=True, eq=False)
class Table:
    """``header`` and ``body`` share column numbers; ``body``'s index holds the row numbers.

    A CSV parser turns ``007`` into 7, so ``reread`` fetches columns again as they were written;
    the columns in ``integers`` are known to lose nothing.
    ``mark`` is the decimal mark if the file has shown it, and ``points`` says that 1.234 is a
    fraction even without that. ``doubt`` is the error for ids in an unclear code page.
    ``roles`` holds the columns that are settled, whatever their names.
    """

    name: str
    header: dict[int, str]
    body: pd.DataFrame
    options: Options
    reread: Callable[[list[int]], pd.DataFrame] | None = None
    integers: Collection[int] = ()
    mark: str | None = None
    points: bool = True
    doubt: str = ""
    roles: Mapping[str, int] = field(default_factory=dict)
    # The columns whose numbers were read, each with the unit that stood beside them.
    taken: dict[int, str] = field(default_factory=dict)

    @property
    def unit(self) -> str:
        """That which stood beside the numbers that were read last."""
        return next(reversed(self.taken.values()), "")

    @property
    def headerless(self) -> bool:
        return self.options.input in self.options.headerless

    def notice(self, message: str) -> None:
        log.warning(f"{self.name}: {message}")

    def title(self, column: int) -> str:
        """What the user would call the column."""
        if column >= 0 and (self.headerless or not self.header[column]):
            return f"@{column + 1}"
        return self.header[column]

    def place(self, row: int, column: int) -> str:
        named = column < 0 or (self.header[column] and not self.headerless)
        return (
            f"row {self.body.index[row]}, column {self.header[column] if named else column + 1!r}"
        )

    def listing(self, columns: Collection[int] | None = None) -> str:
        self.check_legible(list(self.header.values()))
        shown = [c for c in self.header if c >= 0] if columns is None else columns
        return some([self.title(c) for c in shown], _COLUMNS_LISTED)

    def hint(self, role: str, *columns: int) -> str:
        """The argument that gives the column this role, or the columns together."""
        return self.options.hint(role, "+".join(map(self._unique_name, columns)))

    def joint_hint(self, roles: Iterable[str], columns: Iterable[int]) -> str:
        """The one argument that gives each of these columns its role."""
        keys = (f"{self.options.input}.{role}" for role in roles)
        return option("columns", dict(zip(keys, map(self._unique_name, columns), strict=False)))

    def _unique_name(self, column: int) -> str:
        name = self.title(column)
        unique = sum(text == name for text in self.header.values()) == 1 and name.isprintable()
        return name if unique else f"@{column + 1}"

    def with_role(self, role: str, column: int) -> "Table":
        return replace(self, roles={**self.roles, role: column})

    def with_column(self, role: str, title: str, ids: Coded, at: int | None = None) -> "Table":
        """With a column of ids in place of the one ``at``. New columns count down from -1."""
        column = min(-1, min(self.body.columns) - 1) if at is None else at
        body = self.body.copy(deep=False)
        body[column] = pd.Categorical.from_codes(ids.codes, pd.Index(ids.labels, object))
        return replace(self, header=self.header | {column: title}, body=body).with_role(
            role, column
        )

    def with_rows(self, kept: Indices) -> "Table":
        return replace(self, body=self.body.iloc[kept])

    def check_legible(self, texts: Sequence[str]) -> None:
        if self.doubt and not all(text.isascii() for text in texts):
            raise InputError(self.doubt)

    def headed_by(self, ids: Collection[str]) -> "Table":
        """The table with column names that are ids in another letter case spelt as those ids."""
        folded = {text.casefold(): text for text in ids}
        if len(folded) < len(ids):
            return self
        header = {
            c: text if names.has_role(text) else folded.get(text.casefold(), text)
            for c, text in self.header.items()
        }
        return replace(self, header=header)

    def without_remarks(self, columns: list[int], ids: Collection[str]) -> list[int]:
        """Of a wide table's columns, all but totals, words and attributes, unless they are ids."""

        def is_remark(column: int) -> bool:
            if names.is_total(self.header[column]) or names.is_attribute(self.header[column]):
                return True
            if self.body[column].dtype.kind in "iuf":
                return False
            texts = self.first_texts(column)
            return not any(map(numerals.is_number, texts)) and any(
                numerals.parse(text, ".") is None for text in texts
            )

        skipped = [c for c in columns if self.header[c] not in ids and is_remark(c)]
        if skipped and len(amounts := set(filter(self._has_units, columns))) > 1:
            skipped = [c for c in skipped if c not in amounts or names.is_total(self.header[c])]
        if not skipped or len(skipped) == len(columns):
            return columns
        self.notice(f"skipped the column {self.listing(skipped)}, as totals or remarks")
        return sorted({*columns} - {*skipped})

    @cached_property
    def terms(self) -> set[int]:
        """The columns that a flag or their name makes weights, opening costs or probabilities."""
        by_name = {c for c, text in self.header.items() if names.term_of(text)}
        return by_name | self._claimed(self.options.terms)

    @cached_property
    def amounts(self) -> set[int]:
        """The columns that a flag makes the workload or the capacity."""
        return self._claimed(("workload", "capacity"))

    @cached_property
    def _placings(self) -> set[int]:
        return self._claimed(PLACINGS) | set(self.roles.values())

    def _claimed(self, roles: Iterable[str]) -> set[int]:
        choices = filter(None, map(self.options.choice, roles))
        return {column for choice in choices for column in choice.parts_in(self.header)}

    def is_free(self, column: int) -> bool:
        """Whether the column could hold values: it is no id, time or position, and no index."""
        name = self.header[column]
        if column in self._placings or names.has_role(name):
            return False
        return bool(name) or self.headerless

    def without_terms(self, columns: list[int], ids: Collection[str] = ()) -> list[int]:
        """All but the columns of terms, unless they are ids or nothing else could be the values."""
        kept = [c for c in columns if c not in self.terms or self.header[c] in ids]
        if len(kept) == len(columns) or any(self.is_free(c) and self.is_numeric(c) for c in kept):
            return kept
        return columns

    def labels(self, columns: list[int]) -> Coded:
        """The names of a wide table's columns, which are ids or periods."""
        texts = [self.header[c] for c in columns]
        self.check_legible(texts)
        if "" in texts:
            raise InputError(f"column {columns[texts.index('')] + 1} has values but no name")
        codes, labels = pd.factorize(np.array(texts, dtype=object))
        return Coded(codes, labels.tolist())

    def first_texts(self, column: int) -> list[str]:
        return [text for value in self.body[column].head(50) if (text := as_text(value))]

    def named(self, name: str) -> int | None:
        """The column with this name or number."""
        return find(self.header, as_text(name))

    def chosen(self, role: str) -> int | None:
        """The column that is settled for this role, or that a flag names, if this table has it."""
        if role in self.roles:
            return self.roles[role]
        choice = self.options.choice(role)
        if choice is None or self.first_row_number(role) is not None:
            return None
        parts = choice.parts_in(self.header)
        if len(parts) == 1:
            self.options.used.add(choice.key)
            return parts[0]
        if choice.firm:
            asked = f"{option('columns')} {choice.key}"
            asked = option("value") if choice.key == "workload" else asked
            asked = option(role) if role in self.options.terms else asked
            raise InputError(f"has no column {choice.name!r} for {asked}, only {self.listing()}")
        return None

    def first_row_number(self, role: str) -> int | None:
        """Where counting starts, if the rows' numbers are to play this role."""
        choice = self.options.choice(role)
        if choice is None or choice.name not in ROW_NUMBERS or role not in ("cell", "site", "time"):
            return None
        self.options.used.add(choice.key)
        return ROW_NUMBERS[choice.name]

    def candidates(self, role: str, skip: Collection[int | None] = ()) -> list[list[int]]:
        """The columns whose names suit a role, in tiers from the best."""
        if (column := self.chosen(role)) is not None:
            return [[column]]
        plain = {c: names.plain(text) for c, text in self.header.items() if c not in skip}
        tiers = ([c for c, name in plain.items() if name in tier] for tier in names.TIERS[role])
        return [tier for tier in tiers if tier]

    def find(self, role: str, skip: Collection[int | None] = ()) -> int | None:
        tiers = self.candidates(role, skip)
        return self.only(role, tiers[0]) if tiers else None

    def only(self, role: str, columns: list[int]) -> int:
        if len(columns) > 1:
            raise InputError(
                f"the {role} could be in any of the columns {self.listing(columns)}; "
                f"choose one, as in {self.hint(role, columns[0])}"
            )
        return columns[0]

    def share_known(self, column: int, ids: Collection[str]) -> float:
        """The share of the column's distinct texts that are among the ``ids``."""
        labels = self.texts(column).labels
        return sum(label in ids for label in labels) / len(labels)

    @cached_property
    def _texts(self) -> dict[int, Coded]:
        return {}

    def texts(self, column: int) -> Coded:
        if column not in self._texts:
            exact = column in self.integers and self.body[column].dtype.kind == "i"
            self._texts[column] = coded((self.body if exact else self.written([column]))[column])
        return self._texts[column]

    def ids(self, column: int) -> Coded:
        """A column in which every row must have a text."""
        found = self.texts(column)
        self.check_legible(found.labels)
        if "" in found.labels:
            row = int(np.argmax(found.codes == found.labels.index("")))
            raise InputError(f"{self.place(row, column)} is empty")
        return found

    def joined_ids(self, columns: list[int], separator: str) -> Coded:
        return reduce(lambda left, right: left.joined(right, separator), map(self.ids, columns))

    def is_numeric(self, column: int) -> bool:
        """Whether most of the column's first values are numbers."""
        texts = [as_text(value) for value in self.body[column].dropna().head(50)]
        return sum(map(numerals.is_number, texts)) > sum(map(bool, texts)) / 2

    def is_amount(self, column: int) -> bool:
        """Whether the column holds numbers, with units or without."""
        return self.is_numeric(column) or self._has_units(column)

    def _has_units(self, column: int) -> bool:
        return any(units.split(text)[1] for text in self.first_texts(column))

    def is_worded(self, column: int) -> bool:
        """Whether most of the column's first values are neither numbers nor marked as missing."""
        texts = self.first_texts(column)
        words = [t for t in texts if numerals.parse(t, ".") is None and not numerals.is_number(t)]
        return len(words) > len(texts) / 2

    def numbers(
        self, columns: list[int], *, signed: bool = False, small: bool = False, finite: bool = True
    ) -> Matrix:
        """Rows x columns of numbers, NaN where empty. ``small`` ones have no thousands."""
        return values.numbers(self, columns, signed, small, finite)

    def written(self, columns: list[int]) -> pd.DataFrame:
        """The columns as they stand in the file, before the parser made numbers of them."""
        part = self.body[columns]
        kinds = (pd.api.types.infer_dtype(part[c]) for c in columns)
        if (
            self.reread is None
            or min(columns) < 0
            or all(kind in ("string", "categorical") for kind in kinds)
        ):
            return part
        return self.reread(columns).loc[part.index]
