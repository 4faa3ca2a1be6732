"""The gap of SDU that `worst` finds in a minute, at 6 cells, 4 sites and k = 2, with three seeds.

python exact/bench_worst.py      (three minutes on two cores)
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import sdu_opt

SEEDS = range(3)


def found(scenarios: int, seed: int) -> str:
    case = sdu_opt.find_worst(scenarios=scenarios, time_limit=60, seed=seed)
    cells = len(case.instance.cells)
    return (
        f"scenarios {scenarios}, seed {seed}: {case.value:.1%}, cells {cells}, tries {case.tries}"
    )


if __name__ == "__main__":
    runs = [(scenarios, seed) for scenarios in (1, 4) for seed in SEEDS]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        print(*pool.map(found, *zip(*runs, strict=True)), sep="\n")
