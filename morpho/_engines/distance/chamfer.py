"""The taxicab and chessboard metrics."""

import numpy as np

from ..._core.arrays import Array, limits, new_array
from ..._core.axes import squeezed
from ..._kernels.distance import chamfer

_BLOCK = 1 << 15
_FAR = 2**31 - 1


def lipschitz_envelope(values: Array) -> None:
    """Lower `values` in place until neighbours, diagonal ones too, differ by at most 1.

    They must be a C-ordered int32 array, and none may be negative.
    """
    if values.dtype != np.int32 or not values.flags.carray:
        raise ValueError("values must be a writeable, aligned, C-ordered int32 array")
    if values.size:
        chamfer.relax(squeezed(values), True)


def count_steps(
    mask: Array, neighbours: bool | bytes, steps: Array, unreached: int, *, with_sources: bool
) -> Array | None:
    """Count the steps to the nearest zero of `mask`, and perhaps return its flat index.

    `neighbours` says whether steps may be diagonal, or flags the cells of a box of side 3 that
    precede its centre.
    """
    sources = np.arange(mask.size, dtype=np.int64) if with_sources else None
    if isinstance(neighbours, bytes):
        chamfer.relax(steps, True, mask, sources, neighbours)
        steps[steps == _FAR] = unreached
    else:
        chamfer.relax(squeezed(steps), neighbours, mask, sources)
        if steps.item(0) == _FAR:
            steps.fill(unreached)
    return sources


def follow_sources(planes: Array, sources: Array) -> Array:
    """Give each pixel of each plane the value at its source."""
    return planes.reshape(len(planes), -1).take(sources, axis=1).reshape(planes.shape)


def chamfer_distance(mask: Array, diagonals: bool, dtype: np.dtype, indices: Array | None) -> Array:
    """Count the steps to the nearest zero of `mask`, and note its place in `indices`."""
    steps = new_array(mask.shape, np.int32)
    sources = count_steps(mask, diagonals, steps, _FAR, with_sources=indices is not None)
    if indices is not None and sources is not None:
        indices[...] = follow_sources(np.indices(mask.shape, np.int32), sources)
    return _converted(steps, dtype)


def _converted(steps: Array, dtype: np.dtype) -> Array:
    """Return `steps` as `dtype`, saturating, and in the same memory if that fits."""
    if dtype == steps.dtype:
        return steps
    highest = limits(dtype)[1]
    if highest < limits(steps.dtype)[1]:
        np.minimum(steps, highest, out=steps)
    if dtype.itemsize != steps.itemsize:
        return steps.astype(dtype)
    flat = steps.reshape(-1)
    # In blocks, because NumPy first copies a source that overlaps its target.
    for start in range(0, flat.size, _BLOCK):
        block = flat[start : start + _BLOCK]
        block.view(dtype)[...] = block.astype(dtype)
    return steps.view(dtype)
