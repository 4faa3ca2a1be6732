"""Several methods on one instance, each against the best bound that any of them proved."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sdu_opt.analysis.attempts import attempt, separated
from sdu_opt.analysis.notebook import html_table
from sdu_opt.analysis.reference import TIME_LIMIT
from sdu_opt.model.errors import InputError
from sdu_opt.model.instance import Instance
from sdu_opt.model.no_plan import NoPlan
from sdu_opt.model.progress import time_of_best
from sdu_opt.model.proofs import (
    expense_figures,
    expense_of,
    is_proof,
    known_optimum,
    ranking,
    savings,
    shortfalls,
)
from sdu_opt.model.result import Interval, Result
from sdu_opt.own_methods.command import as_command
from sdu_opt.runtime.stopping import catching_interrupt, overran
from sdu_opt.solve import Method, is_own, load
from sdu_opt.solvers.model_size import prover

if TYPE_CHECKING:
    import pandas as pd

_CHOOSING_K = ("search", "sdu", "facility")
HEURISTICS = (*_CHOOSING_K, "knapsack", "random")


@dataclass(frozen=True, repr=False)
class Comparison:
    """Several methods on one instance.

    Attributes:
        results: Those of the methods that found a plan, in the order run.
        optimum: From the best objective to the least bound; a point once it is ``proven``.
        infeasible: The methods that found no plan within the hard limits, each with its
            ``method``, its ``reason``, and whether it is ``proven`` that there is none. A
            program that failed is among them, with its ``log``.
        time_limit: The seconds that each method had.
    """

    results: tuple[Result, ...]
    optimum: Interval
    infeasible: tuple[NoPlan, ...] = ()
    time_limit: float | None = None

    @property
    def proven(self) -> bool:
        """Whether the best plan is known to be optimal, in objective and in expense."""
        return is_proof(*known_optimum(self.results))

    @property
    def least_expense(self) -> Interval:
        """From the highest bound to the lowest expense; a point once it is ``proven``."""
        expense = known_optimum(self.results)[1]
        return Interval(expense.high, expense.high) if self.proven else expense

    def gap(self, result: Result) -> Interval:
        """How far ``result`` is below the optimum, as a share of it."""
        return shortfalls(result.objective, self.optimum)

    def expense_gap(self, result: Result) -> Interval:
        """What the best possible plan saves, as a share of the expense of ``result``."""
        return savings(expense_of(result), self.least_expense)

    def excess(self, result: Result) -> float | None:
        """The expense of ``result`` over the least here, less 1. None if only the least is 0."""
        expense, least = expense_of(result), min(map(expense_of, self.results))
        if expense == least:
            return 0.0
        return expense / least - 1 if least else None

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints. Methods without a plan come last among the ``results``."""
        first = self.results[0]
        rows = [
            result.to_dict()
            | {"gap_to_optimum": list(self.gap(result))}
            | {"expense_gap_to_optimum": list(self.expense_gap(result))}
            | {"excess": self.excess(result), "overran": overran(result.seconds, self.time_limit)}
            for result in self.results
        ]
        return {
            "instance": first.instance,
            "model": first.model,
            "optimum": list(self.optimum),
            "least_expense": list(self.least_expense),
            "proven": self.proven,
            "results": rows + [dict.fromkeys(rows[0]) | row.to_dict() for row in self.infeasible],
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each method."""
        import pandas as pd

        rows = [self._row(result) for result in self.results]
        return pd.DataFrame(rows + [failure.to_dict() for failure in self.infeasible])

    def _row(self, result: Result) -> dict[str, Any]:
        shown = ("method", "status", "objective", "bound", "served_share", "mean_cost", "seconds")
        gap, expense_gap = self.gap(result), self.expense_gap(result)
        return (
            {name: getattr(result, name) for name in shown}
            | {"gap_low": gap.low, "gap_high": gap.high}
            | expense_figures(result)
            | {"expense_gap_low": expense_gap.low, "expense_gap_high": expense_gap.high}
            | {"excess": self.excess(result), "overran": overran(result.seconds, self.time_limit)}
        )

    def _repr_html_(self) -> str:
        return html_table(f"Comparison on {self.results[0].instance}", self.to_frame())

    def __repr__(self) -> str:
        gaps = [f"{result.method} {self.gap(result):.2%}" for result in self.results]
        gaps += [f"{failure.method} no plan" for failure in self.infeasible]
        return f"<Comparison on {self.results[0].instance!r}, below the optimum: {', '.join(gaps)}>"


def compare(
    instance: Instance,
    methods: Iterable[Method] | None = None,
    *,
    model: str = "saa",
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
    threads: int | None = None,
) -> Comparison:
    """Run each method, and measure it against the best bound.

    If none of the methods proves a bound, ``exact`` or ``search`` is added to supply one. Raises
    ``InfeasibleError`` only if no method finds a plan within the hard limits.

    Args:
        instance: What to solve.
        methods: Names, or functions or programs of your own. By default the heuristics, without
            those that need a k if it is free, and ``exact`` where it has a chance.
        model: ``saa`` or ``mean``, as for ``solve``.
        time_limit: Seconds for each method.
        seed: Given to each method.
        threads: How many cores each solve may use; by default all that are available.
    """
    chosen = checked_methods(heuristics_for(instance) if methods is None else methods)
    reference = prover(instance, model, time_limit)
    if methods is None and reference == "exact":
        chosen.append(reference)
    options: dict[str, Any] = {"model": model, "time_limit": time_limit, "seed": seed}
    options["threads"] = threads
    with catching_interrupt():
        rows = [attempt(instance, method, **options) for method in chosen]
        plans = [row for row in rows if isinstance(row, Result)]
        if not any(map(_has_proof, rows)) and (plans or reference not in chosen):
            # Under hard limits it might otherwise find no plan, and so give no bound.
            start = min(plans, key=ranking) if 0 < len(plans) < len(rows) else None
            rows.append(attempt(instance, reference, start=start, **options))
    results, infeasible = separated(rows)
    optimum, expense = known_optimum(results)
    if is_proof(optimum, expense):
        optimum = Interval(optimum.low, optimum.low)
    return Comparison(results, optimum, infeasible, time_limit)


def is_late(result: Result, time_limit: float | None) -> bool:
    """Whether the result's plan was found after the limit and its grace."""
    found = time_of_best(result.trace) if result.trace else result.seconds
    return overran(found, time_limit)


def ranked(comparison: Comparison) -> list[Result]:
    """The best plan first, and late ones last."""
    limit = comparison.time_limit
    return sorted(comparison.results, key=lambda one: (is_late(one, limit), ranking(one)))


def heuristics_for(instance: Instance) -> tuple[str, ...]:
    """Those that are compared by default. With a free k, only those that can choose it."""
    return HEURISTICS if instance.k else _CHOOSING_K


def checked_methods(methods: Iterable[Method]) -> list[Method]:
    """A list of methods, loaded, so that a misspelt name fails before anything has run."""
    chosen: list[Any] = [methods] if isinstance(methods, str) or is_own(methods) else list(methods)
    if not chosen:
        raise InputError("give at least one method")
    for method in chosen:
        if not is_own(method):
            load(method)
        elif not callable(method):
            as_command(method).program()
    return chosen


def _has_proof(row: Result | NoPlan) -> bool:
    return row.proven if isinstance(row, NoPlan) else row.bound is not None
