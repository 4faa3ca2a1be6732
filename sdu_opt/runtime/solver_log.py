"""The log of a run, laid out as MILP solvers do. It goes to standard error, if it is asked for."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sdu_opt.model.errors import printable
from sdu_opt.model.result import Result, shortfall

_is_shown = ContextVar("is_shown", default=False)
_ROW = "{:1} {:>9} {:>7} {:>9} {:>15} {:>15} {:>9}"


@contextmanager
def showing_log(shown: bool) -> Iterator[None]:
    """If ``shown``, every run within the block prints its log."""
    token = _is_shown.set(shown or _is_shown.get())
    try:
        yield
    finally:
        _is_shown.reset(token)


def say(line: str) -> None:
    if _is_shown.get():
        print(printable(line), file=sys.stderr, flush=True)


def say_head(title: str) -> None:
    say(title)
    say(_ROW.format("", "Seconds", "Rounds", "Nodes", "Expense", "Bound", "Gap"))


def say_row(
    is_new_plan: bool, seconds: float, rounds: int, nodes: int, expense: float, bound: float | None
) -> None:
    """A star marks a better plan."""
    known = bound is not None and expense < math.inf
    gap = f"{shortfall(bound or 0.0, expense):.3%}" if known else "-"
    values = ("-" if value is None else f"{value:.9g}" for value in (expense, bound))
    say(_ROW.format("*" * is_new_plan, f"{seconds:.2f}", rounds, nodes, *values, gap))


def say_summary(result: Result) -> None:
    assert result.statistics
    counts = result.statistics
    parts = (f"{part} {time:.2f}" for part, time in counts["seconds"].items() if time >= 0.005)
    bound = "" if result.expense_bound is None else f", bound {result.expense_bound:.9g}"
    say(f"Status {result.status}: expense {result.expense:.9g}{bound}")
    say(
        "Rounds {rounds}, pricing rounds {pricing_rounds}, heuristic runs {heuristic_runs}, "
        "nodes {nodes}, work {work:.3f}".format(**counts)
    )
    say(f"Seconds {result.seconds:.2f}: {', '.join(parts).replace('_', ' ')}".rstrip(": "))
