"""Labelling, and the removal of objects and holes, across chunks."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, overload

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import clamp_connectivity
from .._core.arrays import Array, as_mask
from .._core.axes import as_periodic
from .._core.hints import Axes
from .._core.slices import Index, Region
from .._engines.components.adjacency import WIDE_SIZE
from .._operators.components import labelling, small_objects
from .._operators.components.small_objects import _MAX_SIZE, largest_removed
from .._operators.objects import label_cleaning
from .._operators.reconstruction.holes import warn_if_all_border
from ._calls import as_in_memory
from ._chunked.lookups import looked_up, mapped_by_runs, runs_in
from ._chunked.numbering import numbered
from ._chunked.pieces import Labeller
from ._chunked.progress import Progress
from ._chunked.tasks import Job, from_jobs, gather, name_for
from ._chunked.weights import Weighing, areas, by_weight, near_border
from ._inputs import stand_in
from ._memory import in_memory


def _labelled(background: Any, connectivity: int, block: Array) -> tuple[Array, int]:
    # A fourth axis keeps a chunk that is one pixel deep from being numbered by columns.
    image = block[None] if block.ndim == 3 else block
    labels, count = in_memory("label")(image, background, True, connectivity)
    return np.ma.filled(labels, 0).reshape(block.shape), count


def _values(pixels: Array) -> Array:
    return np.array(pixels)


def _as_in_label(dtype: np.dtype, connectivity: int, background: Any = None) -> Labeller:
    """Cut chunks into the regions that `label` finds."""
    values = None if dtype.kind == "b" and (background or 0) in (0, 1) else _values
    return Labeller(connectivity, partial(_labelled, background, connectivity), values)


@overload
def label(
    label_image: Any,
    background: float | None = ...,
    return_num: Literal[False] = ...,
    connectivity: int | None = ...,
    *,
    periodic: bool | Sequence[bool] = ...,
    axes: Axes | None = ...,
    progress: Progress = ...,
) -> da.Array: ...
@overload
def label(
    label_image: Any,
    background: float | None = ...,
    return_num: Literal[True] = ...,
    connectivity: int | None = ...,
    *,
    periodic: bool | Sequence[bool] = ...,
    axes: Axes | None = ...,
    progress: Progress = ...,
) -> tuple[da.Array, int]: ...
@overload
def label(
    label_image: Any,
    background: float | None = ...,
    return_num: bool = ...,
    connectivity: int | None = ...,
    *,
    periodic: bool | Sequence[bool] = ...,
    axes: Axes | None = ...,
    progress: Progress = ...,
) -> Any: ...
@as_in_memory()
def label(
    label_image: Any,
    background: float | None = None,
    return_num: bool = False,
    connectivity: int | None = None,
    *,
    periodic: bool | Sequence[bool] = False,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array | tuple[da.Array, int]:
    """Apply `morpho.label`, with the same numbers, however far an object winds across chunks.

    The call itself reads the image once, to join the objects across the chunks' borders. The lazy
    result reads it once more.

    Returns
    -------
    labels : dask.array.Array
        Lazy, with the chunks of `label_image`.
    num : int
        The number of regions, if `return_num` is true. It takes no further pass.

    Examples
    --------
    >>> import dask.array as da
    >>> image = da.from_array([[1, 0, 1, 0, 1], [1, 1, 1, 0, 0]], chunks=1)
    >>> morpho.dask.label(image).compute()
    array([[1, 0, 1, 0, 2],
           [1, 1, 1, 0, 0]])
    """
    image = label_image
    dtype = labelling.label(stand_in(image), background, False, connectivity).dtype
    if image.size >= WIDE_SIZE:
        dtype = np.dtype(np.int64)
    labeller = _as_in_label(image.dtype, clamp_connectivity(connectivity, image.ndim), background)
    wrapping = as_periodic(periodic, image.ndim)
    if not image.size:
        labels, count = image.astype(dtype), 0
    elif image.shape[2:] == (1,) and image.dtype.kind != "b":
        # scikit-image numbers an image of this one kind column by column.
        turned = labeller._replace(periodic=tuple(2 - axis for axis in wrapping))
        labels, count = numbered(turned, image.T, dtype)
        labels = labels.T
    else:
        labels, count = numbered(labeller._replace(periodic=wrapping), image, dtype)
    return (labels, count) if return_num else labels


def _large_objects(is_large: Array, labels: Array, _block: Array) -> Array:
    is_large[0] = False
    return looked_up(is_large, labels)


def _all_but_large_holes(is_large: Array, labels: Array, _block: Array) -> Array:
    is_large[0] = False
    return looked_up(~is_large, labels)


def _label_areas(block: Array) -> tuple[Array, Array]:
    """Return the values in a block, in order, and how many pixels have each."""
    return _totals([_totals([runs]) for runs in runs_in(block)])


def _totals(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    every, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
    values, places = np.unique(every, return_inverse=True)
    return values, np.bincount(places, counts).astype(np.int64)


def _without_rare_labels(limit: int, spared: Array, block: Array) -> Array:
    """Remove the labels of at most `limit` pixels in this block, except the `spared` ones."""
    values, counts = _label_areas(block)
    kept = values * ((counts > limit) | np.isin(values, spared))
    return mapped_by_runs(lambda runs: kept[np.searchsorted(values, runs)], block)


def _remove_rare_labels(image: da.Array, limit: int) -> da.Array:
    """Count each label's pixels, which need not be connected, in all chunks."""
    jobs: dict[Index, Job] = dict.fromkeys(np.ndindex(image.numblocks), _label_areas)
    found = gather("label-areas", jobs, [image])
    values, totals = _totals(found)
    # The range of the labels decides about the in-memory call's error and warning.
    small_objects.remove_small_objects(values[[0, -1]], max_size=limit)
    for at, (own, counts) in zip(list(jobs), found, strict=True):
        spared = (counts <= limit) & (totals[np.searchsorted(values, own)] > limit)
        jobs[at] = partial(_without_rare_labels, limit, own[spared])
    return from_jobs(name_for("remove_small_objects", limit, image), jobs, [image], image.dtype)


@as_in_memory()
def remove_small_objects(
    ar: Any,
    min_size: float | None = None,
    connectivity: int = 1,
    *,
    max_size: float = _MAX_SIZE,
    out: None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.remove_small_objects`, for any size. It starts eagerly, as `label` does.

    Examples
    --------
    >>> import dask.array as da
    >>> mask = da.from_array([True, True, True, False, True], chunks=2)
    >>> morpho.dask.remove_small_objects(mask, max_size=2).compute()
    array([ True,  True,  True, False, False])
    """
    image = ar
    small_objects.remove_small_objects(stand_in(image), min_size, connectivity, max_size=max_size)
    limit = largest_removed(max_size, min_size, "min_size", image.size)
    if not limit:
        return image
    if image.dtype.kind != "b":
        return _remove_rare_labels(image, limit)
    labeller = _as_in_label(image.dtype, clamp_connectivity(connectivity, image.ndim))
    weighing = Weighing(areas, limit, _large_objects)
    return by_weight("remove_small_objects", labeller, weighing, [image], bool)


@as_in_memory()
def remove_small_holes(
    ar: Any,
    area_threshold: float | None = None,
    connectivity: int = 1,
    *,
    max_size: float = _MAX_SIZE,
    out: None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.remove_small_holes`, for any size. It starts eagerly, as `label` does."""
    image = ar
    small_objects.remove_small_holes(
        stand_in(image), area_threshold, connectivity, max_size=max_size
    )
    limit = largest_removed(max_size, area_threshold, "area_threshold", image.size)
    mask = image.astype(bool)
    if not limit:
        return mask
    labeller = _as_in_label(mask.dtype, clamp_connectivity(connectivity, image.ndim), background=1)
    weighing = Weighing(areas, limit, _all_but_large_holes)
    return by_weight("remove_small_holes", labeller, weighing, [mask], bool)


def _outside_mask(_region: Region, labels: Array, count: int, _block: Array, mask: Array) -> Array:
    weights = np.zeros(count + 1, np.int64)
    for values, _ in runs_in(labels[~as_mask(mask, "mask")]):
        weights[values] = 1
    return weights


def _cleared(fill: Array, is_marked: Array, labels: Array, block: Array) -> Array:
    cleared = looked_up(is_marked, labels)
    if block.dtype.kind == "f":
        cleared &= block == block
    return np.where(cleared, fill, block).astype(block.dtype, copy=False)


@as_in_memory()
def clear_border(
    labels: Any,
    buffer_size: int = 0,
    bgval: float = 0,
    mask: ArrayLike | None = None,
    *,
    out: None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.clear_border`. It starts eagerly, as `label` does.

    Parameters
    ----------
    mask : dask.array.Array or array_like, optional
        As in memory.
    """
    image = labels
    weigh: Job
    if mask is None:
        margin, sides = label_cleaning.as_border(buffer_size, axes, image.shape)
        if axes is None:
            warn_if_all_border(image.shape)
        arrays, weigh = [image], partial(near_border, image.shape, sides, margin + 1)
    else:
        arrays, weigh = [image, mask], _outside_mask
    # An object of one pixel, on the border or outside the mask, turns into the fill.
    outside = None if mask is None else stand_in(arrays[1])
    fill = label_cleaning.clear_border(
        np.ones_like(stand_in(image)),
        0,
        bgval,
        outside,
        axes=range(image.ndim) if mask is None else axes,
    )
    if not image.size:
        return image
    weighing = Weighing(weigh, 0, partial(_cleared, fill))
    labeller = _as_in_label(image.dtype, image.ndim)
    return by_weight("clear_border", labeller, weighing, arrays, image.dtype)
