"""When a run stops: at a limit, at its target gap, or at Ctrl-C.

A ``StoppingRule`` says when, and can be used for any number of runs. A ``Clock`` applies it to one.
"""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from sdu_opt.model.errors import check_number
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE
from sdu_opt.runtime.work import SECOND

# A plan may come this much after the time limit: a method's own clock starts after ours, and it
# looks at that clock only now and then.
GRACE_SECONDS, GRACE_SHARE = 0.25, 0.02

_interrupt = threading.Event()


class Target(Protocol):
    """How near a plan and a bound must come for a run to end."""

    @property
    def is_strict(self) -> bool:
        """False if the caller has asked for less than a proof of optimality."""

    def tolerance(self, objective: float, expense: float) -> float:
        """The absolute gap that is enough, given the sizes of a plan's objective and expense. All
        three are in the unit of the expense."""


@dataclass(frozen=True)
class GapTarget:
    """Relative gaps on the objective and on the expense. Both must be met, except that one which
    is looser than its default is enough by itself."""

    gap: float = TOLERANCE
    expense_gap: float = EXPENSE_TOLERANCE

    def __post_init__(self) -> None:
        check_number("the target gap", self.gap, 0, 1)
        check_number("the target expense gap", self.expense_gap, 0, 1)

    @property
    def is_strict(self) -> bool:
        return self.gap <= TOLERANCE and self.expense_gap <= EXPENSE_TOLERANCE

    def tolerance(self, objective: float, expense: float) -> float:
        by_objective = self.gap * objective
        by_expense = self.expense_gap * expense
        enough = [min(by_objective, by_expense)]
        if self.gap > TOLERANCE:
            enough.append(by_objective)
        if self.expense_gap > EXPENSE_TOLERANCE:
            enough.append(by_expense)
        return max(enough)


@dataclass(frozen=True)
class StoppingRule:
    """The limits and the target of a run.

    Attributes:
        time_limit: Seconds; None for no limit.
        use_limit: Whether a search that has stalled goes on until a limit, if there is one.
        work_limit: Counted work, in units of ``work.SECOND``; None for no limit.
    """

    time_limit: float | None = None
    target: Target = field(default_factory=GapTarget)
    use_limit: bool = True
    work_limit: float | None = None

    def __post_init__(self) -> None:
        if self.time_limit not in (None, math.inf):
            check_number("the time limit", self.time_limit)
        if self.limits_work:
            check_number("the work limit", self.work_limit)

    @property
    def limits_work(self) -> bool:
        """Whether there is a work limit. The run must then avoid steps that are measured in
        seconds."""
        return self.work_limit not in (None, math.inf)

    @property
    def is_limited(self) -> bool:
        return self.limits_work or self.time_limit not in (None, math.inf)


class Clock:
    """What one run has used of its rule's limits. It starts when it is made.

    Attributes:
        work: In the unit of ``work.py``. A method adds to it only at points that do not depend on
            the threads' timing, such as the end of a round.
    """

    def __init__(self, rule: StoppingRule | None = None) -> None:
        self.rule = rule or StoppingRule()
        self.work = 0.0
        self._started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        limit = self.rule.time_limit
        return math.inf if limit is None else max(limit - self.elapsed, 0.0)

    @property
    def stopped(self) -> str | None:
        """Why the run must end now, if it must."""
        if interrupted():
            return "interrupted"
        if self.rule.work_limit is not None and self.work >= self.rule.work_limit * SECOND:
            return "work_limit"
        return None if self.remaining else "time_limit"

    @property
    def used(self) -> float:
        """The share of the time limit or of the work limit that is used, whichever is more."""
        limits = (self.elapsed, self.rule.time_limit), (self.work / SECOND, self.rule.work_limit)
        shares = [spent / limit if limit else 1.0 for spent, limit in limits if limit is not None]
        return max(shares, default=0.0)

    def share(self, fraction: float) -> float | None:
        """A time limit for a step that may use this fraction of what remains."""
        return None if self.remaining == math.inf else self.remaining * fraction

    def step(self, seconds: float) -> "Clock":
        """The clock of a step that has the same target, and at most this much of the time left."""
        return Clock(replace(self.rule, time_limit=min(seconds, self.remaining)))


def with_grace(time_limit: Any) -> Any:
    """The last moment at which a plan is in time. The limit may be a number or a column."""
    return time_limit * (1 + GRACE_SHARE) + GRACE_SECONDS


def overran(seconds: float, time_limit: float | None) -> bool:
    return time_limit is not None and bool(seconds > with_grace(time_limit))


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
