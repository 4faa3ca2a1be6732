"""What each kind of answer says, as tables for the terminal and the HTML report alike."""

from collections.abc import Callable
from typing import Any

from sdu_opt.analysis.comparison import Comparison
from sdu_opt.analysis.frontier import Tradeoff
from sdu_opt.analysis.losses import Gap
from sdu_opt.analysis.sizing import Sizing
from sdu_opt.analysis.validation import Validation
from sdu_opt.model.instance import Instance
from sdu_opt.model.result import Result
from sdu_opt.report.summaries.gap import gap_tables, step_table
from sdu_opt.report.summaries.methods import comparison_tables, validation_tables
from sdu_opt.report.summaries.result import result_tables, verdict
from sdu_opt.report.summaries.sweeps import sizing_tables, sizing_verdict, tradeoff_tables
from sdu_opt.report.table import TextTable

__all__ = ["Answer", "sizing_verdict", "step_table", "tables", "verdict"]

Answer = Result | Gap | Comparison | Validation | Tradeoff | Sizing

_MAKERS: dict[type, Callable[[Any, Instance], list[TextTable]]] = {
    Result: result_tables,
    Gap: gap_tables,
    Comparison: comparison_tables,
    Validation: validation_tables,
    Tradeoff: tradeoff_tables,
    Sizing: sizing_tables,
}


def tables(answer: Answer, instance: Instance) -> list[TextTable]:
    """The answer's tables, with the instance's notes under the first."""
    first, *others = _MAKERS[type(answer)](answer, instance)
    return [first._replace(notes=[*first.notes, *instance.notes]), *others]
