"""The figures of each kind of report. They avoid pyplot, so no window or backend is needed."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from sdu_opt.analysis.runs import Study, varied_factors
from sdu_opt.model.deployment import checked
from sdu_opt.model.instance import Instance
from sdu_opt.model.objective import site_loads
from sdu_opt.model.result import Result
from sdu_opt.report.plots import deployment, studies
from sdu_opt.report.plots.style import literal, prepared, with_unit
from sdu_opt.report.study_summary import improvement_claims

_PANELS = 30  # sites that get a panel of their own; the utilisation map shows them all


class Picture(NamedTuple):
    title: str
    figure: Figure
    wide: bool = True


def picture(title: str, plot: Callable[..., Any], height: float, wide: bool = True) -> Picture:
    figure = Figure((9.6 if wide else 5.4, height), layout="constrained")
    plot(ax=figure.add_subplot())
    return Picture(title, figure, wide)


def map_pictures(title: str, result: Result, instance: Instance) -> Iterator[Picture]:
    if instance.cell_positions is not None and instance.site_positions is not None:
        yield picture(title, partial(deployment.plot_map, result, instance), 7.2)


def deployment_pictures(result: Result, instance: Instance) -> Iterator[Picture]:
    yield from map_pictures("Sites and their cells", result, instance)
    if instance.workload.any():
        yield _load_panels(result, instance)
        if instance.k > 6:
            plot = partial(deployment.plot_utilisation, result, instance)
            yield picture("Load as a share of capacity", plot, 1.6 + 0.14 * min(instance.k, 45))


def study_pictures(study: Study) -> Iterator[Picture]:
    frame = study.to_frame()
    for model, runs in frame[frame["status"] != "failed"].groupby("model", sort=False):

        def half(title: str, plot: Callable[..., Any], *more: Any, model: str = model) -> Picture:
            return picture(
                f"{title} ({model})", partial(plot, study, *more, model=model), 3.9, False
            )

        factors = varied_factors(runs)
        yield half("Performance profile", studies.plot_performance_profile)
        for factor in factors or [None]:  # type: ignore[list-item]
            yield half(f"Gap by {factor or 'method'}", studies.plot_gap_distribution, factor)
        if factors:
            by = "lambda" if "lambda" in factors else factors[0]
            yield half(f"Efficiency by {by}", studies.plot_efficiency, by)
        for method, rivals in improvement_claims(runs):
            if (runs["objective"] > 0).any():
                yield half(
                    f"Improvement of {method}", studies.plot_improvement, method, tuple(rivals)
                )


def _load_panels(result: Result, instance: Instance) -> Picture:
    """A panel for each site, laid out by hand: a constrained layout of thirty takes seconds."""
    sites, assignment = checked(instance, result)
    loads = site_loads(instance.workload, assignment, len(instance.sites))
    shown = sorted(sites, key=lambda s: -loads[s].sum())[:_PANELS]
    columns = 1 if len(shown) < 4 else 2 if len(shown) < 9 else 3
    rows = -(-len(shown) // columns)
    height = 1.3 + rows * (1.6 if columns < 3 else 1.05)
    figure = Figure((9.6, height))
    margins = {"left": 0.09, "right": 0.97, "bottom": 0.75 / height, "top": 1 - 0.6 / height}
    grid = figure.add_gridspec(rows, columns, hspace=0.35, wspace=0.2, **margins)
    for number, s in enumerate(shown):
        ax = prepared(figure.add_subplot(grid[number]))
        deployment.draw_load(ax, loads[s], instance.capacity[s])
        ax.text(0, 1.03, literal(instance.sites[s]), transform=ax.transAxes, size="small")
        ax.tick_params(labelsize="small")
        ax.yaxis.set(major_locator=MaxNLocator(2), major_formatter=EngFormatter(sep=""))
        if number + columns >= len(shown):
            deployment.label_periods(ax, instance)
        else:
            ax.set_xticks([])
    figure.supylabel(with_unit("Workload", instance.workload_unit), size="medium")
    figure.legend(*ax.get_legend_handles_labels(), loc="upper right", ncols=3, frameon=False)
    which = f"the {_PANELS} busiest sites" if len(sites) > _PANELS else "each site"
    return Picture(f"Load against capacity at {which}", figure)
