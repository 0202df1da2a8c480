"""Tables of objects. Each chunk is measured alone, and a tree of tasks adds up the parts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.delayed import Delayed

from .._core.arrays import Array
from .._core.dtypes import limits
from .._core.hints import Axes, Spacing
from .._core.slices import Index, Region
from .._engines.measure import columns, merging
from .._engines.measure.columns import Measured
from .._engines.measure.objects import Objects, as_boxes
from .._operators.measure import arguments, regionprops as regions, tables
from ..ndimage import _objects
from ._calls import as_in_memory
from ._chunked.grid import regions_of
from ._chunked.progress import Progress
from ._chunked.tasks import Job, reduce_later
from ._inputs import stand_in
from ._masked import filled


def _merge(*parts: Measured) -> Measured:
    return merging.merge([part for part in parts if len(part.labels)] or parts[:1])


def _measure_whole(job: Job, finish: Job, arrays: Sequence[da.Array]) -> Delayed:
    places = regions_of(arrays[0].chunks)
    jobs: dict[Index, Job] = {index: partial(job, box) for index, box in places.items()}
    return reduce_later("measure", jobs, arrays, _merge, finish)


def _measure(
    accumulators: list[str], spacing: Array, box: Region, labels: Array, values: Any = None
) -> Measured:
    return columns.measure(Objects.of(labels), set(accumulators), spacing, values, box)


def _table(names: dict[str, str], separator: str, empty: Any, whole: Measured) -> dict[str, Array]:
    if not len(whole.labels):
        return empty
    whole = merging.completed(whole)
    table: dict[str, Array] = {}
    for name, current in names.items():
        table |= columns.as_columns(name, whole.get(current).copy(), separator)
    return table


@as_in_memory()
def regionprops_table(
    label_image: Any,
    intensity_image: Any = None,
    properties: Iterable[str] = ("label", "bbox"),
    *,
    cache: bool = True,
    separator: str = "-",
    extra_properties: Iterable[Callable[..., Any]] | None = None,
    spacing: Spacing | None = None,
    axes: Axes | None = None,
    progress: Progress = False,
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
    labels = filled(label_image)
    arguments.check_labels(labels)
    if extra_properties:
        raise ValueError("extra_properties need whole objects; with Dask it must be None")
    names = {name: tables.current_name(name) for name in properties}
    if refused := [name for name, current in names.items() if not merging.adds_up(current)]:
        raise ValueError(
            f"properties has {', '.join(map(repr, refused))}, which cannot be added up across "
            f"chunks; choose among {', '.join(filter(merging.adds_up, columns.PROPERTIES))}"
        )
    arrays, sample, steps = [labels], None, arguments.as_spacing(spacing, labels.ndim)
    if (values := intensity_image) is not None:
        sample = np.zeros((1,) * labels.ndim + values.shape[labels.ndim :], values.dtype)
        if any(map(columns.needs_intensities, names.values())):
            arrays.append(values)
    options: dict[str, Any] = {"separator": separator, "spacing": spacing}
    empty = regions.regionprops_table(stand_in(labels), sample, names, **options)
    job = partial(_measure, sorted(merging.accumulators_for(names.values())), steps)
    return _measure_whole(job, partial(_table, names, separator, empty), arrays)


def _boxes(count: int, box: Region, block: Array) -> Measured:
    labels = _objects.whole_labels(block)
    return merging.boxes_of(labels, min(count, limits(labels.dtype)[1]) or None, box)


def _slices(count: int, whole: Measured) -> list[tuple[slice, ...] | None]:
    boxes: list[Any] = [None] * max(count, int(whole.labels.max(initial=0)))
    for label, box in zip(whole.labels.tolist(), as_boxes(whole["box"][1:]), strict=True):
        boxes[label - 1] = box
    return boxes


@as_in_memory(_objects.find_objects, gives="other")
def find_objects(input: Any, max_label: int = 0) -> Delayed:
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
    labels = filled(input)
    if not labels.size:
        boxes = _objects.find_objects(np.zeros(labels.shape, labels.dtype), max_label)
        return dask.delayed(boxes, traverse=False)
    count = len(_objects.find_objects(stand_in(labels), max_label))
    return _measure_whole(partial(_boxes, count), partial(_slices, count), [labels])
