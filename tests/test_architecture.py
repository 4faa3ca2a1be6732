import subprocess
import sys
from pathlib import Path

import pytest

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


@pytest.mark.slow
def test_a_solve_imports_only_what_it_needs(tmp_path):
    sdu_opt.write(sdu_opt.generate(8, 4, 2, 3), path := tmp_path / "tiny.json")
    code = "import sys, sdu_opt.cli as c; c.run(['solve', sys.argv[1]]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert "This plan is optimal" in done.stdout
    needless = {"pandas", "matplotlib", "pulp", "highspy", "sklearn", "scipy.spatial", "joblib"}
    assert not needless & set(done.stdout.split())


@pytest.mark.slow
def test_the_function_solve_is_not_hidden_by_its_module():
    code = "import sdu_opt.analysis.gap, sdu_opt; assert callable(sdu_opt.solve)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
