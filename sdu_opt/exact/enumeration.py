"""Every deployment of a tiny instance, tried in turn. It shares no logic with the other methods."""

import itertools
import math

import numpy as np

from sdu_opt.model.deployment import Deployment
from sdu_opt.model.errors import InputError
from sdu_opt.model.instance import scenarios_of
from sdu_opt.model.problem import Outcome, Problem, Run

MAX_OPERATIONS = 4e9  # some ten seconds


def enumerate_all(problem: Problem, run: Run) -> Outcome:
    instance, k = problem.instance, problem.k
    workload, capacity = scenarios_of(instance, problem.model)
    cells, periods = workload.shape
    required = np.flatnonzero(problem.required).tolist()
    optional = np.flatnonzero(problem.allowed & ~problem.required).tolist()
    _check_size(math.comb(len(optional), k - len(required)), k, cells, periods)

    computing, communication = instance.weights
    best, chunk = -math.inf, max(1, 200_000 // (k * (cells + periods)))
    for first in range(0, k**cells, chunk):
        codes = np.arange(first, min(first + chunk, k**cells))
        slots = codes[:, None] // k ** np.arange(cells) % k  # the digits of each code, in base k
        member = 1.0 * (slots[:, None, :] == np.arange(k)[:, None])
        loads = member @ workload
        for others in itertools.combinations(optional, k - len(required)):
            sites = np.array([*required, *others])
            f = np.minimum(loads, capacity[sites]).sum(axis=(1, 2)) / periods
            g = member.reshape(len(codes), -1) @ (1 - instance.cost[:, sites].T).ravel()
            values = computing * f + communication * g
            if values.max() > best:
                best, winner = (
                    values.max(),
                    Deployment(np.sort(sites), sites[slots[values.argmax()]]),
                )
            if run.budget.stopped:
                return Outcome(winner, None, run.budget.stopped)
    return Outcome(winner, best / problem.unit)


def _check_size(site_sets: int, k: int, cells: int, periods: int) -> None:
    digits = math.log10(site_sets) + cells * math.log10(k)
    if digits > 12 or 10**digits * k * (periods + cells) + 2e4 * site_sets > MAX_OPERATIONS:
        raise InputError(
            f"enumeration would have to try about 10^{digits:.0f} deployments of {cells:,} cells "
            "and could not finish; use the method exact or search"
        )
