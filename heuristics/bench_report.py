"""The size of a whole city's report, and the time to write it and to answer `--help`.

Given the path of another checkout, such as one of release 0.1.0, it compares the two in one run.
"""

import os
import subprocess
import sys
from pathlib import Path

from common import HERE, describe_machine, fastest, header, row

CITIES = [(30, 192), (30, 1344), (300, 192), (300, 1344)]  # k and periods, for 13,000 cells

# A new process each time, so that the first import of the plotting library counts, as for a user.
WRITE = """
import sys, tempfile, time, sdu_opt
k, periods = map(int, sys.argv[1:])
city = sdu_opt.generate(13_000, 300, k, periods)
city = city.replace(
    cell_positions=city.cell_positions / 100, site_positions=city.site_positions / 100,
    geographic=True,
)
plan = sdu_opt.evaluate(city, (range(k), city.cost[:, :k].argmin(axis=1)))
with tempfile.TemporaryDirectory() as folder:
    began = time.process_time()
    size = sdu_opt.write_report(plan, city, folder).stat().st_size
    print(size / 1e6, time.process_time() - began)
"""


def written(checkout: Path, k: int, periods: int) -> tuple[float, float]:
    """The megabytes of report.html, and the CPU seconds for it and the data files."""
    command = [sys.executable, "-c", WRITE, str(k), str(periods)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    megabytes, seconds = subprocess.check_output(command, cwd=checkout, env=environment).split()
    return float(megabytes), float(seconds)


other = Path(sys.argv[1]).resolve() if sys.argv[1:] else None
describe_machine()
header("k", "Periods", "report.html", "All files", *(["Other checkout", "Ratio"] if other else []))
for k, periods in CITIES:
    megabytes, seconds = written(HERE.parent, k, periods)
    figures = [f"{megabytes:.1f} MB", f"{seconds:.1f} s"]
    if other:
        its_megabytes, its_seconds = written(other, k, periods)
        figures += [f"{its_megabytes:.1f} MB, {its_seconds:.1f} s", f"{seconds / its_seconds:.2f}"]
    row(k, periods, *figures)

command = [sys.executable, "-m", "sdu_opt", "solve", "--help"]
helping = fastest(lambda: subprocess.run(command, capture_output=True, check=True))
print(f"\n--help answers in {helping:.2f} s")
