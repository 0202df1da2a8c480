"""Marks the pixels at which a label image changes."""

from functools import lru_cache

import numpy as np

from ..._core.arrays import Array
from ..._core.axes import along_long_axis, untransposed
from ..._core.neighbours import neighbourhood
from ..._core.pixelwise import new_array
from ..._kernels.labels.boundaries import mark_boundaries

_SHORTEST_ROW = 16


@lru_cache(maxsize=32)
def _offsets(ndim: int, connectivity: int) -> Array:
    """Return the neighbours, with those of each lower connectivity first."""
    offsets = (np.argwhere(neighbourhood(ndim, connectivity)) - 1).astype(np.int64)
    return offsets[np.argsort(abs(offsets).sum(axis=1), kind="stable")[1:]]


def boundary_mask(
    labels: Array, connectivity: int, mode: str = "thick", background: Array | None = None
) -> Array:
    """Return the boundaries of a kernel's pixels; the other modes need a `background` pixel."""
    if order := along_long_axis(labels, _SHORTEST_ROW):
        turned = np.ascontiguousarray(labels.transpose(order))
        flags = boundary_mask(turned, connectivity, mode, background)
        return untransposed(flags, order)
    flags = new_array(labels.shape, bool)
    if labels.size:
        near = _offsets(labels.ndim, connectivity)
        offsets = _offsets(labels.ndim, labels.ndim) if mode == "outer" else near
        mark_boundaries(labels, flags, offsets, len(near), mode, background)
    return flags
