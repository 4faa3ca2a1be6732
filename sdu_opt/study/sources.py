"""A study's instances: files, the generator or tables, each with a grid of settings."""

import glob
import inspect
import itertools
import os
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

from sdu_opt.inputs.files import name_of
from sdu_opt.inputs.overrides import overridden, read
from sdu_opt.inputs.synthetic import generate
from sdu_opt.model.errors import InputError, check_choice, check_count, check_number, located
from sdu_opt.model.instance import Instance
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
    """One instance, made only when its turn comes. ``factors`` are what a summary groups by."""

    name: str
    factors: dict[str, Any]
    make: Callable[[], Instance]
    holdout: float = 0.0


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
    seen: Counter[str] = Counter()
    for position, source in enumerate(found):
        seen[source.name] += 1
        if seen[source.name] > 1:
            found[position] = replace(source, name=f"{source.name} #{seen[source.name]}")
    return found


def _given(entry: Any, folder: Path) -> Iterator[Source]:
    """From an instance, a file name or pattern, or a table with a ``file`` and what to change."""
    if isinstance(entry, Instance):
        yield Source(entry.name, {}, lambda: entry)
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
            yield from _grid(partial(read, file), _keywords(read), name_of(file), table, folder)


def _matches(pattern: str, folder: Path) -> list[Path]:
    folder, pattern = rooted(pattern, folder)
    if (folder / pattern).is_file():
        return [folder / pattern]
    names = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
    if not names:
        raise InputError(f"no file matches {pattern!r} in {folder}")
    return [folder / name for name in names]


def _generator_grid(table: Mapping[str, Any], folder: Path) -> Iterator[Source]:
    keywords = [key for key in _keywords(generate) + _keywords(read) if key != "format"]
    return _grid(_generated, keywords, "synthetic", table, folder)


def _generated(**settings: Any) -> Instance:
    own = {key: settings.pop(key) for key in _keywords(generate) if key in settings}
    if "lambda_" in own:  # so that a price of overflow beside it is refused
        settings["lambda_"] = own["lambda_"]
    return overridden(generate(**own), **settings)


def _table_grid(table: Mapping[str, Any], folder: Path) -> Iterator[Source]:
    from sdu_opt.inputs.building import build

    return _grid(build, _keywords(build), "tables", table, folder)


def _keywords(function: Maker) -> list[str]:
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
        label = " ".join([stem, *(f"{key}={chosen[key]}" for key in axes if len(axes[key]) > 1)])
        if isinstance(table.get("seeds"), int):
            chosen["seed"] = _independent_seed(chosen)
        factors = _factors(chosen)
        holdout = check_number("holdout", chosen.pop("holdout", 0), 0, 1)
        yield Source(label, factors, partial(maker, **_arguments(chosen, folder)), holdout)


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
