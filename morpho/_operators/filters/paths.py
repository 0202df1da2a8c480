"""Openings and closings by paths, which keep long thin structures even where they bend."""

from __future__ import annotations

from functools import partial
from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_integer
from ..._core.arrays import Array, as_image
from ..._core.hints import Axes
from ..._core.pixelwise import value_range
from ..._engines.paths import filter_paths
from ..call import Call
from ..declaration import operator
from ..no_data import filled, range_of


def check_paths(ndim: int, length: Any) -> int:
    if ndim not in (2, 3):
        raise ValueError(
            f"image is {ndim}-D; it must be 2-D or 3-D, or axes= must name 2 or 3 axes"
        )
    return as_integer(length, "length", 1)


def _filter(image: Any, length: Any, *, closing: bool) -> Array:
    image = as_image(image)
    length = check_paths(image.ndim, length)
    if not image.size:
        return image.copy()
    return filter_paths(image, length, value_range(image)[closing], closing=closing)


def _masked(call: Call, *, closing: bool) -> Array:
    # A path through a pixel at the image's extreme value is as good as none.
    return call.on(filled(call.image, call.missing, range_of(call.image, call.missing)[closing]))


@operator(
    reads="grey", nan="no data", masked=partial(_masked, closing=False), example={"length": 4}
)
def path_opening(image: ArrayLike, length: int, *, axes: Axes | None = None) -> NDArray[Any]:
    """Keep only the bright structures that hold a path of `length` pixels.

    A path keeps roughly to one axis or one main diagonal: in a plane, each step turns at most 45
    degrees from it. So this keeps vessels, roads and cracks that an opening by lines would break
    at each bend, and removes specks and short blobs.

    Parameters
    ----------
    image : array_like
        2-D or 3-D. Paths stay inside it. NaN stays, and no path crosses it.
    length : int
        The number of pixels on a path; at least 1.
    {axes}

    Returns
    -------
    ndarray
        For each pixel, the highest level at which it lies on such a path, in the image's dtype.
        A pixel on none gets the image's lowest value.

    See Also
    --------
    path_closing, attribute_opening

    References
    ----------
    .. [1] H. Heijmans, M. Buckley and H. Talbot, "Path openings and closings", Journal of
           Mathematical Imaging and Vision 22, 2005.

    Examples
    --------
    >>> morpho.path_opening([[5, 5, 0, 0, 0], [0, 0, 7, 6, 0], [9, 0, 0, 0, 0]], 4)
    array([[5, 5, 0, 0, 0],
           [0, 0, 5, 5, 0],
           [0, 0, 0, 0, 0]])
    """
    return _filter(image, length, closing=False)


@operator(
    reads="grey",
    nan="no data",
    masked=partial(_masked, closing=True),
    example={"length": 4},
    like=path_opening,
)
def path_closing(image: ArrayLike, length: int, *, axes: Axes | None = None) -> NDArray[Any]:
    """Keep only the dark structures that hold a path of `length` pixels.

    Returns
    -------
    ndarray
        For each pixel, the lowest level at which it lies on such a path, in the image's dtype.
        A pixel on none gets the image's highest value.

    See Also
    --------
    path_opening : The dual filter, which says what a path is.

    Examples
    --------
    >>> morpho.path_closing([[1, 2, 9, 9], [9, 9, 1, 9], [0, 9, 9, 9]], 3)
    array([[2, 2, 9, 9],
           [9, 9, 2, 9],
           [9, 9, 9, 9]])
    """
    return _filter(image, length, closing=True)
