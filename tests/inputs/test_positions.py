"""Positions must be plausible: in their system's area, and near the other inputs."""

import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod, Transformer

from sdu_opt import InputError

JUNCTIONS = {"n1": (11.50, 48.10), "n2": (11.51, 48.10), "n3": (11.53, 48.10)}
ALONG_ROADS = [[0, 700, 2200], [700, 0, 1500], [2200, 1500, 0]]


def own_costs(instance):
    return instance.cost * instance.cost_scale


def table(points, crs="EPSG:4326", heads="x,y"):
    """Cells at these longitudes and latitudes, written in the system ``crs``."""
    project = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    rows = ("m{},{},{}\n".format(at, *project(*point)) for at, point in enumerate(points))
    return f"cell,{heads}\n" + "".join(rows)


def roads(crs, graph=nx.Graph):
    """Three junctions in a row, with their degrees under x and y, as OSMnx has them."""
    network = graph([("n1", "n2", {"length": 700}), ("n2", "n3", {"length": 1500})], crs=crs)
    network.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in JUNCTIONS.items())
    return network


@pytest.mark.parametrize(
    "crs", ["epsg:4326", "{'init': 'epsg:4326'}", "+proj=longlat +ellps=WGS84"]
)
@pytest.mark.parametrize("write", [None, nx.write_graphml, nx.write_gml])
def test_a_graph_states_its_system(build, tmp_path, crs, write):
    network = roads(crs)
    if write:
        write(network, network := tmp_path / "roads")
    cells = table(JUNCTIONS.values(), "EPSG:32632")
    np.testing.assert_allclose(
        own_costs(build(cells=cells, network=network, crs="EPSG:32632")), ALONG_ROADS
    )


def test_plain_x_and_y_are_degrees_beside_a_graph_whose_x_and_y_are(build):
    instance = build(cells=table(JUNCTIONS.values()), network=roads("epsg:4326"))
    assert instance.geographic
    np.testing.assert_allclose(own_costs(instance), ALONG_ROADS)


def test_cells_far_from_a_network_are_not_attached_to_it(build):
    with pytest.raises(InputError, match=r"nothing in .* lies within .* one coordinate system"):
        build(cells=table(JUNCTIONS.values(), "EPSG:32632"), network=roads(None))


@pytest.mark.parametrize("beside", ["network", "sites"])
def test_the_hint_for_swapped_degrees_brings_the_inputs_together(following, beside):
    files = {
        "network": "\n".join(nx.generate_graphml(roads("epsg:4326"))),
        "sites": table(JUNCTIONS.values(), heads="lon,lat"),
    }
    swapped = table(JUNCTIONS.values(), heads="lat,lon")
    instance = following(1, cells=swapped, **{beside: files[beside]})
    np.testing.assert_allclose(instance.cell_positions, list(JUNCTIONS.values()))


def test_the_hint_for_a_grid_whose_x_is_the_northing_puts_the_cells_in_its_area(following):
    points = [(9.1, 48.7), (9.2, 48.8)]
    instance = following(1, "--crs", "EPSG:31467", cells=table(points, "EPSG:31467", "y,x"))
    np.testing.assert_allclose(instance.cell_positions, points, atol=1e-6)


def test_degrees_are_not_taken_for_metres(build):
    cells = table(JUNCTIONS.values())
    with pytest.raises(InputError, match=r"area of use.*if they are degrees, give crs='EPSG:4326'"):
        build(cells=cells, crs="EPSG:32632")
    np.testing.assert_allclose(
        build(cells=cells, crs="EPSG:4326").cell_positions, list(JUNCTIONS.values())
    )


def test_positions_well_beyond_an_area_of_use_get_a_notice(build, caplog):
    build(cells=table(JUNCTIONS.values(), "EPSG:32632"), crs="EPSG:32632")
    assert "area of use" not in caplog.text
    build(cells=table([(16.3, 48.2), (16.4, 48.2)], "EPSG:32632"), crs="EPSG:32632")
    assert "outside the area of use of WGS 84 / UTM zone 32N, by 2.9 degrees" in caplog.text


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [("EPSG:3035", -16.5, 28.3), ("EPSG:3857", 103.8, 1.3), ("ESRI:102100", 36.8, -1.3)],
)
def test_a_stretch_along_a_diagonal_and_any_web_mercator_give_km(build, crs, lon, lat):
    instance = build(cells=table([(lon, lat), (lon + 0.05, lat + 0.05)], crs), crs=crs)
    metres = Geod(ellps="WGS84").inv(lon, lat, lon + 0.05, lat + 0.05)[2]
    assert (instance.cost_scale, instance.cost_unit) == (
        pytest.approx(metres / 1e3, rel=6e-3),
        "km",
    )


def test_a_cell_seen_on_both_sides_of_the_date_line_stands_on_it(build):
    log = (
        "time,cell,lon,lat\n2024-03-01,a,179.999,0\n2024-03-01,a,-179.999,0\n2024-03-01,b,179.9,0\n"
    )
    instance = build(cells=None, workload=log, count=True)
    assert instance.cost_scale == pytest.approx(11.12, abs=0.01)  # a tenth of a degree


@pytest.mark.parametrize("link", [("n1", "end"), ("end", "n1")])
def test_a_cell_is_not_attached_to_the_end_of_a_one_way_street(build, caplog, link):
    network = roads("epsg:4326").to_directed()
    network.add_node("end", x=11.5, y=48.1004)
    network.add_edge(*link, length=40)
    cells = table([(11.5, 48.1003), JUNCTIONS["n2"], JUNCTIONS["n3"]], heads="lon,lat")
    np.testing.assert_allclose(own_costs(build(cells=cells, network=network)), ALONG_ROADS)
    assert "the node nearest to 'm0' is a dead end" in caplog.text


def test_a_repeated_site_id_leads_to_no_second_server_without_a_notice(following, cli):
    sites = "site,x,y\nA,0,0\nA,0,0.0\nA,5,5\n"
    following(1, cells="cell,x,y\n1,0,0\n", sites=sites)
    flags = ["--cells", "cells", "--sites", "sites", "--columns", "sites.site=@row"]
    assert "two servers at one place" in cli("build", *flags, "-k", 2, "-o", "out.json").stderr


@pytest.mark.parametrize(
    "shape",
    [
        "POINT (11.5 48.1)",
        "point z (11.5 48.1 520)",
        "POLYGON ((11.4 48.1, 11.5 48.0999, 11.6 48.1, 11.5 48.1001, 11.4 48.1))",
        "SRID=32632;POINT(686112.8 5330437.9)",
    ],
)
def test_well_known_text_gives_positions(build, shape):
    instance = build(cells=pd.DataFrame({"cell": ["a"], "geom": [shape]}))
    np.testing.assert_allclose(instance.cell_positions, [(11.5, 48.1)], atol=1e-3)


def test_a_polygon_may_have_many_corners(build):
    circle = shapely.Point(11.5, 48.1).buffer(0.01, quad_segs=2000)
    instance = build(cells=f'cell,geom\na,"{circle.wkt}"\n')
    np.testing.assert_allclose(instance.cell_positions, [(11.5, 48.1)], atol=1e-5)


def test_a_shape_that_is_cut_short_is_refused(build):
    with pytest.raises(InputError, match=r"row 3, column 'geom'.* is not a point or polygon"):
        build(cells="cell,geom\na,POINT (1 2)\nb,POINT (1\n")


HEXAGONS = "h3,demand\n8928308280fffff,5\n8928308280bffff,2\n"


def test_an_h3_id_stands_at_the_centre_of_its_hexagon(build):
    pytest.importorskip("h3")
    instance = build(cells=HEXAGONS)
    np.testing.assert_allclose(instance.cell_positions[0], (-122.41846, 37.77670), atol=1e-5)


def test_of_two_sizes_of_hexagon_the_smaller_gives_the_position(build):
    pytest.importorskip("h3")
    instance = build(cells="cell,parent,own\na,85283083fffffff,8928308280fffff\n")
    np.testing.assert_allclose(instance.cell_positions[0], (-122.41846, 37.77670), atol=1e-5)


def test_h3_ids_name_their_extra(build, monkeypatch):
    monkeypatch.setitem(sys.modules, "h3", None)
    with pytest.raises(InputError, match=r"sdu-opt\[h3\]"):
        build(cells=HEXAGONS)
