"""The page in Chromium, used as a reader would. Places are read from what Plotly has drawn."""

import json
import math
import re

import numpy as np
import pytest

import sdu_opt
from sdu_opt.report.plan.content import STREET_HOST

pytestmark = pytest.mark.slow

HOSTILE = [
    "</script><script>alert(1)</script>",
    "<img src=x onerror=alert(1)>",
    "<a href=x>&lt;</a>",
    "%{x}$a$ {{7*7}}<!--",
    "__proto__",
]


def drawn(page, name, plot="map"):
    """The fields of a trace that Plotly was given."""
    script = "([plot, name]) => document.getElementById(plot).data.find(one => one.name === name)"
    return page.evaluate(script, [plot, name])


def centres(page, name):
    """Where the markers of a trace are on the screen, from left to right."""
    script = """name => [...document.querySelectorAll("#map .trace")]
        .find(trace => trace.__data__[0].trace.name === name).querySelectorAll(".point")
        .values().map(point => point.getBoundingClientRect())
        .map(box => [box.x + box.width / 2, box.y + box.height / 2]).toArray()"""
    return sorted(page.evaluate(script, name))


def tip_at(page, point):
    page.mouse.move(*point)
    return page.inner_text("#tip").splitlines()


def km_between_a_and_c(page):
    """By the scale bar. They lie 0.2 degrees apart at latitude 60, which is 11.12 km."""
    a, _, c, *_ = centres(page, "cells")
    length, unit = page.inner_text("#scale").split()
    assert unit == "km"
    return math.dist(a, c) / page.locator("#scale").bounding_box()["width"] * float(length)


def column(page, number):
    return page.locator(f"#sites tbody td:nth-child({number})").all_inner_texts()


def find(page, text):
    page.fill("#find", text)
    page.press("#find", "Enter")


def test_hovering_describes_a_cell_or_a_site_and_a_click_picks_out_its_cells(show, town, plan):
    page = show(town, plan)
    a, west, east = centres(page, "cells")[0], *centres(page, "sites")
    assert tip_at(page, a) == ["Cell a", "Workload 2 GB", "Served by site west", "Cost 2.486 km"]
    facts = ["Site east", "3 cells", "Load 15 GB", "Capacity 12 GB", "Overflow 3 GB"]
    assert tip_at(page, east) == facts

    page.mouse.click(*west)
    assert page.inner_text("#site-name") == "Site west"
    assert page.locator("#cell-rows button").all_inner_texts() == ["b", "a"]
    assert [len(centres(page, name)) for name in ("cells", "other cells")] == [2, 3]
    assert drawn(page, "Capacity", "load")["y"] == pytest.approx([100] * 24)


def test_the_scale_stays_true_through_zooming_and_panning(show, town, plan):
    page = show(town, plan)
    assert km_between_a_and_c(page) == pytest.approx(11.12, rel=0.01)
    before = centres(page, "cells")
    page.click("#zoom-out")
    after = centres(page, "cells")
    assert math.dist(*after[:2]) == pytest.approx(math.dist(*before[:2]) / 2, rel=0.01)

    page.mouse.move(*after[0])
    page.mouse.down()
    page.mouse.move(after[0][0] + 60, after[0][1] - 30, steps=3)
    page.mouse.up()
    moved = centres(page, "cells")
    assert np.subtract(moved, after) == pytest.approx(np.tile([60, -30], (5, 1)), abs=1)
    assert page.is_disabled("#all"), "a drag must not count as a click"

    page.evaluate("() => document.getElementById('map').once('plotly_relayout', () => done = 1)")
    page.mouse.wheel(0, -200)
    page.wait_for_function("window.done")
    assert math.dist(*centres(page, "cells")[:2]) > 1.05 * math.dist(*moved[:2])
    assert km_between_a_and_c(page) == pytest.approx(11.12, rel=0.01)
    assert tip_at(page, centres(page, "cells")[2])[0] == "Cell c"


def test_one_button_leads_to_the_most_overloaded_site_and_its_typical_day(show, town, plan):
    page = show(town, plan)
    page.get_by_role("button", name="Show the most overloaded site").click()
    assert page.inner_text("#site-name") == "Site east, the most overloaded"
    assert "overflows in 60 of 120 periods" in page.inner_text("#site-facts")
    assert [tip_at(page, at)[0] for at in centres(page, "cells")] == ["Cell c", "Cell d", "Cell e"]
    assert drawn(page, "Mean load", "load")["y"] == pytest.approx([12] * 12 + [18] * 12)
    assert "00:00" in page.inner_text("#load")
    page.click("#view-all")
    assert drawn(page, "Overflow", "load")["text"] == (["0"] * 12 + ["6"] * 12) * 5
    assert "4 Mar 00:00" in page.inner_text("#load")


def test_a_cell_is_found_the_table_sorts_and_colours_follow_cost_or_workload(show, town, plan):
    page = show(town, plan)
    page.select_option("#colour", "workload")
    assert drawn(page, "cells")["marker"]["color"] == [2, 3, 4, 5, 6]
    page.select_option("#colour", "cost")
    assert drawn(page, "cells")["marker"]["cmax"] == pytest.approx(3.145, abs=1e-3)  # c to east
    assert "3.145 km" in page.inner_text("#legend")

    find(page, "b")
    assert tip_at(page, *centres(page, "found"))[0] == "Cell b"
    assert page.inner_text("#site-name") == "Site west"
    find(page, "nowhere")
    assert "No cell or open site" in page.inner_text("#message")

    for heading, order in [("Load", "east west"), ("Load", "west east"), ("Site", "east west")]:
        page.locator("#sites th").get_by_text(heading, exact=True).click()
        assert column(page, 1) == order.split()  # as text, 5 would come after 15
    page.locator("#sites tbody tr").first.click()
    assert page.inner_text("#site-name").startswith("Site east")


def test_a_name_never_hides_another_site(show, town):
    stacked = town.replace(k=3, site_positions=[(10.1, 60.02), (10.1, 60.0235), (10.2, 60.02)])
    page = show(stacked, ([0, 1, 2], [0, 0, 1, 1, 2]))
    names = [name.bounding_box() for name in page.locator("#map .annotation-text").all()]
    assert len(names) == 3
    for x, y in centres(page, "sites"):
        assert not any(
            0 < x - name["x"] < name["width"] and 0 < y - name["y"] < name["height"]
            for name in names
        )


def test_a_replan_shows_what_moved(show, town, plan):
    before = {"a": "west", "b": "north", "c": "north", "d": "gone"}
    page = show(town.replace(current=(["west", "north", "gone"], before)), plan)
    assert "Open east. Close north, gone. Move 3 of 5 cells." in page.inner_text(".answers")
    assert drawn(page, "cells")["marker"]["color"].count("#d55e00") == 3
    tips = [tip_at(page, at)[4:] for at in centres(page, "cells")]
    north, gone = ["Moved from site north"], ["Moved from site gone"]
    assert tips == [[], north, north, gone, []]
    assert tip_at(page, *centres(page, "closed sites")) == ["Site north", "Closed by this plan"]
    assert (column(page, 9), column(page, 10)) == (["kept", "opened"], ["1", "2"])


def test_a_users_text_stays_text_everywhere(show, town, plan):
    texts = dict.fromkeys(["name", "cost_unit", "workload_unit"], HOSTILE[1])
    hostile = town.select([0, 12]).replace(
        cells=HOSTILE, sites=[HOSTILE[0], "<b>&lt;</b>", "x"], periods=HOSTILE[2:4], **texts
    )
    page = show(hostile.replace(notes=HOSTILE), plan)
    page.set_viewport_size({"width": 1280, "height": 1400})  # the notes push the map down
    page.reload()
    assert [tip_at(page, at)[0] for at in centres(page, "cells")] == [f"Cell {c}" for c in HOSTILE]
    assert "<b>&lt;</b>" in page.locator("#map .annotation-text").all_text_contents()
    assert set(HOSTILE[2:4]) <= set(page.locator("#load .xtick").all_text_contents())
    assert page.text_content("#load .ytitle") == HOSTILE[1]
    box = page.locator("#load .point").first.bounding_box()
    page.mouse.move(box["x"] + 5, box["y"] + 5)
    assert HOSTILE[2] in page.text_content("#load .hoverlayer .legend")
    find(page, HOSTILE[1])
    assert page.inner_text("#found").startswith(f"Cell {HOSTILE[1]} ")
    assert column(page, 1) == list(hostile.sites[:2])
    assert page.locator("img, a:not(#credit a)").count() == 0
    assert page.title() == f"Deployment: {HOSTILE[1]}"


def test_it_fits_a_narrow_window_and_a_sheet_of_paper(show, town, plan):
    page = show(town, plan)
    page.evaluate("""() => addEventListener("beforeprint", () => window.printed =
        [...document.querySelectorAll(".main-svg")].map(svg => svg.clientWidth))""")
    assert page.pdf(format="A4").startswith(b"%PDF")
    assert 600 < min(page.evaluate("printed")) <= max(page.evaluate("printed")) <= 690

    page.evaluate("() => { byId('frame').hidden = true; resize(); byId('frame').hidden = false }")
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("document.querySelector('#map svg').clientWidth == 328")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert all(0 < x < 360 for x, _ in centres(page, "cells"))
    assert km_between_a_and_c(page) == pytest.approx(11.12, rel=0.02)


def test_the_street_map_is_asked_for_only_once_it_is_on_and_lies_under_the_cells(show, town, plan):
    page = show(town, plan)
    if not page.evaluate("hasWebGL()"):
        pytest.skip("this Chromium has no WebGL")
    asked = []

    def answer(route):
        asked.append(route.request.url)
        style = {
            "version": 8,
            "sources": {"tiles": {"type": "vector", "tiles": [STREET_HOST + "/{z}/{x}/{y}"]}},
            "layers": [{"id": "roads", "type": "line", "source": "tiles", "source-layer": "roads"}],
        }
        body = json.dumps(style) if "styles" in route.request.url else ""
        route.fulfill(body=body, headers={"Access-Control-Allow-Origin": "*"})

    page.route(f"{STREET_HOST}/**", answer)
    page.check("#street-switch")
    page.wait_for_function("streets.ready")
    page.click("#zoom-out")
    page.wait_for_function("!streets.moving")
    assert asked[0] == f"{STREET_HOST}/styles/positron" and page.is_visible("#credit")
    page.get_by_role("link", name="OpenStreetMap").click(trial=True)  # nothing covers it
    assert f"{STREET_HOST}/10/540/297" in asked  # the tile at 10 east, 60 north
    frame = page.locator("#frame").bounding_box()
    at = page.evaluate("byId('streets')._fullLayout.map._subplot.map.project([10, 60])")
    on_streets = frame["x"] + at["x"], frame["y"] + at["y"]
    assert on_streets == pytest.approx(centres(page, "cells")[0], abs=1.5)

    page.uncheck("#street-switch")
    assert page.locator("#streets canvas").count() == 0
    page.route(f"{STREET_HOST}/**", lambda route: route.abort())
    page.click("#street-switch")
    page.get_by_text("The street map could not be loaded").wait_for()
    assert not page.is_checked("#street-switch")
    assert show.faults.pop().startswith("Failed to load resource")


@pytest.mark.parametrize(
    "missing", [["cell_positions"], ["site_positions"], ["cell_positions", "site_positions"]]
)
def test_without_positions_a_site_still_shows_its_load_and_cells(show, town, plan, missing):
    page = show(town.select([12]).replace(**dict.fromkeys(missing)), plan)
    assert page.locator("#map").count() == (len(missing) == 1)
    find(page, "east")
    assert page.locator("#cell-rows button").all_inner_texts() == ["e", "d", "c"]
    assert drawn(page, "Overflow", "load")["y"] == pytest.approx([6])


def test_a_city_of_thousands_on_a_plane_is_drawn_and_hovered(show):
    city = sdu_opt.generate(3500, 70, 70, 2)
    page = show(city, (range(70), city.cost.argmin(axis=1)))
    assert page.locator("#street-switch").count() == 0
    assert re.fullmatch(r"[\d.]+ km", page.inner_text("#scale"))
    find(page, city.cells[1234])
    script = """([x, y]) => { const { xaxis, yaxis } = byId("map")._fullLayout;
        const box = byId("map").getBoundingClientRect();
        return [box.x + xaxis.d2p(x), box.y + yaxis.d2p(y)] }"""
    lines = tip_at(page, page.evaluate(script, city.cell_positions[1234].tolist()))
    assert f"Cell {city.cells[1234]}" in lines
    assert f"Served by site {city.sites[city.cost[1234].argmin()]}" in lines
