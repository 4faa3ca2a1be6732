"""A solver in Python, as an example: a local search on the open sites, with a greedy assignment."""

import time

import numpy as np

import sdu_opt


def assigned(instance, sites):
    """Give each cell, heaviest first, to the nearest of the sites that has room for it."""
    demand, room = instance.workload.mean(axis=1), instance.capacity[sites].mean(axis=1)
    assignment = np.empty(len(demand), dtype=int)
    for cell in np.argsort(-demand):
        nearest = np.argmin(instance.cost[cell, sites] + 2 * (room < demand[cell]))
        assignment[cell] = sites[nearest]
        room[nearest] -= demand[cell]
    return assignment


def climb(instance, seed, time_limit, report):
    """Exchange an open site for a closed one, or also open or close one where k is free."""
    rng, end = np.random.default_rng(seed), time.perf_counter() + time_limit
    order = rng.permutation(len(instance.sites))  # the first `count` of them are open
    count, least = instance.k or len(order), np.inf
    while time.perf_counter() < end:
        trial, pair = order.copy(), rng.integers(len(order), size=2)
        trial[pair] = trial[pair[::-1]]
        sites = trial[: instance.k or max(count + rng.integers(-1, 2), 1)]
        plan = [instance.sites[site] for site in sites], assigned(instance, sites)
        try:
            expense = sdu_opt.evaluate(instance, plan).expense
        except sdu_opt.InfeasibleError:  # a hard capacity is exceeded
            continue
        if expense < least:
            report(*plan)
        if expense <= least:
            order, count, least = trial, len(sites), expense
