"""A message names an argument as its reader would type it."""

import ast
import re
from pathlib import Path

import pytest

import sdu_opt
from sdu_opt import InfeasibleError, Instance
from sdu_opt.cli.flags import flag

PACKAGE = Path(sdu_opt.__file__).parent
TOO_SMALL = Instance([3, 3], [4, 4], [[0, 1], [1, 0]], 1, no_overflow=True)


def test_the_same_fault_gets_keywords_in_python_and_flags_at_the_command_line(cli, tmp_path):
    sdu_opt.write(TOO_SMALL, tmp_path / "a.json")
    assert re.search("at least -k 2, .*--overflow-cost", cli("solve", tmp_path / "a.json").stderr)
    with pytest.raises(InfeasibleError, match=r"at least k=2, .*`overflow_cost`"):
        sdu_opt.solve(TOO_SMALL)


@pytest.mark.parametrize(
    ("name", "value", "typed"),
    [
        ("lambda_", None, "--lambda"),
        ("keep_idle", True, "--keep-idle"),
        ("opening_cost", "Fixed Cost", '--opening-cost "Fixed Cost"'),
        ("value", "in $", "--value 'in $'"),
        ("columns", {"workload.time": "@2"}, "--columns workload.time=@2"),
    ],
)
def test_a_flag_can_be_pasted_into_a_shell(name, value, typed):
    assert flag(name, value) == typed


def texts(path):
    """The strings in a module, without its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    strings = (node for node in nodes if isinstance(node, ast.Constant) and node not in docstrings)
    return [node.value for node in strings if isinstance(node.value, str)]


@pytest.mark.slow
def test_only_the_command_line_knows_a_flag():
    modules = [path for path in PACKAGE.rglob("*.py") if path.parent.name != "cli"]
    flags = {
        (path.name, text)
        for path in modules
        for text in texts(path)
        if re.search(r"(^|[ (])(--[a-z]|-k\b)| --$", text) and "CREATE TABLE" not in text
    }
    assert len(modules) > 100
    assert flags == set()
