"""Child processes: started afresh, never forked, and ended with all that they have started."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

Process = subprocess.Popen[bytes]


def start(function: Callable[[], None], environment: Mapping[str, str], **options: Any) -> Process:
    """Call a module's ``function`` in a new Python process, whose standard input is a pipe.

    The child has this process's import path, since its working folder could otherwise shadow what
    is installed. The other arguments are as for ``start_group``.
    """
    program = (
        "import sys; sys.path[:], sys.argv[1:] = sys.argv[1:], []; "
        f"from {function.__module__} import {function.__name__} as serve; serve()"
    )
    paths = [str(Path(entry).absolute()) for entry in sys.path]
    arguments = [sys.executable, "-c", program, *paths]
    return start_group(arguments, environment, stdin=subprocess.PIPE, **options)


def start_group(
    arguments: Sequence[str], environment: Mapping[str, str], **options: Any
) -> Process:
    """Start a process that leads a group of its own, so Ctrl-C at the terminal does not reach it.
    ``environment`` is added to this process's. ``options`` are those of ``subprocess.Popen``."""
    return subprocess.Popen(
        arguments,
        env={**os.environ, **environment},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
        **options,
    )


def ends_within(process: Process, seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None


def interrupt_group(leader: int) -> None:
    """Press Ctrl-C for a process and its group, where the system can."""
    if os.name == "posix":
        _signal_group(leader, signal.SIGINT)


def terminate_group(leader: int) -> None:
    """Ask a process and its group to end, where the system can."""
    if os.name == "posix":
        _signal_group(leader, signal.SIGTERM)


def kill_group(leader: int) -> None:
    if os.name == "posix":
        _signal_group(leader, signal.SIGKILL)
    else:
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(leader)], capture_output=True)


def _signal_group(leader: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):  # it has ended by itself
        os.killpg(leader, number)
