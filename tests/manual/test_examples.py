"""The examples of the README and the manual run as they are written."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import sdu_opt

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return [code for kind, _, code in BLOCK.findall(text) if kind == language]


def commands(code):
    return [shlex.split(line) for line in code.replace("\\\n", "").splitlines()]


@pytest.fixture(autouse=True)
def scratch_checkout(tmp_path, monkeypatch):
    for folder in ("instances", "exact", "heuristics/your_own"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    yield
    sys.modules.pop("mine", None)


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def followed(page, cli):
    """Do as a reader does: save each named file, and run each script and command in turn."""
    printed = []
    for language, name, code in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(code, encoding="utf-8")
            if language == "python" and not name.startswith("test_"):
                printed.append(python(name))
        for program, *arguments in commands(code) if language == "sh" else ():
            if program == "pytest":
                printed.append(python("-m", "pytest", "-q", *arguments))
            elif program != "python3":  # which installs
                done = cli(arguments)
                assert (program, done.status) == ("sdu-opt", 0), (arguments, done.stderr)
                printed.append(done.stdout)
    return squeezed(" ".join(printed))


def squeezed(text):
    return " ".join(text.split())


def test_the_readme_shows_real_output_and_real_files(cli):
    first, second, *_ = blocks("README.md", "sh")
    printed = cli(first.split("sdu-opt ")[1].split()).stdout
    assert squeezed(blocks("README.md", "text")[0]) in squeezed(printed)
    assert second.strip() in (ROOT / ".ci" / "run").read_text()
    assert blocks("README.md", "toml") == [Path("heuristics/your_own/first.toml").read_text()]


@pytest.mark.slow
def test_the_readme_does_its_four_jobs(cli, capsys):
    assert "so it is optimal" in followed("README.md", cli)
    reports = {path.parent.name for path in Path().glob("out/*/report.html")}
    assert reports == {"first", "noise", "plan"}
    exec(blocks("README.md", "python")[0], {})
    assert capsys.readouterr().out.count("above the optimum") == 20
    for case in sdu_opt.corpus(suite="hard", tags="heavy_tails"):
        for bad in ("sdu", "random"):
            with pytest.raises(AssertionError, match="an excess of"):
                case.check(bad, max_excess=0.1)


@pytest.mark.slow
def test_the_page_on_comparing_leads_to_a_ranking_without_failures(cli):
    assert "p (Holm)" in followed("docs/comparing.md", cli)
    runs = pd.read_csv("out/results.csv")
    assert runs["method"].nunique() == 4 and runs["error"].isna().all()
    assert Path("convergence.pdf").exists()


@pytest.mark.slow
def test_the_page_on_optimality_shows_real_output(cli):
    printed = followed("docs/optimality.md", cli)
    assert squeezed(blocks("docs/optimality.md", "text")[0]) in printed
    assert blocks("docs/optimality.md", "toml")[0] in Path("exact/noise.toml").read_text()
    assert "SDU's gap under the saa model" in printed


@pytest.mark.slow
def test_the_page_on_testing_gives_suites_that_pass(cli):
    assert re.findall(r"(\d+) passed", followed("docs/testing.md", cli)) == ["51", "3"]


@pytest.mark.slow
def test_the_page_on_planning_shows_real_output(cli):
    assert squeezed(blocks("docs/planning.md", "text")[0]) in followed("docs/planning.md", cli)


def test_the_command_for_a_real_city_leads_to_the_button_that_it_names(cli):
    """On a synthetic stand-in for the public data, and with the quickest method."""
    folder = Path("data/helsinki")
    folder.mkdir(parents=True)
    city = sdu_opt.generate(80, 4, 2, 6)
    cells = pd.DataFrame(city.cell_positions / 100, city.cells, ["lon", "lat"])
    cells.to_csv(folder / "cells.csv", index_label="id")
    workload = pd.DataFrame(city.workload.T, columns=city.cells)
    workload.to_csv(folder / "workload.csv.gz", index_label="period")
    [line] = commands(blocks("docs/planning.md", "console")[0].replace("$SDU_OPT_DATA", "."))
    assert cli([*line[1:], "--method", "sdu"]).status == 0
    assert "Show the most overloaded site" in Path("plan/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_python_examples_run(cli, capsys):
    exec("\n".join(blocks("docs/python.md", "python")), {})
    assert "<Gap of SDU" in capsys.readouterr().out
    followed("docs/python.md", cli)
    assert Path("town.lp").exists()


@pytest.mark.slow
def test_the_examples_of_certificates_and_the_corpus_run(cli):
    shown, real = blocks("docs/certificates.md", "text")[0], followed("docs/certificates.md", cli)
    assert re.sub(r"(?<=\.\d\d)\d+", "", shown).strip() in re.sub(r"(?<=\.\d\d)\d+", "", real)
    followed("docs/corpus.md", cli)
    assert Path("corpus/optima.csv").exists() and Path("worst.json").exists()
