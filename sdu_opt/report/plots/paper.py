"""The paper's figures, in its own panels. Each fills a whole matplotlib figure."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdu_opt.analysis.runs import Study, improvement
from sdu_opt.model.errors import InputError, check_choice
from sdu_opt.model.instance import Instance, scenarios_of
from sdu_opt.report.plots.studies import finished_runs
from sdu_opt.report.plots.style import (
    BLUE,
    ORANGE,
    as_percent,
    literal,
    prepared,
    series,
    with_unit,
)
from sdu_opt.report.study.sdu import BASELINES

SETTINGS = ["kappa", "gamma", "k", "lambda"]


def plot_workload(instance: Instance, figure: Figure | None = None) -> Figure:
    """The paper's figure of each cell's mean workload and coefficient of variation.

    Args:
        instance: Its cells are drawn in rising order of mean, without those that are always idle.
        figure: An empty figure to draw in; by default a new one.
    """
    mean = scenarios_of(instance, "mean").workload[:, 0]
    cells = np.argsort(mean, kind="stable")[np.count_nonzero(mean == 0) :]
    if not len(cells):
        raise InputError(f"{instance.name!r} has no workload to plot")
    shares = instance.workload[cells] / mean[cells, None]
    variation = np.sqrt(np.average((shares - 1) ** 2, axis=1, weights=instance.probability))
    figure, panels = _panels(figure, 1, 2, sharey=False)
    labels = with_unit("Mean workload", instance.workload_unit), "Coefficient of variation"
    for ax, values, label in zip(panels[0], (mean[cells], variation), labels, strict=True):
        ax.plot(values, ".", color=BLUE, markersize=2 if len(cells) > 500 else 5, rasterized=True)
        ax.set(xlabel="Cells, by rising mean", ylabel=label)
        ax.set_yscale("log" if (values > 1e-9).any() else "linear")
    return figure


def plot_efficiency_panels(
    study: Study,
    kappa: float | None = None,
    figure: Figure | None = None,
    *,
    model: str | None = None,
) -> Figure:
    """The paper's efficiency figure: objective against lambda, in a panel for each gamma and k.

    Args:
        study: One whose instances state kappa and gamma. Instances of one setting are averaged.
        kappa: The figure shows one kappa, by default the least.
        figure: An empty figure to draw in; by default a new one.
        model: By default the study's first.
    """
    runs = _settings(study, model)
    kappas = sorted(runs["kappa"].unique().tolist())
    kappa = kappas[0] if kappa is None else kappa
    if kappa not in kappas:
        raise InputError(f"kappa must be one of {', '.join(map(str, kappas))}, not {kappa!r}")
    methods = list(runs["method"].unique())
    runs = runs[runs["kappa"] == kappa]
    gammas, ks = sorted(runs["gamma"].unique()), sorted(runs["k"].unique())
    figure, panels = _panels(figure, len(gammas), len(ks))
    lines = {}
    for (gamma, k), setting in runs.groupby(["gamma", "k"]):
        ax = panels[gammas.index(gamma), ks.index(k)]
        for method, own in setting.groupby("method", sort=False):
            means = own.groupby("lambda")["objective"].mean()
            (lines[literal(method)],) = ax.plot(means, **series(methods.index(method)))
        ax.set_title(f"κ = {kappa:g}, γ = {gamma:g}, k = {k:g}", fontsize="medium")
        ax.set(xlabel="λ", xticks=sorted(setting["lambda"].unique()))
    for ax in panels[:, 0]:
        ax.set_ylabel("Efficiency (objective)")
    columns = min(len(lines), 3 * len(ks))
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=columns, frameon=False)
    return figure


def plot_improvement_panels(
    study: Study,
    method: str = "sdu",
    rivals: tuple[str, ...] = BASELINES,
    figure: Figure | None = None,
    *,
    model: str | None = None,
) -> Figure:
    """The paper's improvement figure: a labelled bar for each setting, a panel for each kappa.

    Args:
        study: One whose instances state kappa and gamma. Instances of one setting are averaged.
        method, rivals: A bar is the share by which ``method`` beats the best of ``rivals``.
        figure: An empty figure to draw in; by default a new one.
        model: By default the study's first.
    """
    runs = _settings(study, model)
    check_choice("method", method, list(runs["method"].unique()))
    gains = improvement(runs, method, list(rivals), "objective").rename("gain")
    if gains.empty:
        raise InputError(f"no instance has runs of both {method} and one of {', '.join(rivals)}")
    settings = runs.groupby("instance")[SETTINGS].first().join(gains, how="inner")
    by_kappa = settings.groupby("kappa")
    figure, panels = _panels(figure, 1, len(by_kappa), height=4.4)
    for ax, (kappa, part) in zip(panels[0], by_kappa, strict=True):
        _bars(ax, part.groupby(SETTINGS[1:])["gain"].mean())
        ax.set_title(f"κ = {kappa:g}", fontsize="medium")
    over = literal(rivals[0]) if len(rivals) == 1 else "the best baseline"
    panels[0, 0].set_ylabel(f"{literal(method)} over {over}")
    return figure


def has_settings(runs: pd.DataFrame) -> bool:
    """Whether every run states the four settings that the paper varies."""
    return set(SETTINGS) <= set(runs) and bool(runs[SETTINGS].notna().all(axis=None))


def _bars(ax: Axes, gains: pd.Series) -> None:
    labels = ["γ {:g}, k {:g}, λ {:g}".format(*setting) for setting in gains.index]
    bars = ax.bar(labels, gains, color=np.where(gains < 0, ORANGE, BLUE))
    ax.bar_label(bars, fmt="{:.1%}", rotation=90, padding=2, fontsize="x-small")
    ax.axhline(0, color="black", lw=0.8)
    ax.tick_params(axis="x", labelrotation=90, labelsize="small")
    ax.margins(x=0.01, y=0.15)
    as_percent(ax.yaxis)


def _settings(study: Study, model: str | None) -> pd.DataFrame:
    runs = finished_runs(study, model)
    if not has_settings(runs):
        raise InputError(
            f"the paper's figures need kappa and gamma, which the study {study.name!r} does not "
            "state for every instance; set them in [[generate]] or [[tables]]"
        )
    return runs


def _panels(
    figure: Figure | None, rows: int, columns: int, height: float = 3.0, sharey: bool = True
) -> tuple[Figure, np.ndarray]:
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(9.6, height * rows + 0.4), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, sharey=sharey)
    for ax in panels.flat:
        prepared(ax).grid(axis="y", alpha=0.3)
    return figure, panels
