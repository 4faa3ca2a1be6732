"""What a program prints: a line for each plan, and a log."""

import json
from collections.abc import Iterator
from typing import Any

from sdu_opt.model.errors import InputError
from sdu_opt.runtime.programs import Chunk

_HEAD, _TAIL = 4_000, 12_000  # the bytes of a log that are kept
# A log is a flood if it is longer than this many bytes, and so many more for each second.
_FLOOD, _FLOOD_RATE = 10_000_000, 1_000_000
_BYTES_PER_ENTRY = 100  # of a plan's line, at most
_KEY = b'"assignment"'


class Log:
    """The start and the end of a text of any length."""

    def __init__(self) -> None:
        self.size = 0
        self._head = self._tail = b""

    def add(self, data: bytes) -> None:
        room = _HEAD - len(self._head)
        self._head += data[:room]
        self._tail = (self._tail + data[room:])[-_TAIL:]
        self.size += len(data)

    def __str__(self) -> str:
        left_out = self.size - len(self._head) - len(self._tail)
        middle = f"\n[{left_out:,} bytes are left out]\n".encode() if left_out else b""
        return (self._head + middle + self._tail).decode(errors="replace")


class Output:
    """Tells the plans from the log. ``entries`` is the most numbers that a plan can have."""

    def __init__(self, entries: int) -> None:
        self.log = Log()
        self.has_stray_plan = False  # whether a line of the log has had one
        self._longest_line = _FLOOD + _BYTES_PER_ENTRY * entries
        self._line = bytearray()

    def plans_in(self, chunk: Chunk) -> Iterator[Any]:
        """Those that this chunk completes. Raises ``InputError`` at a flood or a garbled plan."""
        if not chunk.is_stdout:
            self.log.add(chunk.data)
        elif b"\n" in chunk.data:
            ended, _, begun = chunk.data.rpartition(b"\n")
            lines, self._line = bytes(self._line) + ended, bytearray(begun)
            yield from self._plans(lines)
        else:
            self._line += chunk.data
        is_endless = len(self._line) > self._longest_line
        if is_endless or self.log.size > _FLOOD + _FLOOD_RATE * chunk.seconds:
            self.log.add(bytes(self._line))
            raise InputError(
                f"flooded its output with {self.log.size / 1e6:.0f} MB in {chunk.seconds:.1f} s"
            )

    def last_plan(self, is_cut_short: bool) -> Iterator[Any]:
        """The plan on a last line that has no end, if there is one."""
        line, self._line = bytes(self._line), bytearray()
        try:
            yield from self._plans(line) if line else ()
        except InputError:
            if not is_cut_short:
                raise

    def _plans(self, lines: bytes) -> Iterator[Any]:
        for line in lines.splitlines() if _KEY in lines else [lines]:
            text = line.strip().removeprefix(b"\xef\xbb\xbf")  # Windows may send a byte order mark
            has_keys = _KEY in text and b'"sites"' in text
            if not (has_keys and text.startswith(b"{")):
                self.has_stray_plan |= has_keys
                self.log.add(line + b"\n")
                continue
            try:
                content = json.loads(text, parse_float=_whole_if_possible)
            except (ValueError, RecursionError) as error:
                self.log.add(line + b"\n")
                raise InputError(f"printed a plan that is not valid JSON: {error}") from None
            if {"sites", "assignment"} <= content.keys():
                yield content
            else:
                self.log.add(line + b"\n")


def _whole_if_possible(text: str) -> int | float:
    """Some languages print every number with a point."""
    return int(number) if (number := float(text)).is_integer() else number
