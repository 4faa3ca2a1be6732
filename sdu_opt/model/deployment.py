"""A deployment by position, and the check that turns a user's plan into one."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from sdu_opt.model.ambiguity import notice_mask, notice_read_as_positions
from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.model.errors import InputError, counted
from sdu_opt.model.instance import Instance, scenarios_of
from sdu_opt.model.objective import loads_in_use, overflow_of
from sdu_opt.model.spelling import option
from sdu_opt.model.terms import plan_parts
from sdu_opt.model.usable import usable


class Deployment(NamedTuple):
    """The open sites, and the site of each cell, as positions in ``Instance.sites``."""

    sites: Indices
    assignment: Indices


def site_positions(instance: Instance, sites: Any) -> Indices:
    """Positions of sites that are given by id (text) or by position (whole numbers)."""
    listed = _listed(sites)
    notice_mask("sites", listed, len(instance.sites))
    positions = _positions(instance, listed)
    notice_read_as_positions("site", listed, instance.sites)
    return positions


def _listed(sites: Any) -> list[Any]:
    if isinstance(sites, str) or not isinstance(sites, Iterable):
        raise InputError(f"expected a list of sites, not {sites!r:.60}")
    return list(sites)


def _positions(instance: Instance, sites: list[Any]) -> Indices:
    are_numbers = bool(sites) and set(map(type, sites)) <= {int, np.int64}
    if are_numbers and min(sites) >= 0 and max(sites) < len(instance.sites):
        return np.array(sites, dtype=np.int64)  # quickly, since a method may report many plans
    index = {site: s for s, site in enumerate(instance.sites)}

    def position(site: object) -> int:
        if isinstance(site, str) and site in index:
            return index[site]
        if isinstance(site, Integral) and not isinstance(site, bool):
            if 0 <= int(site) < len(index):
                return int(site)
            hint = f"; for the site with that id, write '{site}'" * (str(site) in index)
            raise InputError(f"site position {site} is outside 0 to {len(index) - 1}{hint}")
        raise InputError(f"site {site!r:.60} is not in the instance")

    return np.array([position(site) for site in sites], dtype=np.int64)


def assigned_positions(instance: Instance, assignment: Any) -> Indices:
    """Each cell's site, from a mapping of cell ids or from a sequence in the cells' order."""
    if hasattr(assignment, "items"):
        given = dict(assignment.items())
        if given.keys() == set(range(len(instance.cells))):
            notice_read_as_positions("cell", list(given), instance.cells)
            given = {instance.cells[i]: site for i, site in given.items()}
        given = {str(c) if isinstance(c, Integral) else c: site for c, site in given.items()}
        if unknown := given.keys() - set(instance.cells):
            raise InputError(
                f"cell {min(unknown, key=str)!r} is not in the instance "
                f"(with tables, {option('keep_idle', True)} keeps cells that have no workload)"
            )
        if missing := [cell for cell in instance.cells if cell not in given]:
            raise InputError(f"cell {missing[0]!r} has no site ({len(missing)} cells have none)")
        assignment = [given[cell] for cell in instance.cells]
    positions = _positions(instance, _listed(assignment))
    if len(positions) != len(instance.cells):
        raise InputError(f"{len(positions)} cells are assigned, not {len(instance.cells)}")
    return positions


def checked_sites(instance: Instance, given: Any) -> Indices:
    """Positions of distinct sites that obey the instance's k and its rules for sites."""
    sites = site_positions(instance, given)
    ids = [instance.sites[s] for s in sites]
    if len(set(ids)) < len(ids):
        raise InputError(f"site {max(ids, key=ids.count)!r} is opened twice")
    if instance.k is not None and len(ids) != instance.k:
        raise InputError(f"{len(ids)} sites are open, but k is {instance.k}")
    if not ids:
        raise InputError("no site is open")
    if closed := set(instance.required).difference(ids):
        raise InputError(f"required site {min(closed)!r} is not open")
    if opened := set(instance.forbidden).intersection(ids):
        raise InputError(f"forbidden site {min(opened)!r} is open")
    return sites


def checked(instance: Instance, plan: Any) -> Deployment:
    """A deployment from a result, its dict, or a pair ``(sites, assignment)``.

    Whether it keeps to the hard limits is left to ``broken_limit``.
    """
    given_sites, given_assignment = plan_parts(plan)
    if isinstance(plan, Deployment):  # whose numbers are positions beyond doubt
        given_sites = [instance.sites[s] for s in _positions(instance, _listed(given_sites))]
    sites = checked_sites(instance, given_sites)
    assignment = assigned_positions(instance, given_assignment)
    if len(stray := np.flatnonzero(~np.isin(assignment, sites))):
        cell, site = instance.cells[stray[0]], instance.sites[assignment[stray[0]]]
        raise InputError(f"cell {cell!r} is assigned to site {site!r}, which is not open")
    return Deployment(sites, assignment)


def broken_limit(instance: Instance, deployment: Deployment, model: str) -> str | None:
    """How the deployment breaks a hard limit, in words, if it does."""
    assignment = deployment.assignment
    costs = instance.cost[np.arange(len(assignment)), assignment]
    if len(far := np.flatnonzero(~usable(costs))):
        cell = far[costs[far].argmax()]
        cause = "which it cannot reach"
        if np.isfinite(costs[cell]):
            cost = costs[cell] * instance.cost_scale
            cause = f"at a cost of {cost:.6g}, above the limit of {instance.max_cost:g}"
        return (
            f"cell {instance.cells[cell]!r} is at site {instance.sites[assignment[cell]]!r}, "
            f"{cause} ({counted(len(far), 'cell')} out of reach in all)"
        )
    if not instance.no_overflow:
        return None
    workload, capacity, _ = scenarios_of(instance, model)
    sites, loads = loads_in_use(workload, assignment)
    overflow = overflow_of(loads, capacity[sites])
    if not overflow.any():
        return None
    row, t = np.unravel_index(overflow.argmax(), overflow.shape)
    when = ""
    if workload.shape[1] > 1:
        when = f" in period {instance.periods[t]!r}" if instance.periods else f" in scenario {t}"
    return (
        f"site {instance.sites[sites[row]]!r} has a load of {loads[row, t]:.10g}{when}, above its "
        f"capacity of {capacity[sites[row], t]:.10g}"
    )


def current_homes(instance: Instance) -> Indices:
    """Each cell's site in the current plan: -1 for a new cell, and M if its site is gone."""
    if instance.current is None:
        return np.full(len(instance.cells), -1)
    index = {site: s for s, site in enumerate(instance.sites)}
    homes = instance.current.assignment
    return np.array(
        [index.get(homes[cell], len(index)) if cell in homes else -1 for cell in instance.cells]
    )


def opening_prices(instance: Instance) -> Vector:
    """What each site costs to open. Those of the current plan are open already."""
    if instance.opening_cost is None:
        return np.zeros(len(instance.sites))
    in_use = instance.current.sites if instance.current else ()
    return np.where(np.isin(instance.sites, in_use), 0.0, instance.opening_cost)
