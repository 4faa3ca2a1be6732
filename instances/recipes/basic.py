"""Small cities of the paper's model, and one of them with each kind of odd data."""

from collections.abc import Iterator

import numpy as np

from sdu_opt import Instance, generate

from recipes import Recipe, given


def recipes() -> Iterator[Recipe]:
    yield from (given(name, instance) for name, instance in ordinary())
    yield from (given(name, instance, "odd") for name, instance in awkward())


def ordinary() -> Iterator[tuple[str, Instance]]:
    sizes = {"tiny": (8, 5, 3, 6), "small": (12, 6, 2, 12), "town": (24, 8, 3, 12)}
    settings = (0.7, 0.1, 0.5), (0.7, 0.9, 0.8), (1.3, 0.1, 0.8), (1.3, 0.9, 0.5), (1.0, 0.5, 0.2)
    for group, (label, size) in enumerate(sizes.items()):
        for number, (kappa, gamma, weight) in enumerate(settings, 1):
            seed = 10 * group + number
            yield (
                f"{label}-{number}",
                generate(*size, kappa=kappa, gamma=gamma, lambda_=weight, seed=seed),
            )


def awkward() -> Iterator[tuple[str, Instance]]:
    base = generate(9, 5, 3, 6, kappa=0.8, gamma=0.4, lambda_=0.7, seed=40)
    workload, capacity, cost = base.workload, base.capacity, base.cost

    def changed(**changes):
        return base.replace(scale=None, **changes)

    def scaled(array, rows, factor):
        array = array.copy()
        array[rows] *= factor
        return array

    yield "one-site-open", generate(9, 5, 1, 6, seed=41)
    yield "every-site-open", generate(8, 4, 4, 6, seed=42)
    yield "one-cell", generate(1, 4, 2, 6, seed=43)
    yield "one-scenario", generate(9, 5, 3, 1, seed=44)
    yield "lambda-zero", changed(lambda_=0)
    yield "lambda-one", changed(lambda_=1)
    yield "idle-cells", changed(workload=scaled(workload, [0, 3, 4], 0))
    yield "no-workload", changed(workload=0 * workload)
    yield "no-capacity", changed(capacity=0 * capacity)
    yield "dead-sites", changed(capacity=scaled(capacity, [0, 1, 2], 0))
    twins = [0, 0, 0, 3, 3]
    yield (
        "coincident-sites",
        changed(cost=cost[:, twins], site_positions=base.site_positions[twins]),
    )
    yield "oversized-cell", changed(workload=np.vstack([3 * capacity.max(axis=0), workload[1:]]))
    yield "tiny-values", changed(workload=workload * 1e-9, capacity=capacity * 1e-9)
    yield "huge-values", changed(workload=workload * 1e12, capacity=capacity * 1e12)
    yield "site-rules", changed(required=["s4"], forbidden=["s0"])
    # With lambda 0.5 and both scales 0.5, the objective is f + g.
    closeness = np.array([[0.5, 0, 0.5, 0.5], [1, 0.5, 0.5, 1], [0.5, 0, 0.5, 0.5]])
    yield "not-submodular", Instance([1, 4, 3], [2, 5, 3, 4], 1 - closeness, 3, scale=(0.5, 0.5))
