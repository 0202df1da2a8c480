"""Openings and closings that remove components by their area or their diameter."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Literal

from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_choice, as_real
from ..._core.arrays import Array, as_image
from ..._core.hints import Axes
from ..._engines.trees import filter_components, stack_filters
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
        The filtered image, of the same dtype. A region that is too small as a whole becomes 0.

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
        The filtered image, of the same dtype. A region that is too small as a whole becomes the
        inverse of 0: the maximum of an unsigned dtype, -1 for a signed one and 1 for floats.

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
        The filtered image, of the same dtype. A region that is too small as a whole becomes 0.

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

    Returns
    -------
    ndarray
        The filtered image, of the same dtype. A region that is too small as a whole becomes the
        inverse of 0, as in `area_closing`.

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


@operator(
    reads="grey",
    nan="no data",
    masked=by_order,
    gives="scales",
    example={"thresholds": [1, 2, 5, 9]},
)
def attribute_profile(
    image: ArrayLike,
    thresholds: Iterable[float],
    attribute: Literal["area", "diameter"] = "area",
    *,
    operation: Literal["opening", "closing"] = "opening",
    connectivity: int = 1,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Return a stack of area or diameter filters, which share one max-tree.

    Parameters
    ----------
    image : array_like
        An image of any dimension. NaN stays, and divides it into regions that are filtered apart.
    thresholds : sequence of int
        The smallest area or diameter to keep in each layer, in any order.
    attribute : {"area", "diameter"}, optional
        Whether to measure a component by its pixels, or by its bounding box's longest side.
    operation : {"opening", "closing"}, optional
        Whether to remove the small bright components or the small dark ones.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may move.
    {axes}

    Returns
    -------
    ndarray, of shape ``(len(thresholds), *image.shape)``
        For each threshold, the result of `area_opening`, `area_closing`, `diameter_opening` or
        `diameter_closing`.

    References
    ----------
    .. [1] M. Dalla Mura et al., "Morphological attribute profiles for the analysis of very high
           resolution images", IEEE Transactions on Geoscience and Remote Sensing 48(10), 2010.

    Examples
    --------
    >>> morpho.attribute_profile([0, 9, 0, 4, 7, 5, 0], [2, 3])
    array([[0, 0, 0, 4, 5, 5, 0],
           [0, 0, 0, 4, 4, 4, 0]])
    """
    image = as_image(image)
    try:
        given = list(thresholds)
    except TypeError:
        raise TypeError(f"thresholds is {thresholds!r}; it must be a sequence of numbers") from None
    return stack_filters(
        image,
        [_as_threshold(each, f"thresholds[{place}]", image) for place, each in enumerate(given)],
        tree_connectivity(connectivity, image.ndim),
        by_diameter=as_choice(attribute, "attribute", ("area", "diameter")) == "diameter",
        closing=as_choice(operation, "operation", ("opening", "closing")) == "closing",
    )


def _as_threshold(value: Any, name: str, image: Array) -> int:
    return math.ceil(max(1, min(as_real(value, name), image.size + 1)))


def _filter(
    image: Any, attribute: str, threshold: Any, connectivity: Any, tree: Any, *, closing: bool
) -> Array:
    image = as_image(image)
    threshold = _as_threshold(threshold, f"{attribute}_threshold", image)
    connectivity = tree_connectivity(connectivity, image.ndim)
    tree = given_tree(image, *tree)
    if image.size == 0:
        return image.copy()

    by_diameter = attribute == "diameter"
    return filter_components(
        image, threshold, connectivity, tree, by_diameter=by_diameter, closing=closing
    )
