"""The tables with a row for each instance, and that of the worst ones."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sdu_opt.analysis.benchmarking.excess import excess_in_time, reached_best
from sdu_opt.model.progress import SAME_EXPENSE
from sdu_opt.report.study import cells
from sdu_opt.report.table import TextTable

_FIGURES = ("Best", "Mean", "SD", "Time")
_METHODS_ACROSS = 3  # in one table of a page
_LEAST_DIGITS = 6  # significant ones, of an expense
_NOTE = (
    "The best, the mean and the standard deviation of the runs' expenses, and their mean time to "
    "their best plan, in seconds. Only plans in time count; (3/5) says that 3 of 5 runs had one. A "
    "best known value with * is not listed, and is the best of this study."
)
_WORST_NOTE = "Excess is over the best known expense. Gap is below the optimum of the objective."


def instance_tables(frame: pd.DataFrame) -> list[TextTable]:
    """For each model, one table with all the methods."""
    return [
        _instance_table(cells.of_model("Each instance", model, frame), runs)
        for model, runs in frame.groupby("model", sort=False)
    ]


def with_plain_heads(table: TextTable) -> TextTable:
    """For Markdown, which has one row of heads."""
    heads = [f"{method} {figure.lower()}" for method, _ in table.groups for figure in _FIGURES]
    return table._replace(columns=[*table.columns[:2], *heads])


def across_pages(table: TextTable) -> Iterator[TextTable]:
    """The table in parts that are narrow enough for a page."""
    for first in range(0, len(table.groups), _METHODS_ACROSS):
        groups = table.groups[first : first + _METHODS_ACROSS]
        kept = [0, 1, *range(2 + first * len(_FIGURES), 2 + (first + len(groups)) * len(_FIGURES))]
        yield table._replace(
            title=table.title + ", further methods" * bool(first),
            columns=[table.columns[c] for c in kept],
            rows=[[row[c] for c in kept] for row in table.rows],
            notes=[*table.notes, "The least best and the least mean are bold."],
            groups=groups,
            strong={(row, kept.index(c)) for row, c in table.strong if c in kept},
        )


def worst_instances(title: str, runs: pd.DataFrame) -> Iterator[TextTable]:
    """Each method's worst run by its excess, and by its gap too if that is another."""
    runs = runs.assign(excess=excess_in_time(runs))[~reached_best(runs)].dropna(subset="excess")
    worst = [
        own.loc[position]
        for _, own in runs.groupby("method", sort=False)
        for position in dict.fromkeys(own[name].idxmax() for name in ("excess", "gap_low"))
    ]
    rows = [
        (
            run["method"],
            run["instance"],
            str(run.get("seed", "-")),
            cells.excess(run["excess"]),
            cells.span(run["gap_low"], run["gap_high"]),
        )
        for run in worst
    ]
    if rows:
        calls = {run["instance"]: generating_call(run) for run in worst}
        notes = [f"{name} is {call}." for name, call in calls.items() if call]
        columns = ("Method", "Instance", "Run's seed", "Excess", "Gap")
        yield TextTable(title, columns, rows, [_WORST_NOTE, *notes], labels=2)


def generating_call(run: pd.Series) -> str | None:
    """What makes the run's instance again, if it is generated. Any other is found by its name."""
    call = run.get("rebuild")
    is_generated = isinstance(call, str) and call.startswith("generate(")
    return cells.without_paths(call) if is_generated else None


def _instance_table(title: str, runs: pd.DataFrame) -> TextTable:
    methods = list(runs["method"].unique())
    runs = runs.assign(time=runs["time_to_best"].where(runs["expense_in_time"].notna()))
    groups = runs.groupby(["instance", "method"])
    figures = groups["expense_in_time"].agg(["min", "mean", "std", "count", "size"])
    by_pair = figures.assign(time=groups["time"].mean()).to_dict("index")
    known = runs.groupby("instance")[["best_known", "listed_value"]].first().to_dict("index")
    rows, strong = [], set()
    for number, name in enumerate(sorted(known, key=_natural)):
        best, own = known[name]["best_known"], [by_pair.get((name, one)) for one in methods]
        decimals = _decimals(best, [one["min"] for one in own if one and one["count"]])
        star = "*" * (not math.isnan(best) and math.isnan(known[name]["listed_value"]))
        row = [name, cells.number(best, decimals) + star]
        rows.append(row + [cell for one in own for cell in _method_cells(one, decimals)])
        strong |= {(number, 2 + len(_FIGURES) * m + c) for m, c in _least(own)}
    columns = ["Instance", "Best known", *_FIGURES * len(methods)]
    heads = [(method, len(_FIGURES)) for method in methods]
    return TextTable(title, columns, rows, [_NOTE, _limits(runs)], groups=heads, strong=strong)


def _limits(runs: pd.DataFrame) -> str:
    limits = runs.groupby("method", sort=False)["time_limit"].max().map(cells.limit)
    if limits.nunique() == 1:
        return f"Time limit: {limits.iloc[0]}."
    return f"The time limits differ: {', '.join(f'{a} {b}' for a, b in limits.items())}."


def _method_cells(runs: dict[str, Any] | None, decimals: int) -> list[str]:
    if runs is None:
        return ["-"] * len(_FIGURES)
    share = f" ({runs['count']}/{runs['size']})" * (runs["count"] < runs["size"])
    mean, deviation = (cells.number(runs[name], max(decimals, 1)) for name in ("mean", "std"))
    return [
        cells.number(runs["min"], decimals),
        mean + share,
        deviation,
        cells.number(runs["time"], 2),
    ]


def _least(own: list[dict[str, Any] | None]) -> Iterator[tuple[int, int]]:
    """The methods with the least best, and with the least mean of all their runs, each with the
    place of that figure."""
    bests = [one["min"] if one else np.nan for one in own]
    means = [one["mean"] if one and one["count"] == one["size"] else np.nan for one in own]
    for place, values in enumerate((bests, means)):
        least = np.fmin.reduce(values) * (1 + SAME_EXPENSE)
        yield from ((method, place) for method, value in enumerate(values) if value <= least)


def _decimals(best: float, others: list[float]) -> int:
    """None if all the values are whole, and else at least two."""
    if math.isnan(best) or all(float(value).is_integer() for value in (best, *others)):
        return 0
    return max(_LEAST_DIGITS - 1 - math.floor(math.log10(best or 1)), 2)


def _natural(name: str) -> list[Any]:
    """So that p2 comes before p10."""
    parts = re.split(r"([0-9]{1,30})", name)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
