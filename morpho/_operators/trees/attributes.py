"""Filters by any attribute of the components, profiles of them, and extinction values."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_choice, as_real
from ..._core.arrays import Array, as_image
from ..._core.dtypes import for_kernel, from_kernel, kernel_dtype
from ..._core.hints import Axes
from ..._core.pixelwise import new_array
from ..._engines.trees.nodes import ATTRIBUTES, Nodes, build_nodes, extinctions, prune_into
from ..._engines.trees.size_filters import filter_by_size
from ..call import Call
from ..declaration import operator
from ..no_data import encoded
from .max_tree import tree_connectivity

Attribute = Literal["area", "diameter", "height", "volume", "std", "inertia"]


def _nodes(
    image: Array, missing: Array | None, connectivity: int, attribute: str, reverse: bool
) -> Nodes:
    if missing is None:
        return build_nodes(image, connectivity, attribute, reverse=reverse)
    # The tree depends on the order of the pixels alone, but their heights on their values.
    codes, decode = encoded(image, missing)
    nodes = build_nodes(codes, connectivity, attribute, reverse=reverse)
    return nodes._replace(levels=for_kernel(decode(nodes.levels)))


def _filters(
    image: Any,
    missing: Array | None,
    attribute: Any,
    thresholds: list[float],
    connectivity: Any,
    closing: bool,
) -> Array:
    """Return a stack with a layer for each of the thresholds, which may come in any order."""
    image, attribute = as_image(image), as_choice(attribute, "attribute", ATTRIBUTES)
    connectivity = tree_connectivity(connectivity, image.ndim)
    stack = new_array((len(thresholds), *image.shape), kernel_dtype(image.dtype))
    if stack.size:
        outs = [stack[place] for place in sorted(range(len(stack)), key=thresholds.__getitem__)]
        if attribute in ("area", "diameter") and missing is None:
            filter_by_size(
                outs, image, attribute, sorted(thresholds), connectivity, closing=closing
            )
        else:
            nodes = _nodes(image, missing, connectivity, attribute, closing)
            prune_into(outs, nodes, attribute, sorted(thresholds))
    return from_kernel(stack, image.dtype)


def _filter(
    image: Any,
    missing: Array | None,
    attribute: Any,
    threshold: Any,
    connectivity: Any,
    *,
    closing: bool,
) -> Array:
    thresholds = [as_real(threshold, "threshold")]
    layer: Array = _filters(image, missing, attribute, thresholds, connectivity, closing)[0]
    return layer


def _filter_masked(call: Call, *, closing: bool) -> Array:
    arguments = call["attribute"], call["threshold"], call["connectivity"]
    return _filter(call.image, call.missing, *arguments, closing=closing)


@operator(
    reads="grey",
    nan="no data",
    masked=partial(_filter_masked, closing=False),
    example={"attribute": "volume", "threshold": 9},
)
def attribute_opening(
    image: ArrayLike,
    attribute: Attribute,
    threshold: float,
    *,
    connectivity: int = 1,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Remove the bright components whose attribute is below a threshold.

    A component is a connected set of the pixels at or above some level. Each pixel takes the level
    of the highest component around it that stays, so no contour moves.

    Parameters
    ----------
    image : array_like
        An image of any dimension. NaN stays, and divides it into regions that are filtered apart.
    attribute : {"area", "diameter", "height", "volume", "std", "inertia"}
        What to measure: the number of pixels; the longest side of the bounding box; the largest
        distance of a value from the level of the next component around, or the sum of these
        distances; the standard deviation of the values; or the elongation, which is the sum of
        the coordinates' variances over ``area ** (2 / ndim)``, and about 0.16 for a disk.
    threshold : float
        The least that a component must measure to stay.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may move.
    {axes}

    Returns
    -------
    ndarray
        The filtered image, of the same dtype. Where no component stays, an image or an island
        among NaN takes its own lowest value.

    See Also
    --------
    attribute_closing, attribute_profile, extinction_values

    References
    ----------
    .. [1] E. Breen and R. Jones, "Attribute openings, thinnings, and granulometries", Computer
           Vision and Image Understanding 64(3), 1996.

    Examples
    --------
    >>> morpho.attribute_opening([0, 9, 0, 2, 2, 0, 4, 4, 0], "volume", 5)
    array([0, 9, 0, 0, 0, 0, 4, 4, 0])
    """
    return _filter(image, None, attribute, threshold, connectivity, closing=False)


@operator(
    reads="grey",
    nan="no data",
    masked=partial(_filter_masked, closing=True),
    example={"attribute": "inertia", "threshold": 0.2},
    like=attribute_opening,
)
def attribute_closing(
    image: ArrayLike,
    attribute: Attribute,
    threshold: float,
    *,
    connectivity: int = 1,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Fill the dark components whose attribute is below a threshold.

    Returns
    -------
    ndarray
        The filtered image, of the same dtype. Where no component stays, an image or an island
        among NaN takes its own highest value.

    See Also
    --------
    attribute_opening : The dual filter, with references.

    Examples
    --------
    >>> morpho.attribute_closing([9, 2, 9, 7, 7, 9], "height", 3)
    array([9, 2, 9, 9, 9, 9])
    """
    return _filter(image, None, attribute, threshold, connectivity, closing=True)


def _profile(
    image: Any,
    missing: Array | None,
    thresholds: Any,
    attribute: Any,
    operation: Any,
    connectivity: Any,
) -> Array:
    try:
        given = list(thresholds)
    except TypeError:
        raise TypeError(f"thresholds is {thresholds!r}; it must be a sequence of numbers") from None
    numbers = [as_real(each, f"thresholds[{place}]") for place, each in enumerate(given)]
    closing = as_choice(operation, "operation", ("opening", "closing")) == "closing"
    return _filters(image, missing, attribute, numbers, connectivity, closing)


def _profile_masked(call: Call) -> Array:
    names = "thresholds", "attribute", "operation", "connectivity"
    return _profile(call.image, call.missing, *(call[name] for name in names))


@operator(
    reads="grey",
    nan="no data",
    masked=_profile_masked,
    gives="scales",
    example={"thresholds": [1, 2, 5, 9]},
    like=attribute_opening,
)
def attribute_profile(
    image: ArrayLike,
    thresholds: Iterable[float],
    attribute: Attribute = "area",
    *,
    operation: Literal["opening", "closing"] = "opening",
    connectivity: int = 1,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Return a stack of attribute filters, which share one max-tree.

    Parameters
    ----------
    thresholds : sequence of float
        The least that a component must measure to stay in each layer, in any order.
    operation : {"opening", "closing"}, optional
        Whether to remove bright components or dark ones.

    Returns
    -------
    ndarray, of shape ``(len(thresholds), *image.shape)``
        For each threshold, the result of `attribute_opening` or `attribute_closing`.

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
    return _profile(image, None, thresholds, attribute, operation, connectivity)


def _extinction(
    image: Any, missing: Array | None, attribute: Any, connectivity: Any, minima: Any
) -> Array:
    image = as_image(image)
    as_choice(attribute, "attribute", ("height", "area", "volume"))
    connectivity = tree_connectivity(connectivity, image.ndim)
    if not image.size:
        return np.empty(image.shape)
    nodes = _nodes(image, missing, connectivity, attribute, bool(minima))
    return extinctions(nodes, attribute, image.shape)


def _extinction_masked(call: Call) -> Array:
    arguments = call["attribute"], call["connectivity"], call["minima"]
    return _extinction(call.image, call.missing, *arguments)


@operator(reads="grey", nan="no data", masked=_extinction_masked)
def extinction_values(
    image: ArrayLike,
    attribute: Literal["height", "area", "volume"] = "height",
    *,
    connectivity: int = 1,
    minima: bool = False,
    axes: Axes | None = None,
) -> NDArray[np.float64]:
    """Rank the regional maxima by how much filtering it takes to remove each.

    Where components merge, the maximum of the largest lives on, and each other one gets the
    attribute of its own. Among equals, the first maximum in raster order lives on. The N largest
    values, as markers, give the N regions of a hierarchical watershed.

    Parameters
    ----------
    image : array_like
        An image of any dimension. NaN stays, and divides it into regions that are ranked apart.
    attribute : {"height", "area", "volume"}, optional
        What to measure, as in `attribute_opening`. The height is also known as the dynamics, the
        persistence or the topographic prominence.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may move.
    minima : bool, optional
        Whether to rank the regional minima instead.
    {axes}

    Returns
    -------
    ndarray of float64
        The value on each pixel of a maximum, and 0 elsewhere. The last maximum to live on gets
        the attribute of the whole image, measured from its lowest value.

    See Also
    --------
    attribute_opening, h_maxima, watershed

    References
    ----------
    .. [1] C. Vachier and F. Meyer, "Extinction value: a new measurement of persistence", IEEE
           Workshop on Nonlinear Signal and Image Processing, 1995.

    Examples
    --------
    >>> morpho.extinction_values([0, 9, 5, 7, 1, 4, 4, 0])
    array([0., 9., 0., 2., 0., 3., 3., 0.])
    """
    return _extinction(image, None, attribute, connectivity, minima)
