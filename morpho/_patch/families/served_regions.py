"""The regions that a patched `regionprops` gives, which announce a correction as it is read."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._engines.measure.objects import painted
from ..._operators.measure import lazy_region
from ..._operators.measure.snapshots import shape_of
from .. import modes
from ..checking.comparing import difference
from ..serving import corrections
from .region_errors import Given, PropertyError

_TITLE = "skimage.measure.regionprops"
_MOST_CACHED_BYTES = 1 << 10
# Nearly every long sum of float32 is off by these few units, so the comparisons soon end.
_DRIFT = 2.0**-21

announced: set[PropertyError] = set()


def _as_rounded_there(name: str, runs: bytes, shape: tuple, order: tuple, spacing: tuple) -> Any:
    """Ask scikit-image about a shape whose axes lie in memory in this order."""
    mask = np.ascontiguousarray(painted(runs, shape).transpose(order)).transpose(np.argsort(order))
    box = tuple(slice(0, side) for side in shape)
    return getattr(lazy_region.Inherited(box, True, mask, None, True, spacing=spacing), name)


_remembered = functools.lru_cache(1 << 12, typed=True)(_as_rounded_there)  # Small shapes recur.


class RegionProperties(lazy_region.PicklesAsParent, lazy_region.RegionProperties):
    """The properties of one object."""

    _errors: tuple[tuple[PropertyError, tuple[str, ...]], ...] = ()  # With their properties.

    def _ill_conditioned(self, name: str, runs: bytes, value: Any) -> Any:
        """Where rounding decides, as in the orientation of a square, keep the original's value."""
        strides = self._label_image.strides
        order = tuple(sorted(range(self._ndim), key=lambda axis: -abs(strides[axis])))
        ask = _remembered if len(runs) <= _MOST_CACHED_BYTES else _as_rounded_there
        return ask(name, runs, tuple(shape_of(self)), order, tuple(vars(self)["_spacing"]))


def differs(region: Any, name: str, spacing: Any) -> bool:
    """Measure a region anew both ways, since the program may have edited its arrays or images."""
    state = vars(region)
    labels, values, offset = state["_label_image"], state["_intensity_image"], state["_offset"]
    arguments = region.slice, region.label, labels, values, True
    try:
        with modes.quietly(), np.errstate(all="ignore"):
            theirs = lazy_region.Inherited(*arguments, spacing=spacing, offset=offset)
            ours = RegionProperties(*arguments, spacing=state["_spacing"], offset=offset)
            pair = [{name: np.array(getattr(one, name), order="C")} for one in (ours, theirs)]
    except Exception:  # Then there is no value to change.
        return False
    in_box = Given(labels, None if values is None else values[region.slice], spacing, offset)
    found = difference(pair[0], pair[1], in_box.rounding(of_channels=_DRIFT))
    return found is not None and not found.is_rounding


def _announcing(name: str, errors: list[PropertyError], spacing: Any) -> Callable[[Any], Any]:
    read = getattr(RegionProperties, name).fget

    def get(region: Any) -> Any:
        value = read(region)
        for one in errors:
            if one not in announced and one.in_region(region, name, value):
                is_checked = modes.current is not None and modes.current.check
                if not is_checked and differs(region, name, spacing):
                    announced.add(one)
                    corrections.announce(_TITLE, one.name, one.error)
        return value

    return get


def _naming_strict(name: str) -> Callable[[Any], Any]:
    read = getattr(RegionProperties, name).fget

    def get(region: Any) -> Any:
        try:
            return read(region)
        except OverflowError as error:
            raise corrections.overflow_in(_TITLE, error) from None

    return get


@functools.lru_cache(256)
def watching(errors: tuple[Any, ...], spacing: Any, _kinds: Any, may_overflow: bool) -> type:
    """Return a class of regions whose properties look out for these errors.

    `_kinds` tells equal spacings of different dtypes apart.
    """
    getters = {}
    for name in {name for _, names in errors for name in names if hasattr(RegionProperties, name)}:
        getters[name] = _announcing(name, [one for one, names in errors if name in names], spacing)
    for name in ("intensity_min", "intensity_max") if may_overflow else ():
        getters[name] = _naming_strict(name)
    properties = {
        name: property(get, doc=getattr(RegionProperties, name).__doc__)
        for name, get in getters.items()
    }
    return type("RegionProperties", (RegionProperties,), {**properties, "_errors": errors})
