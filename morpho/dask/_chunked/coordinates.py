"""The coordinates of a mask's pixels."""

from functools import partial

import dask.array as da
import numpy as np

from ..._core.arrays import Array
from ..._core.slices import Index, Region
from .grid import regions_of
from .tasks import Job, gather


def in_whole_image(shape: Index, box: Region, places: tuple[Array, ...]) -> Array:
    """Turn coordinates in a box into indices of the flattened image."""
    moved = [at + span.start for at, span in zip(places, box, strict=True)]
    return np.asarray(np.ravel_multi_index(moved, shape))


def _flat_indices(shape: Index, region: Region, found: Array) -> Array:
    return in_whole_image(shape, region, np.nonzero(found))


def nonzero(found: da.Array) -> tuple[da.Array, ...]:
    """Compute what `np.nonzero` gives."""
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
