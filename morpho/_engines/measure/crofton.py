"""Crofton's formula: a boundary's size follows from how often straight lines enter the object.

The lines run along the steps to a pixel's neighbours. Each direction stands for those that are
nearer to it than to any other, and its lines lie a pixel's size over the step's length apart.
"""

import functools
import itertools
import math

import numpy as np

from ..._core.arrays import Array

# Beyond this ratio of two spacings, Qhull cannot tell the directions apart.
_MOST_ANISOTROPY = 1e6


def perimeter(entries: Array, spacing: list[float]) -> Array:
    """`entries` are those along the rows, along the columns, and along both diagonals."""
    height, width = spacing
    slope = math.atan2(height, width)
    along_diagonals = math.pi / 4 * height * width / math.hypot(height, width)
    along_rows, along_columns = slope * height, math.atan2(width, height) * width
    return entries[0] * along_rows + entries[1] * along_columns + entries[2] * along_diagonals


@functools.lru_cache(16)
def _weights(spacing: tuple[float, ...]) -> Array:
    """Return the area that an entry stands for, in the order of surfaces.h."""
    from scipy.spatial import SphericalVoronoi

    if max(spacing) > _MOST_ANISOTROPY * min(spacing):
        raise ValueError(
            f"spacing is {spacing}; for surface_area its values must lie within a factor of "
            f"{_MOST_ANISOTROPY:g}"
        )
    steps = np.array(list(itertools.product([0, 1, -1], repeat=3))[1:])
    lengths = np.linalg.norm(steps * spacing, axis=1)
    directions = steps * spacing / lengths[:, np.newaxis]
    shares = SphericalVoronoi(directions, threshold=1e-9).calculate_areas()
    # A line is entered as often from its other end, so each count serves two directions.
    weights = 2 * shares / np.pi * math.prod(spacing) / lengths
    return weights[(steps >= 0).all(axis=1)]


def surface_area(entries: Array, spacing: list[float]) -> Array:
    weights = _weights(tuple(spacing))
    # In one order, which a product of matrices would not keep for any number of objects.
    return functools.reduce(np.add, map(np.multiply, entries, weights))
