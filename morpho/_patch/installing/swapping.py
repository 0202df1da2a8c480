"""Swaps originals and replacements among the globals of modules. The caller holds the lock."""

import gc
import importlib
import sys
from collections.abc import Callable, Iterable
from functools import partial
from types import FrameType, FunctionType, ModuleType
from typing import Any, NamedTuple

from ..._core.submodules import add_module
from .. import modes
from ..targets import NAMES, Served
from .lookalike import call_as_the_caller, copy_like, lookalike
from .originals import SKIMAGE2, originals_in, package_of

Namespace = dict[str, Any]


class _Pair(NamedTuple):
    home: str  # The module in which pickle expects the function.
    alias: str  # The module that holds whichever of the two is displaced.
    original: Any
    replacement: Any


_pairs: dict[FunctionType, _Pair] = {}  # By the original, and by the replacement.
# Pickle refuses a function that its module does not hold, such as an original that a `partial`
# took before the patch. So the displaced function of each pair names a module that does.
_displaced: dict[tuple[str, str], FunctionType] = {}


def _alias(package: str, library: str) -> str:
    return f"morpho._patch.{package.replace('skimage', library).replace('.', '_')}"


def _find_displaced(alias: str, package: str, name: str) -> Callable[..., Any]:
    return _displaced.get((alias, name)) or getattr(importlib.import_module(package), name)


for _package, _names in NAMES.items():
    for _name in {_alias(_package, "skimage"), _alias(_package, SKIMAGE2)}:
        add_module(_name, "For pickle.", list(_names), partial(_find_displaced, _name, _package))


def globals_of(module: object) -> Namespace:
    # Not by vars(), which would make a lazy module load.
    return object.__getattribute__(module, "__dict__") if isinstance(module, ModuleType) else {}


def all_namespaces() -> list[Namespace]:
    """Return the globals of the modules, and of scripts that run outside `sys.modules`."""
    found = [globals_of(module) for module in sys.modules.copy().values()]
    frame: FrameType | None = sys._getframe()
    while frame:
        found.append(frame.f_globals)
        frame = frame.f_back
    # A spawned worker's main module is only a copy of the globals that its functions use.
    if (name := globals_of(sys.modules.get("__main__")).get("__name__")) == "__mp_main__":
        holders = (holder for holder in gc.get_referrers(name) if type(holder) is dict)
        found += [holder for holder in holders if holder.get("__name__") is name]
    return found


def _replacement_for(row: Served, original: FunctionType) -> FunctionType:
    servers: list[Callable[[tuple, dict], Any]] = []

    def start(args: tuple, kwargs: dict) -> Any:
        """Load morpho's half at the first call, and then step out of the way."""
        if modes.current is None or modes.is_suspended():
            return call_as_the_caller(original, args, kwargs)
        if not servers:
            from ..serving.server import Server

            servers.append(Server(row, original).serve)
        cell.cell_contents = servers[0]
        return servers[0](args, kwargs)

    replacement = lookalike(original, start)
    (cell,) = replacement.__closure__ or ()
    return replacement


def _undo_copying(package: str, namespace: Namespace) -> None:
    """Where scikit-image has copied a replacement, put the copy that it meant to make."""
    for name in NAMES[package]:
        copy = namespace.get(name)
        source = vars(copy).get("__wrapped__") if type(copy) is FunctionType else None
        pair = _pairs.get(source) if type(source) is FunctionType else None
        if copy and pair and source is pair.replacement and copy.__code__ is source.__code__:
            namespace[name] = copy_like(copy, pair.original)


def discover(name: str, module: object) -> None:
    """Make replacements for the originals that a module holds, if it is one of the libraries'."""
    if (package := package_of(name)) is None:
        return
    _undo_copying(package, globals_of(module))
    for row, original in originals_in(package, name, globals_of(module)):
        if original not in _pairs:
            home = original.__module__
            alias = _alias(package, SKIMAGE2 if home.startswith(SKIMAGE2) else "skimage")
            pair = _Pair(home, alias, original, _replacement_for(row, original))
            _pairs[original] = _pairs[pair.replacement] = pair


def swap(namespaces: Iterable[Namespace], *, is_patched: bool) -> None:
    """Give the namespaces the replacements, or else the originals."""
    for namespace in namespaces:
        for name, value in namespace.copy().items():
            if type(value) is FunctionType and (pair := _pairs.get(value)):
                home, alias, old, new = pair
                old, new = (old, new) if is_patched else (new, old)
                namespace[name], _displaced[alias, old.__name__] = new, old
                old.__module__, new.__module__ = alias, home
