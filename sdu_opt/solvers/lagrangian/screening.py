"""A lower bound on a pair's q[s] . W[i] that takes two multiplications, not T."""

from typing import NamedTuple

import numpy as np

from sdu_opt.model.arrays import Mask, Matrix32, Vector
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem

_SLACK = 1e-9  # on each term, so that rounding cannot hide a pair


class Screen(NamedTuple):
    """Split q[s] into the mean over sites, a multiple of the demand ``profile``, and a rest, and
    W[i] into a multiple of the profile and a rest. By Cauchy and Schwarz, their product is at least

        base[i] + cell_along[i] site_along[s] - cell_rest[i] site_rest[s].
    """

    base: Vector
    cell_along: Vector
    cell_rest: Vector
    site_along: Vector
    site_rest: Vector


def screen_for(scaled: ScaledProblem, load: Matrix32, sites: Mask) -> Screen:
    apart = load[sites].astype(float)
    mean = apart.mean(axis=0)
    apart -= mean
    along, rest = np.zeros(len(load)), np.zeros(len(load))
    along[sites] = apart @ scaled.profile
    apart -= np.outer(along[sites], scaled.profile)
    rest[sites] = np.sqrt(np.einsum("st,st->s", apart, apart))
    rest += _SLACK * np.abs(along)
    return Screen(
        base=scaled.workload @ mean * (1 - _SLACK),
        cell_along=scaled.along,
        cell_rest=scaled.across + _SLACK * scaled.along,
        site_along=along - _SLACK * rest,
        site_rest=rest,
    )
