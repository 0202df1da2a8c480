"""Finds the ultimate erosion's largest drops."""

from functools import partial

import numpy as np

from ..._core.arrays import Array
from ..._core.axes import turned_back, vector_order
from ..._core.dtypes import difference_dtype, for_kernel, from_kernel
from ..._core.pixelwise import value_range
from ..._core.windows import around
from ..._kernels.distance import residues
from ..pipeline.run import run
from ..pipeline.steps import Filter


def _search(image: Array, dtype: np.dtype) -> tuple[Array, Array]:
    """Search a kernel's array for drops that are to be of `dtype`."""
    residue = np.empty(image.shape, difference_dtype(image.dtype))
    size = np.empty(image.shape, np.int32)
    erode = partial(run, (Filter(around(image.ndim, image.ndim), False),), image, [])
    residues.search(image, erode, f"{residue.dtype.kind}{dtype.itemsize}", residue, size)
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
    if (lacking := residues.MARGIN // values.itemsize - width) > 0:
        values = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, lacking)], "edge")
    with np.errstate(over="ignore"):
        residue, size = (
            turned_back(found[..., :width].reshape(turned.shape), order, image)
            for found in _search(values, dtype)
        )
        residue = from_kernel(residue, dtype)
    if dtype.kind == "f" and value_range(residue)[1] == np.inf and not np.isinf(image).any():
        raise OverflowError(
            f"image has dtype {dtype.name}, which cannot hold one of its drops; "
            "convert it to a wider float, or scale it down"
        )
    return residue, size
