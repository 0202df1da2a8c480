"""The outlines of a label image's regions, across chunks."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import dask.array as da

from .._core.arrays import Array
from .._core.hints import Axes
from .._core.slices import Region
from ._calls import as_in_memory
from ._chunked.halos import calls_with_halo, with_halo
from ._chunked.tasks import Job, name_for
from ._inputs import stand_in
from ._memory import in_memory


def _with_gaps(job: Job, others: int, core: Region, labels: Array) -> Array:
    """Return a chunk's pixels, each with the gap that follows it, unless it ends the image."""
    doubled = [slice(2 * span.start, 2 * span.stop) for span in core[others:]]
    return job(labels, axes=range(others, labels.ndim))[..., *doubled]


def _between_pixels(job: Job, labels: da.Array, ndim: int) -> da.Array:
    others = labels.ndim - ndim
    name, reach = name_for("boundaries", job, ndim, labels), (0,) * others + (1,) * ndim
    tasks, calls = calls_with_halo(name, partial(_with_gaps, job, others), [labels], reach)
    doubled = [
        (*(2 * size for size in sizes[:-1]), max(2 * sizes[-1] - 1, 0))
        for sizes in labels.chunks[others:]
    ]
    return tasks.as_array(calls, (*labels.chunks[:others], *doubled), bool)


@as_in_memory(local=True)
def find_boundaries(
    label_img: Any,
    connectivity: int = 1,
    mode: Literal["thick", "inner", "outer", "subpixel"] = "thick",
    background: float = 0,
    *,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.find_boundaries` lazily, with a halo of one pixel."""
    job = in_memory("find_boundaries", connectivity=connectivity, mode=mode, background=background)
    ndim = job(stand_in(label_img, axes)).ndim
    if mode == "subpixel":
        return _between_pixels(job, label_img, ndim)
    return with_halo("boundaries", job, [label_img], (1,) * ndim, bool)
