"""Notices about values that lie far from the rest, and so decide more than they should."""

import numpy as np

from sdu_opt.inputs.tables.options import log
from sdu_opt.model.instance import Instance, rates_of
from sdu_opt.model.spelling import option
from sdu_opt.model.usable import usable

_JUMP = 5  # costs are outlying if none lies between them and a fifth of them
_FEW = 1 / 3  # and if they are at most this share of the pairs, or are one marker such as 99999
_SAMPLE = 200_000  # pairs that are sorted to find the jump


def notice_outlying_cost(instance: Instance) -> None:
    """Lambda weighs overflow against the largest cost, so one odd cost changes its meaning."""
    if instance.overflow_cost is not None or instance.no_overflow or not 0 < instance.lambda_ < 1:
        return
    ordinary = _largest_ordinary_cost(instance.cost)
    if ordinary is None:
        return
    cell, site = _dearest_usable_pair(instance.cost)
    unit = f" {instance.cost_unit}".rstrip()
    log.warning(
        f"The cost of cell {instance.cells[cell]!r} at site {instance.sites[site]!r}, "
        f"{instance.cost[cell, site] * instance.cost_scale:,.7g}{unit}, is an outlier: ordinary "
        f"costs end at about {ordinary * instance.cost_scale:,.4g}{unit}. The largest cost sets "
        f"what lambda means, here {rates_of(instance).overflow:,.4g}{unit} for a unit of overflow. "
        f"{option('overflow_cost')} sets that price directly, "
        f"and {option('max_cost')} rules such pairs out."
    )


def _largest_ordinary_cost(cost: np.ndarray) -> float | None:
    """The cost below the highest jump, if what is above that jump is outlying."""
    sample = cost[:: max(cost.size // _SAMPLE, 1)].ravel()
    usable = np.sort(sample[(sample > 0) & (sample <= 1)])
    if len(sample) < cost.size:
        usable = np.append(usable, cost[_dearest_usable_pair(cost)])
    jumps = np.flatnonzero(usable[1:] > _JUMP * usable[:-1])
    if not len(jumps) or jumps[-1] == 0:
        return None
    above = usable[jumps[-1] + 1 :]
    if len(above) > _FEW * len(usable) and above[0] != above[-1]:
        return None
    return float(usable[jumps[-1]])


def _dearest_usable_pair(cost: np.ndarray) -> tuple[int, int]:
    dearest = cost.max(axis=1)
    for row in np.flatnonzero(dearest > 1):  # one by one, to make no second matrix
        dearest[row] = cost[row].max(where=usable(cost[row]), initial=0)
    cell = int(dearest.argmax())
    return cell, int(np.argmax(cost[cell] == dearest[cell]))
