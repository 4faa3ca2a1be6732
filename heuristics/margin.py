"""What moves SDU's margin over the paper's baselines, which the paper puts at 19.58%.

python heuristics/margin.py
"""

from collections.abc import Iterator

import pandas as pd
from common import SETTINGS, describe_machine, header, in_setting, row
from real_cities import CITIES, PAPERS_BASELINES, data_file, tables

import sdu_opt

CONCENTRATIONS = (0, 0.5, 0.9)
FACTORS = ["kappa", "gamma", "k", "lambda"]


def traces() -> Iterator[tuple[str, sdu_opt.Instance]]:
    topology = {"positions": data_file("c2tm/topology.csv"), "grid": 16, "square_grid": True}
    for level in CONCENTRATIONS:
        city = sdu_opt.generate(**topology, scenarios=192, concentration=level)
        yield f"synthetic, concentration {level}", city
    for name in CITIES:
        yield name, sdu_opt.build(**tables(name), grid=16, k=1)


def objectives(city: sdu_opt.Instance, kappa: float, gamma: float, k: int, lambda_: float) -> dict:
    """Each method's objective, and ``ceiling``, which no plan exceeds."""
    seed = [0, 1]  # as `build` draws capacities, so that the real cities' studies agree
    instance = in_setting(city, kappa, gamma, k, lambda_, seed)
    methods = ["sdu", *PAPERS_BASELINES]
    found = {method: sdu_opt.solve(instance, method).objective for method in methods}
    return found | {"ceiling": sdu_opt.solve(instance, target_gap=0.02, threads=1).bound}


def readings(city: sdu_opt.Instance) -> pd.DataFrame:
    settings = pd.MultiIndex.from_tuples(SETTINGS, names=FACTORS)
    scores = pd.DataFrame([objectives(city, *setting) for setting in SETTINGS], settings)
    best, random = scores[PAPERS_BASELINES].max(axis=1), scores["random"]
    return pd.DataFrame(
        {
            "as stated": scores["sdu"] / best - 1,
            "of the gain over random": (scores["sdu"] - random) / (best - random) - 1,
            "bound over the best baseline": scores["ceiling"] / best - 1,
            "bound over random": scores["ceiling"] / random - 1,
        }
    )


def setting(values: tuple) -> str:
    return ", ".join(f"{value:g}" for value in values)


if __name__ == "__main__":
    describe_machine()
    print("\nA setting is kappa, gamma, k, lambda. No plan exceeds the bound.")
    header(
        *("Trace", "Reading", "Mean", "Least", "Most", "Least at", "Most at"),
        *("Mean at kappa 0.7", "Mean at kappa 1.3", "Mean at k 10 and gamma 0.9"),
    )
    for name, city in traces():
        for reading, gains in readings(city).items():
            overall = (f"{gain:.2%}" for gain in (gains.mean(), gains.min(), gains.max()))
            parts = gains[0.7], gains[1.3], gains.xs((0.9, 10), level=("gamma", "k"))
            extremes = setting(gains.idxmin()), setting(gains.idxmax())
            row(name, reading, *overall, *extremes, *(f"{part.mean():.2%}" for part in parts))
