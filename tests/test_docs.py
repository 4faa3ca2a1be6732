"""The examples of the README, the guide and the scripts run as they are written."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import sdu_opt

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture(autouse=True)
def scratch_checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)


def test_the_readme_shows_the_real_output_of_its_first_command(cli):
    first, second, _ = blocks("README.md", "sh")
    assert (
        cli(first.split("sdu-opt ")[1].split()).stdout.split()
        == blocks("README.md", "text")[0].split()
    )
    assert second.strip() in (ROOT / ".ci" / "run").read_text()


def test_the_commands_of_the_guide_succeed(cli):
    lines = "".join(blocks("docs/guide.md", "sh")).replace("\\\n", "").splitlines()
    assert len(lines) >= 10
    for line in lines:
        assert cli(shlex.split(line)[1:]).status == 0, line


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_the_python_examples_run(page, capsys):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert "<Gap of SDU" in capsys.readouterr().out
    for test in (value for name, value in names.items() if name.startswith("test_")):
        for case in sdu_opt.corpus("saa"):
            test(case)


@pytest.mark.parametrize("script", ["heuristics/compare_your_own.py", "exact/optimality_study.py"])
def test_the_example_scripts_run(script, capsys):
    runpy.run_path(str(ROOT / script))
    assert "%" in capsys.readouterr().out


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), f"{page.name} links to {link}"
