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
from .._core.hints import Metric, Spacing
from .._engines.distance.borders import limit_by_outside
from .._engines.distance.far_sites import Space, correct
from .._engines.distance.horizons import Horizon
from .._engines.distance.spacing import as_spacing
from .._operators.distance import transform as in_memory
from .._operators.objects import label_distances
from ._blocks import (
    Index,
    Job,
    Region,
    as_lazy,
    from_jobs,
    name_for,
    pixelwise,
    regions_of,
    stand_in,
)
from ._docs import as_in_memory
from ._halos import reach_of_ball, with_halo
from ._horizons import find_horizons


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


@as_in_memory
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
) -> da.Array:
    """Apply `morpho.distance_transform`, exactly, however far the background is.

    The call itself reads the image once, and the lazy result once more. No chunk needs a halo.
    Each periodic axis doubles what the call itself reads.

    Parameters
    ----------
    return_indices : False
        The nearest pixels' coordinates need the image in memory.

    Returns
    -------
    dask.array.Array
        Lazy, with the chunks of `image`. Each needs only the same chunk of the input.

    Examples
    --------
    >>> import dask.array as da
    >>> image = da.from_array([0, 1, 1, 1, 1, 1], chunks=2)
    >>> morpho.dask.distance_transform(image, spacing=0.5).compute()
    array([0. , 0.5, 1. , 1.5, 2. , 2.5])
    """
    image = as_lazy(image)
    if return_indices:
        raise ValueError(
            f"return_indices is {return_indices!r}; with a Dask array it must be False"
        )
    transform = partial(
        in_memory.distance_transform,
        metric=metric,
        spacing=spacing,
        dtype=dtype,
        per_label=per_label,
    )
    dtype = transform(stand_in(image)).dtype
    periodic_axes = as_periodic(periodic, image.ndim)
    is_framed = as_choice(outside, "outside", in_memory.OUTSIDES) == "background"
    if not image.size:
        return pixelwise("distance", transform, [image], dtype)
    image, inner = _repeated(image, periodic_axes)
    space = Space(image.shape, as_spacing(spacing, image.ndim), metric)
    horizons = find_horizons(image, space.spacing, bool(per_label) and image.dtype.kind != "b")
    unframed = periodic_axes if is_framed else tuple(range(image.ndim))
    jobs: dict[Index, Job] = {
        at: partial(_corrected, transform, space, unframed, region, horizons[at])
        for at, region in regions_of(image.chunks).items()
    }
    distances = from_jobs(name_for("distance", transform, unframed, image), jobs, [image], dtype)
    return distances[inner] if periodic_axes else distances


@as_in_memory
def expand_labels(label_image: Any, distance: float = 1, spacing: Spacing | None = 1) -> da.Array:
    """Apply `morpho.expand_labels` lazily, with a halo that follows from the distance."""
    labels, distance = as_lazy(label_image, "label_image"), as_real(distance, "distance")
    lengths = as_spacing(spacing, labels.ndim)
    job = partial(label_distances.expand_labels, distance=distance, spacing=lengths)
    reach = reach_of_ball(labels.shape, distance, lengths)
    return with_halo("expand_labels", job, [labels], reach, job(stand_in(labels)).dtype)
