"""Local maxima and minima across chunks.

Each chunk offers the plateaus that are extreme within it. At a seam, level pixels join their
plateaus, and one that meets a better pixel joins label 0, which stands for all that is no extremum.
"""

from __future__ import annotations

from functools import partial
from typing import Any, Literal, overload

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, has_nan
from .._core.dtypes import limits
from .._core.windows import Window, from_cells
from .._engines.pipeline.steps import Filter
from .._operators.components import labelling
from .._operators.peaks import extrema
from .._operators.peaks.extrema import _neighbours
from .._operators.reconstruction.rebuilding import Borders, Rebuild
from ._blocks import Index, Job, Region, as_lazy, gather, pixelwise, regions_of
from ._docs import as_in_memory
from ._halos import run_lazily
from ._pieces import Cutting, looked_up
from ._rounds import rebuild_lazily
from ._seams import beats
from ._weights import Weighing, by_weight, near_border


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


def _rivals(
    peaks: bool, a: Array, b: Array, a_values: Array, b_values: Array
) -> tuple[Array, Array]:
    return a * ~beats(peaks)(a_values, b_values), b * ~beats(peaks)(b_values, a_values)


def _flaws(
    shape: Index, depth: int, chunks: int, region: Region, labels: Array, count: int, _block: Array
) -> Array:
    """Weigh so that `chunks` rules a plateau out: label 0, the border, or filling every chunk."""
    weights = near_border(shape, tuple(range(len(shape))), depth, region, labels, count) * chunks
    weights[0] = chunks
    if count == 1 and labels.all():
        weights[1] += 1
    return weights


def _flawless(is_flawed: Array, labels: Array, _block: Array) -> Array:
    return looked_up(~is_flawed, labels)


def _by_plateaus(image: da.Array, connectivity: int, allow_borders: bool, peaks: bool) -> da.Array:
    cutting = Cutting(
        connectivity,
        partial(_plateaus, peaks, connectivity),
        partial(_face_values, peaks),
        partial(_rivals, peaks),
    )
    chunks = int(np.prod(image.numblocks))
    weighing = Weighing(
        partial(_flaws, image.shape, int(not allow_borders), chunks), chunks - 1, _flawless
    )
    return by_weight("local_extrema", cutting, weighing, [image], bool)


def _beaten(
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
    seed = partial(_beaten, image.dtype.type(limits(image.dtype)[not peaks]), allow_borders)
    recipe = Rebuild(
        peaks, window.mirrored, seed, clamped=True, finish=np.not_equal, dtype=np.dtype(bool)
    )
    return rebuild_lazily("local_extrema", recipe, [image, best])


def _flat_indices(shape: Index, region: Region, found: Array) -> Array:
    places = [at + span.start for at, span in zip(np.nonzero(found), region, strict=True)]
    return np.asarray(np.ravel_multi_index(places, shape))


def _nonzero(found: da.Array) -> tuple[da.Array, ...]:
    flat = np.zeros(0, np.intp)
    if found.size:
        jobs: dict[Index, Job] = {
            at: partial(_flat_indices, found.shape, region)
            for at, region in regions_of(found.chunks).items()
        }
        flat = np.sort(np.concatenate(gather("nonzero", jobs, [found])), kind="stable")
    return tuple(
        da.from_array(places, chunks=-1)
        for places in np.unravel_index(flat, np.maximum(found.shape, 1))
    )


def _local_extrema(
    image: Any,
    footprint: Any,
    connectivity: Any,
    indices: bool,
    allow_borders: bool,
    *,
    peaks: bool,
) -> Any:
    image = as_lazy(image)
    # Three pixels a side are enough to get the errors, and the warning about a thin image.
    sample = np.zeros([min(size, 3) for size in image.shape], image.dtype)
    _in_memory(peaks)(sample, footprint, connectivity, False, allow_borders)
    neighbours = _neighbours(footprint, connectivity, image.ndim)
    if not image.size:
        found = image.astype(bool)
    elif isinstance(neighbours, int):
        found = _by_plateaus(image, neighbours, bool(allow_borders), peaks)
    else:
        found = _by_reconstruction(image, from_cells(neighbours), bool(allow_borders), peaks)
    return _nonzero(found) if indices else found


@overload
def local_maxima(
    image: Any,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: Literal[False] = ...,
    allow_borders: bool = ...,
) -> da.Array: ...
@overload
def local_maxima(
    image: Any,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: Literal[True] = ...,
    allow_borders: bool = ...,
) -> tuple[da.Array, ...]: ...
@overload
def local_maxima(
    image: Any,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: bool = ...,
    allow_borders: bool = ...,
) -> Any: ...
@as_in_memory
def local_maxima(
    image: Any,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    indices: bool = False,
    allow_borders: bool = True,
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
    return _local_extrema(image, footprint, connectivity, indices, allow_borders, peaks=True)


@overload
def local_minima(
    image: Any,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: Literal[False] = ...,
    allow_borders: bool = ...,
) -> da.Array: ...
@overload
def local_minima(
    image: Any,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: Literal[True] = ...,
    allow_borders: bool = ...,
) -> tuple[da.Array, ...]: ...
@overload
def local_minima(
    image: Any,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: bool = ...,
    allow_borders: bool = ...,
) -> Any: ...
@as_in_memory
def local_minima(
    image: Any,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    indices: bool = False,
    allow_borders: bool = True,
) -> da.Array | tuple[da.Array, ...]:
    """Apply `morpho.local_minima`; see `local_maxima`."""
    return _local_extrema(image, footprint, connectivity, indices, allow_borders, peaks=False)
