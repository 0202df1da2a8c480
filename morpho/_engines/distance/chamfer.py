"""The taxicab and chessboard metrics."""

import numpy as np

from ..._core.arrays import Array, limits
from ..._core.axes import squeezed
from ..._kernels.distance import chamfer

_BLOCK = 1 << 15


def lipschitz_envelope(values: Array) -> None:
    """Lower `values` in place until neighbours, diagonal ones too, differ by at most 1.

    They must be a C-ordered int32 array, and none may be negative.
    """
    if values.dtype != np.int32 or not values.flags.carray:
        raise ValueError("values must be a writeable, aligned, C-ordered int32 array")
    if values.size:
        chamfer.relax(squeezed(values), True)


def chamfer_distance(mask: Array, diagonals: bool, dtype: np.dtype, indices: Array | None) -> Array:
    """Count the steps to the nearest zero of `mask`, and note its place in `indices`."""
    steps = np.empty(mask.shape, np.int32)
    sources = None if indices is None else np.arange(mask.size, dtype=np.int64)
    chamfer.relax(squeezed(steps), diagonals, mask, sources)
    if indices is not None and sources is not None:
        for axis in range(mask.ndim - 1, 0, -1):
            np.divmod(sources, mask.shape[axis], out=(sources, indices[axis].reshape(-1)))
        indices[0] = sources.reshape(mask.shape)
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
