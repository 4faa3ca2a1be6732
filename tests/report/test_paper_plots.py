import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

import sdu_opt
from sdu_opt.analysis.runs import Study


def study_of(**left_out):
    """SDU beats FACILITY by a hundredth of k, and KNAPSACK by more."""
    rows = []
    for setting in itertools.product((0.7, 1.3), (0.1, 0.9), (10, 20, 30), (0.2, 0.8)):
        factors = dict(zip(("kappa", "gamma", "k", "lambda"), setting, strict=True))
        base = factors["kappa"] + factors["lambda"]
        scores = {"sdu": base * (1 + factors["k"] / 100), "facility": base, "knapsack": 0.5}
        common = {"instance": str(setting), "model": "saa", "status": "feasible", "error": None}
        rows += [
            common | factors | left_out | {"method": method, "objective": score}
            for method, score in scores.items()
        ]
    return Study("made up", rows, len(rows), 0)


def test_efficiency_has_a_panel_for_each_gamma_and_k():
    panels = sdu_opt.plot_efficiency_panels(study_of(), 1.3, Figure(layout="constrained")).axes
    assert len(panels) == 6
    assert panels[4].get_title().endswith("= 0.9, k = 20")
    assert panels[4].lines[0].get_xydata() == pytest.approx(np.array([[0.2, 1.8], [0.8, 2.52]]))


def test_improvement_has_a_labelled_bar_for_each_setting():
    low, high = sdu_opt.plot_improvement_panels(study_of(), figure=Figure()).axes
    assert [bar.get_height() for bar in low.patches[:6]] == pytest.approx(
        np.repeat([0.1, 0.2, 0.3], 2)
    )
    assert high.get_xticklabels()[-1].get_text().endswith("0.9, k 30, λ 0.8")


def test_panels_need_the_papers_settings():
    with pytest.raises(sdu_opt.InputError, match="need kappa and gamma"):
        sdu_opt.plot_improvement_panels(study_of(gamma=None))
    with pytest.raises(sdu_opt.InputError, match=r"one of 0\.7, 1\.3"):
        sdu_opt.plot_efficiency_panels(study_of(), 2)


def test_workload_is_drawn_by_rising_mean_without_idle_cells():
    city = sdu_opt.Instance([[5, 15], [0, 0], [0, 2]], [1], [[0]] * 3, 1)
    means, variations = (
        ax.lines[0].get_ydata() for ax in sdu_opt.plot_workload(city, Figure()).axes
    )
    assert means.tolist() == [1, 10]
    assert variations.tolist() == [1, 0.5]
