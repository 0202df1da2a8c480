"""Openings and closings that remove components by their area or their diameter."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_real
from ..._core.arrays import Array, as_image
from ..._core.dtypes import from_kernel, kernel_dtype
from ..._core.hints import Axes
from ..._engines.trees.nodes import nodes_of_tree, prune_into
from ..._engines.trees.size_filters import filter_by_size
from ..declaration import operator
from ..no_data import by_order
from .max_tree import given_tree, tree_connectivity


@operator(reads="grey", nan="no data", masked=by_order, example={"area_threshold": 2})
def area_opening(
    image: ArrayLike,
    area_threshold: float = 64,
    connectivity: int = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Lower every peak until it covers at least `area_threshold` pixels.

    Parameters
    ----------
    image : array_like
        An image of any dimension. NaN stays, and divides it into regions that are filtered apart.
    area_threshold : int, optional
        Bright components of fewer pixels are removed.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may move.
    parent, tree_traverser : array_like of int, optional
        The result of `max_tree` for `image`. It is used if both are given.
    {axes}

    Returns
    -------
    ndarray
        The filtered image, of the same dtype. An image, or an island among NaN, that is too small
        as a whole takes its own lowest value.

    References
    ----------
    .. [1] L. Vincent, "Grayscale area openings and closings, their efficient implementation and
           applications", Mathematical Morphology and its Applications to Signal Processing, 1993.
    .. [2] A. Meijster and M. Wilkinson, "A comparison of algorithms for connected set openings
           and closings", IEEE TPAMI 24(4), 2002.

    Examples
    --------
    >>> morpho.area_opening([0, 9, 0, 4, 7, 0], 2)
    array([0, 0, 0, 4, 4, 0])
    """
    tree = (parent, tree_traverser)
    return _filter(image, "area", area_threshold, connectivity, tree, closing=False)


@operator(
    reads="grey", nan="no data", masked=by_order, example={"area_threshold": 2}, like=area_opening
)
def area_closing(
    image: ArrayLike,
    area_threshold: float = 64,
    connectivity: int = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Fill every pit until it covers at least `area_threshold` pixels.

    Parameters
    ----------
    area_threshold : int, optional
        Dark components of fewer pixels are removed.
    parent, tree_traverser : array_like of int, optional
        The result of `max_tree` for the inverted image. It is used if both are given.

    Returns
    -------
    ndarray
        The filtered image, of the same dtype. An image, or an island among NaN, that is too small
        as a whole takes its own highest value.

    See Also
    --------
    area_opening : The dual filter, with references.

    Examples
    --------
    >>> morpho.area_closing([9, 0, 9, 5, 2, 9], 2)
    array([9, 9, 9, 5, 5, 9])
    """
    tree = (parent, tree_traverser)
    return _filter(image, "area", area_threshold, connectivity, tree, closing=True)


@operator(
    reads="grey",
    nan="no data",
    masked=by_order,
    example={"diameter_threshold": 2},
    like=area_opening,
)
def diameter_opening(
    image: ArrayLike,
    diameter_threshold: float = 8,
    connectivity: int = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Lower every peak until its bounding box is at least `diameter_threshold` pixels long.

    Parameters
    ----------
    diameter_threshold : int, optional
        Bright components that are shorter along every axis are removed; long thin ones stay.

    Returns
    -------
    ndarray
        The filtered image, of the same dtype. An image, or an island among NaN, that is too small
        as a whole takes its own lowest value.

    References
    ----------
    .. [1] T. Walter and J.-C. Klein, "Automatic detection of microaneurysms in color fundus
           images of the human retina by means of the bounding box closing", ISMDA 2002.

    Examples
    --------
    >>> morpho.diameter_opening([[5, 5, 0, 7], [5, 5, 0, 7], [0, 0, 0, 7]], 3)
    array([[0, 0, 0, 7],
           [0, 0, 0, 7],
           [0, 0, 0, 7]])
    """
    tree = (parent, tree_traverser)
    return _filter(image, "diameter", diameter_threshold, connectivity, tree, closing=False)


@operator(
    reads="grey",
    nan="no data",
    masked=by_order,
    example={"diameter_threshold": 2},
    like=area_closing,
)
def diameter_closing(
    image: ArrayLike,
    diameter_threshold: float = 8,
    connectivity: int = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Fill every pit until its bounding box is at least `diameter_threshold` pixels long.

    Parameters
    ----------
    diameter_threshold : int, optional
        Dark components that are shorter along every axis are removed; long thin ones stay.

    See Also
    --------
    diameter_opening : The dual filter, with references.

    Examples
    --------
    >>> morpho.diameter_closing([[1, 1, 9, 2], [1, 1, 9, 2], [9, 9, 9, 2]], 3)
    array([[9, 9, 9, 2],
           [9, 9, 9, 2],
           [9, 9, 9, 2]])
    """
    tree = (parent, tree_traverser)
    return _filter(image, "diameter", diameter_threshold, connectivity, tree, closing=True)


def _filter(
    image: Any, attribute: str, threshold: Any, connectivity: Any, tree: Any, *, closing: bool
) -> Array:
    image = as_image(image)
    threshold = as_real(threshold, f"{attribute}_threshold")
    connectivity = tree_connectivity(connectivity, image.ndim)
    tree = given_tree(image, *tree)
    if image.size == 0:
        return image.copy()
    out = np.empty(image.shape, kernel_dtype(image.dtype))
    if tree:
        prune_into([out], nodes_of_tree(image, *tree, reverse=closing), attribute, [threshold])
    else:
        filter_by_size([out], image, attribute, [threshold], connectivity, closing=closing)
    return from_kernel(out, image.dtype)
