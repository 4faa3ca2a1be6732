"""A digest of what a user's function rests on, which is the same in every process."""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType
from typing import Any

# Stored runs are keyed by where these classes were in version 0.1, wherever they are now.
_FIRST_HOMES = {
    "Case": "testing",
    "Comparison": "analysis.comparison",
    "Gap": "analysis.losses",
    "InputError": "errors",
    "Instance": "instance",
    "Interval": "result",
    "Milp": "exact.milp",
    "Result": "result",
    "Sandwich": "heuristics.sandwich",
    "Study": "analysis.study.summary",
    "Tradeoff": "analysis.frontier",
    "Validation": "analysis.validation",
}


def digest(value: Any) -> str:
    """Covers code, the values and helpers that it refers to, and the text of their modules.

    A module used as a whole, as in ``helpers.pick()``, counts by its text alone. The text of a
    script is left out, since it also defines the study. What comes from this package counts by
    its name alone.
    """
    return hashlib.sha256(repr(_content(value, {})).encode()).hexdigest()


def is_library(module: str, file: Path) -> bool:
    """Whether a module is installed, rather than the user's own."""
    known = module.partition(".")[0] in {*sys.stdlib_module_names, "sdu_opt"}
    return known or bool({"site-packages", "dist-packages"} & set(file.parts))


def _content(value: Any, seen: dict[int, Any]) -> Any:
    if value is None or isinstance(value, str | bytes | int | float):
        return value
    if isinstance(value, set | frozenset):  # whose order changes from one process to the next
        return sorted(repr(_content(part, seen)) for part in value)
    if id(value) in seen and not isinstance(value, tuple):
        return list(seen).index(id(value))
    if not isinstance(value, tuple):
        seen[id(value)] = value  # held, so that no other object gets its id
    return [_content(part, seen) for part in _parts(value)]


def _parts(value: Any) -> Any:
    if type(value) in (list, tuple, dict):
        return value.items() if isinstance(value, dict) else value
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, value.co_consts
    if inspect.ismodule(value):
        return value.__name__, _own_text(value)
    if inspect.isfunction(value) or inspect.isclass(value):
        if str(value.__module__).startswith("sdu_opt."):
            home = _FIRST_HOMES.get(value.__qualname__, "")
            return f"sdu_opt.{home}", value.__qualname__, None, None
        text = _own_text(inspect.getmodule(value))
        own = text is not None or value.__module__ not in sys.modules
        return value.__module__, value.__qualname__, text, _members(value, own)
    if isinstance(value, property):
        return (value.fget,)
    if hasattr(value, "__wrapped__"):  # a static method, or a function behind a cache or a compiler
        return (value.__wrapped__,)
    try:
        state = value.__reduce_ex__(4)
    except TypeError:
        return (type(value),)
    return (
        [state]
        if isinstance(state, str)
        else [list(p) if isinstance(p, Iterator) else p for p in state]
    )


def _members(value: Any, own: bool) -> Any:
    if inspect.isclass(value):
        members = [
            (name, member)
            for name, member in vars(value).items()
            if not name.startswith(("__", "_abc")) or inspect.isfunction(member)
        ]
        return (value.__bases__, members) if own else None
    enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
    if not own:
        return value.__code__, enclosed
    used = [
        (name, value.__globals__[name])
        for name in sorted(_names(value.__code__) & value.__globals__.keys())
    ]
    return value.__code__, value.__defaults__, value.__kwdefaults__, enclosed, used


def _names(code: CodeType) -> set[str]:
    """The names that code reads, in its lambdas and comprehensions too."""
    inner = (_names(part) for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*inner)


def _own_text(module: Any) -> bytes | None:
    """The text of a module of the user's own, and None for that of an installed library."""
    name, file = getattr(module, "__name__", ""), Path(getattr(module, "__file__", None) or "")
    if name == "__main__":
        return b""
    if is_library(name, file) or not file.is_file():
        return None
    return hashlib.sha256(file.read_bytes()).digest()
