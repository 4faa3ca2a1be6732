import numpy as np
import pytest
from scipy.spatial.distance import cdist

import sdu_opt
from sdu_opt.solvers.greedy import deadline

from support import awkward


def on_a_line(cells, sites, workload, k, placed=True, **more):
    cell_positions, site_positions = (np.c_[xs, np.zeros(len(xs))] for xs in (cells, sites))
    cost = cdist(cell_positions, site_positions)
    if placed:
        more |= {"cell_positions": cell_positions, "site_positions": site_positions}
    return sdu_opt.Instance(workload, [1] * len(sites), cost / cost.max(), k, **more)


def test_centres_are_means_weighted_by_workload():
    """The weighted means are 8 and 102; the plain ones, 5 and 105."""
    city = on_a_line([0, 10, 100, 110], [5, 8, 10, 100, 102, 105], [1, 4, 4, 1], 2)
    result = sdu_opt.solve(city, "kmeans")
    assert list(result.assignment.values()) == ["s1", "s1", "s4", "s4"]
    assert set(sdu_opt.solve(city.replace(weights=[1] * 4), "kmeans").sites) == {"s0", "s5"}


def test_without_positions_each_cluster_takes_its_cheapest_site():
    city = on_a_line([0, 10, 100, 110], [5, 8, 10, 100, 102, 105], [1, 4, 4, 1], 2, placed=False)
    assert set(sdu_opt.solve(city, "kmeans").sites) == {"s2", "s3"}


def test_centres_that_share_a_nearest_site_get_distinct_ones():
    city = on_a_line([0, 2], [1, 4, -9], [1, 1], 2)
    assert set(sdu_opt.solve(city, "kmeans").sites) == {"s0", "s1"}


def test_longitude_counts_for_less_in_the_north_and_wraps_round():
    """At 80 degrees north, 2 degrees of longitude are 39 km, and 1 of latitude is 111 km."""
    corners = [[179, 80], [-179, 80], [179, 81], [-179, 81]]
    sites = [[180, 80], [180, 81], [179, 80.5], [-179, 80.5]]
    positions = {"cell_positions": corners, "site_positions": sites, "geographic": True}
    city = sdu_opt.Instance([1] * 4, [1] * 4, np.zeros((4, 4)), 2, **positions)
    assert set(sdu_opt.solve(city, "kmeans").sites) == {"s0", "s1"}


@pytest.mark.slow
@pytest.mark.parametrize("placed", [True, False])
def test_kmeans_comes_near_the_least_weighted_cost(placed):
    ratios = []
    for seed in range(4):
        city = sdu_opt.generate(40, 20, 3, 2, seed=seed).replace(lambda_=0, weights="workload")
        if not placed:
            city = city.replace(cell_positions=None, site_positions=None)
        weighted = city.cell_weights[:, None] * city.cost * city.cost_scale
        least = (
            np.minimum(
                np.minimum(weighted[:, :, None], weighted[:, None])[..., None],
                weighted[:, None, None],
            )
            .sum(axis=0)
            .min()
        )
        ratios.append(sdu_opt.solve(city, "kmeans").expense / least)
    assert 1 - 1e-9 <= np.mean(ratios) < (1.1 if placed else 1.01)


@pytest.mark.parametrize("method", ["kmeans", "top-k"])
@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("seed", range(25))
def test_plans_obey_the_site_rules_with_cells_at_their_nearest(method, placed, seed):
    city, rng = awkward(seed), np.random.default_rng(seed)
    if placed:
        cells, sites = (rng.integers(0, 2, (count, 2)) for count in city.shape[:2])
        city = city.replace(cell_positions=cells, site_positions=sites)
    result = sdu_opt.evaluate(city, sdu_opt.solve(city, method, seed=seed))
    nearest = city.cost[:, [city.sites.index(site) for site in result.sites]].min(axis=1)
    assert result.total_cost == pytest.approx(nearest.sum())


def test_kmeans_repeats_with_its_seed_and_stops_at_its_limit(monkeypatch):
    city = sdu_opt.generate(200, 100, 12, 2)
    first, again, other = (sdu_opt.solve(city, "kmeans", seed=seed).sites for seed in (1, 1, 2))
    assert first == again != other
    monkeypatch.setattr(deadline, "GRACE", -1)
    assert sdu_opt.solve(city, "kmeans", time_limit=0).status == "time_limit"
