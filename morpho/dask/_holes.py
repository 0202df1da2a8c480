"""Filling holes, and removing marked objects, across chunks."""

from __future__ import annotations

from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import has_nan
from .._core.hints import Axes
from .._operators.reconstruction.holes import (
    as_slice_axes,
    fill_around_gaps,
    filling_recipe,
    removal_recipe,
    warn_if_all_border,
)
from ._calls import as_in_memory
from ._chunked.progress import Progress
from ._chunked.rounds import rebuild_lazily
from ._chunked.tasks import gather_all


def _highest(block: Any, axis: Any, keepdims: Any) -> Any:
    """Dask reads the signature, which the ufunc's own method lacks in older releases of NumPy."""
    return np.fmax.reduce(block, axis, keepdims=keepdims)


@as_in_memory()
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
    if markers is None and axes is None:
        warn_if_all_border(image.shape)
    spanning = as_slice_axes(axes, image.ndim)
    recipe = filling_recipe(image, connectivity, spanning, marked=markers is not None)
    rebuild = partial(rebuild_lazily, "fill_holes")
    if image.dtype.kind == "f" and any(gather_all("has-nan", has_nan, [image])):
        return fill_around_gaps(rebuild, image, markers, connectivity, spanning).astype(image.dtype)
    filled = rebuild(recipe, image, *([] if markers is None else [markers]))
    if markers is None or len(spanning) == image.ndim or not image.size:
        return filled
    # What no marker drains rises to the top of its own slice.
    tops = da.reduction(image, _highest, _highest, spanning, True, image.dtype)
    return da.minimum(filled, tops).astype(filled.dtype)


@as_in_memory()
def remove_marked_objects(
    image: Any,
    markers: ArrayLike | None = None,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.remove_marked_objects`. It starts eagerly, as `reconstruction` does."""
    if markers is None and axes is None:
        warn_if_all_border(image.shape)
    arrays = [image] if markers is None else [image, markers]
    return rebuild_lazily("remove_marked_objects", removal_recipe(image, connectivity), *arrays)
