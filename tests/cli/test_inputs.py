"""The INPUT that commands share, and the commands ``build`` and ``generate``."""

import inspect
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sdu_opt
from sdu_opt.cli import building
from sdu_opt.cli.inputs import takes_instances
from sdu_opt.model.instance import fingerprint

SAMPLE = Path(__file__).resolve().parents[2] / "instances" / "sample"
TABLES = ["--cells", SAMPLE / "cells.csv", "--workload", SAMPLE / "workload.csv", "-k", 2]


@pytest.fixture
def city(tmp_path):
    path = tmp_path / "city.json"
    sdu_opt.write(sdu_opt.generate(sites=4).replace(sites=["a", "b", "c,d", "e"]), path)
    return path


def test_build_writes_what_python_builds_and_says_what_it_assumed(cli, tmp_path):
    out = tmp_path / "out.npz"
    status, stdout, stderr = cli(
        "build", *TABLES, "--grid", 3, "--scenarios", 5, "--seed", 7, "-o", out
    )
    same = sdu_opt.build(cells=TABLES[1], workload=TABLES[3], k=2, grid=3, scenarios=5, seed=7)
    assert (status, stdout) == (0, "")
    assert fingerprint(sdu_opt.read(out)) == fingerprint(same)
    assert "336 periods" in stderr
    assert "Capacities are generated" in stderr


@pytest.mark.parametrize(
    "twice", [("--value", "cpu", "--value=memory"), ("-k", 3), ("--grid", 2, "--grid", 3)]
)
def test_a_flag_that_takes_one_value_refuses_a_second(cli, tmp_path, twice):
    status, _, stderr = cli("build", *TABLES, *twice, "-o", tmp_path / "out.npz")
    assert status == 2 and f"{twice[0]} takes one value, but is given as" in stderr


def test_the_same_value_may_be_given_twice(cli, tmp_path):
    assert cli("build", *TABLES, "-k", 2, "-o", tmp_path / "out.npz").status == 0


@pytest.mark.parametrize(
    ("cells", "workload", "title"),
    [("cells", "workload", "milan"), ("cells", "march", "march"), ("rho", "cell_traffic", "rho")],
)
def test_a_report_is_titled_by_the_first_file_or_folder_that_may_name_the_city(
    cli, tmp_path, cells, workload, title
):
    (folder := tmp_path / "milan").mkdir()
    flags = ["-k", 2, "--scenarios", 2, "--grid", 2]
    for role, stem in (("cells", cells), ("workload", workload)):
        flags += [f"--{role}", shutil.copy(SAMPLE / f"{role}.csv", folder / f"{stem}.csv")]
    cli("solve", *flags, "--method", "sdu", "--out", tmp_path)
    assert f"<title>Deployment: {title}<" in (tmp_path / "report.html").read_text("utf-8")
    assert sdu_opt.read_result(tmp_path / "result.json").instance == workload


def test_a_saved_instance_whose_name_says_nothing_is_titled_by_its_file(cli, tmp_path):
    cli("build", *TABLES, "--scenarios", 2, "-o", tmp_path / "rho.npz")
    cli("solve", tmp_path / "rho.npz", "--method", "sdu", "--out", tmp_path)
    assert "<title>Deployment: rho<" in (tmp_path / "report.html").read_text("utf-8")


def test_flags_and_keywords_mirror_each_other():
    flags = set(inspect.signature(building.build).parameters) - {"files", "output"}
    assert flags - {"format"} == set(inspect.signature(sdu_opt.build).parameters) - {"name"}


def test_flags_override_an_instance_file_and_keep_its_scale(cli, city, tmp_path):
    flags = ["-k", 2, "--lambda", 0, "--scenarios", 3, "--require", "c,d", "--forbid", "a, b"]
    assert cli("build", city, *flags, "-o", tmp_path / "out.json").status == 0
    out = sdu_opt.read(tmp_path / "out.json")
    assert (out.k, out.lambda_, out.shape[2]) == (2, 0, 3)
    assert (out.required, out.forbidden) == (("c,d",), ("a", "b"))
    assert out.scale == sdu_opt.read(city).scale


@pytest.mark.parametrize("flag", [["--grid", 2], ["--gamma", 0], ["--keep-idle"]])
def test_a_table_flag_with_an_instance_file_is_an_error(cli, city, tmp_path, flag):
    status, _, stderr = cli("build", city, *flag, "-o", tmp_path / "out.json")
    assert status == 2
    assert f"{flag[0]} is for tables" in stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give an instance file, or tables"),
        ([SAMPLE / "cells.csv"], "a table, not an instance"),
        (["--cells", "absent.csv", "-k", 1], "absent.csv: No such file"),
        ([*TABLES, "--columns", "time"], "ROLE=NAME"),
        ([*TABLES, "--require", "nowhere"], "'nowhere' is not among the sites"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, tmp_path, arguments, message):
    status, _, stderr = cli("build", *arguments, "-o", tmp_path / "out.json")
    assert status == 2
    assert message in stderr
    assert not list(tmp_path.iterdir())


def test_build_refuses_to_drop_any_of_several_instances(cli, city, tmp_path):
    status, _, stderr = cli("build", city, city, "-o", tmp_path / "out.json")
    assert status == 2
    assert "holds 2" in stderr


def test_generate_writes_the_seeded_city(cli, tmp_path):
    flags = ["--cells", 20, "--grid", 3, "-k", 2, "--kappa", 0.7, "--lambda", 0.2, "--seed", 4]
    assert cli("generate", *flags, "-o", tmp_path / "out.json").status == 0
    same = sdu_opt.generate(20, grid=3, k=2, kappa=0.7, lambda_=0.2, seed=4)
    assert fingerprint(sdu_opt.read(tmp_path / "out.json")) == fingerprint(same)


def test_the_options_import_nothing_heavy():
    code = "import sys, sdu_opt.cli.building; print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_term_overrides_an_instance_file(cli, city, tmp_path):
    before = sdu_opt.read(city)
    plan = tmp_path / "assignment.csv"
    plan.write_text("cell,site\n" + "".join(f"{cell},b\n" for cell in before.cells))
    flags = ["--overflow-cost", 2, "--weights", "workload", "--max-cost", 30, "--opening-cost", 5]
    flags += ["--current", plan, "--move-cost", 0.5]
    assert cli("build", city, *flags, "-o", tmp_path / "out.json").status == 0
    out = sdu_opt.read(tmp_path / "out.json")
    assert (out.overflow_cost, out.max_cost, out.move_cost) == (2, 30, 0.5)
    assert (out.opening_cost.tolist(), out.current.sites) == ([5] * 4, ("b",))
    assert out.cell_weights == pytest.approx(before.workload.mean(axis=1))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--lambda", 0.3, "--overflow-cost", 1], "not both"),
        (["--no-overflow", "--overflow-cost", 1], "not both"),
        (["--opening-cost", -1], "at least 0"),
        (["--opening-cost", "rent"], "only with tables"),
        (["--probability", "p"], "only with tables"),
        (["--move-cost", 1], "needs --current"),
    ],
)
def test_bad_terms_over_an_instance_file_exit_2(cli, city, tmp_path, flags, message):
    status, _, stderr = cli("build", city, *flags, "-o", tmp_path / "out.json")
    assert status == 2
    assert message in stderr


def test_a_command_that_chooses_k_gets_the_least_that_the_rules_allow(city):
    seen = []

    @takes_instances(needs_k=False)
    def command(instances):
        seen.extend(instances)

    unset = dict.fromkeys(inspect.signature(command).parameters)
    command(**unset | {"cells": SAMPLE / "cells.csv"})
    command(**unset | {"files": [city], "require": ["a,b,e", "c,d"]})
    assert [instance.k for instance in seen] == [1, 4]
