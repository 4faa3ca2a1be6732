"""A run's row, from what was planned and from its outcome."""

from typing import Any

from sdu_opt.model.progress import Improvement
from sdu_opt.runtime.stopping import overran
from sdu_opt.study.jobs import NO_ANSWER

_FIGURES = (
    "objective",
    "bound",
    "seconds",
    "computing",
    "communication",
    "served_share",
    "mean_cost",
    "expense",
    "expense_bound",
    "expense_gap",
    "traffic_cost",
    "largest_cost",
    "load_spread",
    "worst_served_share",
)


def figures_of(outcome: dict[str, Any], time_limit: float) -> dict[str, Any]:
    """What a row needs of an outcome, which leaves out the deployment and the log."""
    result = outcome["result"] or {"status": "failed"}
    is_over = overran(result.get("seconds", 0), time_limit) or outcome["error"].startswith(
        NO_ANSWER
    )
    trace = [tuple(map(step.get, Improvement._fields)) for step in result.get("trace") or ()]
    return (
        {name: result.get(name) for name in ("status", *_FIGURES)}
        | {"overran": is_over}
        | {name: value for name, value in outcome["details"].items() if name != "log"}
        | {"error": outcome["error"], "environment": outcome["environment"], "trace": trace}
    )


def row_of(labels: dict[str, Any], figures: dict[str, Any]) -> dict[str, Any]:
    """The names come first, then the result's figures, the factors and the details."""
    order = ("instance", "method", "model", "seed", "status", *_FIGURES)
    return dict.fromkeys(order) | labels | figures
