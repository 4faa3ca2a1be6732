"""Compilation of the inner loops.

A kernel is compiled, or loaded from numba's cache, when its module is imported. ``solve`` imports
a method before it starts the clock, so compilation never uses up a time limit.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, get_type_hints

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {int: "i8", float: "f8", bool: "b1"}


@cache
def _announce() -> None:
    logging.getLogger("sdu_opt").warning(
        "Compiling inner loops for this machine. This happens once, and can take half a minute."
    )


class _Announcer(event.Listener):
    def on_start(self, _: object) -> None:
        _announce()

    def on_end(self, _: object) -> None:
        pass


def _compile(function: Function, **options: Any) -> Function:
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    types = [_SCALARS.get(hint) or hint.__metadata__[0] for hint in hints.values()]
    signature = f"({', '.join(types)},)"
    options |= {"nogil": True, "error_model": "numpy"}
    with event.install_listener("numba:compile", _Announcer()):
        try:
            return numba.njit(signature, cache=True, **options)(function)
        except (RuntimeError, OSError):  # neither the install folder nor the home is writable
            return numba.njit(signature, **options)(function)


def kernel(function: Function) -> Function:
    """Compile ``function`` for the types in its annotations, with strict IEEE arithmetic."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Like ``kernel``, but sums may be reordered, so that loops over scenarios use SIMD."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "nnan", "arcp"})
