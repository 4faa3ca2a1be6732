"""Compilation of the inner loops.

A kernel is compiled, or loaded from numba's cache, when its module is imported. ``solve`` imports
a method before it starts the clock, so compilation never uses up a time limit.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, get_type_hints

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}


@cache
def _announce() -> None:
    logging.getLogger("sdu_opt").warning(
        "Compiling inner loops, which can take half a minute. Each is compiled only once."
    )


class _Announcer(event.Listener):
    def on_start(self, _: object) -> None:
        _announce()

    def on_end(self, _: object) -> None:
        pass


def _numba_type(hint: Any) -> Any:
    """The numba type for a scalar, an array from ``arrays``, or a named tuple of those."""
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "__metadata__"):
        dtype, dimensions, *readonly = hint.__metadata__
        return numba.types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C", bool(readonly))
    members = get_type_hints(hint, include_extras=True).values()
    return numba.types.BaseTuple.from_types([_numba_type(member) for member in members], hint)


def _compile(function: Function, **options: Any) -> Function:
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    signature = tuple(_numba_type(hint) for hint in hints.values())
    options |= {"nogil": True, "error_model": "numpy"}
    with event.install_listener("numba:compile", _Announcer()):
        try:
            return numba.njit([signature], cache=True, **options)(function)
        except (RuntimeError, OSError):  # neither the install folder nor the home is writable
            return numba.njit([signature], **options)(function)


def kernel(function: Function) -> Function:
    """Compile ``function`` for the types in its annotations, with strict IEEE arithmetic."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Like ``kernel``, but sums may be reordered, so that loops over scenarios use SIMD."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "nnan", "arcp"})
