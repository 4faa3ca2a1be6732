"""A study's methods: ours by name, and users' own functions."""

import functools
import hashlib
import importlib
import inspect
import json
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

from sdu_opt.errors import InputError, check_choice, check_number
from sdu_opt.methods import METHODS, Method, method_name

GAP = "gap"  # not a method of `solve`: the optimum, together with SDU's gap to it

_texts: dict[str, bytes] = {}  # of the modules imported by name, to notice an edit between studies


@dataclass(frozen=True)
class Contender:
    """A method under a name of its own. ``identity`` changes whenever its behaviour may have."""

    name: str
    method: Method
    options: dict[str, Any]
    identity: str


def contender(entry: Any, folder: Path) -> Contender:
    """From a name, ``module:function``, a function, or a table with ``method`` and options."""
    options = dict(entry) if isinstance(entry, Mapping) else {"method": entry}
    method = options.pop("method", None)
    if isinstance(method, str) and ":" in method:
        method = imported(method, folder)
    elif not callable(method):
        check_choice("each method", method, [*METHODS, GAP, "module:function"])
    name = str(options.pop("name", "optimum" if method == GAP else method_name(method)))
    if clash := options.keys() & {"model", "seed"}:
        raise InputError(f"method {name}: set {min(clash)}s for the whole study instead")
    if "time_limit" in options:
        check_number(f"the time_limit of {name}", options["time_limit"])
    try:
        cloudpickle.dumps(method)
        code = _digest(method) if callable(method) else method
        identity = json.dumps([code, options], sort_keys=True, default=_digest)
    except Exception as error:
        raise InputError(f"method {name} cannot be sent to a worker process: {error}") from None
    return Contender(name, method, options, identity)


def imported(reference: str, folder: Path) -> Callable[..., Any]:
    module_name, _, attribute = reference.partition(":")
    added = [place for place in (str(folder), str(Path.cwd())) if place not in sys.path]
    sys.path += added  # for good: the module may import its neighbours later, in a worker
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
        if _texts.setdefault(module_name, text := _text_of(module)) != text:
            module, _texts[module_name] = importlib.reload(module), text
        function: Any = functools.reduce(getattr, attribute.split("."), module)
    except Exception as error:
        raise InputError(f"method {reference}: {type(error).__name__}: {error}") from None
    if not callable(function):
        raise InputError(f"method {reference} is not a function")
    if Path(getattr(module, "__file__", None) or os.devnull).parent in (folder, Path.cwd()):
        cloudpickle.register_pickle_by_value(module)  # a cluster does not have this file
    return function


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(_content(value, set())).encode()).hexdigest()


def _content(value: Any, seen: set[int]) -> Any:
    """What a function's behaviour rests on: its code, the values that it closes over or reads from
    its module, and that module's text. Other modules that it imports are not followed."""
    if isinstance(value, functools.partial):
        return [_content(part, seen) for part in (value.func, *value.args, value.keywords)]
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [_content(part, seen) for part in value.co_consts]
    if isinstance(value, set | frozenset):  # whose order changes from one process to the next
        return sorted(map(repr, value))
    if isinstance(value, dict | list | tuple):
        return [
            _content(part, seen) for part in (value.items() if isinstance(value, dict) else value)
        ]
    if value is None or isinstance(value, str | bytes | int | float):
        return value
    if inspect.ismodule(value) or inspect.isclass(value) or id(value) in seen:
        return getattr(value, "__name__", "")
    seen.add(id(value))
    if not inspect.isfunction(value):
        return cloudpickle.dumps(value), _source(type(value)) if callable(value) else b""
    used = inspect.getclosurevars(value)
    own = {
        name: part
        for name, part in {**used.globals, **used.nonlocals}.items()
        if not inspect.isfunction(part) or not part.__module__.startswith("sdu_opt")
    }
    parts = value.__code__, value.__defaults__, value.__kwdefaults__, sorted(own.items())
    return value.__qualname__, _content(parts, seen), _source(value)


def _source(value: Any) -> bytes:
    """The text of an imported module. A script's is left out, since it also defines the study."""
    return b"" if value.__module__ == "__main__" else _text_of(inspect.getmodule(value))


def _text_of(module: Any) -> bytes:
    file = Path(getattr(module, "__file__", None) or "")
    return file.read_bytes() if file.is_file() else b""
