"""The files that ``--out`` writes for each kind of answer."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from sdu_opt.analysis.comparison import Comparison, ranked
from sdu_opt.analysis.frontier import Tradeoff
from sdu_opt.analysis.losses import Gap
from sdu_opt.analysis.sizing import Sizing
from sdu_opt.analysis.validation import Validation
from sdu_opt.inputs.files import write
from sdu_opt.model.instance import Instance, title_of
from sdu_opt.model.proofs import ranking
from sdu_opt.model.result import Result
from sdu_opt.report import exports, figures, summaries
from sdu_opt.report.figures import picture
from sdu_opt.report.page import write_page
from sdu_opt.report.plan.page import plan_page
from sdu_opt.report.plots import analyses
from sdu_opt.report.plots.sizing import plot_sizing
from sdu_opt.runtime.atomic import PathLike, write_text


def write_report(answer: summaries.Answer, instance: Instance, folder: PathLike) -> Path:
    """Write ``report.html`` and the answer's data files, as ``--out`` does; return the first.

    Args:
        answer: A result, gap, comparison, validation, trade-off or sizing.
        instance: The instance that it answers.
        folder: Where to write. It is made if need be.
    """
    folder, tables = Path(folder), summaries.tables(answer, instance)
    if isinstance(answer, Result):
        return _write_plan(answer, instance, folder, tables)
    kind = type(answer).__name__.lower()
    write_text(folder / f"{kind}.json", json.dumps(answer.to_dict()) + "\n")
    frame = answer.to_frame()
    exports.write_csv(
        folder / f"{kind}.csv",
        frame.reset_index(names="figure") if isinstance(answer, Gap) else frame,
    )
    if isinstance(answer, Sizing):
        curves = picture("Service and expense against k", partial(plot_sizing, answer), 4.2)
        sized = instance.replace(k=answer.k)
        return _write_plan(answer.result, sized, folder, [curves, *tables], answer)
    title, lead, plot, height = _headline(answer)
    parts = [picture(title, partial(plot, answer), height), *tables]
    if isinstance(answer, Gap):
        parts += figures.map_pictures("SDU's plan", answer.sdu, instance)
        parts += figures.map_pictures("The best plan found", answer.optimum, instance)
    return write_page(folder, f"{type(answer).__name__}: {title_of(instance)}", lead, parts)


def _write_plan(
    result: Result, instance: Instance, folder: Path, parts: list[Any], sizing: Sizing | None = None
) -> Path:
    cells, sites = exports.cell_frame(result, instance), exports.site_frame(result, instance)
    write(result, folder / "result.json")
    exports.write_csv(folder / "assignment.csv", cells)
    exports.write_csv(folder / "sites.csv", sites)
    if instance.geographic:
        exports.write_geojson(folder / "deployment.geojson", cells, sites)
    write_text(folder / "report.html", plan_page(result, instance, parts, sizing))
    return folder / "report.html"


def _headline(answer: Gap | Comparison | Validation | Tradeoff) -> tuple[str, str, Callable, float]:
    """The main figure's title, the finding in a sentence, the plot, and its height in inches."""
    if isinstance(answer, Gap):
        lead = (
            f"SDU's plan scores {answer.gap:.2%} less than the best possible, which saves "
            f"{answer.expense_gap:.2%} of its expense."
        )
        return "From a random plan to the best possible", lead, analyses.plot_gap, 2.0
    if isinstance(answer, Comparison):
        best = ranked(answer)[0]
        room = f"{answer.expense_gap(best):.2%} of its expense is left to gain"
        is_least = best == min(answer.results, key=ranking)
        where = "and it is proven optimal" if answer.proven and is_least else f"and {room}"
        lead = f"The best plan{' in time' * (not is_least)} is that of {best.method}, {where}."
        height = 1.2 + 0.4 * len(answer.results)
        return "Each method against the optimum", lead, analyses.plot_comparison, height
    if isinstance(answer, Validation):
        top = max(answer.trials, key=lambda trial: trial.advantage).held_out
        lead = (
            f"On {answer.held_out_days} days that it had not seen, the plan of {top.method} did "
            f"best, and served {top.served_share:.1%} of the workload at the edge."
        )
        height = 1.2 + 0.4 * len(answer.trials)
        return "On the held-out days", lead, analyses.plot_validation, height
    kept = sum(plan.non_dominated for plan in answer.plans)
    lead = f"Of {len(answer.plans)} plans, {kept} are not dominated by another."
    return "The frontier", lead, analyses.plot_frontier, 5.4
