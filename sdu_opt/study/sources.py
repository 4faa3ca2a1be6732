"""A study's instances: files, or a grid of settings for the generator or for tables."""

import glob
import inspect
import itertools
import os
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from sdu_opt.analysis.days import day_numbers, split
from sdu_opt.inputs.files import read
from sdu_opt.inputs.synthetic import generate
from sdu_opt.model.errors import InputError, check_choice, check_number, located
from sdu_opt.model.instance import Instance
from sdu_opt.study.paths import expanded

_FILE_KEYS = ("cells", "workload", "sites", "capacity", "cost", "network")
_LIST_KEYS = ("require", "forbid")  # a list here is one value, not several to sweep


@dataclass(frozen=True)
class Source:
    """One instance, made only when its turn comes. ``factors`` are what a summary groups by."""

    name: str
    factors: dict[str, Any]
    make: Callable[[], Instance]
    holdout: float = 0.0

    def load(self) -> tuple[Instance, Instance | None]:
        """The instance to plan on, and the later days to score on, if any are held out."""
        with located(f"instance {self.name}"):
            instance = self.make().replace(name=self.name)
            if not self.holdout:
                return instance, None
            return split(instance, day_numbers(instance), self.holdout)[:2]


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def sources(content: Mapping[str, Any], folder: Path) -> list[Source]:
    found = [s for entry in as_list(content.get("instances", [])) for s in _given(entry, folder)]
    for kind in ("generate", "tables"):
        for number, table in enumerate(as_list(content.get(kind, [])), 1):
            with located(f"[[{kind}]] number {number}"):
                found += _grid(kind, table, folder)
    if not found:
        raise InputError("names no instance: give instances, [[generate]] or [[tables]]")
    seen: Counter[str] = Counter()
    for position, source in enumerate(found):
        seen[source.name] += 1
        if seen[source.name] > 1:
            found[position] = replace(source, name=f"{source.name} #{seen[source.name]}")
    return found


def _given(entry: Any, folder: Path) -> Iterator[Source]:
    if isinstance(entry, Instance):
        yield Source(entry.name, {}, lambda: entry)
        return
    if not isinstance(entry, str | os.PathLike):
        raise InputError(f"each of instances must be a file name or pattern, not {entry!r:.60}")
    entry = expanded(entry, folder)
    literal = (folder / entry).is_file()
    names = [entry] if literal else sorted(glob.glob(str(entry), root_dir=folder, recursive=True))  # noqa: PTH207
    if not names:
        raise InputError(f"no file matches {str(entry)!r} in {folder}")
    for name in names:
        yield Source(Path(name).stem, {}, partial(read, folder / name))


def _grid(kind: str, table: Any, folder: Path) -> Iterator[Source]:
    """A source for each combination of the values that are lists."""
    from sdu_opt.inputs.building import build

    if not isinstance(table, Mapping):
        raise InputError(f"must be a table of settings, not {table!r:.60}")
    maker: Callable[..., Instance] = generate if kind == "generate" else build
    keys = [name.rstrip("_") for name in inspect.signature(maker).parameters]
    axes = {}
    for key, value in table.items():
        check_choice("each key", key, [*keys, "seeds", "holdout"])
        axes["seed" if key == "seeds" else key] = [value] if key in _LIST_KEYS else as_list(value)
    if "seeds" in table and "seed" in table:
        raise InputError("give seed or seeds, not both")
    replicated = isinstance(table.get("seeds"), int)
    if replicated:
        axes["seed"] = list(range(table["seeds"]))
    if empty := [key for key, values in axes.items() if not values]:
        raise InputError(f"{empty[0]} lists no value")
    stem = str(axes.pop("name", ["synthetic" if kind == "generate" else "tables"])[0])
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        label = " ".join([stem, *(f"{key}={chosen[key]}" for key in axes if len(axes[key]) > 1)])
        factors = {key: chosen[key] for key in ("kappa", "gamma", "holdout") if key in chosen}
        holdout = check_number("holdout", chosen.pop("holdout", 0), 0, 1)
        if replicated:  # independent instances, which stay the same when the grid grows
            numbers = [item for item in chosen.items() if isinstance(item[1], int | float)]
            chosen["seed"] = zlib.crc32(repr(sorted(numbers)).encode())
        if "lambda" in chosen:
            chosen["lambda_"] = chosen.pop("lambda")
        for key in _FILE_KEYS if kind == "tables" else ():
            if isinstance(chosen.get(key), str):
                chosen[key] = folder / expanded(chosen[key], folder)
                if not chosen[key].exists():
                    raise InputError(f"{key}: no file {chosen[key]}")
        yield Source(label, factors, partial(maker, **chosen), holdout)
