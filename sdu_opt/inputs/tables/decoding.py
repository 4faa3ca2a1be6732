"""From a file to UTF-8: compression, byte-order marks and code pages."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from sdu_opt.inputs.tables import names, options
from sdu_opt.inputs.tables.options import check_limit, log
from sdu_opt.model.errors import InputError
from sdu_opt.model.spelling import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# For each double-byte code page, the bytes of its punctuation and its everyday characters.
_EVERYDAY = {
    "gb18030": re.compile(rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp950": re.compile(rb"[\xa1\xa4-\xc6]."),
    "cp932": re.compile(rb"[\x81-\x83\x88-\x98]."),
    "cp949": re.compile(rb"[\xa1\xb0-\xc8][\xa1-\xfe]"),
}
_SYMBOLS = set("\xa0°µ€–—‘’“”„«»·²³×©®™…№")
# Frequent in the names of places and stations. Korean or Big5 read as GBK seldom gives these.
_PLACE_WORDS = set(
    "东西南北中上下前后大小新老高长安平京海广深杭成都重庆天津武汉州省市区县镇乡村城路街道号楼门口"
    "山河江湖桥港湾岛园场厂馆店院校基站点机房公广花火车朝阳淀浦宝丰福华金虹和化工甲乙丙丁一二三"
)
_CHUNK, _KEPT = 1 << 24, 1 << 27


def head(path: Path, size: int = 8192) -> bytes:
    """How a file starts. Nothing for a pipe, which can be read only once, and nothing for a fault,
    which is left to the full reading."""
    with suppress(OSError, EOFError, zlib.error):
        if path.is_file():
            with path.open("rb") as stream:
                packed = stream.peek(2).startswith(b"\x1f\x8b")
                return (gzip.GzipFile(fileobj=stream) if packed else stream).read(size)
    return b""


def unpacked(path: Path, limit: int) -> bytes:
    """A file's content. Large gzip is measured first, so that a bomb takes little memory."""
    check_limit(path.stat().st_size, limit, "bytes")
    with path.open("rb") as stream:
        data = stream.read() if path.is_file() else stream.read(limit + 1)
    check_limit(len(data), limit, "bytes or more")
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        size, lines, kept = 0, 0, []
        with gzip.open(io.BytesIO(data)) as packed:
            while chunk := packed.read(_CHUNK):
                size, lines = size + len(chunk), lines + chunk.count(b"\n")
                if size > limit:
                    raise InputError(f"unpacks to more than {limit:,} bytes, which is the limit")
                check_limit(lines, options.MAX_ROWS, "rows or more")
                if size <= _KEPT:
                    kept.append(chunk)
        return b"".join(kept) if size <= _KEPT else gzip.decompress(data)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"is a damaged or truncated gzip file ({error})") from None


def as_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, str]:
    """The text in UTF-8, and if the code page is in doubt, the error for using non-ASCII ids."""
    wide = next((codec for mark, codec in _MARKS if data.startswith(mark)), None) or _utf16(data)
    if wide:
        return _recoded(data, wide), ""
    data = data.removeprefix(codecs.BOM_UTF8)
    if data.isascii():
        return data, ""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    else:
        return data, ""
    return (_recoded(data, encoding), "") if encoding else _guessed(data, name, line)


def _utf16(data: bytes) -> str | None:
    """Without a mark, UTF-16 shows by a zero in every other byte."""
    even, odd = data[:400:2], data[1:400:2]
    for codec, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 > low.count(0):
            return codec
    return None


def _recoded(data: bytes, codec: str) -> bytes:
    try:
        return data.decode(codec).removeprefix("\ufeff").encode()
    except UnicodeError as error:
        raise InputError(f"is not valid {codec}, or is truncated: {error}") from None


def _guessed(data: bytes, name: str, line: int) -> tuple[bytes, str]:
    """Take a code page only if it alone gives plausible words.

    Statistical detectors need sentences. A table has a few place names, so each code page is
    tested against its script's spelling instead.
    """
    fields = list(dict.fromkeys(_foreign_fields(data)))[:2000]
    readings: dict[str, str] = {}
    for codec in ("cp1252", "cp1251", *_EVERYDAY):
        try:
            text = b"\n".join(fields).decode(codec)
        except UnicodeDecodeError:
            continue
        if text not in readings.values() and _plausible(text, codec):
            readings[codec] = text
    by_header = [c for c, text in readings.items() if any(map(names.is_known, text.split("\n")))]
    # Korean's range lies inside the Chinese ones, and Chinese text soon strays outside it.
    korean = ["cp949"] if len(set(re.findall("[가-힣]", readings.get("cp949", "")))) > 15 else []
    hanzi = [c in _PLACE_WORDS for c in set(readings.get("gb18030", "")) if not c.isascii()]
    chinese = ["gb18030"] if sum(hanzi) >= max(2, len(hanzi) / 2) else []
    choices = by_header or chinese or korean or list(readings)
    samples = {codec: readings[codec].split("\n")[0].strip()[:30] for codec in choices}
    if len(choices) == 1:
        codec = choices[0]
        log.warning(
            f"{name}: not UTF-8; read as {codec}, which gives {samples[codec]!r} "
            f"({option('encoding')} changes this)"
        )
        return _recoded(data, codec), ""
    either = " or ".join(f"{codec} ({sample!r})" for codec, sample in samples.items())
    return data.decode(errors="replace").encode(), (
        f"line {line} is not UTF-8, and its encoding "
        + (f"could be {either}" if either else "is unclear")
        + f"; name the code page with {option('encoding')}, or save the file as UTF-8"
    )


def _foreign_fields(data: bytes) -> Iterator[bytes]:
    """The first fields that are not ASCII. No double-byte character holds these separators."""
    lines = (line for line in io.BytesIO(data) if not line.isascii())
    for line in islice(lines, 20_000):
        yield from (field for field in re.split(rb'[,;\t"\r\n]', line) if not field.isascii())


def _plausible(text: str, codec: str) -> bool:
    foreign = [c for c in text if not c.isascii()]
    if codec in _EVERYDAY:
        distinct = set(foreign)
        common = sum(bool(_EVERYDAY[codec].fullmatch(c.encode(codec, "replace"))) for c in distinct)
        # An accent swallows the next letter and passes for one character inside a Latin word.
        return (
            common >= 0.75 * len(distinct)
            and not re.search(r"[a-z][^\0-\x7f][a-z]", text)
            and bool(re.search(r"[^\0-\x7f]{2}|[^\0-\x7f](?![a-z])", text))
        )
    words = [w for w in re.findall(r"[^\W\dµ_²³]+", text) if not w.isascii()]
    spelling = r"(?=.*[A-Za-z]|.$)(?!.*[^\0-\x7f]{3}).+" if codec == "cp1252" else "[А-яЁёЄєІіЇї]+"
    return all(c.isalpha() or c in _SYMBOLS for c in foreign) and all(
        re.fullmatch(spelling, word) and (word.islower() or word.istitle() or word.isupper())
        for word in words
    )
