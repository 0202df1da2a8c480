"""Checks the lazy regions of `regionprops`, a property at a time, as the program reads them.

The program has scikit-image's own regions. While any of them lives, their class's properties also
ask the region's twin, which is morpho's.
"""

import functools
import threading
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

from .. import modes

# Takes a property's name, morpho's region and the original's getter, whose value it returns.
Check = Callable[[str, Any, Callable[[], Any]], Any]


class _Twin(NamedTuple):
    region: Any
    check: Check
    compared: set[str]
    sources: list[Any]


_lock = threading.RLock()
_twins: dict[int, _Twin] = {}  # By the id of the program's region, which has no hash.
_displaced: dict[tuple[type, str], property] = {}


def _sources_of(region: Any) -> list[Any]:
    return [vars(region).get(name) for name in ("label", "_label_image", "_intensity_image")]


def _checking(name: str, getter: Callable[[Any], Any]) -> Callable[[Any], Any]:
    @functools.wraps(getter)
    def checked(region: Any) -> Any:
        twin, mode = _twins.get(id(region)), modes.current
        if twin is None or name in twin.compared or not (mode and mode.check):
            return getter(region)
        is_as_made = all(a is b for a, b in zip(twin.sources, _sources_of(region), strict=True))
        if modes.is_suspended() or not is_as_made:
            return getter(region)
        twin.compared.add(name)
        value = twin.check(name, twin.region, lambda: getter(region))
        if name.startswith("image") and name in twin.region._cache:
            twin.region._cache[name] = value  # The program may edit it, and then measure.
        return value

    return checked


def _forget(key: int) -> None:
    with _lock:
        del _twins[key]
        while _displaced and not _twins:
            (kind, name), attribute = _displaced.popitem()
            setattr(kind, name, attribute)


def pair_up(ours: list[Any], theirs: list[Any], check: Check) -> None:
    with _lock:
        for twin, region in zip(ours, theirs, strict=True):
            _twins[id(region)] = _Twin(twin, check, set(), _sources_of(region))
            weakref.finalize(region, _forget, id(region)).atexit = False
        for kind in {type(region) for region in theirs}:
            for name, attribute in vars(kind).copy().items():
                if (kind, name) not in _displaced and getattr(attribute, "fget", None):
                    _displaced[kind, name] = attribute
                    setattr(kind, name, attribute.getter(_checking(name, attribute.fget)))
