"""Every answer and model can cross to another process. ``Milp`` is tested with the solvers."""

import pickle

import cloudpickle
import pytest

import sdu_opt

HOURS = [f"2024-03-0{day}T{hour:02}:00" for day in range(1, 5) for hour in (0, 12)]
CITY = sdu_opt.generate(6, 4, 2, 8).replace(periods=HOURS)


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.slow
@pytest.mark.parametrize(
    "answer_of",
    [
        sdu_opt.solve,
        sdu_opt.measure_gap,
        lambda city: sdu_opt.size(city, serve=0.5),
        sdu_opt.measure_uncertainty,
        sdu_opt.validate,
        sdu_opt.tradeoff,
        lambda city: sdu_opt.compare(city, ["sdu", lambda _: ([0, 1], [0] * 6)]),
    ],
)
def test_an_answer_pickles(answer_of):
    answer = answer_of(CITY)
    assert copied(answer).to_dict() == answer.to_dict()


@pytest.mark.slow
def test_a_study_pickles(tmp_path):
    study = sdu_opt.run_study({"instances": [CITY], "methods": ["sdu"]}, tmp_path, workers=1)
    assert copied(study).rows == study.rows


def test_the_other_public_objects_pickle():
    steps = sdu_opt.measure_assign(CITY)
    assert [step.to_dict() for step in copied(steps)] == [step.to_dict() for step in steps]
    states = []
    sdu_opt.solve(CITY, progress=states.append)
    assert copied(states[-1]).expense == states[-1].expense
    assert copied(sdu_opt.Sandwich(CITY)).pi_u([0, 1]) == sdu_opt.Sandwich(CITY).pi_u([0, 1])
    assert copied(sdu_opt.InfeasibleError("none", proven=True)).proven
    case = next(iter(sdu_opt.corpus()))
    assert copied(case).instance.shape == case.instance.shape


def test_a_function_that_uses_the_package_can_be_sent_to_another_process():
    sent = pickle.loads(cloudpickle.dumps(lambda: sdu_opt.generate(5, 3).shape))
    assert sent() == (5, 3, 24)
