"""The size of a whole city's report, and the time to write it and to answer `--help`.

python heuristics/bench_report.py
"""

import subprocess
import sys
from pathlib import Path

from common import SHARED, describe_machine, fastest, header, row

HELSINKI = SHARED / "data" / "helsinki"
CITIES = [(30, 1344), (300, 192), (300, 1344)]  # k and periods, for 13,000 synthetic cells

# A new process each time, so that the first import of the plotting library counts, as for a user.
WRITE = """
import logging, sys, tempfile, time, numpy as np, sdu_opt
logging.disable()
k, source = int(sys.argv[1]), sys.argv[2]
if source.isdigit():
    city = sdu_opt.generate(13_000, 300, k, int(source))
    city = city.replace(
        cell_positions=city.cell_positions / 100, site_positions=city.site_positions / 100,
        geographic=True,
    )
else:
    tables = {"cells": f"{source}/cells.csv", "workload": f"{source}/workload.csv.gz"}
    city = sdu_opt.build(**tables, grid=16, k=k)
sites = np.linspace(0, len(city.sites) - 1, k).round().astype(int)
plan = sdu_opt.evaluate(city, (sites, sites[city.cost[:, sites].argmin(axis=1)]))
with tempfile.TemporaryDirectory() as folder:
    began = time.process_time()
    size = sdu_opt.write_report(plan, city, folder).stat().st_size
    print(size / 1e6, time.process_time() - began)
"""


def written(k: int, source: int | Path) -> tuple[float, float]:
    """The megabytes of report.html, and the CPU seconds for it and the data files.

    ``source`` is a folder of tables, or the number of periods of a synthetic city.
    """
    command = [sys.executable, "-c", WRITE, str(k), str(source)]
    megabytes, seconds = subprocess.check_output(command).split()
    return float(megabytes), float(seconds)


describe_machine()
header("City", "k", "report.html", "All files")
for k, source in [(20, HELSINKI)] * HELSINKI.is_dir() + CITIES:
    megabytes, seconds = written(k, source)
    name = "Helsinki" if source == HELSINKI else f"Synthetic, {source:,} periods"
    row(name, k, f"{megabytes:.1f} MB", f"{seconds:.1f} s")

command = [sys.executable, "-m", "sdu_opt", "solve", "--help"]
helping = fastest(lambda: subprocess.run(command, capture_output=True, check=True))
header("Command", "Time")
row("`sdu-opt solve --help`", f"{helping:.2f} s")
