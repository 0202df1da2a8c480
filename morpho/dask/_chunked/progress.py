"""Reports the rounds of the call that is running: its passes over some or all of the chunks."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from typing import Any

import numpy as np

Progress = bool | Callable[[int, int], object]

_REPORT: ContextVar[Callable[[int, int], None] | None] = ContextVar("report", default=None)


@contextmanager
def reporting(name: str, progress: Any) -> Iterator[None]:
    """Report the rounds in this block. Without `progress`, they count for any enclosing call."""
    if not isinstance(progress, bool | np.bool_) and not callable(progress):
        raise TypeError(f"progress is {progress!r}; it must be True, False or a function")
    numbers = count(1)

    def report(visits: int, total: int) -> None:
        if callable(progress):
            progress(next(numbers), visits)
        else:
            line = f"{name}: round {next(numbers)} visits {visits} of {total} chunks"
            print(line, file=sys.stderr, flush=True)

    token = _REPORT.set(report if callable(progress) or progress else _REPORT.get())
    try:
        yield
    finally:
        _REPORT.reset(token)


def start_round(visits: int, total: int) -> None:
    if report := _REPORT.get():
        report(visits, total)
