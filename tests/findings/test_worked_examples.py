"""The families of worst cases in the findings have the losses that are derived there."""

import importlib
import math
import sys
from pathlib import Path

import pytest

import sdu_opt

ROOT = Path(__file__).parents[2]


@pytest.fixture
def examples(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "instances")
    yield importlib.import_module("recipes.worst")
    for name in [name for name in sys.modules if name.split(".")[0] == "recipes"]:
        del sys.modules[name]


def losses(instance):
    gap = sdu_opt.measure_gap(instance)
    return gap.placement_loss.low, gap.assignment_loss.low


def test_a_site_in_the_middle_loses_a_quarter(examples):
    assert losses(examples.middle_site()) == pytest.approx((1 / 4, 0))


def test_idle_capacity_loses_all_though_the_better_set_is_optimal(examples):
    gap = sdu_opt.measure_gap(examples.idle_capacity(2, 1))
    assert (gap.placement_loss.low, gap.sandwich_ratio.low) == (1, 1)
    assert gap.guaranteed_ratio == pytest.approx((1 - 1 / math.e) * (1 - 0.5**0.5))


@pytest.mark.parametrize("sites", [2, 5, 20])
def test_and_at_lambda_one_half_nearly_all(examples, sites):
    instance = examples.idle_capacity(sites, 0.5)
    expected = instance.replace(scale=(1 / (2 * sites), 1))
    assert losses(expected) == pytest.approx((sites / (sites + 1), 0))
    assert losses(instance)[0] == pytest.approx(sites / (sites + 1), abs=0.05)


@pytest.mark.parametrize("k", [3, 4, 8])
def test_one_heavy_cell_makes_assign_lose_up_to_half(examples, k):
    instance = examples.heavy_cell(k)
    assert losses(instance) == pytest.approx((0, (k - 2) / (2 * k - 2)))
    assert sdu_opt.measure_gap(instance).guaranteed_ratio == pytest.approx(1 - 1 / math.e)


@pytest.mark.parametrize("k", [2, 3, 6])
def test_own_hours_make_assign_lose_nearly_all(examples, k):
    instance = examples.own_hours(k, 1)
    assert losses(instance) == pytest.approx((0, 1 - 1 / k))
    assert sdu_opt.measure_gap(instance).guaranteed_ratio == pytest.approx(1 - 1 / math.e)
    halfway = examples.own_hours(k, 0.5).replace(scale=(1 / k, k))
    assert losses(halfway) == pytest.approx((0, (k - 1) / (k + 1)))
