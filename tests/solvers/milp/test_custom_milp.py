import itertools
import math
import pickle
import subprocess

import highspy
import pulp
import pytest

import sdu_opt
from sdu_opt import InputError, Milp
from sdu_opt.model.errors import InfeasibleError
from sdu_opt.model.problem import Problem

from extremes import extreme, least_expense
from support import objective

CITY = sdu_opt.generate(7, 4, 2, 4, gamma=0.5, seed=8)


def test_an_added_constraint_gives_the_constrained_optimum():
    """The busiest site of the free optimum may take two cells, which cuts that optimum off."""
    free = sdu_opt.solve(CITY, "exact")
    busiest = max(free.sites, key=list(free.assignment.values()).count)
    milp = Milp(CITY)
    milp.problem += pulp.lpSum(milp.assign[cell, busiest] for cell in CITY.cells) <= 2
    milp.problem += milp.open[busiest] == 1
    limited = CITY.sites.index(busiest)
    best = max(
        objective(CITY, plan)
        for other in set(range(4)) - {limited}
        for plan in itertools.product((limited, other), repeat=7)
        if plan.count(limited) <= 2
    )
    for result in (milp.solve(), milp.solve()):
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best)
        assert result.bound < free.objective


def test_served_is_in_units_of_workload():
    most = sdu_opt.solve(CITY.replace(lambda_=1), "enumerate").computing
    for share in (0.9999, 1.001):
        milp = Milp(CITY)
        milp.problem += pulp.lpSum(milp.served.values()) / 4 >= share * most
        if share < 1:
            assert milp.solve().computing >= share * most * (1 - 1e-6)
        else:
            with pytest.raises(InfeasibleError, match="no deployment meets"):
                milp.solve()


def test_a_bound_that_the_true_objective_exceeds_is_withheld():
    milp = Milp(CITY)
    milp.problem += pulp.lpSum(milp.served.values()) <= 1
    result = milp.solve()
    assert (result.status, result.bound) == ("feasible", None)


def test_a_changed_objective_is_refused():
    milp = Milp(CITY)
    milp.problem.setObjective(pulp.lpSum(milp.open.values()))
    with pytest.raises(InputError, match="objective was changed"):
        milp.solve()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("model", ["saa", "mean"])
def test_an_exported_file_gives_highs_alone_the_optimum(cli, tmp_path, suffix, model):
    sdu_opt.write(CITY, tmp_path / "city.json")
    path = tmp_path / f"city.{suffix}"
    arguments = "--model", model, "--require", "s3", "-o", path
    assert cli("export", tmp_path / "city.json", *arguments).status == 0
    highs = highspy.Highs()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(path))
    highs.run()
    best = sdu_opt.solve(CITY.replace(required=["s3"]), "enumerate", model=model)
    sign = -1 if suffix == "mps" else 1
    assert highs.getInfo().objective_function_value == pytest.approx(sign * best.objective)


def test_a_constraint_that_a_solver_would_drop_is_refused():
    milp = Milp(CITY)
    milp.problem += 1e-9 * milp.open["s1"] >= 1e-9
    with pytest.raises(InputError, match="added constraint 1 is 1e-09"):
        milp.solve()


def test_a_variable_of_the_users_own_gets_its_value():
    milp = Milp(CITY)
    count = milp.problem.add_variable("count")
    milp.problem += count == pulp.lpSum(milp.open.values())
    milp.solve()
    assert count.value() == pytest.approx(2)


PRICED = CITY.replace(
    overflow_cost=0.002,
    weights=range(1, 8),
    max_cost=0.8 * CITY.cost_scale,
    opening_cost=[0.5, 0, 2, 1],
    current=(["s0", "s2"], {"c0": "s0", "c1": "s2"}),
    move_cost=0.3,
    probability=[4, 3, 2, 1],
)


def best_objective(instance):
    problem = Problem(instance, "saa")
    return problem.objective(least_expense(problem))


def test_every_term_is_honoured_and_the_objective_keeps_its_scale():
    for seed in range(100, 115):
        instance = extreme(seed)
        problem = Problem(instance, "saa")
        least = least_expense(problem)
        milp = Milp(instance)
        if least == math.inf:
            with pytest.raises(InfeasibleError) as refusal:
                milp.solve()
            assert refusal.value.proven
        else:
            result = milp.solve()
            assert result.status == "optimal"
            assert result.expense == pytest.approx(least + problem.offset, rel=1e-5)
    milp = Milp(PRICED)
    milp.solve()
    assert milp.problem.objective.value() == pytest.approx(best_objective(PRICED))


def test_scip_reads_an_mps_file(tmp_path):
    model = pytest.importorskip("pyscipopt").Model()
    Milp(PRICED).write(tmp_path / "model.mps")
    model.hideOutput()
    model.readProblem(str(tmp_path / "model.mps"))
    model.optimize()
    assert -model.getObjVal() == pytest.approx(best_objective(PRICED))


def test_cbc_reads_an_mps_file(tmp_path, installed):
    program = pulp.getSolver(installed("cbc")).path
    Milp(PRICED).write(tmp_path / "model.mps")
    command = [program, "model.mps", "-solve", "-solution", "answer"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    headline = (tmp_path / "answer").read_text().splitlines()[0]
    assert -float(headline.split()[-1]) == pytest.approx(best_objective(PRICED))


def test_a_solved_model_pickles_with_its_added_constraints_and_values():
    milp = Milp(CITY)
    closed = milp.solve().sites[0]
    milp.problem += milp.open[closed] == 0
    result = milp.solve()
    served = sum(part.value() for part in milp.served.values()) / 4
    copy = pickle.loads(pickle.dumps(milp))
    assert served == pytest.approx(result.computing)
    assert copy.open[result.sites[0]].value() == pytest.approx(1)
    assert copy.solve().objective == pytest.approx(best_objective(CITY.replace(forbidden=[closed])))
    copy.problem += copy.open[closed] == 1
    with pytest.raises(InfeasibleError):
        copy.solve()
