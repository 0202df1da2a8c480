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
_SPAWNERS = ("multiprocessing.spawn", "joblib.externals.loky.backend.spawn", "loky.backend.spawn")
# Each keeps a pool from one job to the next.
_REUSERS = ("joblib.externals.loky.reusable_executor", "loky.reusable_executor")
MODULES = (*_SPAWNERS, *_REUSERS)
_FORK_WARNING = r"This process \(pid=\d+\) is multi-threaded, use of fork"

_hooks: dict[str, partial] = {}
_reused: dict[str, modes.Mode | None] = {}  # The mode that each kept pool has started in.


class _OnArrival:
    """Pickles as a call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def _arrive(patch: Callable[..., Any], mode: modes.Mode, tables: list[Any]) -> None:
    ledger.become_worker(tables)
    patch(**mode._asdict())


def _prepare(as_usual: Callable[..., Any], patch: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
    from multiprocessing.spawn import prepare

    if (mode := modes.current) is None:
        return as_usual(*args, **kwargs)
    # This comes before the worker imports the main module, and before it has its path.
    path = [*sys.path, os.path.dirname(sys.modules["morpho"].__path__[0])]
    first = (
        _OnArrival(prepare, {"sys_path": path}),
        _OnArrival(_arrive, patch, mode, ledger.tables_for_a_worker()),
    )
    return {"morpho": first, **as_usual(*args, **kwargs)}


def _renew_when_the_mode_changes(name: str, pools: Any) -> None:
    """This outlasts the patch, until the last of its workers have been replaced."""
    as_usual = vars(pools)["get_reusable_executor"]

    def get_reusable_executor(kind: type, *args: Any, **kwargs: Any) -> Any:
        if (mode := modes.current) != _reused.get(name):
            kwargs["reuse"] = False
        _reused[name] = mode
        if mode is None:
            pools.get_reusable_executor = as_usual
            del _reused[name]
        return as_usual.__func__(kind, *args, **kwargs)

    _reused[name] = None
    pools.get_reusable_executor = classmethod(get_reusable_executor)


def hook(patch: Callable[..., Any]) -> None:
    """Have new workers call `patch`. Import nothing: most programs start no worker."""
    for name in _REUSERS:
        pools = getattr(sys.modules.get(name), "_ReusablePoolExecutor", None)
        if hasattr(pools, "get_reusable_executor") and name not in _reused:
            _renew_when_the_mode_changes(name, pools)
    for name in _SPAWNERS:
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
