"""The thread pool of one solve. What a task computes never depends on the thread that runs it."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from sdu_opt.runtime.stopping import Clock

Item = TypeVar("Item")
Value = TypeVar("Value")


class Stopped(Exception):
    """The time is up, or Ctrl-C was pressed, in the middle of a task."""


class ThreadPool:
    """The calling thread and ``size - 1`` others. A task may itself share out tasks."""

    def __init__(self, clock: Clock, size: int = 1) -> None:
        self.clock = clock
        self.size = size
        self._executor = ThreadPoolExecutor(size - 1, "sdu-opt worker") if size > 1 else None
        self._is_shut_down = False

    @property
    def stopped(self) -> bool:
        """Whether every task should end now."""
        return self._is_shut_down or bool(self.clock.stopped)

    def check(self) -> None:
        """Give up the present task, if it should end."""
        if self.stopped:
            raise Stopped

    def map(self, task: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        """The task's value for each item. The caller does whatever no other thread has begun."""
        first, *others = items
        if self._executor is None or self._is_shut_down:
            return [task(item) for item in (first, *others)]
        # The other threads begin at the end, and this one at the start.
        futures = [self._executor.submit(_unless_stopped, task, item) for item in reversed(others)]
        futures.reverse()
        own = {-1: task(first)}
        for number, future in enumerate(futures):
            if future.cancel():
                own[number] = task(others[number])
        values = [own[n] if n in own else futures[n].result() for n in range(-1, len(futures))]
        if any(value is Stopped for value in values):
            raise Stopped
        return values

    def shut_down(self) -> None:
        self._is_shut_down = True
        if self._executor:
            self._executor.shutdown(cancel_futures=True)


def _unless_stopped(task: Callable[[Item], Any], item: Item) -> Any:
    """An exception that is kept in a future forms a cycle, which would keep the instance alive."""
    with contextlib.suppress(Stopped):
        return task(item)
    return Stopped


@contextlib.contextmanager
def thread_pool(clock: Clock, size: int) -> Iterator[ThreadPool]:
    """A pool whose threads end with the block, so that none is left for a fork to copy. ``Stopped``
    ends the block quietly."""
    pool = ThreadPool(clock, size)
    with _ONE_BLAS_THREAD, contextlib.suppress(Stopped):
        try:
            yield pool
        finally:
            pool.shut_down()


class _BlasLimit:
    """Holds BLAS to one thread while any solve runs. Its own threads would spin on the pool's
    cores, and would make the last digits of a product depend on their number."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._solves = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._solves:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._solves += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._solves -= 1
            if not self._solves:
                self._limit.restore_original_limits()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


_ONE_BLAS_THREAD = _BlasLimit()
