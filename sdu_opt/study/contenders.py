"""A study's methods: ours by name, and users' own functions and programs."""

import contextlib
import functools
import importlib
import json
import logging
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from sdu_opt.model.errors import InputError, check_choice, check_number
from sdu_opt.own_methods.command import Command, as_command, file_digest, from_line
from sdu_opt.solve import METHODS, Method, method_name
from sdu_opt.study.identity import digest
from sdu_opt.study.neighbours import Importer, Modules, modules_for, modules_in

GAP = "gap"  # not a method of `solve`: the optimum, together with SDU's gap to it


@dataclass(frozen=True)
class Contender:
    """A method under a name of its own. ``identity`` changes whenever its behaviour may have.
    ``code_digest`` is that of a program, or of the script that it runs."""

    name: str
    method: Method
    options: dict[str, Any]
    identity: str
    modules: Modules
    code_digest: str | None = None


def contender(entry: Any, folder: Path) -> Contender:
    """From a name, ``module:function``, a function, a table with ``method`` and options, or one
    with a ``command``."""
    entry = (isinstance(entry, str) and from_line(entry)) or entry
    options = dict(entry) if isinstance(entry, Mapping) else {"method": entry}
    if "command" in options:
        return _program(options, folder)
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
        code = digest(method) if callable(method) else method
        identity = json.dumps([code, options], sort_keys=True, default=digest)
    except Exception as error:
        raise InputError(f"method {name} cannot be sent to a worker process: {error}") from None
    modules = modules_for(method, folder) if callable(method) else {}
    return Contender(name, method, options, identity, modules)


def _program(entry: dict[str, Any], folder: Path) -> Contender:
    """Its identity is its command, and the content of each file that this names."""
    for key in entry:
        check_choice("each key beside a command", key, ("name", "command", "time_limit"))
    options = {"time_limit": entry.pop("time_limit")} if "time_limit" in entry else {}
    command = as_command(entry, folder)
    if options:
        check_number(f"the time_limit of {command.name}", options["time_limit"])
    files = command.files()
    with contextlib.suppress(InputError):  # it may be only on the workers of a cluster
        files[command.words[0]] = command.program()
    digests = {word: file_digest(file) for word, file in files.items()}
    identity = json.dumps([command.words, digests], sort_keys=True)
    return Contender(command.name, command, options, identity, {}, file_digest(command.code()))


def check_programs(contenders: list[Contender], is_local: bool) -> None:
    """Refuse a program that cannot run here, unless it is to run on a cluster."""
    for entry in contenders:
        try:
            if isinstance(entry.method, Command):
                entry.method.program()
        except InputError as error:
            if is_local:
                raise InputError(f"method {entry.name}: {error}") from None
            logging.getLogger("sdu_opt").warning(
                f"the program of {entry.name} is not on this machine, so a change to it will not "
                "be noticed"
            )


def imported(reference: str, folder: Path) -> Callable[..., Any]:
    """The function ``module:function``, from a file in ``folder``, or else an importable module."""
    name, _, attribute = reference.partition(":")
    places = [folder, Path.cwd()]
    # For good, since the module may import its neighbours later, in a worker.
    sys.path += [str(place) for place in places if str(place) not in sys.path]
    file = next(
        (place / f"{name}.py" for place in places if (place / f"{name}.py").is_file()), None
    )
    try:
        module = _run_module(name, file, places) if file else importlib.import_module(name)
        function: Any = functools.reduce(getattr, attribute.split("."), module)
    except Exception as error:
        raise InputError(f"method {reference}: {type(error).__name__}: {error}") from None
    if not callable(function):
        raise InputError(f"method {reference} is not a function")
    return function


def _run_module(name: str, file: Path, places: list[Path]) -> ModuleType:
    """Run the file and its neighbours as they are now: an import could return an older text, or
    another folder's."""
    importer = Importer()
    importer.offer(modules_in(places, [name]))
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file)
    sys.meta_path.insert(0, importer)
    try:
        exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
    finally:
        sys.meta_path.remove(importer)
    cloudpickle.register_pickle_by_value(module)  # a cluster does not have this file
    return module
