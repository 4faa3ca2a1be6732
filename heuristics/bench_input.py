"""Reading large inputs, against pandas' bare read of the same file.

    python heuristics/bench_input.py [activity] [log] [matrix] [trace]

All the traffic is synthetic. ``trace`` lies on the real C2TM topology, and needs the public data.
"""

import json
import logging
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import TOPOLOGY, describe_machine, fastest, header, row, trace

import sdu_opt

SIDE = 100  # Milan's grid has 100 x 100 squares
SLOTS = 144  # of ten minutes in a day
FOREIGN_ROWS = 2.5  # for each square and slot, beside that of the home country
VISITS = 1_000_000
CELLS = 13_231  # as many as Helsinki has


def write_grid(path: Path) -> None:
    def square(number: int) -> dict:
        x, y = 9 + number % SIDE * 0.003, 45.36 + number // SIDE * 0.002
        ring = [[x, y], [x + 0.003, y], [x + 0.003, y + 0.002], [x, y + 0.002], [x, y]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"cellId": number + 1}, "geometry": geometry}

    features = [square(number) for number in range(SIDE**2)]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_activity(path: Path) -> None:
    """A day as Telecom Italia publishes it: no header, and a row for each square, slot and
    country, with five amounts of which many are blank."""
    rng = np.random.default_rng(0)
    pairs = np.repeat(np.arange(SIDE**2 * SLOTS), 1 + rng.poisson(FOREIGN_ROWS, SIDE**2 * SLOTS))
    at_home = np.diff(pairs, append=-1) != 0
    day = pd.DataFrame(rng.lognormal(0, 2, (len(pairs), 5)))
    day = day.where(at_home[:, None] | (rng.random(day.shape) < 0.35))
    day.insert(0, "country", np.where(at_home, 39, rng.choice([0, 33, 44, 49], len(pairs))))
    day.insert(0, "time", 1_383_260_400_000 + pairs % SLOTS * 600_000)
    day.insert(0, "square", pairs // SLOTS + 1)
    day.to_csv(path, sep="\t", header=False, index=False)


def write_log(path: Path) -> None:
    """Two weeks of visits to 3,000 stations, to the second, as Shanghai Telecom lays them out."""
    rng = np.random.default_rng(0)
    stations = rng.normal((31.2, 121.5), 0.15, (3000, 2)).round(6)[rng.integers(3000, size=VISITS)]
    start = np.datetime64("2014-06-01") + rng.integers(14 * 86_400, size=VISITS).astype("m8[s]")
    visits = pd.DataFrame(stations, columns=["latitude", "longitude"])
    visits.insert(0, "end time", start + rng.integers(3600, size=VISITS).astype("m8[s]"))
    visits.insert(0, "start time", start)
    visits["user id"] = rng.integers(9000, size=VISITS)
    visits.to_csv(path, index=False)


def compare(what: str, bare, ours) -> None:
    """In turns, so that a busy moment of the machine falls on both."""
    times = np.array([[fastest(call, 1) for call in (bare, ours)] for _ in range(3)]).min(axis=0)
    row(what, f"{times[0]:.2f}", f"{times[1]:.2f}", f"{times[1] / times[0]:.2f}")


def activity(folder: Path) -> None:
    grid, day = folder / "grid.geojson", folder / "day.txt"
    write_grid(grid)
    write_activity(day)
    compare(
        f"a Telecom Italia day, {day.read_bytes().count(10):,} rows",
        lambda: pd.read_csv(day, sep="\t", header=None),
        lambda: sdu_opt.build(
            cells=grid, workload=day, no_header="workload", value="@8", grid=16, k=30
        ),
    )


def log(folder: Path) -> None:
    write_log(visits := folder / "visits.csv")
    compare(
        f"a usage log, {VISITS:,} rows",
        lambda: pd.read_csv(visits),
        lambda: sdu_opt.build(workload=visits, period="1h", grid=16, k=30),
    )


def long_trace(_: Path) -> None:
    compare(
        "a long trace with a header, on the C2TM topology",
        lambda: pd.read_csv(trace()),
        lambda: sdu_opt.build(cells=TOPOLOGY, workload=trace(), value="packets", k=30, grid=16),
    )


def matrix(folder: Path) -> None:
    """In a process of its own, and before the others: its peak memory starts from this one's."""
    points = np.random.default_rng(0).uniform((24.5, 60.1), (25.3, 60.4), (CELLS, 2))
    pd.DataFrame(points, columns=["lon", "lat"]).to_csv(cells := folder / "cells.csv")
    code = "import sys, sdu_opt; sdu_opt.build(cells=sys.argv[1], k=30)"
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", code, cells], check=True, capture_output=True)
    seconds = time.perf_counter() - began
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit
    header("a site at each of", "build with imports", "peak memory", "the costs alone")
    sizes = (f"{size / 1e9:.2f} GB" for size in (peak, 8 * CELLS**2))
    row(f"{CELLS:,} cells", f"{seconds:.1f} s", *sizes)


def main(wanted: list[str]) -> None:
    logging.getLogger("sdu_opt").setLevel(logging.ERROR)
    readings = {"activity": activity, "log": log, "trace": long_trace}
    describe_machine()
    with tempfile.TemporaryDirectory() as folder:
        if "matrix" in wanted:
            matrix(Path(folder))
        print(f"\nread_csv is that of pandas {pd.__version__}.")
        header("input", "read_csv, s", "build, s", "ratio")
        for name, reading in readings.items():
            if name in wanted:
                reading(Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:] or ["matrix", "activity", "log", "trace"])
