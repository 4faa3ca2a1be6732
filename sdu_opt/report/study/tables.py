"""A study's summary, as tables."""

import pandas as pd

from sdu_opt.analysis.runs import Study
from sdu_opt.report.study.cells import span
from sdu_opt.report.study.faults import breaches, failures
from sdu_opt.report.study.sdu import improvements, sdu_gaps
from sdu_opt.report.table import TextTable, amount, percent


def study_tables(study: Study) -> list[TextTable]:
    if not study.rows:
        return [TextTable(f"{study.name}: no run has finished", ("",), [])]
    frame = study.to_frame()
    return [
        _methods(study),
        *sdu_gaps(frame),
        *improvements(frame),
        *breaches(frame),
        *failures(frame),
    ]


def study_lead(study: Study) -> str:
    """How far the study has come, in one sentence."""
    failed = sum(row["status"] == "failed" for row in study.rows)
    return f"{len(study.rows):,} of {study.planned:,} runs are done, and {failed:,} failed."


def _methods(study: Study) -> TextTable:
    rows = [
        (
            line.model,
            line.method,
            span(line.gap_low, line.gap_high),
            "-" if pd.isna(line.gap_margin) else f"± {line.gap_margin:.2%}",
            span(line.worst_low, line.worst_high),
            "-" if pd.isna(line.expense) else amount(line.expense),
            span(line.expense_gap_low, line.expense_gap_high),
            percent(line.optimal, 0),
            "-" if pd.isna(line.seconds) else f"{line.seconds:.3f}",
            *map(str, (line.runs, line.unproven, line.failed)),
        )
        for line in study.summary().itertuples()
    ]
    columns = [
        "Model",
        "Method",
        "Mean gap",
        "95% CI",
        "Worst gap",
        "Mean expense",
        "Expense gap",
        "Optimal",
        "Seconds",
        "Runs",
        "Unproven",
        "Failed",
    ]
    machines = dict.fromkeys(
        ", ".join(f"{name} {value}" for name, value in row["environment"].items())
        for row in study.rows
    )
    notes = [
        "Gaps are shares of the optimum. Where that is unproven they run from the best objective "
        "found to the best bound. The confidence interval is for the mean gap to the bound. "
        "The expense gap is the mean share of a run's expense that the best plan saves.",
        *(f"Run with {machine}." for machine in machines),
    ]
    if len(study.rows) < study.planned:
        notes.insert(0, f"Only {len(study.rows)} of {study.planned} runs are done.")
    instances = len({row["instance"] for row in study.rows})
    return TextTable(f"{study.name}: {instances} instances", columns, rows, notes, labels=2)
