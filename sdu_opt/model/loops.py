"""Compiled loops that allocate nothing, which makes them quick both to compile and to call."""

from sdu_opt.model.compiled import Function, _compile

_FAST = {"reassoc", "contract", "nsz", "nnan", "arcp"}


def loop(function: Function) -> Function:
    """Compile a function that works in the arrays that it is given. Sums may be reordered."""
    return _compile(function, fastmath=_FAST, _nrt=False, no_cfunc_wrapper=True)


def inner_loop(function: Function) -> Function:
    """Like ``loop``, for a function that only other compiled functions call."""
    options = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    return _compile(function, fastmath=_FAST, _nrt=False, **options)
