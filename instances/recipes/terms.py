"""Each of the planner's terms alone, each pair of them, and each with any number of sites.

A term must matter: a method that solves the instance without it must miss the optimum.
"""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import sdu_opt

from recipes import Recipe, plane

TERMS = (
    "overflow_cost", "weights", "max_cost", "unreachable", "no_overflow", "opening_cost",
    "move_cost", "probability", "required", "forbidden",
)  # fmt: skip
SIZES = {"s": (8, 5, 3, 3), "m": (20, 8, 4, 4), "l": (40, 12, 5, 6)}  # cells, sites, k, scenarios
MATTERS = 1.001  # the least factor by which the expense rises if a term is ignored


def recipes() -> Iterator[Recipe]:
    pairs = [p for p in itertools.combinations(TERMS, 2) if p != ("overflow_cost", "no_overflow")]
    free = [("any_k", "opening_cost", term) for term in TERMS if term != "opening_cost"]
    alone = [(term,) for term in TERMS] + [("any_k", "opening_cost")]
    for groups, sizes in ((alone, "sml"), (pairs + free, "sm")):
        for terms, size in itertools.product(groups, sizes):
            name = "-".join([*terms, size]).replace("_", "")
            yield Recipe(name, partial(make, name, terms, SIZES[size]))


def make(
    name: str, terms: tuple[str, ...], size: tuple[int, ...], attempt: int
) -> sdu_opt.Instance | None:
    plain, changes = parts(*size, plane.generator(name, attempt))

    def having(terms: Any) -> sdu_opt.Instance:
        arguments = plain | {key: value for term in terms for key, value in changes[term].items()}
        return sdu_opt.Instance(**arguments)

    def matters(term: str) -> bool:
        # A hard capacity holds in every scenario, so their chances then count only in the means.
        model = "mean" if term == "probability" and "no_overflow" in terms else "saa"
        best, ignoring = (
            sdu_opt.solve(one, "exact", model=model, threads=1, work_limit=1)
            for one in (instance, having(other for other in terms if other != term))
        )
        try:
            return sdu_opt.evaluate(instance, ignoring, model).expense >= MATTERS * best.expense
        except sdu_opt.InputError:  # the plan breaks the term
            return True

    instance = having(terms)
    try:
        sdu_opt.solve(instance, threads=1, work_limit=1)
        return instance if all(matters(term) for term in terms if term != "any_k") else None
    except sdu_opt.InfeasibleError:
        return None


def parts(
    cells: int, sites: int, k: int, scenarios: int, rng: np.random.Generator
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The arguments of an instance without terms, and those that each term adds or replaces."""
    workload = plane.noisy(rng.lognormal(3, 0.6, cells), scenarios, 0.4, rng)
    share = workload.sum(axis=0).max() / k
    capacity = np.rint(share * rng.uniform(0.8, 1.4, (sites, 1)) * rng.uniform(0.9, 1, scenarios))
    cost = plane.random_costs(cells, sites, rng)
    plain = {"workload": workload, "capacity": capacity, "cost": cost, "k": k, "cost_scale": 100}
    ids = [f"s{s}" for s in rng.permutation(sites)]
    in_use = rng.choice(sites, k, replace=False)
    homes = in_use[(cost[:, in_use] + 0.3 * rng.random((cells, k))).argmin(axis=1)]
    current = [f"s{s}" for s in in_use], {f"c{i}": f"s{s}" for i, s in enumerate(homes) if i}
    opening = np.rint(rng.uniform(2, 25, sites) * cells / k)
    return plain, {
        "overflow_cost": {"overflow_cost": rng.choice([0.2, 10, 30]).item()},
        "weights": {"weights": "workload" if rng.random() < 0.5 else rng.integers(0, 6, cells)},
        "max_cost": {"max_cost": int(rng.integers(35, 65))},
        "unreachable": {"cost": np.where(rng.random(cost.shape) < 0.2, np.inf, cost)},
        "no_overflow": {"no_overflow": True},
        "opening_cost": {"opening_cost": opening},
        "move_cost": {"current": current, "move_cost": int(rng.integers(5, 25))},
        "probability": {"probability": rng.permutation(3 ** np.arange(scenarios))},
        "required": {"required": ids[:1]},
        "forbidden": {"forbidden": ids[1 : 1 + sites // 4]},
        "any_k": {"k": None},
    }
