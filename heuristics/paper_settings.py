"""SDU's gap and its margin over the baselines, in the paper's 36 settings, on a real city.

    python heuristics/paper_settings.py helsinki      (or milan-grid; about 10 minutes each)

It is a study, so it resumes, and heuristics/out/CITY/report.html has the paper's figures.
"""

import argparse

from common import HERE, header, row
from real_cities import CITIES, FIELDS_BASELINES, PAPERS_BASELINES, tables

import sdu_opt

SETTINGS = {"kappa": [0.7, 1.3], "gamma": [0.1, 0.9], "k": [10, 20, 30], "lambda": [0.2, 0.5, 0.8]}
RIVALS = {
    "the paper's three": PAPERS_BASELINES,
    **{name: [name] for name in FIELDS_BASELINES},
    "all five": PAPERS_BASELINES + FIELDS_BASELINES,
}


def print_margins(study: sdu_opt.Study) -> None:
    scores = study.to_frame().pivot_table("objective", "instance", "method")
    header("Plan", "Over the best of", "Mean", "Least", "Most", "Better on")
    for method in ("sdu", "optimum"):
        for name, rivals in RIVALS.items():
            gains = scores[method] / scores[rivals].max(axis=1) - 1
            shares = (f"{gain:+.2%}" for gain in (gains.mean(), gains.min(), gains.max()))
            row(method, name, *shares, f"{(gains > 0).sum()} of {len(gains)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("city", choices=CITIES)
    parser.add_argument("--target-gap", type=float, default=0.002, help="ends each solve")
    parser.add_argument("--time-limit", type=float, default=15, help="seconds for each setting")
    arguments = parser.parse_args()
    gap = {"method": "gap", "target_gap": arguments.target_gap}
    definition = {
        "name": f"The paper's 36 settings on {arguments.city}",
        "methods": [gap, "sdu", *PAPERS_BASELINES, *FIELDS_BASELINES],
        "time_limit": arguments.time_limit,
        "timeout": 600,
        "tables": [{"name": arguments.city, "grid": 16, **tables(arguments.city), **SETTINGS}],
    }
    out = HERE / "out" / arguments.city
    study = sdu_opt.run_study(definition, out, workers=1)
    print((out / "summary.md").read_text(encoding="utf-8"))
    print("## Margins in the objective")
    print_margins(study)
