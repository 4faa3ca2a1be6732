"""A curve for each method of a study: over time, and as a performance profile."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sdu_opt.analysis.benchmarking.anytime import has_plan_in_time, primal_gap_changes, steps_of
from sdu_opt.analysis.benchmarking.excess import excess_in_time, reached_best
from sdu_opt.analysis.runs import Study
from sdu_opt.model.errors import InputError, check_choice
from sdu_opt.report.plots.studies import finished_runs
from sdu_opt.report.plots.style import as_percent, legend_above, literal, prepared, series
from sdu_opt.runtime.stopping import with_grace

_SHORTEST = 0.01  # seconds; differences between shorter times are noise
_MOMENTS = 300  # at which a convergence curve is drawn
_LINEAR_BELOW = 1e-4  # an axis of shares is logarithmic above this, and has 0 too


def plot_convergence(
    study: Study, instance: str | None = None, ax: Axes | None = None, *, model: str | None = None
) -> Axes:
    """Each method's mean primal gap against time, up to its limit.

    A run's primal gap is 100% before its first plan and if it failed, and otherwise the share of
    its expense that the best known plan saves. It draws the runs of ``study`` on one ``instance``
    or on all, under ``model`` (by default its first), on ``ax`` or new axes.
    """
    runs = finished_runs(study, model, failed=True)
    if instance is not None and (runs := runs[runs["instance"] == instance]).empty:
        raise InputError(f"the study {study.name!r} has no instance {instance!r}")
    ax, steps = prepared(ax), steps_of(study.rows)
    steps = steps[steps.index.isin(runs.index)]
    steps = steps.assign(change=primal_gap_changes(runs, steps)).sort_values("seconds")
    for number, (method, own) in enumerate(runs.groupby("method", sort=False)):
        mine = steps[steps.index.isin(own.index)]
        limit = own["time_limit"].fillna(own["seconds"]).fillna(0).max()
        in_time = mine["seconds"][mine["seconds"] <= with_grace(limit)]
        moments = np.geomspace(_SHORTEST / 10, max(limit, _SHORTEST, *in_time[-1:]), _MOMENTS)
        gaps = 1 + np.r_[0, mine["change"].cumsum()] / len(own)
        shown = gaps[np.searchsorted(mine["seconds"], moments, side="right")].clip(min=0)
        ax.step(moments, shown, where="post", label=literal(method), **_line(number))
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    ax.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    ax.yaxis.set_major_formatter(_percentage)
    ax.set(xlabel="Seconds", ylabel="Mean primal gap", ylim=(-_LINEAR_BELOW / 10, 1.3))
    ax.grid(alpha=0.3)
    legend_above(ax)
    return ax


def plot_performance_profile(
    study: Study, ax: Axes | None = None, *, model: str | None = None, on: str = "gap"
) -> Axes:
    """For each method, the share of its runs that come within each value of a measure.

    Failed and late runs count as never getting there.

    Args:
        study, model: Whose runs to draw; by default under the study's first model.
        ax: Where to draw; by default on new axes.
        on: ``gap`` for the distance below the best objective found, and ``excess`` for that over
            the best known value. ``time`` is Dolan and Moré's profile of the time to reach that
            value, as a multiple of the quickest run's on the instance.
    """
    check_choice("on", on, ("gap", "excess", "time"))
    ax, runs = prepared(ax), finished_runs(study, model, failed=True)
    if on == "time":
        values = _time_ratios(runs)
        start, end = 1.0, max(1.3 * values.fillna(1).max(), 2)
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        ax.set_xlabel("Time to the best known value, over the quickest run's")
    else:
        values = excess_in_time(runs).clip(lower=0).mask(reached_best(runs), 0.0)
        label = "Excess over the best known"
        if on == "gap":
            values = runs["gap_low"].where(has_plan_in_time(runs))
            label = "Distance below the best objective found"
        values = values.where(np.isfinite(values))
        start, end = 0.0, max(1.3 * values.fillna(0).max(), 0.01)
        ax.set_xscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
        ax.xaxis.set_major_formatter(_percentage)
        ax.set_xlabel(label)
    for number, (method, own) in enumerate(values.groupby(runs["method"], sort=False)):
        reached = np.sort(own.dropna())
        shares = np.r_[0 : len(reached) + 1, len(reached)] / len(own)
        corners = np.r_[start, reached, end]
        ax.step(corners, shares, where="post", label=literal(method), **_line(number))
    ax.set(xlim=(start, end), ylim=(-0.01, 1.03), ylabel="Share of runs within it")
    as_percent(ax.yaxis)
    ax.grid(alpha=0.3)
    legend_above(ax)
    return ax


def _time_ratios(runs: pd.DataFrame) -> pd.Series:
    seconds = runs["time_to_best"].where(reached_best(runs)).clip(lower=_SHORTEST)
    return seconds / seconds.groupby(runs["instance"]).transform("min")


def _line(number: int) -> dict[str, Any]:
    return {name: value for name, value in series(number).items() if name != "marker"}


def _percentage(value: float, _: object) -> str:
    return f"{100 * value:g}%"
