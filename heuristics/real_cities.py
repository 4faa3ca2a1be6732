"""The public data that the findings rest on. docs/data.md says how to get it."""

import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED

import sdu_opt

CITIES = ("helsinki", "milan-grid")
PAPERS_BASELINES = ["facility", "knapsack", "random"]
FIELDS_BASELINES = ["kmeans", "top-k"]


def data_file(name: str) -> Path:
    path = SHARED / "data" / name
    if not path.exists():
        sys.exit(f"no file {path}; set SDU_OPT_DATA as docs/data.md describes")
    return path


@cache
def tables(city: str) -> dict:
    """The arguments of ``sdu_opt.build`` that name a city's cells and workload.

    Some copies of milan-grid have further slots of unknown date. Nobody could rebuild those from
    the published files, so they are left out.
    """
    workload = pd.read_csv(data_file(f"{city}/workload.csv.gz"))
    dated = workload[~workload["period"].str.startswith("undated")]
    return {"cells": data_file(f"{city}/cells.csv"), "workload": dated}


def with_equal_servers(city: sdu_opt.Instance, k: int, total: float) -> sdu_opt.Instance:
    """The city with k steady servers of one size, whose capacities add up to ``total``."""
    return city.replace(k=k, capacity=np.full(len(city.sites), total / k), scale=None, notes=())
