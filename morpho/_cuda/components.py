"""Labels and small objects, by union-find."""

import math
from functools import cache
from typing import Any

import numpy as np

from .device import (
    DeviceArray,
    Program,
    bits_of,
    cupy,
    empty,
    kernel_on_trial,
    launch,
    shape_of,
    type_of,
    zeros,
)

_SEGMENT = 32
# From this many pixels on, indices have 64 bits. A warp's may pass the end by all its segments.
WIDE_SIZE = 2**32 - 32 * _SEGMENT


@cache
def program(index: np.dtype) -> Program:
    return Program("components", (("INDEX", f"u{8 * index.itemsize}"),))


def _index_dtype(size: int) -> np.dtype:
    wide, tried = np.dtype(np.uint64), kernel_on_trial()
    is_wide = tried.program == program(wide) if tried else size >= WIDE_SIZE
    return wide if is_wide else np.dtype(np.uint32)


def _forest(
    image: DeviceArray, background: Any, connectivity: int | None
) -> tuple[Program, DeviceArray, DeviceArray]:
    """Return the kernels for this image, its segments, and its runs' parents.

    Without a connectivity, all of a slice's pixels of one value are one component.
    """
    index, count = _index_dtype(image.size), math.ceil(image.size / _SEGMENT)
    code, forest = program(index), (empty(count, np.uint64), empty(image.size, index))
    source = image, type_of(image.dtype), shape_of(image)
    unwanted = np.bool_(background is not None), bits_of(background or 0, image.dtype)
    launch(code, "find_runs", count, *source, *unwanted, *forest)
    if connectivity:
        launch(code, "join_neighbours", count, *source, np.int32(connectivity), *forest)
    else:
        values = min(image.size // len(image), 256**image.dtype.itemsize)
        slots = values + values // 2 + 1
        launch(
            code, "join_equals", count, *source, zeros(len(image) * slots, index), slots, *forest
        )
    return code, *forest


def label(
    image: DeviceArray, background: Any, connectivity: int, dtype: np.dtype
) -> tuple[DeviceArray, DeviceArray]:
    """Return the labels, and an array whose last element is their count. NaN is background too."""
    code, segments, parents = _forest(image, background, connectivity)
    forest = segments, parents, image.size
    roots, counts = empty(segments.size, np.uint32), empty(segments.size, np.int64)
    launch(code, "find_roots", segments.size, *forest, roots, counts)
    totals, labels = cupy().cumsum(counts), empty(image.shape, dtype)
    launch(code, "number_components", image.size, *forest, roots, totals, labels, type_of(dtype))
    return labels, totals


def without_small(
    image: DeviceArray, background: int, connectivity: int | None, limit: int
) -> DeviceArray:
    """Turn the components of at most `limit` pixels into background."""
    code, segments, parents = _forest(image, background, connectivity)
    counted = segments, parents, image.size, limit, zeros(image.size, parents.dtype)
    launch(code, "count_pixels", segments.size, *counted)
    result = empty(image.shape, image.dtype)
    source = image, type_of(image.dtype), bits_of(background, image.dtype)
    launch(code, "drop_small", image.size, *counted, *source, result)
    return result
