"""Tables of objects. Each chunk is measured alone, and a tree of tasks adds up the parts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.delayed import Delayed
from numpy.typing import ArrayLike

from .._core.arrays import Array
from .._core.docs import documented
from .._core.dtypes import limits
from .._core.hints import Spacing
from .._core.slices import Index, Region
from .._engines.measure import columns, merging
from .._engines.measure.columns import Measured
from .._engines.measure.objects import Objects, as_boxes
from .._operators.measure import regionprops as regions
from ..ndimage import _objects
from ._blocks import Job, as_lazy, rechunked, reduce_later, regions_of, stand_in


def _merge(*parts: Measured) -> Measured:
    return merging.merge(parts)


def _measure_whole(job: Job, finish: Job, arrays: Sequence[da.Array]) -> Delayed:
    places = regions_of(arrays[0].chunks)
    jobs: dict[Index, Job] = {index: partial(job, box) for index, box in places.items()}
    return reduce_later("measure", jobs, arrays, _merge, finish)


def _measure(
    accumulators: list[str], spacing: Array, has_channels: bool, box: Region, *blocks: Array
) -> Measured:
    labels, *channels = blocks
    values = np.stack(channels, axis=-1) if has_channels else next(iter(channels), None)
    return columns.measure(Objects.of(labels), set(accumulators), spacing, values, box)


def _table(names: dict[str, str], separator: str, empty: Any, whole: Measured) -> dict[str, Array]:
    if not len(whole.labels):
        return empty
    whole = merging.completed(whole)
    table: dict[str, Array] = {}
    for name, current in names.items():
        table |= columns.as_columns(name, whole.get(current).copy(), separator)
    return table


@documented(like=regions.regionprops_table)
def regionprops_table(
    label_image: ArrayLike,
    intensity_image: ArrayLike | None = None,
    properties: Iterable[str] = ("label", "bbox"),
    *,
    cache: bool = True,
    separator: str = "-",
    extra_properties: Iterable[Callable[..., Any]] | None = None,
    spacing: Spacing | None = None,
) -> Delayed:
    """Measure all labelled objects, also those that span many chunks.

    Parameters
    ----------
    label_image : dask.array.Array or array_like
        As in memory. Its chunks may have any sizes.
    intensity_image : dask.array.Array or array_like, optional
        As in memory. It is given the labels' chunks.
    properties : iterable of str, optional
        Any that add up across chunks: ``label``, ``num_pixels``, ``area``, ``area_bbox``,
        ``bbox``, ``extent``, ``equivalent_diameter_area``, the four centroids, the intensity
        statistics but the median, ``inertia_tensor``, its eigenvalues, the axes' lengths,
        ``eccentricity`` and ``orientation``.
    cache : bool, optional
        Has no effect.
    extra_properties : None
        Those need a whole object in memory.

    Returns
    -------
    dask.delayed.Delayed
        Computes to the dict of columns of `morpho.regionprops_table`.

    Examples
    --------
    >>> import dask.array as da
    >>> labels = da.from_array(np.array([[1, 1, 1, 0], [0, 0, 4, 4]]), chunks=2)
    >>> morpho.dask.regionprops_table(labels, properties=["label", "area"]).compute()
    {'label': array([1, 4]), 'area': array([3., 2.])}
    """
    labels = as_lazy(label_image, "label_image")
    regions.check_labels(labels)
    if extra_properties:
        raise ValueError("extra_properties need whole objects; with Dask it must be None")
    names = {name: regions.current_name(name) for name in properties}
    if refused := [name for name, current in names.items() if not merging.adds_up(current)]:
        raise ValueError(
            f"properties has {', '.join(map(repr, refused))}, which cannot be added up across "
            f"chunks; choose among {', '.join(filter(merging.adds_up, columns.PROPERTIES))}"
        )
    channels, sample, steps = [], None, regions.as_spacing(spacing, labels.ndim)
    if intensity_image is not None:
        like = labels if np.shape(intensity_image) == labels.shape else None
        values = as_lazy(intensity_image, "intensity_image", like)
        regions.check_intensities(values, labels.shape)
        sample = np.zeros((1,) * labels.ndim + values.shape[labels.ndim :], values.dtype)
        if any(map(columns.needs_intensities, names.values())):
            values = rechunked(values, labels.chunks + values.chunks[labels.ndim :])
            places = np.ndindex(values.shape[labels.ndim :])
            channels = [values[(..., *place)] for place in places]
    options: dict[str, Any] = {"separator": separator, "spacing": spacing}
    empty = regions.regionprops_table(stand_in(labels), sample, names, **options)
    has_channels = bool(channels) and values.ndim > labels.ndim
    job = partial(_measure, sorted(merging.accumulators_for(names.values())), steps, has_channels)
    return _measure_whole(job, partial(_table, names, separator, empty), [labels, *channels])


def _boxes(count: int, box: Region, block: Array) -> Measured:
    labels = _objects.whole_labels(block)
    return merging.boxes_of(labels, min(count, limits(labels.dtype)[1]) or None, box)


def _slices(count: int, whole: Measured) -> list[tuple[slice, ...] | None]:
    boxes: list[Any] = [None] * max(count, int(whole.labels.max(initial=0)))
    for label, box in zip(whole.labels.tolist(), as_boxes(whole["box"][1:]), strict=True):
        boxes[label - 1] = box
    return boxes


@documented(like=_objects.find_objects)
def find_objects(input: ArrayLike, max_label: int = 0) -> Delayed:
    """Find the bounding box of each label, also of one that spans many chunks.

    Parameters
    ----------
    input : dask.array.Array or array_like
        As in memory. Its chunks may have any sizes.

    Returns
    -------
    dask.delayed.Delayed
        Computes to the list of `morpho.ndimage.find_objects`.

    Examples
    --------
    >>> import dask.array as da
    >>> morpho.dask.find_objects(da.from_array(np.array([0, 3, 3, 1]), chunks=2)).compute()
    [(slice(3, 4, None),), None, (slice(1, 3, None),)]
    """
    labels = as_lazy(input, "input")
    if not labels.size:
        boxes = _objects.find_objects(np.zeros(labels.shape, labels.dtype), max_label)
        return dask.delayed(boxes, traverse=False)
    count = len(_objects.find_objects(stand_in(labels), max_label))
    return _measure_whole(partial(_boxes, count), partial(_slices, count), [labels])
