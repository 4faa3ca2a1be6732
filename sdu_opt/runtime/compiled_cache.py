"""Compiled code on disk, used only if it is whole and was made from today's source.

numba's own files fail on both counts: a damaged one raises an error or crashes the process at
every run, and a change to a kernel in another module goes unnoticed.
"""

import hashlib
import inspect
import logging
import pickle
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

import numba
from numba.core import caching, serialize
from numba.extending import is_jitted

from sdu_opt.model.errors import InputError
from sdu_opt.runtime.atomic import replacing

_SEAL_BYTES = hashlib.sha256().digest_size
_COMPILING = "Compiling inner loops, which can take half a minute."
_NOT_KEPT = (
    "The compiled loops cannot be saved, so every run will compile them again; "
    "set NUMBA_CACHE_DIR to a folder that can be written."
)


@cache
def _say_once(notice: str) -> None:
    logging.getLogger("sdu_opt").warning(notice)


def cache_for(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """What a numba dispatcher loads ``function`` from, and saves it to."""
    try:
        return _Cache(function, options)
    except (RuntimeError, OSError):  # neither the install folder nor the home can be written
        _say_once(f"{_COMPILING} {_NOT_KEPT}")
        return caching.NullCache()


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function)
        settings = {name: sorted(v) if isinstance(v, set) else v for name, v in options.items()}
        self.recipe = _digest(repr([numba.__version__, settings, *_ingredients(function)]).encode())
        self._cache_file = _SealedFiles(
            Path(self.cache_path, self._impl.filename_base), self.recipe
        )


class _SealedFiles:
    """A file for each kind of processor. It starts with a digest of the recipe and of the rest."""

    def __init__(self, stem: Path, recipe: bytes) -> None:
        self._stem = stem
        self._recipe = recipe

    def _path(self, key: object) -> Path:
        return Path(f"{self._stem}.{_digest(repr(key).encode()).hex()[:8]}.nbc")

    def load(self, key: object) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            content = b""
        seal, code = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
        if seal == _digest(self._recipe + code):
            return pickle.loads(code)
        _say_once(f"{_COMPILING} They are saved for later runs.")
        return None

    def save(self, key: object, compiled: Any) -> None:
        code = serialize.dumps(compiled)
        try:
            with replacing(self._path(key)) as scratch:
                scratch.write_bytes(_digest(self._recipe + code) + code)
        except InputError:  # such as a full disk
            _say_once(_NOT_KEPT)


def _ingredients(function: Callable[..., Any]) -> Iterator[object]:
    """What compilation bakes in: the source, the layout of the named tuples, and the constants
    and kernels that the function names, which may come from other modules."""
    yield _digest(Path(inspect.getfile(function)).read_bytes())
    yield from map(_layout, get_type_hints(function).values())
    for name in function.__code__.co_names:
        value: Any = function.__globals__.get(name)
        if is_jitted(value):
            yield getattr(value._cache, "recipe", None)
        elif isinstance(value, int | float | tuple):
            yield value


def _layout(hint: Any) -> object:
    if not hasattr(hint, "_fields"):
        return None
    return hint.__module__, {name: _layout(part) for name, part in get_type_hints(hint).items()}


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()
