"""What the terminal says of a plan, in the user's own terms."""

import json
import os
import re

import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.deployment import checked
from sdu_opt.model.result import scored
from sdu_opt.report.summaries import verdict, words
from sdu_opt.runtime.threads import thread_pool

# Each cell has a workload of 5, and only the west site is near them both.
TABLES = {
    "cost": "cell,west,east,far\na,1,4,90\nb,2,8,90\n",
    "workload": "cell,load (MB)\na,5\nb,5\n",
    "capacity": "site,capacity (MB)\nwest,6\neast,6\nfar,6\n",
}


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in TABLES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return [part for name in TABLES for part in (f"--{name}", f"{name}.csv")]


def said(done):
    assert done.status == 0, done.stderr
    return " ".join(done.stdout.split())


def test_a_plan_shows_its_expense_term_by_term(cli, tables):
    shown = said(cli("solve", *tables, "-k", 1, "--overflow-cost", 10, "--opening-cost", 7))
    assert "Expense 50 cells to their sites 3 overflow 40 opening sites 7" in shown
    assert "Mean cost of a cell 1.5 weighted by traffic 1.5 Largest cost 2" in shown
    assert "Served at the edge 60.00%" in shown and "Spread of load 0.0%" in shown
    assert "no plan costs less than 50." in shown and "1 MB of overflow is worth 10" in shown


def test_lambda_is_shown_as_the_price_that_it_gives_overflow(cli, tables):
    price = json.loads(cli("solve", *tables, "-k", 1, "--json").stdout)["overflow_cost"]
    shown = said(cli("solve", *tables, "-k", 1))
    assert f"Lambda 0.5 makes 1 MB of overflow worth {price:.4g}" in shown


def test_what_is_left_to_gain_is_in_the_users_unit():
    city = sdu_opt.Instance([1], [1], [[1]], 1, cost_scale=1219.2, cost_unit="km")
    plan = scored(city, checked(city, ([0], [0])), method="search", model="saa", slack=14.3)
    text = verdict(plan, city)
    assert "no plan costs less than 1,204 km; this one costs 1,219, so at most 1.18%" in text


def test_a_bound_is_never_rounded_up_nor_to_look_like_its_plan():
    rng = np.random.default_rng(0)
    for value, room in 10 ** rng.uniform((-9, -9), (18, 0), (500, 2)):
        texts = words.floor_and_expense(value * (1 - room), value)
        floor, expense = (float(text.replace(",", "")) for text in texts)
        assert floor <= value * (1 - room) and floor < expense == pytest.approx(value, rel=1e-3)


def test_a_new_plan_says_what_changes_and_what_that_gains(cli, tables, tmp_path):
    (tmp_path / "today.csv").write_text("cell,site\na,east\nb,east\n")
    replan = "--current", "today.csv", "--move-cost", 1, "--lambda", 0
    shown = said(cli("solve", *tables, "-k", 1, *replan))
    assert "Sites opened west Sites closed east Cells moved 2 of 2: a, b" in shown
    assert "Expense of staying put 12 Gain over staying put 7 (58.33%)" in shown


@pytest.mark.slow
def test_size_needs_no_k(cli, tables):
    answer = json.loads(cli("size", *tables, "--serve", 0.99, "--json").stdout)
    assert (answer["k"], answer["k_bound"], answer["result"]["total_cost"]) == (2, 2, 6)
    assert "It takes 2 sites to serve 99%" in said(cli("size", *tables, "--serve", 0.99))
    cheapest = cli("size", *tables, "--opening-cost", 50, "--overflow-cost", 10)
    assert "The least expense takes 1 site, and that is proven" in said(cheapest)


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "-k", 1],
        ["gap", "-k", 1],
        ["compare", "-k", 1],
        ["tradeoff", "-k", 1],
        ["evaluate", "-k", 1, "--deployment", "plan.csv"],
        ["size", "--max-cost", 3],
    ],
)
def test_impossible_limits_exit_with_3(cli, tables, tmp_path, arguments):
    (tmp_path / "plan.csv").write_text("cell,site\na,west\nb,west\n")
    done = cli(*arguments, *tables, "--no-overflow")
    assert (done.status, done.stdout) == (3, "")
    assert done.stderr.splitlines()[-1].startswith("error: ")


def test_a_long_list_of_sites_is_cut_short(cli, tmp_path):
    names = [f"a site with a long name, number {number}" for number in range(50)]
    sdu_opt.write(sdu_opt.Instance([1], [1] * 50, [[0] * 50], 45, sites=names), tmp_path / "a.json")
    lines = cli("solve", tmp_path / "a.json").stdout.splitlines()
    assert re.search(r"Open sites .* and 4\d more$", lines[1]) and max(map(len, lines)) <= 110


@pytest.mark.parametrize("more", [[], ["--json"]])
def test_a_notice_is_printed_once(cli, tables, more):
    done = cli("solve", *tables[:4], "-k", 1, *more)
    assert (done.stdout + done.stderr).count("Capacities are generated") == 1


@pytest.mark.slow
def test_a_study_prints_a_notice_once_for_all_its_instances(cli, tables, tmp_path):
    definition = "methods = 'random'\n[[tables]]\ncost = 'cost.csv'\nk = 1\nlambda = [0, 0.5]\n"
    (tmp_path / "study.toml").write_text(definition)
    assert cli("study", "study.toml", "--out", "out").stderr.count("no workload is given") == 1


@pytest.mark.slow
@pytest.mark.parametrize("command", ["solve", "gap", "compare", "tradeoff", "validate", "size"])
def test_threads_reach_every_solve(cli, command, tmp_path, monkeypatch):
    seen = []

    def recording(clock, size):
        seen.append(size)
        return thread_pool(clock, 1)

    for module in ("search", "exact"):
        monkeypatch.setattr(f"sdu_opt.solvers.{module}.thread_pool", recording)
    sdu_opt.write(sdu_opt.generate(4, 3, 2, 3), tmp_path / "a.json")
    own = {"size": ["--serve", 0.5], "validate": ["--periods-per-day", 1, "--uncertainty"]}
    threads = os.cpu_count() + 1
    said(cli(command, tmp_path / "a.json", "--threads", threads, *own.get(command, [])))
    assert set(seen) == {threads}


@pytest.mark.parametrize("command", ["solve", "gap"])
def test_a_target_expense_gap_ends_the_proof_early(cli, command, tmp_path):
    sdu_opt.write(sdu_opt.generate(25, 8, 3, 12, gamma=0.9, lambda_=0.8), tmp_path / "a.json")
    done = cli(command, tmp_path / "a.json", "--target-expense-gap", 0.3, "--json")
    answer = json.loads(done.stdout)
    result = answer.get("optimum", answer)
    assert result["status"] == "feasible" and 1e-5 < result["expense_gap"] <= 0.3


def test_help_is_grouped_by_purpose(cli):
    assert re.search(r"Plan a network:\n  solve .*\n  size ", cli("--help").stdout)
    groups = dict(re.findall(r"^(\w[\w ]+):\n((?:  .*\n)+)", cli("solve", "-h").stdout, re.M))
    assert "--target-expense-gap" in groups["Solving"] and "--json" in groups["Output"]
    assert "--max-cost" in groups["Prices and limits"]
    assert groups["Options"].split()[:2] == ["-h,", "--help"]
