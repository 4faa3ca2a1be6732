"""The options that several commands share."""

import contextlib
import sys
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from sdu_opt.model.errors import InputError

Model = Annotated[
    str, Option(metavar="saa|mean", help="Score on every scenario, or on the means alone.")
]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="For each instance.")]
EachTimeLimit = Annotated[float, Option(metavar="SECONDS", help="For each solve.")]
AsJson = Annotated[bool, Option("--json", help="Print one line of JSON for each instance.")]
Out = Annotated[
    str | None, Option(metavar="DIR", help="Write report.html and data files into this folder.")
]
Method = Annotated[
    str,
    Option(
        metavar="NAME",
        help="search, sdu, exact, enumerate, facility, knapsack, random, or module:function.",
    ),
]
Methods = Annotated[
    str | None,
    Option(metavar="NAMES", help="Separated by commas; module:function adds one of your own."),
]
Gain = Annotated[
    str | None,
    Option(metavar="NAME", help="ASSIGN's gain in SDU: corrected (default), printed or scenario."),
]


def given(**options: Any) -> dict[str, Any]:
    """The options that were given, so that the others keep the library's defaults."""
    return {name: value for name, value in options.items() if value is not None}


def listed(flag: str, text: str | None, kind: Callable[[str], Any]) -> list[Any] | None:
    if text is None:
        return None
    try:
        return [kind(part.strip()) for part in text.split(",")]
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{flag} takes numbers separated by commas, not {text!r}") from None


def method_named(name: str) -> Any:
    """One of our methods, or the function that ``module:function`` names."""
    if ":" not in name:
        return name
    from pathlib import Path

    from sdu_opt.study.contenders import imported

    with contextlib.redirect_stdout(sys.stderr):
        return imported(name, Path.cwd())
