"""Numbers the components of an image."""

import numpy as np

from ..._core.arrays import TYPE_CODES, Array, has_nan, new_array
from ..._kernels.components import forest
from .adjacency import grid_of, kernel_pixels


def label_pixels(image: Array, background: Array, connectivity: int) -> tuple[Array, int]:
    """Return the labels and their count. `background` is its lowest and its highest pixel."""
    by_value = image.dtype != bool
    if image.size == 0:
        return np.zeros(image.shape, np.int64 if by_value else np.int32), 0
    grid = grid_of(image, connectivity, by_value=by_value)
    labels = new_array(image.shape, np.int64 if by_value or grid.wide else np.int32)
    pixels = kernel_pixels(image)
    if pixels.dtype.kind == "f":
        pixels = np.trunc(pixels)
        pixels += 0  # Gives both zeros the same bytes.
        if has_nan(pixels):
            np.copyto(pixels, background[0], where=np.isnan(pixels))
    code = TYPE_CODES[pixels.dtype]
    return labels, forest.label(labels, pixels, code, background, by_value, *grid)
