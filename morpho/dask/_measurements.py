"""Tables of objects.

Where all properties add up, each chunk is measured alone, and a tree of tasks adds up the parts.
Otherwise each object is measured whole.
"""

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
from .._core.slices import Index, Region, corner
from .._engines.measure import columns, merging
from .._engines.measure.columns import Measured
from .._engines.measure.objects import Objects, as_boxes
from .._operators.measure import arguments, tables
from ..ndimage import _objects
from ._calls import as_in_memory
from ._chunked.grid import regions_of
from ._chunked.progress import Progress
from ._chunked.tables import Table, joined, sorted_by
from ._chunked.tasks import Job, reduce_later
from ._chunked.whole_objects import groups_of_labels, reduce_by_group
from ._inputs import stand_in
from ._masked import filled


def _merge(*parts: Measured) -> Measured:
    return merging.merge(parts)


def _measure_whole(job: Job, finish: Job, arrays: Sequence[da.Array]) -> Delayed:
    places = regions_of(arrays[0].chunks)
    jobs: dict[Index, Job] = {index: partial(job, box) for index, box in places.items()}
    return reduce_later("measure", jobs, arrays, _merge, finish)


def _measure(
    accumulators: list[str], spacing: Array, box: Region, labels: Array, values: Any = None
) -> Measured:
    return columns.measure(Objects.of(labels), set(accumulators), spacing, values, box)


def _table(names: dict[str, str], separator: str, empty: Table, whole: Measured) -> Table:
    if not len(whole.labels):
        return empty
    whole = merging.completed(whole)
    table: Table = {}
    for name, current in names.items():
        table |= columns.as_columns(name, whole.get(current).copy(), separator)
    return table


def _by_parts(
    arrays: list[da.Array], names: dict[str, str], separator: str, spacing: Any, empty: Table
) -> Delayed:
    accumulators = sorted(merging.accumulators_for(names.values()))
    job = partial(_measure, accumulators, arguments.as_spacing(spacing, arrays[0].ndim))
    needs_values = any(map(columns.needs_intensities, names.values()))
    return _measure_whole(job, partial(_table, names, separator, empty), arrays[: 1 + needs_values])


def _in_label_order(names: list[str], table: Table) -> Table:
    table = sorted_by(["label"], table)
    return {name: column for name, column in table.items() if name != "label" or name in names}


def _own_rows(measure: Job, isolate: Job, labels: Array, *values: Array) -> Table:
    table = measure(labels, *values)
    is_own = isolate(table["label"].astype(labels.dtype)) != 0
    return {name: column[is_own] for name, column in table.items()}


def _by_whole_objects(
    arrays: list[da.Array], names: list[str], options: dict[str, Any], empty: Table
) -> Delayed:
    if not (groups := groups_of_labels(arrays[0])):
        return dask.delayed(empty, traverse=False)
    measure = partial(tables.table_of, properties=[*names, "label"], **options)
    jobs: list[Job] = [partial(measure, offset=corner(group.box)) for group in groups]
    extras = [extra.__name__ for extra in options["extra_properties"]]
    if not extras:
        # Dropping the rows of other objects is cheaper than clearing their pixels. But a user's
        # function must not meet a part of an object.
        jobs = [partial(_own_rows, job, it.isolate) for job, it in zip(jobs, groups, strict=True)]
        groups = [group._replace(isolate=np.asarray) for group in groups]
    merge = partial(joined, extras, options["separator"])
    return reduce_by_group(groups, jobs, arrays, merge, partial(_in_label_order, names))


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

    The call is lazy, and takes objects of any size, if all properties add up across chunks:
    ``label``, ``num_pixels``, ``area``, ``area_bbox``, ``bbox``, ``extent``,
    ``equivalent_diameter_area``, the four centroids, the intensities' sum, mean, deviation and
    extremes, and all that follows from ``inertia_tensor``. For any other, the call itself reads
    the labels once, for their boxes, and a worker must hold an object's box. The Dask setting
    ``morpho.largest-box`` bounds that.

    Parameters
    ----------
    label_image : dask.array.Array or array_like
        As in memory. Its chunks may have any sizes.
    intensity_image : dask.array.Array or array_like, optional
        As in memory. It is given the labels' chunks.
    cache : bool, optional
        Has no effect.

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
    arrays = [filled(label_image), *([] if intensity_image is None else [intensity_image])]
    extras = list(extra_properties or ())
    options: dict[str, Any] = {
        "separator": separator,
        "spacing": spacing,
        "extra_properties": extras,
    }
    listed: Any = properties if isinstance(properties, str) else list(properties)
    ndim = label_image.ndim
    samples = [np.zeros((1,) * ndim + array.shape[ndim:], array.dtype) for array in arrays]
    empty = tables.table_of(*samples, **options | {"properties": listed})
    names = {name: tables.current_name(name) for name in listed}
    if not label_image.size:
        return dask.delayed(empty, traverse=False)
    if not extras and all(map(merging.adds_up, names.values())):
        return _by_parts(arrays, names, separator, spacing, empty)
    return _by_whole_objects(arrays, listed, options, empty)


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
