"""Calling a user's own function."""

import inspect
import logging
import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sdu_opt.model.errors import located
from sdu_opt.model.result import Result
from sdu_opt.own_methods.recorder import Recorder
from sdu_opt.runtime.stopping import Clock, StoppingRule, overran, with_grace

_LONGEST_ALARM = 1e8  # seconds; a system's timer takes no more


class _TimeIsUp(BaseException):
    """Ends a function that reports its plans. ``except Exception`` does not catch it."""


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


def run_function(
    function: Callable, recorder: Recorder, time_limit: float | None, options: dict[str, Any]
) -> Result:
    """A function that takes ``report`` is stopped once its time is up and it has a plan. Its grace
    is for a plan that it returns, and is no extra time to search. Any other function has its own
    way to stop."""
    clock, lock = Clock(StoppingRule(time_limit)), threading.Lock()
    limit = math.inf if time_limit is None else time_limit

    def stop_if_it_has_a_plan(*_: object) -> None:
        if recorder.best:
            raise _TimeIsUp

    def record(plan: Any, seconds: float, latest: float) -> None:
        if seconds > latest:
            stop_if_it_has_a_plan()
        with lock, located(f"the deployment of {recorder.name}"):
            recorder.add(plan, seconds)

    def report(sites: Any, assignment: Any) -> None:
        record((sites, assignment), seconds := clock.elapsed, limit)
        if seconds > limit:
            raise _TimeIsUp

    stop_at = math.inf
    if "report" not in options and _takes_report(function):
        options, stop_at = options | {"report": report}, (limit + with_grace(limit)) / 2
    try:
        with _alarm(stop_at, stop_if_it_has_a_plan):
            plan = function(recorder.instance, **options)
        seconds, stopped = clock.elapsed, None
        if plan is not None or not recorder.best:
            record(plan, seconds, with_grace(limit))
    except _TimeIsUp:
        seconds, stopped = clock.elapsed, "time_limit"
    if overran(seconds, time_limit):
        logging.getLogger("sdu_opt").warning(
            f"{recorder.name} overran its time limit of {limit:g} s"
        )
    recorder.notice_ids_as_numbers()
    return recorder.result(seconds, stopped)


def _takes_report(function: Callable) -> bool:
    """A parameter such as ``report=False`` or ``report=print`` is the function's own setting."""
    parameter = inspect.signature(function).parameters.get("report")
    if parameter is None:
        return False
    default = parameter.default
    return default is parameter.empty or default is None or inspect.isfunction(default)


@contextmanager
def _alarm(seconds: float, handler: Callable[..., None]) -> Iterator[None]:
    """Call ``handler`` in the midst of the block, after this time. That takes the main thread, and
    a timer that the caller's program does not use."""
    is_main = threading.current_thread() is threading.main_thread()
    is_free = hasattr(signal, "SIGALRM") and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
    if seconds > _LONGEST_ALARM or not (is_main and is_free):
        yield
        return
    signal.signal(signal.SIGALRM, handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        yield
    finally:
        try:
            signal.setitimer(signal.ITIMER_REAL, 0)
        finally:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
