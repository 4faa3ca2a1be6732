"""ASSIGN, the paper's Algorithm 1: move cells to a newly opened site."""

import heapq
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sdu_opt.model.arrays import Given, Indices, Matrix, Vector
from sdu_opt.model.deployment import assigned_positions, site_positions
from sdu_opt.model.errors import InputError, check_choice
from sdu_opt.model.instance import Instance, scenarios_of
from sdu_opt.model.objective import site_loads
from sdu_opt.model.problem import Problem
from sdu_opt.runtime.compiled import kernel
from sdu_opt.solvers.greedy.scores import Scores

GAINS = ("corrected", "printed", "scenario")


def assign(
    instance: Instance, sites: Any, assignment: Any = None, *, gain: str = "corrected"
) -> dict[str, str]:
    """Open ``sites`` one after another, run ASSIGN for each, and return the site of each cell.

    Args:
        instance: The cells and sites.
        sites: Ids or positions, in the order of opening. There need not be k of them.
        assignment: Where the cells are before. Without it, the first site takes every cell.
        gain: ``corrected`` is the true change in the mean-value objective. ``printed`` is the
            paper's formula, which also counts what the new site already serves. ``scenario`` is
            the true change in the average over scenarios.
    """
    order = site_positions(instance, sites)
    if not len(order):
        raise InputError("give at least one site to open")
    before = None if assignment is None else assigned_positions(instance, assignment)
    *_, after = assign_steps(Problem(instance, "saa"), order, gain, before)
    return {cell: instance.sites[s] for cell, s in zip(instance.cells, after, strict=True)}


def assign_steps(
    problem: Problem, sites: Iterable[int], gain: str, before: Indices | None = None
) -> Iterator[Indices]:
    """The assignment after each of ``sites`` has been opened."""
    check_choice("gain", gain, GAINS)
    scores = Scores(problem)
    model = "saa" if gain == "scenario" else "mean"
    workload, capacity, probability = scenarios_of(problem.instance, model)
    weight = scores.computing / workload.shape[1]
    if probability is not None:
        workload, capacity = workload * probability, capacity * probability
        weight = scores.computing
    for number, site in enumerate(sites):
        if not number:
            assignment = np.full(len(workload), site) if before is None else before.copy()
            loads = site_loads(workload, assignment, len(capacity))
            held = scores.losses(assignment)
        offered = scores.losses(site)
        closer = np.full(len(held), -np.inf)  # no cell goes out of reach, and any comes into it
        np.subtract(held, offered, out=closer, where=offered < np.inf)
        closer *= scores.communication
        _move_cells(workload, capacity, loads, assignment, site, closer, weight, gain == "printed")
        np.copyto(held, offered, where=assignment == site)
        yield assignment.copy()


@kernel
def _extra_served(
    workload: Given, capacity: Given, loads: Matrix, cell: int, old: int, new: int
) -> float:
    """The change in workload served if ``cell`` moves, in a form that rounding keeps monotone."""
    change = 0.0
    for t in range(workload.shape[1]):
        room = max(capacity[new, t] - loads[new, t], 0.0)
        overflow = max(loads[old, t] - capacity[old, t], 0.0)
        change += min(workload[cell, t], room) - max(workload[cell, t] - overflow, 0.0)
    return change


@kernel
def _move_cells(
    workload: Given,
    capacity: Given,
    loads: Matrix,
    assignment: Indices,
    new: int,
    closer: Vector,
    weight: float,
    printed: bool,
) -> None:
    """While some cell gains by moving to ``new``, move the one that gains most.

    The new site only fills and the old ones only empty, so a cell's gain never rises, and a lazy
    heap makes exactly the moves of the paper's quadratic loop. The printed formula adds the same
    term to every cell's gain, so it changes when the loop ends but not the order of the moves.
    """
    heap = [(-np.inf, i) for i in range(len(assignment)) if assignment[i] != new]  # (-gain, cell)
    stale = len(heap)
    while heap:
        if 16 * stale > len(heap):  # many gains have fallen, so one pass beats popping each
            kept = stale = 0
            for _, i in heap:
                extra = _extra_served(workload, capacity, loads, i, assignment[i], new)
                heap[kept] = -(weight * extra + closer[i]), i
                kept += heap[kept][0] < 0 or printed
            del heap[kept:]
            heapq.heapify(heap)
            continue
        i = heapq.heappop(heap)[1]
        gain = weight * _extra_served(workload, capacity, loads, i, assignment[i], new) + closer[i]
        if (gain <= 0 and not printed) or (heap and heap[0] < (-gain, i)):
            if gain > 0 or printed:
                heapq.heappush(heap, (-gain, i))
            stale += 1
            continue
        if printed:
            for t in range(workload.shape[1]):
                gain += weight * min(capacity[new, t], loads[new, t])
            if gain <= 0:
                break
        for t in range(workload.shape[1]):
            loads[assignment[i], t] -= workload[i, t]
            loads[new, t] += workload[i, t]
        assignment[i] = new
