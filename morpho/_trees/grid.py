"""An image as the tree kernels see it: flat pixels, with offsets to their neighbours."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from .._arguments import as_real
from .._arrays import Array, as_image, for_kernel
from .._neighbours import neighbourhood

# A link's two top bits tell its kind. The others hold an index, or two flags for each axis.
NARROW_PIXELS = 2**30 - 1
NARROW_AXES = 14
MOST_AXES = 30
MOST_NEIGHBOURS = 2**20


def tree_connectivity(value: Any, ndim: int) -> int:
    """Read a connectivity as scikit-image's max-tree does: None is 1, and numbers are clipped."""
    if value is None:
        return 1
    if np.ndim(value) == 0:
        return int(max(1, min(as_real(value, "connectivity"), ndim)))
    footprint = as_image(value, "connectivity") != 0
    if footprint.shape == (3,) * ndim:
        footprint[(1,) * ndim] = True
        for connectivity in range(1, ndim + 1):
            if np.array_equal(footprint, neighbourhood(ndim, connectivity)):
                return connectivity
    raise ValueError(
        f"connectivity is an array of shape {footprint.shape}; it must be a number from 1 to "
        f"{ndim}, or the neighbourhood that such a number stands for"
    )


def as_grid(image: Array) -> Array:
    """Return `image`, which is not empty, in the kernels' form and without axes of length 1."""
    return for_kernel(np.atleast_1d(image.squeeze()))


def new_links(grid: Array) -> Array:
    """Allocate the union-find forest of _kernels/trees/forest.pxd."""
    narrow = grid.size <= NARROW_PIXELS and grid.ndim <= NARROW_AXES
    return np.empty(grid.size, np.int32 if narrow else np.int64)


@lru_cache(maxsize=32)
def neighbour_steps(shape: tuple[int, ...], connectivity: int) -> Array:
    """Return the neighbours' offsets, the largest last, and then the border flags against each."""
    ndim = len(shape)
    count = sum(math.comb(ndim, moves) * 2**moves for moves in range(1, connectivity + 1))
    if ndim > MOST_AXES or count > MOST_NEIGHBOURS:
        raise ValueError(
            f"image has {ndim} axes longer than 1, and connectivity gives a pixel {count} "
            f"neighbours; at most {MOST_AXES} axes and {MOST_NEIGHBOURS} neighbours work"
        )
    steps = np.zeros((1, 3), np.int64)  # Offset, flags, number of axes moved along.
    for axis in range(ndim):
        stride = math.prod(shape[axis + 1 :])
        moves = [(-stride, 2 << 2 * axis, 1), (0, 0, 0), (stride, 4 << 2 * axis, 1)]
        steps = (steps[:, np.newaxis] + moves).reshape(-1, 3)
        steps = steps[steps[:, 2] <= connectivity]
    return steps[steps[:, 2] > 0, :2].T.flatten()
