"""What sums of capacities prove about every number of sites at once."""

import numpy as np

from sdu_opt.model.arrays import Vector
from sdu_opt.model.instance import Instance, has_unusable_pairs, scenarios_of, site_masks
from sdu_opt.model.usable import usable
from sdu_opt.solvers.simple_bounds import largest_sums

# A share must be short by more than this to count as proven short; less may be rounding.
SHARE_ROUNDING = 1e-9


def possible_counts(instance: Instance) -> range:
    required, allowed = site_masks(instance)
    return range(max(int(required.sum()), 1), int(allowed.sum()) + 1)


def expected_workload(instance: Instance) -> float:
    return float(scenarios_of(instance, "mean").workload.sum())


def share_ceilings(instance: Instance, model: str) -> Vector:
    """For each k from 0 up, a share of the workload that no k sites serve more than.

    A site serves no more than its capacity, nor than the cells within its reach offer. That gives
    one ceiling from the k largest sites of each scenario, and one from the k largest on average.
    """
    workload, capacity, chances = scenarios_of(instance, model)
    required, allowed = site_masks(instance)
    servable = np.minimum(workload, capacity[allowed].max(axis=0))
    offered = servable.sum(axis=0)
    within_reach = usable(instance.cost).T @ servable if has_unusable_pairs(instance) else offered
    useful = np.minimum(capacity, within_reach)
    by_scenario = np.minimum(largest_sums(useful, required, allowed), offered)
    mean_useful = np.average(useful, axis=1, weights=chances, keepdims=True)
    on_average = largest_sums(mean_useful, required, allowed)
    served = np.minimum(np.average(by_scenario, axis=1, weights=chances), on_average[:, 0])
    demand = expected_workload(instance)
    return np.minimum(served / demand, 1) if demand else np.ones(len(served))
