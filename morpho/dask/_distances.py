"""The distance transform, and the growth of labels, across chunks."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import dask.array as da
from numpy.typing import DTypeLike

from .._core.arguments import as_choice, as_real
from .._core.arrays import Array
from .._core.axes import as_periodic
from .._core.hints import Axes, Metric, Spacing
from .._core.slices import Index, Region
from .._engines.distance.borders import limit_by_outside
from .._engines.distance.far_sites import Space, correct
from .._engines.distance.horizons import Horizon
from .._engines.distance.precision import narrowed, working_dtype
from .._engines.distance.spacing import as_spacing
from .._operators.call import Call
from .._operators.distance import transform as in_memory
from .._operators.objects import label_distances
from ._calls import as_in_memory
from ._chunked.grid import rechunked, regions_of
from ._chunked.halos import reach_of_ball, with_halo
from ._chunked.horizons import find_horizons
from ._chunked.progress import Progress
from ._chunked.tasks import Job, from_jobs, name_for, pixelwise
from ._inputs import slice_shape, stand_in


def _corrected(
    transform: Job,
    space: Space,
    unframed: Index,
    region: Region,
    horizons: list[Horizon],
    block: Array,
) -> Array:
    distances = transform(block)
    correct(space, region, horizons, block, distances)
    if len(unframed) < block.ndim:
        limit_by_outside(distances, region, space.shape, unframed, space.spacing)
    return distances


def _repeated(image: da.Array, axes: Index) -> tuple[da.Array, Region]:
    """Add half a period to both ends of these axes, and say where the image then lies."""
    inner = [slice(None)] * image.ndim
    for axis in axes:
        size, before = image.shape[axis], (slice(None),) * axis
        if half := size // 2:
            image = da.concatenate([image[*before, -half:], image, image[*before, :half]], axis)
            inner[axis] = slice(half, half + size)
    return image, tuple(inner)


def _distances(
    transform: Job,
    metric: str,
    lengths: list[float],
    periodic: Index,
    image: da.Array,
    *,
    per_label: bool,
    is_framed: bool,
) -> da.Array:
    transform, chunks = partial(transform, per_label=per_label), image.chunks
    image, inner = _repeated(image, periodic)
    space = Space(image.shape, lengths, metric)
    horizons = find_horizons(image, lengths, per_label and image.dtype.kind != "b")
    unframed = periodic if is_framed else tuple(range(image.ndim))
    jobs: dict[Index, Job] = {
        at: partial(_corrected, transform, space, unframed, region, horizons[at])
        for at, region in regions_of(image.chunks).items()
    }
    name, dtype = name_for("distance", transform, unframed, image), transform(stand_in(image)).dtype
    distances = from_jobs(name, jobs, [image], dtype)
    return rechunked(distances[inner], chunks) if periodic else distances


def _refuse_indices(call: Call) -> None:
    if value := call["return_indices"]:
        raise ValueError(f"return_indices is {value!r}; with a Dask array it must be False")


@as_in_memory(check=_refuse_indices)
def distance_transform(
    image: Any,
    *,
    metric: Metric = "euclidean",
    spacing: Spacing | None = None,
    return_indices: bool = False,
    dtype: DTypeLike | None = None,
    per_label: bool = False,
    periodic: bool | Sequence[bool] = False,
    outside: Literal["ignore", "background"] = "ignore",
    signed: bool = False,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.distance_transform`, exactly, however far the background is.

    The call itself reads the image once, and the lazy result once more. No chunk needs a halo.
    Each periodic axis doubles what the call itself reads, and so does `signed`.

    Parameters
    ----------
    return_indices : False
        The nearest pixels' coordinates need the image in memory.

    Returns
    -------
    dask.array.Array
        Lazy, with the chunks of `image`.

    Examples
    --------
    >>> import dask.array as da
    >>> image = da.from_array([0, 1, 1, 1, 1, 1], chunks=2)
    >>> morpho.dask.distance_transform(image, spacing=0.5).compute()
    array([0. , 0.5, 1. , 1.5, 2. , 2.5])
    """
    transform = partial(in_memory.distance_transform, metric=metric, spacing=spacing)
    dtype = transform(stand_in(image), dtype=dtype, signed=signed).dtype
    periodic_axes = as_periodic(periodic, image.ndim)
    is_framed = as_choice(outside, "outside", in_memory.OUTSIDES) == "background"
    if not image.size:
        return image.astype(dtype)
    lengths = as_spacing(spacing, image.ndim)
    working = working_dtype(dtype, metric, image.shape, lengths)
    measure = partial(_distances, partial(transform, dtype=working), metric, lengths, periodic_axes)
    distances = measure(image, per_label=bool(per_label), is_framed=is_framed)
    if signed:
        distances -= measure(image == 0, per_label=False, is_framed=False)
    if dtype == working:
        return distances
    return pixelwise("narrowed", partial(narrowed, dtype=dtype), [distances], dtype)


@as_in_memory(local=True)
def expand_labels(
    label_image: Any, distance: float = 1, spacing: Spacing | None = 1, *, axes: Axes | None = None
) -> da.Array:
    """Apply `morpho.expand_labels` lazily, with a halo that follows from the distance."""
    job = partial(label_distances.expand_labels, distance=distance, spacing=spacing)
    shape, dtype = slice_shape(label_image, axes), job(stand_in(label_image, axes)).dtype
    reach = reach_of_ball(shape, as_real(distance, "distance"), as_spacing(spacing, len(shape)))
    return with_halo("expand_labels", job, [label_image], reach, dtype)
