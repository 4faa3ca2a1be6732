"""Compare a solver of your own with the others. Edit `balanced`, and run this file."""

import numpy as np

import sdu_opt


def balanced(instance):
    """Open the most central sites. Give each cell, heaviest first, to the nearest with room."""
    sites = np.argsort(instance.cost.mean(axis=0))[: instance.k]
    room = instance.capacity.mean(axis=1)
    demand = instance.workload.mean(axis=1)
    assignment = np.empty(len(demand), dtype=int)
    for cell in np.argsort(-demand):
        site = min(sites, key=lambda s: (room[s] < demand[cell], instance.cost[cell, s]))
        assignment[cell] = site
        room[site] -= demand[cell]
    return sites, assignment


for seed in range(3):
    city = sdu_opt.generate(cells=40, sites=10, k=4, scenarios=24, seed=seed)
    comparison = sdu_opt.compare(city, [balanced, "sdu", "search", "exact"])
    print(city.name)
    for result in comparison.results:
        print(f"  {result.method:10} {result.objective:.4f}  gap {comparison.gap(result):.2%}")
