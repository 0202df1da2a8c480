"""Path openings and closings across chunks."""

from __future__ import annotations

from functools import partial
from typing import Any

import dask.array as da

from .._core.arrays import Array
from .._core.hints import Axes
from .._core.pixelwise import value_range
from .._engines.paths import filter_paths
from .._operators.filters.paths import check_paths
from ._calls import as_in_memory
from ._chunked.halos import with_halo
from ._chunked.progress import Progress
from ._chunked.ranges import computed_range
from ._chunked.tasks import is_masked
from ._masked import filled


def _on_block(length: int, floor: Any, block: Array, *, closing: bool) -> Array:
    floor = value_range(block)[closing] if floor is None else floor
    return filter_paths(block, length, floor, closing=closing)


def _filtered(image: da.Array, length: Any, *, closing: bool) -> da.Array:
    length = check_paths(image.ndim, length)
    if not image.size:
        return image
    floor = None
    # Only a pixel that lies on no path at all takes the whole image's extreme value.
    if image.dtype.kind == "f" or is_masked(image) or max(image.shape) < length:
        floor = computed_range(image)[closing]
        image = filled(image, floor)
    job = partial(_on_block, length, floor, closing=closing)
    return with_halo("paths", job, [image], (length - 1,) * image.ndim, image.dtype)


@as_in_memory()
def path_opening(
    image: Any, length: int, *, axes: Axes | None = None, progress: Progress = False
) -> da.Array:
    """Apply `morpho.path_opening` lazily, with a halo of ``length - 1`` pixels.

    Where a pixel may lie on no path, the call itself reads the image once for its lowest value:
    for floats, masked arrays, and images that are shorter than `length`.
    """
    return _filtered(image, length, closing=False)


@as_in_memory()
def path_closing(
    image: Any, length: int, *, axes: Axes | None = None, progress: Progress = False
) -> da.Array:
    """Apply `morpho.path_closing` lazily; see `path_opening`."""
    return _filtered(image, length, closing=True)
