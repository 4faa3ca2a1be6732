"""Plots of a study. Each shows one model: the one named, or else the study's first."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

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
    study: Study, by: str | None = None, ax: Axes | None = None, *, model: str | None = None
) -> Axes:
    """Box plots of each method's gap to the best bound, for each value of the factor ``by``.

    It draws the runs of ``study`` under ``model`` (by default its first), on ``ax`` or new axes.
    """
    ax, runs = prepared(ax), finished_runs(study, model, by)
    bounded = runs["gap_high"].notna().all()
    methods = list(runs["method"].unique())
    groups = list(runs.groupby(by)) if by else [("all instances", runs)]
    width = 0.8 / len(methods)
    for number, method in enumerate(methods):
        colour = series(number)["color"]
        ax.boxplot(
            [
                part["gap_high" if bounded else "gap_low"][part["method"] == method]
                for _, part in groups
            ],
            positions=np.arange(len(groups)) - 0.4 + width * (number + 0.5),
            widths=0.8 * width,
            patch_artist=True,
            boxprops={"facecolor": colour, "edgecolor": colour},
            medianprops={"color": "black"},
            whiskerprops={"color": colour},
            capprops={"color": colour},
            flierprops={"marker": ".", "markersize": 3, "markeredgecolor": colour},
            label=literal(method),
        )
    ax.set_xticks(range(len(groups)), [f"{value:g}" if by else value for value, _ in groups])
    ax.set(xlabel=by or "", ylabel=f"Gap to the best {'bound' if bounded else 'objective found'}")
    as_percent(ax.yaxis)
    ax.grid(axis="y", alpha=0.3)
    legend_above(ax)
    return ax


def plot_performance_profile(
    study: Study, ax: Axes | None = None, *, model: str | None = None
) -> Axes:
    """For each method, the share of its runs within a given distance of the best objective found.

    Failed runs count as never getting there.

    It draws the runs of ``study`` under ``model`` (by default its first), on ``ax`` or new axes.
    """
    ax, runs = prepared(ax), finished_runs(study, model, None, failed=True)
    end = max(runs["gap_low"].fillna(0).max() * 1.3, 0.01)
    for number, (method, own) in enumerate(runs.groupby("method", sort=False)):
        gaps = np.sort(own["gap_low"].dropna())
        shares = np.r_[0, 1 : len(gaps) + 1, len(gaps)] / len(own)
        look = series(number)
        del look["marker"]
        ax.step(np.r_[0, gaps, end], shares, where="post", label=literal(method), **look)
    ax.set_xscale("symlog", linthresh=1e-3, linscale=0.5)
    ax.xaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
    ax.set(xlabel="Distance below the best objective found", ylabel="Share of runs within it")
    ax.set(xlim=(0, end), ylim=(0, 1.03))
    as_percent(ax.yaxis)
    ax.grid(alpha=0.3)
    legend_above(ax)
    return ax


def plot_efficiency(
    study: Study, by: str = "lambda", ax: Axes | None = None, *, model: str | None = None
) -> Axes:
    """The paper's efficiency figure: each method's mean objective against the factor ``by``.

    It draws the runs of ``study`` under ``model`` (by default its first), on ``ax`` or new axes.
    """
    ax, runs = prepared(ax), finished_runs(study, model, by)
    for number, (method, own) in enumerate(runs.groupby("method", sort=False)):
        means = own.groupby(by)["objective"].mean()
        ax.plot(means.index, means, label=literal(method), **series(number))
    ax.set(xlabel=by, ylabel="Mean objective")
    if runs[by].nunique() <= 12:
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
    frame = frame if failed else frame[frame["status"] != "failed"]
    if frame.empty:
        raise InputError(f"the study {study.name!r} has no finished run to plot")
    if by is not None:
        check_choice("the factor", by, [name for name in FACTORS if name in frame])
    models = list(frame["model"].unique())
    check_choice("model", model or models[0], models)
    return frame[frame["model"] == (model or models[0])]
