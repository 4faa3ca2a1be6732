"""The page of a plan, put together: its answers, its data, Plotly and our own scripts."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from markupsafe import Markup
from plotly.offline import get_plotlyjs

from sdu_opt.analysis.sizing import Sizing
from sdu_opt.model.deployment import checked
from sdu_opt.model.instance import Instance, title_of
from sdu_opt.model.proofs import with_expense
from sdu_opt.model.result import Result
from sdu_opt.report.page import asset, rendered
from sdu_opt.report.plan.content import STREET_HOST, Content
from sdu_opt.report.plan.headline import answers, caveats
from sdu_opt.report.summaries import sizing_verdict
from sdu_opt.report.table import TextTable

if TYPE_CHECKING:
    from sdu_opt.report.figures import Picture

_SCRIPTS = "common", "layers", "streets", "map", "load", "tables", "main"


def plan_page(
    result: Result,
    instance: Instance,
    parts: "Iterable[TextTable | Picture]",
    sizing: Sizing | None,
) -> str:
    """The page's text. ``parts`` stand below the map. ``sizing`` chose the plan, if it is given."""
    result = with_expense(result, instance)
    content = Content(instance, checked(instance, result))
    opening = answers(result, instance, sizing)
    warnings = caveats(result, instance)
    said = {*warnings, *(answer.detail for answer in opening)}
    return rendered(
        "plan.html",
        title=f"Deployment: {title_of(instance)}",
        lead=sizing_verdict(sizing) if sizing else "",
        answers=opening,
        caveats=warnings,
        plan=content.data(),
        columns=content.columns(),
        parts=[_without(said, part) if isinstance(part, TextTable) else part for part in parts],
        scripts=[Markup(get_plotlyjs()), Markup("\n").join(asset(f"{s}.js") for s in _SCRIPTS)],
        street_host=STREET_HOST,
    )


def _without(said: set[str], table: TextTable) -> TextTable:
    return table._replace(notes=[note for note in table.notes if note not in said])
