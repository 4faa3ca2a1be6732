import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.model.instance import fingerprint, terms_in_use
from sdu_opt.runtime.atomic import replacing

from extremes import extreme

FORMATS = Path(__file__).parents[1] / "formats"
CITY = sdu_opt.generate(6, 4, 2, 3).replace(required=["s1"], name="Zürich", workload_unit="Mb")


@pytest.mark.parametrize("suffix", ["json", "npz", "NPZ"])
def test_an_instance_comes_back_whole(tmp_path, suffix):
    sdu_opt.write(CITY, tmp_path / f"city.{suffix}")
    again = sdu_opt.read(tmp_path / f"city.{suffix}")
    assert (fingerprint(again), again.name) == (fingerprint(CITY), "Zürich")


def test_a_result_comes_back_whole(tmp_path):
    result = sdu_opt.solve(CITY, "enumerate")
    sdu_opt.write(result, tmp_path / "result.json")
    assert sdu_opt.read_result(tmp_path / "result.json") == result


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_files_of_format_version_1_still_open(suffix):
    instance = sdu_opt.read(FORMATS / f"instance-1.{suffix}")
    result = sdu_opt.read_result(FORMATS / "result-1.json")
    assert (instance.shape, instance.required, instance.cost_unit) == ((5, 3, 2), ("s1",), "km")
    assert sdu_opt.evaluate(instance, result).objective == pytest.approx(result.objective)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 4}, "version 4, newer than"),
        ({"format": "other"}, "not an sdu-instance file"),
        ({"k": "2"}, "whole number"),
        ({"scale": {"computing": 1}}, "communication scale"),
        ({"cells": "abcde"}, "list of ids"),
        ({"cost": None}, "not a number"),
        ({"workload": [[1, None]] * 5}, r"workload\[0, 1\] is None"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, change, message):
    content = json.loads((FORMATS / "instance-1.json").read_text()) | change
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=f"bad.json: .*{message}"):
        sdu_opt.read(tmp_path / "bad.json")


@pytest.mark.parametrize("suffix", ["json", "npz"])
@pytest.mark.parametrize("kept", [0, 0.5, 0.98])
def test_a_truncated_file_is_called_that(tmp_path, suffix, kept):
    data = (FORMATS / f"instance-1.{suffix}").read_bytes()
    (tmp_path / f"cut.{suffix}").write_bytes(data[: int(len(data) * kept)])
    with pytest.raises(InputError, match="truncated"):
        sdu_opt.read(tmp_path / f"cut.{suffix}")


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "objects.npz", meta=np.array({"k": 1}, dtype=object))
    with pytest.raises(InputError, match="allow_pickle=False"):
        sdu_opt.read(tmp_path / "objects.npz")


def test_a_small_file_that_declares_a_huge_array_is_refused(tmp_path):
    header = io.BytesIO()
    shape = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, shape)
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("workload.npy", header.getvalue())
    with pytest.raises(InputError, match="above the limit"):
        sdu_opt.read(tmp_path / "huge.npz")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "kept.txt").write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(tmp_path / "kept.txt") as scratch:
        scratch.write_text("new")
        raise ZeroDivisionError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.txt", "old")]


def refuse(token):
    raise AssertionError(f"{token} is not JSON")


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_every_term_comes_back_exactly(tmp_path, suffix):
    free = CITY.replace(overflow_cost=0, max_cost=0, current=(["s0"], {}), move_cost=0)
    limited = CITY.replace(weights="workload", max_cost=0.4 * CITY.cost_scale)
    for instance in (free, limited, *map(extreme, range(40))):
        sdu_opt.write(instance, tmp_path / f"city.{suffix}")
        assert fingerprint(sdu_opt.read(tmp_path / f"city.{suffix}")) == fingerprint(instance)


def test_json_is_strict_and_of_version_2_only_where_a_term_needs_it(tmp_path):
    cut_off = CITY.replace(cost=np.where(CITY.cost > 0.5, np.inf, CITY.cost))
    for instance, version in ((CITY, 1), (cut_off, 2), (CITY.replace(no_overflow=True), 2)):
        sdu_opt.write(instance, tmp_path / "city.json")
        content = json.loads((tmp_path / "city.json").read_text(), parse_constant=refuse)
        assert content["version"] == version


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_files_of_format_version_2_still_open(suffix):
    """Cell a pays 2 x 1 km, b pays 4 km and 0.5 to move, and the new site costs 3. A quarter of
    the time one unit overflows, at 10."""
    instance = sdu_opt.read(FORMATS / f"instance-2.{suffix}")
    assert len(terms_in_use(instance)) == 8
    assert sdu_opt.evaluate(instance, (["old", "new"], ["old", "new"])).expense == 12


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_files_of_format_version_3_still_open(suffix):
    """Both sites cost 3 + 4 to open and 1 + 2 km. Either alone would cost 14 or more."""
    instance = sdu_opt.read(FORMATS / f"instance-3.{suffix}")
    assert (instance.k, sdu_opt.solve(instance, "enumerate").expense) == (None, 10)


def test_only_a_free_k_needs_version_3(tmp_path):
    free = sdu_opt.read(FORMATS / "instance-3.json")
    for instance, version in ((free, 3), (free.replace(k=1), 2)):
        sdu_opt.write(instance, tmp_path / "city.json")
        content = json.loads((tmp_path / "city.json").read_text())
        assert (content["version"], content["k"]) == (version, instance.k)
    (tmp_path / "city.json").write_text(json.dumps(content | {"k": None}))
    with pytest.raises(InputError, match='set "version" to 3'):
        sdu_opt.read(tmp_path / "city.json")


def test_a_term_in_a_file_of_version_1_is_ignored_as_ever_but_not_silently(tmp_path, caplog):
    content = json.loads((FORMATS / "instance-1.json").read_text()) | {"no_overflow": True}
    (tmp_path / "edited.json").write_text(json.dumps(content))
    assert not sdu_opt.read(tmp_path / "edited.json").no_overflow
    assert "'no_overflow' is ignored" in caplog.text


def test_a_result_with_a_negative_objective_and_changes_comes_back_whole(tmp_path):
    dear = CITY.replace(opening_cost=1e9, current=(["s0"], {"c0": "s0"}))
    result = sdu_opt.solve(dear, "enumerate")
    sdu_opt.write(result, tmp_path / "result.json")
    assert result.objective < 0
    assert sdu_opt.read_result(tmp_path / "result.json") == result


@pytest.mark.parametrize(
    "change",
    [{"expense": "3"}, {"load_spread": -1}, {"expense_terms": {"cost": 1}}, {"changes": [1]}],
)
def test_a_bad_optional_key_of_a_result_is_named(tmp_path, change):
    content = json.loads((FORMATS / "result-1.json").read_text()) | change
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=f"bad.json: {min(change)}"):
        sdu_opt.read_result(tmp_path / "bad.json")


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_an_instance_is_recognised_under_any_name(tmp_path, suffix):
    (tmp_path / "saved.txt").write_bytes((FORMATS / f"instance-1.{suffix}").read_bytes())
    assert sdu_opt.read(tmp_path / "saved.txt", k=1).shape == (5, 3, 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"type": "FeatureCollection", "features": []}', "GeoJSON.*`cells`"),
        (b'<?xml version="1.0"?>\n<kml xmlns="">', "KML.*`cells`"),
        (b'<?xml version="1.0"?><graphml>', "GraphML.*`network`"),
        (b'Creator "x"\ngraph\n[', "GML.*`network`"),
        (b"?SNDlib native format; type: network", "SNDlib.*`network`"),
        (b"cell,x,y\na,1,2\n", "a table.*`cells`"),
        (b"<!DOCTYPE html><html>", "a web page"),
        (b"\x00\x00\x27\x0a" + bytes(96), "a shapefile"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"some words\n", "in no format of an instance"),
    ],
)
def test_another_format_is_named_and_not_called_damaged(tmp_path, content, message):
    (tmp_path / "input.dat").write_bytes(content)
    with pytest.raises(InputError, match=f"input.dat: is .*{message}"):
        sdu_opt.read(tmp_path / "input.dat")


def test_a_workbook_is_not_called_a_damaged_npz(tmp_path):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(InputError, match="is an Excel workbook"):
        sdu_opt.read(tmp_path / "book.xlsx")


def test_a_misspelt_key_gets_a_notice(tmp_path, caplog):
    content = json.loads((FORMATS / "instance-2.json").read_text()) | {"max_costs": 3}
    (tmp_path / "edited.json").write_text(json.dumps(content))
    sdu_opt.read(tmp_path / "edited.json")
    assert caplog.text.count("is ignored") == caplog.text.count("'max_costs' is ignored") == 1


def test_a_result_with_the_expense_still_opens():
    result = sdu_opt.read_result(FORMATS / "result-1-expense.json")
    again = sdu_opt.evaluate(sdu_opt.read(FORMATS / "instance-2.json"), result)
    assert (result.expense_terms, result.changes) == (again.expense_terms, again.changes)
    assert (result.expense, result.expense_gap) == (12, 0)


def test_a_result_with_statistics_and_a_trace_still_opens():
    result = sdu_opt.read_result(FORMATS / "result-1-trace.json")
    assert result.trace[-1][1:] == (result.expense, result.expense_bound)
    assert sum(result.statistics["seconds"].values()) == pytest.approx(result.seconds)
    assert sdu_opt.read_result(FORMATS / "result-1-expense.json").trace is None


def test_the_manual_names_every_key_and_its_example_opens(tmp_path):
    """Cell a can reach only ``near``: 2 km and 4 km, and 3 units overflow half of the time."""
    manual = (FORMATS.parents[1] / "docs" / "formats.md").read_text(encoding="utf-8")
    for sample in [*FORMATS.glob("instance-*.json"), *FORMATS.glob("result-*.json")]:
        assert [key for key in json.loads(sample.read_text()) if f"`{key}`" not in manual] == []
    (tmp_path / "example.json").write_text(manual.split("```json")[1].split("```")[0])
    assert sdu_opt.solve(sdu_opt.read(tmp_path / "example.json"), "enumerate").expense == 21
