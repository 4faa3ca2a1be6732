"""What the page says and holds, without a browser."""

import base64
import html
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import sdu_opt
from sdu_opt.model.deployment import checked
from sdu_opt.report.plan.colouring import PALETTE, site_colours
from sdu_opt.report.plan.content import Content
from sdu_opt.report.plan.headline import answers
from sdu_opt.report.plan.traces import typical_day, whole_trace


def unpacked(matrix):
    shares = np.frombuffer(base64.b64decode(matrix["bytes"]), "<f4")
    return matrix["scale"] * shares.reshape(-1, matrix["columns"]).astype(float)


def data_of(instance, plan):
    return Content(instance, checked(instance, plan)).data()


def test_the_first_screen_answers_the_four_questions(town, plan):
    result = sdu_opt.evaluate(town, plan)
    opens, serves, costs, room = answers(result, town)
    assert opens[1:] == ("2 of 3 sites", "west, east, for 5 cells.")
    assert serves.figure == "85% at the edge"  # 3 of 20 overflow, and after noon 6 of 25
    assert "worst period it is 76%" in serves.detail
    assert costs.figure == f"{result.total_cost / 5:.4g} km a cell"
    assert room.figure == "Not known"
    bounded = replace(result, bound=9.0, expense=100.0, expense_bound=98.76999)
    assert answers(bounded, town)[3].figure == "At most 1.24% cheaper"  # never rounded down
    assert answers(replace(result, served_share=0.999999), town)[1].figure.startswith("99.99%")


def page_of(instance, plan, folder):
    report = sdu_opt.write_report(sdu_opt.evaluate(instance, plan), instance, folder)
    return report.read_text("utf-8")


@pytest.mark.parametrize(("capacity", "in_red"), [(12, 1), (18 - 7e-6, 0)])  # the peak is 18
def test_only_an_overflow_that_matters_is_red(town, plan, tmp_path, capacity, in_red):
    page = page_of(town.replace(capacity=[100, capacity, 50]), plan, tmp_path)
    assert len(re.findall(r'<td data-value="[^"]*" class="over"', page)) == in_red


def test_the_street_map_is_credited_with_links(town, plan, tmp_path):
    credit = re.search('id="credit".*', page_of(town, plan, tmp_path))[0]
    links = {name: address for address, name in re.findall(r'href="(.*?)".*?>(.*?)<', credit)}
    assert links["OpenMapTiles"] == "https://www.openmaptiles.org/"
    assert links["OpenStreetMap"] == "https://www.openstreetmap.org/copyright"


def test_under_hard_limits_it_names_them_and_points_to_the_fullest_site(town, plan):
    hard = town.replace(capacity=[8, 30, 50], no_overflow=True, max_cost=4)
    _, serves, costs, _ = answers(sdu_opt.evaluate(hard, plan), hard)
    assert "hard limit" in serves.detail and "(the limit is 4)" in costs.detail
    data = data_of(hard, plan)
    assert (data["worst"], data["worstIs"]) == (0, "fullest")  # 7 of 8, against 18 of 30


def test_with_weights_by_workload_the_cost_by_traffic_comes_first(town, plan):
    weighted = town.replace(weights="workload")
    result = sdu_opt.evaluate(weighted, plan)
    costs = answers(result, weighted)[2]
    assert costs.figure == f"{result.traffic_cost:.4g} km by traffic"
    assert f"The expense is {result.expense:.4g} km x GB: " in costs.detail


@pytest.mark.slow
def test_a_sizing_is_judged_against_the_plans_that_serve_its_share(town, tmp_path):
    """Overflow is free, so that a plan that serves less is cheaper than any that serves all."""
    free = town.replace(capacity=[14, 14, 14], overflow_cost=0)
    sizing = sdu_opt.size(free, 1, threads=1)
    assert sizing.k == 2 and sizing.result.expense_gap > 0.1
    page = sdu_opt.write_report(replace(sizing, expense_bound=sizing.expense), free, tmp_path)
    first_screen = page.read_text("utf-8").partition("<noscript>")[0]
    assert "It takes 2 sites" in first_screen and "No such plan costs less." in first_screen
    assert "left to gain" not in first_screen


@pytest.mark.parametrize("model", ["saa", "mean"])
def test_the_exports_split_the_expense_among_sites_and_cells(town, plan, model, tmp_path):
    terms = {"weights": [1, 2, 3, 4, 5], "overflow_cost": 7, "opening_cost": 100, "move_cost": 10}
    before = ["west"], dict.fromkeys("abc", "west")
    priced = town.select([0, 12]).replace(probability=[0.9, 0.1], current=before, **terms)
    priced = priced.replace(capacity=[100, 13, 50])
    result = sdu_opt.evaluate(priced, plan, model)
    sdu_opt.write_report(result, priced, tmp_path)
    cells, sites = (pd.read_csv(tmp_path / name) for name in ("assignment.csv", "sites.csv"))
    assert cells.expense.tolist() == pytest.approx(cells.cost * [1, 2, 3, 4, 5] + [0, 0, 10, 0, 0])
    overflow = {"saa": 0.1 * (18 - 13), "mean": 0}[model]
    east = cells.expense[2:].sum() + 100 + 7 * overflow
    assert sites.expense.tolist() == pytest.approx([cells.expense[:2].sum(), east])
    assert sites.expense.sum() == pytest.approx(result.expense)
    features = json.loads((tmp_path / "deployment.geojson").read_text())["features"]
    mapped = [feature["properties"]["expense"] for feature in features]
    assert mapped == pytest.approx([*sites.expense, *cells.expense])


def test_the_page_and_the_exports_weigh_periods_by_their_probability(town, plan, tmp_path):
    likely = town.select([0, 12]).replace(probability=[0.9, 0.1])
    data = data_of(likely, plan)
    assert data["sites"]["overflow"] == pytest.approx([0, 0.6])
    assert data["cells"]["workload"][0] == pytest.approx(1.2)
    assert data["trace"]["labels"] == ["4 Mar 00:00 (90%)", "4 Mar 12:00 (10%)"]
    sdu_opt.write_report(sdu_opt.evaluate(likely, plan), likely, tmp_path)
    east = pd.read_csv(tmp_path / "sites.csv").iloc[1]
    assert [east.mean_load, east.mean_served, east.mean_overflow] == pytest.approx([12.6, 12, 0.6])
    assert pd.read_csv(tmp_path / "assignment.csv").mean_workload[0] == pytest.approx(1.2)


def test_an_unreachable_pair_or_a_new_cell_is_null_in_json(town, plan, tmp_path):
    cost = town.cost.copy()
    cost[0, 0] = np.inf
    cut = town.replace(cost=cost, current=(["north"], {"b": "north"}))
    page = sdu_opt.write_report(sdu_opt.evaluate(town, plan), cut, tmp_path).read_text("utf-8")
    data = json.loads(re.search('id="plan">(.*?)</script>', page)[1], parse_constant=pytest.fail)
    assert data["cells"]["cost"][0] is None
    text = (tmp_path / "deployment.geojson").read_text()
    a, b = (f["properties"] for f in json.loads(text, parse_constant=pytest.fail)["features"][2:4])
    assert (a["cost"], a["previous"], b["previous"]) == (None, None, "north")


def test_a_result_without_an_expense_gets_one_on_the_page(town, plan, tmp_path):
    result = sdu_opt.evaluate(town, plan)
    early = replace(result, expense=None, expense_terms=None, traffic_cost=None, largest_cost=None)
    page = html.unescape(sdu_opt.write_report(early, town, tmp_path).read_text("utf-8"))
    assert answers(result, town)[2].detail in page


def test_planar_positions_have_a_unit_only_where_the_costs_are_their_distances():
    cells, sites = [(0, 0), (600, 800)], [(300, 400)]
    metres = sdu_opt.Instance(
        [1, 1], [5], [[1], [1]], 1, cell_positions=cells, site_positions=sites, cost_scale=500
    ).replace(cost_unit="m")
    assert data_of(metres, ([0], [0, 0]))["map"]["unit"] == "m"
    delays = metres.replace(cost_scale=7, cost_unit="ms")
    assert data_of(delays, ([0], [0, 0]))["map"]["unit"] == "(x, y units)"


def test_a_town_on_the_date_line_stays_in_one_piece(town, plan):
    def moved(positions):
        return np.column_stack([(positions[:, 0] + 349.9) % 360 - 180, positions[:, 1]])

    there = town.replace(
        cell_positions=moved(town.cell_positions), site_positions=moved(town.site_positions)
    )
    assert np.ptp(there.cell_positions[:, 0]) > 359
    xs = [data_of(one, plan)["map"]["cells"]["x"] for one in (town, there)]
    assert np.diff(xs[1]) == pytest.approx(np.diff(xs[0]), abs=0.01)


def test_a_typical_day_goes_by_the_clock_whatever_periods_are_missing(town):
    some = town.select([5, 6, 29, 53, 54]).replace(probability=[1, 1, 1, 2, 3])
    loads = np.array([[10.0, 1, 20, 60, 5]])
    day = typical_day(some, loads, np.ones((1, 5)))
    assert day["labels"] == ["05:00", "06:00"]
    found = np.vstack([unpacked(day[name]) for name in ("low", "mean", "high")])
    assert found == pytest.approx(np.array([[10, 1], [37.5, 4], [60, 5]]))
    assert typical_day(town.select([0, 24, 48]), loads[:, :3], loads[:, :3]) is None  # daily data


def test_neighbours_differ_in_colour_with_hundreds_of_sites():
    rng = np.random.default_rng(0)
    sites = rng.random((300, 2))
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 110)] * 2), axis=-1)
    homes = KDTree(sites).query(grid)[1]
    colours = site_colours(sites, grid.reshape(-1, 2), homes.ravel())[homes]
    for axis in (0, 1):
        assert np.array_equal(np.diff(homes, axis=axis) != 0, np.diff(colours, axis=axis) != 0)
    assert colours.max() < len(PALETTE)


@pytest.mark.parametrize("spread", [0, 1], ids=["at one point", "on one line"])
def test_a_few_sites_all_differ_in_colour(spread):
    points = spread * np.column_stack([np.arange(8.0), np.arange(8.0)])
    assert sorted(site_colours(points, points, np.arange(8))) == list(range(8))


def test_a_trace_that_is_thinned_keeps_every_peak():
    rng = np.random.default_rng(0)
    loads, capacity = rng.random((300, 1344)), 1 + rng.random((300, 1344))
    loads[7, 1001] = 9
    trace = whole_trace(sdu_opt.Instance(loads[:1], capacity[:1], [[0]], 1), loads, capacity)
    kept = unpacked(trace["load"]) - unpacked(trace["capacity"])
    assert kept.shape == (300, len(trace["labels"])) == (300, 672)
    assert kept.max(axis=1) == pytest.approx((loads - capacity).max(axis=1), abs=1e-5)
    assert "fullest of 2 periods" in trace["note"]


@pytest.mark.slow
def test_a_replan_of_13000_cells_at_300_sites_is_under_10_mb(tmp_path):
    rng = np.random.default_rng(0)
    hours = np.datetime64("2024-01-01T00:00") + np.arange(833) * np.timedelta64(30, "m")
    homes = rng.integers(300, size=13_000)
    city = sdu_opt.Instance(
        rng.random((13_000, 833)),  # the most periods that are not thinned
        40 * rng.random((300, 833)),
        rng.random((13_000, 300)),
        300,
        scale=(1, 1),
        cells=[f"{cell:036}" for cell in range(13_000)],
        periods=hours.astype(str).tolist(),
        cell_positions=rng.random((13_000, 2)),
        site_positions=rng.random((300, 2)),
        current=([], [f"s{site}" for site in homes[::-1]]),
    )
    report = sdu_opt.write_report(sdu_opt.evaluate(city, (range(300), homes)), city, tmp_path)
    assert report.stat().st_size < 10e6
