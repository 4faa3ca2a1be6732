from collections import Counter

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


def test_random_is_seeded_and_uniform():
    plans = [sdu_opt.solve(CITY, "random", seed=seed).assignment for seed in range(600)]
    assert plans[5] == sdu_opt.solve(CITY, "random", seed=5).assignment
    assert all(160 < count < 240 for count in Counter(plan["c0"] for plan in plans).values())
