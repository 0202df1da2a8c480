"""The neighbourhoods that connectivities stand for."""

from functools import lru_cache

import numpy as np

from .arrays import Array


@lru_cache(maxsize=32)
def neighbourhood(ndim: int, connectivity: int) -> Array:
    """Return the read-only 3 x ... x 3 footprint of pixels at most `connectivity` steps away."""
    if ndim > 16:
        raise ValueError(f"image is {ndim}-D; a neighbourhood needs at most 16 dimensions")
    steps = np.zeros((), np.uint8)
    for _ in range(ndim):
        steps = np.add.outer(steps, np.array([1, 0, 1], np.uint8))
    footprint = steps <= connectivity
    footprint.flags.writeable = False
    return footprint
