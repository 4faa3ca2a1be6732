import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.problem import Problem
from sdu_opt.solvers.lagrangian.site_blocks import site_blocks


def blocks_of(cost):
    problem = Problem(sdu_opt.Instance(np.ones(len(cost)), np.ones(cost.shape[1]), cost, 1), "saa")
    return problem.distance, site_blocks(problem)


@pytest.mark.parametrize("decades", [0, 12, 60])
def test_no_site_is_nearer_than_its_block_in_any_table(decades):
    rng = np.random.default_rng(decades)
    distance, blocks = blocks_of(rng.random((43, 150)) * 10 ** -(decades * rng.random((43, 150))))
    assert len(blocks.least) > 1
    for block, least in enumerate(blocks.least):
        nearest = distance[:, blocks.block == block].min(axis=1)
        assert (least <= nearest).all()
        assert least == pytest.approx(nearest, rel=1e-6, abs=1e-29)


def test_on_a_line_each_block_is_a_stretch_of_it():
    place = np.random.default_rng(0).permutation(320)
    _, blocks = blocks_of(np.abs(np.subtract.outer(place, place)) / 320)
    assert blocks.anchor.tolist() == list(range(320))
    assert np.count_nonzero(np.diff(blocks.block[np.argsort(place)])) == len(blocks.least) - 1 == 9
