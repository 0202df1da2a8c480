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

WIDE_SIZE = 2**32 - 1  # From this many pixels on, their indices have 64 bits.
_SEGMENT = 32


@cache
def program(index: np.dtype) -> Program:
    return Program("components", (("INDEX", f"u{8 * index.itemsize}"),))


def _index_dtype(size: int) -> np.dtype:
    wide, tried = np.dtype(np.uint64), kernel_on_trial()
    is_wide = tried.program == program(wide) if tried else size >= WIDE_SIZE
    return wide if is_wide else np.dtype(np.uint32)


def _launch(parents: DeviceArray, name: str, *arguments: Any) -> None:
    launch(program(parents.dtype), name, parents.size, *arguments)


def _forest(image: DeviceArray, background: Any, connectivity: int | None) -> DeviceArray:
    """Return each pixel's parent. Without a connectivity, a slice's pixels of one value are one."""
    parents = empty(image.size, _index_dtype(image.size))
    source = image, type_of(image.dtype), shape_of(image)
    unwanted = np.bool_(background is not None), bits_of(background or 0, image.dtype)
    _launch(parents, "find_runs", *source, *unwanted, parents)
    if connectivity:
        _launch(parents, "join_neighbours", *source, np.int32(connectivity), parents)
    else:
        values = min(image.size // len(image), 256**image.dtype.itemsize)
        slots = values + values // 2 + 1
        table = zeros(len(image) * slots, parents.dtype)
        _launch(parents, "join_equals", *source, table, slots, parents)
    return parents


def label(
    image: DeviceArray, background: Any, connectivity: int, dtype: np.dtype
) -> tuple[DeviceArray, DeviceArray]:
    """Return the labels, and an array whose last element is their count. NaN is background too."""
    parents, segments = _forest(image, background, connectivity), math.ceil(image.size / _SEGMENT)
    roots, counts = empty(segments, np.uint32), empty(segments, np.int64)
    _launch(parents, "find_roots", parents, image.size, roots, counts)
    totals, labels = cupy().cumsum(counts), empty(image.shape, dtype)
    _launch(
        parents, "number_components", parents, image.size, roots, totals, labels, type_of(dtype)
    )
    return labels, totals


def without_small(
    image: DeviceArray, background: int, connectivity: int | None, limit: int
) -> DeviceArray:
    """Turn the components of at most `limit` pixels into background."""
    parents = _forest(image, background, connectivity)
    areas, result = zeros(image.size, parents.dtype), empty(image.shape, image.dtype)
    _launch(parents, "count_pixels", parents, image.size, limit, areas)
    source = image, type_of(image.dtype), image.size, bits_of(background, image.dtype)
    _launch(parents, "drop_small", *source, parents, areas, limit, result)
    return result
