"""Floods a region from a seed, a span of a row at a time."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import TYPE_CODES
from ..._core.neighbours import neighbourhood
from ..._kernels.components import flood as kernel
from .adjacency import adjacency_of, kernel_pixels

# Union-find reads the whole image, but far outruns a flood that has this few pixels a span.
_PIXELS_PER_SPAN = 64
_LEAST_BUDGET = 1024  # Spans. The kernel counts a front many times over.


class _Reach(NamedTuple):
    """A footprint as the kernel takes it."""

    chords: Array
    leftwards: bool
    rightwards: bool


def _reach(footprint: Array) -> _Reach:
    """Split a footprint into runs along its last axis."""
    centre = np.array(footprint.shape) // 2
    cells = np.pad(footprint, [(0, 0)] * (footprint.ndim - 1) + [(1, 1)])
    # A span grows along its own row by itself, so those neighbours need no chord.
    beside = cells[tuple(centre[:-1])][centre[-1] : centre[-1] + 3]
    leftwards, rightwards = bool(beside[0]), bool(beside[2])
    beside[:] = False
    edges = np.argwhere(cells[..., 1:] != cells[..., :-1]) - centre
    chords = np.column_stack([edges[::2], edges[1::2, -1] - 1])
    return _Reach(np.ascontiguousarray(chords, np.int64), leftwards, rightwards)


@lru_cache(maxsize=16)
def _reach_of_connectivity(ndim: int, connectivity: int) -> _Reach:
    return _reach(neighbourhood(ndim, connectivity))


def paint_region(
    out: Array,
    value: Array,
    image: Array,
    seed: tuple[int, ...],
    bounds: Array,
    around: Array | int,
) -> None:
    """Flood by a footprint or a connectivity, and write a `value` of its dtype to `out` there.

    `out` is aligned, in C or Fortran order, and may be the image.
    """
    if not out.flags.c_contiguous:
        out, image, seed = out.T, image.T, seed[::-1]
        around = around if isinstance(around, int) else around.T
    axes = [axis for axis, length in enumerate(image.shape) if length > 1] or [0]
    if isinstance(around, int):
        reach = _reach_of_connectivity(len(axes), min(around, len(axes)))
    else:
        section = [slice(None) if axis in axes else n // 2 for axis, n in enumerate(around.shape)]
        reach = _reach(around[tuple(section)])
    start = 0
    for axis in axes:
        start = start * image.shape[axis] + seed[axis]
    pixels, shape = kernel_pixels(image), tuple(image.shape[axis] for axis in axes)
    job = out, value, pixels, TYPE_CODES[pixels.dtype], bounds, start
    budget = image.size // _PIXELS_PER_SPAN + _LEAST_BUDGET if isinstance(around, int) else None
    if not kernel.by_spans(*job, shape, budget, *reach) and isinstance(around, int):
        kernel.by_union_find(*job, adjacency_of(image, around))
