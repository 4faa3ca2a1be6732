"""The stored suites. Each is a folder of instances, with ``optima.csv`` and ``proofs.zip``."""

import csv
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from sdu_opt.analysis.corpus.case import Case, Plan
from sdu_opt.inputs.files import read_all
from sdu_opt.model.errors import InputError, check_choice
from sdu_opt.model.objective import MODELS

SUITES = ("basic", "terms", "hard", "worst")


class Entry(NamedTuple):
    """A case as it is stored: its suite's folder, and its row of ``optima.csv``."""

    folder: Path
    row: dict[str, str]

    @property
    def name(self) -> str:
        return f"{self.row['instance']}-{self.row['model']}"

    @property
    def instance_file(self) -> Path:
        return self.folder / f"{self.row['instance']}.json"


def corpus(
    model: str | None = None, *, suite: str = "basic", tags: str | Iterable[str] = ()
) -> list[Case]:
    """Synthetic instances with proven optima, to test a method against.

    Args:
        model: ``saa`` or ``mean``; by default both.
        suite: ``basic`` has small and odd instances of the paper's model, ``terms`` the planner's
            terms, ``hard`` instances of up to 100 cells, and ``worst`` those on which SDU does
            worst. The last two are under ``saa`` alone. ``all`` has every suite.
        tags: Only the cases that have each of these.
    """
    return list(cases_of(entries(model, suite, tags)))


def entries(model: str | None, suite: str, tags: str | Iterable[str]) -> list[Entry]:
    if model is not None:
        check_choice("model", model, MODELS)
    check_choice("suite", suite, (*SUITES, "all"))
    wanted = {tags} if isinstance(tags, str) else set(tags or ())
    found = [entry for name in SUITES if suite in (name, "all") for entry in _stored(name)]
    known = {tag for entry in found for tag in entry.row["tags"].split()}
    if unknown := wanted - known:
        raise InputError(
            f"no case of the suite {suite} has the tag {min(unknown, key=str)!r}; "
            f"it has {', '.join(sorted(known))}"
        )
    chosen = (entry for entry in found if wanted.issubset(entry.row["tags"].split()))
    return [entry for entry in chosen if model in (None, entry.row["model"])]


def cases_of(chosen: Iterable[Entry]) -> Iterator[Case]:
    read_once = cache(read_all)
    for entry in chosen:
        (instance,), row = read_once(entry.instance_file), entry.row
        sites, homes = (
            [instance.sites[int(s)] for s in row[key].split()] for key in ("sites", "assignment")
        )
        plan = Plan(tuple(sites), dict(zip(instance.cells, homes, strict=True)))
        figures = float(row["optimum"]), float(row["expense"])
        yield Case(instance, row["model"], *figures, plan, tuple(row["tags"].split()))


def _stored(suite: str) -> list[Entry]:
    package = Path(__file__).resolve().parents[2]
    installed, checkout = package / "corpus_data", package.parent / "instances" / "corpus"
    folder = (installed if installed.is_dir() else checkout) / ("" if suite == "basic" else suite)
    with (folder / "optima.csv").open(encoding="utf-8", newline="") as file:
        return [Entry(folder, row) for row in csv.DictReader(file)]
