"""Why no plan keeps to the hard limits, and what would help."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

import numpy as np

from sdu_opt.model.arrays import Indices, Matrix
from sdu_opt.model.deployment import broken_limit
from sdu_opt.model.errors import InfeasibleError, counted
from sdu_opt.model.instance import site_masks
from sdu_opt.model.objective import overflow_of
from sdu_opt.model.problem import ROUNDING, Problem
from sdu_opt.model.spelling import option
from sdu_opt.model.usable import usable
from sdu_opt.runtime.stopping import Clock, StoppingRule
from sdu_opt.solvers.method import Outcome
from sdu_opt.solvers.primal.set_cover import Cover, covering_sites, greedy_order
from sdu_opt.solvers.simple_bounds import largest_sums

_SHARE_OF_TIME = 0.05  # of the time limit goes to finding the least k,
_LEAST_SECONDS = 0.3  # but enough for a small instance,
_MOST_SECONDS = 3.0  # and no more than someone waits for a message
_NAMED = 5  # cells in one message


def check_possible(problem: Problem, clock: Clock) -> None:
    """Raise ``InfeasibleError`` if a quick argument shows that no plan can keep to the limits."""
    reason = None
    if problem.has_unusable_pairs:
        reason = _stranded_cells(problem)
        if not reason and covering_sites(problem, StoppingRule(0)).least > problem.counts.most:
            reason = _too_few_sites(problem, covering_sites(problem, StoppingRule(_seconds(clock))))
    if problem.hard:
        reason = reason or _too_little_capacity(problem)
    if reason:
        raise _proven(reason)


def is_evidently_impossible(problem: Problem) -> bool:
    """By those of the quick arguments that need no search for a set cover."""
    if problem.has_unusable_pairs and not problem.usable_pairs().any(axis=1).all():
        return True
    return problem.hard and bool(_too_little_capacity(problem))


def check_found(problem: Problem, outcome: Outcome, method: str, clock: Clock) -> None:
    """Raise ``InfeasibleError`` unless the method found a plan within the limits."""
    plan = outcome.deployment
    fault = None if plan is None else broken_limit(problem.instance, plan, problem.model)
    if plan is not None and not fault:
        return
    proven = outcome.bound == math.inf
    cover = (
        covering_sites(problem, StoppingRule(_seconds(clock)))
        if problem.has_unusable_pairs
        else None
    )
    reachable = cover is None or (
        cover.sites is not None and len(cover.sites) <= problem.counts.most
    )
    if cover and not reachable:
        if proven and not problem.hard:
            cover = cover._replace(least=max(cover.least, problem.counts.most + 1))
        if cover.least > problem.counts.most:
            raise _proven(_too_few_sites(problem, cover))
    remedies = [_tight_packing(problem)] if problem.hard else []
    if cover and not reachable:
        remedies.append(_too_few_sites(problem, cover))
    if proven:
        raise _proven("; also, ".join(remedies))
    exists = reachable and not problem.hard
    doubt = "though one exists" if exists else "but it is not proven that none exists"
    sentences = [
        f"{method} found no plan within the hard limits, {doubt}",
        *([f"In its best attempt, {fault}"] if fault else []),
        _other_methods(method, outcome.stopped),
        *(remedy[0].upper() + remedy[1:] for remedy in remedies),
    ]
    raise InfeasibleError(". ".join(sentences))


def _proven(reason: str) -> InfeasibleError:
    return InfeasibleError(f"no plan can keep to the hard limits (proven): {reason}", proven=True)


def _soften() -> str:
    return (
        f"put a price on overflow ({option('overflow_cost')}) in place of {option('no_overflow')}"
    )


def _seconds(clock: Clock) -> float:
    limit = clock.rule.time_limit
    if limit is None or not clock.rule.use_limit:
        return _MOST_SECONDS
    return min(max(_SHARE_OF_TIME * limit, _LEAST_SECONDS), _MOST_SECONDS)


def _other_methods(method: str, stopped: str | None) -> str:
    if method not in ("search", "exact"):
        return f"{option('method', 'search')} or {option('method', 'exact')} may find one"
    longer = f"A longer {option(stopped)}" if stopped and "limit" in stopped else "A longer run"
    settle = f", and {option('method', 'exact')} can settle it" if method == "search" else ""
    return f"{longer} may find one{settle}"


def _stranded_cells(problem: Problem) -> str | None:
    instance = problem.instance
    nearest = problem.distance.min(axis=1, where=site_masks(instance)[1], initial=np.inf)
    stranded = np.flatnonzero(~usable(nearest))
    if not len(stranded):
        return None
    stranded = stranded[np.argsort(-nearest[stranded], kind="stable")]
    cut_off = stranded[np.isinf(nearest[stranded])]
    if len(cut_off):
        remedy = f"give {_cells(problem, cut_off)} a link to a site"
        if len(cut_off) == len(stranded):
            remedy = "give each a link to a site, or leave it out"
    else:
        needed = _rounded_up(nearest[stranded[0]] * instance.cost_scale)
        remedy = f"{option('max_cost', needed)} would bring a site within reach of every cell"
    if usable(problem.distance.min(axis=1)[stranded]).all():
        remedy += "; so would allowing the forbidden sites"
    sites = "no site that may open" if instance.forbidden else "no site"
    return f"{sites} is within reach of {_cells(problem, stranded)}; {remedy}"


def _too_few_sites(problem: Problem, cover: Cover) -> str:
    assert cover.sites is not None
    enough = len(cover.sites)
    needed = f"{enough}" if cover.least == enough else f"from {cover.least} to {enough}"
    required = ", counting the required ones" if problem.instance.required else ""
    limit = f", or raise {option('max_cost')}" if problem.instance.max_cost is not None else ""
    return (
        f"it takes {needed} sites to reach every cell{required}, and k is {problem.counts.most}; "
        f"the best choice found leaves out {_cells(problem, _left_out(problem, cover.sites))}; "
        f"use {option('k', enough)}{limit}"
    )


def _left_out(problem: Problem, cover: Indices) -> Indices:
    """The cells that stay out of reach when a cover is cut down to its k most useful sites."""
    reach = np.column_stack([usable(problem.distance[:, site]) for site in cover])
    cells = np.flatnonzero(~reach[:, problem.required[cover]].any(axis=1))
    kept = greedy_order(reach[cells])[: problem.counts.most - problem.required.sum()]
    return cells[~reach[cells][:, kept].any(axis=1)]


def _too_little_capacity(problem: Problem) -> str | None:
    return _oversized_cells(problem) or _shortage(problem)


def _oversized_cells(problem: Problem) -> str | None:
    """Cells that fit no site within their reach, even alone."""
    workload, capacity, _ = problem.scenarios
    sites = np.flatnonzero(problem.allowed)
    cells = np.flatnonzero(overflow_of(workload, capacity[sites].min(axis=0)).any(axis=1))
    for site in sites[np.argsort(-capacity[sites].min(axis=1), kind="stable")]:
        near = np.flatnonzero(usable(problem.distance[cells, site]))
        fitting = ~overflow_of(workload[cells[near]], capacity[site]).any(axis=1)
        cells = np.delete(cells, near[fitting])
        if not len(cells):
            return None
    cell = cells[workload[cells].max(axis=1).argmax()]
    sites = sites[usable(problem.distance[cell, sites])]
    site = sites[(workload[cell] - capacity[sites]).max(axis=1).argmin()]
    t = int((workload[cell] - capacity[site]).argmax())
    return (
        f"no site that may serve {_cells(problem, cells)} is large enough; cell "
        f"{problem.instance.cells[cell]!r} needs {workload[cell, t]:.10g}{_when(problem, t)}, and "
        f"its best site, {problem.instance.sites[site]!r}, has {capacity[site, t]:.10g}; "
        f"add capacity, or {_soften()}"
    )


def _most_capacity(problem: Problem) -> Matrix:
    """Row j has the most capacity that j sites can have in each scenario."""
    return largest_sums(problem.scenarios.capacity, *site_masks(problem.instance))


def _shortage(problem: Problem) -> str | None:
    demand = problem.scenarios.workload.sum(axis=0)
    most = _most_capacity(problem)
    enough = (demand <= most * (1 + ROUNDING)).all(axis=1)
    if enough[problem.counts.most]:
        return None
    t = int((demand - most[problem.counts.most]).argmax())
    room = most[problem.counts.most, t]
    sites = counted(problem.counts.most, "site")
    remedy = "even all the sites together are too small, so add capacity"
    if enough.any():
        remedy = f"it takes at least {option('k', int(enough.argmax()))}"
    return (
        f"the workload{_when(problem, t)} is {demand[t]:.10g}, but {sites} "
        f"can hold at most {room:.10g}, a shortage of {demand[t] - room:.6g}; "
        f"{remedy}, or {_soften()}"
    )


def _tight_packing(problem: Problem) -> str:
    demand = problem.scenarios.workload.sum(axis=0)
    room = _most_capacity(problem)[problem.counts.most]
    shares = np.divide(demand, room, out=np.zeros(len(room)), where=room > 0)
    t = int(shares.argmax())
    more = f"{option('k')} or " if problem.instance.k else ""
    reach = " within its reach" if problem.has_unusable_pairs else ""
    return (
        f"each cell must fit whole into one site{reach}, and the workload{_when(problem, t)} fills "
        f"{shares[t]:.1%} of the most that {counted(problem.counts.most, 'site')} can hold; "
        f"raise {more}the capacities, or {_soften()}"
    )


def _when(problem: Problem, t: int) -> str:
    instance = problem.instance
    if instance.shape[2] == 1:
        return ""
    if problem.model == "mean":
        return " on average"
    return f" in period {instance.periods[t]!r}" if instance.periods else f" in scenario {t}"


def _cells(problem: Problem, cells: Sequence[int] | Indices) -> str:
    names = ", ".join(repr(problem.instance.cells[cell]) for cell in cells[:_NAMED])
    more = f" and {len(cells) - _NAMED:,} more" if len(cells) > _NAMED else ""
    return f"cell{'s' * (len(cells) > 1)} {names}{more}"


def _rounded_up(cost: float) -> float:
    """A short number that is safe to paste as a limit. The last digits of scaling are forgiven."""
    return float(Context(6, ROUND_CEILING).create_decimal(cost * (1 - 1e-15)))
