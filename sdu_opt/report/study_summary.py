"""A study's summary, as tables."""

import itertools
from collections.abc import Iterator

import pandas as pd

from sdu_opt.analysis.runs import Study, improvement, varied_factors
from sdu_opt.model.errors import counted
from sdu_opt.model.result import Interval
from sdu_opt.model.spelling import option
from sdu_opt.report.table import TextTable, amount, percent

BASELINES = ("facility", "knapsack", "random")
_FIELD_BASELINES = ("kmeans", "top-k")  # not the paper's, so each has rows of its own
_SDU_MEANS = ("gap", "expense_gap", "placement_loss", "assignment_loss")


def study_tables(study: Study) -> list[TextTable]:
    if not study.rows:
        return [TextTable(f"{study.name}: no run has finished", ("",), [])]
    frame = study.to_frame()
    return [
        _methods(study),
        *_sdu_gaps(frame),
        *_improvements(frame),
        *_breaches(frame),
        *_failures(frame),
    ]


def study_lead(study: Study) -> str:
    """How far the study has come, in one sentence."""
    failed = sum(row["status"] == "failed" for row in study.rows)
    return f"{len(study.rows):,} of {study.planned:,} runs are done, and {failed:,} failed."


def improvement_claims(frame: pd.DataFrame) -> list[tuple[str, list[str]]]:
    """The comparisons of the paper: SDU over its best baseline, and the same for the search."""
    present = list(frame["method"].unique())
    rivals = [name for name in BASELINES if name in present]
    claims = [("sdu", rivals), ("search", rivals), ("search", ["sdu"] * ("sdu" in present))]
    return [(method, others) for method, others in claims if method in present and others]


def _span(low: float, high: float) -> str:
    if pd.isna(low):
        return "-"
    return f"at least {low:.2%}" if pd.isna(high) else percent(Interval(low, high))


def _methods(study: Study) -> TextTable:
    rows = [
        (
            line.model,
            line.method,
            _span(line.gap_low, line.gap_high),
            "-" if pd.isna(line.gap_margin) else f"± {line.gap_margin:.2%}",
            _span(line.worst_low, line.worst_high),
            "-" if pd.isna(line.expense) else amount(line.expense),
            _span(line.expense_gap_low, line.expense_gap_high),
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


def _sdu_gaps(frame: pd.DataFrame) -> Iterator[TextTable]:
    """The runs of the method ``gap``, overall and by each factor."""
    if "sdu_gap_low" not in frame:
        return

    def mean(runs: pd.DataFrame, name: str) -> str:
        ends = runs.reindex(columns=[f"sdu_{name}_low", f"sdu_{name}_high"])
        return _span(*ends.astype(float).mean())

    measured = frame.dropna(subset="sdu_gap_low")
    several = measured["method"].nunique() > 1
    for (model, method), runs in measured.groupby(["model", "method"], sort=False):
        groups = [("all", runs)] + [
            (f"{factor} {value:g}", part)
            for factor in varied_factors(runs)
            for value, part in runs.groupby(factor)
        ]
        rows = [
            (
                label,
                *(mean(part, name) for name in _SDU_MEANS),
                _span(part["sdu_gap_low"].max(), part["sdu_gap_high"].max()),
                mean(part, "gain_captured"),
                f"{part['sdu_gap_proven'].astype(bool).sum()} of {len(part)}",
            )
            for label, part in groups
        ]
        columns = [
            "Instances",
            "Mean gap",
            "Expense gap",
            "Placement",
            "Assignment",
            "Worst gap",
            "Gain captured",
            "Proven",
        ]
        wins = runs["sdu_lower_wins"].astype(bool).mean()
        note = f"The lower-bound branch won {wins:.1%} of the time."
        if len(guaranteed := runs["sdu_guaranteed_ratio"].dropna()):
            note += (
                f" The paper's guaranteed ratio was {guaranteed.mean():.1%} on average and at most "
                f"{guaranteed.max():.1%}; the real ratio was {mean(runs, 'sandwich_ratio')} on "
                f"average and at least {runs['sdu_sandwich_ratio_low'].min():.1%}."
            )
        same = frame[(frame["model"] == model) & (frame["method"] == method)]
        if "sdu_no_plan" in same and (missed := same["sdu_no_plan"].count()):
            note += f" Left out: {counted(missed, 'run')} in which SDU broke a hard limit."
        title = f"SDU's gap under the {model} model" + f" ({method})" * several
        yield TextTable(title, columns, rows, [note])


def _improvements(frame: pd.DataFrame) -> Iterator[TextTable]:
    held = frame["held_out"].notna() if "held_out" in frame else pd.Series(False, frame.index)
    samples = [
        ("all periods", frame[~held], "objective"),
        ("planning days", frame[held], "objective"),
        ("held-out days", frame[held], "held_out"),
    ]
    present = set(frame["method"])
    pairs = itertools.product(("sdu", "search"), _FIELD_BASELINES)
    others = [(method, [rival]) for method, rival in pairs if {method, rival} <= present]
    rows = []
    for method, rivals in (*improvement_claims(frame), *others):
        over = rivals[0] if len(rivals) == 1 else "best baseline"
        for label, sample, column in samples:
            for model, runs in sample.groupby("model", sort=False):
                if len(gains := improvement(runs, method, rivals, column)):
                    figures = (f"{gain:+.2%}" for gain in (gains.mean(), gains.min(), gains.max()))
                    wins = f"{(gains > 1e-9).sum()} of {len(gains)}"
                    rows.append((model, f"{method} over {over}", label, *figures, wins))
    if rows:
        columns = ("Model", "Comparison", "Scored on", "Mean", "Least", "Most", "Better on")
        yield TextTable("Improvement in the objective", columns, rows, labels=3)


def _breaches(frame: pd.DataFrame) -> Iterator[TextTable]:
    if "held_out_broken_limit" not in frame:
        return
    broken = frame.groupby("method", sort=False)["held_out_broken_limit"].count()
    if broken.any():
        rows = [(method, str(count)) for method, count in broken.items() if count]
        title = "Plans that exceed a hard capacity on the held-out days"
        note = "Their held-out values count the excess as overflow; results.csv says where it is."
        yield TextTable(title, ("Method", "Runs"), rows, [note])


def _failures(frame: pd.DataFrame) -> Iterator[TextTable]:
    failed = frame[frame["status"] == "failed"]
    if len(failed):
        causes = failed.groupby(["method", "error"], sort=False)["instance"].agg(["first", "size"])
        rows = [
            (method, error[:200], first, str(size))
            for (method, error), (first, size) in causes.head(15).iterrows()
        ]
        note = (
            "Each is a row of results.csv. "
            f"Run with {option('retry_failed', True)} to try them again."
        )
        yield TextTable(
            "Failed runs", ("Method", "Cause", "First on", "Runs"), rows, [note], labels=3
        )
