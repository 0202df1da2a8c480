"""The taxicab and chessboard metrics."""

import numpy as np

from ..._core.arrays import Array
from ..._core.axes import along_long_axis, squeezed, untransposed
from ..._core.pixelwise import new_array
from ..._kernels.distance import chamfer

_BLOCK = 1 << 15
_SHORTEST_ROW = 8
_FAR = 2**31 - 1


def lipschitz_envelope(values: Array) -> None:
    """Lower `values` in place until neighbours, diagonal ones too, differ by at most 1.

    They must be a C-ordered int32 array, and none may be negative.
    """
    if values.dtype != np.int32 or not values.flags.carray:
        raise ValueError("values must be a writeable, aligned, C-ordered int32 array")
    if values.size:
        chamfer.relax(squeezed(values), diagonals=True)


def _has_all_parts(neighbours: bytes, ndim: int) -> bool:
    """Say whether each step stays one when it stops moving along any one of its axes.

    A shortest path then need never turn back along an axis, and two passes find it.
    """
    flags = np.frombuffer(neighbours + b"\1" + neighbours[::-1], bool).reshape((3,) * ndim)
    return not any((flags > flags.take([1], axis)).any() for axis in range(ndim))


def _relax_until_stable(steps: Array, sources: Array | None, neighbours: bytes) -> None:
    previous, total = None, steps.sum(dtype=np.uint64)
    while total != previous:
        chamfer.relax(steps, diagonals=True, sources=sources, neighbours=neighbours)
        previous, total = total, steps.sum(dtype=np.uint64)


def count_steps(
    mask: Array,
    neighbours: bool | bytes,
    steps: Array,
    unreached: int,
    *,
    with_sources: bool,
    may_copy: bool = True,
) -> Array | None:
    """Count the steps to the nearest zero of `mask`, and perhaps return its flat index.

    `neighbours` says whether steps may be diagonal, or flags the cells of a box of side 3 that
    precede its centre. If it `may_copy`, very short rows are turned, for thrice the memory.
    """
    sources = np.arange(mask.size, dtype=np.int64) if with_sources else None
    if isinstance(neighbours, bytes):
        chamfer.relax(steps, diagonals=True, mask=mask, sources=sources, neighbours=neighbours)
        if not _has_all_parts(neighbours, mask.ndim):
            _relax_until_stable(steps, sources, neighbours)
        steps[steps == _FAR] = unreached
    elif may_copy and sources is None and (order := along_long_axis(mask, _SHORTEST_ROW)):
        mask = np.ascontiguousarray(mask.transpose(order))
        turned = new_array(mask.shape, np.int32)
        count_steps(mask, neighbours, turned, unreached, with_sources=False)
        steps[...] = untransposed(turned, order)
    else:
        chamfer.relax(squeezed(steps), neighbours, mask, sources)
        if steps.item(0) == _FAR:
            steps.fill(unreached)
    return sources


def follow_sources(planes: Array, sources: Array) -> Array:
    """Give each pixel of each plane the value at its source."""
    return planes.reshape(len(planes), -1).take(sources, axis=1).reshape(planes.shape)


def chamfer_distance(
    mask: Array, diagonals: bool, dtype: np.dtype, indices: Array | None
) -> Array | None:
    """Count the steps to the nearest zero of `mask`, if it has one, and note its place."""
    if mask.view(bool).all():
        return None
    steps = new_array(mask.shape, np.int32)
    sources = count_steps(
        mask, diagonals, steps, _FAR, with_sources=indices is not None, may_copy=False
    )
    if indices is not None and sources is not None:
        indices[...] = follow_sources(np.indices(mask.shape, np.int32), sources)
    return _converted(steps, dtype)


def chamfer_per_label(labels: Array, diagonals: bool, dtype: np.dtype) -> Array | None:
    """Count each nonzero pixel's steps to another value; None if all have one nonzero value.

    That is one more than the steps to the nearest pixel, of any label, with such a neighbour.
    """
    is_inner = np.ones(labels.shape, bool)
    for axis in range(labels.ndim):
        values, inner = labels.swapaxes(0, axis), is_inner.swapaxes(0, axis)
        joined = values[1:] == values[:-1]
        if diagonals:
            joined &= inner[1:]
            joined &= inner[:-1]
        inner[1:] &= joined
        inner[:-1] &= joined
    steps = chamfer_distance(is_inner.view(np.uint8), diagonals, np.dtype(np.int32), None)
    if steps is None:
        return None if labels.item(0) else np.zeros(labels.shape, dtype)
    steps += 1
    steps *= labels != 0
    return _converted(steps, dtype)


def _converted(steps: Array, dtype: np.dtype) -> Array:
    """Return `steps` as a `dtype` that holds them, in the same memory if that fits."""
    if dtype == steps.dtype:
        return steps
    if dtype.itemsize != steps.itemsize:
        return steps.astype(dtype)
    flat = steps.reshape(-1)
    # In blocks, because NumPy first copies a source that overlaps its target.
    for start in range(0, flat.size, _BLOCK):
        block = flat[start : start + _BLOCK]
        block.view(dtype)[...] = block.astype(dtype)
    return steps.view(dtype)
