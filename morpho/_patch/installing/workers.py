"""Carries the patch into the processes that `multiprocessing` starts, under any start method.

A forked worker inherits it. Any other is sent objects that patch it as they are unpickled, which
leaves the environment as it is.
"""

import os
import sys
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from .. import modes
from ..reporting import ledger

# Each has a `get_preparation_data`, whose result a new worker unpickles first of all.
MODULES = ("multiprocessing.spawn", "joblib.externals.loky.backend.spawn", "loky.backend.spawn")
_FORK_WARNING = r"This process \(pid=\d+\) is multi-threaded, use of fork"

_hooks: dict[str, partial] = {}


class _OnArrival:
    """Pickles as a call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def _arrive(patch: Callable[..., Any], mode: modes.Mode, family: ledger.Family) -> None:
    ledger.become_worker(family)
    patch(**mode._asdict())


def _prepare(as_usual: Callable[..., Any], patch: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
    from multiprocessing.spawn import prepare

    if (mode := modes.current) is None:
        return as_usual(*args, **kwargs)
    # This comes before the worker imports the main module, and before it has its path.
    path = [*sys.path, os.path.dirname(sys.modules["morpho"].__path__[0])]
    first = (
        _OnArrival(prepare, {"sys_path": path}),
        _OnArrival(_arrive, patch, mode, ledger.family()),
    )
    return {"morpho": first, **as_usual(*args, **kwargs)}


def hook(patch: Callable[..., Any]) -> None:
    """Have new workers call `patch`. Import nothing: most programs start no worker."""
    for name in MODULES:
        as_usual = getattr(sys.modules.get(name), "get_preparation_data", None)
        if as_usual and name not in _hooks:
            _hooks[name] = partial(_prepare, as_usual, patch)
            vars(sys.modules[name])["get_preparation_data"] = _hooks[name]


def unhook() -> None:
    for name, ours in _hooks.copy().items():
        if getattr(sys.modules.get(name), "get_preparation_data", None) is ours:
            vars(sys.modules[name])["get_preparation_data"] = _hooks.pop(name).args[0]


def excuse_own_threads(is_patched: bool) -> None:
    """From 3.12 on, Python warns of a fork beside other threads. morpho's are safe to fork beside.

    So hide that warning, which the program would not get unpatched, while it has no threads itself.
    """
    if sys.version_info < (3, 12) or "morpho._kernels.runtime.team" not in sys.modules:
        return
    if is_patched and threading.active_count() == 1:
        warnings.filterwarnings("ignore", _FORK_WARNING, DeprecationWarning)
        return
    filters: Any = warnings.filters
    for entry in [one for one in filters if getattr(one[1], "pattern", "") == _FORK_WARNING]:
        filters.remove(entry)
