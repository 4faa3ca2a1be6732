import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.model.atomic import replacing
from sdu_opt.model.instance import fingerprint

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
        ({"version": 2}, "version 2, newer than"),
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


def test_in_a_p_median_file_the_last_length_of_an_edge_counts(tmp_path):
    (tmp_path / "p.txt").write_text("3 3 1\n1 2 1\n2 3 4\n2 1 6\n")
    result = sdu_opt.solve(sdu_opt.read(tmp_path / "p.txt"), "enumerate")
    assert (result.sites, result.total_cost) == (("2",), 10)


@pytest.mark.parametrize(
    ("text", "message"),
    [("3 2 1\n1 2 1\n", "truncated"), ("3 1 1\n1 2 1\n", "node 3"), ("2 1 1\n1 x 1\n", "line 2")],
)
def test_a_bad_p_median_file_is_explained(tmp_path, text, message):
    (tmp_path / "p.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        sdu_opt.read(tmp_path / "p.txt")
