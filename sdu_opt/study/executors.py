"""Where runs happen: in worker processes here, or on the workers of a Dask cluster."""

import contextlib
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from sdu_opt.model.errors import InputError
from sdu_opt.runtime import processes
from sdu_opt.study.environment import environment
from sdu_opt.study.jobs import NO_ANSWER, Job, failure
from sdu_opt.study.worker import serve

Submit = Callable[[Job], Future[dict[str, Any]]]

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
) | {"NUMBA_NUM_THREADS": "1"}
_START_UP = 600  # seconds for a worker to import and compile


class Sandbox:
    """One worker process, started on demand and replaced when a run kills it or hangs."""

    def __init__(self) -> None:
        self._process: processes.Process | None = None

    def run(self, packed_job: bytes, timeout: float) -> dict[str, Any]:
        process = self._process or processes.start(serve, _ONE_THREAD, stdout=subprocess.PIPE)
        self._process = process
        assert process.stdin and process.stdout
        expired, outcome = threading.Event(), None

        def give_up() -> None:
            expired.set()
            processes.kill_group(process.pid)

        try:
            pickle.dump((sys.path, packed_job), process.stdin)
            process.stdin.flush()
            for limit in (_START_UP, timeout):
                alarm = threading.Timer(limit, give_up)
                alarm.daemon = True
                alarm.start()
                try:
                    outcome = outcome or pickle.load(process.stdout)
                finally:
                    alarm.cancel()
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            outcome = None
        if outcome is None or expired.is_set():
            self.close()
            died = f"its process died with exit status {process.returncode}"
            hung = f"{NO_ANSWER} {timeout:g} s"
            outcome = outcome or failure(hung if expired.is_set() else died)
        return outcome | {"environment": environment()}

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            processes.kill_group(process.pid)
            with contextlib.suppress(OSError, ValueError), process:
                process.wait()


_idle: "queue.LifoQueue[Sandbox]" = queue.LifoQueue()  # on a Dask worker, kept between tasks


def _run_in(sandboxes: "queue.LifoQueue[Sandbox]", packed: bytes, timeout: float) -> dict[str, Any]:
    try:
        sandbox = sandboxes.get_nowait()
    except queue.Empty:
        sandbox = Sandbox()
    try:
        return sandbox.run(packed, timeout)
    finally:
        sandboxes.put(sandbox)


def _run_on_cluster(packed: bytes, timeout: float) -> dict[str, Any]:
    return _run_in(_idle, packed, timeout)


@contextlib.contextmanager
def local(workers: int) -> Iterator[tuple[Submit, Callable[[], int]]]:
    """A way to submit jobs, and one to ask how many can run at once."""
    sandboxes, idle = [Sandbox() for _ in range(workers)], queue.LifoQueue[Sandbox]()
    for sandbox in sandboxes:
        idle.put(sandbox)
    pool = ThreadPoolExecutor(workers)
    try:
        yield (
            lambda job: pool.submit(_run_in, idle, job.packed(), job.timeout),
            lambda: workers,
        )
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for sandbox in sandboxes:
            sandbox.close()


@contextlib.contextmanager
def cluster(address: str) -> Iterator[tuple[Submit, Callable[[], int]]]:
    """The same on a Dask cluster, whose scheduler gives the runs of a lost worker to another."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install sdu-opt with the extra [dask]") from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler {address}: {error}") from None
    with client:
        pool = client.get_executor(pure=False)
        try:
            yield (
                lambda job: pool.submit(_run_on_cluster, job.packed(), job.timeout),
                lambda: max(sum(client.nthreads().values()), 1),
            )
        finally:
            pool.shutdown(wait=False)
