"""A study's summary: its lead, and its tables in order."""

from functools import partial

import pandas as pd

from sdu_opt.analysis.benchmarking.anytime import has_plan_in_time
from sdu_opt.analysis.runs import FinishedStudy, Study
from sdu_opt.model.errors import counted
from sdu_opt.report.study import cells
from sdu_opt.report.study.cells import of_model, span
from sdu_opt.report.study.faults import alarm, breaches, contradictions, failures
from sdu_opt.report.study.instances import worst_instances
from sdu_opt.report.study.ranking import in_order, on_scenarios, pair_tests, ranking, times
from sdu_opt.report.study.sdu import improvements, sdu_gaps
from sdu_opt.report.table import TextTable, amount, percent


def study_tables(study: Study) -> list[TextTable]:
    first, rest = study_parts(FinishedStudy(**vars(study)))
    return first + rest


def study_parts(study: Study) -> tuple[list[TextTable], list[TextTable]]:
    """The tables that a report leads with, and those that follow its main figures."""
    if not study.rows:
        return [TextTable(f"{study.name}: no run has finished", ("",), [])], []
    frame, summary, pairs = study.to_frame(), study.summary(), study.pairs()
    in_time, first, rest = frame[has_plan_in_time(frame)], [], []
    for model, runs in frame.groupby("model", sort=False):
        own = summary[summary["model"] == model]
        titled = partial(of_model, model=model, frame=frame)
        title = f"{study.name}: ranking on {counted(runs['instance'].nunique(), 'instance')}"
        first.append(ranking(titled(title), own, runs))
        if len(own) > 1:
            rest.append(pair_tests(titled("Wins, ties and losses"), pairs[pairs["model"] == model]))
        rest += [times(titled("Over time"), own), *worst_instances(titled("Worst instances"), runs)]
    if len(study.rows) < study.planned:
        notice = f"Only {len(study.rows)} of {study.planned} runs are done."
        first[0] = first[0]._replace(notes=[notice, *first[0].notes])
    first += contradictions(frame)
    if "excess_on_scenarios" in frame and (in_time["scenarios"] > 1).any():
        first.append(on_scenarios(in_time))
    rest += [_gaps(study), *sdu_gaps(frame), *improvements(in_time), *breaches(frame)]
    return first, [*rest, *failures(frame)]


def study_lead(study: Study) -> str:
    """Who ranks first under the first model, how far the study has come, and any alarm."""
    failed = sum(row["status"] == "failed" for row in study.rows)
    done = f"{len(study.rows):,} of {study.planned:,} runs are done, and {failed:,} failed."
    if len(study.rows) == failed:
        return done
    return " ".join(filter(None, (_winners(study.summary()), done, alarm(study.to_frame()))))


def _winners(summary: pd.DataFrame) -> str:
    order = in_order(summary[summary["model"] == summary["model"].iloc[0]])
    top = order[order["mean_rank"] == order["mean_rank"].iloc[0]]
    if len(top) in (0, len(order)):
        return ""
    if len(top) > 1:
        return f"Of {len(order)} methods, {' and '.join(top['method'])} share the first rank."
    first = top.iloc[0]
    figure = f", with a mean excess of {cells.excess(first['excess'])} over the best known"
    figure *= pd.notna(first["excess"])
    return f"Of {len(order)} methods, {first['method']} ranks first{figure}."


def _gaps(study: Study) -> TextTable:
    rows = [
        (
            line.model,
            line.method,
            span(line.gap_low, line.gap_high),
            cells.plus_minus(line.gap_margin),
            span(line.worst_low, line.worst_high),
            "-" if pd.isna(line.expense) else amount(line.expense),
            span(line.expense_gap_low, line.expense_gap_high),
            percent(line.optimal, 0),
            str(line.unproven),
        )
        for line in study.summary().itertuples()
    ]
    columns = ["Model", "Method", "Mean gap", "95% CI", "Worst gap"]
    columns += ["Mean expense", "Expense gap", "Optimal", "Unproven"]
    machines = dict.fromkeys(
        ", ".join(f"{name} {value}" for name, value in row["environment"].items())
        for row in study.rows
    )
    notes = [
        "Gaps are shares of the optimum of the objective, which is the paper's score. Where that "
        "is unproven they run from the best objective found to the best bound. The confidence "
        "interval is for the mean gap to the bound. The expense gap is the mean share of a run's "
        "expense that the best plan saves.",
        *(f"Run with {machine}." for machine in machines),
    ]
    return TextTable("Gaps to the optimum", columns, rows, notes, labels=2)
