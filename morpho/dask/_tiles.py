"""Merges a large image's small chunks for the length of a call.

What crosses the chunks' borders costs in proportion to their area, and each task costs a fraction
of a millisecond. On chunks of 64 voxels a side, that is several times the work on the pixels.
"""

import math
from collections.abc import Callable
from typing import Any

import dask.array as da

from .._operators.call import Arguments
from ._chunked.grid import Chunks, chunk_pixels, rechunked

# On volumes, merging 64 to 128 voxels a side halved the time, and merging further gained less.
_SMALL_CHUNK = 1 << 18
_TILE = 1 << 21
# A smaller image would leave too few tiles for the workers.
_LARGE_IMAGE = 8 * _TILE


def _merged(chunks: Chunks) -> Chunks:
    """Join pairs of chunks along the axis where they are thinnest, for as long as they may grow."""
    merged = list(chunks)
    while 2 * math.prod(map(max, merged)) <= _TILE:
        cut = [axis for axis, sizes in enumerate(merged) if len(sizes) > 1]
        axis = min(reversed(cut), key=lambda axis: max(merged[axis]))
        sizes = merged[axis]
        merged[axis] = tuple(sum(sizes[at : at + 2]) for at in range(0, len(sizes), 2))
    return tuple(merged)


def call_on_tiles(function: Callable[[Arguments], Any], given: Arguments) -> Any:
    """Make a call whose Dask arrays have the same chunks, which an image result gets too."""
    image = next(iter(given.values()))
    if image.size < _LARGE_IMAGE or chunk_pixels(image) > _SMALL_CHUNK:
        return function(given)
    tiles = _merged(image.chunks)

    def on_tiles(value: Any) -> Any:
        is_image = isinstance(value, da.Array) and value.shape[: image.ndim] == image.shape
        return rechunked(value, tiles + value.chunks[image.ndim :]) if is_image else value

    def on_chunks(value: Any) -> Any:
        is_image = isinstance(value, da.Array) and value.shape == image.shape
        return rechunked(value, image.chunks) if is_image else value

    result = function({name: on_tiles(value) for name, value in given.items()})
    return tuple(map(on_chunks, result)) if isinstance(result, tuple) else on_chunks(result)
