"""Plots of a gap, a comparison, a validation and a trade-off."""

import itertools

from matplotlib.axes import Axes

from sdu_opt.analysis.comparison import Comparison
from sdu_opt.analysis.frontier import Tradeoff
from sdu_opt.analysis.losses import Gap
from sdu_opt.analysis.validation import Validation
from sdu_opt.model.result import proven_range
from sdu_opt.report.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    as_percent,
    legend_above,
    literal,
    prepared,
    series,
    with_unit,
)

_UNPROVEN = {"color": "white", "hatch": "////", "edgecolor": GREY, "lw": 0.5}


def plot_gap(gap: Gap, ax: Axes | None = None) -> Axes:
    """One bar from a random plan's objective up to the bound: SDU, and then what it leaves.

    Args:
        gap: What ``measure_gap`` returned.
        ax: The Matplotlib axes to draw on; by default new ones.
    """
    ax, optimum = prepared(ax), proven_range(gap.optimum)
    beats_random = gap.random < gap.sdu.objective
    start = gap.random if beats_random else min(gap.sdu.objective, 0.0)
    edges = start, gap.sdu.objective, gap.best_assignment.objective, *optimum
    parts = [
        (f"SDU: {gap.sdu.objective:.4g}", {"color": BLUE}),
        (f"assignment loss: {gap.assignment_loss:.2%}", {"color": ORANGE}),
        (f"placement loss: {gap.placement_loss:.2%}", {"color": GREEN}),
        ("not ruled out by the bound", _UNPROVEN),
    ]
    for (label, look), (left, right) in zip(parts, itertools.pairwise(edges), strict=True):
        if look is not _UNPROVEN or right > left:
            ax.barh(0, right - left, left=left, label=label, **look)  # type: ignore[arg-type]
    ax.axvline(optimum.high, color="black", lw=1.2)
    end = "optimum" if optimum.low == optimum.high else "bound"
    ax.annotate(
        f"{end}\n{optimum.high:.4g}",
        (optimum.high, 0),
        (5, 0),
        textcoords="offset points",
        va="center",
    )
    origin = ", from that of a random plan" if beats_random else ""
    ax.set(xlabel=f"Objective{origin}", yticks=[], ylim=(-0.5, 0.5))
    ax.set_xlim(start, optimum.high + 0.12 * ((optimum.high - start) or 1))
    ax.spines["left"].set_visible(False)
    legend_above(ax)
    return ax


def plot_comparison(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """How far each method is below the optimum.

    Args:
        comparison: What ``compare`` returned.
        ax: The Matplotlib axes to draw on; by default new ones.
    """
    ax = prepared(ax)
    results = sorted(comparison.results, key=lambda result: result.objective)
    rows, gaps = range(len(results)), [comparison.gap(result) for result in results]
    low = [gap.low for gap in gaps]
    ax.barh(rows, low, color=BLUE, label="certain")
    doubt = [gap.high - gap.low for gap in gaps]
    ends = ax.barh(rows, doubt, left=low, label="not ruled out by the bound", **_UNPROVEN)  # type: ignore[arg-type]
    ax.bar_label(ends, [f"{gap:.2%}" for gap in gaps], padding=4, size="small")
    ax.set_yticks(rows, [literal(result.method) for result in results])
    ax.set(xlabel="Gap to the optimum", xlim=(0, 1.25 * gaps[0].high or 0.01))
    as_percent(ax.xaxis)
    if any(doubt):
        legend_above(ax)
    return ax


def plot_validation(validation: Validation, ax: Axes | None = None) -> Axes:
    """Each method's advantage on the held-out days, with its paired confidence interval.

    Args:
        validation: What ``validate`` returned.
        ax: The Matplotlib axes to draw on; by default new ones.
    """
    ax, trials = prepared(ax), sorted(validation.trials, key=lambda trial: trial.advantage)
    rows, means = range(len(trials)), [trial.advantage for trial in trials]
    margins = [max(trial.advantage_interval.high - trial.advantage, 0) for trial in trials]
    ax.axvline(0, color=GREY, lw=0.8)
    ax.errorbar(means, rows, xerr=margins, fmt="o", color=BLUE, capsize=4)
    ax.set_yticks(rows, [literal(trial.plan.method) for trial in trials])
    ax.set_xlabel(
        f"Held-out objective less that of {literal(validation.reference)}, with 95% interval"
    )
    ax.margins(y=0.15)
    ax.grid(axis="y", alpha=0.3)
    return ax


def plot_frontier(tradeoff: Tradeoff, ax: Axes | None = None) -> Axes:
    """The share served at the edge against mean cost: a line for each k, dominated plans hollow.

    Args:
        tradeoff: What ``tradeoff`` returned.
        ax: The Matplotlib axes to draw on; by default new ones.
    """
    ax = prepared(ax)
    width = max(p.mean_cost for p in tradeoff.plans) - min(p.mean_cost for p in tradeoff.plans)
    for number, k in enumerate(sorted({plan.k for plan in tradeoff.plans})):
        plans = sorted((p for p in tradeoff.plans if p.k == k), key=lambda plan: plan.mean_cost)
        look, labelled = series(number), None
        front = [(p.mean_cost, p.served_share) for p in plans if p.non_dominated]
        ax.plot([x for x, _ in front], [y for _, y in front], label=f"k = {k}", **look)
        for plan in plans:
            point = plan.mean_cost, plan.served_share
            if not plan.non_dominated:
                ax.plot(*point, mfc="none", **look)
            elif labelled is None or plan.mean_cost - labelled > 0.06 * width:
                labelled, text = plan.mean_cost, f"λ {plan.lambda_:g}"
                ax.annotate(text, point, (5, -12), textcoords="offset points", size="small")
    if not all(plan.non_dominated for plan in tradeoff.plans):
        ax.plot([], [], "o", mfc="none", color=GREY, label="dominated")
    unit = tradeoff.plans[0].result.cost_unit
    ax.set(xlabel=with_unit("Mean cost of a cell", unit), ylabel="Workload served at the edge")
    ax.margins(0.08)
    as_percent(ax.yaxis)
    ax.grid(alpha=0.3)
    legend_above(ax)
    return ax
