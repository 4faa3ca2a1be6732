import numpy as np

import sdu_opt
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.primal.pivotal import pivotal_sites

from machinery import finished, relaxed


def rounded(y, bias=1.0, **rules):
    """Three towns of ten sites on a line, far apart."""
    place = np.add.outer([0, 100, 200], np.arange(10)).ravel()
    cost = np.abs(np.subtract.outer(place, place)) / 210
    towns = sdu_opt.Instance(np.ones(30), np.ones(30), cost, round(y.sum()), **rules)
    lp = relaxed(Problem(towns, "saa"))
    lp.y = y
    return finished(pivotal_sites(lp, bias * np.ones(30)))


def test_each_town_keeps_its_share_where_the_largest_y_are_all_in_one():
    assert np.bincount(rounded(np.repeat([0.1, 0.3, 0.2], 10)) // 10).tolist() == [1, 3, 2]


def test_whole_sites_stay_as_they_are_and_the_bias_chooses_among_the_rest():
    y = np.zeros(30)
    y[[3, 11, 12]] = 1, 0.6, 0.4
    assert rounded(y, required=["s3"]).tolist() == [3, 11]
    assert rounded(y, bias=np.arange(30) != 11).tolist() == [3, 12]
