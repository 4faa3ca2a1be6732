"""Which format a file is in: by its content, and failing that by its name."""

import re
import zipfile
from pathlib import Path
from typing import IO, NamedTuple

from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

HEAD = 8192  # bytes that are looked at

_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_TSPLIB_KEYWORD = r"\s*(?:NAME|TYPE|COMMENT|DIMENSION|EDGE_WEIGHT_TYPE)\s*:"
_OR_LIBRARY_HEADS = ((3, 3), (1, 2, 3), (2, 3, 4))  # how many numbers each of the first lines has
_CAPACITATED_HEAD = (2, 4)
_BY_SUFFIX = {".json": "json", ".npz": "npz", ".txt": "orlib", ".tsp": "tsplib", ".dat": "cpmp"}

# The arguments of `build` that can take each kind of file.
TABLE = ("cells", "workload", "cost")
MAP = ("cells", "sites")
NETWORK = ("network",)
_EXPORT = "save its contents as CSV tables"
_UNPACK = "unpack it first"


class Format(NamedTuple):
    """What a file is, and what to do with it."""

    name: str
    advice: str | tuple[str, ...]

    def refusal(self, expected: str) -> InputError:
        if self.advice == _EXPORT:
            return InputError(f"is {self.name}, which is not supported; {self.advice}")
        advice = self.advice if isinstance(self.advice, str) else _give_as(self.advice)
        return InputError(f"is {self.name}, not {expected}; {advice}")


def _give_as(arguments: tuple[str, ...]) -> str:
    *others, last = map(option, arguments)
    return f"give it as {', '.join(others)} or {last}" if others else f"give it as {last}"


GEOJSON = Format("GeoJSON", MAP)
KML = Format("KML", MAP)
WORKBOOK = Format("an Excel workbook", TABLE)
PARQUET = Format("a Parquet table", TABLE)
JSON = Format("JSON", f"an instance file is opened by itself, and otherwise {_EXPORT}")
ZIP = Format("a zip archive", _UNPACK)
_SIDECAR = Format("a .dbf or .prj file", "for a shapefile, give the .shp beside it")
_NPZ = Format("NumPy's npz", "an instance file is opened by itself")

_SIGNATURES = {
    rb"PAR1[\0-\x08\x15]": PARQUET,
    rb"\xd0\xcf\x11\xe0": Format("an Excel 97 or encrypted workbook", _EXPORT),
    rb"\0\0\x27\x0a": Format("a shapefile", MAP),
    rb"SQLite format 3\0.{52}GP": Format("a GeoPackage", MAP),
    rb"SQLite format 3\0": Format("an SQLite database", _EXPORT),
    rb"fgb\x03": Format("FlatGeobuf", MAP),
    rb"\x03.[\x01-\x0c][\x01-\x1f].{8}\0\0": _SIDECAR,
    rb"\x93NUMPY": Format("a single NumPy array", "pass arrays to sdu_opt.Instance"),
    rb"\x89HDF": Format("an HDF5 file", _EXPORT),
    rb"CDF[\x01-\x05]": Format("a NetCDF file", _EXPORT),
    rb"ARROW1\0": Format("an Arrow or Feather file", _EXPORT),
    rb"II\*\0|MM\0\*": Format("a TIFF raster", _EXPORT),
    rb"MATLAB \d.\d MAT": Format("a MATLAB file", _EXPORT),
    rb"\x80[\x04\x05]\x95": Format("a Python pickle", "pickles are never opened"),
    rb"BZh\d1AY": Format("compressed with bzip2", _UNPACK),
    rb"\xfd7zXZ": Format("compressed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": Format("compressed with zstd", _UNPACK),
    rb"7z\xbc\xaf": Format("a 7z archive", _UNPACK),
    rb"Rar!\x1a": Format("a RAR archive", _UNPACK),
    rb".{257}ustar[\0 ]": Format("a tar archive", _UNPACK),
    rb"%PDF-": Format("a PDF document", _EXPORT),
}
_TEXTS = {
    r'\s*\{.*"type"\s*:\s*"Topology"': Format("TopoJSON", "save it as GeoJSON"),
    r'\s*\{.*"type"\s*:\s*"Feature(Collection)?"': GEOJSON,
    r'\s*(\[\s*)?\{\s*"': JSON,
    r"\s*(<.*)?<kml\b": KML,
    r"\s*(<.*)?<graphml\b": Format("GraphML", NETWORK),
    r"(.*\n)?\s*graph\s*\[(\s|$)": Format("GML", NETWORK),
    r"\s*\?SNDlib|\s*<.*sndlib\.zib\.de": Format("an SNDlib file", NETWORK),
    r"\s*<(!doctype html|html)": Format("a web page", "download the file itself"),
    r"\s*<(\?xml|!--|[\w:]+[^>]*>\s*<)": Format("XML", _EXPORT),
    r'(PROJ|GEOG)CR?S\["': _SIDECAR,
    r"version https://git-lfs": Format("a Git LFS pointer", "fetch the file with git lfs pull"),
}
_MODEL = r"(.*\n)?ROWS\s|\\\*|\s*(max|min)imi[sz]e\s"
_ARCHIVE_MEMBERS = {
    ".npy": _NPZ,
    "xl/workbook.xml": WORKBOOK,
    ".shp": Format("a zipped shapefile", MAP),
    ".kml": Format("KMZ", MAP),
    "content.xml": Format("an OpenDocument file", _EXPORT),
}


def opening_text(data: bytes) -> str:
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return data[:HEAD].decode("utf-16" if wide else "utf-8-sig", errors="replace")


def identify(data: bytes) -> Format | None:
    """The format that a file's first bytes show. None for plain text, and for an archive."""
    for signature, found in _SIGNATURES.items():
        if re.match(signature, data[:HEAD], re.DOTALL):
            return found
    text = opening_text(data)
    matches = (f for pattern, f in _TEXTS.items() if re.match(pattern, text, re.DOTALL | re.I))
    return next(matches, None)


def identify_archive(source: Path | IO[bytes]) -> Format | None:
    """What a zip archive holds. None if it is not one, or not whole."""
    try:
        with zipfile.ZipFile(source) as archive:
            names = [name.lower() for name in archive.namelist()]
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return None
    for ending, found in _ARCHIVE_MEMBERS.items():
        if any(name.endswith(ending) for name in names):
            return found
    return ZIP


def is_npz(file: Path) -> bool:
    """Whether to read the file as NumPy's archive. Any other zip archive is refused by name."""
    found = identify_archive(file) if file.is_file() else None
    if found is not None and found != _NPZ:
        raise found.refusal("an instance")
    return found is not None


def format_of(data: bytes, file: Path) -> str:
    """Of an INPUT: ``json``, ``npz``, ``orlib``, ``tsplib``, ``cpmp``, ``ufllib``, or ``unknown``
    for other text. What is known to be no instance is refused."""
    head = opening_text(data)
    if re.match(_TSPLIB_KEYWORD, head):
        return "tsplib"
    if re.match(r"\s*FILE:", head):
        return "ufllib"
    found = identify(data)
    if found is not None and found != JSON:
        raise found.refusal("an instance")
    if found or re.match(r"[\s\0]*\{", head):
        return "json"
    if re.match(_MODEL, head, re.DOTALL | re.IGNORECASE):
        raise InputError("is an MPS or LP model, which only a solver reads")
    if data.startswith(b"PK\x03\x04"):
        return "npz"
    return _by_layout(head, file.suffix.lower())


def _by_layout(head: str, suffix: str) -> str:
    lines = [line for line in head.splitlines() if line.strip()][:3]
    widths = tuple(len(line.split()) if _is_numbers(line) else 0 for line in lines)
    if widths[:2] == _CAPACITATED_HEAD:
        return "cpmp"
    if suffix not in (".csv", ".tsv") and any(widths[: len(h)] == h for h in _OR_LIBRARY_HEADS):
        return "orlib"
    if suffix in (".json", ".npz"):
        return _BY_SUFFIX[suffix]
    if suffix in (".csv", ".tsv") or (lines and re.search("[,;|\t]", lines[0]) and not widths[0]):
        raise InputError(f"is a table, not an instance; {_give_as(TABLE)} to build one")
    if suffix in _BY_SUFFIX and (not widths or 0 < widths[0] <= 3):
        return "cpmp" if widths[:1] == (2,) else _BY_SUFFIX[suffix]
    return "unknown"


def unknown_format() -> InputError:
    return InputError(
        "is in no format of an instance (sdu-instance JSON or npz, TSPLIB, OR-Library, capacitated "
        f"p-median); if it is a table, {_give_as(TABLE)}, and if a network, as {option('network')}"
    )


def _is_numbers(line: str) -> bool:
    return all(re.fullmatch(_NUMBER, word) for word in line.split())
