"""Places that lie far from all the others, as a wrong or missing coordinate puts them."""

from typing import NamedTuple

import numpy as np

from sdu_opt.inputs.maps.places import Places
from sdu_opt.inputs.tables.options import log, some
from sdu_opt.model.arrays import Indices, Matrix
from sdu_opt.model.errors import counted
from sdu_opt.model.geography import along_ground, unwrapped
from sdu_opt.model.spelling import option

_BULK = 0.9  # the share of the places that says how far the map reaches from its middle
_FAR = 5  # a stray is more than this many times as far out
_FEWEST = 6  # places, below which none can be called odd


class Strays(NamedTuple):
    """Their positions among the places, the farthest first, and the words for them."""

    at: Indices
    description: str


def strays_among(places: Places, role: str) -> Strays | None:
    placed = np.flatnonzero(places.located)
    if len(placed) < _FEWEST:
        return None
    points = places.in_space[placed]
    out = along_ground(
        np.linalg.norm(points - np.median(points, axis=0), axis=1), places.geographic
    )
    reach = np.quantile(out, _BULK, method="lower")
    far = np.flatnonzero(out > _FAR * reach)
    if not reach or not len(far):
        return None
    at = placed[far[np.argsort(-out[far])]]
    unit = " km" if places.geographic else ""
    return Strays(
        at,
        f"{counted(len(at), f'stray {role}')} ({some([places.ids[i] for i in at])}), up to "
        f"{out.max():,.4g}{unit} from the middle, where most are within {reach:,.4g}{unit}",
    )


def screened(places: Places, role: str, drop: bool, grid: int | None) -> tuple[Places, list[str]]:
    """The places, without their strays if those are to be dropped, and a note that says so."""
    strays = strays_among(places, role)
    if strays is None:
        return places, []
    others = places.take(np.setdiff1d(np.arange(len(places.ids)), strays.at))
    if drop:
        return others, [f"Left out {strays.description}."]
    effect = "they set the largest cost, and so what lambda means"
    if role == "cell":
        effect += ", and can draw a server to themselves"
    if role == "cell" and grid is not None:
        stretch = _extent(places) / _extent(others)
        effect = f"they make the regions of {option('grid', grid)} {stretch:,.0f} times as wide"
    log.warning(
        f"{places.origin}: {strays.description}: {effect}. "
        f"{option('drop_strays', True)} leaves them out"
    )
    return places, []


def _extent(places: Places) -> float:
    points: Matrix = places.positions[places.located]
    return float(np.ptp(unwrapped(points) if places.geographic else points, axis=0).max())
