"""Building a max-tree, checking one that a user passes, and labelling its leaves."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import clamp_connectivity
from ..._core.arrays import Array, as_image, has_nan, refuse_nan
from ..._core.dtypes import for_kernel
from ..._core.neighbours import neighbourhood
from ..._engines.trees.max_tree import build_tree, first_fault, label_leaves
from ..declaration import operator
from ..no_data import by_order_alone, refused


def tree_connectivity(value: Any, ndim: int) -> int:
    """Read a connectivity as scikit-image's max-tree does, for which None is 1."""
    if value is None:
        return 1
    if np.ndim(value) == 0:
        return clamp_connectivity(value, ndim)
    footprint = as_image(value, "connectivity") != 0
    if footprint.shape == (3,) * ndim:
        footprint[(1,) * ndim] = True
        for connectivity in range(1, ndim + 1):
            if np.array_equal(footprint, neighbourhood(ndim, connectivity)):
                return connectivity
    raise ValueError(
        f"connectivity is an array of shape {footprint.shape}; it must be a number from 1 to "
        f"{ndim}, or the neighbourhood that such a number stands for"
    )


@operator(reads="grey", nan="refused", masked=refused, gives="other")
def max_tree(
    image: ArrayLike, connectivity: int = 1
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the tree in which the connected components of all thresholds are nested.

    A node is a component of ``image >= level``. Its first pixel at that very level stands for
    it, and is the parent of its other such pixels and of the nodes directly inside it.

    Parameters
    ----------
    image : array_like
        An image of any dimension, without NaN.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may move.

    Returns
    -------
    parent : ndarray of int64
        For each pixel, the flat index of its parent. The root is its own parent.
    tree_traverser : 1-D ndarray of int64
        All flat indices, stably sorted by value, so that parents precede their children.

    References
    ----------
    .. [1] C. Berger et al., "Effective component tree computation with application to pattern
           recognition in astronomical imaging", ICIP 2007.

    Examples
    --------
    >>> morpho.max_tree([1, 3, 2, 2, 0])
    (array([4, 2, 0, 2, 4]), array([4, 0, 2, 3, 1]))
    """
    image = as_image(image)
    connectivity = tree_connectivity(connectivity, image.ndim)
    refuse_nan(image)
    parent, order = build_tree(image, connectivity)
    return parent.reshape(image.shape), order


@operator(reads="grey", nan="no data", masked=by_order_alone, gives="new labels")
def max_tree_local_maxima(
    image: ArrayLike,
    connectivity: int = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
) -> NDArray[np.uint64]:
    """Label the plateaus that are higher than all their neighbours: the max-tree's leaves.

    Parameters
    ----------
    image : array_like
        An image of any dimension. NaN is no maximum, and nobody's neighbour.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may move.
    parent, tree_traverser : array_like of int, optional
        The result of `max_tree` for `image`. It is used if both are given.

    Returns
    -------
    ndarray of uint64
        The maxima, numbered from 1 starting with the highest, and 0 elsewhere. A flat image is
        one maximum.

    Examples
    --------
    >>> morpho.max_tree_local_maxima([2, 2, 0, 5, 1])
    array([2, 2, 0, 1, 0], dtype=uint64)
    """
    image = as_image(image)
    connectivity = tree_connectivity(connectivity, image.ndim)
    parent, order = given_tree(image, parent, tree_traverser) or build_tree(image, connectivity)
    return label_leaves(image, parent, order)


def given_tree(image: Array, parent: Any, tree_traverser: Any) -> tuple[Array, Array] | None:
    """Return a user's tree as flat arrays that are safe to index with, if both were given."""
    if parent is None or tree_traverser is None:
        return None
    parent = _as_indices(parent, "parent", image.shape)
    order = _as_indices(tree_traverser, "tree_traverser", (image.size,))
    if has_nan(image):
        raise ValueError("image holds NaN, so it has no tree; leave out parent and tree_traverser")
    if (place := first_fault(parent, order)) is not None:
        raise ValueError(f"{_describe_fault(parent, order, place)}, as in the result of max_tree")
    return parent, order


def _as_indices(value: Any, name: str, shape: tuple[int, ...]) -> Array:
    indices = as_image(value, name)
    if indices.dtype.kind not in "iu":
        raise TypeError(f"{name} has dtype {indices.dtype}; it must hold integers")
    if indices.shape not in (shape, (np.prod(shape),)):
        raise ValueError(f"{name} has shape {indices.shape}; for this image it must be {shape}")
    return for_kernel(indices.astype(np.int64, copy=False)).reshape(-1)


def _describe_fault(parent: Array, order: Array, place: int) -> str:
    pixel = order[place]
    if not 0 <= pixel < order.size or pixel in order[:place]:
        return (
            f"tree_traverser[{place}] is {pixel}; it must hold each of 0 to {order.size - 1} once"
        )
    rule = "come before that pixel in" if place else "be that pixel, which is the first of"
    return f"parent is {parent[pixel]} at flat index {pixel}; it must {rule} tree_traverser"
