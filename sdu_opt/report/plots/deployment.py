"""Plots of one deployment."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.ticker import MaxNLocator
from scipy.spatial.distance import cdist

from sdu_opt.model.arrays import Indices, Matrix
from sdu_opt.model.deployment import checked, site_positions
from sdu_opt.model.errors import InputError
from sdu_opt.model.geography import unwrapped
from sdu_opt.model.instance import Instance, scenarios_of
from sdu_opt.model.objective import site_loads
from sdu_opt.model.result import Result
from sdu_opt.report.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    RED,
    as_percent,
    inches_wide,
    legend_above,
    literal,
    prepared,
    with_unit,
)


def plot_map(result: Result, instance: Instance, ax: Axes | None = None) -> Axes:
    """Cells coloured by their site and sized by mean workload, with the open sites named.

    Args:
        result: The plan.
        instance: The instance that it is a plan for.
        ax: The Matplotlib axes to draw on; by default new ones.
    """
    if instance.cell_positions is None or instance.site_positions is None:
        raise InputError(f"{instance.name!r} has no positions to draw a map from")
    ax, (sites, assignment) = prepared(ax), checked(instance, result)
    points = np.vstack([instance.cell_positions, instance.site_positions])
    points = unwrapped(points) if instance.geographic else points
    cells, places = points[: len(assignment)], points[len(assignment) :]
    colours = np.zeros((len(places), 4))
    colours[sites] = to_rgba_array(COLOURS)[_contrasting(places[sites])]

    mean = scenarios_of(instance, "mean").workload[:, 0]
    many = len(cells) > 1500
    largest = np.clip(3e4 / len(cells) ** 0.7, 30, 260)
    sizes = largest * (0.04 + 0.96 * mean / (mean.max() or 1))
    if not many:
        links = np.stack([cells, places[assignment]], axis=1)
        ax.add_collection(
            LineCollection(list(links), colors=colours[assignment], lw=0.6, alpha=0.35)
        )
    ax.scatter(
        cells[:, 0], cells[:, 1], s=sizes, c=colours[assignment], lw=0, alpha=0.8, rasterized=many
    )
    ax.scatter([], [], s=40, c=GREY, lw=0, label="cell (area: mean workload)")
    closed = np.delete(places, sites, axis=0)
    if 0 < len(closed) <= 400:
        ax.plot(*closed.T, "+", ms=4, c="#999999", mew=0.6, label="site left closed")
    square: dict[str, Any] = {
        "s": 45 if many else 70,
        "marker": "s",
        "edgecolors": "black",
        "zorder": 3,
    }
    ax.scatter(places[sites, 0], places[sites, 1], c=colours[sites], **square)
    ax.scatter([], [], c="white", label="open site", **square)
    for s in sites if len(sites) <= 5 * inches_wide(ax) else ():
        box = {"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 1}
        name = literal(instance.sites[s], 16)
        ax.annotate(name, places[s], (7, 6), textcoords="offset points", size=8, bbox=box, zorder=4)

    if instance.geographic:
        ax.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
        ax.set_aspect(1 / max(np.cos(np.radians(points[:, 1].mean())), 0.05), "datalim")
    else:
        unit = "km" if instance.cost_unit == "km" else ""
        ax.set(xlabel=with_unit("x", unit), ylabel=with_unit("y", unit))
        ax.set_aspect(1, "datalim")
    ax.ticklabel_format(useOffset=False)
    legend_above(ax)
    return ax


def plot_load(result: Result, instance: Instance, site: str, ax: Axes | None = None) -> Axes:
    """One site's load against its capacity over time, with the overflow shaded.

    Args:
        result: The plan.
        instance: The instance that it is a plan for.
        site: The site's id.
        ax: The Matplotlib axes to draw on; by default new ones.
    """
    ax, s = prepared(ax), site_positions(instance, [site])[0]
    load = instance.workload[
        [result.assignment[cell] == instance.sites[s] for cell in instance.cells]
    ]
    _draw_load(ax, load.sum(axis=0), instance.capacity[s])
    _label_periods(ax, instance)
    ax.set(ylabel=with_unit("Workload", instance.workload_unit))
    ax.set_title(f"Site {literal(instance.sites[s])}", loc="right", size="medium")
    legend_above(ax)
    return ax


def plot_utilisation(result: Result, instance: Instance, ax: Axes | None = None) -> Axes:
    """Every open site's load as a share of its capacity, over time. Red is overflow.

    Args:
        result: The plan.
        instance: The instance that it is a plan for.
        ax: The Matplotlib axes to draw on; by default new ones.
    """
    ax, (sites, assignment) = prepared(ax), checked(instance, result)
    load = site_loads(instance.workload, assignment, len(instance.sites))[sites]
    capacity = instance.capacity[sites]
    share = np.divide(load, capacity, out=2.0 * (load > 0), where=capacity > 0)
    image = ax.imshow(share, "RdBu_r", Normalize(0, 2), aspect="auto", interpolation="nearest")
    bar = ax.figure.colorbar(image, ax=ax, label="Load / capacity", extend="max")
    as_percent(bar.ax.yaxis)
    rows = range(0, len(sites), 1 + len(sites) // 45)
    ax.set_yticks(rows, [literal(result.sites[row], 20) for row in rows], size="small")
    ax.set(ylabel="Site")
    _label_periods(ax, instance)
    return ax


def _draw_load(ax: Axes, load: Matrix, capacity: Matrix) -> None:
    edges = np.arange(len(load) + 1) - 0.5
    load, capacity = np.append(load, load[-1]), np.append(capacity, capacity[-1])
    served, dense = np.minimum(load, capacity), len(load) > 400
    for low, high, colour, label in ((0, served, BLUE, "served"), (served, load, RED, "overflow")):
        ax.fill_between(
            edges, low, high, step="post", color=colour, lw=0, label=label, rasterized=dense
        )
    ax.step(
        edges,
        capacity,
        where="post",
        c="black",
        lw=0.3 if dense else 0.7,
        label="capacity",
        rasterized=dense,
    )
    ax.set(xlim=edges[[0, -1]], ylim=(0, None))


def _label_periods(ax: Axes, instance: Instance) -> None:
    ticks = max(int(inches_wide(ax) / 1.1), 2)
    ax.xaxis.set_major_locator(
        MaxNLocator(ticks, integer=True, min_n_ticks=1, steps=[1, 1.2, 2.4, 4.8, 6, 10])
    )
    ax.set_xlabel("Period" if instance.periods else "Scenario")
    if labels := instance.periods:

        def label(position: float, _: object) -> str:
            text = labels[int(position)] if 0 <= position < len(labels) else ""
            return (
                f"{text[:10]}\n{text[11:16]}"
                if text[10:11] == "T" and "$" not in text
                else literal(text, 16)
            )

        ax.xaxis.set_major_formatter(label)


def _contrasting(places: Matrix) -> Indices:
    """A colour for each site: the one whose nearest use so far is farthest away."""
    apart, chosen = cdist(places, places), np.full(len(places), -1)
    for site in range(len(places)):
        nearest = [
            apart[site, chosen == colour].min(initial=np.inf) for colour in range(len(COLOURS))
        ]
        chosen[site] = np.argmax(nearest)
    return chosen
