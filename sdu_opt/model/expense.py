"""A deployment in the user's units: its expense term by term, and what else a planner asks."""

from typing import Any

import numpy as np

from sdu_opt.model import objective
from sdu_opt.model.arrays import Mask
from sdu_opt.model.deployment import Deployment, broken_limit, current_homes, opening_prices
from sdu_opt.model.instance import Instance, rates_of, scenarios_of


def figures(instance: Instance, deployment: Deployment, model: str) -> dict[str, Any]:
    """Every field of a result that follows from the deployment alone."""
    sites, assignment = deployment
    scenarios, rates = scenarios_of(instance, model), rates_of(instance)
    costs = instance.cost[np.arange(len(assignment)), assignment]
    f = objective.computing(scenarios, assignment)
    g = objective.communication(costs, instance.cell_weights)
    terms = expense_terms(instance, deployment, model)
    prices = rates.objective * (terms["opening"] + terms["moving"])

    loads = objective.site_loads(scenarios.workload, assignment, len(instance.sites))[sites]
    demand = scenarios.workload.sum(axis=0)
    served = np.minimum(loads, scenarios.capacity[sites]).sum(axis=0)
    mean_demand = scenarios.expected(demand)
    mean_loads = np.average(loads, axis=1, weights=scenarios.probability)
    traffic = scenarios_of(instance, "mean").workload[:, 0]
    traffic_cost = np.average(costs, weights=traffic if traffic.any() else None)
    return {
        "objective": instance.weights[0] * f + instance.weights[1] * g - prices,
        "computing": f,
        "communication": g,
        "served_share": min(f / mean_demand, 1.0) if mean_demand else 1.0,
        "total_cost": tidy(costs.sum() * instance.cost_scale),
        "expense": tidy(sum(terms.values())),
        "expense_terms": {name: tidy(value) for name, value in terms.items()},
        "overflow_cost": None if instance.no_overflow else rates.overflow,
        "traffic_cost": tidy(traffic_cost * instance.cost_scale),
        "largest_cost": tidy(costs.max() * instance.cost_scale),
        "load_spread": float(mean_loads.std() / mean_loads.mean()) if mean_loads.any() else 0.0,
        "worst_served_share": float((served[demand > 0] / demand[demand > 0]).min(initial=1)),
        "changes": _changes(instance, deployment, model, sum(terms.values())),
    }


def expense_terms(instance: Instance, deployment: Deployment, model: str) -> dict[str, float]:
    """The four parts of the expense: ``cost``, ``overflow``, ``opening`` and ``moving``."""
    sites, assignment = deployment
    scenarios, rates = scenarios_of(instance, model), rates_of(instance)
    costs = instance.cost[np.arange(len(assignment)), assignment]
    used, loads = objective.loads_in_use(scenarios.workload, assignment)
    overflow = objective.overflow_of(loads, scenarios.capacity[used]).sum(axis=0)
    return {
        "cost": rates.cost * float((instance.cell_weights * costs).sum()),
        "overflow": rates.overflow * scenarios.expected(overflow),
        "opening": float(opening_prices(instance)[sites].sum()),
        "moving": (instance.move_cost or 0.0) * int(moved_cells(instance, deployment).sum()),
    }


def moved_cells(instance: Instance, deployment: Deployment) -> Mask:
    """Which cells leave their site in the current plan."""
    home = current_homes(instance)
    return (home >= 0) & (home != deployment.assignment)


def staying_put(instance: Instance) -> Deployment | None:
    """The current plan, with each new cell at its nearest site; None if a site in use is gone."""
    assert instance.current is not None
    home = current_homes(instance)
    sites = np.flatnonzero(np.isin(instance.sites, instance.current.sites))
    if not len(sites) or (home == len(instance.sites)).any():
        return None
    nearest = sites[instance.cost[:, sites].argmin(axis=1)]
    return Deployment(sites, np.where(home >= 0, home, nearest))


def tidy(value: float) -> float:
    """Without the last digits that scaling disturbs, so that whole-number costs stay whole."""
    return float(f"{value:.13g}")


def _changes(
    instance: Instance, deployment: Deployment, model: str, expense: float
) -> dict[str, Any] | None:
    if instance.current is None:
        return None
    before = instance.current.sites
    after = [instance.sites[s] for s in deployment.sites]
    old = staying_put(instance)
    staying = None
    if old is not None and not broken_limit(instance, old, model):
        staying = tidy(sum(expense_terms(instance, old, model).values()))
    return {
        "opened": [site for site in after if site not in before],
        "closed": [site for site in before if site not in after],
        "moved": [instance.cells[i] for i in np.flatnonzero(moved_cells(instance, deployment))],
        "staying_expense": staying,
        "gain": None if staying is None else tidy(staying - tidy(expense)),
    }
