"""The binary rank filter."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import as_integer
from .._arrays import Array, as_mask, mask_bytes
from .._kernels.masks import rank
from .._windows import Window, as_footprint, from_cells, is_sequence

_SHORT_ROW = 24  # Shorter rows waste the vectors, and repay a transposed copy.
_LONG_ROW = 2**17  # Longer rows are cut up, so that their counters stay in the cache.


def _largest_count(window: Window, shape: tuple[int, ...]) -> int:
    inside = math.prod(map(min, window.shape, shape))
    return inside if window.cells is None else min(inside, int(np.count_nonzero(window.cells)))


def _axis_order(shape: tuple[int, ...]) -> list[int | None]:
    """Return two axes or more for the kernel, which wants the last long and none of size 1."""
    axes = [axis for axis, size in enumerate(shape) if size > 1] or [0]
    if shape[axes[-1]] < _SHORT_ROW:
        axes.append(axes.pop(axes.index(max(reversed(axes), key=shape.__getitem__))))
    return [*axes] if len(axes) > 1 else [None, *axes]


def _filter_in_pieces(mask: Array, window: Window, count: int, most: int) -> Array:
    width, reach = mask.shape[-1], window.reach[-1]
    step = max(_LONG_ROW, 8 * reach)
    if width <= step:
        return rank.at_least(mask_bytes(mask), window, count, most)
    result = np.empty(mask.shape, bool)
    for start in range(0, width, step):
        halo = min(start, reach)
        piece = mask_bytes(mask[..., start - halo : start + step + reach])
        found = rank.at_least(piece, window, count, most)
        result[..., start : start + step] = found[..., halo : halo + step]
    return result


def binary_rank_filter(image: ArrayLike, footprint: ArrayLike, count: int) -> Array:
    """Set the pixels whose window holds at least `count` set pixels.

    A `count` of 1 is a dilation, half of the footprint's pixels a median or majority vote, and
    all of them an erosion. Pixels outside the image are not set.

    Parameters
    ----------
    image : array_like
        A mask of any dimension; nonzero pixels are set.
    footprint : array_like
        The window, with as many dimensions as `image`. It is placed as in `erosion`.
    count : int
        The least number of set pixels, 0 or more.

    Returns
    -------
    ndarray of bool

    Notes
    -----
    The counts are running sums, as in McDonnell (1981), "Box-filtering techniques". The work
    per pixel is constant for a box, and follows the number of rows for other footprints.

    Examples
    --------
    >>> morpho.binary_rank_filter([1, 1, 0, 1, 0, 0, 1, 0], [1, 1, 1], 2).astype(int)
    array([1, 1, 1, 0, 0, 0, 0, 0])
    """
    mask = as_mask(image)
    if is_sequence(footprint):
        raise TypeError(
            "footprint is a sequence, whose counts cannot be composed; "
            "it must be one array, such as footprint_from_sequence(footprint)"
        )
    cells = as_footprint(footprint, mask.ndim)
    window = from_cells(cells)
    count = as_integer(count, "count", 0)
    if 1 in mask.shape and mask.size:
        # On an axis of size 1, only the footprint's middle meets the image.
        sizes = zip(cells.shape, mask.shape, strict=True)
        cells = cells[np.ix_(*([(n - 1) // 2] if size == 1 else range(n) for n, size in sizes))]
        if not cells.any():
            return np.full(mask.shape, count == 0)
        window = from_cells(cells)
    most = _largest_count(window, mask.shape)
    if not 0 < count <= most:
        return np.full(mask.shape, count == 0)
    axes = _axis_order(mask.shape)
    window = window.fitted(mask.shape, "constant").on_axes(axes)
    kept = [axis for axis in axes if axis is not None]
    moved = np.moveaxis(mask, kept, range(len(kept)))
    shape = [1 if axis is None else mask.shape[axis] for axis in axes]
    result = _filter_in_pieces(moved.reshape(shape), window, count, most)
    return np.ascontiguousarray(np.moveaxis(result.reshape(moved.shape), range(len(kept)), kept))
