"""Plots of a study. Each shows one model: the one named, or else the study's first."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from pandas.api.types import is_numeric_dtype

from sdu_opt.analysis.benchmarking.anytime import has_plan_in_time
from sdu_opt.analysis.benchmarking.excess import excess_in_time
from sdu_opt.analysis.runs import FACTORS, Study, improvement
from sdu_opt.model.errors import InputError, check_choice
from sdu_opt.report.plots.style import (
    BLUE,
    GREY,
    as_percent,
    legend_above,
    literal,
    prepared,
    series,
)
from sdu_opt.report.study.sdu import BASELINES


def plot_gap_distribution(
    study: Study,
    by: str | None = None,
    ax: Axes | None = None,
    *,
    model: str | None = None,
    on: str = "gap",
) -> Axes:
    """Box plots of each method's gap to the best bound, for each value of the factor ``by``.

    With ``on="excess"`` they are of the excess over the best known value, of the plans in time. It
    draws the runs of ``study`` under ``model`` (by default its first), on ``ax`` or new axes.
    """
    check_choice("on", on, ("gap", "excess"))
    runs = finished_runs(study, model, by)
    if on == "excess":
        values, label = excess_in_time(runs), "Excess over the best known"
    elif runs["gap_high"].notna().all():
        values, label = runs["gap_high"], "Gap to the best bound"
    else:
        values, label = runs["gap_low"], "Gap to the best objective found"
    by_method = {method: values[runs["method"] == method] for method in runs["method"].unique()}
    return _boxes(prepared(ax), by_method, runs, by, label)


def plot_assignment_loss(
    study: Study, by: str | None = None, ax: Axes | None = None, *, model: str | None = None
) -> Axes:
    """Box plots of what SDU loses by ASSIGN, and by its sites, for each value of the factor ``by``.

    An unproven loss counts at its upper end. It draws the runs of the method ``gap`` in ``study``
    under ``model`` (by default its first), on ``ax`` or new axes.
    """
    runs = finished_runs(study, model, by)
    if "sdu_gap_low" not in runs or runs["sdu_gap_low"].isna().all():
        raise InputError(f"the study {study.name!r} has no run of the method gap")
    losses = {
        "ASSIGN": runs["sdu_assignment_loss_high"].astype(float),
        "Choice of sites": runs["sdu_placement_loss_high"].astype(float),
    }
    return _boxes(prepared(ax), losses, runs, by, "SDU's loss, as a share of the optimum")


def _boxes(
    ax: Axes, named: dict[str, pd.Series], runs: pd.DataFrame, by: str | None, label: str
) -> Axes:
    """A box for each of the ``named`` columns of the runs, at each value of the factor."""
    groups = list(runs.groupby(by)) if by else [("all instances", runs)]
    width = 0.8 / len(named)
    for number, (name, values) in enumerate(named.items()):
        colour, finite = series(number)["color"], values[np.isfinite(values)]
        ax.boxplot(
            [finite[finite.index.isin(part.index)] for _, part in groups],
            positions=np.arange(len(groups)) - 0.4 + width * (number + 0.5),
            widths=0.8 * width,
            patch_artist=True,
            boxprops={"facecolor": colour, "edgecolor": colour},
            medianprops={"color": "black"},
            whiskerprops={"color": colour},
            capprops={"color": colour},
            flierprops={"marker": ".", "markersize": 3, "markeredgecolor": colour},
            label=literal(name),
        )
    ticks = [value if isinstance(value, str) else f"{value:g}" for value, _ in groups]
    ax.set_xticks(range(len(groups)), ticks)
    ax.set(xlabel=by or "", ylabel=label)
    as_percent(ax.yaxis)
    ax.grid(axis="y", alpha=0.3)
    legend_above(ax)
    return ax


def plot_efficiency(
    study: Study, by: str = "lambda", ax: Axes | None = None, *, model: str | None = None
) -> Axes:
    """The paper's efficiency figure: each method's mean objective against the factor ``by``.

    It draws the runs of ``study`` under ``model`` (by default its first), on ``ax`` or new axes.
    """
    ax, runs = prepared(ax), finished_runs(study, model, by)
    levels = runs[by] if is_numeric_dtype(runs[by]) else runs[by].astype(str)  # a k may be "any"
    for number, (method, own) in enumerate(runs.groupby("method", sort=False)):
        means = own.groupby(levels)["objective"].mean()
        ax.plot(means.index, means, label=literal(method), **series(number))
    ax.set(xlabel=by, ylabel="Mean objective")
    if is_numeric_dtype(levels) and levels.nunique() <= 12:
        ax.set_xticks(sorted(runs[by].dropna().unique()))
    ax.grid(alpha=0.3)
    legend_above(ax)
    return ax


def plot_improvement(
    study: Study,
    method: str = "sdu",
    rivals: tuple[str, ...] = BASELINES,
    ax: Axes | None = None,
    *,
    model: str | None = None,
) -> Axes:
    """The paper's improvement figure: ``method`` over the best of ``rivals``, on each instance.

    It draws the runs of ``study`` under ``model`` (by default its first), on ``ax`` or new axes.
    """
    gains = improvement(
        finished_runs(study, model, None), method, list(rivals), "objective"
    ).sort_values()
    if not len(gains):
        raise InputError(
            f"no instance has runs of both {method} and one of {', '.join(rivals)}; "
            "name others with method= and rivals="
        )
    ax = prepared(ax)
    ax.stairs(gains, np.arange(len(gains) + 1), fill=True, color=BLUE)
    ax.axhline(0, color="black", lw=0.8)
    ax.axhline(gains.mean(), color=GREY, ls="--", label=f"mean {gains.mean():+.2%}")
    over = literal(rivals[0]) if len(rivals) == 1 else "the best baseline"
    ax.set(xlabel="Instances, by rising improvement", ylabel=f"{literal(method)} over {over}")
    ax.set_xlim(0, len(gains))
    as_percent(ax.yaxis)
    legend_above(ax)
    return ax


def finished_runs(
    study: Study, model: str | None, by: str | None = None, failed: bool = False
) -> pd.DataFrame:
    frame = study.to_frame()
    frame = frame if failed else frame[has_plan_in_time(frame)]
    if frame.empty:
        raise InputError(f"the study {study.name!r} has no finished run to plot")
    if by is not None:
        check_choice("the factor", by, [name for name in FACTORS if name in frame])
    models = list(frame["model"].unique())
    check_choice("model", model or models[0], models)
    return frame[frame["model"] == (model or models[0])]
