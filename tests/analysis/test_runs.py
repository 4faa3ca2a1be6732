"""What a study's rows add up to."""

import pytest

from sdu_opt import Study


def test_unproven_optima_stay_intervals_and_failures_count_against_a_method():
    def row(instance, method, objective, bound=None):
        status = "failed" if objective is None else "feasible"
        names = {"instance": instance, "method": method, "model": "saa", "error": ""}
        return names | {"status": status, "objective": objective, "bound": bound, "seconds": 1}

    rows = [row("a", "top", 10, 10), row("b", "top", 8, 10), row("c", "top", None)]
    rows += [row("a", "low", 9), row("b", "low", 6)]
    top, low = Study("s", rows, 5, 5).summary().to_dict("records")
    assert (top["runs"], top["failed"], top["unproven"], top["optimal"]) == (3, 1, 1, 1 / 3)
    assert (low["gap_low"], low["gap_high"]) == pytest.approx(((0.1 + 0.25) / 2, (0.1 + 0.4) / 2))
    assert low["gap_margin"] == pytest.approx(12.706 * 0.15, rel=1e-3)  # Student's t, 1 degree
    assert low["worst_high"] == pytest.approx(0.4)


def test_an_optimum_is_proven_only_if_its_expense_is():
    names = {"instance": "a", "method": "top", "model": "saa", "status": "feasible", "error": ""}
    row = names | {"objective": 1, "bound": 1 + 1e-9, "expense": 144, "expense_bound": 99}
    (line,) = Study("s", [row], 1, 1).summary().to_dict("records")
    assert (line["unproven"], line["optimal"]) == (1, 0)
    assert (line["expense_gap_low"], line["expense_gap_high"]) == (0, pytest.approx(45 / 144))
