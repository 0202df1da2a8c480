"""The max-tree's Python half: flat pixels with offsets to their neighbours, and bands."""

import math
from functools import lru_cache

import numpy as np

from .._core.arrays import Array, for_kernel, from_kernel, kernel_dtype, limits
from .._kernels.runtime.team import threads_for
from .._kernels.trees import max_tree as kernels
from .._kernels.trees.attribute_filter import filter_image

# A link's two top bits tell its kind. The others hold an index, or two flags for each axis.
NARROW_PIXELS = 2**30 - 1
NARROW_AXES = 14
MOST_AXES = 30
MOST_NEIGHBOURS = 2**20
NANOSECONDS_PER_PIXEL = 20
BAND_PIXELS = 2**19  # Smaller bands suit the cache, but their seams are mended by one thread.
COMPONENTS_PER_BAND = 24  # A band is this many small components high, so that few touch a seam.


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


def build_tree(image: Array, connectivity: int) -> tuple[Array, Array]:
    """Return flat parents and their order, which leaves out NaN."""
    parent, order = np.empty(image.size, np.int64), np.empty(image.size, np.int64)
    if image.size == 0:
        return parent, order
    grid = as_grid(image)
    steps = neighbour_steps(grid.shape, connectivity)
    count = kernels.build(grid, steps, new_links(grid), parent, order)
    return parent, order if count == order.size else order[:count]


def _fill_bits(dtype: np.dtype, closing: bool) -> int:
    """Return the bits of what scikit-image gives an image that is too small as a whole."""
    if not closing:
        return 0
    inverse_of_zero = {"f": 1, "i": -1}.get(dtype.kind, limits(dtype)[1])
    value = np.array(inverse_of_zero, kernel_dtype(dtype))
    return int(value.view(f"u{value.itemsize}"))


def _band_count(shape: tuple[int, ...], threshold: int, by_diameter: bool, threads: int) -> int:
    """Return how many bands along the first axis are the fastest; any number is correct."""
    size = math.prod(shape)
    height: float = threshold
    if not by_diameter:
        height = max(threshold ** (1 / len(shape)), threshold * shape[0] / size)
    most = int(shape[0] / (COMPONENTS_PER_BAND * height))
    bands = min(most, size // BAND_PIXELS)
    if bands > threads:
        return bands - bands % threads
    # Work for every thread is worth a thinner band than the cache is.
    return max(1, min(threads, int(shape[0] / (4 * height))))


def filter_components(
    image: Array,
    threshold: int,
    connectivity: int,
    tree: tuple[Array, Array] | None,
    *,
    by_diameter: bool,
    closing: bool,
) -> Array:
    """Level the components below the threshold, in an image that is not empty."""
    grid = as_grid(image)
    out = np.empty(image.shape, grid.dtype)
    fill = _fill_bits(image.dtype, closing)
    if tree:
        parent, order = tree
        kernels.prune(
            grid, parent, order, out, threshold=threshold, by_diameter=by_diameter, fill=fill
        )
    else:
        threads = threads_for(grid.size * NANOSECONDS_PER_PIXEL)
        filter_image(
            grid,
            out,
            neighbour_steps(grid.shape, connectivity),
            new_links(grid),
            threshold=threshold,
            by_diameter=by_diameter,
            closing=closing,
            fill=fill,
            bands=_band_count(grid.shape, threshold, by_diameter, threads),
            threads=threads,
        )
    return from_kernel(out, image.dtype)
