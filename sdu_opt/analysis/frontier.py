"""The trade-off between workload served at the edge, cost, and the number of sites."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sdu_opt.analysis.attempts import attempt, scored_with_overflow, separated
from sdu_opt.analysis.notebook import html_table
from sdu_opt.model.deployment import checked
from sdu_opt.model.errors import InputError
from sdu_opt.model.expense import tidy
from sdu_opt.model.instance import Instance
from sdu_opt.model.no_plan import NoPlan
from sdu_opt.model.proofs import expense_figures
from sdu_opt.model.result import Result
from sdu_opt.model.spelling import option
from sdu_opt.runtime.stopping import catching_interrupt, interrupted
from sdu_opt.solve import Method

if TYPE_CHECKING:
    import pandas as pd

LAMBDAS = (0.0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.99)


class Plan(NamedTuple):
    """One point of a sweep. ``served_share`` is over the scenarios, whichever model planned it,
    and ``mean_cost`` counts each cell by its weight."""

    k: int
    lambda_: float
    served_share: float
    mean_cost: float
    non_dominated: bool
    result: Result

    @property
    def charges(self) -> float:
        """What the plan pays to open sites and to move cells."""
        terms = self.result.expense_terms or {}
        return terms.get("opening", 0.0) + terms.get("moving", 0.0)


@dataclass(frozen=True, repr=False)
class Tradeoff:
    """A plan is dominated if another is better in share, cost, charges or k, and worse in none.

    Attributes:
        plans: One for each setting that has a plan, with its ``k``, ``lambda_``, ``served_share``,
            ``mean_cost``, ``non_dominated`` and ``result``.
        infeasible: The settings at which no plan within the hard limits was found, each with its
            ``k``, its ``reason``, and whether it is ``proven`` that there is none.
    """

    plans: tuple[Plan, ...]
    infeasible: tuple[NoPlan, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints. Settings without a plan come last among the ``plans``."""
        first = self.plans[0].result
        plans = [_figures(plan) | {"result": plan.result.to_dict()} for plan in self.plans]
        plans += [dict.fromkeys(plans[0]) | _failure(row) for row in self.infeasible]
        return {"instance": first.instance, "model": first.model, "plans": plans}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each setting."""
        import pandas as pd

        return pd.DataFrame([*map(_figures, self.plans), *map(_failure, self.infeasible)])

    def _repr_html_(self) -> str:
        return html_table(f"Trade-off on {self.plans[0].result.instance}", self.to_frame())

    def __repr__(self) -> str:
        kept, name = sum(plan.non_dominated for plan in self.plans), self.plans[0].result.instance
        return f"<Tradeoff on {name!r}: {len(self.plans)} plans, {kept} non-dominated>"


def tradeoff(
    instance: Instance,
    lambdas: Iterable[float] | None = None,
    ks: Iterable[int | str | None] | None = None,
    *,
    overflow_costs: Iterable[float] | None = None,
    method: Method = "search",
    model: str = "saa",
    time_limit: float | None = 10.0,
    seed: int = 0,
    threads: int | None = None,
) -> Tradeoff:
    """Solve for each k and each weight on overflow. Capacities stay as they are.

    Raises ``InfeasibleError`` only if no setting has a plan within the hard limits.

    Args:
        instance: What to solve.
        lambdas: By default seven, from 0 to 0.99. An instance with an ``overflow_cost`` or with
            ``no_overflow`` keeps that instead, and only k is swept.
        ks: The numbers of sites; by default the instance's.
        overflow_costs: Prices of a unit of overflow, to sweep in place of ``lambdas``.
        method: A name, or a function or program of your own, as for ``solve``.
        model: ``saa`` or ``mean``, as for ``solve``.
        time_limit: Seconds for each plan.
        seed: Given to each solve.
        threads: How many cores each solve may use; by default all that are available.
    """
    prices = _prices(instance, lambdas, overflow_costs)
    counts = [instance.k] if ks is None else list(ks)
    variants = [instance.replace(k=k, **price) for k in counts for price in prices]
    if not variants:
        raise InputError("give at least one lambda and one k")
    if ks is None and prices == [{}]:
        hint = option("ks") + f" or {option('overflow_costs')}" * (not instance.no_overflow)
        logging.getLogger("sdu_opt").warning(
            "overflow is priced or forbidden, so lambda is not swept; give %s for more plans", hint
        )
    options: dict[str, Any] = {"model": model, "time_limit": time_limit, "seed": seed}
    options["threads"] = threads
    rows, plans = [], []
    with catching_interrupt():
        for variant in variants:
            rows.append(attempt(variant, method, **options))
            if isinstance(rows[-1], Result):
                plans.append(_plan(variant, rows[-1]))
            if interrupted():
                break
    marked = (
        plan._replace(non_dominated=not any(_dominates(other, plan) for other in plans))
        for plan in plans
    )
    return Tradeoff(tuple(marked), separated(rows)[1])


def _prices(
    instance: Instance, lambdas: Iterable[float] | None, overflow_costs: Iterable[float] | None
) -> list[dict[str, float]]:
    """The changes to the instance that set each price of overflow."""
    if overflow_costs is not None:
        if lambdas is not None or instance.no_overflow:
            other = option("no_overflow") if lambdas is None else option("lambdas")
            raise InputError(f"give {option('overflow_costs')} or {other}, not both")
        return [{"overflow_cost": price} for price in overflow_costs]
    if lambdas is not None and instance.overflow_cost is not None:
        raise InputError(
            f"give {option('overflow_cost')} or {option('lambdas')}, not both: "
            f"each sets the same price; {option('overflow_costs')} sweeps it"
        )
    if lambdas is None and (instance.overflow_cost is not None or instance.no_overflow):
        return [{}]
    return [{"lambda_": weight} for weight in (LAMBDAS if lambdas is None else lambdas)]


def _plan(instance: Instance, result: Result) -> Plan:
    share = scored_with_overflow(instance, result).served_share
    mean_cost = result.mean_cost
    if instance.weighting is not None and instance.cell_weights.any():
        costs = instance.cost[np.arange(len(instance.cells)), checked(instance, result).assignment]
        mean_cost = tidy(np.average(costs, weights=instance.cell_weights) * instance.cost_scale)
    return Plan(len(result.sites), instance.lambda_, share, mean_cost, True, result)


def _dominates(plan: Plan, other: Plan) -> bool:
    ours, theirs = (
        (p.k, round(-p.served_share, 12), p.mean_cost, p.charges) for p in (plan, other)
    )
    return ours != theirs and all(a <= b for a, b in zip(ours, theirs, strict=True))


def _figures(plan: Plan) -> dict[str, Any]:
    own = {name.rstrip("_"): value for name, value in plan._asdict().items() if name != "result"}
    result = plan.result
    more = {"overflow_cost": result.overflow_cost, "charges": plan.charges, "status": result.status}
    return own | {"gap": result.gap} | expense_figures(result) | more


def _failure(row: NoPlan) -> dict[str, Any]:
    setting = {"k": row.k, "lambda": row.lambda_}
    return setting | {"non_dominated": False, "status": row.status, "reason": row.reason}
