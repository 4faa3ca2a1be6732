"""A study's instances: files, the generator or tables, each with a grid of settings."""

import glob
import inspect
import itertools
import os
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

from sdu_opt.inputs.files import name_of, problems_in
from sdu_opt.inputs.overrides import overridden, read
from sdu_opt.inputs.synthetic import generate
from sdu_opt.model.errors import InputError, check_choice, check_count, check_number, located
from sdu_opt.model.instance import Instance, file_of
from sdu_opt.model.terms import TERMS
from sdu_opt.study.paths import rooted

_FILE_KEYS = ("cells", "workload", "sites", "capacity", "cost", "network", "current", "positions")
_LIST_KEYS = ("require", "forbid", "no_header")  # a list here is one value, not several to sweep
_VECTOR_KEYS = ("weights", "probability")  # and so is a list of numbers here
_FACTOR_KEYS = (
    "kappa",
    "gamma",
    "holdout",
    "concentration",
    *(term for term in TERMS if term != "current"),
)

Maker = Callable[..., Instance]


@dataclass(frozen=True)
class Source:
    """One instance, made only when its turn comes.

    Attributes:
        factors: What a summary groups by.
        make: The call that makes it, with its arguments.
        file, stem: The instance file, if it is from one, and what the instance is called there.
        former_name: What releases up to 0.2 called it, if that differs.
    """

    name: str
    factors: dict[str, Any]
    make: "partial[Instance]"
    holdout: float = 0.0
    file: Path | None = None
    stem: str | None = None
    former_name: str | None = None


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def sources(content: Mapping[str, Any], folder: Path) -> list[Source]:
    found = [s for entry in as_list(content.get("instances", [])) for s in _given(entry, folder)]
    for kind, grid in (("generate", _generator_grid), ("tables", _table_grid)):
        for number, table in enumerate(as_list(content.get(kind, [])), 1):
            with located(f"[[{kind}]] number {number}"):
                if not isinstance(table, Mapping):
                    raise InputError(f"must be a table of settings, not {table!r:.60}")
                found += grid(table, folder)
    if not found:
        raise InputError("names no instance: give instances, [[generate]] or [[tables]]")
    names = _distinct(source.name for source in found)
    former_names = _distinct(source.former_name or source.name for source in found)
    return [
        replace(source, name=name, former_name=source.former_name and former)
        for source, name, former in zip(found, names, former_names, strict=True)
    ]


def _distinct(names: Iterable[str]) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        yield f"{name} #{seen[name]}" if seen[name] > 1 else name


def as_given(instance: Instance) -> Instance:
    return instance


def _given(entry: Any, folder: Path) -> Iterator[Source]:
    """From an instance, a file name or pattern, or a table with a ``file`` and what to change."""
    if isinstance(entry, Instance):
        yield Source(entry.name, {}, partial(as_given, entry), file=file_of(entry))
        return
    table = dict(entry) if isinstance(entry, Mapping) else {"file": entry}
    pattern = table.pop("file", None)
    if not isinstance(pattern, str | os.PathLike):
        raise InputError(
            "each of instances must be a file name or pattern, or a table with one as its file, "
            f"not {entry!r:.60}"
        )
    for file in _matches(os.fspath(pattern), folder):
        with located(pattern):
            for stem, settings in _problems(file, table):
                maker = partial(read, path=file)
                for source in _grid(maker, keywords_of(read), stem, settings, folder):
                    yield replace(source, file=file, stem=stem)


def _problems(file: Path, table: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The name and the settings of each problem in the file, or of each that is chosen."""
    names = [] if "format" in table else problems_in(file)
    if not names:
        yield name_of(file), table
        return
    for number in as_list(table.get("problem", range(1, len(names) + 1))):
        name = names[check_count("each problem", number, 1, len(names)) - 1]
        own_name = {"name": f"{table['name']}-{number:02}"} if "name" in table else {}
        yield name, table | own_name | {"problem": number}


def _matches(pattern: str, folder: Path) -> list[Path]:
    folder, pattern = rooted(pattern, folder)
    if (folder / pattern).is_file():
        return [folder / pattern]
    names = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
    if not (files := [folder / name for name in names if not (folder / name).is_dir()]):
        raise InputError(f"no file matches {pattern!r} in {folder}")
    return files


def _generator_grid(table: Mapping[str, Any], folder: Path) -> Iterator[Source]:
    keywords = [
        key for key in keywords_of(generate) + keywords_of(read) if key not in ("format", "problem")
    ]
    return _grid(generated, keywords, "synthetic", table, folder)


def generated(**settings: Any) -> Instance:
    own = {key: settings.pop(key) for key in keywords_of(generate) if key in settings}
    if "lambda_" in own:  # so that a price of overflow beside it is refused
        settings["lambda_"] = own["lambda_"]
    return overridden(generate(**own), **settings)


def _table_grid(table: Mapping[str, Any], folder: Path) -> Iterator[Source]:
    from sdu_opt.inputs.building.builder import build

    return _grid(build, keywords_of(build), "tables", table, folder)


def keywords_of(function: Maker) -> list[str]:
    parameters = inspect.signature(function).parameters
    return [name for name in parameters if name != "path"]


def _grid(
    maker: Maker, keywords: list[str], stem: str, table: Mapping[str, Any], folder: Path
) -> Iterator[Source]:
    """A source for each combination of the values that are lists."""
    keys = dict.fromkeys([*(name.rstrip("_") for name in keywords), "name", "seeds", "holdout"])
    for key in table:
        check_choice("each key", key, keys)
    axes = _axes(table)
    stem = str(axes.pop("name", [stem])[0])
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        former_label = None
        if isinstance(table.get("seeds"), int):
            former_label = _label(stem, chosen, axes)
            chosen["seed"] = _independent_seed(chosen)
        label = _label(stem, chosen, axes)
        factors = _factors(chosen)
        holdout = check_number("holdout", chosen.pop("holdout", 0), 0, 1)
        make = partial(maker, **_arguments(chosen, folder))
        yield Source(label, factors, make, holdout, former_name=former_label)


def _label(stem: str, chosen: dict[str, Any], axes: dict[str, list[Any]]) -> str:
    return " ".join([stem, *(f"{key}={chosen[key]}" for key in axes if len(axes[key]) > 1)])


def _axes(table: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values to try for each key."""
    if "seeds" in table and "seed" in table:
        raise InputError("give seed or seeds, not both")
    axes = {
        "seed" if key == "seeds" else key: [value] if _is_one_value(key, value) else as_list(value)
        for key, value in table.items()
    }
    if isinstance(table.get("seeds"), int):
        axes["seed"] = list(range(check_count("seeds", table["seeds"])))
    if empty := [key for key, values in axes.items() if not values]:
        raise InputError(f"{empty[0]} lists no value")
    return axes


def _is_one_value(key: str, value: Any) -> bool:
    if key == "current":
        return isinstance(value, tuple)  # a pair of sites and assignment
    numbers = (isinstance(part, Real) and part is not False for part in as_list(value))
    return key in _LIST_KEYS or (key in _VECTOR_KEYS and all(numbers))


def _independent_seed(chosen: dict[str, Any]) -> int:
    """Differs for each combination, and stays the same when the grid grows."""
    numbers = [item for item in chosen.items() if isinstance(item[1], int | float)]
    return zlib.crc32(repr(sorted(numbers)).encode())


def _factors(chosen: dict[str, Any]) -> dict[str, Any]:
    plain = [key for key in _FACTOR_KEYS if isinstance(chosen.get(key), str | Real)]
    return {key: chosen[key] for key in plain if chosen[key] is not False}


def _arguments(chosen: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A maker's keywords. TOML has no null, so ``false`` leaves a term out."""
    arguments = {}
    for key, value in chosen.items():
        if key in _FILE_KEYS and isinstance(value, str):
            value = Path(*rooted(value, folder))
            if not value.exists():
                raise InputError(f"{key}: no file {value}")
        if key not in TERMS or value is not False:
            arguments["lambda_" if key == "lambda" else key] = value
    return arguments
