"""How a message names an argument: as a Python keyword, unless the caller spells it otherwise."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Spelling = Callable[[str, object], str]


def as_keyword(name: str, value: object) -> str:
    return f"`{name}`" if value is None else f"{name}={value!r}"


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=as_keyword)


def option(name: str, value: object = None) -> str:
    """The argument of this keyword, with a ``value`` if there is one, ready to be pasted."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return _spelling.get()(name, value)


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    """Within the block, messages name arguments in this way, as the command line's flags are."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)
