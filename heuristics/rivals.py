"""Other tools on the same instances, for the benchmarks. They need the `bench` extra."""

import time

import numpy as np
import pulp

import sdu_opt


def fasterpam(instance: sdu_opt.Instance, seconds: float) -> float:
    """The least total cost of as many starts as begin within this time, on all cores."""
    import kmedoids

    lengths = np.round(instance.cost * instance.cost_scale).astype(np.float32)
    end, least, seed = time.perf_counter() + seconds, np.inf, 0
    while not seed or time.perf_counter() < end:
        medoids = kmedoids.fasterpam(lengths, instance.k, random_state=seed).medoids
        least = min(least, lengths[:, medoids].min(axis=1).sum(dtype=float))
        seed += 1
    return least


def spopt(instance: sdu_opt.Instance, seconds: float) -> tuple[float | None, float]:
    """The expense that `PMedian` proves on HiGHS, or None if it does not in time; and its time."""
    from spopt.locate import PMedian

    began = time.perf_counter()
    costs = instance.cost * instance.cost_scale * instance.cell_weights[:, None]
    if instance.no_overflow:  # PMedian has one vector both for the cells' weights and their demand
        demand, room = instance.workload[:, 0], {"facility_capacities": instance.capacity[:, 0]}
    else:
        demand, room = np.ones(len(costs)), {}
    model = PMedian.from_cost_matrix(costs / demand[:, None], demand, instance.k, **room)
    model.problem.solve(pulp.HiGHS(msg=False, threads=1, timeLimit=seconds, gapRel=1e-6))
    proven = model.problem.solverModel.getModelStatus().name == "kOptimal"
    return model.problem.objective.value() if proven else None, time.perf_counter() - began
