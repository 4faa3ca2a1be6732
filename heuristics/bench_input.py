"""Time a two-million-row trace from CSV to an SDU result, against pandas' bare read of it.

    python heuristics/bench_input.py [TRAFFIC.csv] [--repeats 3]

The trace is synthetic, on the real C2TM topology. It is written first unless one is given. The
public data is looked for in ../shared, or in $SDU_OPT_DATA.
"""

import argparse
import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import sdu_opt

SHARED = Path(os.environ.get("SDU_OPT_DATA") or Path(__file__).resolve().parents[2] / "shared")
CELLS = SHARED / "data" / "c2tm" / "topology.csv"


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def measure(trace: Path, repeats: int) -> None:
    def build() -> sdu_opt.Instance:
        return sdu_opt.build(cells=CELLS, workload=trace, value="packets", k=30, grid=16)

    command = [sys.executable, "-m", "sdu_opt", "solve", "--method", "sdu", "--json"]
    command += ["--cells", CELLS, "--workload", trace, "--value", "packets"]
    command += ["-k", "30", "--grid", "16"]
    # First, while this process is small: a child's peak memory starts from its parent's.
    whole = min(
        seconds(lambda: subprocess.run(command, check=True, capture_output=True))
        for _ in range(repeats)
    )
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit / 1e9
    city = build()
    steps = (lambda: pd.read_csv(trace), build, lambda: sdu_opt.solve(city, method="sdu"))
    rounds = [[seconds(step) for step in steps] for _ in range(repeats)]
    bare, built, solved = map(min, zip(*rounds, strict=True))
    print(f"{city!r}; pandas {pd.__version__}; best of {repeats}")
    print(f"bare read {bare:.2f} s, build {built:.2f} s, SDU {solved:.2f} s")
    floor = bare + solved
    print(f"build / bare read                    {built / bare:5.2f}")
    print(f"(build + SDU) / (bare read + SDU)    {(built + solved) / floor:5.2f}  (target 3)")
    print(f"command / (bare read + SDU)          {whole / floor:5.2f}  (with start-up)")
    print(f"command {whole:.2f} s (target 10), peak memory {peak:.2f} GB (target 1.5)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("trace", nargs="?", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if not CELLS.exists():
        sys.exit(f"no public data at {SHARED}; set SDU_OPT_DATA to its folder")
    logging.getLogger("sdu_opt").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        trace = arguments.trace or Path(scratch) / "traffic.csv"
        if arguments.trace is None:
            subprocess.run([sys.executable, SHARED / "tools" / "c2tm_trace.py", trace], check=True)
        measure(trace, arguments.repeats)


if __name__ == "__main__":
    main()
