"""Thins out points, or groups of them, to a least distance."""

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
    groups: Array | None = None,
    families: Array | None = None,
    most: int = sys.maxsize,
) -> Array:
    """Say which rows of `points` stay, if each goes that is nearer than `distance` to a kept one.

    With `or_equal`, so does one at that very distance. Successive points of one of the `groups`
    stay or go together. Each run of equal `families` is thinned alone, to at `most` so many.
    """
    kept = np.empty(len(points), bool)
    if len(points):
        groups, families = (
            None if numbers is None else numbers.astype(np.int64) for numbers in (groups, families)
        )
        points = np.ascontiguousarray(points, np.float64)
        separation.keep_apart(points, groups, families, distance, p_norm, or_equal, most, kept)
    return kept
