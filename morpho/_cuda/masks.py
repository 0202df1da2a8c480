"""Distances, labels, and small objects and holes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arguments import clamp_connectivity
from .._core.axes import as_periodic
from .._engines.components.labelling import label_dtype
from .._engines.distance.precision import working_dtype
from .._engines.distance.spacing import as_spacing, check_steps
from .._operators.components.labelling import background_bounds
from .._operators.components.small_objects import checked_label_bound, largest_removed
from . import components, pixels
from .device import DeviceArray, cupy
from .distance import euclidean
from .job import Job


def _refuse_periodic(job: Job) -> None:
    if as_periodic(job["periodic"], job.ndim):
        raise job.refuse("periodic axes")


def distance_transform(job: Job) -> Any:
    _refuse_periodic(job)
    for name, usual in ("metric", "euclidean"), ("per_label", False), ("outside", "ignore"):
        if job[name] != usual:
            raise job.refuse(f"{name}={job[name]!r}")
    shape, spacing = job.image.shape[1:], as_spacing(job["spacing"], job.ndim)
    check_steps(shape)
    distances, indices = euclidean(
        pixels.as_mask(job.image),
        spacing,
        working_dtype(job.dtype, "euclidean", shape, spacing),
        signed=job["signed"],
        coordinates=job.coordinates() if job["return_indices"] else [],
    )
    distances = pixels.fitted(distances, job.dtype, "the distance map", "ask for a wider dtype")
    return (distances, indices) if job["return_indices"] else distances


def _background(job: Job) -> Any:
    """Return the pixel that is background, or None if none can be."""
    low, high = background_bounds(job["background"] or 0, job.image.dtype)
    with np.errstate(over="ignore"):  # The bounds of float16 are float32.
        is_possible = low <= high and low.astype(job.image.dtype) == low
    return low.item() if is_possible else None


def label(job: Job) -> Any:
    _refuse_periodic(job)
    image, connectivity = job.image, clamp_connectivity(job["connectivity"], job.ndim)
    if image.dtype.kind == "f" and pixels.Found.FRACTION in pixels.survey(image):
        raise ValueError(
            "label_image holds a fraction; labels must be whole numbers, so threshold it first, "
            "as in label_image > 0.5"
        )
    # scikit-image numbers an image of this one kind column by column.
    if by_columns := image.shape[3:] == (1,) and image.dtype.kind != "b":
        image = cupy().ascontiguousarray(image.transpose(0, 3, 2, 1))
    dtype = np.dtype(label_dtype(image))
    labels, totals = components.label(image, _background(job), connectivity, dtype)
    if by_columns:
        labels = cupy().ascontiguousarray(labels.transpose(0, 3, 2, 1))
    return (labels, int(totals[-1:].get()[0])) if job["return_num"] else labels


def _limit(job: Job, exclusive: str) -> int:
    return int(largest_removed(job["max_size"], job[exclusive], exclusive, job.image.size))


def remove_small_objects(job: Job) -> DeviceArray:
    image, limit = job.image, _limit(job, "min_size")
    if not limit:
        return image
    if image.dtype.kind == "b":
        connectivity = clamp_connectivity(job["connectivity"], job.ndim)
        return components.without_small(image, 0, connectivity, limit)
    whole = image.reshape(1, -1)
    low, high = pixels.extremes(whole, highest=False), pixels.extremes(whole, highest=True)
    checked_label_bound(np.append(low.get(), high.get()))
    return components.without_small(image, 0, None, limit)


def remove_small_holes(job: Job) -> DeviceArray:
    mask = pixels.as_mask(job.image)
    connectivity = clamp_connectivity(job["connectivity"], job.ndim)
    return components.without_small(mask, 1, connectivity, _limit(job, "area_threshold"))


OPERATORS: dict[str, Callable[[Job], Any]] = {
    function.__name__: function
    for function in (distance_transform, label, remove_small_objects, remove_small_holes)
}
