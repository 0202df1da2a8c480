"""Geodesic steps and reconstructions across chunks."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._core.arrays import Array, is_masked_array
from .._core.hints import Axes, Footprint
from .._core.pixelwise import exactly_as
from .._operators.filters import filter_steps
from .._operators.reconstruction.geodesic import (
    as_common,
    by_reconstruction_recipe,
    common_dtype,
    reconstruction_recipe,
    result_dtype,
)
from ._calls import as_in_memory
from ._chunked.halos import run_lazily
from ._chunked.progress import Progress
from ._chunked.rounds import rebuild_lazily
from ._chunked.tasks import gather_all, is_masked, pixelwise
from ._inputs import slice_shape


def _block_fits(dtype: np.dtype, block: Array) -> bool:
    return exactly_as(np.ma.filled(block, 0), dtype) is not None


def _fits(array: da.Array, dtype: np.dtype) -> bool:
    """Compute whether `dtype` holds every value of `array`."""
    return all(gather_all("fits", partial(_block_fits, dtype), [array]))


def _block_as(dtype: np.dtype, block: Array) -> Array:
    values = as_common(np.ma.filled(block, 0), dtype)
    return np.ma.MaskedArray(values, np.ma.getmask(block)) if is_masked_array(block) else values


def _cast(array: da.Array, dtype: np.dtype) -> da.Array:
    if array.dtype == dtype:
        return array
    return pixelwise("cast", partial(_block_as, dtype), [array], dtype, masked=is_masked(array))


def _geodesic(
    seed: da.Array, mask: da.Array, steps: Any, footprint: Any, axes: Any, *, maximum: bool
) -> da.Array:
    ndim = len(slice_shape(seed, axes))
    recipe = filter_steps.geodesic(footprint, ndim, steps, maximum=maximum)
    dtype = common_dtype(seed, mask, _fits)
    return run_lazily("geodesic", recipe, _cast(seed, dtype), [_cast(mask, dtype)], ndim)


@as_in_memory(local=True)
def geodesic_dilation(
    seed: Any,
    mask: Any,
    steps: int = 1,
    footprint: ArrayLike | None = None,
    *,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.geodesic_dilation` lazily. To go on until stable, use `reconstruction`."""
    return _geodesic(seed, mask, steps, footprint, axes, maximum=True)


@as_in_memory(local=True)
def geodesic_erosion(
    seed: Any,
    mask: Any,
    steps: int = 1,
    footprint: ArrayLike | None = None,
    *,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.geodesic_erosion` lazily. To go on until stable, use `reconstruction`."""
    return _geodesic(seed, mask, steps, footprint, axes, maximum=False)


@as_in_memory()
def reconstruction(
    seed: Any,
    mask: Any,
    method: Literal["dilation", "erosion"] = "dilation",
    footprint: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    *,
    dtype: DTypeLike | None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.reconstruction`, exactly, however far values travel across chunks.

    The call itself computes, in rounds, what crosses the chunks' borders. It reads its inputs
    several times, so store or persist any that are costly to make.

    Returns
    -------
    dask.array.Array
        Lazy, with the chunks of `mask`.

    Examples
    --------
    >>> import dask.array as da
    >>> mask = da.from_array([3, 8, 8, 1, 9], chunks=2)
    >>> morpho.dask.reconstruction([0, 6, 0, 0, 0], mask, dtype=int).compute()
    array([3, 6, 6, 1, 1])
    """
    wanted = result_dtype(dtype, mask.dtype)
    recipe = reconstruction_recipe(method, footprint, mask.ndim, offset, wanted)
    # A float seed must not take a mask of 64-bit integers through a double without need.
    rounds_mask = seed.dtype.kind == "f" and mask.dtype.kind in "iu" and mask.dtype.itemsize == 8
    common = (
        mask.dtype if rounds_mask and _fits(seed, mask.dtype) else common_dtype(seed, mask, _fits)
    )
    return rebuild_lazily("reconstruction", recipe, _cast(mask, common), _cast(seed, common))


@as_in_memory()
def opening_by_reconstruction(
    image: Any,
    footprint: Footprint | None = None,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.opening_by_reconstruction`. It starts eagerly, as `reconstruction` does."""
    recipe = by_reconstruction_recipe(footprint, image.ndim, connectivity, closing=False)
    return rebuild_lazily("opening_by_reconstruction", recipe, image)


@as_in_memory()
def closing_by_reconstruction(
    image: Any,
    footprint: Footprint | None = None,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.closing_by_reconstruction`. It starts eagerly, as `reconstruction` does."""
    recipe = by_reconstruction_recipe(footprint, image.ndim, connectivity, closing=True)
    return rebuild_lazily("closing_by_reconstruction", recipe, image)
