"""Geodesic steps and reconstructions across chunks."""

from __future__ import annotations

from typing import Any, Literal

import dask.array as da
from numpy.typing import ArrayLike, DTypeLike

from .._core.hints import Footprint
from .._operators.filters import filter_steps
from .._operators.reconstruction.geodesic import (
    by_reconstruction_recipe,
    common_dtype,
    reconstruction_recipe,
    result_dtype,
)
from ._blocks import as_lazy, as_lazy_pair, fits
from ._docs import as_in_memory
from ._halos import run_lazily
from ._rounds import Progress, check_progress, rebuild_lazily


def _geodesic(seed: Any, mask: Any, steps: Any, footprint: Any, *, maximum: bool) -> da.Array:
    seed, mask = as_lazy_pair(seed, mask)
    recipe = filter_steps.geodesic(footprint, seed.ndim, steps, maximum=maximum)
    dtype = common_dtype(seed, mask, fits)
    return run_lazily("geodesic", recipe, seed.astype(dtype), [mask.astype(dtype)])


@as_in_memory
def geodesic_dilation(
    seed: Any, mask: Any, steps: int = 1, footprint: ArrayLike | None = None
) -> da.Array:
    """Apply `morpho.geodesic_dilation` lazily. To go on until stable, use `reconstruction`."""
    return _geodesic(seed, mask, steps, footprint, maximum=True)


@as_in_memory
def geodesic_erosion(
    seed: Any, mask: Any, steps: int = 1, footprint: ArrayLike | None = None
) -> da.Array:
    """Apply `morpho.geodesic_erosion` lazily. To go on until stable, use `reconstruction`."""
    return _geodesic(seed, mask, steps, footprint, maximum=False)


@as_in_memory
def reconstruction(
    seed: Any,
    mask: Any,
    method: Literal["dilation", "erosion"] = "dilation",
    footprint: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    *,
    dtype: DTypeLike | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.reconstruction`, exactly, however far values travel across chunks.

    The call itself computes, in rounds, what crosses the chunks' borders. It reads its inputs
    several times, so store or persist any that are costly to make.

    Returns
    -------
    dask.array.Array
        Lazy, with the chunks of `mask`. Each needs only the same chunk of the inputs.

    Examples
    --------
    >>> import dask.array as da
    >>> mask = da.from_array([3, 8, 8, 1, 9], chunks=2)
    >>> morpho.dask.reconstruction([0, 6, 0, 0, 0], mask, dtype=int).compute()
    array([3, 6, 6, 1, 1])
    """
    seed, mask = as_lazy_pair(seed, mask)
    wanted = result_dtype(dtype, mask.dtype)
    recipe = reconstruction_recipe(method, footprint, mask.ndim, offset, wanted)
    check_progress(progress)
    # A float seed must not take a mask of 64-bit integers through a double without need.
    rounds_mask = seed.dtype.kind == "f" and mask.dtype.kind in "iu" and mask.dtype.itemsize == 8
    common = (
        mask.dtype if rounds_mask and fits(seed, mask.dtype) else common_dtype(seed, mask, fits)
    )
    arrays = [mask.astype(common), seed.astype(common)]
    return rebuild_lazily("reconstruction", recipe, arrays, progress)


@as_in_memory
def opening_by_reconstruction(
    image: Any,
    footprint: Footprint | None = None,
    *,
    connectivity: int | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.opening_by_reconstruction`. It starts eagerly, as `reconstruction` does."""
    image = as_lazy(image)
    recipe = by_reconstruction_recipe(footprint, image.ndim, connectivity, closing=False)
    return rebuild_lazily("opening_by_reconstruction", recipe, [image], progress)


@as_in_memory
def closing_by_reconstruction(
    image: Any,
    footprint: Footprint | None = None,
    *,
    connectivity: int | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.closing_by_reconstruction`. It starts eagerly, as `reconstruction` does."""
    image = as_lazy(image)
    recipe = by_reconstruction_recipe(footprint, image.ndim, connectivity, closing=True)
    return rebuild_lazily("closing_by_reconstruction", recipe, [image], progress)
