"""Running a user's program: its output with the time of arrival, and a stop at its limit."""

import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sdu_opt.runtime import processes, reaper
from sdu_opt.runtime.stopping import interrupted, with_grace

_NOTICE = 0.1  # the least seconds from SIGTERM to SIGKILL, in which a program may print a last plan
_POLL = 0.05  # seconds between two looks at Ctrl-C
_LINGER = 1.0  # seconds in all to wait for more output, after the program has ended
_CHUNK = 65536  # bytes that are read at a time
_BACKLOG = 16  # chunks; a program that prints faster than they are used has to wait


class Chunk(NamedTuple):
    """Part of the output. One without data is the end of its stream."""

    seconds: float
    data: bytes
    is_stdout: bool


class Program:
    """A program under way. Leaving the ``with`` block ends it, and all that it has started.

    Attributes:
        has_answered: The caller sets this. Such a program is asked to end at its limit, so that the
            grace is no extra time to search. Any other has most of the grace to give an answer.
        seconds: How long it ran, once it has ended. This is never beyond the grace.
        was_stopped: Whether the limit or Ctrl-C ended it.
    """

    def __init__(self, arguments: Sequence[str], folder: Path | None, time_limit: float) -> None:
        """Raises ``OSError`` if the program cannot start."""
        self.seconds = with_grace(time_limit)
        self.has_answered = self.was_stopped = False
        self._chunks: queue.Queue[Chunk] = queue.Queue(_BACKLOG)
        self._ended = threading.Event()
        self._open_streams, self._lingered = 2, 0.0
        mark = f"SDU_OPT_RUN_{os.urandom(8).hex()}"
        self._reaper = _started_reaper(mark)
        (stdout, to_stdout), (stderr, to_stderr) = _terminal_or_pipe(), os.pipe()
        self._began = time.perf_counter()
        for stream in (stdout, stderr):
            threading.Thread(
                target=self._read, args=(stream, stream == stdout), daemon=True
            ).start()
        try:
            self._process = processes.start_group(
                arguments,
                {mark: "1"},
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=to_stdout,
                stderr=to_stderr,
            )
        except BaseException:
            self._reaper.communicate()
            raise
        finally:
            os.close(to_stdout)
            os.close(to_stderr)
        assert self._reaper.stdin
        with suppress(OSError):  # on Windows it has nothing to do, and has ended
            self._reaper.stdin.write(str(self._process.pid).encode())
        threading.Thread(target=self._await_end, daemon=True).start()
        threading.Thread(target=self._stop_at, args=(time_limit,), daemon=True).start()

    @property
    def exit_status(self) -> int:
        """Negative for the signal that ended it."""
        return self._process.wait()

    def output(self) -> Iterator[Chunk]:
        """What it prints, until it has ended."""
        while not self._ended.is_set() or (self._open_streams and self._lingered < _LINGER):
            if interrupted() and not self._ended.is_set():
                self.was_stopped = True
                processes.kill_group(self._process.pid)
            if not self._open_streams:
                self._ended.wait(_POLL)
            elif (chunk := self._next_chunk()) and chunk.data:
                yield chunk._replace(seconds=min(chunk.seconds, self.seconds))
            elif chunk:
                self._open_streams -= 1

    def __enter__(self) -> "Program":
        return self

    def __exit__(self, *_: object) -> None:
        if not self._ended.is_set():
            processes.kill_group(self._process.pid)
        for _chunk in self.output():  # so that the threads that read it can end
            pass

    def _next_chunk(self) -> Chunk | None:
        began = time.perf_counter()
        try:
            return self._chunks.get(timeout=_POLL)
        except queue.Empty:
            return None
        finally:
            self._lingered += (time.perf_counter() - began) * self._ended.is_set()

    def _read(self, stream: int, is_stdout: bool) -> None:
        with suppress(OSError):  # which is how a terminal ends
            while data := os.read(stream, _CHUNK):
                self._chunks.put(Chunk(time.perf_counter() - self._began, data, is_stdout))
        os.close(stream)
        self._chunks.put(Chunk(0.0, b"", is_stdout))

    def _await_end(self) -> None:
        self._process.wait()
        self.seconds = min(time.perf_counter() - self._began, self.seconds)
        self._reaper.communicate()
        self._ended.set()

    def _stop_at(self, time_limit: float) -> None:
        deadline = with_grace(time_limit)
        if self._ends_by(time_limit) or (
            not self.has_answered and self._ends_by(deadline - _NOTICE)
        ):
            return
        self.was_stopped = True
        processes.terminate_group(self._process.pid)
        if not self._ends_by(deadline):
            processes.kill_group(self._process.pid)

    def _ends_by(self, seconds: float) -> bool:
        left = self._began + seconds - time.perf_counter()
        self._ended.wait(min(left, threading.TIMEOUT_MAX))
        return self._process.returncode is not None


def _started_reaper(mark: str) -> processes.Process:
    """Wait until it is ready, so that its start takes no time from the program."""
    arguments = [sys.executable, "-I", "-S", reaper.__file__, mark]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = processes.start_group(arguments, {}, bufsize=0, **pipes)
    assert process.stdout
    process.stdout.read()
    return process


def _terminal_or_pipe() -> tuple[int, int]:
    """Our end and the program's. Most languages hold back what they print into a pipe, so that a
    plan would come late or never. To a terminal they send each line at once."""
    try:
        import tty

        ours, theirs = os.openpty()
    except (ImportError, OSError):
        return os.pipe()
    tty.setraw(theirs)
    return ours, theirs
