"""Notices that many solves or instances would each repeat."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def each_notice_once() -> Iterator[None]:
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        known = record.getMessage() in said
        said.add(record.getMessage())
        return not known

    log = logging.getLogger("sdu_opt")
    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
