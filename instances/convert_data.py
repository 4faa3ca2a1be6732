"""Make the tables that the findings read, from the files that their publishers offer.

    python instances/convert_data.py helsinki FOLDER     (needs pyproj)
    python instances/convert_data.py milan FOLDER
    python instances/convert_data.py milan-grid FOLDER

FOLDER holds the published files, which docs/data.md lists. The tables are written to data/NAME
in the folder named by SDU_OPT_DATA, or else in `shared` beside the checkout.
"""

import argparse
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from sdu_opt.runtime.atomic import replacing

HELSINKI_DAYS = {"workday": "workdays", "sat": "sat", "sun": "sun"}
MILAN_WEEKS = ("2013-11-04", "2013-12-29")
MILAN_SQUARES = """
23 292 357 520 657 939 1094 1131 1153 1170 1223 1263 1291 1458 1462 1563 1659 1768 1939 1946 1971
2025 2049 2086 2230 2322 2358 2390 2535 2552 2628 2789 2914 2936 2951 3010 3293 3301 3349 3475 3487
3740 3831 3896 4137 4437 4506 4552 4641 4678 4805 4857 4976 5012 5191 5194 5269 5291 5484 5573 5641
5732 5899 5996 6176 6321 6404 6425 6698 6999 7070 7165 7240 7364 7370 7603 7826 7865 7911 7913 8009
8066 8069 8215 8286 8317 8402 8403 8692 8759 8760 8770 8858 9178 9209 9403 9428 9473 9565 9920
"""
MILAN_SLOTS = (("2013-11-18 00:20", "2013-11-18 04:50"), ("2013-12-16 19:40", "2013-12-17 00:30"))

Tables = dict[str, pd.DataFrame]


def helsinki(folder: Path) -> Tables:
    from pyproj import Transformer

    days = []
    for day, suffix in HELSINKI_DAYS.items():
        shares = pd.read_csv(
            folder / f"HMA_Dynamic_population_24H_{suffix}.csv", index_col="YKR_ID"
        )
        hours = {f"H{hour}": f"{day}-{hour:02}" for hour in range(24)}
        days.append(shares[list(hours)].rename(columns=hours))
    workload = pd.concat(days, axis=1).fillna(0).sort_index()
    cells = centres(folder / "target_zones_grid250m_EPSG3067.geojson", "YKR_ID").loc[workload.index]
    to_degrees = Transformer.from_crs("EPSG:3067", "EPSG:4326", always_xy=True)
    cells["lon"], cells["lat"] = to_degrees.transform(cells["lon"], cells["lat"])
    return {
        "cells.csv": cells.round(6).rename_axis("id"),
        "workload.csv.gz": workload.T.rename_axis("period"),
    }


def milan(folder: Path) -> Tables:
    squares = [int(square) for square in MILAN_SQUARES.split()]
    cells = centres(folder / "milano-grid.geojson", "cellId").loc[squares]
    slots = pd.concat(day.reindex(columns=squares) for day in internet(folder, *MILAN_WEEKS))
    return {
        "cells.csv": cells.round(6).rename_axis("cell"),
        "traffic.csv": slots.resample("h").sum().round(3).rename_axis(None),
    }


def milan_grid(folder: Path) -> Tables:
    cells = centres(folder / "milano-grid.geojson", "cellId")
    runs = [pd.concat(internet(folder, first, last)).loc[first:last] for first, last in MILAN_SLOTS]
    slots = pd.concat(runs).reindex(columns=cells.index).fillna(0).round(4)
    slots.index = slots.index.strftime("%b%d-%Hh%M").str.lower()
    return {
        "cells.csv": cells.round(6).rename_axis("id"),
        "workload.csv.gz": slots.rename_axis("period"),
    }


def internet(folder: Path, first: str, last: str) -> Iterator[pd.DataFrame]:
    """For each day, the internet traffic of all country codes, by local time and square."""
    for day in pd.date_range(first[:10], last[:10]):
        path = folder / f"sms-call-internet-mi-{day:%Y-%m-%d}.txt"
        rows = pd.read_csv(path, sep="\t", header=None, usecols=[0, 1, 7])
        rows.columns = ["square", "time", "traffic"]
        slots = rows.groupby(["time", "square"])["traffic"].sum().unstack(fill_value=0)
        times = pd.to_datetime(slots.index, unit="ms", utc=True)
        yield slots.set_axis(times.tz_convert("Europe/Rome").tz_localize(None))


def centres(path: Path, key: str) -> pd.DataFrame:
    """The middle of each square of a GeoJSON grid, by id, in the file's own coordinates."""
    middles = {}
    for feature in json.loads(path.read_bytes())["features"]:
        corners = np.reshape(feature["geometry"]["coordinates"], (-1, 2))
        middles[int(feature["properties"][key])] = (corners.min(axis=0) + corners.max(axis=0)) / 2
    return pd.DataFrame.from_dict(middles, orient="index", columns=["lon", "lat"]).sort_index()


CONVERTERS = {"helsinki": helsinki, "milan": milan, "milan-grid": milan_grid}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", choices=CONVERTERS)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    root = os.environ.get("SDU_OPT_DATA") or Path(__file__).resolve().parents[2] / "shared"
    out = Path(root, "data", arguments.name)
    if (out / "cells.csv").exists():
        sys.exit(f"{out} already holds the tables; move it away to make them again")
    try:
        tables = CONVERTERS[arguments.name](arguments.folder)
    except FileNotFoundError as error:
        sys.exit(f"no file {error.filename}; docs/data.md says where it is published")
    except ModuleNotFoundError as error:
        sys.exit(f"this needs {error.name}: pip install {error.name}")
    except (KeyError, ValueError) as error:
        sys.exit(f"the files in {arguments.folder} are not in their published form: {error}")
    for name, table in reversed(tables.items()):  # cells.csv last, since it marks a whole set
        with replacing(out / name) as file:
            table.to_csv(file)
        print(f"wrote {out / name}")
