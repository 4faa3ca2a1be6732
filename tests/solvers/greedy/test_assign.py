import numpy as np
import pytest

import sdu_opt

from support import arrays


def plain_assign(instance, sites, gain):
    """Algorithm 1 as printed: rescore every cell before every move."""
    workload, capacity = arrays(instance, "saa" if gain == "scenario" else "mean")
    computing, communication = instance.weights
    home = np.full(len(workload), sites[0])
    for new in sites[1:]:
        while len(waiting := np.flatnonzero(home != new)):
            load = np.array([workload[home == s].sum(axis=0) for s in range(len(capacity))])
            old, own = home[waiting], workload[waiting]
            change = np.minimum(capacity[new], load[new] + own)
            change += np.minimum(capacity[old], load[old] - own)
            change -= np.minimum(capacity[old], load[old])
            if gain != "printed":
                change -= np.minimum(capacity[new], load[new])
            closer = instance.cost[waiting, old] - instance.cost[waiting, new]
            gains = computing * change.mean(axis=1) + communication * closer
            if gains.max() <= 0:
                break
            home[waiting[gains.argmax()]] = new
    return [instance.sites[s] for s in home]


@pytest.mark.parametrize("gain", ["corrected", "printed", "scenario"])
@pytest.mark.parametrize("seed", range(12))
def test_the_lazy_heap_makes_the_moves_of_the_plain_loop(seed, gain):
    city = sdu_opt.generate(20 + 15 * seed, 7, 4, 5, kappa=0.7, gamma=0.5, lambda_=0.7, seed=seed)
    sites = np.random.default_rng(seed).permutation(7)[:4]
    assert list(sdu_opt.assign(city, sites, gain=gain).values()) == plain_assign(city, sites, gain)


@pytest.mark.parametrize("gain", ["corrected", "printed", "scenario"])
@pytest.mark.parametrize("seed", range(12))
def test_ties_go_to_the_lowest_cell(seed, gain):
    """Small whole numbers and weights that are powers of two make every tie exact."""
    rng = np.random.default_rng(seed)
    data = rng.integers(0, 4, (60, 2)), rng.integers(0, 40, (5, 2)), rng.integers(0, 3, (60, 5)) / 2
    city, sites = sdu_opt.Instance(*data, 4, scale=(1, 1)), rng.permutation(5)[:4]
    assert list(sdu_opt.assign(city, sites, gain=gain).values()) == plain_assign(city, sites, gain)


def test_one_more_site_can_be_added_to_an_assignment():
    city = sdu_opt.generate(seed=2)
    before = sdu_opt.assign(city, ["s3", "s1"])
    assert (
        sdu_opt.assign(city, ["s5"], before) == sdu_opt.assign(city, ["s3", "s1", "s5"]) != before
    )
