"""The trade-off between workload served at the edge, cost, and the number of sites."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from sdu_opt.methods import Method, solve
from sdu_opt.model.budget import catching_interrupt, interrupted
from sdu_opt.model.errors import InputError
from sdu_opt.model.instance import Instance
from sdu_opt.model.result import Result, evaluate

if TYPE_CHECKING:
    import pandas as pd

LAMBDAS = (0.0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.99)


class Plan(NamedTuple):
    """One point of a sweep. ``served_share`` is over the scenarios, whichever model planned it."""

    k: int
    lambda_: float
    served_share: float
    mean_cost: float
    non_dominated: bool
    result: Result


@dataclass(frozen=True, repr=False)
class Tradeoff:
    """A plan is dominated if another is better in share, cost or k, and worse in none."""

    plans: tuple[Plan, ...]

    def to_dict(self) -> dict[str, Any]:
        first = self.plans[0].result
        plans = [_figures(plan) | {"result": plan.result.to_dict()} for plan in self.plans]
        return {"instance": first.instance, "model": first.model, "plans": plans}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each plan."""
        import pandas as pd

        return pd.DataFrame(_figures(plan) | {"gap": plan.result.gap} for plan in self.plans)

    def __repr__(self) -> str:
        kept, name = sum(plan.non_dominated for plan in self.plans), self.plans[0].result.instance
        return f"<Tradeoff on {name!r}: {len(self.plans)} plans, {kept} non-dominated>"


def tradeoff(
    instance: Instance,
    lambdas: Iterable[float] = LAMBDAS,
    ks: Iterable[int] | None = None,
    *,
    method: Method = "search",
    model: str = "saa",
    time_limit: float | None = 10.0,
    seed: int = 0,
) -> Tradeoff:
    """Solve for each k and lambda, for at most ``time_limit`` each. Capacities stay as they are."""
    weights = list(lambdas)
    variants = [
        instance.replace(k=k, lambda_=weight)
        for k in ([instance.k] if ks is None else ks)
        for weight in weights
    ]
    if not variants:
        raise InputError("give at least one lambda and one k")
    plans = []
    with catching_interrupt():
        for variant in variants:
            result = solve(variant, method, model=model, time_limit=time_limit, seed=seed)
            share = evaluate(variant, result).served_share
            plans.append(Plan(variant.k, variant.lambda_, share, result.mean_cost, True, result))
            if interrupted():
                break
    return Tradeoff(
        tuple(
            plan._replace(non_dominated=not any(_dominates(other, plan) for other in plans))
            for plan in plans
        )
    )


def _dominates(plan: Plan, other: Plan) -> bool:
    ours, theirs = ((p.k, round(-p.served_share, 12), p.mean_cost) for p in (plan, other))
    return ours != theirs and all(a <= b for a, b in zip(ours, theirs, strict=True))


def _figures(plan: Plan) -> dict[str, Any]:
    return {name.rstrip("_"): value for name, value in plan._asdict().items() if name != "result"}
