"""SDU and the baselines as a planner would meet them: equal servers, a site at every cell, large k.

python heuristics/planner_settings.py      (the costs alone take 1.4 GB)
"""

import argparse

from common import describe_machine, header, row, span
from real_cities import CITIES, FIELDS_BASELINES, PAPERS_BASELINES, tables, with_equal_servers

import sdu_opt

KS = (30, 100, 300)
HEADROOM = 1.3  # total capacity over mean total workload
OBJECTIVES = {
    "paper": {"lambda_": 0.5},
    "planner": {"weights": "workload", "overflow_cost": 30},  # a cloud that is 30 km further on
}
TARGET_GAP = 0.001
BASELINES = PAPERS_BASELINES + FIELDS_BASELINES


def measure(instance: sdu_opt.Instance, seconds: float) -> list[str]:
    gap = sdu_opt.measure_gap(instance, time_limit=seconds, threads=1, target_gap=TARGET_GAP)
    rivals = {name: sdu_opt.solve(instance, name) for name in BASELINES}
    margins = [
        gap.sdu.objective / max(rivals[name].objective for name in names) - 1
        for names in (PAPERS_BASELINES, BASELINES)
    ]
    plans = [gap.sdu, *(rivals[name] for name in ("facility", *FIELDS_BASELINES))]
    return [
        *(span(*loss, 2) for loss in (gap.gap, gap.placement_loss, gap.assignment_loss)),
        *(f"{margin:+.2%}" for margin in margins),
        *(f"{plan.expense / gap.optimum.expense:.2f}" for plan in plans),
        f"{gap.optimum.expense_gap:.1%}",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--time-limit", type=float, default=40, help="seconds for each gap")
    seconds = parser.parse_args().time_limit
    describe_machine()
    print(f"\nEach gap has up to {seconds:g} s on one thread.")
    print("Expenses are multiples of the least found.")
    header(
        *("City", "Objective", "k", "SDU's gap", "Placement", "Assignment"),
        *("SDU over the paper's three", "SDU over all five"),
        *(f"Expense of {name}" for name in ("sdu", "facility", *FIELDS_BASELINES)),
        "Expense gap of the best found",
    )
    for name in CITIES:
        city = sdu_opt.build(**tables(name), k=KS[0])
        total = HEADROOM * city.workload.sum(axis=0).mean()
        for objective, terms in OBJECTIVES.items():
            for k in KS:
                instance = with_equal_servers(city, k, total).replace(**terms)
                row(name, objective, k, *measure(instance, seconds))
