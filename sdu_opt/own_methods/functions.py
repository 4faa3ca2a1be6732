"""Calling a user's own function."""

import inspect
from collections.abc import Callable
from typing import Any


def wanted_arguments(
    function: Callable, offered: dict[str, Any], given: dict[str, Any]
) -> dict[str, Any]:
    """The arguments for a user's function. It gets those ``offered`` that it names. It gets those
    ``given`` as it would any other option, so None is passed only where it has no default."""
    parameters = inspect.signature(function).parameters
    takes_any = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
    wanted = {name: value for name, value in offered.items() if name in parameters}
    for name, value in given.items():
        is_needed = name in parameters and parameters[name].default is inspect.Parameter.empty
        if is_needed or (value is not None and (takes_any or name in parameters)):
            wanted[name] = value
    return wanted
