"""How many days of history a plan needs before it holds on the next week, on Milan's traffic.

python heuristics/history.py
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from common import describe_machine, header, row, span
from real_cities import data_file, with_equal_servers

import sdu_opt

K = 8
HEADROOM = 1.5  # total capacity over the mean total workload of the first four weeks
HISTORIES = (1, 2, 4, 7, 14, 28)  # in days
# The days on which a plan is made. They fall on each weekday once, and the last week that is
# scored ends on 20 December, before the holidays.
ORIGINS = range(28, 41, 2)
EFFORT = {"target_expense_gap": 0.005, "time_limit": 5, "threads": 1}
METHODS = {
    "search": EFFORT,
    "search on means": EFFORT | {"model": "mean"},
    "sdu": {"method": "sdu"},
    "kmeans": {"method": "kmeans"},
}


def days(city: sdu_opt.Instance, first: int, count: int) -> sdu_opt.Instance:
    return city.select(np.arange(24 * first, 24 * (first + count)))


def milan() -> sdu_opt.Instance:
    cells, workload = data_file("milan/cells.csv"), data_file("milan/traffic.csv")
    city = sdu_opt.build(cells=cells, workload=workload, k=K)
    total = HEADROOM * days(city, 0, ORIGINS[0]).workload.sum(axis=0).mean()
    return with_equal_servers(city, K, total).replace(weights="workload", overflow_cost=30)


def trials(city: sdu_opt.Instance, origin: int) -> Iterator[dict]:
    """Each plan's expense in the week from ``origin``, above that of the best in hindsight."""
    week = days(city, origin, 7)
    plans = {
        (count, method): sdu_opt.solve(days(city, origin - count, count), **options)
        for count in HISTORIES
        for method, options in METHODS.items()
    }
    later = {key: sdu_opt.evaluate(week, plan) for key, plan in plans.items()}
    start = min(later.values(), key=lambda plan: plan.expense)
    hindsight = sdu_opt.solve(week, start=start, **EFFORT)
    for count in HISTORIES:
        excess = {name: later[count, name].expense / hindsight.expense - 1 for name in METHODS}
        gaps = {"gap": plans[count, "search"].expense_gap, "hindsight gap": hindsight.expense_gap}
        yield {"days": count, **excess, **gaps}


if __name__ == "__main__":
    describe_machine()
    city = milan()
    runs = pd.DataFrame(trial for origin in ORIGINS for trial in trials(city, origin))
    print(f"\nExpense in the next week above the best found in hindsight; {len(ORIGINS)} weeks.")
    header("Days", *METHODS, "search, best week to worst", "search's expense gap when planning")
    for count, weeks in runs.groupby("days"):
        means = (f"{weeks[name].mean():.1%}" for name in METHODS)
        spread = span(weeks["search"].min(), weeks["search"].max())
        row(count, *means, spread, f"{weeks['gap'].mean():.1%}")
    print(
        f"\nThe plans in hindsight have a mean expense gap of {runs['hindsight gap'].mean():.1%}."
    )
