"""Floods a region from a seed, a word of a row at a time."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import TYPE_CODES
from ..._core.neighbours import neighbourhood
from ..._kernels.components import flood as kernel
from .adjacency import adjacency_of, kernel_pixels

# The kernel's bitmap takes a word for each row, however short. Below this width, union-find is
# faster, though it reads the whole image. It takes over at a word for so many pixels.
_NARROW = 32
_PIXELS_PER_WORD = 64
_LEAST_BUDGET = 1024  # Words.
_LARGEST_RADIUS = 63  # Of a chord.


class _Reach(NamedTuple):
    """A footprint as the kernel takes it."""

    chords: Array
    leftwards: bool
    rightwards: bool


def _reach(footprint: Array) -> _Reach:
    """Cover a footprint with runs of odd length along its last axis."""
    centre = np.array(footprint.shape) // 2
    cells = np.pad(footprint, [(0, 0)] * (footprint.ndim - 1) + [(1, 1)])
    beside = cells[tuple(centre[:-1])][centre[-1] : centre[-1] + 3]
    beside[1] = True
    edges = np.argwhere(cells[..., 1:] != cells[..., :-1]) - centre
    radii = np.minimum((edges[1::2, -1] - edges[::2, -1] - 1) // 2, _LARGEST_RADIUS)
    lefts, stops, parts = np.column_stack([edges[::2], radii]), edges[1::2, -1], []
    while len(lefts):  # Take a chord from each run's left. Its last one may overlap the others.
        part, radii = lefts.copy(), lefts[:, -1]
        part[:, -2] = np.minimum(lefts[:, -2] + radii, stops - 1 - radii)
        parts.append(part)
        lefts[:, -2] += 2 * radii + 1
        lefts, stops = lefts[lefts[:, -2] < stops], stops[lefts[:, -2] < stops]
    chords = np.concatenate(parts, dtype=np.int64)
    order = np.lexsort((~chords[:, :-1].any(axis=1), chords[:, -1]))
    return _Reach(np.ascontiguousarray(chords[order]), bool(beside[0]), bool(beside[2]))


@lru_cache(maxsize=16)
def _reach_of_cells(shape: tuple[int, ...], flags: bytes) -> _Reach:
    return _reach(np.frombuffer(flags, bool).reshape(shape))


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
        # What reaches beyond the image from every pixel would only widen the kernel's padding.
        section = [
            slice(max(side // 2 - length + 1, 0), side // 2 + length) if axis in axes else side // 2
            for axis, (side, length) in enumerate(zip(around.shape, image.shape, strict=True))
        ]
        cells = around[tuple(section)]
        reach = _reach_of_cells(cells.shape, cells.tobytes())
    start = 0
    for axis in axes:
        start = start * image.shape[axis] + seed[axis]
    pixels, shape = kernel_pixels(image), tuple(image.shape[axis] for axis in axes)
    job = out, value, pixels, TYPE_CODES[pixels.dtype], bounds, start
    is_narrow = isinstance(around, int) and shape[-1] < _NARROW
    budget = image.size // _PIXELS_PER_WORD + _LEAST_BUDGET if is_narrow else None
    if not kernel.by_words(*job, shape, budget, *reach) and isinstance(around, int):
        kernel.by_union_find(*job, adjacency_of(image, around))
