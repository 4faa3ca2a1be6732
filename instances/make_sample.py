"""Rebuild ``sample/``: two weeks of a small synthetic town, as the tables a user would bring,
and a synthetic facility location problem in Holmberg's layout.

python instances/make_sample.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

import sdu_opt

CENTRE = (9.19, 45.46)  # any place would do; nothing here was measured there
KM_PER_DEGREE = (78.0, 111.2)


def main(folder: Path) -> None:
    town = sdu_opt.generate(cells=24, sites=8, k=3, scenarios=14 * 24, seed=1)
    cells = pd.Index([f"c{n:02}" for n in range(1, 25)], name="cell")
    sites = pd.Index([f"s{n}" for n in range(1, 9)], name="site")
    hours = pd.Index([period[:-3] for period in town.periods], name="time")
    folder.mkdir(exist_ok=True)
    for name, ids, km in (
        ("cells", cells, town.cell_positions),
        ("sites", sites, town.site_positions),
    ):
        degrees = np.round(CENTRE + (km - 25) / KM_PER_DEGREE, 5)
        pd.DataFrame(degrees, ids, ["lon", "lat"]).to_csv(
            folder / f"{name}.csv", lineterminator="\n"
        )
    for name, ids, values in (
        ("workload", cells, town.workload),
        ("capacity", sites, town.capacity),
    ):
        table = pd.DataFrame(values.T.round().astype(int), hours, ids)
        table.to_csv(folder / f"{name}.csv", lineterminator="\n")
    (folder / "holmberg.txt").write_text(facility_problem(sites=12, cells=40), newline="\n")


def facility_problem(sites: int, cells: int) -> str:
    """Points in a square of side 100. A site's price grows with the root of its capacity."""
    rng = np.random.default_rng(0)
    demand, capacity = rng.integers(5, 36, cells), rng.integers(90, 260, sites)
    opening = 60 * np.sqrt(capacity) + rng.uniform(0, 90, sites)
    cost = 100 * np.linalg.norm(rng.random((sites, 1, 2)) - rng.random((cells, 2)), axis=2)
    rows = [(sites, cells), *zip(capacity, opening, strict=True), demand, *cost]
    return "".join(" ".join(f"{number:.0f}" for number in row) + "\n" for row in rows)


if __name__ == "__main__":
    main(Path(__file__).parent / "sample")
