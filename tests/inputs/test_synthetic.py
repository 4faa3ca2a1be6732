import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.stats import spearmanr

import sdu_opt
from sdu_opt.inputs.synthetic import random_capacity
from sdu_opt.model.geography import grid_sites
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


def test_concentration_moves_busy_cells_to_the_centre_and_keeps_their_sizes():
    def correlation(city):
        remoteness = np.linalg.norm(city.cell_positions - np.median(city.cell_positions, 0), axis=1)
        return spearmanr(remoteness, city.workload.mean(axis=1)).statistic

    cities = [sdu_opt.generate(2000, scenarios=240, concentration=c) for c in (0, 0.6, 1)]
    assert [correlation(city) for city in cities] == pytest.approx([0, -0.58, -1], abs=0.06)
    totals = [city.workload.sum() for city in cities]
    assert totals == pytest.approx([totals[0]] * 3, rel=0.02)


def test_a_workload_can_be_put_on_a_table_of_positions(tmp_path, cli):
    path = tmp_path / "cells.csv"
    path.write_text("id,lon,lat\na,10,60\nb,11,60\nc,10,60.25\n")
    city = sdu_opt.generate(positions=path, k=2)
    assert city.cells == ("a", "b", "c")
    assert city.cost[0, 1] * city.cost_scale == pytest.approx(55.6, abs=0.1)
    assert "synthetic" in city.notes[0]
    flags = ["--positions", path, "--grid", 2, "--square-grid", "--concentration", 1, "-k", 1]
    assert cli(["generate", *map(str, flags), "-o", str(tmp_path / "city.json")]).status == 0
    same = sdu_opt.generate(positions=path, grid=2, square_grid=True, concentration=1, k=1)
    assert fingerprint(sdu_opt.read(tmp_path / "city.json")) == fingerprint(same)


def test_the_workload_on_given_positions_does_not_depend_on_their_unit():
    points = np.random.default_rng(0).random((40, 2))
    near, far = (sdu_opt.generate(positions=points * f, concentration=0.5) for f in (1, 1024))
    assert np.array_equal(near.workload, far.workload)
    assert far.cost_scale == 1024 * near.cost_scale


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"positions": [[0, 0], [1, 1]], "cells": 2}, "not both"),
        ({"positions": [[0, 0], [1, 1]], "sites": 3}, "number of sites"),
        ({"positions": [[0, 0], [1, np.nan]]}, "positions"),
        ({"positions": [1, 2, 3]}, "positions"),
        ({"positions": []}, "positions"),
        ({"positions": "absent.csv"}, "absent.csv"),
        ({"positions": 7}, "positions"),
        ({"concentration": 1.5}, "concentration"),
        ({"square_grid": True}, "needs `grid`"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(sdu_opt.InputError, match=message):
        sdu_opt.generate(k=1, **arguments)


def test_a_seed_keeps_the_values_of_the_first_release():
    city = sdu_opt.generate(40, grid=3, seed=5)
    assert [city.workload.sum(), city.capacity.sum(), city.cost.sum()] == pytest.approx(
        [205829.06, 615411.157219, 142.990231], rel=1e-8
    )
