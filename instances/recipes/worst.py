"""What ``find_worst`` finds for SDU, and the examples that ``docs/findings.md`` works by hand."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from sdu_opt import Instance, find_worst

from recipes import Recipe, given

MEASURES = "gap", "placement_loss", "assignment_loss"
SHAPES = (6, 4, 2), (8, 5, 3)  # cells, sites, k
TRIES = 6000


def recipes() -> Iterator[Recipe]:
    for measure, shape, scenarios in itertools.product(MEASURES, SHAPES, (1, 2, 4)):
        name = f"{measure.removesuffix('_loss')}-k{shape[2]}-t{scenarios}"
        yield Recipe(name, partial(search, measure, *shape, scenarios), (measure,), ("saa",))
    for name, (instance, measure) in BY_HAND.items():
        yield given(name, instance, measure, "worked", models=("saa",))


def search(measure: str, cells: int, sites: int, k: int, scenarios: int, seed: int) -> Instance:
    shape = {"cells": cells, "sites": sites, "k": k, "scenarios": scenarios}
    return find_worst(measure=measure, time_limit=None, tries=TRIES, seed=seed, **shape).instance


def middle_site() -> Instance:
    return Instance([1, 1], [2, 2, 2], [[0.5, 0, 1], [0.5, 1, 0]], 2, 0)


def idle_capacity(sites: int, lambda_: float) -> Instance:
    return Instance([[2, 0]], [*[[0, 2]] * (sites - 1), [1, 0]], np.zeros((1, sites)), 1, lambda_)


def heavy_cell(k: int) -> Instance:
    loads = [k - 1] + [1] * (k - 1)
    return Instance(loads, loads, np.zeros((k, k)), k, 1)


def own_hours(k: int, lambda_: float) -> Instance:
    return Instance(np.eye(k), k * np.eye(k), np.zeros((k, k)), k, lambda_)


BY_HAND = {
    "middle-site": (middle_site(), "placement_loss"),
    "idle-capacity": (idle_capacity(2, 1), "placement_loss"),
    "heavy-cell": (heavy_cell(3), "assignment_loss"),
    "own-hours": (own_hours(2, 1), "assignment_loss"),
}
