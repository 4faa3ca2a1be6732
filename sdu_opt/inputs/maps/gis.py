"""Shapefiles, GeoPackages, KML and FlatGeobuf, through the optional pyogrio."""

import warnings
import zipfile
from pathlib import Path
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
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's, about what is not read: heights and styles
            parts = [part for file in _datasets(path) for part in _parts(pyogrio, file)]
            if not is_kml or wanted:
                parts = [_chosen(parts, wanted, path, options.input)]
            read = [_read(pyogrio, part, options) for part in parts]
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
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


def _datasets(path: Path) -> list[str]:
    """What to hand to GDAL, once its size is known to be within the limit."""
    path = path.resolve()
    if recognition.identify_archive(path) is None:
        size = sum(f.stat().st_size for f in {path, path.with_suffix(".dbf")} if f.exists())
        check_limit(size, limits.MAX_MARKUP_BYTES, "bytes")
        with path.open("rb") as stream:
            _check_opening(stream.read(recognition.HEAD))
        return [str(path)]
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_limit(size, limits.MAX_MARKUP_BYTES, "bytes when unpacked")
        members = [name for name in archive.namelist() if name.lower().endswith(_MEMBERS)]
        members = [name for name in members if not name.startswith("__MACOSX")]
        for member in members:
            with archive.open(member) as stream:
                _check_opening(stream.read(recognition.HEAD))
    return [f"/vsizip/{{{path}}}/{member}" for member in members]


def _check_opening(head: bytes) -> None:
    """GDAL goes by content, and some of its other formats name further files and addresses."""
    found = recognition.identify(head)
    if head.startswith(b"\x1f\x8b"):
        raise InputError("is a map that is compressed with gzip; unpack it first")
    if found is None or found.advice != recognition.MAP or found == recognition.GEOJSON:
        raise InputError("holds a file that is named as a map, but is none")
    if b"<!ENTITY" in head:
        raise InputError("defines XML entities, which can unpack without limit")


def _parts(pyogrio: Any, dataset: str) -> list[_Part]:
    layers = enumerate(pyogrio.list_layers(dataset))
    return [_Part(str(name), dataset, at) for at, (name, kind) in layers if kind is not None]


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
    return frame, shapely.from_wkb(shapes, on_invalid="ignore"), meta["crs"]
