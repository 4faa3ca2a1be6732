import itertools

import numpy as np
import pytest

import sdu_opt
from sdu_opt import Sandwich

from support import awkward, best_on, served


def at_most(*values):
    slack = 1e-9 * max(map(abs, values))
    return all(low <= high + slack for low, high in itertools.pairwise(values))


@pytest.mark.parametrize("seed", range(40))
def test_every_bound_of_the_paper_holds(seed):
    instance, rng = awkward(seed, rules=False), np.random.default_rng(seed)
    bounds, sites = Sandwich(instance), rng.permutation(len(instance.sites))[:2]
    plan = rng.choice(sites, len(instance.cells))
    assert at_most(bounds.f_l1(plan), served(instance, plan), bounds.f_u1(plan), bounds.f_u(sites))
    assert at_most(sum(1 - instance.cost[i, s] for i, s in enumerate(plan)), bounds.g_u(sites))
    pi = best_on(instance, sites), best_on(instance, sites, "mean")
    assert at_most(bounds.pi_l(sites), *pi, bounds.pi_u(sites))


def test_the_bounds_match_a_worked_example():
    """Capacity less total workload is 2 and -2 at site 0, so nu is 2; at site 1 it is constant."""
    instance = sdu_opt.Instance(
        [[1, 3], [1, 3]], [[4, 4], [1, 5]], [[0, 1], [0.5, 0.25]], 2, scale=(0.5, 0.5)
    )
    bounds = Sandwich(instance)
    assert bounds.pi_l([0]) == pytest.approx(4 - 2 / np.sqrt(2) + 1.5)
    assert bounds.pi_l([1]) == pytest.approx(3 + 0.75)
    assert bounds.pi_u([0, 1]) == pytest.approx(4 + 1.75)
    assert bounds.f_l1([0, 0]) == pytest.approx(4 - 2 / np.sqrt(2))


@pytest.mark.parametrize("seed", range(10))
def test_both_bounds_are_monotone_and_submodular(seed):
    bounds = Sandwich(sdu_opt.generate(12, 5, 3, 4, gamma=0.9, kappa=0.7, seed=seed))
    for pi, (a, b, c) in itertools.product(
        (bounds.pi_l, bounds.pi_u), itertools.permutations(range(5), 3)
    ):
        assert -1e-12 <= pi([a, b, c]) - pi([a, b]) <= pi([a, c]) - pi([a]) + 1e-12


@pytest.mark.parametrize("seed", range(20))
def test_the_lazy_greedy_makes_the_picks_of_the_plain_one(seed):
    """Whole numbers and halves, so that ties are exact and must go to the lowest index."""
    rng = np.random.default_rng(seed)
    data = rng.integers(0, 5, 15), rng.integers(0, 12, 12), rng.integers(0, 5, (15, 12)) / 4
    bounds, picks = Sandwich(sdu_opt.Instance(*data, 7, scale=(1, 1))), []
    for _ in range(7):
        rest = [s for s in range(12) if s not in picks]
        picks.append(max(rest, key=lambda s: bounds.pi_u([*picks, s])))
    assert bounds.upper_sites().tolist() == picks
    assert bounds.lower_sites().tolist() == sorted(range(12), key=lambda s: -bounds.pi_l([s]))[:7]


def test_pi_is_not_submodular():
    instance = next(c.instance for c in sdu_opt.corpus() if c.instance.name == "not-submodular")
    sets = (1, 3), (0, 1, 3), (1, 2, 3), (0, 1, 2, 3)
    assert [best_on(instance, sites) for sites in sets] == [9.5, 9.5, 9.5, 10]
