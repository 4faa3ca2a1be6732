"""The database of runs, and those that earlier releases wrote."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.study.contenders import contender
from sdu_opt.study.database import opened
from sdu_opt.study.jobs import Job
from sdu_opt.study.upgrades import up_to_date

from studies import FORMATS, GRID, committed

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("first_version", [False, True])
def test_a_reader_of_the_database_does_not_stop_a_study(tmp_path, first_version):
    """A database of version 0.1 has a journal in which a reader locks out the writer."""
    if first_version:
        shutil.copy(FORMATS / "study-1.sqlite", tmp_path / "study.sqlite")
    else:
        with opened(tmp_path):
            pass
    definition, before = {"generate": GRID, "methods": ["random"]}, committed(tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "study.sqlite")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM runs").fetchall()
        assert sdu_opt.run_study(definition, tmp_path).executed == 3
        assert first_version or committed(tmp_path) == 3
    assert sdu_opt.run_study(definition, tmp_path).executed == 0
    assert committed(tmp_path) == before + 3
    assert not (tmp_path / "waiting.json").exists()


def test_a_database_of_format_version_1_still_resumes(tmp_path):
    shutil.copy(FORMATS / "study-1.sqlite", tmp_path / "study.sqlite")
    study = sdu_opt.run_study(FORMATS / "study-1.toml", tmp_path)
    assert (study.executed, len(study.rows)) == (0, 2)
    saved = sdu_opt.read_result(FORMATS / "result-1.json")
    rescored = sdu_opt.evaluate(sdu_opt.read(FORMATS / "instance-1.json"), saved)
    row = study.rows[0]
    assert (row["objective"], row["expense"]) == (saved.objective, rescored.expense)
    assert (row["status"], row["expense_gap"]) == ("optimal", pytest.approx(0, abs=1e-5))


def test_a_study_of_version_1_keeps_its_gaps_and_held_out_days(tmp_path, caplog):
    shutil.copy(FORMATS / "study-1-holdout.sqlite", tmp_path / "study.sqlite")
    study = sdu_opt.run_study(FORMATS / "study-1-holdout.toml", tmp_path)
    assert (study.executed, len(study.rows)) == (0, 4)
    assert caplog.text.count("begun by version 0.1") == 1
    city = sdu_opt.generate(6, 4, 2, 97, gamma=0.9, lambda_=0.8, seed=1)
    gap, row = sdu_opt.measure_gap(city.select(range(72))), study.rows[2]
    assert gap.expense_gap.low > 0
    assert row["sdu_expense_gap_high"] == pytest.approx(gap.expense_gap.high)
    held_out = sdu_opt.evaluate(city.select(range(72, 97)), gap.optimum)
    assert row["held_out_expense"] == pytest.approx(held_out.expense)


def test_a_false_proof_of_version_1_is_withdrawn():
    """Beside a marker, a cost of 3 has an objective within 1e-6 of that of 2."""
    city = sdu_opt.Instance([1], [1] * 3, [[2e-9, 3e-9, 1]], 1, 0, cost_scale=1e9)
    plan = sdu_opt.evaluate(city, ([1], [1])).to_dict()
    stored = {name: value for name, value in plan.items() if not name.startswith("expense")}
    stored |= {"status": "optimal", "bound": sdu_opt.evaluate(city, ([0], [0])).objective}
    job = Job(city, None, contender("exact", Path()), "saa", 0, 1, 1)
    result = up_to_date({"result": stored, "details": {}}, job)["result"]
    assert (result["status"], result["expense"]) == ("feasible", 3)
    assert result["expense_bound"] <= 2


def test_a_newer_or_damaged_database_is_left_alone(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "study.sqlite")) as connection:
        connection.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="version 2, newer"), opened(tmp_path):
        pass
    (tmp_path / "study.sqlite").write_text("notes of mine" * 20)
    with pytest.raises(InputError, match="not a database"), opened(tmp_path):
        pass
    assert (tmp_path / "study.sqlite").read_text() == "notes of mine" * 20
