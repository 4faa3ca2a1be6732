"""The manual's tables, and the figures in its text, are those of the stored outputs."""

import re
import runpy
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
tables = SimpleNamespace(**runpy.run_path(str(DOCS / "tools" / "tables.py")))
PAGES = {path.name: path.read_text(encoding="utf-8") for path in sorted(DOCS.glob("*.md"))}

PAPERS_FIGURES = ["19.58%", "-1.33% to 55.68%", "55.68% above"]
WORKED_BY_HAND = "How bad SDU can be"  # a section of the findings


def stored(output):
    return (DOCS / "results" / f"{output}.md").read_text(encoding="utf-8")


def cells(output, column, **where):
    return [row[column] for row in tables.stored_rows(output, [column], where)]


def ends(output, column, **where):
    """The least and the most of a column's figures, as they are written."""
    figures = [end for cell in cells(output, column, **where) for end in cell.split(" to ")]
    figures.sort(key=lambda figure: float(figure.rstrip("% s")))
    return figures[0], figures[-1]


def guarantees(output):
    words = "guaranteed ratio was", "real ratio was", "and at least", "branch won"
    return [re.search(rf"{before} (\S+%)", stored(output))[1] for before in words]


def passages():
    """Each sentence with a measured figure, as the outputs would have it."""
    [real] = tables.stored_rows("equal-servers", [], {"Instances": ["all"]})
    count, proven = real["Proven"].split(" of ")
    assert count == proven
    yield f"These are {count} random samples"
    yield f"On {count} small samples"
    yield f"{real['Mean gap']} below the optimum** on average, which is {real['Expense gap']} of"
    yield "ASSIGN causes {} of that".format(real["ASSIGN's share"])
    best = {"Comparison": ["sdu over best baseline"]}
    margins = (cells(city, "Mean", **best)[0].lstrip("+") for city in ("helsinki", "milan-grid"))
    yield "by {} on Helsinki and {} on Milan".format(*margins)
    yield "costs {} to {} times".format(*ends("planner", "Expense of sdu"))
    [gap] = cells("history", "search's expense gap when planning", Days=["28"])
    yield f"proven within {gap} on their own days"
    yield (
        "guarantees {} of the optimum on average. The better site set really reaches {}, and at "
        "worst {}. SDU takes the lower-bound branch on {} of them"
    ).format(*guarantees("milan"))
    yield "figures are {}, {}, {} and {}".format(*guarantees("small"))
    maps = {"values of p": ["1", "9"]}  # the summary, which has a row for each map
    worst = (ends("medians", column, **maps)[1] for column in ("plan", "bound", "slowest"))
    yield "within {} of the best known value, and bounds within {}, in at most {}".format(*worst)
    gaps = (ends("every-cell", "expense gap at 30 s", k=k)[1] for k in (["30", "100"], ["300"]))
    yield "{} cheaper than ours after 30 s for k = 30 and 100, and {} for k = 300".format(*gaps)
    yield "still {} to {}".format(*ends("stations", "expense gap", cells=["300", "1000", "3000"]))
    [proofs], widest = cells("reach", "Proofs"), ends("reach", "Expense gap", Status=["time_limit"])
    yield f"proves {proofs} in 60 s, and leaves expense gaps of up to {widest[1]}"
    [unproven] = cells("rl1304", "Instance", Status=["time_limit"])
    yield f"stays open is {unproven.replace('k=', 'with p = ')}"


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "<!-- table" in text])
def test_a_pages_tables_are_those_of_the_stored_outputs(page):
    assert PAGES[page] == tables.updated(PAGES[page]), "run python docs/tools/tables.py"


def test_a_changed_figure_is_noticed():
    [gap] = cells("equal-servers", "Mean gap", Instances=["all"])
    changed = PAGES["findings.md"].replace(f"| all | {gap} |", "| all | 99% |")
    assert changed != tables.updated(changed) == PAGES["findings.md"]


def test_every_output_is_of_its_listed_command_and_is_linked():
    commands = tomllib.loads((DOCS / "tools" / "commands.toml").read_text(encoding="utf-8"))
    text = "".join(PAGES.values())
    for path in DOCS.glob("results/*.md"):
        assert f"The output of `{commands[path.stem]}`" in stored(path.stem)
        assert f"(results/{path.name})" in text
    assert sorted(tables.MARKED_TABLE.findall(text)) == sorted(tables.TABLES)


def test_every_other_figure_is_that_of_its_own_output():
    sections = (PAGES["findings.md"] + PAGES["benchmarks.md"]).split("\n## ")
    text = "\n".join(one for one in sections if one.split("\n")[0] != WORKED_BY_HAND)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    text = tables.MARKED_TABLE.sub("", text) + readme.split("## What it finds")[1].split("\n## ")[0]
    text = " ".join(text.split())
    expected = [*passages(), *PAPERS_FIGURES]
    assert [passage for passage in expected if passage not in text] == []
    for passage in expected:
        text = text.replace(passage, "")
    assert re.findall(r".{30}(?:\d%|\d times|\| ---)", text) == []
