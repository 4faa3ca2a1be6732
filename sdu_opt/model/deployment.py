"""A deployment by position, and the check that turns a user's plan into one."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from sdu_opt.model.arrays import Indices
from sdu_opt.model.errors import InputError
from sdu_opt.model.instance import Instance


class Deployment(NamedTuple):
    """The open sites, and the site of each cell, as positions in ``Instance.sites``."""

    sites: Indices
    assignment: Indices


def site_positions(instance: Instance, sites: Any) -> Indices:
    """Positions of sites that are given by id (text) or by position (whole numbers)."""
    if isinstance(sites, str) or not isinstance(sites, Iterable):
        raise InputError(f"expected a list of sites, not {sites!r:.60}")
    index = {site: s for s, site in enumerate(instance.sites)}

    def position(site: object) -> int:
        if isinstance(site, str) and site in index:
            return index[site]
        if isinstance(site, Integral) and not isinstance(site, bool):
            if 0 <= int(site) < len(index):
                return int(site)
            raise InputError(f"site position {site} is outside 0 to {len(index) - 1}")
        raise InputError(f"site {site!r:.60} is not in the instance")

    return np.array([position(site) for site in sites], dtype=np.int64)


def assigned_positions(instance: Instance, assignment: Any) -> Indices:
    """Each cell's site, from a mapping of cell ids or from a sequence in the cells' order."""
    if hasattr(assignment, "items"):
        given = dict(assignment.items())
        if given.keys() == set(range(len(instance.cells))):
            given = {instance.cells[i]: site for i, site in given.items()}
        if unknown := given.keys() - set(instance.cells):
            raise InputError(
                f"cell {min(unknown, key=str)!r} is not in the instance "
                "(with tables, --keep-idle keeps cells that have no workload)"
            )
        if missing := [cell for cell in instance.cells if cell not in given]:
            raise InputError(f"cell {missing[0]!r} has no site ({len(missing)} cells have none)")
        assignment = [given[cell] for cell in instance.cells]
    positions = site_positions(instance, assignment)
    if len(positions) != len(instance.cells):
        raise InputError(f"{len(positions)} cells are assigned, not {len(instance.cells)}")
    return positions


def checked_sites(instance: Instance, given: Any) -> Indices:
    """Positions of k distinct sites that obey the instance's required and forbidden sites."""
    sites = site_positions(instance, given)
    ids = [instance.sites[s] for s in sites]
    if len(set(ids)) < len(ids):
        raise InputError(f"site {max(ids, key=ids.count)!r} is opened twice")
    if len(ids) != instance.k:
        raise InputError(f"{len(ids)} sites are open, but k is {instance.k}")
    if closed := set(instance.required).difference(ids):
        raise InputError(f"required site {min(closed)!r} is not open")
    if opened := set(instance.forbidden).intersection(ids):
        raise InputError(f"forbidden site {min(opened)!r} is open")
    return sites


def checked(instance: Instance, plan: Any) -> Deployment:
    """A feasible deployment from a result, its dict, or a pair ``(sites, assignment)``."""
    if hasattr(plan, "sites") and hasattr(plan, "assignment"):
        plan = plan.sites, plan.assignment
    elif isinstance(plan, Mapping) and {"sites", "assignment"} <= plan.keys():
        plan = plan["sites"], plan["assignment"]
    if not isinstance(plan, tuple | list) or len(plan) != 2:
        raise InputError(f"a deployment is a pair (sites, assignment), not {plan!r:.60}")
    sites, assignment = checked_sites(instance, plan[0]), assigned_positions(instance, plan[1])
    if len(stray := np.flatnonzero(~np.isin(assignment, sites))):
        cell, site = instance.cells[stray[0]], instance.sites[assignment[stray[0]]]
        raise InputError(f"cell {cell!r} is assigned to site {site!r}, which is not open")
    return Deployment(sites, assignment)
