import threading

import pytest

from sdu_opt.runtime.stopping import Clock
from sdu_opt.runtime.threads import Stopped, thread_pool


@pytest.mark.parametrize("size", [1, 2, 5])
def test_tasks_may_share_out_tasks_and_values_come_in_order(size):
    with thread_pool(Clock(), size) as pool:
        table = pool.map(lambda a: pool.map(lambda b: (a, b), range(4)), range(6))
    assert table == [[(a, b) for b in range(4)] for a in range(6)]


def test_two_tasks_really_run_side_by_side():
    meeting = threading.Barrier(2, timeout=30)
    with thread_pool(Clock(), 2) as pool:
        assert sorted(pool.map(lambda _: meeting.wait(), range(2))) == [0, 1]


def test_an_error_in_one_task_winds_up_the_others():
    begun = threading.Event()

    def task(number):
        if not number:
            begun.wait(30)
            raise ValueError("the first")
        begun.set()
        while True:
            pool.check()

    with pytest.raises(ValueError, match="the first"), thread_pool(Clock(), 2) as pool:
        pool.map(task, range(2))


def test_a_task_that_is_stopped_on_another_thread_stops_the_whole_map():
    meeting = threading.Barrier(2, timeout=30)

    def task(number):
        meeting.wait()
        if number:
            raise Stopped

    with thread_pool(Clock(), 2) as pool, pytest.raises(Stopped):
        pool.map(task, range(2))
