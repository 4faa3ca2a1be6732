"""What a certificate costs to write, to store and to verify.

python exact/bench_certificates.py PART...       or `all`

traces       samples of real and synthetic traces, as in bench_exact.py
literature   Holmberg's, Díaz and Fernández's and the uncapacitated sets, and p-medians

Both need the public data. A certificate that is rejected ends the run.
"""

import statistics
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from bench_exact import header, row, run_parts, trace_samples
from bench_facility import SHARED, published

import sdu_opt

SETS = {
    "sscflp/holmberg": "holmberg",
    "sscflp/diaz": "diaz",
    "uflp/orlib": "orlib-uncap",
    "uflp/m": "orlib-uncap",
    "uflp/bilde-krarup": "ufllib",
}
SET_LIMIT = 5  # seconds for each of their problems
COLUMNS = "instances", "limit", "optimal", "widest expense gap", "solve, s", "verify, s", "file, kB"


def measured(instance: sdu_opt.Instance, seconds: float) -> tuple[sdu_opt.Result, float, float]:
    """The result, the seconds to verify it, and the certificate's kilobytes."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.json")
        result = sdu_opt.solve(instance, "exact", time_limit=seconds, certificate=path)
        began = time.perf_counter()
        verdict = sdu_opt.verify(instance, path)
        assert verdict, (instance, verdict.message)
        return result, time.perf_counter() - began, path.stat().st_size / 1000


def family_row(name: str, seconds: float, instances: Iterable[sdu_opt.Instance]) -> None:
    """The last three columns have the median and the most."""
    results, *costs = zip(*(measured(instance, seconds) for instance in instances), strict=True)
    proven = f"{sum(result.status == 'optimal' for result in results)} of {len(results)}"
    gap = f"{max(result.expense_gap for result in results):.2%}"
    columns = [result.seconds for result in results], *costs
    spans = (f"{statistics.median(values):,.1f}, {max(values):,.1f}" for values in columns)
    row(name, f"{seconds} s", proven, gap, *spans)


def traces() -> None:
    header(*COLUMNS)
    for name, seconds, members in trace_samples():
        family_row(name, min(seconds, 20), members.values())


def literature() -> None:
    header(*COLUMNS)
    for folder, layout in SETS.items():
        family_row(folder, SET_LIMIT, (instance for instance, *_ in published(folder, layout)))
    medians = (SHARED / "data" / "orlib" / f"pmed{number}.txt" for number in range(1, 21))
    family_row("pmed1 to pmed20", SET_LIMIT, map(sdu_opt.read, medians))


if __name__ == "__main__":
    run_parts(__doc__, traces, literature)
