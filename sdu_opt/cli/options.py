"""The options that several commands share."""

import contextlib
import re
import sys
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from sdu_opt.model.errors import InputError

_COMMA = re.compile(r""",(?=(?:[^'"]|'[^']*'|"[^"]*")*$)""")  # outside quotes


def asking(*flags: str, **settings: Any) -> Any:
    """An option that says what a command is to find."""
    return Option(*flags, rich_help_panel="The question", **settings)


def steering(*flags: str, **settings: Any) -> Any:
    """An option that says how to solve, and for how long."""
    return Option(*flags, rich_help_panel="Solving", **settings)


def delivering(*flags: str, **settings: Any) -> Any:
    """An option that says where the answer goes."""
    return Option(*flags, rich_help_panel="Output", **settings)


Model = Annotated[
    str, steering(metavar="saa|mean", help="Score on every scenario, or on the means alone.")
]
TimeLimit = Annotated[float | None, steering(metavar="SECONDS", help="For each instance.")]
EachTimeLimit = Annotated[float, steering(metavar="SECONDS", help="For each solve.")]
TargetGap = Annotated[
    float | None, steering(metavar="SHARE", help="Stop once proven this close, as in 0.005.")
]
TargetExpenseGap = Annotated[
    float | None,
    steering(metavar="SHARE", help="Stop once no plan can save more than this of the expense."),
]
Threads = Annotated[int | None, steering(metavar="N", help="Cores to use.  [default: all]")]
AsJson = Annotated[bool, delivering("--json", help="Print one line of JSON for each instance.")]
Verbose = Annotated[
    bool, delivering("--verbose", help="Print the log of each solve to standard error.")
]
Out = Annotated[
    str | None, delivering(metavar="DIR", help="Write report.html and data files into this folder.")
]
Method = Annotated[
    str,
    steering(
        metavar="NAME",
        help="search, sdu, exact, enumerate, facility, knapsack, random, kmeans, top-k, "
        "module:function, or a command such as './ils {instance} {seed} {time_limit}'.",
    ),
]
Methods = Annotated[
    str | None,
    asking(
        metavar="NAMES",
        help="Separated by commas. Your own is module:function, or a command with {instance}.",
    ),
]
Gain = Annotated[
    str | None,
    steering(
        metavar="NAME", help="ASSIGN's gain in SDU: corrected (default), printed or scenario."
    ),
]


def given(**options: Any) -> dict[str, Any]:
    """The options that were given, so that the others keep the library's defaults."""
    return {name: value for name, value in options.items() if value is not None}


def listed(flag: str, text: str | None, kind: Callable[[str], Any]) -> list[Any] | None:
    if text is None:
        return None
    try:
        return [kind(part.strip()) for part in _COMMA.split(text)]
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{flag} takes numbers separated by commas, not {text!r}") from None


def k_named(text: str) -> int | str:
    """A number of sites. Any other text is left for the library to take or refuse."""
    try:
        return int(text)
    except ValueError:
        return text


def method_named(name: str) -> Any:
    """One of our methods, a command with placeholders, or the function ``module:function``."""
    from pathlib import Path

    from sdu_opt.own_methods.command import from_line

    if command := from_line(name):
        return command
    if "/" in name and ":" not in name:
        raise InputError(f"a command needs its placeholders, as in '{name} {{instance}} {{seed}}'")
    if ":" not in name:
        return name
    from sdu_opt.study.contenders import imported

    with contextlib.redirect_stdout(sys.stderr):
        return imported(name, Path.cwd())
