"""Compilation, each time in a new process with two small kernels of its own."""

import os
import subprocess
import sys

import pytest

HEAD = "from sdu_opt.model.compiled import kernel\n"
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
