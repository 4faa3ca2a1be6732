"""Compilation and its cache, and signal handlers that raise while compiled code runs."""

import os
import shutil
import subprocess
import sys
from typing import NamedTuple

import pytest

from sdu_opt.model.arrays import Vector
from sdu_opt.runtime.compiled import kernel

pytestmark = pytest.mark.slow

HEAD = "from sdu_opt.runtime.compiled import kernel\n"
INNER = HEAD + "@kernel\ndef step(x: int) -> int:\n    return x + 1\n"
OUTER = (
    HEAD + "from inner import step\n@kernel\ndef twice(x: int) -> int:\n    return 2 * step(x)\n"
)


@pytest.fixture
def run(tmp_path):
    """Run a script that ends by printing ``twice(20)``."""
    (tmp_path / "inner.py").write_text(INNER)
    (tmp_path / "outer.py").write_text(OUTER)

    def finished(before="", **environment):
        script = f"{before}\nfrom outer import twice\nprint(twice(20), end='')"
        inherited = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
        return subprocess.run(
            [sys.executable, "-B", "-c", script],
            cwd=tmp_path,
            env=inherited | environment,
            capture_output=True,
            text=True,
        )

    return finished


def test_a_damaged_cache_is_rebuilt_and_then_used(run, tmp_path):
    assert "saved for later runs" in run().stderr
    emptied, holed = sorted(tmp_path.glob("__pycache__/*.nbc"))
    emptied.write_bytes(b"")
    content = holed.read_bytes()
    holed.write_bytes(content[:300] + bytes(500) + content[800:])  # still a valid pickle
    mended = run()
    assert (mended.stdout, mended.stderr.count("Compiling")) == ("42", 1)
    again = run()
    assert (again.stdout, again.stderr) == ("42", "")


def test_a_change_to_a_kernel_in_another_module_is_noticed(run, tmp_path):
    assert run().stdout == "42"
    (tmp_path / "inner.py").write_text(INNER.replace("+ 1", "+ 2"))
    assert run().stdout == "44"


def test_where_nothing_can_be_saved_the_notice_says_so(run, tmp_path):
    """A file stands where each cache folder would go, which stops even the root user."""
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    done = run(XDG_CACHE_HOME=str(blocked), HOME=str(blocked))
    assert done.stdout == "42"
    assert done.stderr.count("every run will compile them again; set NUMBA_CACHE_DIR") == 1
    assert "saved for later" not in done.stderr


READ_ONLY = """
import tempfile
create = tempfile.TemporaryFile
def refuse(dir):  # which holds for the root user too
    if dir.name == "__pycache__":
        raise PermissionError
    return create(dir=dir)
tempfile.TemporaryFile = refuse
"""


@pytest.mark.parametrize("variable", ["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"])
def test_an_install_that_cannot_be_written_is_still_read(run, tmp_path, variable):
    assert "saved for later runs" in run().stderr
    done = run(READ_ONLY, **{variable: str(tmp_path / "cache")})
    assert (done.stdout, done.stderr) == ("42", "")


SEEDED_RUN = """
import sdu_opt
city = sdu_opt.generate(150, 30, 6, kappa=1.05)
result = sdu_opt.solve(city, work_limit=0.3, threads=2)
print(result.sites, [step[1:] for step in result.trace])
"""


def test_the_run_that_compiles_agrees_with_those_that_load(tmp_path):
    command, settings = (
        [sys.executable, "-c", SEEDED_RUN],
        os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
    )
    first, second = (
        subprocess.run(command, env=settings, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr
    assert first.stdout == second.stdout


def test_a_cache_folder_that_is_named_comes_before_a_writable_install(run, tmp_path):
    run()
    assert "saved for later runs" in run(NUMBA_CACHE_DIR=str(tmp_path / "named")).stderr
    assert len(list(tmp_path.glob("named/**/*.nbc"))) == 2


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.compiler.CompileResult._rebuild",
        "del numba.core.codegen.CPUCodegen.magic_tuple",
        "del numba.core.cpu.CPUTargetOptions.__mro__[1]._nrt",
    ],
)
def test_if_numbas_private_names_change_the_loops_are_compiled(run, tmp_path, change):
    (tmp_path / "inner.py").write_text(INNER.replace("kernel", "inner_loop"))
    run()
    if "_nrt" in change:  # options are only looked at in compiling
        shutil.rmtree(tmp_path / "__pycache__")
    done = run(f"import numba\n{change}")
    assert (done.stdout, done.stderr.count("cannot keep the compiled loops")) == ("42", 1)


def test_a_numba_that_is_newer_than_those_tested_still_loads_from_the_cache(run):
    run()
    done = run("import numba\nnumba.version_info = numba.version_info._replace(short=(9, 0))")
    assert (done.stdout, done.stderr) == ("42", "")


CTRL_C_INSIDE_LLVM = """
import signal
from numba.core.codegen import CPUCodeLibrary as Library
hook = Library._object_compiled_hook
def pressed(*arguments):
    signal.raise_signal(signal.SIGINT)
    hook(*arguments)
Library._object_compiled_hook = staticmethod(pressed)
signal.signal(signal.SIGINT, lambda *_: exit(130))
"""


def test_ctrl_c_during_compilation_is_not_lost(run):
    done = run(CTRL_C_INSIDE_LLVM)
    assert (done.returncode, done.stdout) == (130, "")
    assert "Traceback" not in done.stderr


class Span(NamedTuple):
    low: float
    high: float


def with_an_array(values: Vector) -> tuple[int, Vector]:
    return 1, values


def with_a_named_tuple(values: Vector) -> Span:
    return Span(values[0], values[1])


@pytest.mark.parametrize("function", [with_an_array, with_a_named_tuple])
def test_a_kernel_may_not_return_what_a_signal_could_crash_on(function):
    with pytest.raises(TypeError, match=f"{function.__name__} returns"):
        kernel(function)


RAISING_HANDLERS = """
import os, signal, sys, threading, sdu_opt
city = sdu_opt.generate(150, 25, 7, 48, kappa=1.3, gamma=0.1, lambda_=0.9, seed=1)
sdu_opt.solve(city, "exact", time_limit=0.1)
for number in (signal.SIGTERM, signal.SIGALRM):
    signal.signal(number, lambda number, _: sys.exit(number))
    for method, threads in [("search", 1), ("exact", 1), ("search", 2), ("exact", 2)]:
        delay = 0.1 * threads + 0.2 * (method == "exact")
        try:
            threading.Timer(delay, os.kill, [os.getpid(), number]).start()
            while True:
                sdu_opt.solve(city, method, threads=threads)
        except SystemExit as stop:
            print(stop.code == number)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_a_signal_handler_that_raises_ends_a_solve_with_its_own_exception():
    command = [sys.executable, "-c", RAISING_HANDLERS]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert (done.returncode, done.stdout.split()) == (0, ["True"] * 8), done.stderr
