import json
from pathlib import Path

import pytest

import sdu_opt

SAMPLE = Path(__file__).parents[2] / "instances" / "sample"


@pytest.fixture
def city(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sdu_opt.write(sdu_opt.generate(12, 5, 2, 4), "city.json")
    return "city.json"


def certify(cli, *arguments):
    return cli("solve", *arguments, "--method", "exact", "--certificate", "proof.json", "--json")


def test_the_certificate_holds_the_printed_result_and_verifies(cli, city):
    printed = json.loads(certify(cli, city).stdout)
    assert json.loads(Path("proof.json").read_text())["result"] == printed
    done = cli("verify", city, "proof.json")
    assert (done.status, done.stdout.split(":")[0]) == (0, "verified")
    assert json.loads(cli("verify", city, "proof.json", "--json").stdout)["proves"] == "optimal"
    assert sdu_opt.read_result("proof.json").expense == printed["expense"]


def test_verify_needs_the_flags_that_solve_had_and_says_so(cli, city):
    certify(cli, city, "-k", 3, "--overflow-cost", 5)
    assert cli("verify", city, "proof.json", "-k", 3, "--overflow-cost", 5).status == 0
    done = cli("verify", city, "proof.json", "-k", 3)
    assert done.status == 4
    assert done.stdout.startswith("rejected: the result: the ")
    assert "same flags" in done.stderr


def test_the_verdict_names_its_model_which_can_be_required(cli, city):
    certify(cli, city, "--model", "mean")
    assert "under the model mean" in cli("verify", city, "proof.json").stdout
    assert json.loads(cli("verify", city, "proof.json", "--json").stdout)["model"] == "mean"
    assert [cli("verify", city, "proof.json", "--model", m).status for m in ("mean", "saa")] == [
        0,
        4,
    ]


@pytest.mark.parametrize(
    "source",
    [
        [SAMPLE / "holmberg.txt", "--format", "holmberg"],
        ["--cells", SAMPLE / "cells.csv", "--workload", SAMPLE / "workload.csv", "-k", 1],
    ],
    ids=["benchmark", "tables"],
)
def test_any_input_can_be_certified(cli, city, source):
    assert certify(cli, *source).status == 0
    assert "so it is optimal" in cli("verify", *source, "proof.json").stdout


def test_of_a_plain_result_only_the_plan_is_checked(cli, city):
    result = json.loads(cli("solve", city, "--method", "sdu", "--json").stdout)
    Path("result.json").write_text(json.dumps(result | {"status": "optimal"}))
    done = cli("verify", city, "result.json")
    assert (done.status, "only its plan is checked" in done.stdout) == (0, True)
    Path("result.json").write_text(json.dumps(result | {"expense": result["expense"] / 2}))
    assert cli("verify", city, "result.json").status == 4


def test_no_plan_exits_with_3_and_its_certificate_with_0(cli, city):
    assert certify(cli, city, "--max-cost", 0.001).status == 3
    done = cli("verify", city, "proof.json", "--max-cost", 0.001)
    assert (done.status, done.stdout) == (
        0,
        "verified: under the model saa, no plan keeps to the hard limits\n",
    )
    assert "holds no plan" in cli("solve", city, "--start", "proof.json").stderr
    assert cli("verify", city, "proof.json").status == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["verify", "city.json"], "give the instance, and then the certificate"),
        (["verify", "city.json", "none.json"], "none.json cannot be read"),
        (["verify", "city.json", "city.json", "proof.json"], "takes one instance"),
        (["solve", "city.json", "--certificate", "p.json"], "only --method exact writes"),
        (["solve", "city.json", "city.json", "--certificate", "p.json"], "for one instance"),
        (["solve", "city.json", "--method", "exact", "--certificate", "city.json"], "overwritten"),
        (
            ["solve", "--cells", "a.csv", "--workload", "b.csv", "--certificate", "./b.csv"],
            "an input",
        ),
        (["solve", "city.json", "--out", "o", "--certificate", "o/result.json"], "another name"),
    ],
)
def test_bad_arguments_are_named(cli, city, arguments, message):
    done = cli(arguments)
    assert (done.status, message in done.stderr) == (2, True)
