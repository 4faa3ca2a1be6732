"""What makes a function of one's own the same method as before, or another."""

from pathlib import Path

import pytest

import sdu_opt
from sdu_opt.study.contenders import contender
from sdu_opt.study.identity import digest

from studies import OWN

pytestmark = pytest.mark.slow


def test_a_changed_function_is_another_method():
    def opening(site):
        return lambda instance: ([site], [site] * len(instance.cells))

    identities = [contender(opening(site), Path()).identity for site in (0, 0, 1)]
    assert identities[0] == identities[1] != identities[2]
    assert contender(lambda _: 1, Path()).identity != contender(lambda _: 2, Path()).identity


def test_values_in_lambdas_classes_and_objects_of_a_script_count():
    script = """
import numpy as np
SIGN, TABLE = 1, np.array([1, 2])
class Settings:
    depth = 1
class Method:
    def __init__(self, width):
        self.width = width
    def __call__(self, instance):
        return sorted(TABLE, key=lambda site: SIGN * Settings.depth * self.width)
method = Method(1)
"""

    def identity(text):
        names = {"__name__": "__main__"}
        exec(text, names)
        return digest(names["method"])

    edits = ("TABLE = 1", "TABLE = 2"), ("[1, 2]", "[1, 3]"), ("h = 1", "h = 2"), ("d(1)", "d(2)")
    assert identity(script) == identity(script + "unrelated = 5")
    assert len({identity(script), *(identity(script.replace(*edit)) for edit in edits)}) == 5


def test_a_module_comes_from_the_folder_of_its_own_study(define, tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "own.py").write_text("def first(instance): return 'other'")
    assert contender("own:first", tmp_path).method.__code__.co_filename == str(tmp_path / "own.py")
    assert contender("own:first", tmp_path / "other").method(None) == "other"


def test_an_edited_module_is_run_again(define, tmp_path):
    path = define(["own:first"], seeds=1)
    before = sdu_opt.run_study(path, tmp_path / "out")
    (tmp_path / "own.py").write_text(OWN.replace("[0] * len", "[0 + 1] * len"))
    after = sdu_opt.run_study(path, tmp_path / "out")
    assert after.executed == 1
    assert after.rows[0]["objective"] != before.rows[0]["objective"]


def test_a_function_that_uses_this_package_keeps_its_identity_when_modules_move():
    in_version_1 = "09bea67b9d5fee54e1c3406f8d15b9e1b1a3d10d2a25d3545151805bed7fd07f"
    assert digest(sdu_opt.Instance) == in_version_1
