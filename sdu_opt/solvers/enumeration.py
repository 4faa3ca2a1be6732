"""Every deployment of a tiny instance, tried in turn. It shares only ``Problem`` with the other
methods."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from sdu_opt.model.arrays import Indices, Vector
from sdu_opt.model.deployment import Deployment
from sdu_opt.model.errors import InputError
from sdu_opt.model.objective import overflow_of
from sdu_opt.model.problem import Problem
from sdu_opt.runtime import work
from sdu_opt.solvers.method import Outcome, Run

MAX_OPERATIONS = 4e9  # some ten seconds
_CHUNK_VALUES = 200_000  # in the arrays of one step, so that they stay in the cache


def enumerate_all(problem: Problem, run: Run) -> Outcome:
    _check_size(problem)
    least, winner = math.inf, None
    for sites, slots, loads in _deployments(problem):
        expenses = _expenses(problem, sites, slots, loads)
        if expenses.min() < least:
            least = expenses.min()
            winner = Deployment(np.sort(sites), sites[slots[expenses.argmin()]])
            run.monitor.report(least, None)
        run.clock.work += work.pairs(slots.size + loads.size) + work.calls(5)
        if run.clock.stopped:
            return Outcome(winner, None, run.clock.stopped)
    return Outcome(winner, math.inf if winner is None else problem.expense(winner))


def _deployments(problem: Problem) -> Iterator[tuple[Indices, np.ndarray, np.ndarray]]:
    """Each set of sites with a chunk of its assignments, as rows of slots, and their loads."""
    cells, _, periods = problem.shape
    required = np.flatnonzero(problem.required).tolist()
    optional = np.flatnonzero(problem.allowed & ~problem.required).tolist()
    for k in problem.counts.every():
        chunk = max(1, _CHUNK_VALUES // (k * (cells + periods)))
        for first in range(0, k**cells, chunk):
            codes = np.arange(first, min(first + chunk, k**cells))
            slots = codes[:, None] // k ** np.arange(cells) % k  # each code's digits, in base k
            loads = (1.0 * (slots[:, None, :] == np.arange(k)[:, None])) @ problem.workload
            for others in itertools.combinations(optional, k - len(required)):
                yield np.array([*required, *others]), slots, loads


def _expenses(problem: Problem, sites: Indices, slots: np.ndarray, loads: np.ndarray) -> Vector:
    """The expense of each row of ``slots``, which says which of ``sites`` has each cell."""
    costs = problem.costs_at(sites)[np.arange(slots.shape[1]), slots].sum(axis=1)
    overflow = overflow_of(loads, problem.capacity[sites]).sum(axis=(1, 2))
    np.multiply(overflow, problem.overflow_price, out=overflow, where=overflow > 0)
    return costs + overflow + problem.opening[sites].sum()


def _check_size(problem: Problem) -> None:
    cells, _, periods = problem.shape
    required, operations = int(problem.required.sum()), 0.0
    for k in problem.counts.every():
        site_sets = math.comb(int(problem.allowed.sum()) - required, k - required)
        digits = math.log10(site_sets) + cells * math.log10(k)
        operations += (
            math.inf if digits > 12 else 10**digits * k * (periods + cells) + 2e4 * site_sets
        )
        if operations > MAX_OPERATIONS:
            about = "about" if problem.k else "over"
            raise InputError(
                f"enumeration would have to try {about} 10^{digits:.0f} deployments of {cells:,} "
                "cells and could not finish; use the method exact or search"
            )
