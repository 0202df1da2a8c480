"""Finds the value of some rank, or the commonest value, in each window.

The kernels choose among their own methods. Extremes and masks have engines of their own, which are
imported only if they are used.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import TYPE_CODES, for_kernel, from_kernel, word_of
from ..._core.pixelwise import new_array
from ..._kernels.ranks import selection

MOST_CELLS = 2**25  # A tile holds a window or two, at some 20 bytes a pixel.

# Smaller windows or masks are quicker by a network than by counting.
_LEAST_COUNTED_CELLS = 28
_LEAST_COUNTED_PIXELS = 2**12
_SLAB_BYTES = 2**21


class Cells(NamedTuple):
    """A window, as an untrimmed box that holds the place of its own pixel."""

    shape: tuple[int, ...]
    low: tuple[int, ...]  # The offset of the box's first element.
    marks: Array | None  # C-ordered bools, or None for the whole box.
    total: int

    @property
    def reach(self) -> tuple[int, ...]:
        ends = zip(self.low, self.shape, strict=True)
        return tuple(max(-first, first + side - 1) for first, side in ends)

    @property
    def has_centre(self) -> bool:
        return self.marks is None or self.marks.reshape(self.shape)[tuple(-x for x in self.low)]

    def as_window(self) -> Any:
        """Return the `Window` that the other engines take."""
        from ..._core.windows import box, from_cells

        if self.marks is not None:
            return from_cells(self.marks.reshape(self.shape), self.low)
        ends = zip(self.low, self.shape, strict=True)
        return box(self.low, tuple([first + side - 1 for first, side in ends]))


def cells_of(shape: tuple[int, ...], low: tuple[int, ...], marks: Array | None) -> Cells:
    """Return the window of a box, or of the true elements of as many bools."""
    if (volume := math.prod(shape)) > MOST_CELLS:
        raise ValueError(
            f"{'size is' if marks is None else 'footprint has shape'} {shape}; "
            f"a window may span at most {MOST_CELLS} pixels"
        )
    if marks is None or (total := np.count_nonzero(marks)) == volume:
        return Cells(shape, low, None, volume)
    return Cells(shape, low, np.ascontiguousarray(marks), int(total))


def select(
    image: Array,
    cells: Cells,
    rank: int,
    mode: str,
    cval: Any = 0,
    present: Array | None = None,
    fraction: float = -1.0,
    out: Array | None = None,
    method: str = "fastest",
) -> Array:
    """Filter by the kernels, into `out` if it suits them, or else into a C-ordered array.

    Only pixels that are `present` and not NaN count, and in the mode "ignore" none outside. A
    window with fewer pixels takes a rank that shrinks in proportion, or else `fraction` of their
    number. An empty one gives 0. `cval` is a value of the image's dtype.
    """
    pixels = image if image.dtype in TYPE_CODES else for_kernel(image)
    dtype = pixels.dtype
    if out is None or not dtype == image.dtype == out.dtype or np.may_share_memory(out, image):
        out = new_array(image.shape, dtype)
    if out.size:
        fill = word_of(cval, dtype) if cval else 0
        code = TYPE_CODES[dtype]
        selection.select(pixels, out, code, cells, rank, fraction, mode, fill, present, method)
    return out if pixels is image else from_kernel(out, image.dtype.newbyteorder("="))


def extreme(image: Array, cells: Cells, maximum: bool, mode: str, cval: Any = 0) -> Array:
    from ..pipeline.run import run
    from ..pipeline.steps import Filter

    result = run((Filter(cells.as_window(), maximum, mode, cval),), image, [])
    return result.astype(image.dtype.newbyteorder("="), order="C", copy=False)


def may_lack_data(image: Array, cells: Cells, cval: Any) -> bool:
    """Say whether a pixel that is not NaN may have only NaN in its window."""
    if image.dtype.kind != "f" or cells.has_centre:
        return False
    return bool(cval != cval or np.isnan(image.min(initial=0)))


def lacking_data(image: Array, cells: Cells, mode: str, cval: Any, present: Array | None) -> Array:
    """Mark the windows in which every pixel is NaN, or not `present`."""
    counts = image == image if present is None else (image == image) & present
    return ~extreme(counts, cells, True, mode, cval == cval)


def _count_in_slabs(mask: Array, cells: Cells, rank: int, mode: str, cval: Any) -> Array:
    """Filter a mask by counting its set pixels, in slabs that are padded as the mode says."""
    from .binary_rank import at_least

    window, result = cells.as_window(), new_array(mask.shape, bool)
    padded = [length + side - 1 for length, side in zip(mask.shape, cells.shape, strict=True)]
    step = max(_SLAB_BYTES // math.prod(padded[1:]), 4 * cells.shape[0])
    for start in range(0, len(mask), step):
        part = result[start : start + step]
        slab = np.empty([len(part) + cells.shape[0] - 1, *padded[1:]], bool)
        corner = (start + cells.low[0], *cells.low[1:])
        if mask.ndim == 1:
            selection.copy_padded(mask[np.newaxis], (0, *corner), slab[np.newaxis], mode, -cval)
        else:
            selection.copy_padded(mask, corner, slab, mode, -cval)
        inside = zip(cells.low, part.shape, strict=True)
        found = at_least(slab, window, cells.total - rank)
        part[...] = found[tuple(slice(-first, length - first) for first, length in inside)]
    return result


def rank_filter(
    image: Array, cells: Cells, rank: int, mode: str, cval: Any, out: Array | None = None
) -> Array:
    """Like `select`, by whichever engine suits the rank and the dtype."""
    if rank in (0, cells.total - 1) and cval == cval:
        return extreme(image, cells, rank > 0, mode, cval)
    is_large = cells.total >= _LEAST_COUNTED_CELLS and image.size >= _LEAST_COUNTED_PIXELS
    if is_large and image.dtype.kind == "b":
        return _count_in_slabs(image, cells, rank, mode, int(cval))
    return select(image, cells, rank, mode, cval, out=out)
