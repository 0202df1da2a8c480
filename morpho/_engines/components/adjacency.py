"""How the component kernels see an image: its axes, and the steps between neighbours.

A neighbour's code is its position in a flattened 3 x ... x 3 footprint. A table of steps has a row
for each way from a pixel to an earlier row of the image, with these columns:

- the neighbour's code;
- whether the step is widened: it then also serves for its two diagonals, in a mask;
- whether only the first pixel of a run need take it, since the neighbour touches the pixel before;
- a bit for each earlier step whose neighbour touches this one's, a witness.
"""

import math
from functools import lru_cache

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import for_kernel, mask_bytes
from ..._core.neighbours import neighbourhood

# From this many pixels on, labels and areas take 64 bits. SciPy's labels change at the same size.
WIDE_SIZE = 2**31 - 2
_MOST_WITNESSES = 12
_MOST_AXES_WITH_SHORTCUTS = 6

# The shape, the steps, whether only equal pixels join, whether the pixels beside each other in a
# row do, and whether the forest has 64 bits.
Adjacency = tuple[tuple[int, ...], Array, bool, bool, bool]


def kernel_pixels(image: Array) -> Array:
    """Return what `for_kernel` does, but leave the true bytes of a mask as they are."""
    return mask_bytes(image) if image.dtype.kind == "b" else for_kernel(image)


def long_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Leave out the axes of length 1, but for one."""
    return tuple(length for length in shape if length > 1) or (1,) if 1 in shape else shape


def _earlier_rows(footprint: Array) -> Array:
    return np.flatnonzero(footprint.ravel()[: footprint.size // 2 - 1])


def _table(codes: Array) -> Array:
    steps = np.zeros((len(codes), 4), np.int32)
    steps[:, 0] = codes
    return steps


def _mask_steps(footprint: Array) -> Array:
    rows = footprint.reshape(-1, 3).copy()
    is_full = rows.all(axis=1) & rows[len(rows) // 2, 0]
    rows[is_full, ::2] = False
    steps = _table(codes := _earlier_rows(rows))
    steps[:, 1] = is_full[codes // 3]
    return steps


def _value_steps(ndim: int, connectivity: int) -> Array:
    codes = _earlier_rows(neighbourhood(ndim, connectivity))
    if ndim > _MOST_AXES_WITH_SHORTCUTS:
        return _table(codes)

    def touch(one: Array, other: Array) -> Array:
        gaps = np.abs(one - other)
        return (gaps.max(axis=-1) <= 1) & (gaps.sum(axis=-1) <= connectivity)

    offsets = np.stack(np.unravel_index(codes, (3,) * ndim), axis=-1) - 1
    order = np.argsort(np.abs(offsets).sum(axis=1), kind="stable")  # The best witnesses first.
    steps, offsets = _table(codes[order]), offsets[order]
    steps[:, 2] = touch(offsets, -np.eye(ndim, dtype=int)[-1])
    witnesses = np.tril(touch(offsets[:, np.newaxis], offsets[:_MOST_WITNESSES]), -1)
    steps[:, 3] = witnesses @ 2 ** np.arange(witnesses.shape[1])
    return steps


@lru_cache(maxsize=32)
def _steps(ndim: int, connectivity: int, by_value: bool) -> Array:
    connectivity = min(connectivity, ndim)
    if by_value:
        return _value_steps(ndim, connectivity)
    return _mask_steps(neighbourhood(ndim, connectivity))


@lru_cache(maxsize=16)
def _structure_steps(cells: bytes) -> tuple[Array, bool]:
    footprint = np.frombuffer(cells, np.uint8) != 0
    return _mask_steps(footprint), bool(footprint[footprint.size // 2 - 1])


@lru_cache(maxsize=16)
def neighbour_codes(ndim: int, connectivity: int) -> Array:
    """Return the codes of all neighbours, the nearest in the flattened footprint first."""
    codes = np.flatnonzero(neighbourhood(ndim, min(connectivity, ndim)))
    return codes[np.argsort(np.abs(codes - 3**ndim // 2), kind="stable")[1:]].astype(np.int32)


def adjacency_of(
    image: Array, connectivity: int, *, by_value: bool = False, stacked: int = 0
) -> Adjacency:
    """Describe an image that is not empty. No pixels join along its first `stacked` axes."""
    shape = long_shape(image.shape[stacked:] if stacked else image.shape)
    steps = _steps(len(shape), connectivity, by_value)
    if stacked:
        # One more axis leads from slice to slice, and every step lies in its middle plane.
        steps = steps + np.array([3 ** len(shape), 0, 0, 0], np.int32)
        shape = (math.prod(image.shape[:stacked]), *shape)
    return shape, steps, by_value, True, image.size >= WIDE_SIZE


def adjacency_of_structure(mask: Array, structure: Array) -> Adjacency:
    """Describe a mask whose neighbours are a centrosymmetric bool array, 3 long on each axis."""
    if mask.size == 1:
        return adjacency_of(mask, 1)
    if 1 in mask.shape:
        structure = structure[tuple(1 if length == 1 else slice(None) for length in mask.shape)]
    steps, along_rows = _structure_steps(structure.tobytes())
    return long_shape(mask.shape), steps, False, along_rows, mask.size >= WIDE_SIZE
