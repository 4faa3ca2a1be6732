"""The constants that steer the search for prices. None of them can make a bound false."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DualTuning:
    stiffness: float = 0.07
    follow: float = 10
    decay: float = 0.7
    hold: float = 2.0
    floor: float = 0.7
    load_stiffness: float = 0.06
    price_level: float = 30.0
    crowd: float = 1.0
    coarsest: float = 7.0
    cell_pace: float = 0.45
    load_pace: float = 0.4
    least_margin: float = 1.5
    most_pairs: float = 3e6
    shift: float = 20.0
    first_steps: int = 10
    most_steps: int = 50
    level_floor: float = 0.1
    drift: float = 0.5
    rivals: float = 0.5
    guess_again: int = 2


import json, os

TUNING = DualTuning(**json.loads(os.environ.get("DT", "{}")))
