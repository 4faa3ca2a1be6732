"""The certified gap of `search` over time, on the paper's 36 settings. Takes about 18 minutes."""

import numpy as np
from common import SETTINGS, city, describe_machine, header, row
from threadpoolctl import threadpool_limits

import sdu_opt

MOMENTS = (3, 10, 30)

describe_machine()
header("kappa", "gamma", "k", "lambda", *(f"gap at {t} s" for t in MOMENTS), "seconds", "SDU's gap")
gaps, sdu_gaps = [], []
for setting in SETTINGS:
    instance, history = city(*setting), []
    with threadpool_limits(1):
        result = sdu_opt.solve(instance, time_limit=MOMENTS[-1], progress=history.append)
    # A time limit only cuts the run short, so one run shows what each shorter limit would give.
    gaps.append(
        [
            result.gap
            if result.seconds <= t or t == MOMENTS[-1]
            else min((seen.gap for seen in history if seen.seconds <= t), default=1)
            for t in MOMENTS
        ]
    )
    sdu = sdu_opt.solve(instance, "sdu").objective
    low, high = 1 - sdu / result.objective, 1 - sdu / result.bound
    sdu_gaps.append((low, high))
    shown = (f"{gap:.3%}" for gap in gaps[-1])
    row(*setting, *shown, f"{result.seconds:.0f}", f"{low:.2%} to {high:.2%}")

header("over the settings", *(f"gap at {t} s" for t in MOMENTS), "SDU's gap")
for name, summary in (("mean", np.mean), ("median", np.median), ("worst", np.max)):
    low, high = summary(sdu_gaps, axis=0)
    row(name, *(f"{gap:.3%}" for gap in summary(gaps, axis=0)), f"{low:.2%} to {high:.2%}")
