import sys

import pytest

from sdu_opt.report import figures

from studies import OWN


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    for name in ("ranking_pictures", "study_pictures"):
        monkeypatch.setattr(figures, name, lambda study: [])


@pytest.fixture
def define(tmp_path, monkeypatch):
    """Write a study beside a module of the user's own methods."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "own.py").write_text(OWN)

    def write(methods, seeds=3, more=""):
        grid = f"[[generate]]\ncells = 6\nsites = 4\nk = 2\nscenarios = 3\nseeds = {seeds}\n"
        (tmp_path / "study.toml").write_text(f"methods = {methods}\n{more}\n{grid}")
        return tmp_path / "study.toml"

    yield write
    sys.modules.pop("own", None)
