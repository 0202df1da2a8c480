"""Geodesic steps and reconstructions across chunks."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import DTypeLike

from .._arguments import as_choice, as_connectivity, as_integer
from .._arrays import Array, has_nan
from .._pipeline import recipes
from .._reconstruction import METHODS, converted, result_dtype, spreading_window
from .._windows import Window, around
from ._blocks import as_lazy, as_lazy_pair, fits, pixelwise
from ._halos import run_lazily
from ._rounds import Progress, Rule, Settled, check_progress


def _common_dtype(seed: da.Array, mask: da.Array) -> np.dtype:
    if seed.dtype == mask.dtype:
        return mask.dtype
    common = np.result_type(seed.dtype, mask.dtype)
    if common.kind == "f" and "f" not in seed.dtype.kind + mask.dtype.kind:
        # As in memory, signed and unsigned 64-bit integers avoid a double if their values allow.
        if fits(seed, mask.dtype):
            return mask.dtype
        if fits(mask, seed.dtype):
            return seed.dtype
    return common


def _geodesic(seed: Any, mask: Any, steps: Any, footprint: Any, maximum: bool) -> da.Array:
    seed, mask = as_lazy_pair(seed, mask)
    recipe = recipes.geodesic(footprint, seed.ndim, maximum, 0, as_integer(steps, "steps", 0))
    dtype = _common_dtype(seed, mask)
    return run_lazily("geodesic", recipe, seed.astype(dtype), [mask.astype(dtype)])


def geodesic_dilation(seed: Any, mask: Any, steps: int = 1, footprint: Any = None) -> da.Array:
    """Apply `morpho.geodesic_dilation` lazily. To go on until stable, use `reconstruction`."""
    return _geodesic(seed, mask, steps, footprint, True)


def geodesic_erosion(seed: Any, mask: Any, steps: int = 1, footprint: Any = None) -> da.Array:
    """Apply `morpho.geodesic_erosion` lazily. To go on until stable, use `reconstruction`."""
    return _geodesic(seed, mask, steps, footprint, False)


def _blocked(mask: Array, seed: Array) -> Array:
    if not has_nan(seed):
        return mask
    return np.where(np.isnan(seed), seed, mask).astype(mask.dtype, copy=False)


def settle_pair(
    seed: da.Array, mask: da.Array, maximum: bool, window: Window, progress: Progress = False
) -> Settled:
    """Run the rounds for a user's seed and mask, which have the same dtype and chunks."""
    if seed.dtype.kind == "f":
        # Later rounds read the mask alone, so it takes on the seed's NaN.
        mask = pixelwise("blocked", _blocked, [mask, seed], mask.dtype)
    return Settled("reconstruction", Rule(maximum, window, strict=True), [mask, seed], progress)


def _converted(dtype: np.dtype, _mask: Array, rebuilt: Array) -> Array:
    return converted(rebuilt, dtype)


def reconstruction(
    seed: Any,
    mask: Any,
    method: str = "dilation",
    footprint: Any = None,
    offset: Any = None,
    *,
    dtype: DTypeLike | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.reconstruction`, exactly, however far values travel across chunks.

    The call itself computes, in rounds, what crosses the chunks' borders. It reads its inputs
    several times, so store or persist any that are costly to make.

    Parameters
    ----------
    seed, mask : dask.array.Array or array_like
        Of one shape. Their chunks may differ.
    method, footprint, offset, dtype
        As in `morpho.reconstruction`.
    progress : bool or callable
        True prints a line to standard error as each round starts. A function is called instead,
        with the round's number, from 1, and the number of chunks that it visits.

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
    maximum = as_choice(method, "method", METHODS) == "dilation"
    wanted = result_dtype(dtype, mask.dtype)
    window = spreading_window(footprint, mask.ndim, offset)
    check_progress(progress)
    # A float seed must not take a mask of 64-bit integers through a double without need.
    rounds_mask = seed.dtype.kind == "f" and mask.dtype.kind in "iu" and mask.itemsize == 8
    common = mask.dtype if rounds_mask and fits(seed, mask.dtype) else _common_dtype(seed, mask)
    settled = settle_pair(seed.astype(common), mask.astype(common), maximum, window, progress)
    return settled.result(partial(_converted, wanted), wanted)


def _by_reconstruction(
    label: str, image: Any, footprint: Any, connectivity: Any, closes: bool, progress: Progress
) -> da.Array:
    image = as_lazy(image)
    window = around(image.ndim, as_connectivity(connectivity, image.ndim))
    seed = run_lazily("seed", recipes.single(footprint, image.ndim, closes, "ignore", 0), image, [])
    return Settled(label, Rule(not closes, window), [image, seed], progress).result()


def opening_by_reconstruction(
    image: Any,
    footprint: Any = None,
    *,
    connectivity: int | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.opening_by_reconstruction`. It starts eagerly, as `reconstruction` does."""
    label = "opening_by_reconstruction"
    return _by_reconstruction(label, image, footprint, connectivity, False, progress)


def closing_by_reconstruction(
    image: Any,
    footprint: Any = None,
    *,
    connectivity: int | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.closing_by_reconstruction`. It starts eagerly, as `reconstruction` does."""
    label = "closing_by_reconstruction"
    return _by_reconstruction(label, image, footprint, connectivity, True, progress)
