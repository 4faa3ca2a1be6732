"""SDU's worst cases.

python exact/bench_worst.py PART...       or `all`

stored     the largest losses in the corpus's suite `worst`, measured again
searched   the gap that `worst` finds in a minute, at 6 cells, 4 sites and k = 2, with three seeds
"""

import itertools
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import sdu_opt

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "heuristics"))
from common import header, row, run_parts, span

SHAPES = (6, 4, 2), (8, 5, 3)  # the most cells, the sites and k of the corpus's searches
LOSSES = "gap", "placement_loss", "assignment_loss"
SEEDS = range(3)


def stored() -> None:
    header("Most cells, sites, k", "Scenarios", "Gap", "Placement loss", "Assignment loss")
    cases = sdu_opt.corpus(suite="worst")
    for (cells, sites, k), scenarios in itertools.product(SHAPES, (1, 2, 4)):
        found = (case for case in cases if f"-k{k}-t{scenarios}-" in str(case))
        gaps = [sdu_opt.measure_gap(case.instance) for case in found]
        largest = (max(getattr(gap, loss).low for gap in gaps) for loss in LOSSES)
        row(f"{cells}, {sites}, {k}", scenarios, *(f"{loss:.1%}" for loss in largest))


def search(scenarios: int, seed: int) -> tuple[float, int]:
    case = sdu_opt.find_worst(scenarios=scenarios, time_limit=60, seed=seed)
    return case.value, case.tries


def searched() -> None:
    header("Scenarios", "Gap found", "Fewest instances tried")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        runs = {count: pool.map(search, itertools.repeat(count), SEEDS) for count in (1, 4)}
        for scenarios, found in runs.items():
            gaps, tries = zip(*found, strict=True)
            row(scenarios, span(min(gaps), max(gaps)), f"{min(tries):,}")


if __name__ == "__main__":
    run_parts(__doc__, stored, searched)
