"""Checks that the operators on components share."""

import numpy as np

from ..._core.arrays import Array
from ..._core.pixelwise import in_blocks

_CACHED_PIXELS = 2**14


def _has_fraction(values: Array) -> Array:
    return np.floor(values) < values


def refuse_fractions(labels: Array, name: str) -> None:
    """Check that an array of floats holds only whole numbers, infinities and NaN."""
    is_small = labels.size <= _CACHED_PIXELS
    found = _has_fraction(labels) if is_small else in_blocks(_has_fraction, bool, labels)
    if np.count_nonzero(found):
        raise ValueError(
            f"{name} holds the fraction {labels[found][0]}; labels must be whole numbers, "
            f"so threshold it first, as in {name} > 0.5"
        )


def leading_axes(axes: tuple[int, ...], ndim: int) -> int:
    """Count the axes before the spatial ones, or give 0 unless those are last and in order."""
    count = ndim - len(axes)
    return count if axes == tuple(range(count, ndim)) else 0
