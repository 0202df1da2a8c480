"""The properties of regions that scikit-image gets wrong, with their tests.

A region is lazy, so each error names the properties that it may change in a call, and has a second
test for one region. Only a region that meets both is measured by scikit-image too.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.pixelwise import value_range
from ..._engines.measure.objects import CODES, Frame, measure_one, runs_of_mask
from ..checking.comparing import Rounding, magnitude, tolerance_of
from .common import is_wide

# NumPy adds the pixels of several channels one by one. Up to so many, float32 keeps four digits.
_SHORT_SUM, _TOLERANCE_OF_CHANNELS = 2048, 1e-4
# By a float's bytes: no sum of values or of squares below this overflows.
_SAFE_MAGNITUDE = {4: 1e13, 8: 1e140}
_HIGHEST_POWER = 3
# By a value's bytes: the rounding of a mean shows in no spread above this share of it.
_PEDESTAL = {4: 1e-4, 8: 1e-10}

_STATISTICS = ("intensity_mean", "intensity_std", "intensity_median")
_NORMALIZED = ("moments_normalized", "moments_weighted_normalized")
_OF_THE_HULL = ("area_convex", "image_convex", "solidity")
_WEIGHTED = tuple(f"moments_weighted{kind}" for kind in ("", "_central", "_normalized", "_hu"))
_OF_THE_BOX = ("image_intensity", "centroid_weighted", "centroid_weighted_local", *_WEIGHTED)
_OF_AREAS = (
    *("area", "area_bbox", "area_convex", "area_filled", "equivalent_diameter_area", "extent"),
    *("solidity", "coords_scaled", "centroid", "centroid_weighted", *_NORMALIZED),
)


class Given(NamedTuple):
    """The arguments of `regionprops` or of its table."""

    labels: Array
    intensities: Array | None
    spacing: Any
    offset: Any

    def rounding(self, of_channels: float = _TOLERANCE_OF_CHANNELS) -> Rounding:
        values = self.intensities
        has_channels = values is not None and values.ndim > self.labels.ndim
        tolerance = tolerance_of(values)
        if has_channels and tolerance > tolerance_of(0.0):
            tolerance = of_channels

        def most(name: str, ours: Array, theirs: Array) -> Any:
            if values is None or "intensity" not in name.lower():
                own = max(tolerance_of(self.spacing), ("weighted" in name.lower()) * tolerance)
                return own * max(magnitude(theirs), 1)
            of_scale = tolerance * max(magnitude(theirs), magnitude(values))
            # A spread is its own scale, however high the pedestal, unless the object is level.
            return np.where(ours == 0, of_scale, tolerance * ours) if "std" in name else of_scale

        return most


class PropertyError(NamedTuple):
    name: str
    error: str  # What the original does.
    properties: Callable[[Given], tuple[str, ...]]  # This must not read the pixels.
    # Takes a region, a property's name and morpho's value.
    in_region: Callable[[Any, str, Any], Any] = lambda *_: True
    # Takes the arguments and morpho's table, and says which rows to test, or whether all.
    in_table: Callable[[Given, Any], Any] = lambda *_: True


def _positions(given: Given) -> tuple[str, ...]:
    if given.offset is None or not np.any(given.offset):
        return ()
    is_scaled = given.spacing is not None and np.any(np.not_equal(given.spacing, 1))
    return ("bbox", "centroid_weighted", *("centroid", "coords_scaled") * bool(is_scaled))


def _normalized(given: Given) -> tuple[str, ...]:
    return _NORMALIZED if given.spacing is not None and np.ptp(given.spacing) else ()


def _areas(given: Given) -> tuple[str, ...]:
    if given.spacing is None:
        return ()
    steps = np.asarray(given.spacing)
    if steps.dtype.kind not in "iu":
        return _OF_AREAS if steps.dtype.char == "e" else ()
    step, shape = float(steps.max()), given.labels.shape
    farthest = max(shape) + (0 if given.offset is None else float(np.abs(given.offset).max()))
    # A pixel's area, and the scale of third moments, stay in the dtype. The rest has 64 bits.
    is_held = step**_HIGHEST_POWER <= np.iinfo(steps.dtype).max
    is_held &= max(math.prod(shape) * step ** len(shape), farthest * step) < 2**63
    return () if is_held else _OF_AREAS


def _has_floats(given: Given) -> bool:
    return given.intensities is not None and given.intensities.dtype.char in "efd"


def _is_finite(values: Any) -> bool:
    return bool(np.isfinite(values).all())


def _statistics(given: Given) -> tuple[str, ...]:
    if given.intensities is not None and is_wide(given.intensities):
        return ("intensity_std",)
    return (*_STATISTICS, *_WEIGHTED) if _has_floats(given) else ()


def _may_overflow(dtype: np.dtype, magnitude: Any) -> bool:
    return not magnitude < _SAFE_MAGNITUDE.get(dtype.itemsize, 0)


def _is_on_pedestal(dtype: np.dtype, spreads: Any, level: Any) -> Any:
    return (spreads > 0) & (spreads < _PEDESTAL.get(dtype.itemsize, 1) * level)


def _sums_may_drift(given: Given, table: dict[str, Array]) -> Any:
    values: Any = given.intensities
    if not values.size:
        return False
    if values.itemsize == 4 and values.ndim > given.labels.ndim:
        return True
    low, high = map(float, value_range(values))
    rows = _may_overflow(values.dtype, level := max(-low, high))
    for name, column in table.items():
        if "std" in name and column.dtype.kind == "f":
            rows |= _is_on_pedestal(values.dtype, column, level)
    return rows


def _sum_may_drift(region: Any, name: str, value: Any) -> bool:
    dtype = region._intensity_image.dtype
    if name in _WEIGHTED:  # These are doubles.
        return not _is_finite(value) and _is_finite(region._intensity_image[region.slice])
    if name == "intensity_std":
        if np.any(_is_on_pedestal(dtype, value, level := abs(region.intensity_mean))):
            return True
        value = np.maximum(value, level)
    if not region._multichannel:
        return value == value and _may_overflow(dtype, abs(float(value)))
    is_long = dtype.itemsize == 4 and region.num_pixels > _SHORT_SUM
    return is_long or _may_overflow(dtype, float(np.nan_to_num(abs(value)).max()))


def _is_flat(region: Any, _name: str, _value: Any) -> bool:
    runs = region._cache.get("_runs") or runs_of_mask(region.image)
    return bool(runs and measure_one(runs, CODES["flatness"], _VOLUME)[0])


_VOLUME = Frame(np.ones(3), [0] * 3, from_zero=True)

ignored_offset = PropertyError(
    "ignored_offset", "leaves `offset` out of some positions, and unscaled in others", _positions
)
oblong_pixels = PropertyError(
    "oblong_pixels", "lets normalised moments depend on the pixels' shape", _normalized
)
narrow_spacing = PropertyError(
    "narrow_spacing", "lets products of `spacing` overflow its dtype", _areas
)
nan_beside = PropertyError(
    "nan_beside",
    "lets NaN or an infinity beside an object spoil it",
    lambda given: _OF_THE_BOX if _has_floats(given) else (),
    lambda region, *_: not _is_finite(region._intensity_image[region.slice]),
    lambda given, _: not _is_finite(given.intensities),
)
drifting_sums = PropertyError(
    "drifting_sums",
    "lets sums of intensities drift or overflow",
    _statistics,
    _sum_may_drift,
    _sums_may_drift,
)
flat_hull = PropertyError(
    "flat_hull",
    "gives a flat object in a volume an empty hull",
    lambda given: _OF_THE_HULL if given.labels.ndim == 3 else (),
    _is_flat,
)
