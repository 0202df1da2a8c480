"""The h-transforms, `h_maxima` and `h_minima`, across chunks."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from .._arguments import as_connectivity, as_real
from .._arrays import Array, difference, difference_dtype
from .._domes import check_height, exceeds_range, extremum_seed, is_tall, shifted
from .._reconstruction import spreading_window
from .._windows import around
from ._blocks import Job, as_lazy
from ._rounds import Borders, Progress, Rule, Settled


def _seed(move: Job, h: Any, peaks: bool, _borders: Borders, image: Array) -> Array:
    return move(image, h, peaks)


def _levelled(
    label: str, image: da.Array, h: Any, connectivity: Any, peaks: bool, progress: Progress
) -> Settled:
    window = around(image.ndim, as_connectivity(connectivity, image.ndim))
    rule = Rule(peaks, window, partial(_seed, shifted, as_real(h, "h", 0), peaks))
    return Settled(label, rule, [image], progress)


def h_maxima_transform(
    image: Any, h: float, *, connectivity: int | None = None, progress: Progress = False
) -> da.Array:
    """Apply `morpho.h_maxima_transform`. It starts eagerly, as `reconstruction` does."""
    return _levelled("h_maxima_transform", as_lazy(image), h, connectivity, True, progress).result()


def h_minima_transform(
    image: Any, h: float, *, connectivity: int | None = None, progress: Progress = False
) -> da.Array:
    """Apply `morpho.h_minima_transform`. It starts eagerly, as `reconstruction` does."""
    image = as_lazy(image)
    return _levelled("h_minima_transform", image, h, connectivity, False, progress).result()


def h_domes(
    image: Any, h: float, *, connectivity: int | None = None, progress: Progress = False
) -> da.Array:
    """Apply `morpho.h_domes`. It starts eagerly, as `reconstruction` does."""
    image = as_lazy(image)
    settled = _levelled("h_domes", image, h, connectivity, True, progress)
    return settled.result(difference, difference_dtype(image.dtype))


def _depth(image: Array, rebuilt: Array) -> Array:
    return difference(rebuilt, image)


def h_basins(
    image: Any, h: float, *, connectivity: int | None = None, progress: Progress = False
) -> da.Array:
    """Apply `morpho.h_basins`. It starts eagerly, as `reconstruction` does."""
    image = as_lazy(image)
    settled = _levelled("h_basins", image, h, connectivity, False, progress)
    return settled.result(_depth, difference_dtype(image.dtype))


def _h_extrema(
    label: str, image: Any, h: Any, footprint: Any, peaks: bool, progress: Progress
) -> da.Array:
    image, h = as_lazy(image), check_height(h)
    window = spreading_window(footprint, image.ndim)
    # An integer image moves by a whole amount, so not by infinity.
    drop = h if image.dtype.kind == "f" else min(as_real(h, "h"), 2**64)
    rule = Rule(peaks, window, partial(_seed, extremum_seed, drop, peaks))
    settled = Settled(label, rule, [image], progress)
    if exceeds_range(h, *settled.extremes):
        return da.zeros(image.shape, dtype=np.uint8, chunks=image.chunks)
    return settled.result(partial(is_tall, h=h, peaks=peaks), np.uint8)


def h_maxima(
    image: Any, h: float, footprint: Any = None, *, progress: Progress = False
) -> da.Array:
    """Apply `morpho.h_maxima`. It starts eagerly, as `reconstruction` does."""
    return _h_extrema("h_maxima", image, h, footprint, True, progress)


def h_minima(
    image: Any, h: float, footprint: Any = None, *, progress: Progress = False
) -> da.Array:
    """Apply `morpho.h_minima`. It starts eagerly, as `reconstruction` does."""
    return _h_extrema("h_minima", image, h, footprint, False, progress)
