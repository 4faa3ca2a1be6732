"""The figures of each kind of report. They avoid pyplot, so no window or backend is needed."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from sdu_opt.analysis.benchmarking.anytime import has_plan_in_time
from sdu_opt.analysis.runs import Study, improvement, varied_factors
from sdu_opt.model.instance import Instance
from sdu_opt.model.result import Result
from sdu_opt.report.plots import deployment, paper, profiles, studies
from sdu_opt.report.study.sdu import improvement_claims
from sdu_opt.runtime.atomic import replacing

CREATOR = "sdu-opt"  # of a PDF


class Picture(NamedTuple):
    title: str
    figure: Figure
    wide: bool = True

    def save(self, target: Any, **options: Any) -> None:
        """An SVG leaves its text to the browser, which has fonts for every script. A PDF has
        TrueType fonts, which publishers ask for."""
        fonts: Any = {"svg.fonttype": "none", "pdf.fonttype": 42}
        with matplotlib.rc_context(fonts), warnings.catch_warnings():
            missing = "Glyph .* missing|Matplotlib currently does not support"
            warnings.filterwarnings("ignore", missing)
            self.figure.savefig(target, **options)


def picture(title: str, plot: Callable[..., Any], height: float, wide: bool = True) -> Picture:
    figure = Figure((9.6 if wide else 5.4, height), layout="constrained")
    plot(ax=figure.add_subplot())
    return Picture(title, figure, wide)


def map_pictures(title: str, result: Result, instance: Instance) -> Iterator[Picture]:
    if instance.cell_positions is not None and instance.site_positions is not None:
        yield picture(title, partial(deployment.plot_map, result, instance), 7.2)


def ranking_pictures(study: Study) -> Iterator[Picture]:
    """The figures that compare a study's methods."""
    for model, _ in _finished_by_model(study):
        half = partial(_half, study, model)
        yield half("Convergence", profiles.plot_convergence)
        yield half("Excess by method", studies.plot_gap_distribution, None, on="excess")
        for measure in ("excess", "time"):
            yield half(
                f"Performance profile on {measure}", profiles.plot_performance_profile, on=measure
            )


def study_pictures(study: Study) -> Iterator[Picture]:
    """The figures on a study's factors, and on SDU."""
    for model, runs in _finished_by_model(study):
        half, factors = partial(_half, study, model), varied_factors(runs)
        for factor in factors:
            yield half(f"Excess by {factor}", studies.plot_gap_distribution, factor, on="excess")
        if "sdu_gap_low" in runs and runs["sdu_gap_low"].notna().any():
            for level in factors or [""]:
                title = "ASSIGN's loss" + f" by {level}" * bool(level)
                yield half(title, studies.plot_assignment_loss, level or None)
        if "lambda" in factors or (factors and improvement_claims(runs)):
            by = "lambda" if "lambda" in factors else factors[0]
            yield half(f"Efficiency by {by}", studies.plot_efficiency, by)
        for method, rivals in improvement_claims(runs):
            if (
                len(improvement(runs, method, rivals, "objective"))
                and (runs["objective"] > 0).any()
            ):
                over = rivals[0] if len(rivals) == 1 else "the best baseline"
                title = f"Improvement of {method} over {over}"
                yield half(title, studies.plot_improvement, method, tuple(rivals))
        yield from _paper_pictures(study, runs, model)


def write_pdf(picture: Picture, path: Path) -> None:
    with replacing(path) as scratch:
        picture.save(scratch, format="pdf", metadata={"CreationDate": None, "Creator": CREATOR})
    picture.figure.set_layout_engine("none")  # it is laid out, which takes most of the time


def _finished_by_model(study: Study) -> Iterator[tuple[str, Any]]:
    frame = study.to_frame()
    yield from frame[has_plan_in_time(frame)].groupby("model", sort=False)


def _half(
    study: Study, model: str, title: str, plot: Callable[..., Any], *more: Any, **options: Any
) -> Picture:
    drawing = partial(plot, study, *more, model=model, **options)
    return picture(f"{title} ({model})", drawing, 3.9, wide=False)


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
