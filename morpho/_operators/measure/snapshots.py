"""What a region keeps of the label image and of the intensities.

Like scikit-image's, a region copies each when a property first needs it. While the program has not
seen them, the copies are in the walker's forms: `_runs` and `_intensities` in the region's cache.
Asking for `image` or `image_intensity` turns both into those arrays. The program may edit them, so
from then on each property reads them anew.
"""

from typing import Any

import numpy as np

from ..._core.arrays import Array, is_masked_array
from ..._engines.measure.objects import (
    coordinates_of,
    count_pixels,
    is_real,
    painted,
    runs_of,
    runs_of_mask,
)

# A box for each of many scattered objects would fill the memory, so those keep just their values.
_LARGE_BOX, _SPARSE = 1 << 16, 16


def cache_of(region: Any) -> dict[str, Any]:
    return region._cache if region._cache_active else {}


def shape_of(region: Any) -> list[int]:
    return [side.stop - side.start for side in region.slice]


def find_runs(region: Any, cache: dict[str, Any]) -> bytes:
    """Return the region's runs, counted from its box's corner; none if its parent must answer."""
    if (mask := cache.get("image")) is not None:
        if mask.size >= _LARGE_BOX:
            return runs_of_mask(mask)
        pixels = mask.tobytes()  # Seeing that it is unchanged is quicker than tracing it.
        if (traced := cache.get("_traced")) is None or traced[0] != pixels:
            traced = cache["_traced"] = pixels, runs_of_mask(mask)
        return traced[1]
    if "_runs" in cache or type(labels := region._label_image) not in (np.ndarray, np.memmap):
        return b""
    runs = cache["_runs"] = runs_of(labels[region.slice], region.label)
    return runs


def _read_box(region: Any) -> Array:
    return np.asanyarray(region._intensity_image[region.slice])


def _places_in_box(region: Any, runs: bytes) -> tuple[Array, ...]:
    return tuple(coordinates_of(runs, (slice(0, None),) * region._ndim).T)


def find_intensities(region: Any, runs: bytes) -> Array | None:
    """Return the intensities of the box or of the runs, or None if the parent must answer."""
    cache = cache_of(region)
    if (values := cache.get("_intensities")) is not None:
        return values
    if not is_real(cache.get("image_intensity", region._intensity_image)):
        return None
    if "image" in cache:
        return (
            cache["image_intensity"] if "image_intensity" in cache else intensities_in_box(region)
        )
    box = _read_box(region)
    if not region._cache_active:
        return box
    is_sparse = box.size >= _LARGE_BOX and box.size >= _SPARSE * count_pixels(runs)
    if is_sparse and not is_masked_array(box):
        values = cache["_intensities"] = box[_places_in_box(region, runs)]
    else:
        values = cache["_intensities"] = box.copy("K")
    return values


def _cut_out(box: Any, mask: Array) -> Array:
    """Return a copy with 0 outside the mask, even in the place of NaN."""
    inside = mask[..., np.newaxis] if box.ndim > mask.ndim else mask
    if box.dtype.kind not in "fc":
        return box * inside
    with np.errstate(invalid="ignore"):
        result = box * inside  # Its order in memory decides how a program's own sums round.
    np.copyto(np.asarray(result), 0, where=~inside)
    return result


def hand_out_mask(region: Any) -> None:
    cache, shape = region._cache, shape_of(region)
    runs = cache.pop("_runs")
    mask = cache["image"] = np.empty_like(region._label_image[region.slice], bool, subok=False)
    mask[...] = painted(runs, shape)
    if (values := cache.pop("_intensities", None)) is None:
        return
    if values.ndim - region._multichannel == 1:
        box = cache["image_intensity"] = np.zeros((*shape, *values.shape[1:]), values.dtype.char)
        box[_places_in_box(region, runs)] = values
    else:
        cache["image_intensity"] = _cut_out(values, mask)


def intensities_in_box(region: Any) -> Array:
    mask, cache = region.image, cache_of(region)
    if "image_intensity" not in cache:
        box = cache.pop("_intensities") if "_intensities" in cache else _read_box(region)
        cache["image_intensity"] = _cut_out(box, mask)
    return cache["image_intensity"]
