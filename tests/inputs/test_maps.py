"""Coordinate systems, the formats of GIS, strays, and formats that are refused by name."""

import bz2
import io
import json
import sqlite3
import sys
import zipfile
from contextlib import closing

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from sdu_opt import InputError
from sdu_opt.inputs.tables import options

# 0.1 degrees of latitude are 11.12 km on the sphere, and of longitude at 60 north, half that.
TOWNS = {"a": (11.9, 60.0), "b": (11.9, 60.1), "c": (12.0, 60.0)}
FROM_A = pytest.approx([0, 11.12, 5.56], abs=0.005)


def projected(code):
    to = Transformer.from_crs(4326, code, always_xy=True)
    return {name: to.transform(*point) for name, point in TOWNS.items()}


def geojson(code, stated=True):
    features = [
        {"properties": {"id": name}, "geometry": {"type": "Point", "coordinates": point}}
        for name, point in projected(code).items()
    ]
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    content = {"type": "FeatureCollection", "features": features, "crs": crs if stated else None}
    return json.dumps(content) + "\n"


def table(code):
    return "id,x,y\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in projected(code).items())


def from_a(city):
    return (city.cost[0] * city.cost_scale).tolist()


@pytest.mark.parametrize(
    "given",
    [
        {"cells": geojson(32632), "sites": geojson(32633)},
        {"cells": geojson(32632), "sites": geojson(4326, stated=False)},
        {"cells": geojson(3857)},
        {"cells": geojson(3857), "sites": table(3857)},
        {"cells": geojson(6668)},  # degrees, with a code that does not start with 4
        {"cells": table(3857), "crs": "EPSG:3857"},
        {"cells": geojson(3857, stated=False), "crs": "EPSG:3857"},
        {"cells": table(3006), "sites": geojson(4326, stated=False), "crs": "EPSG:3006"},
    ],
    ids=range(8),
)
def test_different_or_distorting_systems_give_ground_distances(build, given):
    city = build(**given)
    assert (from_a(city), city.cost_unit) == (FROM_A, "km")
    assert city.site_positions[1] == pytest.approx(TOWNS["b"])


@pytest.mark.parametrize("code", [32632, 4647])  # metres, though the second starts with 4
def test_one_true_projection_keeps_its_own_distances_and_gains_a_map(build, code):
    city, plain = build(cells=geojson(code), grid=2), build(cells=table(code), grid=2)
    assert np.allclose(city.cost, plain.cost, rtol=1e-9, atol=0)  # parsers differ in a last digit
    assert city.cost_scale == pytest.approx(plain.cost_scale, rel=1e-9)
    assert (city.cost_unit, city.geographic) == ("m", True)
    assert city.cell_positions[1] == pytest.approx(TOWNS["b"])


def test_a_network_in_degrees_meets_projected_cells(build, tmp_path):
    nodes = "".join(f'node [ id "{n}" lon {x} lat {y} ]\n' for n, (x, y) in TOWNS.items())
    edges = 'edge [ source "a" target "b" ]\nedge [ source "a" target "c" ]\n'
    (tmp_path / "net.gml").write_text(f"graph [\n{nodes}{edges}]")
    assert from_a(build(cells=geojson(32632), network=tmp_path / "net.gml")) == FROM_A


def test_a_system_that_is_unknown_stays_a_plane(build, caplog):
    city = build(cells=geojson(3857).replace("EPSG::3857", "EPSG::999999"))
    assert not city.geographic
    assert "is unknown, so positions are planar" in caplog.text


def test_a_geodataframe_brings_its_system(build):
    geopandas = pytest.importorskip("geopandas")
    points = shapely.points(list(projected(3857).values()))
    frame = geopandas.GeoDataFrame({"cell": list(TOWNS)}, geometry=points, crs=3857)
    assert from_a(build(cells=frame)) == FROM_A


def test_features_may_stand_one_on_each_line(build):
    features = json.loads(geojson(4326))["features"]
    assert from_a(build(cells="".join(json.dumps(f) + "\n" for f in features))) == FROM_A


@pytest.fixture
def written(tmp_path):
    """Squares around the towns in Web Mercator, with ids and a demand, in any format of GDAL's."""
    pyogrio = pytest.importorskip("pyogrio")

    def write(name, layer=None, demand=(1, 2, 3)):
        squares = shapely.buffer(shapely.points([*projected(3857).values()]), 50, quad_segs=1)
        fields = [np.array(["007", "Växjö", "c"], object), np.array(demand)]
        how = {"crs": "EPSG:3857", "geometry_type": "Polygon", "layer": layer}
        pyogrio.raw.write(tmp_path / name, shapely.to_wkb(squares), fields, ["id", "demand"], **how)
        return tmp_path / name

    return write


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"folder/{file.name}")
    return path


@pytest.mark.parametrize("name", ["map.shp", "map.zip", "map.gpkg"])
def test_gis_formats_give_ids_workloads_and_ground_distances(build, written, tmp_path, name):
    path = written(name.replace("zip", "shp"))
    if name == "map.zip":
        path = zipped(tmp_path / name, list(tmp_path.glob("map.*")))
    city = build(cells=path)
    assert (city.cells, city.workload.tolist()) == (("007", "Växjö", "c"), [[1], [2], [3]])
    assert from_a(city) == FROM_A


@pytest.mark.parametrize("name", ["!map.gpkg", "a;b.gpkg", "a!map.shp"])
def test_a_path_that_gdal_would_take_apart_names_the_file_that_is_read(build, written, name):
    path = written("map" + name[name.index(".") :], demand=(4, 5, 6))
    for file in list(path.parent.glob("map.*")):
        file.rename(path.with_name(name).with_suffix(file.suffix))
    written(path.name)
    assert build(cells=path.with_name(name)).workload.tolist() == [[4], [5], [6]]


@pytest.mark.parametrize("undefined", [0, -1])
def test_crs_states_the_system_of_a_geopackage_that_calls_its_own_undefined(
    build, written, undefined
):
    path = written("map.gpkg")
    with closing(sqlite3.connect(path)) as database, database:
        for table_name in ("gpkg_contents", "gpkg_geometry_columns"):
            database.execute(f"UPDATE {table_name} SET srs_id = ?", [undefined])
    assert from_a(build(cells=path, crs="EPSG:3857")) == FROM_A


def test_a_layer_is_chosen_by_name_or_by_its_flag(build, written):
    written("map.gpkg", "old")
    path = written("map.gpkg", "new", demand=(4, 5, 6))
    with pytest.raises(InputError, match=r"layers 'old', 'new'.*map\.gpkg#old"):
        build(cells=path)
    assert build(cells=f"{path}#new").workload.sum() == 15
    assert build(cells=written("map.gpkg", "cells", demand=(7, 8, 9))).workload.sum() == 24


def kml():
    marks = [
        f"<Placemark><name>{name}</name><Point><coordinates>{x},{y},30</coordinates></Point>"
        "</Placemark>"
        for name, (x, y) in TOWNS.items()
    ]
    folders = "".join(f"<Folder><name>f{n}</name>{mark}</Folder>" for n, mark in enumerate(marks))
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'


@pytest.mark.parametrize("packed", [False, True])
def test_the_folders_of_kml_are_read_as_one(build, tmp_path, packed):
    pytest.importorskip("pyogrio")
    path = tmp_path / "doc.kml"
    path.write_text(kml())
    city = build(cells=zipped(tmp_path / "map.kmz", [path]) if packed else path)
    assert (city.cells, from_a(city)) == (tuple(TOWNS), FROM_A)


def test_without_the_extra_the_format_and_the_extra_are_named(build, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"is KML, which needs the extra gis.*sdu-opt\[gis\]"):
        build(cells=kml() + "\n")


def test_a_map_beyond_the_limits_is_refused(build, written, tmp_path, monkeypatch):
    path = written("map.shp")
    archive = zipped(tmp_path / "all.zip", list(tmp_path.glob("map.*")))
    monkeypatch.setattr(options, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="3 rows, above the limit"):
        build(cells=path)
    monkeypatch.setattr(options, "MAX_MARKUP_BYTES", 500)
    for source in (path, archive):
        with pytest.raises(InputError, match=r"bytes.*above the limit"):
            build(cells=source)


def test_a_shapefile_that_lacks_a_part_says_so(build, written, tmp_path):
    path = written("map.shp")
    (tmp_path / "map.shx").unlink()
    with pytest.raises(InputError, match=r"is a shapefile, but not whole.*shx"):
        build(cells=path)


def archive_of(name):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, "cell,load\n1,2\n")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("flag", "content", "message"),
    [
        ("workload", b'[{"cell": 1, "load": 2}]', "is JSON, not a table"),
        ("workload", kml().encode(), "is KML, not a table; give it as `cells`"),
        ("workload", b'<?xml version="1.0"?><rows/>', "is XML, which is not supported"),
        ("workload", bz2.compress(b"cell,load\n1,2\n"), "is compressed with bzip2"),
        ("workload", archive_of("load.csv"), "is a zip archive.*unpack it"),
        ("workload", b"\x89HDF\r\n\x1a\n\0", "is an HDF5 file"),
        ("cost", b"version https://git-lfs.github.com/spec/v1\n", "is a Git LFS pointer"),
        ("cells", b'{"type": "Topology", "objects": {}}', "is TopoJSON"),
        ("cells", b'[{"cell": 1}]', "is JSON, but not GeoJSON"),
        ("cells", archive_of("content.xml"), "is an OpenDocument file"),
    ],
    ids=range(10),
)
def test_another_format_is_named_and_not_called_damaged(build, tmp_path, flag, content, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=f"file: {message}"):
        build(**{flag: tmp_path / "file"})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cells": geojson(3857, stated=False)}, "name its projection with `crs`"),
        ({"crs": "EPSG:0"}, "`crs` 'EPSG:0' is unknown"),
        ({"cells": geojson(4326), "crs": "EPSG:3857"}, "`crs`: no input has x and y"),
        ({"cells": "id,x,y\na,1e12,1e12\n", "crs": "EPSG:32632"}, "not a position in"),
    ],
    ids=range(4),
)
def test_a_wrong_system_is_an_error(build, given, message):
    with pytest.raises(InputError, match=message):
        build(**given)


TOWN = "id,lon,lat,demand\n" + "".join(f"t{n},9.{n % 3},45.{n // 3},{n}\n" for n in range(9))


def test_a_stray_cell_gets_a_notice_and_can_be_left_out(build, caplog):
    clean = build(cells=TOWN, grid=2)
    assert "drop_strays=True" not in caplog.text
    assert build(cells=TOWN + "lost,0,0,5\n", grid=2).shape == (10, 2, 1)
    assert "1 stray cell ('lost')" in caplog.text
    assert "regions of grid=2 226 times as wide. drop_strays=True" in caplog.text
    without = build(cells=TOWN + "lost,0,0,5\n", grid=2, drop_strays=True)
    assert np.array_equal(without.cost, clean.cost)
    assert without.notes[0].startswith("Left out 1 stray cell ('lost')")


@pytest.mark.parametrize("sites", [None, TOWN + "lost,0,0,5\n"])
def test_a_dropped_stray_takes_its_workload_and_capacity_along(build, sites):
    amounts = "id,value\nlost,99\n" + "".join(f"t{n},{n}\n" for n in range(9))
    given = {"cells": TOWN + "lost,0,0,5\n", "workload": amounts, "capacity": amounts}
    city = build(sites=sites, drop_strays=True, **given)
    assert city.workload[:, 0].tolist() == city.capacity[:, 0].tolist() == [*range(9)]
