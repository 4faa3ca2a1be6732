"""Fixtures for every test module."""

import itertools
import math
import os
import signal
from pathlib import Path
from typing import NamedTuple

import pytest

from sdu_opt.cli import run

# A shell starts background jobs with Ctrl-C ignored, and the tests that press it would then hang.
signal.signal(signal.SIGINT, signal.default_int_handler)

QUICK_CASES = 3  # the most cases of one test in the quick part


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    """Unless tests or ``-n`` are named, or a debugger is wanted, run on up to four cores."""
    option = config.option
    is_default = getattr(option, "numprocesses", 0) is None and not hasattr(config, "workerinput")
    if is_default and not (option.file_or_dir or option.usepdb):
        option.numprocesses, option.maxprocesses, option.dist = "auto", 4, "worksteal"
    return (yield)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark as slow all but a spread of each test's cases, and the tests on public data."""
    for _, group in itertools.groupby(items, lambda item: (item.path, item.originalname)):
        cases = list(group)
        stride = math.ceil(len(cases) / QUICK_CASES)
        for number, item in enumerate(cases):
            if number % stride or "shared" in item.fixturenames:
                item.add_marker(pytest.mark.slow)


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
