"""A few colours for any number of sites, such that neighbours differ."""

import numpy as np
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from sdu_opt.model.arrays import Indices, Matrix

# Okabe and Ito's colours for colour-blind readers, with indigo for black and a darker yellow.
PALETTE = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#e3d534"


def site_colours(sites: Matrix, cells: Matrix, homes: Indices) -> Indices:
    """A position in the palette for each site, from where it is and where its cells are.

    Sites whose cells each form one region always differ from their neighbours: such a map is a
    planar graph, which needs at most six colours in smallest-last order. Where regions mingle,
    the longest borders are kept apart first.
    """
    borders = _borders(np.vstack([sites, cells]), np.concatenate([np.arange(len(sites)), homes]))
    colours = np.full(len(sites), -1)
    for site in _smallest_last(borders):
        users = colours == np.arange(len(PALETTE))[:, None]
        clash = users @ borders[site]
        nearest_use = np.where(users, cdist(sites[[site]], sites), np.inf).min(axis=1)
        colours[site] = np.lexsort((-nearest_use, clash))[0]
    return colours


def _borders(points: Matrix, owners: Indices) -> Matrix:
    """For each pair of sites, how often a point of one lies next to a point of the other."""
    borders = np.zeros((owners.max() + 1,) * 2, np.float32)
    # Far corners let any points be triangulated, even those on one line, and part distant ones.
    centred = (points - points.mean(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    corners = [(-3, -3), (-3, 3), (3, -3), (3, 3)]
    triangles = Delaunay(np.vstack([centred, corners])).simplices
    edges = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    first, second = owners[edges[(edges < len(points)).all(axis=1)]].T
    np.add.at(borders, (first, second), 1)
    np.fill_diagonal(borders, 0)
    return borders + borders.T


def _smallest_last(borders: Matrix) -> list[int]:
    """An order in which each site has as few neighbours before it as can be."""
    degrees = (borders > 0).sum(axis=1).astype(float)
    removed = []
    for _ in range(len(borders)):
        site = int(degrees.argmin())
        removed.append(site)
        degrees -= borders[site] > 0
        degrees[site] = np.inf
    return removed[::-1]
