"""A study's definition, from a TOML file or a mapping of the same keys, checked before any run."""

import logging
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sdu_opt.analysis.reference import TIME_LIMIT
from sdu_opt.model.errors import (
    InputError,
    check_choice,
    check_count,
    check_number,
    counted,
    located,
)
from sdu_opt.model.objective import MODELS
from sdu_opt.runtime.atomic import PathLike
from sdu_opt.study.best_known import Listed, known_values, matched
from sdu_opt.study.contenders import Contender, contender
from sdu_opt.study.sources import Source, as_list, sources

VERSION = 1
_MOST_RUNS = 1_000_000  # of a method on an instance; more is a slip
_KEYS = [
    "version",
    "name",
    "instances",
    "generate",
    "tables",
    "best_known",
    "methods",
    "models",
    "seeds",
    "runs",
    "time_limit",
    "timeout",
]


@dataclass(frozen=True)
class Definition:
    """Every source is run with every contender, model and seed."""

    name: str
    sources: list[Source]
    contenders: list[Contender]
    models: list[str]
    seeds: list[int]
    time_limit: float
    timeout: float | None
    listed: Listed

    def __len__(self) -> int:
        return len(self.sources) * len(self.contenders) * len(self.models) * len(self.seeds)


def define(given: PathLike | Mapping[str, Any]) -> Definition:
    """Paths and modules are relative to the file's folder, or else to the working folder."""
    if isinstance(given, Mapping):
        return _checked({"name": "study", **given}, Path.cwd())
    path = Path(given)
    with located(given):
        data = path.read_bytes()
        try:
            text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
            content = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise InputError(f"is not valid TOML in UTF-8: {error}") from None
        return _checked({"name": path.stem} | content, path.resolve().parent)


def _checked(content: dict[str, Any], folder: Path) -> Definition:
    if check_count("version", content.get("version", VERSION)) > VERSION:
        raise InputError(f"has version {content['version']}, newer than {VERSION}; upgrade sdu-opt")
    for key in content:
        check_choice("each key", key, _KEYS)
    contenders = [contender(entry, folder) for entry in as_list(content.get("methods", []))]
    models = as_list(content.get("models", "saa"))
    for model in models:
        check_choice("each of models", model, MODELS)
    seeds = _seeds(content)
    names = [entry.name for entry in contenders]
    lists: dict[str, list[Any]] = {"methods": names, "models": models, "seeds": seeds}
    for key, values in lists.items():
        if not values:
            raise InputError(f"{key} must list at least one")
        value, count = Counter(values).most_common(1)[0]
        if count > 1:
            hint = "; give each a name" * (key == "methods")
            raise InputError(f"{key} lists {value!r} twice{hint}")
    known = known_values(content.get("best_known", []), folder)
    # A pattern may match a table of values that lies among the instances.
    found = [
        one for one in sources(content, folder) if not (one.file and one.file.resolve() in known)
    ]
    if not found:
        raise InputError("its instances match only the table of best known values")
    return Definition(
        name=str(content["name"]),
        sources=found,
        contenders=contenders,
        models=models,
        seeds=seeds,
        time_limit=check_number("time_limit", content.get("time_limit", TIME_LIMIT)),
        timeout=check_number("timeout", content["timeout"]) if "timeout" in content else None,
        listed=matched([row for rows in known.values() for row in rows], found) if known else {},
    )


def _seeds(content: dict[str, Any]) -> list[int]:
    if "runs" in content:
        if "seeds" in content:
            raise InputError("give runs or seeds, not both")
        return list(range(check_count("runs", content["runs"], 1, _MOST_RUNS)))
    given = content.get("seeds", 0)
    seeds = [check_count("each of seeds", seed, 0) for seed in as_list(given)]
    if isinstance(given, int) and given > 0:
        logging.getLogger("sdu_opt").warning(
            f"seeds = {given} runs each method once, with the seed {given}; for "
            f"{counted(given, 'run')} write runs = {given}, or else seeds = [{given}]"
        )
    return seeds
