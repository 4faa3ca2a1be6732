"""Checks that positions lie near those of the other inputs, and that sites differ in theirs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy  # whose parts load on first use

from sdu_opt.inputs.maps.places import Places, check_same_map
from sdu_opt.inputs.maps.positions import swapping_hint
from sdu_opt.inputs.tables.options import log, some
from sdu_opt.model.errors import InputError
from sdu_opt.model.geography import along_ground
from sdu_opt.model.spelling import option

ATTACHED = 2  # spans, for places that are each attached to the nearest of the others


def check_near(places: Places, others: Places, spans: float) -> None:
    """Refuse two inputs that lie more than ``spans`` times their size apart, and those on the Earth
    that lie apart at all where swapping two coordinates would bring them together."""
    check_same_map(places, others)
    here, there = (group.in_space[group.located] for group in (places, others))
    sizes = [float(np.linalg.norm(np.ptp(points, axis=0))) for points in (here, there)]
    nearest = scipy.spatial.KDTree(there)
    gap = nearest.query(here)[0].min(keepdims=True)
    if gap <= max(sizes):
        return
    swapped = replace(places, positions=places.positions[:, ::-1]).in_space[places.located]
    is_swapped = (places.geographic or places.crs) and nearest.query(swapped)[0].min() <= max(sizes)
    if is_swapped or (min(sizes) and gap > spans * max(sizes)):
        hint = f"are they in one coordinate system (see {option('crs')})?"
        raise InputError(
            f"nothing in {places.origin} lies within {along_ground(gap, places.geographic)[0]:,.4g}"
            f"{' km' * places.geographic} of {others.origin}; "
            + (f"{swapping_hint(places.table)} (or swap the other input's)" if is_swapped else hint)
        )


def notice_shared_positions(sites: Places) -> None:
    shared = pd.DataFrame(sites.positions).duplicated(keep=False).to_numpy() & sites.located
    if shared.any():
        log.warning(
            f"{sites.origin}: site {some([sites.ids[at] for at in np.flatnonzero(shared)])} has "
            "the position of another, so a plan may open two servers at one place"
        )
