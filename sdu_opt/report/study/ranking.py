"""The tables that compare a study's methods, under one model."""

import pandas as pd

from sdu_opt.analysis.benchmarking.anytime import has_plan_in_time
from sdu_opt.analysis.benchmarking.excess import excess_in_time
from sdu_opt.report.study import cells
from sdu_opt.report.table import TextTable, percent
from sdu_opt.runtime.stopping import GRACE_SECONDS, GRACE_SHARE

LEVEL = 0.05  # of a test


def in_order(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.sort_values(["mean_rank", "excess"], kind="stable")


def ranking(title: str, summary: pd.DataFrame, runs: pd.DataFrame) -> TextTable:
    rows = [
        (
            line.method,
            cells.number(line.mean_rank, 2),
            cells.excess(line.excess),
            cells.plus_minus(line.excess_margin, 3),
            cells.excess(line.worst_excess),
            percent(line.at_best, 0),
            cells.limit(line.time_limit),
            *map(str, (line.runs, line.overran, line.failed)),
        )
        for line in in_order(summary).itertuples()
    ]
    columns = ["Method", "Mean rank", "Mean excess", "95% CI", "Worst", "At best"]
    columns += ["Limit", "Runs", "Overran", "Failed"]
    notes = [_definitions(runs), *_coverage(summary, runs), *_limits(summary)]
    return TextTable(title, columns, rows, notes)


def _definitions(runs: pd.DataFrame) -> str:
    count, listed = (
        part["instance"].nunique() for part in (runs, runs.dropna(subset="listed_value"))
    )
    best = f"listed for {listed:,} of the {count:,} instances, and otherwise the best of this study"
    if listed in (0, count):
        best = "the listed value" if listed else "the best of this study"
    return (
        f"Excess is expense / best known - 1, where the best known is {best}. Ranks and the "
        "confidence interval are over instances, after averaging the runs on each. At best is the "
        "share of runs that reach the best known."
    )


def _coverage(summary: pd.DataFrame, runs: pd.DataFrame) -> list[str]:
    count, covered = runs["instance"].nunique(), summary["instances"].max()
    if (summary["instances"] == count).all():
        return []
    notes = ["A run without a plan in time ranks last."] * (not has_plan_in_time(runs).all())
    if 0 < covered < count:
        notes.append(
            f"Means cover the {covered:,} of {count:,} instances where all runs have a plan."
        )
    if len(without := summary["method"][summary["instances"] == 0]):
        notes.append(f"Too few instances have a plan in time for a mean of {', '.join(without)}.")
    return [" ".join(notes)]


def _limits(summary: pd.DataFrame) -> list[str]:
    notes = ["The methods had different time limits."] * (summary["time_limit"].nunique() > 1)
    if summary["overran"].any():
        notes.append(
            f"A run overran if it passed its limit by more than {GRACE_SECONDS:g} s plus "
            f"{GRACE_SHARE:.0%}. Only its plans from before then are ranked; a later one may "
            "still be the best known."
        )
    return notes


def pair_tests(title: str, pairs: pd.DataFrame) -> TextTable:
    rows = [
        (
            line.method,
            line.other,
            *map(str, (line.wins, line.ties, line.losses)),
            f"{line.p:.3g}",
            f"{line.p_holm:.3g}",
        )
        for line in pairs.itertuples()
    ]
    columns = ("Method", "Against", "Wins", "Ties", "Losses", "p", "p (Holm)")
    note = (
        "Each instance counts once, by the mean excess of its runs. The method with more runs that "
        "have no plan in time loses it, by more than any difference in excess. p is from "
        "Wilcoxon's two-sided signed-rank test, which leaves out ties. Holm's correction is for "
        f"all these pairs, and a difference is significant where that is below {LEVEL:g}."
    )
    strong = {(row, len(columns) - 1) for row, p in enumerate(pairs["p_holm"]) if p < LEVEL}
    return TextTable(title, columns, rows, [note], labels=2, strong=strong)


def times(title: str, summary: pd.DataFrame) -> TextTable:
    rows = [
        (
            line.method,
            cells.number(line.primal_integral, 4),
            *(cells.number(time, 3) for time in (line.time_to_best, line.seconds, line.slowest)),
            cells.limit(line.time_limit),
            f"{line.proofs} of {line.runs}",
        )
        for line in in_order(summary).itertuples()
    ]
    columns = (
        "Method",
        "Primal integral",
        "Time to best",
        "Whole run",
        "Slowest",
        "Limit",
        "Proofs",
    )
    note = (
        "The primal integral (Berthold, 2013) is a run's mean primal gap over its limit: 0 for the "
        "best known plan at once, and 1 for no plan. Time to best is until a run's own best plan. "
        "Times are means in seconds, but for the slowest run. Proofs are the runs that proved "
        "their plan optimal in time."
    )
    return TextTable(title, columns, rows, [note])


def on_scenarios(frame: pd.DataFrame) -> TextTable:
    """What the plans of the model ``mean`` lose, which their own scores hide."""
    frame = frame.assign(excess=excess_in_time(frame))
    others = frame[frame["model"] == "saa"].groupby(["method", "instance"])["excess"].mean()
    rows = []
    for method, runs in frame[frame["model"] == "mean"].groupby("method", sort=False):
        by_instance = runs.groupby("instance")[["excess", "excess_on_scenarios"]].mean().dropna()
        beside = others.reindex([(method, name) for name in by_instance.index]).mean(skipna=False)
        figures = (*by_instance.mean(), runs["excess_on_scenarios"].max(), beside)
        broken = runs["expense_on_scenarios"].count() - runs["excess_on_scenarios"].count()
        rows.append((method, *map(cells.excess, figures), str(len(by_instance)), str(broken)))
    columns = ["Method", "On the means", "On the scenarios", "Worst", "Its saa plans"]
    columns += ["Instances", "Over capacity"]
    note = (
        "The mean excess of plans that were made on means. On the scenarios, it is over the best "
        "plan known there, of either model. Runs that exceed a hard capacity there are left out."
    )
    if others.empty:
        note += " Add the model saa to see what planning on the scenarios would gain."
    return TextTable("Plans made on means, scored on the scenarios", columns, rows, [note])
