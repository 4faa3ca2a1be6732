import subprocess
import sys
from pathlib import Path

import sdu_opt


def test_help_imports_nothing_heavy():
    code = "import sys, sdu_opt.cli as c; c.run(['solve', '-h']); print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "Example:" in output
    assert not {"numpy", "pandas", "numba", "matplotlib", "rich", "pydantic"} & set(output.split())


def test_every_public_name_loads_and_is_documented():
    reference = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")
    for name in sdu_opt.__all__:
        assert getattr(sdu_opt, name).__doc__
        assert f"`{name}" in reference
