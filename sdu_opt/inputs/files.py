"""The package's own files: instances as JSON or npz, and results as JSON."""

import json
import math
import zipfile
import zlib
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from sdu_opt.inputs.synthetic import MAX_VALUES
from sdu_opt.model import result as results
from sdu_opt.model.atomic import PathLike, replacing, write_text
from sdu_opt.model.errors import InputError, check_choice, check_number, located
from sdu_opt.model.instance import Instance, Scale
from sdu_opt.model.objective import MODELS
from sdu_opt.model.result import Result

FORMAT, VERSION = "sdu-instance", 1
MAX_JSON_BYTES = 1_000_000_000
_ARRAYS = ("workload", "capacity", "cost")


def read(path: PathLike) -> Instance:
    """Read an instance from a ``.json`` or ``.npz`` file, or an OR-Library p-median file."""
    file = Path(path)
    if file.suffix.lower() == ".txt":
        from sdu_opt.inputs.orlib import read_orlib

        first, *others = read_orlib(path)
        if others:
            raise InputError(f"{path}: holds {1 + len(others)} problems; use sdu_opt.read_orlib")
        return first
    with located(path):
        content = _load_npz(file) if file.suffix.lower() == ".npz" else load_json(file)
        check_format(content, FORMAT, VERSION)
        _check_keys(content, ("k", "lambda", "cells", "sites", *_ARRAYS))
        content = {"name": file.stem} | content | {"lambda_": content["lambda"]}
        if isinstance(scale := content.get("scale"), dict):
            content["scale"] = tuple(scale.get(part) for part in Scale._fields)
        return Instance(**{f.name: content[f.name] for f in fields(Instance) if f.name in content})


def write(item: Instance | Result, path: PathLike) -> None:
    """Write an instance as ``.json`` or ``.npz``, or a result as ``.json``, atomically."""
    suffix = Path(path).suffix.lower()
    suffixes = (".json",) if isinstance(item, Result) else (".json", ".npz")
    if suffix not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if isinstance(item, Result):
        write_text(path, json.dumps(item.to_dict()) + "\n")
        return
    meta, arrays = _meta(item), {name: getattr(item, name) for name in _ARRAYS}
    if suffix == ".json":
        write_text(path, json.dumps(meta | arrays, default=np.ndarray.tolist) + "\n")
    else:
        with replacing(path) as scratch, scratch.open("wb") as stream:
            np.savez(stream, meta=json.dumps(meta, default=np.ndarray.tolist), **arrays)


def read_result(path: PathLike) -> Result:
    """Read a result that ``write``, ``solve --json`` or ``solve --out`` saved."""
    with located(path):
        return _result(load_json(Path(path)))


def read_plan(path: PathLike, instance: Instance) -> Any:
    """A saved deployment: a result, any JSON with its two keys, or a table of cells and sites."""
    path = Path(path, "result.json") if Path(path).is_dir() else path
    if Path(path).suffix.lower() == ".json":
        with located(path):
            content = load_json(Path(path))
            return (
                _result(content) if isinstance(content, dict) and "format" in content else content
            )
    from sdu_opt.inputs.tables.assignments import read_assignment

    assignment = read_assignment(path, instance)
    # A table leaves out open sites that have no cell. Any will do, as they add nothing.
    sites = list(dict.fromkeys(assignment.values()))
    taken = {*sites, *instance.forbidden}
    spare = [
        site for site in dict.fromkeys(instance.required + instance.sites) if site not in taken
    ]
    return sites + spare[: max(instance.k - len(sites), 0)], assignment


def _result(content: Any) -> Result:
    check_format(content, results.FORMAT, results.VERSION)
    _check_keys(content, tuple(f.name.rstrip("_") for f in fields(Result) if f.default is not None))
    content["lambda_"] = content["lambda"]
    check_choice("status", content["status"], results.STATUSES)
    check_choice("model", content["model"], MODELS)
    for field in fields(Result):
        if field.type is float or (field.name == "bound" and content["bound"] is not None):
            check_number(field.name, content[field.name])
    sites, assignment = content["sites"], content["assignment"]
    if not (isinstance(sites, list) and isinstance(assignment, dict) and assignment):
        raise InputError("sites must be a list, and assignment must map cells to sites")
    content["sites"] = tuple(sites)
    return Result(*(content.get(field.name) for field in fields(Result)))


def load_json(file: Path) -> Any:
    if file.stat().st_size > MAX_JSON_BYTES:
        raise InputError(f"is larger than {MAX_JSON_BYTES:,} bytes, the limit for JSON")
    return _parse_json(file.read_bytes())


def check_format(content: Any, name: str, version: int) -> None:
    found = content.get("format") if isinstance(content, dict) else None
    if found != name:
        raise InputError(f"is not an {name} file: its format is {found!r:.40}")
    stored = content.get("version")
    if isinstance(stored, bool) or not isinstance(stored, int | float) or not stored >= 1:
        raise InputError(f"has no valid format version: found {stored!r:.40}")
    if stored > version:
        raise InputError(
            f"has format version {stored}, newer than the {version} that this release reads; "
            "upgrade sdu-opt"
        )


def _meta(instance: Instance) -> dict[str, Any]:
    """Every key but the three arrays. Optional keys that hold nothing are left out."""
    meta = {
        "format": FORMAT,
        "version": VERSION,
        "name": instance.name,
        "k": instance.k,
        "lambda": instance.lambda_,
        "scale": instance.scale._asdict(),
        "cost_scale": instance.cost_scale,
    }
    for field in fields(instance):
        value = getattr(instance, field.name)
        if field.name not in (*meta, *_ARRAYS, "lambda_") and (
            isinstance(value, np.ndarray) or value
        ):
            meta[field.name] = value
    return meta


def _check_keys(content: dict[str, Any], keys: tuple[str, ...]) -> None:
    if missing := [key for key in keys if key not in content]:
        raise InputError(f"lacks the key {missing[0]!r}")


def _parse_json(data: bytes | str) -> Any:
    try:
        return json.loads(data, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"is not valid JSON, or is truncated: {error.msg} "
            f"(line {error.lineno}, column {error.colno})"
        ) from None
    except UnicodeDecodeError as error:
        raise InputError(f"is not JSON in UTF-8 or UTF-16: bad byte at {error.start}") from None
    except RecursionError:
        raise InputError("is nested too deeply to be a file of this package") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r} is repeated")
        content[key] = value
    return content


def _load_npz(file: Path) -> Any:
    try:
        with zipfile.ZipFile(file) as archive:
            names = [name for name in (*_ARRAYS, "meta") if f"{name}.npy" in archive.namelist()]
            size = sum(_declared_bytes(archive, name) for name in names)
            if size > 8 * MAX_VALUES:
                raise InputError(f"unpacks to {size:,} bytes, above the limit {8 * MAX_VALUES:,}")
        with np.load(file, allow_pickle=False) as arrays:
            content = {name: arrays[name] for name in names}
        _check_keys(content, ("meta",))
        meta = _parse_json(content.pop("meta").item())
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, TypeError) as error:
        raise InputError(f"is not a valid npz file, or is truncated: {error}") from None
    for array in content.values():
        array.flags.writeable = False  # the instance can then keep it without a copy
    return meta | content if isinstance(meta, dict) else meta


def _declared_bytes(archive: zipfile.ZipFile, name: str) -> int:
    """The memory that an array would take as floats, from its header alone."""
    npy = np.lib.format
    with archive.open(f"{name}.npy") as stream:
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    return math.prod(shape) * max(dtype.itemsize, 8)
