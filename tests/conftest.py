"""Fixtures for every test module."""

import os
import signal
from pathlib import Path
from typing import NamedTuple

import pytest

from sdu_opt.cli import run

# A shell starts background jobs with Ctrl-C ignored, and the tests that press it would then hang.
signal.signal(signal.SIGINT, signal.default_int_handler)


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


@pytest.fixture(scope="session")
def shared():
    """The folder that holds the public data (``data/``) and the reference optima (``optima/``)."""
    folder = Path(os.environ.get("SDU_OPT_DATA") or Path(__file__).resolve().parents[2] / "shared")
    if not folder.is_dir():
        pytest.skip(f"no public data at {folder}; set SDU_OPT_DATA to its folder")
    return folder


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: ``cli("gap", path)`` or ``cli(["gap", path])``."""

    def call(*arguments):
        if len(arguments) == 1 and isinstance(arguments[0], list):
            arguments = arguments[0]
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call
