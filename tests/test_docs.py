"""The examples of the README, the guide and the scripts run as they are written."""

import inspect
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pandas as pd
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


def test_the_planners_command_of_the_readme_leads_to_the_button_that_it_names(cli):
    """On a synthetic stand-in for the public data, and with the quickest method."""
    folder = Path("data/helsinki")
    folder.mkdir(parents=True)
    city = sdu_opt.generate(80, 4, 2, 6)
    cells = pd.DataFrame(city.cell_positions / 100, city.cells, ["lon", "lat"])
    cells.to_csv(folder / "cells.csv", index_label="id")
    workload = pd.DataFrame(city.workload.T, columns=city.cells)
    workload.to_csv(folder / "workload.csv.gz", index_label="period")
    line = blocks("README.md", "sh")[2].replace("\\\n", "").replace("$SDU_OPT_DATA", ".")
    assert cli([*shlex.split(line)[1:], "--method", "sdu"]).status == 0
    assert "Show the most overloaded site" in Path("plan/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_commands_of_the_guide_succeed(cli):
    lines = "".join(blocks("docs/guide.md", "sh")).replace("\\\n", "").splitlines()
    assert len(lines) >= 10
    printed = ""
    for line in lines:
        done = cli(shlex.split(line)[1:])
        assert done.status == 0, line
        printed += done.stdout
    assert blocks("docs/guide.md", "text")[0].strip() in " ".join(printed.split())


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_the_python_examples_run(page, capsys):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert "<Gap of SDU" in capsys.readouterr().out
    for test in (value for name, value in names.items() if name.startswith("test_")):
        for case in test.pytestmark[0].args[1]:
            test(case)
            for bad in (names["nearest"], "sdu", "random"):
                with pytest.raises(AssertionError, match="an excess of"):
                    case.check(bad, max_excess=0.1)


@pytest.mark.slow
def test_the_examples_of_certificates_and_testing_run(cli):
    solving, verifying = blocks("docs/certificates.md", "sh")[0].splitlines()
    assert cli(solving.split()[1:]).status == 0
    shown, real = blocks("docs/certificates.md", "text")[0], cli(verifying.split()[1:]).stdout
    assert re.sub(r"(?<=\.\d\d)\d+", "", shown) == re.sub(r"(?<=\.\d\d)\d+", "", real)
    assert [cli(line.split()[1:]).status for line in blocks("docs/testing.md", "sh")] == [0, 0]
    exec(blocks("docs/testing.md", "python")[0], names := {})
    names["test_mine_is_valid_and_near_the_optimum"]()


def anchors(page):
    headings = re.findall("^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_links_between_pages_lead_somewhere():
    broken = []
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name} links to {link}")
    assert broken == []


def test_the_architecture_names_only_files_and_code_that_exist():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    package = Path(sdu_opt.__file__).parent
    paths = [*package.rglob("*"), *ROOT.glob("*"), *ROOT.glob("tests/**/*")]
    files = re.findall(r"`([\w/]+(?:\.py|/))`", text)
    assert len(files) > 50
    assert [name for name in files if not any(path.match(name) for path in paths)] == []
    source = "".join(path.read_text(encoding="utf-8") for path in package.rglob("*.py"))
    names = {name.split(".")[-1] for name in re.findall(r"`([\w.]+)(?<!\.py)`", text)}
    assert names - set(re.findall(r"\w+", source)) == set()


def test_the_readme_lists_every_page_and_the_reference_every_name():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [
        page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme
    ] == []
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert set(sdu_opt.__all__) - set(re.findall(r"`(\w+)", reference)) == set()


def public_callables():
    """Every exported function and class, and the public methods of those classes."""
    for name in sdu_opt.__all__:
        item = getattr(sdu_opt, name)
        if not inspect.isclass(item):
            yield name, item
            continue
        if "__init__" in vars(item) or "__new__" in vars(item):
            yield name, item
        for method, member in vars(item).items():
            if inspect.isfunction(member) and not method.startswith("_"):
                yield f"{name}.{method}", member


def unnamed_arguments(item):
    """Those that are neither in double backquotes nor at the head of an ``Args`` entry."""
    text = inspect.getdoc(item) or ""
    heads = re.findall(r"^ +((?:\*{0,2}\w+, )*\*{0,2}\w+):", text, re.MULTILINE)
    named = set(re.findall(r"\w+", " ".join(heads + re.findall(r"``(.+?)``", text, re.DOTALL))))
    return [name for name in inspect.signature(item).parameters if name not in named | {"self"}]


def test_every_public_docstring_names_each_argument():
    missing = {name: unnamed_arguments(item) for name, item in public_callables()}
    assert len(missing) > 50
    assert {name: arguments for name, arguments in missing.items() if arguments} == {}


def test_the_version_is_the_same_everywhere():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    newest = re.search(r"^## (\d.*)", (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"), re.M)[1]
    assert sdu_opt.__version__ == project["version"] == newest
