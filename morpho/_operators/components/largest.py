"""Keeping only the largest objects."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_integer, clamp_connectivity
from ..._core.arrays import as_image
from ..._core.dtypes import for_kernel
from ..._core.hints import Axes
from ..._engines.components.largest import largest_components, largest_labels
from ..declaration import operator
from ..no_data import as_background
from .small_objects import check_labels, checked_label_bound


@operator(reads="integers", nan="refused", masked=as_background)
def keep_largest(
    ar: ArrayLike, count: int = 1, *, connectivity: int | None = 1, axes: Axes | None = None
) -> NDArray[Any]:
    """Keep the objects with the most pixels, and remove the others.

    Parameters
    ----------
    ar : array_like of bool or int
        A mask, whose objects are its connected components, or an image of labels that are not
        negative, whose objects are all the pixels of one label.
    count : int, optional
        How many objects to keep. Among equally large ones the lower label stays, or in a mask the
        one that begins first in raster order.
    connectivity : int, optional
        Along how many axes the neighbours in a mask may differ.
    {axes}

    Returns
    -------
    ndarray
        The image with 0 in place of the other objects. Labels keep their values.

    See Also
    --------
    remove_small_objects

    Examples
    --------
    >>> morpho.keep_largest([4, 0, 7, 7, 7, 2, 2], 2)
    array([0, 0, 7, 7, 7, 2, 2])
    """
    image = as_image(ar, "ar")
    check_labels(image, "ar")
    count = as_integer(count, "count", minimum=0)
    connectivity = clamp_connectivity(connectivity, image.ndim)
    if not image.size:
        return image.copy()
    if image.dtype.kind == "b":
        return largest_components(image, count, connectivity)
    pixels = for_kernel(image)
    kept = largest_labels(pixels, count, checked_label_bound(pixels))
    return kept.astype(image.dtype, copy=False)
