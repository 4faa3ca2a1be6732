import itertools
import json
import os
import signal
import sys

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import sdu_opt
from sdu_opt import InputError, find_worst
from sdu_opt.analysis.worst.layouts import in_lowest_terms, neighbour, random_layout, simpler

QUICK = {"time_limit": None, "tries": 150}


def first_sites(instance):
    return range(instance.k), instance.cost[:, : instance.k].argmin(axis=1)


@pytest.mark.parametrize("measure", ["gap", "placement_loss", "assignment_loss"])
def test_the_loss_is_that_which_gap_measures_on_a_plain_instance(measure):
    case = find_worst(measure=measure, scenarios=2, **QUICK)
    instance, gap = case.instance, sdu_opt.measure_gap(case.instance)
    assert case.value == pytest.approx(getattr(gap, measure).low, abs=1e-9)
    assert case.value > 0.1
    assert case.to_dict()["placement_loss"] == pytest.approx(gap.placement_loss.low, abs=1e-9)
    assert (instance.shape[1:], instance.k, instance.lambda_) == ((4, 2), 2, 0.5)
    assert instance.replace(scale=None).scale == instance.scale
    assert 1 not in instance.scale
    distance = cdist(instance.cell_positions, instance.site_positions)
    assert instance.cost == pytest.approx(distance / (distance.max() or 1))
    assert not (instance.workload % 1).any()


@pytest.mark.slow
def test_a_longer_search_finds_a_gap_of_thirty_percent_in_one_scenario():
    assert find_worst(time_limit=None, tries=2000, seed=4).value > 0.3


def test_a_seed_repeats_and_simplifying_keeps_nearly_all_of_the_loss():
    seen = []
    case = find_worst(first_sites, progress=lambda *now: seen.append(now), **QUICK)
    assert case.to_dict()["value"] == find_worst(first_sites, **QUICK).value
    assert seen[-1][0] == 150
    assert case.value >= 0.98 * seen[-1][1] > 0.3
    assert len(case.instance.cells) <= 2


def test_an_exact_method_loses_nothing():
    assert find_worst("enumerate", time_limit=None, tries=30).value == 0


def test_a_larger_shape_is_proven_by_exact():
    case = find_worst(cells=14, sites=5, k=3, tries=2, time_limit=3)
    assert case.optimum.status == case.best_assignment.status == "optimal"


def divides(instance):
    sum(1 / float(load) for load in instance.workload.ravel())
    return first_sites(instance)


def opens_too_few(instance):
    sites = np.unique(first_sites(instance)[1])
    return sites, sites[instance.cost[:, sites].argmin(axis=1)]


@pytest.mark.parametrize(
    ("method", "fault", "error"),
    [
        (divides, "ZeroDivisionError: .*line .* of .*test_worst.py", ZeroDivisionError),
        (opens_too_few, "no valid plan: .*1 sites are open, but k is 2", InputError),
        (lambda _: sys.exit(1), "SystemExit: 1", SystemExit),
    ],
)
def test_a_fault_is_reported_with_a_smallest_instance_that_shows_it(method, fault, error):
    case = find_worst(method, **QUICK)
    assert (case.value, case.result, len(case.instance.cells)) == (None, None, 1)
    with pytest.raises(AssertionError, match=fault):
        assert not case.fault, case.fault
    with pytest.raises(error):
        sdu_opt.solve(case.instance, method)


def test_a_crash_that_only_simplifying_brings_about_is_reported():
    def needs_capacity(instance):
        np.linalg.inv([[instance.capacity.sum()]])
        return first_sites(instance)

    case = find_worst(needs_capacity, lambda_=0, time_limit=None, tries=10)
    assert case.fault.startswith("LinAlgError") and "test_worst.py" in case.fault
    assert not case.instance.capacity.any()


def test_ctrl_c_keeps_the_worst_so_far():
    def press(tries, _):
        if tries == 40:
            os.kill(os.getpid(), signal.SIGINT)

    case = find_worst(progress=press)
    assert case.tries == 40
    assert case.to_dict()["gap"] == case.value
    assert case.value == pytest.approx(sdu_opt.measure_gap(case.instance).gap.low, abs=1e-9)


def test_so_does_a_second_one_that_ends_a_method_which_hangs():
    runs = itertools.count()

    def hangs(instance):
        while next(runs) >= 20:
            os.kill(os.getpid(), signal.SIGINT)
        return first_sites(instance)

    assert find_worst(hangs).tries == 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "loss"}, "measure must be one of"),
        ({"method": "sud"}, "method must be one of"),
        ({"method": {"command": ["./nowhere", "{instance}"]}}, "cannot run ./nowhere"),
        ({"gain": "best"}, "gain must be one of"),
        ({"method": first_sites, "gain": "printed"}, "unexpected keyword argument 'gain'"),
        ({"method": {"command": ["sh", "{instance}"]}, "gain": "printed"}, "no option 'gain'"),
        ({"k": 5}, "from 1 to 4"),
        ({"k": "any"}, "must be a number here"),
        ({"cells": 0}, "the number of cells"),
        ({"lambda_": 2}, "lambda must be"),
        ({"time_limit": None}, "would not end"),
        ({"cells": 300, "sites": 40, "k": 30, "time_limit": 0}, "no optimum was proven"),
    ],
)
def test_a_bad_request_is_no_fault_of_the_method(options, message):
    with pytest.raises(InputError, match=message):
        find_worst(**options)


@pytest.mark.parametrize("seed", range(3))
def test_layouts_stay_within_their_shape_and_simplifying_ends(seed):
    rng = np.random.default_rng(seed)
    layout = random_layout(4, 3, 2, 2, rng)
    for _ in range(300):
        layout = neighbour(layout, 4, rng)
        assert 1 <= len(layout.workload) == len(layout.cell_positions) <= 4
        assert layout.capacity.shape == (3, 2) and min(table.min() for table in layout) >= 0
    scaled = type(layout)(*(table * 6 for table in layout))
    assert all(map(np.array_equal, in_lowest_terms(scaled), in_lowest_terms(layout)))
    while other := next(simpler(layout), None):
        layout = other
    assert layout.complexity == (1, 0, 0)


def test_the_command_writes_the_instance_and_shows_it(cli, tmp_path):
    path = tmp_path / "worst.json"
    done = cli("worst", "--scenarios", 2, "--tries", 100, "-o", path, "--json")
    value = json.loads(done.stdout)["value"]
    assert json.loads(cli("gap", path, "--json").stdout)["gap"] == pytest.approx([value] * 2)
    shown = cli("worst", "--scenarios", 2, "--tries", 100).stdout
    assert f"The worst gap found for sdu: {value:.2%}" in shown
    assert "Workload" in shown and "Capacity" in shown
    refused = cli("worst", "-o", tmp_path / "worst.txt")
    assert (refused.status, "must end in .json or .npz" in refused.stderr) == (2, True)


def test_the_command_exits_with_4_at_a_programs_invalid_plan(cli, tmp_path):
    line = """sh -c 'echo "{\\"sites\\": [0, 1], \\"assignment\\": [3]}"' {instance}"""
    done = cli("worst", "--method", line, "--cells", 1, "-o", tmp_path / "fault.json")
    assert done.status == 4
    assert "which is not open" in " ".join(done.stdout.split())
    assert sdu_opt.read(tmp_path / "fault.json").shape == (1, 4, 1)
