"""The makers of box footprints, which scikit-image is removing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._core.arguments import as_choice, as_integer, warn


def footprint_rectangle(
    shape: Sequence[int], *, dtype: DTypeLike = np.uint8, decomposition: str | None = None
) -> Any:
    """Return a box, as scikit-image's function of this name does from its release 0.25 on.

    The `decomposition` "separable" has a line for each axis. "sequence" repeats the smallest
    cube, and makes up the longer sides by lines; it needs odd sides.
    """
    if decomposition is None:
        return np.ones(shape, dtype)
    as_choice(decomposition, "decomposition", ("separable", "sequence"))
    if decomposition == "sequence" and not all(side % 2 for side in shape):
        warn("decomposition='sequence' needs odd sides, so this footprint is 'separable'")
        decomposition = "separable"
    # Row k is the shape of a line along axis k.
    lines, side = np.eye(len(shape), dtype=int), min(shape)
    if decomposition == "separable":
        return tuple((np.ones(line, dtype), 1) for line in 1 + lines * np.subtract(shape, 1))
    rest = [np.ones(line, dtype) for line in 1 + lines * np.subtract(shape, side)]
    return (np.ones((3,) * len(shape), dtype), side // 2), *((a, 1) for a in rest if a.size > 1)


def _box(sides: dict[str, int], ndim: int, dtype: DTypeLike, decomposition: str | None) -> Any:
    shape = tuple(as_integer(side, name, 0) for name, side in sides.items()) * (ndim // len(sides))
    return footprint_rectangle(shape, dtype=dtype, decomposition=decomposition)


def square(width: int, dtype: DTypeLike = np.uint8, *, decomposition: str | None = None) -> Any:
    """Return a square footprint.

    `decomposition` is that of `skimage.morphology.footprint_rectangle`; morpho needs none.

    Examples
    --------
    >>> morpho.square(2)
    array([[1, 1],
           [1, 1]], dtype=uint8)
    """
    return _box({"width": width}, 2, dtype, decomposition)


def rectangle(
    nrows: int, ncols: int, dtype: DTypeLike = np.uint8, *, decomposition: str | None = None
) -> Any:
    """Return a rectangular footprint; see `square`."""
    return _box({"nrows": nrows, "ncols": ncols}, 2, dtype, decomposition)


def cube(width: int, dtype: DTypeLike = np.uint8, *, decomposition: str | None = None) -> Any:
    """Return a cubic footprint; see `square`."""
    return _box({"width": width}, 3, dtype, decomposition)
