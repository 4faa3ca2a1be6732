"""When a method must stop: the time limit, the target gap, and Ctrl-C."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from sdu_opt.model.errors import check_number
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE, shortfall

_interrupt = threading.Event()


class _Objective(NamedTuple):
    seconds: float
    objective: float
    bound: float
    gap: float


class Progress(_Objective):
    """The state of a running solve. The bounds are true at every moment.

    It unpacks as ``seconds, objective, bound, gap``, and also has the attributes below.
    """

    expense: float
    expense_bound: float
    expense_gap: float


@dataclass(frozen=True)
class Budget:
    """The limits of one solve. Its clock starts when it is made."""

    time_limit: float | None = None
    target_gap: float = TOLERANCE
    progress: Callable[[Progress], object] | None = None
    target_expense_gap: float = EXPENSE_TOLERANCE
    started: float = field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
        if self.time_limit not in (None, math.inf):
            check_number("the time limit", self.time_limit)
        check_number("the target gap", self.target_gap, 0, 1)
        check_number("the target expense gap", self.target_expense_gap, 0, 1)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        return math.inf if self.time_limit is None else max(self.time_limit - self.elapsed, 0.0)

    @property
    def stopped(self) -> str | None:
        """The status that says why work must end now, if it must."""
        if interrupted():
            return "interrupted"
        return None if self.remaining else "time_limit"

    def share(self, fraction: float) -> float | None:
        """A time limit for a step that may use this fraction of what remains."""
        return None if self.remaining == math.inf else self.remaining * fraction

    def allowance(self, objective: float, expense: float) -> float:
        """The distance from a plan to a bound that ends the work, given the sizes of the plan's
        objective and expense in one unit. Both targets must be met, except that one which is
        looser than its default is enough by itself."""
        by_objective = self.target_gap * objective
        by_expense = self.target_expense_gap * expense
        enough = [min(by_objective, by_expense)]
        if self.target_gap > TOLERANCE:
            enough.append(by_objective)
        if self.target_expense_gap > EXPENSE_TOLERANCE:
            enough.append(by_expense)
        return max(enough)

    def report(self, objective: float, bound: float, expense: float, expense_bound: float) -> None:
        if self.progress:
            state = Progress(self.elapsed, objective, bound, shortfall(objective, bound))
            state.expense = expense
            state.expense_bound = expense_bound
            state.expense_gap = shortfall(expense_bound, expense)
            self.progress(state)


def default_threads() -> int:
    """The cores that this process may use, unless ``OMP_NUM_THREADS`` allows fewer, as it does in
    a study's workers."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(cores or 1, int(allowed) if allowed.isdecimal() else 1024), 1)


def interrupted() -> bool:
    """Whether Ctrl-C was pressed within the current ``catching_interrupt`` block."""
    return _interrupt.is_set()


@contextmanager
def catching_interrupt() -> Iterator[None]:
    """Turn the first Ctrl-C into a request to stop, and leave a second to raise as usual.

    Blocks nest, so that one Ctrl-C winds up every solve of a larger job. A program's own signal
    handler is left alone.
    """
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def request_stop(*_: object) -> None:
        if interrupted():
            raise KeyboardInterrupt
        _interrupt.set()

    signal.signal(signal.SIGINT, request_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _interrupt.clear()
