"""The local thickness's Python half, which finds the radii."""

import numpy as np

from ..._core.arrays import Array
from ..._core.axes import long_axes, squeezed
from ..._core.dtypes import mask_bytes
from ..._kernels.distance.thickness import spread_diameters
from .euclidean import euclidean_distance


def largest_diameters(mask: Array, spacing: list[float]) -> Array:
    """Return the local thickness of a mask that is not empty, as float64."""
    pixels = mask_bytes(mask)
    radii = euclidean_distance(pixels, spacing, np.dtype(np.float64), None)
    if radii is None:
        return np.full(mask.shape, np.inf)
    spread_diameters(squeezed(radii), pixels, [spacing[axis] for axis in long_axes(mask.shape)])
    return radii
