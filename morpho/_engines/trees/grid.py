"""An image as the tree kernels see it: flat pixels, with offsets to their neighbours."""

import math
from functools import lru_cache

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import for_kernel
from ..._kernels.runtime.team import threads_for

# A link's two top bits tell its kind. The others hold an index, or two flags for each axis.
NARROW_PIXELS = 2**30 - 1
NARROW_AXES = 14
MOST_AXES = 30
MOST_NEIGHBOURS = 2**20
_NANOSECONDS_PER_PIXEL = 20  # What one thread takes to flood a noisy 8-bit image.


def threads_for_tree(grid: Array) -> int:
    return threads_for(grid.size * _NANOSECONDS_PER_PIXEL)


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
