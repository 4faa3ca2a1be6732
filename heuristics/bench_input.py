"""A two-million-row trace from CSV to an SDU result, against pandas' bare read of it.

The trace is synthetic, on the real C2TM topology. Needs the public data.
"""

import logging
import resource
import subprocess
import sys

import pandas as pd
from common import TOPOLOGY, describe_machine, fastest, header, row, trace

import sdu_opt


def build():
    return sdu_opt.build(cells=TOPOLOGY, workload=trace(), value="packets", k=30, grid=16)


logging.getLogger("sdu_opt").setLevel(logging.ERROR)
command = [sys.executable, "-m", "sdu_opt", "solve", "--method", "sdu", "--json"]
command += ["--cells", TOPOLOGY, "--workload", trace(), "--value", "packets"]
command += ["-k", "30", "--grid", "16"]

# First, while this process is small: a child's peak memory starts from its parent's.
whole = fastest(lambda: subprocess.run(command, check=True, capture_output=True))
unit = 1 if sys.platform == "darwin" else 1024
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit / 1e9

bare, built = fastest(lambda: pd.read_csv(trace())), fastest(build)
cities = [build() for _ in range(5)]  # so that no run finds the means cached
solved = fastest(lambda: sdu_opt.solve(cities.pop(), "sdu"))

describe_machine()
header("step", "seconds", "over bare read + SDU")
for step, seconds in (
    (f"bare read, pandas {pd.__version__}", bare),
    ("SDU", solved),
    ("build + SDU", built + solved),
    (f"the whole command, in {peak:.2f} GB", whole),
):
    row(step, f"{seconds:.2f}", f"{seconds / (bare + solved):.2f}")
