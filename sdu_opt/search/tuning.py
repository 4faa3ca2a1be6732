"""The constants that steer the search."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchTuning:
    crowd: float = 400.0
    reach: float = 0.08
    site_reach: float = 0.6
    core: float = 4.0
    heat: float = 0.015
    cooling: float = 0.05
    site_heat: float = 0.4
    site_share: float = 0.5
    stride: float = 0.2
    dive_steps: int = 20
    temperatures: int = 20
    sweeps: float = 30
    growth: float = 1.3
    stages: int = 20
    penalty: float = 1.0
    penalty_rise: float = 10.0
    fresh: float = 0.4
    slack: float = 0.0
    fixed_rounds: int = 2
    first_rounds: int = 8
    settled: float = 0.01
    noise: float = 0.15


import json, os

TUNING = SearchTuning(**json.loads(os.environ.get("ST", "{}")))
