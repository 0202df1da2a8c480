"""How the component kernels see an image: its axes, and the ways between neighbours."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, for_kernel, mask_bytes
from ..._core.neighbours import neighbourhood

# From this many pixels on, labels and areas take 64 bits. SciPy's labels change at the same size.
WIDE_SIZE = 2**31 - 2


class Grid(NamedTuple):
    shape: tuple[int, ...]
    connectivity: int
    links: Array
    wide: bool


def kernel_pixels(image: Array) -> Array:
    """Return what `for_kernel` does, but leave the true bytes of a mask as they are."""
    return mask_bytes(image) if image.dtype == bool else for_kernel(image)


@lru_cache(maxsize=16)
def _links(ndim: int, connectivity: int, by_value: bool) -> Array:
    """Return the positions, in the flattened footprint, of the neighbours in earlier rows."""
    footprint = neighbourhood(ndim, connectivity).ravel()
    links = np.flatnonzero(footprint[: footprint.size // 2 - 1]).astype(np.int64)
    # In a mask, the link straight to a row also serves for its two diagonals.
    return links if by_value else links[links % 3 == 1]


def grid_of(image: Array, connectivity: int, *, by_value: bool = False) -> Grid:
    """Describe an image that is not empty, without its axes of length 1."""
    shape = tuple(length for length in image.shape if length > 1) or (1,)
    connectivity = min(connectivity, len(shape))
    links = _links(len(shape), connectivity, by_value)
    return Grid(shape, connectivity, links, image.size >= WIDE_SIZE)
