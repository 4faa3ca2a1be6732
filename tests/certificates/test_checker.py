"""The checker accepts no false claim, whatever is done to a certificate."""

import ast
import copy
import itertools
import json
import math
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.certificates import checker
from sdu_opt.inputs.files import content_of

from extremes import crowded, with_any_k
from terms import planned, valued

FORMATS = Path(__file__).parents[1] / "formats"
INSTANCE, CERTIFICATE = FORMATS / "certified.json", FORMATS / "certificate-1.json"


@cache
def stored():
    return sdu_opt.read(INSTANCE), checker.load(CERTIFICATE)


@pytest.fixture
def instance():
    return stored()[0]


@pytest.fixture
def proof():
    return copy.deepcopy(stored()[1])


@pytest.fixture
def reason(tmp_path, instance):
    """Why this content is rejected."""

    def rejected(content, instance=instance):
        (tmp_path / "proof.json").write_text(json.dumps(content))
        verdict = sdu_opt.verify(instance, tmp_path / "proof.json")
        assert not verdict
        assert verdict.proves is None
        return verdict.message

    return rejected


def as_optimal(result):
    """A result's content, with every claim of a proof."""
    claims = {"status": "optimal", "gap": 0.0, "expense_gap": 0.0}
    return result.to_dict() | claims | {"bound": result.objective, "expense_bound": result.expense}


def test_the_stored_certificate_is_accepted_and_has_every_kind_of_part(instance, proof):
    assert sdu_opt.verify(instance, CERTIFICATE).proves == "optimal"
    leaves = proof["leaves"]
    kinds = {decision[0] for leaf in leaves for decision in leaf["decisions"]}
    assert kinds == {"at_most", "at", "together"}
    assert {key for leaf in leaves for key in leaf["multipliers"]} >= {"cells", "cuts", "decisions"}


def test_no_leaf_can_be_removed_or_repeated(proof, reason):
    leaves = proof["leaves"]
    for number, leaf in enumerate(leaves):
        others = leaves[:number] + leaves[number + 1 :]
        assert "none holds the plans for which" in reason(proof | {"leaves": others})
        assert "overlap" in reason(proof | {"leaves": [*leaves, leaf]})
    assert "there are none" in reason(proof | {"leaves": []})


def test_a_leaf_cannot_be_narrowed_or_stand_for_its_sibling(proof, reason):
    narrowed = copy.deepcopy(proof)
    narrowed["leaves"][0]["decisions"].append(["at", 0, 0, True])
    assert 'none holds the plans for which ["at", 0, 0] is false' in reason(narrowed)
    alone = proof["leaves"][0] | {"decisions": []}
    assert reason(proof | {"leaves": [alone]}).startswith("leaf 0: ")


@pytest.mark.parametrize(("factor", "cause"), [(1.5, "can earn more"), (0.5, "its bound is")])
def test_a_changed_multiplier_is_noticed(factor, cause, proof, reason):
    cells = proof["leaves"][-1]["multipliers"]["cells"]
    cells[int(np.argmax(cells))] *= factor
    assert cause in reason(proof)


def test_a_stored_value_of_a_site_is_not_trusted(proof, reason):
    proof["leaves"][0]["values"] = [0.0] * len(proof["leaves"][0]["values"])
    assert "can earn more than its value says" in reason(proof)


def test_huge_multipliers_gain_nothing_from_rounding(instance, proof, reason):
    cells, sites, _ = instance.shape
    for size in 10.0 ** np.arange(13, 24):
        multipliers = {"cells": [size] * cells, "cuts": [[[0, 1, 2], size]]}
        leaf = {"decisions": [], "multipliers": multipliers}
        values = {"values": [size * (cells - 1.001) / instance.k] * sites}
        assert reason(proof | {"leaves": [leaf]}).startswith("leaf 0: ")
        assert reason(proof | {"leaves": [leaf | values]}).startswith("leaf 0: ")


def test_a_worse_plan_cannot_be_called_optimal(instance, proof, reason):
    worse = sdu_opt.solve(instance, "sdu")
    assert worse.expense > 1.01 * proof["result"]["expense"]
    assert "its bound is" in reason(proof | {"result": as_optimal(worse)})
    plan = {key: worse.to_dict()[key] for key in ("sites", "assignment")}
    assert "the expense is" in reason(proof | {"result": proof["result"] | plan})
    bounds = {key: proof["result"][key] for key in ("bound", "expense_bound")}
    gaps = {"gap": 0.9, "expense_gap": 0.9}
    assert "the gap is" in reason(proof | {"result": as_optimal(worse) | bounds})
    assert "too wide" in reason(proof | {"result": as_optimal(worse) | bounds | gaps})
    bounds["bound"] = worse.objective
    assert "claims more" in reason(proof | {"result": as_optimal(worse) | bounds})


def test_a_problem_with_a_plan_cannot_be_called_infeasible(proof, reason):
    assert "its bound is" in reason(proof | {"result": {"status": "infeasible", "model": "saa"}})


def test_a_cheaper_pair_is_noticed_whenever_it_changes_the_optimum(instance, proof, reason):
    result, changed = proof["result"], 0
    for i, cell in enumerate(instance.cells):
        cost = instance.cost.copy()
        other = next(site for site in result["sites"] if site != result["assignment"][cell])
        cost[i, instance.sites.index(other)] = 0
        cheaper = instance.replace(cost=cost)
        if sdu_opt.solve(cheaper, "exact").expense < result["expense_bound"]:
            assert reason(proof, cheaper).startswith("leaf ")
            changed += 1
        if changed == 3:
            break
    assert changed == 3


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda r: r["sites"].pop(), "the plan opens"),
        (lambda r: r["sites"].__setitem__(0, r["sites"][1]), "opens a site twice"),
        (lambda r: r["assignment"].popitem(), "for other cells"),
        (lambda r: r["assignment"].update(c0="nowhere"), "a site that is not open"),
        (lambda r: r.update(objective=r["objective"] * 1.000001), "the objective is"),
        (lambda r: r.update(expense=math.nan), "the expense is"),
        (lambda r: r.update(expense_bound=None), "malformed"),
        (lambda r: r.update(model="mean"), "the expense is"),
    ],
)
def test_a_wrong_result_is_rejected(change, cause, proof, reason):
    change(proof["result"])
    assert cause in reason(proof)


JUNK = None, "x", -1, 0.5, 10**400, math.nan, math.inf, [], {}, [[]], True


def test_junk_in_any_place_raises_no_other_error(instance, proof):
    def places(value):
        keys = value if isinstance(value, dict) else range(min(len(value), 4))
        for key in keys:
            yield value, key
            yield from places(value[key]) if isinstance(value[key], dict | list) else ()

    content = content_of(instance)
    proof["leaves"][-1]["values"] = []  # a last fault, which spares the slow search
    for (holder, key), junk in itertools.product(list(places(proof)), JUNK):
        kept, holder[key] = holder[key], junk
        with pytest.raises((checker.Rejected, checker.Unreadable)):
            checker.verify(content, proof)
        holder[key] = kept


def test_a_very_bad_plan_buys_no_room_for_a_false_bound(reason):
    instance = sdu_opt.Instance([1], [1, 1], [[1e-12, 1]], 1, 0, cost_scale=1e12 + 0.5)
    result = sdu_opt.evaluate(instance, ([1], [1]))
    claims = {"expense_bound": 99, "expense_gap": 1, "bound": 1e12, "gap": 1}
    leaves = [{"decisions": [], "multipliers": {"cells": [0]}}]
    content = {"format": "sdu-certificate", "version": 1, "leaves": leaves}
    assert "its bound is 0" in reason(content | {"result": result.to_dict() | claims}, instance)


@pytest.mark.parametrize(
    "change",
    [
        {"forbidden": [1]},
        {"required": ["nowhere"]},
        {"current": {"sites": [], "assignment": {"c0": 1}}},
        {"cells": ["c0"] * 26},
        {"version": 1},
        {"no_overflow": "false"},
        {"k": "any"},
        {"k": 0},
        {"cost": np.full((26, 9), 2.0)},
        {"max_cost": 0.1},
        {"probability": [0, 0, 0]},
        {"workload": np.full((26, 3), -1.0)},
        {
            "overflow_cost": None,
            "lambda": 0.5,
            "scale": {"computing": 1e-150, "communication": 1e150},
        },
    ],
    ids=lambda change: next(iter(change)),
)
def test_an_instance_that_could_be_misread_is_refused(change, instance, proof):
    with pytest.raises(checker.Unreadable, match="not as sdu-opt build writes it"):
        checker.verify(content_of(instance) | change, proof)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (CERTIFICATE.read_bytes()[:5000], "not valid JSON, or is cut short"),
        (b"", "not valid JSON"),
        (b"\xff\x00\x01binary", "cannot be read"),
        (b"[" * 200_000, "cannot be read"),
        (b'{"format": 1, "format": 2}', "a key is repeated"),
        (b"PK\x03\x04 cut short", "cannot be read"),
        (b"[1, 2]", "not a JSON object"),
        (INSTANCE.read_bytes(), "expected a certificate or a result"),
        (b'{"format": "sdu-certificate", "version": 2}', "of version 1"),
    ],
    ids=range(9),
)
def test_a_file_that_is_no_certificate_is_refused_by_name(data, cause, instance, tmp_path):
    (tmp_path / "proof.json").write_bytes(data)
    with pytest.raises(InputError, match=f"proof.json.*{cause}"):
        sdu_opt.verify(instance, tmp_path / "proof.json")


def test_an_oversized_file_is_refused_unread(instance, tmp_path):
    with (tmp_path / "proof.json").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(InputError, match="larger than 200,000,000 bytes"):
        sdu_opt.verify(instance, tmp_path / "proof.json")


def obeys(decision, sites, homes):
    kind, a, b, holds = decision
    if kind == "at_most":
        return (len(set(b) & set(sites)) <= a) == holds
    return (homes[a] == (b if kind == "at" else homes[b])) == holds


def random_leaf(instance, rng):
    cells, sites, _ = instance.shape

    def some(count, among):
        return rng.choice(among, count, replace=False).tolist()

    def statement():
        kind = rng.choice(["at_most", "at", "together"]).item()
        if kind == "at_most":
            return [kind, int(rng.integers(2)), some(rng.integers(1, sites + 1), sites)]
        return [kind, *(some(2, cells) if kind == "together" else some(1, cells) + some(1, sites))]

    decisions = [[*statement(), rng.random() < 0.5] for _ in range(rng.integers(4))]
    size = instance.cost_scale
    multipliers = {
        "cells": (size * rng.uniform(0, 2, cells)).tolist(),
        "decisions": [[place, size * rng.random()] for place in range(len(decisions))],
        "cuts": [[some(3, cells), size * rng.random()] for _ in range(rng.integers(4))],
    }
    return {"decisions": decisions, "multipliers": multipliers}


def plans_of(instance, model):
    """Each plan within the limits, with its expense as the manual defines it."""
    allowed = [s for s, site in enumerate(instance.sites) if site not in instance.forbidden]
    for k in [instance.k] if instance.k else range(1, len(allowed) + 1):
        for sites in itertools.combinations(allowed, k):
            if {instance.sites[s] for s in sites} >= set(instance.required):
                for homes in itertools.product(sites, repeat=len(instance.cells)):
                    if value := valued(instance, sites, homes, model):
                        yield sites, homes, value[0]


def best_values(leaf):
    """What each site can earn, by trying every set of cells."""
    model, values = leaf.model, np.full(len(leaf.allowed), -1e100)
    for cells in map(np.array, itertools.product([False, True], repeat=len(leaf.u))):
        if (cells == cells[leaf.leader]).all():
            excess = checker.overflow(model.workload[cells].sum(axis=0), model.capacity)
            paid = sum(price for among, price in leaf.penalties if (cells & among).sum() > 1)
            earned = (leaf.u[:, None] - leaf.cost)[cells].sum(axis=0) - excess @ model.price - paid
            has_placed = ~leaf.placed[~cells].any(axis=0)
            values = np.maximum(values, np.where(has_placed, earned, -1e100))
    return values


@pytest.mark.parametrize("seed", range(30))
def test_any_multipliers_give_a_true_bound_on_the_plans_of_a_leaf(seed):
    rng, name = np.random.default_rng(seed), ("saa", "mean")[seed % 5 == 0]
    instance = with_any_k(planned(seed), seed) if seed % 3 == 0 else planned(seed)
    model, plans = checker.Model(content_of(instance), name), list(plans_of(instance, name))
    for sites, homes, expense in plans[::7]:
        assert model.score(sites, homes)["expense"] == pytest.approx(expense, abs=1e-9)
    assert all(expense <= model.worst_expense() + 1e-9 for *_, expense in plans)
    for _ in range(30):
        content = random_leaf(instance, rng)
        own = [e for *plan, e in plans if all(obeys(d, *plan) for d in content["decisions"])]
        leaf = checker.Leaf(model, content)
        if leaf.is_empty:
            assert not own
        else:
            assert leaf.bound(best_values(leaf)) <= min(own, default=np.inf) + 1e-9


@pytest.mark.parametrize("seed", range(30))
@np.errstate(all="ignore")
def test_the_search_confirms_what_a_site_can_earn_and_nothing_less(seed):
    rng, instance = np.random.default_rng(seed), crowded(seed)
    model = checker.Model(content_of(instance), "saa")
    leaves = (checker.Leaf(model, random_leaf(instance, rng)) for _ in range(100))
    for leaf in itertools.islice((leaf for leaf in leaves if not leaf.is_empty), 5):
        values = best_values(leaf)
        sites = np.flatnonzero(leaf.allowed & (values > -1e99))
        leaf.q[:] = rng.random(leaf.q.shape) * 3
        assert (checker.Knapsacks(leaf).upper_values() >= values - 1e-9)[sites].all()
        checker.Knapsacks(leaf).check_values(values + 1e-9)
        for site in sites:
            lowered = values + 1e-9 - 1e-6 * (np.arange(len(values)) == site)
            with pytest.raises(checker.Rejected, match=f"site 's{site}'"):
                checker.Knapsacks(leaf).check_values(lowered)


def test_the_checker_imports_only_numpy_and_the_standard_library():
    imports = [
        name.split(".")[0]
        for node in ast.walk(ast.parse(Path(checker.__file__).read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in ([node.module] if hasattr(node, "module") else [a.name for a in node.names])
    ]
    assert set(imports) - sys.stdlib_module_names == {"numpy"}


def test_a_copy_of_the_checker_runs_by_itself(instance, proof, tmp_path):
    (tmp_path / "checker.py").write_bytes(Path(checker.__file__).read_bytes())
    (tmp_path / "less.json").write_text(json.dumps(proof | {"leaves": proof["leaves"][1:]}))
    sdu_opt.write(instance, tmp_path / "city.npz")

    def run(*files):
        command = [sys.executable, "-I", "checker.py", *map(str, files)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, (done.stdout + done.stderr).split(":")[0]

    assert run("city.npz", CERTIFICATE) == run(INSTANCE, CERTIFICATE) == (0, "verified")
    assert run(INSTANCE, "less.json") == (4, "rejected")
    assert run(CERTIFICATE, CERTIFICATE) == run(INSTANCE, "none.json") == run() == (2, "error")
