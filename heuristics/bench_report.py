"""The size of a whole city's report, and the time to write it and to answer `--help`."""

import subprocess
import sys
import tempfile
import time

from common import city, describe_machine, fastest, header, row

import sdu_opt

instance = city(1.3, 0.1, 30, 0.5)
result = sdu_opt.solve(instance, time_limit=3)
with tempfile.TemporaryDirectory() as folder:
    began = time.perf_counter()
    size = sdu_opt.write_report(result, instance, folder).stat().st_size
    seconds = time.perf_counter() - began  # with the first import of Matplotlib, and the data files
command = [sys.executable, "-m", "sdu_opt", "solve", "--help"]
helping = fastest(lambda: subprocess.run(command, capture_output=True, check=True))

describe_machine()
header("report.html", "writing all files", "--help")
row(f"{size / 1e6:.1f} MB", f"{seconds:.1f} s", f"{helping:.2f} s")
