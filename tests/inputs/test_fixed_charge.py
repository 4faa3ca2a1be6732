"""The layouts of facility location files, all of one synthetic problem."""

import csv
import gzip
import json

import numpy as np
import pytest

import sdu_opt
from sdu_opt import InputError

CAPACITY, OPENING, DEMAND = np.array([8, 9, 7]), np.array([10, 30, 12]), np.array([2, 4, 1, 5, 2])
COST = np.array([[2, 6, 8], [8, 4, 12], [3, 1, 2], [10, 5, 15], [6, 8, 2]])
SITES = np.column_stack([CAPACITY, OPENING])
PARTS = {
    "holmberg": ([3, 5], SITES, DEMAND, COST.T),
    "diaz": ([5, 3], COST, DEMAND, OPENING, CAPACITY),
    "tbed": ([3, 5], DEMAND, CAPACITY, OPENING, COST.T / DEMAND),
    "orlib-cap": ([3, 5], SITES, np.column_stack([DEMAND, COST])),
    "orlib-uncap": ([3, 5], SITES, np.column_stack([DEMAND, COST])),
    "ufllib": ([3, 5, 0], np.column_stack([[1, 2, 3], OPENING, COST.T])),
}
# Without capacities site 1 takes all, at 10 + 29. With them, sites 1 and 3 cost 22, and of the
# cells' least costs there, 24, cell 2 must pay 4 more to fit.
OPTIMA = dict.fromkeys(PARTS, 50) | {"orlib-uncap": 39, "ufllib": 39}


def text_of(layout):
    rows = [row for part in PARTS[layout] for row in np.atleast_2d(part)]
    lines = [" ".join(f"{number:g}" for number in row) for row in rows]
    return "FILE: made-up\n" * (layout == "ufllib") + "\n".join(lines) + "\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="p1"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("layout", PARTS)
def test_each_layout_gives_the_problem_in_its_own_unit(saved, layout):
    instance = sdu_opt.read(saved(text_of(layout)), format=layout)
    assert (instance.k, instance.sites, instance.cells[-1]) == (None, ("1", "2", "3"), "5")
    assert instance.cost * instance.cost_scale == pytest.approx(COST)
    result = sdu_opt.solve(instance, "exact")
    assert (result.status, result.expense) == ("optimal", OPTIMA[layout])
    assert sdu_opt.solve(instance.replace(k=3), "random").objective >= 0


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n") + "\0" * 90 + " 7 8 9",
        lambda text: text + "\x1a",
        lambda text: text + "50.0\n",
        lambda text: text.replace(" ", ".\t"),
        lambda text: text.replace(" ", "\n"),
        lambda text: text.replace("\n", " "),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-8-sig"),
    ],
)
def test_the_quirks_of_published_files_change_nothing(saved, change):
    instance = sdu_opt.read(saved(change(text_of("holmberg"))), format="holmberg")
    assert sdu_opt.solve(instance, "enumerate").expense == 50


def test_ufllib_is_known_by_its_first_line_and_a_number_stays_in_the_name(saved):
    instance = sdu_opt.read(saved(gzip.compress(text_of("ufllib").encode()), "B1.10.gz"))
    assert (instance.name, instance.shape) == ("B1.10", (5, 3, 1))


def test_the_word_capacity_is_no_number(saved):
    path = saved(text_of("orlib-cap").replace("9 30", "capacity 30"))
    assert sdu_opt.solve(sdu_opt.read(path, format="orlib-uncap"), "enumerate").expense == 39
    with pytest.raises(InputError, match=r"p1: line 3: .*'capacity'.*format='orlib-uncap'"):
        sdu_opt.read(path, format="orlib-cap")


@pytest.mark.parametrize("name", ["p1", "p1.txt", "p1.dat"])
def test_a_layout_is_never_guessed_and_each_choice_can_be_followed(cli, saved, name):
    path = saved(text_of("holmberg"), name)
    status, _, message = cli("solve", path)
    named = [layout for layout in PARTS if f"--format {layout}" in " ".join(message.split())]
    assert (status, named) == (2, ["holmberg", "tbed", "orlib-cap", "orlib-uncap"])
    assert all(sdu_opt.read(path, format=layout).shape == (5, 3, 1) for layout in named)


@pytest.mark.parametrize("layout", PARTS)
def test_a_file_that_is_short_or_long_is_refused(saved, layout):
    text = text_of(layout).rstrip()
    for end in [place for place, letter in enumerate(text) if letter.isspace()]:
        with pytest.raises(InputError, match="p1: is truncated"):
            sdu_opt.read(saved(text[:end]), format=layout)
    with pytest.raises(InputError, match="p1: is too long"):
        sdu_opt.read(saved(text + " 1 2"), format=layout)


@pytest.mark.parametrize(
    ("text", "layout", "cause"),
    [
        (
            text_of("diaz"),
            "holmberg",
            "take 30 numbers, and it has 28; it has as many as format='diaz'",
        ),
        (text_of("holmberg").replace("30", "3O"), "holmberg", "line 3: .* found '3O'"),
        (text_of("holmberg").replace("30", "-30"), "holmberg", "line 3: .* at least 0"),
        (text_of("holmberg").replace("30", "nan"), "holmberg", "line 3"),
        (text_of("ufllib").replace("\n2 30", "\n4 30"), "ufllib", "site 2 starts with 4"),
        ("2.5 4 1 1", "diaz", "size in the header must be a whole number"),
        ("900000000 900000000 1", "tbed", "is truncated"),
        (text_of("tbed"), "avella", "must be one of orlib-cap"),
    ],
)
def test_a_fault_is_named_with_its_place(saved, text, layout, cause):
    with pytest.raises(InputError, match=f"p1: .*({cause})"):
        sdu_opt.read(saved(text), format=layout)


def test_k_still_fixes_a_number(cli, saved):
    path = saved(text_of("holmberg"))
    for flags, expense in (([], 50), (["-k", "any"], 50), (["-k", "3"], 52 + 15)):
        outcome = cli("solve", path, "--format", "holmberg", "--json", *flags)
        assert json.loads(outcome.stdout)["expense"] == expense
    assert json.loads(cli("size", path, "--format", "holmberg", "--json").stdout)["k"] == 2


def test_a_pmedcap_file_may_hold_one_problem(saved):
    """Nodes 1 and 2 are 3 apart and fit one site. Nodes 3 and 4 are 12 apart."""
    text = "7 15\n4 2 9\n1 0 0 4\n2 0 3 5\n3 30 0 3\n4 30 12 6\n"
    instance = sdu_opt.read(saved(text, "one.txt"), no_overflow=True)
    assert sdu_opt.solve(instance, "exact").total_cost == 15


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("sscflp/holmberg/p47", "holmberg"),
        ("sscflp/holmberg/p58", "holmberg"),
        ("sscflp/orlib/cap124", "holmberg"),
        ("sscflp/diaz/p43", "diaz"),
        ("sscflp/yang/30-200-3.dat", "holmberg"),
        ("sscflp/tb4/50-100-5-3.dat", "holmberg"),
        ("uflp/orlib/capa.txt", "orlib-uncap"),
        ("uflp/m/MO1", "orlib-uncap"),
        ("uflp/bilde-krarup/C1.1", "ufllib"),
    ],
)
def test_published_optima_are_proven(shared, name, layout):
    folder, file = name.split("/", 1)
    with (shared / "data" / folder / "values.csv").open() as table:
        value = next(float(row["value"]) for row in csv.DictReader(table) if row["file"] == file)
    instance = sdu_opt.read(shared / "data" / name, format=layout)
    result = sdu_opt.solve(instance, "exact", work_limit=20)
    assert (result.status, result.expense) == ("optimal", pytest.approx(value, abs=0.011))
