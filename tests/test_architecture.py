import ast
import subprocess
import sys
from pathlib import Path

import sdu_opt

PACKAGE = Path(sdu_opt.__file__).parent
LAYERS = [
    "core",
    "instances",
    "dual",
    "heuristics",
    "exact",
    "methods",
    "analysis",
    "report",
    "cli",
]


def layer(name):
    name = {"testing": "analysis", "__main__": "cli"}.get(name, name)
    return name if name in LAYERS else "core"


def test_imports_run_one_way():
    for path in PACKAGE.rglob("*.py"):
        own = layer(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("sdu_opt."):
                used = layer(node.module.split(".")[1])
                assert LAYERS.index(used) <= LAYERS.index(own), f"{path} imports {node.module}"
                if own in ("dual", "heuristics", "exact"):
                    assert used != "instances", f"{path} is a solver, and must read no files"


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
