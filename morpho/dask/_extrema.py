"""Local maxima and minima across chunks.

Each chunk offers the plateaus that are extreme within it. At a seam, level pixels join their
plateaus, and one that meets a better pixel joins label 0, which stands for all that is no extremum.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any, Literal, overload

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import as_connectivity
from .._core.arrays import Array, has_nan
from .._core.dtypes import limits
from .._core.hints import Axes
from .._core.slices import Index, Region
from .._core.windows import Window, from_cells
from .._engines.pipeline.steps import Filter
from .._operators.components import labelling
from .._operators.peaks import extrema
from .._operators.peaks.extrema import _neighbours
from .._operators.peaks.markers import levelling_recipe
from .._operators.reconstruction.rebuilding import Borders, Rebuild
from ._calls import as_in_memory
from ._chunked.halos import run_lazily
from ._chunked.lookups import looked_up
from ._chunked.pieces import Labeller
from ._chunked.progress import Progress
from ._chunked.rounds import rebuild_lazily
from ._chunked.seams import beats
from ._chunked.tasks import Job, is_masked, pixelwise
from ._chunked.weights import Weighing, by_weight, near_border
from ._masked import as_floats, with_mask_of


def _in_memory(peaks: bool) -> Job:
    return extrema.local_maxima if peaks else extrema.local_minima


def _nan_as_weakest(peaks: bool, pixels: Array) -> Array:
    if not has_nan(pixels):
        return pixels
    return np.where(np.isnan(pixels), limits(pixels.dtype)[not peaks], pixels).astype(pixels.dtype)


def _face_values(peaks: bool, pixels: Array) -> Array:
    return _nan_as_weakest(peaks, pixels.copy())


def _plateaus(peaks: bool, connectivity: int, block: Array) -> tuple[Array, int]:
    found = _in_memory(peaks)(block, connectivity=connectivity)
    # Only a level chunk has no extremum. It may be part of one.
    labels, count = labelling.label(found if found.any() else ~found, None, True, connectivity)
    return labels, count


def _joined_plateaus(
    peaks: bool, a: Array, b: Array, a_values: Array, b_values: Array
) -> tuple[Array, Array]:
    return a * ~beats(peaks)(a_values, b_values), b * ~beats(peaks)(b_values, a_values)


def _exclusion_weights(
    shape: Index, depth: int, heavy: int, region: Region, labels: Array, count: int, _block: Array
) -> Array:
    """Give the weight `heavy` to label 0 and the border's plateaus, and 1 to a level chunk."""
    weights = near_border(shape, tuple(range(len(shape))), depth, region, labels, count) * heavy
    weights[0] = heavy
    if count == 1 and labels.all():
        weights[1] += 1
    return weights


def _remaining(is_excluded: Array, labels: Array, block: Array) -> Array:
    found = looked_up(~is_excluded, labels)
    return found & (block == block) if has_nan(block) else found


def _by_plateaus(
    image: da.Array, connectivity: int, *, peaks: bool, borders: bool, constant: bool = False
) -> da.Array:
    """`borders` and `constant` allow a plateau to touch the border, and to fill the image."""
    labeller = Labeller(
        connectivity,
        partial(_plateaus, peaks, connectivity),
        partial(_face_values, peaks),
        partial(_joined_plateaus, peaks),
    )
    heavy = math.prod(image.numblocks) + constant
    weighing = Weighing(
        partial(_exclusion_weights, image.shape, int(not borders), heavy), heavy - 1, _remaining
    )
    return by_weight("local_extrema", labeller, weighing, [image], bool)


def _excluded_seed(
    weakest: Any, allow_borders: bool, borders: Borders, image: Array, best: Array
) -> Array:
    """Return the seed that keeps the pixels which are ruled out at first sight."""
    seed = np.where(best == image, weakest, image).astype(image.dtype)
    for axis, at_ends in enumerate(() if allow_borders else borders):
        ends = [end for end, is_border in zip((0, -1), at_ends, strict=True) if is_border]
        seed.swapaxes(0, axis)[ends] = image.swapaxes(0, axis)[ends]
    return seed


def _by_reconstruction(
    image: da.Array, window: Window, allow_borders: bool, peaks: bool
) -> da.Array:
    """Serve any footprint. Its steps may lead one way only, so they form no components."""
    image = pixelwise("without-nan", partial(_nan_as_weakest, peaks), [image], image.dtype)
    best = run_lazily("best", (Filter(window, peaks),), image, [])
    seed = partial(_excluded_seed, image.dtype.type(limits(image.dtype)[not peaks]), allow_borders)
    recipe = Rebuild(
        maximum=peaks,
        window=window.mirrored,
        seed=seed,
        clamped=True,
        finish=np.not_equal,
        dtype=np.dtype(bool),
    )
    return rebuild_lazily("local_extrema", recipe, image, best)


def _local_extrema(
    image: da.Array, footprint: Any, connectivity: Any, allow_borders: bool, *, peaks: bool
) -> da.Array:
    # Three pixels a side are enough to get the errors, and the warning about a thin image.
    sample = np.zeros([min(size, 3) for size in image.shape], image.dtype)
    _in_memory(peaks)(sample, footprint, connectivity, False, allow_borders)
    neighbours = _neighbours(footprint, connectivity, image.ndim)
    if not image.size:
        return image.astype(bool)
    if isinstance(neighbours, int):
        return _by_plateaus(image, neighbours, peaks=peaks, borders=bool(allow_borders))
    return _by_reconstruction(image, from_cells(neighbours), bool(allow_borders), peaks)


@overload
def local_maxima(
    image: Any,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: Literal[False] = ...,
    allow_borders: bool = ...,
    *,
    axes: Axes | None = ...,
    progress: Progress = ...,
) -> da.Array: ...
@overload
def local_maxima(
    image: Any,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: Literal[True] = ...,
    allow_borders: bool = ...,
    *,
    axes: Axes | None = ...,
    progress: Progress = ...,
) -> tuple[da.Array, ...]: ...
@overload
def local_maxima(
    image: Any,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: bool = ...,
    allow_borders: bool = ...,
    *,
    axes: Axes | None = ...,
    progress: Progress = ...,
) -> Any: ...
@as_in_memory()
def local_maxima(
    image: Any,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    indices: bool = False,
    allow_borders: bool = True,
    *,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array | tuple[da.Array, ...]:
    """Apply `morpho.local_maxima`, for plateaus of any size. It starts eagerly, as `label` does.

    With `indices` the call computes everything, and returns a Dask array for each axis. A
    footprint that is not that of a connectivity takes the rounds of `reconstruction`.

    Examples
    --------
    >>> import dask.array as da
    >>> image = da.from_array([1, 4, 4, 2, 2, 5], chunks=2)
    >>> morpho.dask.local_maxima(image).compute().astype(int)
    array([0, 1, 1, 0, 0, 1])
    """
    return _local_extrema(image, footprint, connectivity, allow_borders, peaks=True)


@overload
def local_minima(
    image: Any,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: Literal[False] = ...,
    allow_borders: bool = ...,
    *,
    axes: Axes | None = ...,
    progress: Progress = ...,
) -> da.Array: ...
@overload
def local_minima(
    image: Any,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: Literal[True] = ...,
    allow_borders: bool = ...,
    *,
    axes: Axes | None = ...,
    progress: Progress = ...,
) -> tuple[da.Array, ...]: ...
@overload
def local_minima(
    image: Any,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: bool = ...,
    allow_borders: bool = ...,
    *,
    axes: Axes | None = ...,
    progress: Progress = ...,
) -> Any: ...
@as_in_memory()
def local_minima(
    image: Any,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    indices: bool = False,
    allow_borders: bool = True,
    *,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array | tuple[da.Array, ...]:
    """Apply `morpho.local_minima`; see `local_maxima`."""
    return _local_extrema(image, footprint, connectivity, allow_borders, peaks=False)


def _extended_extrema(image: da.Array, h: Any, connectivity: Any, *, peaks: bool) -> da.Array:
    recipe = levelling_recipe(image, h, connectivity, peaks=peaks)
    if not image.size:
        return image.astype(bool)
    levelled = rebuild_lazily("extended_extrema", recipe, image)
    if is_masked(image):
        levelled = as_floats(with_mask_of(image, levelled))
    connectivity = as_connectivity(connectivity, image.ndim)
    return _by_plateaus(levelled, connectivity, peaks=peaks, borders=True, constant=True)


@as_in_memory()
def extended_maxima(
    image: Any,
    h: float,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.extended_maxima`. It runs the rounds of `reconstruction`, and one more."""
    return _extended_extrema(image, h, connectivity, peaks=True)


@as_in_memory()
def extended_minima(
    image: Any,
    h: float,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.extended_minima`. It runs the rounds of `reconstruction`, and one more."""
    return _extended_extrema(image, h, connectivity, peaks=False)
