"""Each figure in the findings is that of its own row and column in a stored result."""

import itertools
import re
from pathlib import Path

import sdu_opt

ROOT = Path(__file__).parents[2]
CITIES = {"helsinki": "Helsinki", "milan-grid": "Milan"}
STUDIES = {"milan": "Milan", "small": "Synthetic"}
# The paper's own figures, and the target of a run.
NOT_MEASURED = ["19.58%", "-1.33% to 55.68%", "55.68% above", "proven within 0.2%."]


def stored(name):
    return next(ROOT.glob(f"*/results/{name}.md")).read_text(encoding="utf-8")


def rows(name, *labels):
    """The rows of a stored result that start with these labels, as mappings from their columns."""
    found = []
    for table in re.findall(r"(?:^\|.*\n)+", stored(name), re.MULTILINE):
        head, _, *body = (line.strip("| ").split(" | ") for line in table.splitlines())
        body = [[cell.removeprefix("+") for cell in cells] for cells in body]
        found += [dict(zip(head, r, strict=True)) for r in body if r[: len(labels)] == [*labels]]
    return found


def cells(name, labels, *columns, nth=0):
    row = rows(name, *labels)[nth]
    return [row[column] for column in columns]


def cell(name, labels, column):
    return cells(name, labels, column)[0]


def line(*parts):
    return f"{' | '.join(parts)} |"


def two_cities():
    for label, column in {
        "SDU's gap": "Mean gap",
        "of which placement": "Placement",
        "of which assignment": "Assignment",
        "its worst setting": "Worst gap",
        "the optimum saves": "Expense gap",
    }.items():
        yield line(label, *(cell(city, ["all"], column) for city in CITIES))
    gaps = (cell(city, ["saa", "optimum"], "Mean gap").split()[-1] for city in CITIES)
    yield line("SDU's sites", *(f"at most {gap}" for gap in gaps))
    rivals = {"best baseline": "three baselines", "kmeans": "`kmeans`", "top-k": "`top-k`"}
    for rival, label in (rivals | {"best of all five": "all five"}).items():
        labels = ["saa", f"sdu over {rival}"]
        margins = (cells(city, labels, "Mean", "Least", "Most") for city in CITIES)
        yield line(label, *("{} ({}, {})".format(*margin) for margin in margins))
    means = (cell(city, ["saa", "sdu over best baseline"], "Mean") for city in CITIES)
    yield "by {} on Helsinki and {} on Milan".format(*means)


def planners():
    columns = "SDU's gap", "Placement", "Assignment", "SDU over the paper's three"
    for city, label in CITIES.items():
        for objective in ("paper", "planner"):
            labels = [city, objective, "100"]
            *gaps, factor = cells(
                "planner", labels, *columns, "SDU over all five", "Expense of sdu"
            )
            yield line(label, objective, *gaps, f"{factor} times")
    factors = sorted(row["Expense of sdu"] for row in rows("planner"))
    yield f"costs {factors[0]} to {factors[-1]} times"


def history():
    for row in rows("history"):
        worst = row["search, best week to worst"].split()[-1]
        yield line(
            row["Days"], row["search"], worst, row["search on means"], row["sdu"], row["kmeans"]
        )
    yield "proven within {} on their".format(
        cell("history", ["28"], "search's expense gap when planning")
    )
    yield f"one week of history costs {cell('history', ['7'], 'search')}"
    yield f"a single day costs {cell('history', ['1'], 'search')}"


def proven_optima():
    for study, label in STUDIES.items():
        for nth, model in enumerate(("saa", "mean")):
            gap = " ".join(cells(study, [model, "sdu"], "Mean gap", "95% CI"))
            parts = cells(
                study, ["all"], "Placement", "Assignment", "Worst gap", "Gain captured", nth=nth
            )
            yield line(label, f"`{model}`", gap, *parts)
    exact = [
        row for study in STUDIES for model in ("saa", "mean") for row in rows(study, model, "exact")
    ]
    unproven = sum(int(row["Unproven"]) for row in exact)
    yield f"{unproven} optima are unproven." if unproven else "Every optimum is proven."
    for factor in ("gamma 0.1", "gamma 0.9", "lambda 0.2", "lambda 0.8"):
        yield f"{cell('small', [factor], 'Mean gap')} at {factor}"
    levels = "cells 10", "cells 20", "cells 40", "cells 60", "kappa 0.7", "kappa 1.3"
    gaps = sorted(cell("small", [level], "Mean gap") for level in levels)
    yield f"between {gaps[0]} and {gaps[-1]}"
    gains = {"sdu-printed": "printed", "sdu": "(the default)", "sdu-scenario": "over scenarios"}
    for method, label in (gains | {"random": "for comparison"}).items():
        yield line(label, *(cell(study, ["saa", method], "Mean gap") for study in STUDIES))
    for label, pattern in {
        "guarantees, on average": "guaranteed ratio was",
        "reaches, on average": "real ratio was",
        "at worst": "and at least",
        "lower-bound branch": "branch won",
    }.items():
        yield line(label, *(re.search(rf"{pattern} (\S+%)", stored(one))[1] for one in STUDIES))


def margins():
    for trace in dict.fromkeys(row["Trace"] for row in rows("margin")):
        own, gain = (
            "{} ({})".format(*cells("margin", [trace, reading], "Mean", "Most"))
            for reading in ("as stated", "of the gain over random")
        )
        head = [trace.capitalize(), own]
        if trace in CITIES:
            head = [CITIES[trace], "[above](#two-real-cities-in-the-papers-settings)"]
        bound = cell("margin", [trace, "bound over the best baseline"], "Mean")
        yield line(*head, bound, cell("margin", [trace, "bound over random"], "Most"), gain)


def worst_cases():
    """Each loss is the largest on any instance that was found for that shape."""
    cases = sdu_opt.corpus(suite="worst")
    for (cells, sites, k), scenarios in itertools.product([(6, 4, 2), (8, 5, 3)], [1, 2, 4]):
        found = [case for case in cases if f"-k{k}-t{scenarios}-" in str(case)]
        gaps = [sdu_opt.measure_gap(case.instance) for case in found]
        measures = "gap", "placement_loss", "assignment_loss"
        losses = (f"{max(getattr(gap, name).low for gap in gaps):.1%}" for name in measures)
        yield line(f"{cells}, {sites}, {k}", str(scenarios), *losses)


def test_every_figure_in_the_findings_is_its_own_stored_result():
    text = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
    text += (
        (ROOT / "README.md").read_text(encoding="utf-8").split("## Findings")[1].split("\n## ")[0]
    )
    text = " ".join(text.split())
    expected = [*two_cities(), *planners(), *history(), *proven_optima(), *margins()]
    expected += [*worst_cases(), *NOT_MEASURED]
    assert [passage for passage in expected if passage not in text] == []
    for passage in expected:
        text = text.replace(passage, "")
    assert re.findall(r".{30}\d\.(?:\d+%|\d\d times)", text) == []
