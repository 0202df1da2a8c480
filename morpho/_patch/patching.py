"""`patch`, which swaps originals and replacements among the globals of all modules."""

import gc
import importlib
import sys
import threading
import traceback
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from .._core.submodules import add_module
from .replacement import enabled, replacement_for
from .targets import NAMES, originals_in, package_of
from .watcher import Watcher

Function = Callable[..., Any]


class _Pair(NamedTuple):
    package: str
    home: str  # The module in which pickle expects the function.
    original: Function
    replacement: Function


_lock = threading.RLock()
_patches: list[ExitStack] = []
_pairs: dict[Function, _Pair] = {}  # By the original.
# Pickle refuses a function that its module does not hold, such as an original that a `partial`
# took before the patch. So the displaced function of each pair names a module that does.
_displaced: dict[tuple[str, str], Function] = {}


def _refuge(package: str) -> str:
    return f"{__package__}.{package.replace('.', '_')}"


def _find_displaced(package: str, name: str) -> Function:
    return _displaced.get((package, name)) or getattr(importlib.import_module(package), name)


for _package, _names in NAMES.items():
    add_module(_refuge(_package), "For pickle.", _names, partial(_find_displaced, _package))


def _globals_of(module: object) -> dict[str, Any]:
    # Not by vars(), which would make a lazy module load.
    return object.__getattribute__(module, "__dict__") if isinstance(module, ModuleType) else {}


def _all_namespaces() -> list[dict[str, Any]]:
    """Return the globals of the modules, and of scripts that run outside `sys.modules`."""
    found = [_globals_of(module) for module in sys.modules.copy().values()]
    found += [frame.f_globals for frame, _ in traceback.walk_stack(sys._getframe())]
    # A spawned worker's main module is only a copy of the globals that its functions use.
    if (name := _globals_of(sys.modules.get("__main__")).get("__name__")) == "__mp_main__":
        holders = (holder for holder in gc.get_referrers(name) if type(holder) is dict)
        found += [holder for holder in holders if holder.get("__name__") is name]
    return found


def _discover(name: str, module: object) -> None:
    if package := package_of(name):
        for original in originals_in(package, _globals_of(module)):
            if original not in _pairs:
                replacement = replacement_for(package, original)
                _pairs[original] = _Pair(package, original.__module__, original, replacement)


def _swap(namespaces: Iterable[dict[str, Any]]) -> None:
    """Give the namespaces the replacements or, if no patch holds, the originals."""
    swaps = {}
    for package, home, original, replacement in _pairs.values():
        old, new = (original, replacement) if _patches else (replacement, original)
        swaps[old], _displaced[package, old.__name__] = new, old
        old.__module__, new.__module__ = _refuge(package), home
    for namespace in namespaces:
        for name, value in namespace.copy().items():
            if type(value) is FunctionType and value in swaps:
                namespace[name] = swaps[value]


def _imported(module: ModuleType) -> None:
    with _lock:
        if _patches:
            _discover(module.__name__, module)
            _swap([_globals_of(module)])


_watcher: Any = Watcher(_imported)


def _undo(undone: ExitStack) -> None:
    with _lock:
        _patches.remove(undone)
        if not _patches:
            enabled.clear()
            if _watcher in sys.meta_path:
                sys.meta_path.remove(_watcher)
            _swap(_all_namespaces())


def patch() -> ExitStack:
    """Make scikit-image and `scipy.ndimage` run on morpho, with the same results.

    Every function of theirs that morpho has is replaced wherever a module holds it under a
    global name, so the imports may come before or after the patch. A call that morpho would
    refuse, or answer differently by choice, still goes to the original. The patch holds for the
    whole process; patches may nest, and this function may be a pool's initializer.

    Returns
    -------
    contextlib.ExitStack
        Leaving it in a ``with`` statement, or calling its ``close()``, puts everything back.

    Examples
    --------
    >>> from scipy import ndimage
    >>> with morpho.patch():
    ...     ndimage.binary_dilation([0, 0, 1, 0, 0]).astype(int)
    array([0, 1, 1, 1, 0])
    """
    importlib.import_module("..ndimage", __package__)  # Not later, under the lock.
    with _lock:
        undo = ExitStack()
        undo.callback(_undo, undo)
        for name, module in sys.modules.copy().items():
            _discover(name, module)
        _patches.append(undo)
        if _watcher not in sys.meta_path:
            sys.meta_path.insert(0, _watcher)
        _swap(_all_namespaces())
        enabled.set()
    return undo


_extension = ExitStack()


def load_ipython_extension(_shell: object) -> None:
    _extension.enter_context(patch())


def unload_ipython_extension(_shell: object) -> None:
    _extension.close()
