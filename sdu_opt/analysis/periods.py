"""The objective and the expense scenario by scenario: a plan's, and the best conceivable."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Vector
from sdu_opt.model.deployment import checked, opening_prices
from sdu_opt.model.expense import expense_terms
from sdu_opt.model.instance import Instance, counts_of, rates_of, site_masks
from sdu_opt.model.objective import loads_in_use, overflow_of
from sdu_opt.model.result import Result


class ByPeriod(NamedTuple):
    """A value for each scenario. Their expectations are the instance's objective and expense."""

    objective: Vector
    expense: Vector


def values_by_period(instance: Instance, plan: Result) -> ByPeriod:
    deployment = checked(instance, plan)
    sites, loads = loads_in_use(instance.workload, deployment.assignment)
    capacity = instance.capacity[sites]
    terms = expense_terms(instance, deployment, "mean")
    return _values(
        instance,
        served=np.minimum(loads, capacity).sum(axis=0),
        overflow=overflow_of(loads, capacity).sum(axis=0),
        costs=instance.cost[np.arange(len(instance.cells)), deployment.assignment],
        charges=terms["opening"] + terms["moving"],
    )


def best_by_period(instance: Instance) -> ByPeriod:
    """Values that no deployment betters: each term at its best, whatever that does to the rest."""
    allowed, (least, most) = site_masks(instance)[1], counts_of(instance)
    room = np.sort(instance.capacity[allowed], axis=0)[-most:].sum(axis=0)
    demand = instance.workload.sum(axis=0)
    return _values(
        instance,
        served=np.minimum(room, demand),
        overflow=overflow_of(demand, room),
        costs=instance.cost.min(axis=1, where=allowed, initial=1),
        charges=np.sort(opening_prices(instance)[allowed])[:least].sum(),
    )


def _values(
    instance: Instance, served: Vector, overflow: Vector, costs: Vector, charges: float
) -> ByPeriod:
    by_workload = isinstance(instance.weighting, str)  # each scenario then has its own weights
    weights = instance.workload if by_workload else instance.cell_weights[:, None]
    rates = rates_of(instance)
    computing, communication = instance.weights
    return ByPeriod(
        computing * served + communication * ((1 - costs) @ weights) - rates.objective * charges,
        rates.cost * (costs @ weights) + rates.overflow * overflow + charges,
    )
