"""The binary rank filter."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_integer
from ..._core.arrays import as_mask
from ..._core.hints import Axes
from ..._core.windows import as_footprint, from_cells, is_sequence
from ..._engines.ranks.binary_rank import at_least
from ..call import Call
from ..declaration import operator
from ..no_data import as_background
from ..ranks.rank_arguments import footprint_along


def _filter_stack(call: Call, axes: tuple[int, ...]) -> Any:
    if is_sequence(call["footprint"]):
        return NotImplemented
    cells = as_footprint(call["footprint"], len(axes))
    return call.on(call.image, footprint=footprint_along(cells, axes, call.image.ndim))


@operator(
    reads="mask",
    nan="refused",
    masked=as_background,
    example={"footprint": [[1] * 3] * 3, "count": 5},
    stack=_filter_stack,
)
def binary_rank_filter(
    image: ArrayLike, footprint: ArrayLike, count: int, *, axes: Axes | None = None
) -> NDArray[np.bool_]:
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
    {axes}

    Returns
    -------
    ndarray of bool
        True where the count is reached.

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
    return at_least(mask, window, count)
