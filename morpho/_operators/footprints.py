"""The makers of box footprints, which scikit-image is removing."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._core.arguments import as_integer


def _box(sides: dict[str, int], ndim: int, dtype: DTypeLike, decomposition: str | None) -> Any:
    shape = tuple(as_integer(side, name, 0) for name, side in sides.items()) * (ndim // len(sides))
    if decomposition is None:
        return np.ones(shape, dtype)
    from skimage.morphology import footprint_rectangle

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
