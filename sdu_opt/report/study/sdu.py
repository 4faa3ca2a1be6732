"""The tables on SDU: its gap, and the paper's comparison with the baselines."""

import itertools
from collections.abc import Iterator

import pandas as pd

from sdu_opt.analysis.runs import improvement, varied_factors
from sdu_opt.model.errors import counted
from sdu_opt.report.study.cells import span
from sdu_opt.report.study.instances import generating_call
from sdu_opt.report.table import TextTable

BASELINES = ("facility", "knapsack", "random")
_FIELD_BASELINES = ("kmeans", "top-k")  # not the paper's, so each has rows of its own
_SDU_MEANS = ("gap", "expense_gap", "placement_loss", "assignment_loss")


def improvement_claims(frame: pd.DataFrame) -> list[tuple[str, list[str]]]:
    """The comparisons of the paper: SDU over its best baseline, and the same for the search."""
    present = list(frame["method"].unique())
    rivals = [name for name in BASELINES if name in present]
    claims = [("sdu", rivals), ("search", rivals), ("search", ["sdu"] * ("sdu" in present))]
    return [(method, others) for method, others in claims if method in present and others]


def sdu_gaps(frame: pd.DataFrame) -> Iterator[TextTable]:
    """The runs of the method ``gap``, overall and by each factor."""
    if "sdu_gap_low" not in frame:
        return

    def mean(runs: pd.DataFrame, name: str) -> str:
        ends = runs.reindex(columns=[f"sdu_{name}_low", f"sdu_{name}_high"])
        return span(*ends.astype(float).mean())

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
                span(part["sdu_gap_low"].max(), part["sdu_gap_high"].max()),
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
        worst = runs.loc[runs["sdu_gap_low"].astype(float).idxmax()]
        call = f", which is {made}" if (made := generating_call(worst)) else ""
        case = f"The worst gap is on {worst['instance']}{call}."
        yield TextTable(title, columns, rows, [note, case])


def improvements(frame: pd.DataFrame) -> Iterator[TextTable]:
    held = frame["held_out"].notna() if "held_out" in frame else pd.Series(False, frame.index)
    samples = [
        ("all periods", frame[~held], "objective"),
        ("planning days", frame[held], "objective"),
        ("held-out days", frame[held], "held_out"),
    ]
    present = set(frame["method"])
    pairs = itertools.product(("sdu", "search"), _FIELD_BASELINES)
    others = [(method, [rival]) for method, rival in pairs if {method, rival} <= present]
    if present >= {"sdu", *BASELINES, *_FIELD_BASELINES}:
        others.append(("sdu", [*BASELINES, *_FIELD_BASELINES]))
    rows = []
    for method, rivals in (*improvement_claims(frame), *others):
        over = {1: rivals[0], 5: "best of all five"}.get(len(rivals), "best baseline")
        for label, sample, column in samples:
            for model, runs in sample.groupby("model", sort=False):
                if len(gains := improvement(runs, method, rivals, column)):
                    figures = (f"{gain:+.2%}" for gain in (gains.mean(), gains.min(), gains.max()))
                    wins = f"{(gains > 1e-9).sum()} of {len(gains)}"
                    rows.append((model, f"{method} over {over}", label, *figures, wins))
    if rows:
        columns = ("Model", "Comparison", "Scored on", "Mean", "Least", "Most", "Better on")
        yield TextTable("Improvement in the objective", columns, rows, labels=3)
