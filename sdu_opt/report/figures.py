"""The figures of each kind of report. They avoid pyplot, so no window or backend is needed."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from sdu_opt.analysis.runs import Study, varied_factors
from sdu_opt.model.instance import Instance
from sdu_opt.model.result import Result
from sdu_opt.report.plots import deployment, paper, studies
from sdu_opt.report.study.sdu import improvement_claims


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
        yield from _paper_pictures(study, runs, model)


def _paper_pictures(study: Study, runs: Any, model: str) -> Iterator[Picture]:
    """The paper's own panels, for a study that varies its four settings over a few values."""
    if not paper.has_settings(runs) or not all(1 < runs[f].nunique() <= 3 for f in paper.SETTINGS):
        return
    for kappa in sorted(runs["kappa"].unique()):
        figure = Figure((9.6, 2.8 * runs["gamma"].nunique()), layout="constrained")
        paper.plot_efficiency_panels(study, kappa, figure, model=model)
        yield Picture(f"Efficiency at kappa {kappa:g} ({model})", figure)
    if (claims := improvement_claims(runs)) and (runs["objective"] > 0).any():
        method, rivals = claims[0]
        figure = Figure((9.6, 4.8), layout="constrained")
        paper.plot_improvement_panels(study, method, tuple(rivals), figure, model=model)
        yield Picture(f"Improvement of {method} in each setting ({model})", figure)
