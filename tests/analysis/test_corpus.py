import csv
import dataclasses
import hashlib
import itertools
import json
import random
import re
import subprocess
import sys
from collections import Counter

import pytest

import sdu_opt
from sdu_opt.analysis.corpus import proofs, suites
from sdu_opt.model.instance import fingerprint

CASES = sdu_opt.corpus()
ALL = sdu_opt.corpus(suite="all")
TERMS = (
    "overflow_cost", "weights", "max_cost", "unreachable", "no_overflow", "opening_cost",
    "move_cost", "probability", "required", "forbidden",
)  # fmt: skip


def some(suite, count, largest=100):
    """A seeded part of a suite's stored cases."""
    entries = suites.entries(None, suite, ())
    small = [entry for entry in entries if len(entry.row["assignment"].split()) <= largest]
    return [pytest.param(e, id=e.name) for e in random.Random(0).sample(small, count)]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=str)
def test_exact_proves_every_optimum_of_the_corpus(case):
    assert case.check("exact").status == "optimal"


def test_the_default_suite_is_as_it_was_released():
    listed = [(str(case), case.optimum, fingerprint(case.instance)) for case in CASES]
    assert hashlib.sha256(repr(listed).encode()).hexdigest()[:16] == "6ab165ddf4402806"
    assert len(sdu_opt.corpus("saa")) == len(sdu_opt.corpus("mean")) == 31


def test_the_corpus_is_large_in_cases_and_small_in_bytes():
    names = Counter(map(str, ALL))
    assert max(names.values()) == 1 and len({case.instance.name for case in ALL}) >= 250
    assert max(len(case.instance.cells) for case in ALL) == 100
    folder = suites.entries(None, "basic", ())[0].folder
    assert sum(path.stat().st_size for path in folder.rglob("*.*")) < 8e6


def test_each_stored_plan_has_the_stored_optimum_and_expense():
    for case in ALL:
        result = sdu_opt.evaluate(case.instance, case.plan, case.model)
        assert (result.objective, result.expense) == pytest.approx(
            (case.optimum, case.expense), rel=1e-10
        ), case


@pytest.mark.parametrize(
    "entry", [*some("basic", 8), *some("terms", 40), *some("hard", 8, 64), *some("worst", 6)]
)
def test_a_seeded_part_is_proven_by_its_certificates(entry):
    assert proofs.fault_of(entry) is None


@pytest.mark.slow
@pytest.mark.parametrize("entry", [*some("terms", 20, 20), *some("worst", 6), *some("hard", 2, 40)])
def test_and_by_a_fresh_solve(entry):
    (case,) = suites.cases_of([entry])
    options = {"strategy": "textbook"} if len(case.instance.cells) <= 20 else {}
    assert case.check("exact", **options).status == "optimal"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"optimum": "1.5"}, "the objective is"),
        ({"expense": "1"}, "the expense is"),
        ({"assignment": "0 0"}, "does not give each cell one site"),
    ],
)
def test_a_wrong_row_is_found_by_the_command(change, cause, cli, monkeypatch):
    entry = suites.entries(None, "basic", ())[0]
    monkeypatch.setattr(suites, "entries", lambda *_: [entry._replace(row=entry.row | change)])
    done = cli("corpus", "--verify")
    assert (done.status, cause in done.stdout) == (4, True)


def test_terms_has_each_term_alone_in_each_pair_and_with_any_k():
    found = {frozenset(case.tags) for case in sdu_opt.corpus("mean", suite="terms")}
    wanted = [*itertools.combinations(TERMS, 1), *itertools.combinations(TERMS, 2)]
    wanted += [("any_k", "opening_cost", term) for term in TERMS]
    assert set(map(frozenset, wanted)) - found == {frozenset(["overflow_cost", "no_overflow"])}


def test_tags_filter_and_say_what_an_instance_has():
    cases = sdu_opt.corpus("saa", suite="all", tags=["no_overflow", "any_k"])
    assert cases and all(case.instance.no_overflow and not case.instance.k for case in cases)
    assert len(sdu_opt.corpus(suite="hard", tags="bursty")) == 20
    for case in ALL:
        assert ("no_overflow" in case.tags) == case.instance.no_overflow
    with pytest.raises(sdu_opt.InputError, match=r"no case of the suite basic .* 'bursty'; it has"):
        sdu_opt.corpus(tags="bursty")
    with pytest.raises(sdu_opt.InputError, match="suite must be one of basic, terms"):
        sdu_opt.corpus(suite="easy")


def test_sdu_misses_nine_in_ten_of_the_hard_optima():
    cases = sdu_opt.corpus(suite="hard")
    gaps = [1 - sdu_opt.solve(case.instance, "sdu").objective / case.optimum for case in cases]
    assert sum(gap > 0.001 for gap in gaps) >= 0.9 * len(cases)


@pytest.mark.parametrize("own", [False, True])
def test_the_excess_is_a_limit_by_itself_or_beside_the_gap(own):
    case = sdu_opt.corpus(suite="hard")[0]
    excess = sdu_opt.solve(case.instance, "sdu").expense / case.expense - 1
    case = sdu_opt.Case(case.instance, case.model, case.optimum) if own else case
    case.check("sdu", max_excess=excess * 1.001)
    with pytest.raises(AssertionError, match=f"an excess of {excess:.3%}"):
        case.check("sdu", max_gap=0.5, max_excess=excess * 0.999)
    with pytest.raises(AssertionError, match="a gap of"):
        case.check("sdu", max_gap=0.001, max_excess=10)


@pytest.mark.slow
def test_the_exported_folder_needs_nothing_but_numpy(cli, tmp_path):
    folder = tmp_path / "project"
    assert cli("corpus", "--suite", "all", "--out", folder).status == 0
    assert sum(path.stat().st_size for path in folder.rglob("*.*")) < 8e6
    rows = list(csv.DictReader((folder / "optima.csv").read_text().splitlines()))
    assert [(row["instance"], float(row["optimum"])) for row in rows] == [
        (case.instance.name, case.optimum) for case in ALL
    ]
    assert all(json.loads((folder / row["proof"]).read_text())["leaves"] for row in rows)

    def python(*arguments):
        return subprocess.check_output([sys.executable, *arguments], cwd=folder, text=True)

    example = re.search(r"```python\n(.*?)```", (folder / "USING.md").read_text(), re.DOTALL)[1]
    lines = python("-c", f"import sys; sys.modules['sdu_opt'] = None\n{example}").splitlines()
    assert len(lines) == sum("paper" in case.tags for case in ALL)
    assert all(float(line.split()[2]) >= float(line.split()[-1]) * (1 - 1e-9) for line in lines)
    row = next(row for row in rows if row["suite"] == "hard")
    assert "so it is optimal" in python("checker.py", f"{row['instance']}.json", row["proof"])


def test_a_weak_method_fails_unless_its_gap_is_allowed():
    with pytest.raises(AssertionError, match="a gap of"):
        CASES[0].check("random")
    CASES[0].check("random", max_gap=0.9)


def test_beating_the_optimum_or_cutting_it_off_fails():
    case = CASES[0]
    with pytest.raises(AssertionError, match="above the proven optimum"):
        dataclasses.replace(case, optimum=case.optimum * 0.99).check("exact")
    with pytest.raises(AssertionError, match="its bound"):
        dataclasses.replace(case, optimum=case.optimum * 1.01).check("exact", max_gap=0.1)
