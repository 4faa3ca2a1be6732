"""The plot of a sizing."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sdu_opt.analysis.sizing import Sizing
from sdu_opt.report.plots.style import BLUE, GREY, RED, as_percent, legend_above, prepared


def plot_sizing(sizing: Sizing, ax: Axes | None = None) -> Axes:
    """The share served at the edge, and on a second scale the expense, against the number of sites.

    Args:
        sizing: What ``size`` returned.
        ax: The Matplotlib axes to draw on; by default new ones.
    """
    ax, points = prepared(ax), sizing.to_frame()
    ax.plot(points["k"], points["served_share"], "o-", color=BLUE, label="served")
    ax.plot(points["k"], points["served_bound"], "_:", color=BLUE, label="served, at most")
    right = ax.twinx()
    for column, line, label in (
        ("expense", "s--", "expense"),
        ("expense_bound", "x:", "its bound"),
    ):
        known = points.dropna(subset=column)
        right.plot(known["k"], known[column], line, color=RED)
        if len(known):
            ax.plot([], [], line, color=RED, label=label)  # one legend for both scales
    if sizing.serve:
        ax.axhline(sizing.serve, color=GREY, lw=0.8, linestyle="-.", label="share asked for")
    ax.axvline(sizing.k, color="black", lw=0.8, label=f"chosen: k = {sizing.k}")
    ax.set_xlabel("Open sites (k)")
    ax.set_ylabel("Workload served at the edge", color=BLUE)
    right.set_ylabel("Expense", color=RED)
    right.spines["top"].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    as_percent(ax.yaxis)
    legend_above(ax)
    return ax
