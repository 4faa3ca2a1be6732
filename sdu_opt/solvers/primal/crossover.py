"""Partition crossover (Whitley, Hains and Howe, 2009), applied to sites in place of a tour: the
best of two deployments, district by district."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sdu_opt.model.deployment import Deployment
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.primal.neighbourhoods import site_expenses


def crossover(scaled: ScaledProblem, first: Deployment, second: Deployment) -> Deployment:
    """Join two sites where a cell has one in the first plan and the other in the second. Each
    district that this forms can follow either plan, whatever the others do, except that under a
    limit on k, those in which the plans open different numbers of sites must go together."""
    count = len(scaled.opening)
    differs = first.assignment != second.assignment
    ends = first.assignment[differs], second.assignment[differs]
    links = sparse.coo_array((np.ones(len(ends[0])), np.array(ends, np.int32)), (count, count))
    _, district = connected_components(links, directed=False)
    opened = [np.bincount(district[plan.sites], minlength=count) for plan in (first, second)]
    if scaled.problem.counts.most < scaled.problem.allowed.sum():
        district[(opened[0] != opened[1])[district]] = count

    cells = np.arange(len(differs))
    saving = site_expenses(scaled, first.sites, cells, first.assignment)
    saving -= site_expenses(scaled, second.sites, cells, second.assignment)
    follows = (np.bincount(district, saving) > 0)[district]
    sites = np.append(first.sites[~follows[first.sites]], second.sites[follows[second.sites]])
    assignment = np.where(follows[first.assignment], second.assignment, first.assignment)
    return Deployment(sites, assignment)
