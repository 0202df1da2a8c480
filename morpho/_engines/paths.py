"""Path openings' Python half: the cones of steps, and the size of the tiles."""

import math
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.axes import turned_back, vector_order
from .._core.dtypes import for_kernel, from_kernel
from .._core.pixelwise import new_array
from .._kernels.paths.cones import open_paths
from .._kernels.runtime.team import threads_for

# Timed on cores with 1 MB of cache each, for lengths of 8 to 200.
_SLOT_BYTES = 1 << 20
_ROW_BYTES = 448
_LEAST_SIDES = {2: (96,), 3: (32, 32)}
_NANOSECONDS_PER_BYTE_AND_STEP = 0.03


@cache
def _cones(ndim: int) -> list[tuple[tuple[int, ...], Array]]:
    """Return each axis and each main diagonal, with the steps that keep roughly to it."""
    steps = np.array([step for step in product((-1, 0, 1), repeat=ndim) if any(step)])
    axes = [((axis,), steps[:, axis] == 1) for axis in range(ndim)]
    diagonals = [
        (tuple(range(ndim)), (steps * (1, *signs) >= 0).all(axis=1))
        for signs in product((1, -1), repeat=ndim - 1)
    ]
    in_volume = np.pad(steps, [(0, 0), (3 - ndim, 0)])
    return [(along, in_volume[chosen]) for along, chosen in axes + diagonals]


def _tile(shape: tuple[int, ...], itemsize: int, halo: int) -> list[int]:
    """Return sides that divide the image evenly. Steps take whole rows, so those are longer."""
    sides = [max(least, 2 * halo) for least in _LEAST_SIDES[len(shape)]]
    sides.append(max(_ROW_BYTES // itemsize, 4 * halo))
    return [math.ceil(n / max(1, round(n / side))) for n, side in zip(shape, sides, strict=True)]


def filter_paths(image: Array, length: int, floor: Any, *, closing: bool) -> Array:
    """Open or close a 2-D or 3-D image that is not empty. A pixel on no path gets `floor`."""
    order = vector_order(image)
    pixels = for_kernel(image.transpose(order))
    cones = [
        steps
        for along, steps in _cones(image.ndim)
        if length <= 1 + sum(pixels.shape[axis] - 1 for axis in along)
    ]
    length = length if cones else 1
    out = new_array(pixels.shape, pixels.dtype)
    open_paths(
        pixels,
        out,
        cones,
        np.array([floor], pixels.dtype),
        length=length,
        closing=closing,
        tile=_tile(pixels.shape, pixels.itemsize, length - 1),
        slot_bytes=_SLOT_BYTES,
        threads=threads_for(_NANOSECONDS_PER_BYTE_AND_STEP * out.nbytes * 2 * length * len(cones)),
    )
    return turned_back(from_kernel(out, image.dtype), order, image)
