"""Compilation of the inner loops.

A kernel is compiled, or loaded from the cache, when its module is imported. ``solve`` imports a
method before it starts the clock, so that does not use up a time limit; only the set cover's local
search is imported later. A kernel that Python calls returns nothing, a number or a plain tuple of
numbers.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar, get_type_hints

import numba
import numpy as np

from sdu_opt.runtime.compiled_cache import Cache, say_once

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
_REORDERED = {"reassoc", "contract", "nsz", "nnan", "arcp"}  # all fast math but "no infinity"
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_CHANGED = (
    f"numba {numba.__version__} cannot keep the compiled loops, so every run will compile them; "
    "a later sdu-opt or an earlier numba should start faster."
)


@cache
def _numba_type(hint: Any) -> Any:
    """The numba type for a scalar, an array from ``arrays``, or a named tuple of those."""
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "__metadata__"):
        dtype, dimensions, *readonly = hint.__metadata__
        return numba.types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C", bool(readonly))
    members = get_type_hints(hint, include_extras=True).values()
    return numba.types.BaseTuple.from_types([_numba_type(member) for member in members], hint)


@contextmanager
def _signals_held() -> Iterator[None]:
    """Run Python's signal handlers after the block. LLVM calls back into Python, and an exception
    that is raised there, as by Ctrl-C, is lost and leaves the compiler half done."""
    in_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in signal.valid_signals() if in_main}
    held = {number: handler for number, handler in handlers.items() if callable(handler)}
    arrived: list[Any] = []
    try:
        for number in held:
            signal.signal(number, lambda number, _: arrived.append(number))
        yield
    finally:
        for number, handler in held.items():
            signal.signal(number, handler)
        for number in dict.fromkeys(arrived):
            held[number](number, None)


def _is_plain(returned: Any) -> bool:
    """Whether a value reaches Python without running Python code. An array or a named tuple does
    not, and the process crashes if a signal handler raises just then."""
    if isinstance(returned, numba.types.BaseAnonymousTuple):
        return all(map(_is_plain, returned))
    return isinstance(returned, numba.types.Number | numba.types.Boolean | numba.types.NoneType)


def _compile(function: Function, fastmath: object = False, **private: bool) -> Function:
    """The cache and the ``private`` options only save time, and numba may change either in any
    release. If it has, the function is compiled without them."""
    if numba.config.DISABLE_JIT:
        return function
    hints = get_type_hints(function, include_extras=True)
    signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
    options = _OPTIONS | {"fastmath": fastmath}
    with _signals_held():
        try:
            compiled = numba.njit(**options, **private)(function)
            compiled._cache = Cache(function)
            compiled.compile(signature)
        except Exception:
            compiled = numba.njit(signature, **options)(function)
            say_once(_CHANGED)
    compiled.disable_compile()
    returned = compiled.nopython_signatures[0].return_type
    if not private.get("no_cpython_wrapper") and not _is_plain(returned):
        raise TypeError(f"{function.__name__} returns {returned}; fill an argument instead")
    return compiled


def kernel(function: Function) -> Function:
    """Compile ``function`` for the types in its annotations, with strict IEEE arithmetic."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Like ``kernel``, but sums may be reordered, so that loops over scenarios use SIMD."""
    return _compile(function, _REORDERED)


def loop(function: Function) -> Function:
    """Like ``vector_kernel``, for a function that works in the arrays that it is given. It cannot
    allocate, which makes it quicker both to compile and to call."""
    return _compile(function, _REORDERED, _nrt=False, no_cfunc_wrapper=True)


def inner_loop(function: Function) -> Function:
    """Like ``loop``, for a function that only other compiled functions may call.

    Its callers hold copies of it, but it must be loaded all the same. They use this one if it is
    there, and their copies round differently, so a first run would not agree with later ones.
    """
    return _compile(
        function, _REORDERED, _nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True
    )


def inlined(function: Function) -> Function:
    """Like ``inner_loop``, but it is compiled into each caller, so there is nothing to load. It
    takes the types that it is called with, whatever its annotations say."""
    return numba.njit(
        **_OPTIONS,
        fastmath=_REORDERED,
        forceinline=True,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )(function)
