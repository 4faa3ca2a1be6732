"""How hard the corpus's suite `hard` is: how often each method misses the optimum.

python heuristics/bench_corpus.py
"""

from collections import defaultdict
from functools import partial

import numpy as np
from common import describe_machine, header, row
from local_search import local_search

import sdu_opt

MISS = 0.001  # of the optimum's objective
KINDS = "heavy_tails", "bursty", "tight", "districts", "symmetry"
METHODS = {
    "sdu": {"method": "sdu"},
    "local search, 20 starts": {"method": partial(local_search, restarts=20)},
    "search, work limit 0.2": {"method": "search", "work_limit": 0.2, "threads": 1},
}


def shortfalls(case: sdu_opt.Case, options: dict) -> tuple[float, float]:
    """The gap and the excess. Both are infinite without a plan within the hard limits."""
    try:
        result = sdu_opt.solve(case.instance, model=case.model, **options)
    except sdu_opt.InfeasibleError:
        return np.inf, np.inf
    return 1 - result.objective / case.optimum, result.expense / case.expense - 1


def summed_up(runs: list[tuple[float, float]]) -> str:
    gaps, excesses = np.array(runs).T
    return f"{(gaps > MISS).sum()} of {len(runs)}; {np.median(excesses):.1%}"


if __name__ == "__main__":
    describe_machine()
    print("\nAn entry has the gaps above 0.1%, and then the median excess.")
    header("Kind", *METHODS)
    every = defaultdict(list)
    for kind in KINDS:
        cases = sdu_opt.corpus(suite="hard", tags=kind)
        runs = {name: [shortfalls(case, one) for case in cases] for name, one in METHODS.items()}
        row(kind, *map(summed_up, runs.values()))
        for name, own in runs.items():
            every[name] += own
    row("all", *map(summed_up, every.values()))
