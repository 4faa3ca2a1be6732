"""How the user names a column: by its name, as ``@3``, as several joined by ``+``, or ``@row``."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from sdu_opt.inputs.tables import names
from sdu_opt.model.errors import InputError, check_choice
from sdu_opt.model.spelling import option

INPUTS = ("cells", "sites", "workload", "capacity", "cost", "network")
ROW_NUMBERS = {"@row": 1, "@row0": 0}  # and the number of the first row

# For each role, the inputs in which it can stand.
_POSITIONS = dict.fromkeys(("lon", "lat", "x", "y", "lonlat", "latlon"), ("cells", "sites"))
KEYS = {
    "cell": ("cells", "workload", "cost"),
    "site": ("sites", "capacity", "cost"),
    "time": ("workload", "capacity"),
    "node": ("cells", "sites"),
    "source": ("network",),
    "target": ("network",),
}
PLACINGS = (*KEYS, *_POSITIONS)  # the roles that say whose a value is, and hold none
# These stand in one input only: the first that is given.
_VALUES = {
    "workload": ("workload", "cells", "cost"),
    "capacity": ("capacity", "sites", "cells", "cost"),
    "cost": ("cost",),
    "weights": ("cells", "workload", "cost"),
    "opening_cost": ("sites", "capacity", "cells", "cost"),
    "probability": ("workload",),
}
ROLES = (*PLACINGS, "workload", "capacity", "cost")


class Choice(NamedTuple):
    """One entry of ``columns``. It is ``firm`` if it can be meant for no other input."""

    key: str
    name: str
    firm: bool

    @property
    def role(self) -> str:
        return self.key.rpartition(".")[2]

    def parts_in(self, header: Mapping[int, str]) -> list[int]:
        """The columns that it names in this header: none, one, or those that it joins."""
        whole = [self.name]
        for texts in [whole] if self.name in header.values() else [self.name.split("+"), whole]:
            found = [find(header, text) for text in texts]
            columns = [column for column in found if column is not None]
            if len(columns) == len(texts):
                return [] if self._is_meant_elsewhere(header, columns) else columns
        return []

    def _is_meant_elsewhere(self, header: Mapping[int, str], columns: list[int]) -> bool:
        """``lon=@2`` for two files is not about the one whose second column is "capacity"."""
        if self.firm or not is_numbered(self.name):
            return False
        suiting = set().union(*names.TIERS.get(self.role, ()))
        titles = [header[column] for column in columns]
        return any(names.is_known(text) and names.plain(text) not in suiting for text in titles)


def is_numbered(name: str) -> bool:
    return name.startswith("@")


def find(header: Mapping[int, str], name: str) -> int | None:
    """The column with exactly this name, or else this number, or else this name in any case."""
    found = [column for column, text in header.items() if text and text == name]
    if not found and (numbered := re.fullmatch(r"@([0-9]{1,9})", name.strip())):
        column = int(numbered[1]) - 1
        return column if column in header and column >= 0 else None
    if not found and not is_numbered(name):
        wanted = names.plain(name)
        found = [column for column, text in header.items() if text and names.plain(text) == wanted]
    if len(found) > 1:
        numbers = " or ".join(f"@{column + 1}" for column in found[:3])
        raise InputError(f"{len(found)} columns are called {name!r}; name one as {numbers}")
    return found[0] if found else None


def readers(role: str, given: Collection[str], headerless: Collection[str]) -> list[str]:
    """The inputs that a column's number is meant for, if it does not say which."""
    if role in _VALUES:
        return [name for name in _VALUES[role] if name in given][:1]
    homes = KEYS.get(role) or ("cells" if "cells" in given else "workload", "sites")
    present = [name for name in homes if name in given]
    return [name for name in present if name in headerless] or present


def check_key(key: object, given: Collection[str]) -> None:
    """A key of ``columns`` is ``ROLE`` or ``FILE.ROLE``."""
    file, dot, role = str(key).rpartition(".")
    check_choice(f"a role in {option('columns')}", role, ROLES)
    if dot:
        check_input(f"{option('columns')} {key}", file, given)


def check_input(argument: str, file: str, given: Collection[str]) -> None:
    check_choice(f"{argument}: the input, which goes by its argument's name,", file, INPUTS)
    if file not in given:
        raise InputError(f"{argument}: no {option(file)} is given")
