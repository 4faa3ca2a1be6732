"""What sums of capacities and of prices prove about every number of sites at once.

Each function returns a value for each k from 0 to the number of sites that may be opened. Those
for fewer sites than are required mean nothing.
"""

import numpy as np

from sdu_opt.model.arrays import Matrix, Vector
from sdu_opt.model.deployment import opening_prices
from sdu_opt.model.instance import Instance, has_unusable_pairs, scenarios_of, site_masks

# A share must be short by more than this to count as proven short; less may be rounding.
SHARE_ROUNDING = 1e-9


def possible_counts(instance: Instance) -> range:
    required, allowed = site_masks(instance)
    return range(max(int(required.sum()), 1), int(allowed.sum()) + 1)


def expected_workload(instance: Instance) -> float:
    return float(scenarios_of(instance, "mean").workload.sum())


def share_ceilings(instance: Instance, model: str) -> Vector:
    """No k sites serve a larger share of the workload.

    A site serves no more than its capacity, nor than the cells within its reach offer. That gives
    one ceiling from the k largest sites of each scenario, and one from the k largest on average.
    """
    workload, capacity, chances = scenarios_of(instance, model)
    allowed = site_masks(instance)[1]
    servable = np.minimum(workload, capacity[allowed].max(axis=0))
    offered = servable.sum(axis=0)
    within_reach = (instance.cost <= 1).T @ servable if has_unusable_pairs(instance) else offered
    useful = np.minimum(capacity, within_reach)
    by_scenario = np.minimum(_largest_sums(instance, useful), offered)
    on_average = _largest_sums(instance, np.average(useful, axis=1, weights=chances)[:, None])
    served = np.minimum(np.average(by_scenario, axis=1, weights=chances), on_average[:, 0])
    demand = expected_workload(instance)
    return np.minimum(served / demand, 1) if demand else np.ones(len(served))


def least_opening(instance: Instance) -> Vector:
    """No k sites cost less to open."""
    return -_largest_sums(instance, -opening_prices(instance)[:, None])[:, 0]


def _largest_sums(instance: Instance, values: Matrix) -> Matrix:
    """For each column, the largest sum over k sites that obey the site rules."""
    required, allowed = site_masks(instance)
    optional = -np.sort(-values[allowed & ~required], axis=0)
    return np.vstack([np.zeros(values.shape[1]), values[required], optional]).cumsum(axis=0)
