"""Finds the ultimate erosion's largest drops, doubling the number of steps with each pass."""

import numpy as np

from ..._core.arrays import TYPE_CODES, Array, difference, difference_dtype, for_kernel, from_kernel
from ..._core.axes import turned_back, vector_order
from ..._core.windows import around
from ..._kernels.distance import drops
from ..pipeline.run import run
from ..pipeline.steps import Filter


def _search(image: Array, halves: bool) -> tuple[Array, Array]:
    """Search a kernel's array of at least two axes, whose rows are at least a margin long."""
    margin, width = drops.MARGIN // image.itemsize, image.shape[-1]
    # An odd number of cache lines spreads a block's rows over the cache's sets.
    stride = (-(-width // (2 * margin)) + 1 | 1) * 2 * margin
    eroded, doubled = np.empty((2, *image.shape[:-1], stride), image.dtype)
    first = eroded[..., margin : margin + width]
    run((Filter(around(image.ndim, image.ndim), False),), image, [], first)
    eroded[..., :margin], eroded[..., margin + width :] = first[..., :1], first[..., -1:]
    fell = image != first
    residue = difference(image, first)
    if image.dtype.kind == "f":
        np.copyto(residue, 0, where=np.isnan(residue))  # Infinity less itself.
    if halves:
        residue = np.minimum(for_kernel(residue.astype(np.float16)), 65536)
    size, done = fell.astype(np.int32), 1
    code = drops.HALF_CODE if halves else TYPE_CODES[image.dtype]
    notes = residue.reshape(-1).view(np.uint8), size.reshape(-1), image.shape, code
    eroded, doubled = (erosion.reshape(-1, stride).view(np.uint8) for erosion in (eroded, doubled))
    while done < max(image.shape) - 1 and drops.search_range(eroded, doubled, *notes, done):
        eroded, doubled, done = doubled, eroded, 2 * done
    return residue, size


def largest_drops(image: Array) -> tuple[Array, Array]:
    """Return the residue and the size, for an image without NaN."""
    dtype = difference_dtype(image.dtype)
    if not image.size:
        return np.zeros(image.shape, dtype), np.zeros(image.shape, np.int32)
    order = vector_order(image)
    turned = image.transpose(order)
    values = np.atleast_2d(for_kernel(turned).squeeze())
    width = values.shape[-1]
    if (lacking := drops.MARGIN // values.itemsize - width) > 0:
        values = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, lacking)], "edge")
    with np.errstate(over="ignore"):
        residue, size = (
            turned_back(found[..., :width].reshape(turned.shape), order, image)
            for found in _search(values, dtype.kind == "f" and dtype.itemsize == 2)
        )
        return from_kernel(residue, dtype), size
