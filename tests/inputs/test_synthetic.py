import numpy as np
import pytest
from scipy.spatial import KDTree

import sdu_opt
from sdu_opt.inputs.geography import grid_sites
from sdu_opt.inputs.synthetic import random_capacity
from sdu_opt.model.instance import fingerprint


def test_a_seed_gives_one_city():
    first, again, other = (fingerprint(sdu_opt.generate(seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_a_city_is_clustered_heavy_tailed_daily_and_noisier_where_light():
    city = sdu_opt.generate(3000, 5, 2, 96)
    nearest = KDTree(city.cell_positions).query(city.cell_positions, 2)[0][:, 1].mean()
    assert nearest < 0.9 * 0.5 * np.sqrt(50 * 50 / 3000)  # the mean for uniform points
    mean, order = city.workload.mean(axis=1), city.workload.mean(axis=1).argsort()
    assert mean[order[-300:]].sum() > 0.45 * mean.sum()
    by_hour = city.workload.sum(axis=0).reshape(4, 24).mean(axis=0)
    assert by_hour[15] > 2 * by_hour[3]
    variation = city.workload.std(axis=1) / mean
    assert variation[order[:300]].mean() > 2 * variation[order[-300:]].mean()


@pytest.mark.parametrize("kappa", [0.7, 1.3])
def test_capacity_follows_the_papers_model(kappa):
    workload, rng = np.full((10, 2000), 4.0), np.random.default_rng(0)
    capacity = random_capacity(workload, 200, 5, kappa, 0.1, rng)
    shares = capacity.mean(axis=1) / (40 / 5)
    assert (shares.min(), shares.max()) == pytest.approx(sorted((1, kappa)), abs=0.02)
    assert capacity.std(axis=1) / capacity.mean(axis=1) == pytest.approx(0.1, abs=0.01)
    clipped = random_capacity(workload, 200, 5, kappa, 0.9, rng)
    assert (clipped == 0).mean() == pytest.approx(0.133, abs=0.005)


def test_grid_sites_are_the_centres_of_occupied_regions():
    points = np.array([[0.0, 0], [1, 1], [4, 4], [4, 0.5]])
    assert grid_sites(points, 2, geographic=False).tolist() == [[1, 1], [3, 1], [3, 3]]
