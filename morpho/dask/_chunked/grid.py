"""The grid of an array's chunks."""

import math
from itertools import accumulate, pairwise, product

import dask.array as da
import numpy as np

from ..._core.slices import Index, Region

Chunks = tuple[tuple[int, ...], ...]


def cuts_of(chunks: Chunks) -> list[list[int]]:
    """Return where the chunks start along each axis, and then where the last one ends."""
    return [list(accumulate(sizes, initial=0)) for sizes in chunks]


def regions_of(chunks: Chunks) -> dict[Index, Region]:
    """Return where each chunk lies in the image."""
    spans = [[slice(*ends) for ends in pairwise(cuts)] for cuts in cuts_of(chunks)]
    return dict(zip(np.ndindex(*map(len, chunks)), product(*spans), strict=True))


def chunk_pixels(array: da.Array) -> int:
    """Return the number of pixels in the largest chunk."""
    return math.prod(map(max, array.chunks))


def shape_of(region: Region) -> Index:
    return tuple(span.stop - span.start for span in region)


def rechunked(array: da.Array, chunks: Chunks) -> da.Array:
    # Query planning lacks the other method, which a cluster may otherwise choose.
    return array if array.chunks == chunks else array.rechunk(chunks, method="tasks")
