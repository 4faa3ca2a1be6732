"""Progress on a terminal. In a pipe, nothing is shown and nothing is computed for it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from sdu_opt.model.progress import Progress


def solving(wanted: bool) -> AbstractContextManager[Callable[[Progress], None] | None]:
    """A line with the time, the best expense, its bound and the two gaps."""
    return status_line(_state, wanted)


@contextmanager
def status_line(
    describe: Callable[..., str], wanted: bool = True
) -> Iterator[Callable[..., None] | None]:
    """Yields a function that shows what ``describe`` makes of its arguments, after the time."""
    if not (wanted and sys.stderr.isatty()):
        yield None
        return
    from rich import progress as bars  # only now, since it would slow a solve in a pipe

    columns = bars.SpinnerColumn(), bars.TimeElapsedColumn(), bars.TextColumn("{task.description}")
    with _display(*columns) as display:
        task = display.add_task("working; Ctrl-C keeps the best so far", total=None)
        yield lambda *now: display.update(task, description=describe(*now))


def _state(now: Progress) -> str:
    return (
        f"expense {now.expense:,.6g}  bound {now.expense_bound:,.6g}  "
        f"expense gap {now.expense_gap:.2%}  gap {now.gap:.3%}"
    )


@contextmanager
def counting() -> Iterator[Callable[[int, int], None]]:
    """A bar of runs done."""
    from rich import progress as bars

    columns = bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn()
    with _display(*columns, bars.TimeRemainingColumn()) as display:
        task = display.add_task("", total=None)
        yield lambda done, total: display.update(task, completed=done, total=total)


def _display(*columns: Any) -> Any:
    from rich import progress as bars
    from rich.console import Console

    return bars.Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
