"""Filling holes, and removing marked objects, across chunks."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from .._arguments import as_connectivity
from .._arrays import Array, as_mask, difference, difference_dtype, has_nan, limits, value_range
from .._windows import around
from ._blocks import as_lazy
from ._rounds import Borders, Progress, Rule, Settled


def _marked_seed(high: bool, borders: Borders, image: Array, markers: Array | None = None) -> Array:
    """Keep `image` at the markers or the image's border; elsewhere put the dtype's limit."""
    seed = np.full_like(image, limits(image.dtype)[high])
    if markers is not None:
        np.copyto(seed, image, where=as_mask(markers, "markers"))
    elif image.size:
        for axis, (first, last) in enumerate(borders):
            ends = [0] * first + [-1] * last
            seed.swapaxes(0, axis)[ends] = image.swapaxes(0, axis)[ends]
    return seed


def _with_drains(image: Array) -> Array:
    """Make NaN bottomless, which drains its neighbours even if they are in another chunk."""
    if not has_nan(image):
        return image
    return np.where(np.isnan(image), -np.inf, image).astype(image.dtype, copy=False)


def _draining_seed(borders: Borders, image: Array) -> Array:
    seed = _marked_seed(True, borders, image)
    if has_nan(image):
        seed[np.isnan(image)] = -np.inf
    return seed


def _filled(highest: Any, image: Array, rebuilt: Array) -> Array:
    """Lower what no marker reached to the image's maximum, which the seed could not know."""
    if rebuilt.size and value_range(rebuilt)[1] > highest:
        np.minimum(rebuilt, highest, out=rebuilt)
    if has_nan(image):
        rebuilt[np.isnan(image)] = np.nan
    return rebuilt


def _unmarked(lowest: Any, image: Array, rebuilt: Array) -> Array:
    return difference(image, np.maximum(rebuilt, lowest, out=rebuilt))


def _checked(image: Any, markers: Any) -> list[da.Array]:
    image = as_lazy(image)
    return [image] if markers is None else [image, as_lazy(markers, "markers", image)]


def fill_holes(
    image: Any, markers: Any = None, *, connectivity: int | None = 1, progress: Progress = False
) -> da.Array:
    """Apply `morpho.fill_holes`. It starts eagerly, as `reconstruction` does.

    Examples
    --------
    >>> morpho.dask.fill_holes([3, 5, 1, 2, 8, 0]).compute()
    array([3, 5, 5, 5, 8, 0])
    """
    arrays = _checked(image, markers)
    window = around(arrays[0].ndim, as_connectivity(connectivity, arrays[0].ndim))
    rule = Rule(False, window, partial(_marked_seed, True))
    if markers is None:
        rule = Rule(False, window, _draining_seed, _with_drains)
    settled = Settled("fill_holes", rule, arrays, progress)
    return settled.result(partial(_filled, settled.extremes[1]))


def remove_marked_objects(
    image: Any, markers: Any = None, *, connectivity: int | None = None, progress: Progress = False
) -> da.Array:
    """Apply `morpho.remove_marked_objects`. It starts eagerly, as `reconstruction` does."""
    arrays = _checked(image, markers)
    window = around(arrays[0].ndim, as_connectivity(connectivity, arrays[0].ndim))
    rule = Rule(True, window, partial(_marked_seed, False))
    settled = Settled("remove_marked_objects", rule, arrays, progress)
    dtype = difference_dtype(arrays[0].dtype)
    return settled.result(partial(_unmarked, settled.extremes[0]), dtype)
