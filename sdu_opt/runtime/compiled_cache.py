"""Compiled code on disk, used only if it is whole and was made from today's source.

numba's own cache falls short three times. A damaged file crashes every run, a change to a kernel in
another module goes unnoticed, and a folder that cannot be written is not read either. This one
stands in for it, through names that numba keeps private; ``compiled.py`` copes if they change.
"""

import hashlib
import inspect
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

import numba
from numba.extending import is_jitted

from sdu_opt.model.errors import InputError
from sdu_opt.runtime.atomic import replacing

_SEAL_BYTES = hashlib.sha256().digest_size
# Loading needs numba's runtime, but not the rest of its compiler, which takes a fifth of a second
# to set up. A later numba gets all of it, since a missing symbol would crash the process.
_NEWEST_TESTED = (0, 68)
_COMPILING = "Compiling inner loops, which can take a minute."
_NOT_KEPT = (
    "The compiled loops cannot be saved, so every run will compile them again; "
    "set NUMBA_CACHE_DIR to a folder that can be written."
)


@cache
def say_once(notice: str) -> None:
    logging.getLogger("sdu_opt").warning(notice)


class Cache:
    """What a numba dispatcher loads one function from, and saves it to. There is a file for each
    kind of processor, which starts with a digest of the function's recipe and of the rest."""

    def __init__(self, function: Callable[..., Any]) -> None:
        source = Path(inspect.getfile(function))
        self._recipe = _recipe(function)
        self._readable, self.cache_path = _folders(source.parent)
        self._stem = f"{source.stem}.{function.__name__}.{sys.implementation.cache_tag}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        if tuple(numba.version_info.short) <= _NEWEST_TESTED:
            numba.core.runtime.rtsys.initialize(context)
        else:
            context.refresh()
        for folder in self._readable:
            with suppress(OSError):
                content = (folder / self._name(signature, context.codegen())).read_bytes()
                seal, code = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
                if seal == _digest(self._recipe + code):
                    return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(code))
        fate = "They are saved for later runs." if self.cache_path else _NOT_KEPT
        say_once(f"{_COMPILING} {fate}")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self.cache_path or compiled.library.has_dynamic_globals:
            return
        code = numba.core.serialize.dumps(compiled._reduce())
        try:
            with replacing(self.cache_path / self._name(signature, compiled.codegen)) as scratch:
                scratch.write_bytes(_digest(self._recipe + code) + code)
        except InputError:  # such as a full disk
            say_once(_NOT_KEPT)

    def _name(self, signature: Any, codegen: Any) -> str:
        key = repr((signature, codegen.magic_tuple()))
        return f"{self._stem}.{_digest(key.encode()).hex()[:8]}.nbc"


@cache
def _folders(package: Path) -> tuple[list[Path], Path | None]:
    """The folders to read for the modules in ``package``, and the one to write. That is the first
    writable one of NUMBA_CACHE_DIR, the package's and the user's. A read-only install is read too.
    """
    own = f"sdu-opt/{package.name}-{_digest(bytes(package)).hex()[:8]}"
    folders = [Path(numba.config.CACHE_DIR, own)] if numba.config.CACHE_DIR else []
    folders.append(installed := package / "__pycache__")
    with suppress(RuntimeError):  # a user without a home
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", own))
    writable = next(filter(_can_write, folders), None)
    read_only = [installed] if installed.is_dir() and not _can_write(installed) else []
    return read_only + ([writable] if writable else folders), writable


@cache
def _can_write(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


@cache
def _recipe(function: Callable[..., Any]) -> bytes:
    """A digest of what compilation bakes in: the source and the options, the layout of the named
    tuples, and the constants and functions that this one names, which may come from elsewhere."""
    sources = Path(inspect.getfile(function)), Path(__file__).with_name("compiled.py")
    parts: list[object] = [numba.__version__, *map(_file_digest, sources)]
    parts += map(_layout, get_type_hints(function).values())
    for name in function.__code__.co_names:
        value: Any = function.__globals__.get(name)
        if is_jitted(value):
            parts.append(_recipe(value.py_func))
        elif isinstance(value, int | float | tuple):
            parts.append(value)
    return _digest(repr(parts).encode())


@cache
def _layout(hint: Any) -> object:
    if not hasattr(hint, "_fields"):
        return None
    return hint.__module__, {name: _layout(part) for name, part in get_type_hints(hint).items()}


@cache
def _file_digest(path: Path) -> bytes:
    return _digest(path.read_bytes())


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()
