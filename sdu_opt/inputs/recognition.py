"""Which format a file given as INPUT is in: by its content, and failing that by its name."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path

from sdu_opt.model.errors import InputError

_HEAD = 4096  # bytes that are looked at

_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_TSPLIB_KEYWORD = r"\s*(?:NAME|TYPE|COMMENT|DIMENSION|EDGE_WEIGHT_TYPE)\s*:"
_OR_LIBRARY_HEADS = ((3, 3), (1, 2, 3))  # how many numbers each of the first lines has
_CAPACITATED_HEAD = (2, 4)
_BY_SUFFIX = {".json": "json", ".npz": "npz", ".txt": "orlib", ".tsp": "tsplib", ".dat": "cpmp"}

_TABLE = "give it as --cells, --workload or --cost"
_MAP = "give it as --cells or --sites"
_NETWORK = "give it as --network"
_EXPORT = "which is not supported; save its contents as CSV tables"
_TEXTS = {
    r'\s*\{.*"type"\s*:\s*"Feature(Collection)?"': f"GeoJSON, not an instance; {_MAP}",
    r"\s*<.*<kml\b|\s*<kml\b": f"KML, not an instance; {_MAP}",
    r"\s*<.*<graphml\b|\s*<graphml\b": f"GraphML, not an instance; {_NETWORK}",
    r"(.*\n)?\s*graph\s*\[": f"GML, not an instance; {_NETWORK}",
    r"\s*\?SNDlib|\s*<.*sndlib\.zib\.de": f"an SNDlib file, not an instance; {_NETWORK}",
    r"\s*<(!doctype html|html)": "a web page, not an instance; download the file itself",
    r"\s*<": f"XML, {_EXPORT}",
    r"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
    r"(.*\n)?ROWS\s|\\\*|\s*(max|min)imi[sz]e\s": "an MPS or LP model, which only a solver reads",
}
_SIGNATURES = {
    b"PAR1": f"a Parquet table, not an instance; {_TABLE}",
    b"\xd0\xcf\x11\xe0": f"an Excel 97 workbook, {_EXPORT}",
    b"\x00\x00\x27\x0a": f"a shapefile, not an instance; {_MAP}",
    b"SQLite format 3": f"a GeoPackage or another SQLite database; for a GeoPackage, {_MAP}",
    b"\x93NUMPY": "a single NumPy array; pass arrays to sdu_opt.Instance",
    b"\x89HDF": f"an HDF5 file, {_EXPORT}",
    b"MATLAB": f"a MATLAB file, {_EXPORT}",
    b"\x80\x04": "a Python pickle, which is never opened; save it with sdu_opt.write",
    b"\x80\x05": "a Python pickle, which is never opened; save it with sdu_opt.write",
    b"BZh": "compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"%PDF": f"a PDF document, {_EXPORT}",
}
_ARCHIVE_MEMBERS = {
    "workbook.xml": f"an Excel workbook, not an instance; {_TABLE}",
    ".shp": f"a zipped shapefile, not an instance; {_MAP}",
    ".kml": f"KMZ, not an instance; {_MAP}",
    "content.xml": f"an OpenDocument file, {_EXPORT}",
}


def is_npz(file: Path) -> bool:
    """Whether to read the file as NumPy's archive. Any other zip archive is refused by name."""
    names = None
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
        if file.is_file():
            with zipfile.ZipFile(file) as archive:
                names = [name.lower() for name in archive.namelist()]
    if names is None:
        return False
    if any(name.endswith(".npy") for name in names):
        return True
    for ending, what in _ARCHIVE_MEMBERS.items():
        if any(name.endswith(ending) for name in names):
            raise InputError(f"is {what}")
    raise InputError("is a zip archive, not an instance; unpack it first")


def format_of(data: bytes, file: Path) -> str:
    """``json``, ``npz``, ``orlib``, ``tsplib`` or ``cpmp``. Any other is refused by name."""
    for signature, what in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"is {what}")
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    head = data[:_HEAD].decode("utf-16" if wide else "utf-8-sig", errors="replace")
    if re.match(_TSPLIB_KEYWORD, head):
        return "tsplib"
    for pattern, what in _TEXTS.items():
        if re.match(pattern, head, re.DOTALL | re.IGNORECASE):
            raise InputError(f"is {what}")
    if re.match(r"[\s\0]*\{", head):
        return "json"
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
        raise InputError(f"is a table, not an instance; {_TABLE}")
    if suffix in _BY_SUFFIX and (not widths or 0 < widths[0] <= 3):
        return "cpmp" if widths[:1] == (2,) else _BY_SUFFIX[suffix]
    raise InputError(
        "is in no format of an instance (sdu-instance JSON or npz, TSPLIB, OR-Library, capacitated "
        f"p-median); if it is a table, {_TABLE}, and if a network, as --network"
    )


def _is_numbers(line: str) -> bool:
    return all(re.fullmatch(_NUMBER, word) for word in line.split())
