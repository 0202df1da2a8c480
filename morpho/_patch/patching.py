"""`patch`, and the state that open patches share."""

from __future__ import annotations

import os
import sys
import threading
from contextlib import ExitStack
from time import perf_counter
from types import ModuleType
from typing import Any

from .._core.docs import documented
from .._core.imports import Watcher
from . import modes
from .installing import swapping, workers
from .installing.originals import package_of
from .reporting import ledger, report

_lock = threading.RLock()
_patches: list[Patch] = []


class Patch(ExitStack):
    """What `morpho.patch` returns. Leaving it in a ``with`` statement, or ``close()``, ends it."""

    def __init__(self, mode: modes.Mode) -> None:
        super().__init__()
        self._mode, self._start, self._before = mode, perf_counter(), ledger.totals()
        self._final: tuple[dict[ledger.Key, ledger.Sums], float] | None = None

    def _account(self) -> tuple[dict[ledger.Key, ledger.Sums], float]:
        """Return the sums of the calls, and the seconds, for which this patch has held."""
        if self._final:
            return self._final
        sums = {
            key: total.plus(self._before.get(key, ledger.Sums()), -1)
            for key, total in ledger.totals().items()
        }
        return {key: s for key, s in sums.items() if s.calls > 0}, perf_counter() - self._start

    def report(self) -> str:
        """Return the table of ``morpho run --report``, or of ``--check``, for this patch."""
        return report.table(*self._account(), self._mode.check)

    def __reduce__(self) -> tuple[Any, ...]:
        # Dask's `client.run(morpho.patch)` sends one back. It can report, but undoes nothing.
        return Patch, (self._mode,), {"_final": self._account()}


def count_faults(of: Patch) -> int:
    return report.count_faults(of._account()[0])


def _imported(module: ModuleType) -> None:
    with _lock:
        if _patches:
            workers.hook(patch)
            swapping.discover(module.__name__, module)
            swapping.swap([swapping.globals_of(module)], is_patched=True)


_watcher: Any = Watcher(lambda name: package_of(name) or name in workers.MODULES, _imported)


def _undo(undone: Patch) -> None:
    undone._final = undone._account()
    with _lock:
        _patches.remove(undone)
        modes.set_for([other._mode for other in _patches])
        if not _patches:
            if _watcher in sys.meta_path:
                sys.meta_path.remove(_watcher)
            workers.unhook()
            swapping.swap(swapping.all_namespaces(), is_patched=False)


@documented()
def patch(*, check: bool = False, strict: bool = False) -> Patch:
    """Make scikit-image and `scipy.ndimage` run on morpho.

    Every function of theirs that morpho has is replaced wherever a module holds it under a
    global name, so the imports may come before or after the patch. Results are the originals',
    with their known errors corrected; the first time that this changes a result, a line on
    standard error says so. A value that its dtype cannot hold raises an `OverflowError`. A call
    that morpho would refuse, or answer differently by choice, goes to the original.

    The patch holds for the whole process, and for the `multiprocessing` workers that start
    meanwhile; joblib's follow it. Patches may nest; a mode holds while any asks for it.

    Parameters
    ----------
    check : bool, optional
        Run each call both ways, give the program the original's result, and note each difference
        for the report.
    strict : bool, optional
        Give the original's result bit for bit, its errors and its rounding included.

    Returns
    -------
    patch : contextlib.ExitStack
        Leaving it in a ``with`` statement, or calling its ``close()``, puts everything back.
        Its ``report()`` returns a table of the calls, as text.

    Examples
    --------
    >>> from scipy import ndimage
    >>> with morpho.patch(check=True) as patch:
    ...     ndimage.binary_dilation([0, 0, 1, 0, 0]).astype(int)
    array([0, 1, 1, 1, 0])
    >>> patch.report().splitlines()[-1]
    'Every result was the same both ways.'
    """
    new = Patch(modes.Mode(bool(check), bool(strict)))
    with _lock:
        new.callback(_undo, new)
        if _watcher not in sys.meta_path:
            sys.meta_path.insert(0, _watcher)
        _patches.append(new)
        modes.set_for([other._mode for other in _patches])
        workers.hook(patch)
        for name, module in sys.modules.copy().items():
            swapping.discover(name, module)
        swapping.swap(swapping.all_namespaces(), is_patched=True)
    return new


def _before_fork() -> None:
    try:
        workers.excuse_own_threads(bool(_patches))
        if _patches:
            ledger.tables_for_a_worker()
    finally:
        _lock.acquire()  # So that the child gets no half-made patch, and no lock that is taken.


def _in_child() -> None:
    _lock.release()
    ledger.become_worker()
    for inherited in _patches:
        inherited._before = {}


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_lock.release, after_in_child=_in_child
    )
