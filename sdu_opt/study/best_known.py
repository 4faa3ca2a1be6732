"""Which of the listed best known values is that of each instance."""

import logging
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

from sdu_opt.inputs.tables.known_values import KnownValue, read_known_values
from sdu_opt.model.counts import ANY
from sdu_opt.model.errors import InputError
from sdu_opt.model.instance import Instance
from sdu_opt.study.paths import rooted
from sdu_opt.study.sources import Source, as_list

log = logging.getLogger("sdu_opt")

Listed = dict[str, list[KnownValue]]  # by the name of a source


def known_values(given: Any, folder: Path) -> dict[Path, list[KnownValue]]:
    """The rows of each table that a definition names."""
    tables = {}
    for name in as_list(given):
        if not isinstance(name, str | os.PathLike):
            raise InputError(f"best_known must name a table of files and values, not {name!r:.60}")
        path = Path(*rooted(os.fspath(name), folder))
        tables[path.resolve()] = read_known_values(path)
    return tables


def matched(known: list[KnownValue], sources: list[Source]) -> Listed:
    """A value that fits several instances holds only for the file as it is."""
    by_key = defaultdict(list)
    for source in sources:
        for key in {source.file and source.file.resolve(), *_names(source)}:
            by_key[key].append(source)
    listed: Listed = {source.name: [] for source in sources}
    ambiguous = []
    for row in known:
        fitting = [source for source in by_key[row.file or row.instance] if _fits(row, source)]
        if len(fitting) > 1:
            fitting, others = [one for one in fitting if _is_meant(row, one)], fitting
            ambiguous += [f"{row.place} fits {len(others)} instances"] * (not fitting)
        for source in fitting:
            listed[source.name].append(row)
    if ambiguous:
        log.warning(f"{ambiguous[0]}, so it is not used; add a column instance or k to choose one")
    if missing := [name for name, rows in listed.items() if not rows]:
        log.warning(
            f"best_known lists no value for {len(missing):,} of the {len(sources):,} instances, "
            f"such as {missing[0]!r}, so their best is the study's own; a row gives a file "
            "relative to the table, or an instance by that name"
        )
    for rows in listed.values():
        _check_agreement(rows)
    return listed


def listed_value(rows: list[KnownValue], instance: Instance, model: str) -> float | None:
    """A value without a model is for ``saa``. With one scenario the two models are the same."""
    k = str(instance.k or ANY)
    for_model = [row for row in rows if (row.model or "saa") == model or instance.shape[2] == 1]
    value = next((row.value for row in for_model if row.k in (None, k)), None)
    if for_model and value is None:
        log.warning(f"{for_model[0].place} is not used, since {instance.name!r} has k = {k}")
    return value


def _fits(row: KnownValue, source: Source) -> bool:
    settings = source.make.keywords
    if row.instance is not None and row.instance not in _names(source):
        return False
    if row.k is not None and row.k != str(settings.get("k", row.k)):
        return False
    has_all_periods = not source.holdout and not (source.file and "scenarios" in settings)
    return has_all_periods or _is_label(row, source)


def _names(source: Source) -> set[str]:
    file = [source.file.name] if source.file else []
    return {source.name, source.stem or source.name, *file}


def _is_label(row: KnownValue, source: Source) -> bool:
    """Whether the row has the instance's own name in the study, and not just its file's."""
    return row.instance == source.name != source.stem


def _is_meant(row: KnownValue, source: Source) -> bool:
    """Whether the row names this very instance, or its file, which no setting has changed."""
    changes = source.make.keywords.keys() - {"path", "format"}
    if row.k is not None:
        changes -= {"k"}
    if row.instance == source.stem:
        changes -= {"problem"}
    return _is_label(row, source) or (source.stem is not None and not changes)


def _check_agreement(rows: list[KnownValue]) -> None:
    first: dict[tuple[str | None, str], KnownValue] = {}
    for row in rows:
        other = first.setdefault((row.k, row.model or "saa"), row)
        if other.value != row.value:
            raise InputError(
                f"{row.place} lists {row.value:.12g} for an instance that has {other.value:.12g} "
                f"in {other.place}"
            )
