"""Filling holes, and removing marked objects, across chunks."""

from __future__ import annotations

from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from .._core.hints import Axes
from .._operators.reconstruction.holes import as_slice_axes, filling_recipe, removal_recipe
from ._blocks import as_lazy
from ._docs import as_in_memory
from ._rounds import Progress, rebuild_lazily


def _checked(image: Any, markers: Any) -> list[da.Array]:
    image = as_lazy(image)
    return [image] if markers is None else [image, as_lazy(markers, "markers", image)]


def _highest(block: Any, axis: Any, keepdims: Any) -> Any:
    """Dask reads the signature, which the ufunc's own method lacks in older releases of NumPy."""
    return np.fmax.reduce(block, axis, keepdims=keepdims)


@as_in_memory
def fill_holes(
    image: Any,
    markers: ArrayLike | None = None,
    *,
    connectivity: int | None = 1,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.fill_holes`. It starts eagerly, as `reconstruction` does.

    Examples
    --------
    >>> morpho.dask.fill_holes([3, 5, 1, 2, 8, 0]).compute()
    array([3, 5, 5, 5, 8, 0])
    """
    arrays = _checked(image, markers)
    image = arrays[0]
    spanning = as_slice_axes(axes, image.ndim)
    recipe = filling_recipe(image, connectivity, spanning, marked=markers is not None)
    filled = rebuild_lazily("fill_holes", recipe, arrays, progress)
    if markers is None or len(spanning) == image.ndim or not image.size:
        return filled
    # What no marker drains rises to the top of its own slice.
    tops = da.reduction(image, _highest, _highest, spanning, True, image.dtype)
    return da.minimum(filled, tops).astype(filled.dtype)


@as_in_memory
def remove_marked_objects(
    image: Any,
    markers: ArrayLike | None = None,
    *,
    connectivity: int | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.remove_marked_objects`. It starts eagerly, as `reconstruction` does."""
    arrays = _checked(image, markers)
    recipe = removal_recipe(arrays[0], connectivity)
    return rebuild_lazily("remove_marked_objects", recipe, arrays, progress)
