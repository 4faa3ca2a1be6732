"""The files that hold an instance or a result: the package's own, and the benchmarks'."""

import json
import logging
import math
import zipfile
import zlib
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from sdu_opt.inputs.recognition import format_of, is_npz, opening_text
from sdu_opt.inputs.synthetic import MAX_VALUES
from sdu_opt.inputs.tables.decoding import head, unpacked
from sdu_opt.inputs.titles import report_title
from sdu_opt.model import result as results
from sdu_opt.model.counts import ANY
from sdu_opt.model.errors import InputError, check_choice, check_number, located
from sdu_opt.model.instance import (
    OWN_FIELDS,
    Instance,
    Scale,
    arguments_of,
    terms_in_use,
    with_file,
    with_title,
)
from sdu_opt.model.objective import MODELS
from sdu_opt.model.progress import Improvement
from sdu_opt.model.result import Result
from sdu_opt.model.terms import TERMS, is_set
from sdu_opt.runtime.atomic import PathLike, check_writable, replacing, write_text

FORMAT, CERTIFICATE = "sdu-instance", "sdu-certificate"
# Version 2 adds the planner's terms, and 3 a free k. A file has the lowest version that will do.
VERSION = 3
MAX_JSON_BYTES = 1_000_000_000
_ARRAYS = ("workload", "capacity", "cost")
_INSTANCE_SUFFIXES = (".json", ".npz")
_MAY_BE_NEGATIVE = ("objective", "bound", "gain")


def read_all(
    path: PathLike,
    k: int | str | None = None,
    default_k: int | None = None,
    format: str | None = None,
) -> list[Instance]:
    """The instances in a file, which is recognised by its content unless ``format`` names its
    layout. ``k`` takes the place of the file's, and ``default_k`` is for a file without one."""
    with located(path):
        instances = _instances(Path(path), default_k if k is None else k, format)
        if len(instances) == 1 and Path(path).is_file():
            with_file(instances[0], Path(path).absolute())
            with_title(instances[0], report_title(instances[0].name, [path]))
        return [one if k in (None, one.k) else one.replace(k=k) for one in instances]


def problems_in(file: Path) -> list[str]:
    """The names of the problems in a file that holds several, which starts with their number.
    Any other file is not read here, and has none."""
    first_line = opening_text(head(file)).lstrip().partition("\n")[0]
    instances = read_all(file) if first_line.strip().isdecimal() else []
    return [instance.name for instance in instances] if len(instances) > 1 else []


def name_of(file: Path) -> str:
    """The file's name without its type. A number after a dot, as in B1.10, is no type."""
    file = Path(file.name.removesuffix(".gz"))
    return file.name if file.suffix[1:].isdecimal() else file.stem


def _instances(file: Path, k: int | str | None, layout: str | None) -> list[Instance]:
    if layout is None and is_npz(file):
        return [_instance(_load_npz(file), file)]
    data = unpacked(file, MAX_JSON_BYTES)
    if layout is None and (kind := format_of(data, file)) in ("json", "npz"):
        return [_instance(_parse_json(data) if kind == "json" else _load_npz(file), file)]
    from sdu_opt.inputs.benchmarks.reader import read_benchmark

    return read_benchmark(data, file, name_of(file), k, layout)


def _instance(content: Any, file: Path) -> Instance:
    check_format(content, FORMAT, VERSION)
    has_terms = content["version"] >= 2
    priced = has_terms and content.get("overflow_cost") is not None
    _check_keys(content, ("k", "overflow_cost" if priced else "lambda", "cells", "sites", *_ARRAYS))
    if content["k"] in (None, ANY) and content["version"] < 3:
        raise InputError('k must be a whole number; for any number of sites, set "version" to 3')
    names = set(OWN_FIELDS)
    if has_terms:
        names.update(TERMS)
        content["cost"] = _with_infinities(content["cost"])
    for key in sorted(content.keys() - names - {"format", "version", "lambda"}):
        cause = 'in a file of version 1; set "version" to 2' if key in TERMS else "as unknown"
        logging.getLogger("sdu_opt").warning(f"{file}: the key {key!r:.40} is ignored {cause}")
    if isinstance(scale := content.get("scale"), dict):
        content["scale"] = tuple(scale.get(part) for part in Scale._fields)
    arguments = {name: content[name] for name in names & content.keys()}
    arguments.setdefault("name", file.stem)
    arguments["lambda_"] = content.get("lambda")
    return Instance(**arguments)


def _with_infinities(cost: Any) -> Any:
    """JSON has no infinity, so an unreachable pair is null."""
    if not isinstance(cost, list) or not all(isinstance(row, list) for row in cost):
        return cost
    return [[math.inf if value is None else value for value in row] for row in cost]


def write(item: Instance | Result, path: PathLike) -> None:
    """Write ``item`` to ``path`` atomically: an instance as ``.json`` or ``.npz``, or a result as
    ``.json``."""
    suffix = _suffix(path, (".json",) if isinstance(item, Result) else _INSTANCE_SUFFIXES)
    if isinstance(item, Result):
        write_text(path, _strict_json(item.to_dict()) + "\n")
        return
    arrays = {name: getattr(item, name) for name in _ARRAYS}
    if suffix == ".json":
        write_text(path, _strict_json(_meta(item) | arrays) + "\n")
    else:
        with replacing(path) as scratch, scratch.open("wb") as stream:
            np.savez(stream, meta=_strict_json(_meta(item)), **arrays)


def check_instance_path(path: PathLike) -> None:
    """Fail as writing an instance there would, before the work of making it."""
    _suffix(path, _INSTANCE_SUFFIXES)
    check_writable(path)


def _suffix(path: PathLike, suffixes: tuple[str, ...]) -> str:
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    return suffix


def content_of(instance: Instance) -> dict[str, Any]:
    """What its file holds, with the three large tables as arrays."""
    arrays = {name: getattr(instance, name) for name in _ARRAYS}
    return json.loads(_strict_json(_meta(instance))) | arrays


def _strict_json(content: dict[str, Any]) -> str:
    def listed(array: Any) -> Any:
        if array.max() == np.inf:
            array = array.astype(object)
            array[array == np.inf] = None
        return array.tolist()

    return json.dumps(content, default=listed, allow_nan=False)


def read_result(path: PathLike) -> Result:
    """Read the result that ``write``, ``solve --json`` or ``solve --out`` saved at ``path``, or
    the one in a certificate."""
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
    count = instance.k or len({*sites, *instance.required})
    return sites + spare[: max(count - len(sites), 0)], assignment


def _result(content: Any) -> Result:
    if isinstance(content, dict) and content.get("format") == CERTIFICATE:
        content = content.get("result")
        if isinstance(content, dict) and content.get("status") == "infeasible":
            raise InputError("holds no plan, since it certifies that there is none")
    check_format(content, results.FORMAT, results.VERSION)
    _check_keys(content, tuple(f.name.rstrip("_") for f in fields(Result) if f.default is not None))
    content["lambda_"] = content["lambda"]
    check_choice("status", content["status"], results.STATUSES)
    check_choice("model", content["model"], MODELS)
    for field in fields(Result):
        if field.type in (float, float | None):
            _check_figure(field.name, content.get(field.name), field.type is not float)
    _check_expense_terms(content.get("expense_terms"))
    _check_changes(content.get("changes"))
    if not isinstance(statistics := content.get("statistics"), dict | None):
        raise InputError(f"statistics must map names to figures, not {statistics!r:.40}")
    content["trace"] = _trace(content.get("trace"))
    sites, assignment = content["sites"], content["assignment"]
    if not (isinstance(sites, list) and isinstance(assignment, dict) and assignment):
        raise InputError("sites must be a list, and assignment must map cells to sites")
    content["sites"] = tuple(sites)
    return Result(*(content.get(field.name) for field in fields(Result)))


def _check_figure(name: str, value: object, optional: bool = False) -> None:
    if value is not None or not optional:
        check_number(name, value, -math.inf if name in _MAY_BE_NEGATIVE else 0)


def _check_expense_terms(terms: object) -> None:
    if terms is None:
        return
    if not isinstance(terms, dict):
        raise InputError(f"expense_terms must map names to numbers, not {terms!r:.40}")
    for name in ("cost", "overflow", "opening", "moving"):
        _check_figure(f"expense_terms.{name}", terms.get(name))


def _trace(steps: object) -> tuple[Improvement, ...] | None:
    if steps is None:
        return None
    if not isinstance(steps, list) or not all(isinstance(step, dict) for step in steps):
        raise InputError(f"trace must list objects with {', '.join(Improvement._fields)}")
    for number, step in enumerate(steps):
        for name in Improvement._fields:
            _check_figure(f"trace[{number}].{name}", step.get(name), name == "expense_bound")
    return tuple(Improvement._make(map(step.get, Improvement._fields)) for step in steps)


def _check_changes(changes: object) -> None:
    if changes is None:
        return
    lists = ("opened", "closed", "moved")
    if not isinstance(changes, dict) or not all(isinstance(changes.get(n), list) for n in lists):
        raise InputError(f"changes must hold the lists {', '.join(lists)}")
    _check_keys(changes, ("staying_expense", "gain"))
    for name in ("staying_expense", "gain"):
        _check_figure(name, changes[name], optional=True)


def load_json(file: Path) -> Any:
    if file.stat().st_size > MAX_JSON_BYTES:
        raise InputError(f"is larger than {MAX_JSON_BYTES:,} bytes, the limit for JSON")
    return _parse_json(file.read_bytes())


def check_format(content: Any, name: str, version: int) -> None:
    found = content.get("format") if isinstance(content, dict) else None
    if found != name:
        cause = "it has no key 'format'" if found is None else f"its format is {found!r:.40}"
        raise InputError(f"is not an {name} file: {cause}")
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
    arguments = arguments_of(instance)
    meta = {
        "format": FORMAT,
        "version": 3 if instance.k is None else 2 if terms_in_use(instance) else 1,
        "name": instance.name,
        "k": instance.k,
        "lambda": arguments.pop("lambda_"),
        "scale": instance.scale._asdict(),
        "cost_scale": instance.cost_scale,
    }
    if instance.current is not None:
        arguments["current"] = instance.current._asdict()
    for name, value in arguments.items():
        holds = is_set(value) if name in TERMS else isinstance(value, np.ndarray) or value
        if holds and name not in (*meta, *_ARRAYS):
            meta[name] = value
    return {name: value for name, value in meta.items() if value is not None or name == "k"}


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
