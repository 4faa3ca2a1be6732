from collections import Counter

import pytest

import sdu_opt

LINE = [[abs(cell - site) / 10 for site in (0, 4, 10)] for cell in (0, 3, 5, 10)]
CITY = sdu_opt.Instance([5, 4, 3, 1], [6, 2, 7], LINE, 2)


def test_facility_opens_the_most_central_site_first_and_ignores_capacity():
    result = sdu_opt.solve(CITY, "facility")
    assert result.sites == ("s1", "s2")
    assert list(result.assignment.values()) == ["s1", "s1", "s1", "s2"]


def test_knapsack_gives_each_cell_to_the_site_with_most_room():
    """Rooms of 7 and 6 become 2 and 6, then 2 and 2; the tie goes to the lower index."""
    result = sdu_opt.solve(CITY, "knapsack")
    assert result.sites == ("s2", "s0")
    assert list(result.assignment.values()) == ["s2", "s0", "s0", "s2"]


@pytest.mark.slow
def test_random_is_seeded_and_uniform():
    plans = [sdu_opt.solve(CITY, "random", seed=seed).assignment for seed in range(600)]
    assert plans[5] == sdu_opt.solve(CITY, "random", seed=5).assignment
    assert all(160 < count < 240 for count in Counter(plan["c0"] for plan in plans).values())


def test_top_k_passes_over_a_cell_whose_site_is_open():
    """Cells 1 and 2 are the busiest, but both stand nearest to site 1."""
    city = CITY.replace(workload=[1, 5, 4, 3])
    assert sdu_opt.solve(city, "top-k").sites == ("s1", "s2")
    assert sdu_opt.solve(city.replace(forbidden=["s1"]), "top-k").sites == ("s0", "s2")
    assert sdu_opt.solve(city.replace(required=["s0"]), "top-k").sites == ("s0", "s1")


def test_random_and_knapsack_keep_cells_within_reach():
    city = CITY.replace(max_cost=0.5, required=["s0", "s2"])
    for method, seed in [("knapsack", 0), *(("random", seed) for seed in range(10))]:
        plan = sdu_opt.solve(city, method, seed=seed).assignment
        assert [plan["c0"], plan["c1"], plan["c3"]] == ["s0", "s0", "s2"]


def test_facility_weighs_prices_against_cost():
    assert sdu_opt.solve(CITY.replace(k=1), "facility").sites == ("s1",)
    assert sdu_opt.solve(CITY.replace(k=1, opening_cost=[0, 0.7, 0]), "facility").sites == ("s0",)
    assert sdu_opt.solve(CITY.replace(k=1, weights=[1, 1, 1, 9]), "facility").sites == ("s2",)


def test_a_cell_of_no_weight_still_goes_to_its_nearest_site():
    city = CITY.replace(k=3, workload=[1, 1, 1, 0], weights="workload")
    for method in ("sdu", "facility", "top-k", "kmeans"):
        assert sdu_opt.solve(city, method).assignment["c3"] == "s2"
