"""Thins out points, or objects made of them, to a least distance."""

import sys

import numpy as np

from ..._core.arrays import Array
from ..._kernels.peaks import separation


def keep_apart(
    points: Array,
    distance: float,
    p_norm: float,
    *,
    or_equal: bool,
    objects: Array | None = None,
    regions: Array | None = None,
    most: int = sys.maxsize,
) -> Array:
    """Say which rows of `points` stay, if each goes that is nearer than `distance` to a kept one.

    With `or_equal`, so does one at that very distance. Successive points of one of the `objects`
    stay or go together. Each run of equal `regions` is thinned alone, to at `most` so many.
    """
    kept = np.empty(len(points), bool)
    if len(points):
        objects, regions = (
            None if numbers is None else numbers.astype(np.int64) for numbers in (objects, regions)
        )
        points = np.ascontiguousarray(points, np.float64)
        separation.keep_apart(points, objects, regions, distance, p_norm, or_equal, most, kept)
    return kept
