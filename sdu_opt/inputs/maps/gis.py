"""Shapefiles, GeoPackages, KML and FlatGeobuf, through the optional pyogrio."""

import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from sdu_opt.inputs import recognition
from sdu_opt.inputs.maps.layer import Layer, as_table
from sdu_opt.inputs.recognition import Format
from sdu_opt.inputs.tables import options as limits
from sdu_opt.inputs.tables.options import Options, check_limit, check_shape, log, some
from sdu_opt.inputs.tables.reader import path_and_part
from sdu_opt.inputs.tables.workbooks import extra
from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

_MEMBERS = (".shp", ".kml")
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".gpkg-wal")
# GDAL gives these to every placemark, whether or not the file has them.
_OF_EVERY_PLACEMARK = {"timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude"}
_OF_EVERY_PLACEMARK |= {"visibility", "drawOrder", "icon", "description", "Description"}


class _Part(NamedTuple):
    """One layer, as GDAL finds it."""

    name: str
    dataset: str
    layer: int


def read_gis(name: str, found: Format, options: Options) -> Layer:
    """``name`` is a path, perhaps with ``#layer``. The folders of a KML file are read as one."""
    pyogrio = extra("pyogrio", "gis", found.name)
    path, wanted = path_and_part(name)
    is_kml = found.name in ("KML", "KMZ")
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's, about what is not read: heights and styles
            parts = [p for copy in _copies(path, Path(folder)) for p in _parts(pyogrio, *copy)]
            if not is_kml or wanted:
                parts = [_chosen(parts, wanted, path, options.input)]
            read = [_read(pyogrio, part, options) for part in parts]
    except (
        RuntimeError,
        UnicodeError,
        zipfile.BadZipFile,
        zlib.error,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"is {found.name}, but not whole or not valid: {error!s:.200}") from None
    shapes = [shape for _, some_shapes, _ in read for shape in some_shapes]
    if not shapes:
        raise InputError(f"is {found.name} without features")
    frame = pd.concat([fields for fields, _, _ in read], ignore_index=True)
    if is_kml:
        frame = frame.drop(columns=[*_OF_EVERY_PLACEMARK], errors="ignore")
        frame = frame.loc[:, (frame.notna() & (frame != "")).any()]
    columns = {str(title): frame[title].tolist() for title in frame}
    return Layer(as_table(columns, len(shapes), name, options), shapes, read[0][2])


def _copies(path: Path, folder: Path) -> Iterator[tuple[str, Path]]:
    """Each map's name, and a copy under a plain one: GDAL takes a path with ! or ; for a URI."""
    path = path.resolve()
    if recognition.identify_archive(path) is None:
        beside = (path.with_suffix(s) for one in _SIDECARS for s in (one, one.upper()))
        files = [file for file in (path, *beside) if file.exists()]
        check_limit(sum(file.stat().st_size for file in files), limits.MAX_MARKUP_BYTES, "bytes")
        contents, maps = {PurePath(file): file.read_bytes() for file in files}, [PurePath(path)]
    else:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            check_limit(size, limits.MAX_MARKUP_BYTES, "bytes when unpacked")
            contents = {PurePath(name): archive.read(name) for name in archive.namelist()}
        maps = [f for f in contents if f.suffix.lower() in _MEMBERS and "__MACOSX" not in f.parts]
    for number, file in enumerate(maps):
        _check_opening(contents[file][: recognition.HEAD])
        copy = folder / re.sub(r"[^\w.]", "", f"map{number}{file.suffix.lower()}")
        copy.write_bytes(contents[file])
        for other, data in contents.items():
            if other.suffix.lower() in _SIDECARS and other == file.with_suffix(other.suffix):
                copy.with_suffix(other.suffix.lower()).write_bytes(data)
        yield file.stem, copy


def _check_opening(head: bytes) -> None:
    """GDAL goes by content, and some of its other formats name further files and addresses."""
    found = recognition.identify(head)
    if head.startswith(b"\x1f\x8b"):
        raise InputError("is a map that is compressed with gzip; unpack it first")
    if found is None or found.advice != recognition.MAP or found == recognition.GEOJSON:
        raise InputError("holds a file that is named as a map, but is none")
    if b"<!ENTITY" in head:
        raise InputError("defines XML entities, which can unpack without limit")


def _parts(pyogrio: Any, stem: str, copy: Path) -> list[_Part]:
    """A layer that GDAL names after its file gets the name of the original."""
    layers = [(at, str(name)) for at, (name, kind) in enumerate(pyogrio.list_layers(copy)) if kind]
    return [_Part(stem if name == copy.stem else name, str(copy), at) for at, name in layers]


def _chosen(parts: list[_Part], wanted: str | None, path: Path, argument: str) -> _Part:
    names = [part.name for part in parts]
    for part in parts:
        if part.name.casefold() == (wanted or argument).casefold():
            if len(parts) > 1 and not wanted:
                log.warning(f"{path}: read the layer {part.name!r} (FILE#NAME chooses another)")
            return part
    if not parts:
        raise InputError("has no layer with shapes")
    if wanted:
        raise InputError(f"has no layer {wanted!r}, only {some(names, 10)}")
    if len(parts) > 1:
        raise InputError(
            f"has the layers {some(names, 10)}; choose one, as in "
            f"{option(argument, f'{path}#{names[0]}')}"
        )
    return parts[0]


def _read(pyogrio: Any, part: _Part, options: Options) -> tuple[pd.DataFrame, Any, Any]:
    """The fields, the shapes and the coordinate system of one layer."""
    about = pyogrio.read_info(part.dataset, layer=part.layer, force_feature_count=True)
    check_shape(about["features"], len(about["fields"]))
    encoding = options.encoding if about["driver"] == "ESRI Shapefile" else None
    meta, _, shapes, fields = pyogrio.raw.read(
        part.dataset, layer=part.layer, encoding=encoding, force_2d=True, datetime_as_string=True
    )
    columns = dict(zip(meta["fields"], fields, strict=True))
    frame = pd.DataFrame(columns, np.arange(len(shapes)), dtype=object)
    undefined = re.match(r'\w+\["Undefined', meta["crs"] or "")  # as a GeoPackage says "none"
    return frame, shapely.from_wkb(shapes, on_invalid="ignore"), None if undefined else meta["crs"]
