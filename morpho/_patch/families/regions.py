"""scikit-image's regions and their tables."""

from collections.abc import Callable
from functools import partial, wraps
from itertools import compress
from typing import Any

import numpy as np

from ..._core import traits
from ..._operators.measure.regionprops import regions_as, table_as
from ..._operators.measure.tables import current_name
from ..checking.comparing import Rounding
from ..serving.call import Call
from ..serving.corrections import Correction, correction, noted
from ..serving.handbacks import handback
from . import region_errors, served_regions
from .common import is_wide
from .region_errors import Given, PropertyError

# Without a spacing, a table's columns of these have scikit-image's very bits.
_EXACT = {
    *("area", "area_bbox", "area_convex", "area_filled", "bbox", "centroid", "centroid_local"),
    *("coords", "coords_scaled", "euler_number", "extent", "feret_diameter_max", "image"),
    *("image_convex", "image_filled", "image_intensity", "intensity_max", "intensity_min"),
    *("label", "num_pixels", "slice", "solidity"),
}
_OF_REGIONS = (
    region_errors.ignored_offset,
    region_errors.narrow_spacing,
    region_errors.oblong_pixels,
    region_errors.nan_beside,
    region_errors.drifting_sums,
    region_errors.flat_hull,
)


def _given(call: Call) -> Given:
    values = call["intensity_image"]
    intensities = None if values is None else np.asarray(values)
    return Given(call.image, intensities, call["spacing"], call["offset"])


def rounding(call: Call) -> Rounding:
    return _given(call).rounding()


def _kind_for(given: Given) -> type:
    errors = tuple((one, names) for one in _OF_REGIONS if (names := one.properties(given)))
    spacing, dtype = given.spacing, None
    if spacing is not None:
        steps = np.asarray(spacing)
        spacing, dtype = tuple(steps) if steps.ndim else steps[()], steps.dtype
    may_overflow = given.intensities is not None and is_wide(given.intensities)
    return served_regions.watching(errors, spacing, dtype, may_overflow)


def lazy(_: Callable[..., Any], ours: Callable[..., Any]) -> Callable[..., Any]:
    kinds: dict[Any, type] = {}  # Of calls without a spacing or an offset.

    @wraps(ours)
    def adapted(label_image: Any, intensity_image: Any = None, *args: Any, **options: Any) -> Any:
        labels = np.asarray(label_image)
        values = None if intensity_image is None else np.asarray(intensity_image)
        given = labels, values, options.get("spacing"), options.get("offset")
        if given[2] is not None or given[3] is not None:
            kind = _kind_for(Given(*given))
        elif (key := (labels.ndim, values is None or values.dtype)) in kinds:
            kind = kinds[key]
        else:
            kind = kinds[key] = _kind_for(Given(*given))
        return regions_as(kind, label_image, intensity_image, *args, **options)

    return adapted


def table(_: Callable[..., Any], ours: Callable[..., Any]) -> Callable[..., Any]:
    return wraps(ours)(partial(table_as, served_regions.RegionProperties))


def _columns(call: Call) -> tuple[Given, set[str]]:
    if call.memo is None:
        # An extra property may read the box's intensities.
        extras = ["image_intensity"] if call["extra_properties"] else []
        call.memo = _given(call), {*map(current_name, call["properties"]), *extras}
    return call.memo


def _in_tables(error: PropertyError, needs: int = 0, given: tuple[str, ...] = ()) -> Correction:
    def differs(call: Call, table: Any) -> bool:
        arguments, columns = _columns(call)
        if (rows := error.in_table(arguments, table)) is False or not np.any(rows):
            return False
        arrays, spacing = arguments[:2], arguments.spacing
        names = columns.intersection(error.properties(arguments))
        regions = regions_as(served_regions.RegionProperties, *arrays, spacing=spacing)
        return any(
            error.in_region(region, name, getattr(region, name))
            and served_regions.differs(region, name, spacing)
            for region in compress(regions, np.broadcast_to(rows, len(regions)))
            for name in names
        )

    def suspects(call: Call) -> bool:
        if given and call[given[0]] is None:
            return False
        arguments, columns = _columns(call)
        return not columns.isdisjoint(error.properties(arguments))

    return correction(error.error, needs, given, differs=differs)(suspects)._replace(
        name=error.name
    )


narrow_spacing = _in_tables(region_errors.narrow_spacing, given=("spacing",))
oblong_pixels = _in_tables(region_errors.oblong_pixels, given=("spacing",))
nan_beside = _in_tables(region_errors.nan_beside, given=("intensity_image",))
drifting_sums = _in_tables(region_errors.drifting_sums, given=("intensity_image",))
flat_hull = _in_tables(region_errors.flat_hull, traits.VOLUME)
guessed_dtype = noted(
    "extra", "casts an extra property to a dtype that it has guessed", is_exact=True
)


@handback("morpho rounds otherwise", traits.ANY, only_strict=True)
def columns_round(call: Call) -> bool:
    if call["spacing"] is not None or call["extra_properties"] is not None:
        return True
    return not {*map(current_name, call["properties"])} <= _EXACT
