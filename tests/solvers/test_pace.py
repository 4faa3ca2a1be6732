import math

import pytest

import sdu_opt
from sdu_opt.solvers import pace


@pytest.mark.parametrize(
    ("before", "now", "words"),
    [
        ((100, 96), (100, 97), "is 3.000%, and was 4.000% after 5 seconds"),
        ((100, 96), (100, 97), "At that pace it takes roughly 80 seconds"),
        ((100, 90), (100, 91), "roughly 85 minutes"),
        ((100, 95.9), (100, 96), "will not finish within a day"),
        ((100, 96), (100, 96), "will not finish within a day"),
        ((math.inf, 90), (100, 96), "the expense gap is 4.000%; Ctrl-C"),
        ((math.inf, 90), (math.inf, 96), "no plan within the hard limits yet"),
    ],
)
def test_a_notice_comes_when_the_time_has_doubled_and_extrapolates(caplog, before, now, words):
    watcher = pace.Pace()
    for seconds, state in ((1, before), (5, before), (9, now), (10, now), (19, now)):
        watcher.note(seconds, *state)
    (notice,) = caplog.messages
    assert notice.startswith("exact has run for 10 seconds") and words in notice


def test_only_exact_without_a_limit_gives_them(caplog, monkeypatch):
    monkeypatch.setattr(pace, "_FIRST", 1e-9)
    instance = sdu_opt.generate(40, 10, 4, 24, lambda_=0.9, seed=1)
    sdu_opt.solve(instance, "exact", time_limit=60)
    sdu_opt.solve(instance)
    assert not caplog.messages
    sdu_opt.solve(instance, "exact")
    assert "exact has run for" in caplog.text
