import dataclasses

import pytest

import sdu_opt

CASES = sdu_opt.corpus()


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=str)
def test_exact_proves_every_optimum_of_the_corpus(case):
    assert case.check("exact").status == "optimal"


def test_the_corpus_has_thirty_instances_under_both_models():
    assert len(sdu_opt.corpus("saa")) == len(sdu_opt.corpus("mean")) == len(CASES) / 2 >= 30


def test_a_weak_method_fails_unless_its_gap_is_allowed():
    with pytest.raises(AssertionError, match="a gap of"):
        CASES[0].check("random")
    CASES[0].check("random", max_gap=0.9)


def test_beating_the_optimum_or_cutting_it_off_fails():
    case = CASES[0]
    with pytest.raises(AssertionError, match="above the proven optimum"):
        dataclasses.replace(case, optimum=case.optimum * 0.99).check("exact")
    with pytest.raises(AssertionError, match="its bound"):
        dataclasses.replace(case, optimum=case.optimum * 1.01).check("exact", max_gap=0.1)
