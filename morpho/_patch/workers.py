"""Carries the patch into the processes that `multiprocessing` starts, under any start method.

A forked worker inherits it. Any other is sent objects that patch it as they are unpickled, which
leaves the environment as it is.
"""

import multiprocessing
import sys
from collections.abc import Callable
from multiprocessing import spawn
from pathlib import Path
from typing import Any

from . import report
from .patching import patch

_prepare_as_usual = spawn.get_preparation_data


class _OnArrival:
    """Pickles as a call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def patch_with_workers(report_folder: str | None) -> object:
    """Patch this process and its descendants for good, and count their calls in the folder."""
    arrival = _OnArrival(patch_with_workers, report_folder)
    if spawn.get_preparation_data is not _prepare_as_usual:
        return arrival

    def preparation(name: str) -> dict[str, Any]:
        # This comes before the worker imports the main module, and before it has its path.
        path = [str(Path(__file__).parents[2]), *sys.path]
        first = _OnArrival(spawn.prepare, {"sys_path": path}), arrival
        return {"morpho": first, **_prepare_as_usual(name)}

    spawn.get_preparation_data = preparation
    # joblib prepares its workers in its own way, but they too inherit this.
    getattr(multiprocessing.current_process(), "_config", {})["morpho"] = arrival
    report.current = report.Report(report_folder) if report_folder else None
    patch()
    return arrival
