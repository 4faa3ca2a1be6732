"""What the benchmark formats share: lines of numbers, and a p-median problem as an instance."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sdu_opt.inputs.synthetic import check_size
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.errors import InputError, check_count
from sdu_opt.model.geography import normalised
from sdu_opt.model.instance import Instance

MAX_BYTES = 250_000_000  # of text, which grows tenfold when it is split into words


class Lines:
    """The lines of a file that are not blank, read in turn as rows of numbers."""

    def __init__(self, text: str, owner: str) -> None:
        self._owner = owner
        self._lines: Iterator[tuple[int, str]] = (
            (number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()
        )

    def numbers(self, layout: str) -> list[float]:
        """The next line, which has a number for each word of ``layout``."""
        number, line = next(self._lines, (0, ""))
        if not line:
            raise InputError(f"is truncated: a line of {self._owner} '{layout}' is missing")
        try:
            values = [float(word) for word in line.split()]
        except ValueError:
            values = []
        if len(values) != len(layout.split()) or not np.isfinite(values).all():
            found = " ".join(line.split())
            raise InputError(
                f"line {number}: expected {self._owner} '{layout}', found {found!r:.60}"
            )
        return values

    def check_end(self) -> None:
        if extra := next(self._lines, None):
            raise InputError(f"line {extra[0]}: more lines than the header announces")


def whole(name: str, value: float, low: int = 1) -> int:
    return check_count(name, int(value) if value.is_integer() else value, low)


def node_count(value: float) -> int:
    """The number of nodes, if a table of all their distances fits in memory."""
    nodes = whole("the number of nodes", value)
    check_size(nodes, nodes, 1)
    return nodes


def median_instance(name: str, lengths: Matrix, p: int | str, note: str, **more: Any) -> Instance:
    """Every node is a cell and a site. ``lengths`` becomes the instance's cost, without a copy."""
    cost, longest = normalised(lengths)
    cost.flags.writeable = False
    nothing = np.zeros(len(cost))
    numbers = [str(node) for node in range(1, len(cost) + 1)]
    defaults = {"workload": nothing, "capacity": nothing, "lambda_": 0, "cells": numbers}
    arguments: dict[str, Any] = defaults | more
    arguments |= {"sites": arguments["cells"], "site_positions": more.get("cell_positions")}
    return Instance(
        cost=cost, k=p, name=name, cost_scale=longest, scale=(1, 1), notes=[note], **arguments
    )


def read_text(data: bytes) -> str:
    if len(data) > MAX_BYTES:
        raise InputError(f"is larger than {MAX_BYTES:,} bytes, the limit for a benchmark file")
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
