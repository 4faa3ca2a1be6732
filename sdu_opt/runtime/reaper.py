"""Ends all that a user's program has started, once this script's standard input is closed.

That happens when the run is over, and also if the process that started it is killed. The input is
the program's process id. The argument is a name that the program and its children have in their
environment. This runs by itself, with only the standard library, so that it starts at once.
"""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

_MOST_SWEEPS = 100  # a process that waits for a disk cannot be killed, and is not waited for


def _kill(target: int) -> None:
    with suppress(OSError):  # it has ended by itself
        os.kill(target, signal.SIGKILL)


def _marked(mark: bytes) -> list[int]:
    """On Linux, this finds the children that have left the program's process group."""
    found = []
    for folder in Path("/proc").iterdir() if sys.platform == "linux" else ():
        with suppress(OSError):  # it has ended, or is another user's
            if folder.name.isdigit() and mark in (folder / "environ").read_bytes():
                found.append(int(folder.name))
    return found


if __name__ == "__main__" and os.name == "posix":
    os.close(1)  # to say that it is ready
    if leader := sys.stdin.read():
        _kill(-int(leader))
    for _ in range(_MOST_SWEEPS):
        if not (left := _marked(sys.argv[1].encode())):
            break
        for process in left:
            _kill(process)
        time.sleep(0.005)
