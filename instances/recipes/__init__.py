"""How the corpus's instances are made. Each suite's ``recipes()`` yields a ``Recipe`` for each."""

from collections.abc import Callable
from typing import NamedTuple

from sdu_opt import Instance


class Recipe(NamedTuple):
    """``make(attempt)`` gives an instance, or None if that draw does not suit. The first one whose
    optima can be proven is taken."""

    name: str
    make: Callable[[int], Instance | None]
    tags: tuple[str, ...] = ()
    models: tuple[str, ...] = ("saa", "mean")


def given(name: str, instance: Instance, *tags: str, **more: tuple[str, ...]) -> Recipe:
    return Recipe(name, lambda _: instance, tags, **more)
