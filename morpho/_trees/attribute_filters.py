"""Openings and closings that remove components by their area or their diameter."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import as_real
from .._arrays import Array, as_image, from_kernel, kernel_dtype, limits
from .._kernels.runtime.team import threads_for
from .._kernels.trees.attribute_filter import filter_image
from .._kernels.trees.max_tree import prune
from .grid import as_grid, neighbour_steps, new_links, tree_connectivity
from .tree import given_tree

NANOSECONDS_PER_PIXEL = 20
BAND_PIXELS = 2**19  # Smaller bands suit the cache, but their seams are mended by one thread.
LAKES_PER_BAND = 24  # A band is this many lakes high, so that few of them touch a seam.


def area_opening(
    image: ArrayLike,
    area_threshold: float = 64,
    connectivity: int = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
) -> Array:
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


def area_closing(
    image: ArrayLike,
    area_threshold: float = 64,
    connectivity: int = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
) -> Array:
    """Fill every pit until it covers at least `area_threshold` pixels.

    Parameters
    ----------
    image : array_like
        An image of any dimension. NaN stays, and divides it into regions that are filtered apart.
    area_threshold : int, optional
        Dark components of fewer pixels are removed.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may move.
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


def diameter_opening(
    image: ArrayLike,
    diameter_threshold: float = 8,
    connectivity: int = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
) -> Array:
    """Lower every peak until its bounding box is at least `diameter_threshold` pixels long.

    Parameters
    ----------
    image : array_like
        An image of any dimension. NaN stays, and divides it into regions that are filtered apart.
    diameter_threshold : int, optional
        Bright components that are shorter along every axis are removed; long thin ones stay.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may move.
    parent, tree_traverser : array_like of int, optional
        The result of `max_tree` for `image`. It is used if both are given.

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


def diameter_closing(
    image: ArrayLike,
    diameter_threshold: float = 8,
    connectivity: int = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
) -> Array:
    """Fill every pit until its bounding box is at least `diameter_threshold` pixels long.

    Parameters
    ----------
    image : array_like
        An image of any dimension. NaN stays, and divides it into regions that are filtered apart.
    diameter_threshold : int, optional
        Dark components that are shorter along every axis are removed; long thin ones stay.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may move.
    parent, tree_traverser : array_like of int, optional
        The result of `max_tree` for the inverted image. It is used if both are given.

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


def _filter(
    image: Any, attribute: str, threshold: Any, connectivity: Any, tree: Any, *, closing: bool
) -> Array:
    image = as_image(image)
    threshold = as_real(threshold, f"{attribute}_threshold")
    threshold = math.ceil(max(1, min(threshold, image.size + 1)))
    connectivity = tree_connectivity(connectivity, image.ndim)
    tree = given_tree(image, *tree)
    if image.size == 0:
        return image.copy()

    grid = as_grid(image)
    out = np.empty(image.shape, grid.dtype)
    by_diameter = attribute == "diameter"
    fill = _fill_bits(image.dtype, closing)
    if tree:
        parent, order = tree
        prune(grid, parent, order, out, threshold=threshold, by_diameter=by_diameter, fill=fill)
    else:
        threads = threads_for(grid.size * NANOSECONDS_PER_PIXEL)
        filter_image(
            grid,
            out,
            neighbour_steps(grid.shape, connectivity),
            new_links(grid),
            threshold=threshold,
            by_diameter=by_diameter,
            closing=closing,
            fill=fill,
            bands=_band_count(grid.shape, threshold, by_diameter, threads),
            threads=threads,
        )
    return from_kernel(out, image.dtype)


def _fill_bits(dtype: np.dtype, closing: bool) -> int:
    """Return the bits of what scikit-image gives an image that is too small as a whole."""
    if not closing:
        return 0
    inverse_of_zero = {"f": 1, "i": -1}.get(dtype.kind, limits(dtype)[1])
    value = np.array(inverse_of_zero, kernel_dtype(dtype))
    return int(value.view(f"u{value.itemsize}"))


def _band_count(shape: tuple[int, ...], threshold: int, by_diameter: bool, threads: int) -> int:
    """Return how many bands along the first axis are the fastest; any number is correct."""
    size = math.prod(shape)
    lake_height: float = threshold
    if not by_diameter:
        lake_height = max(threshold ** (1 / len(shape)), threshold * shape[0] / size)
    most = int(shape[0] / (LAKES_PER_BAND * lake_height))
    bands = min(most, size // BAND_PIXELS)
    if bands > threads:
        return bands - bands % threads
    # Work for every thread is worth a thinner band than the cache is.
    return max(1, min(threads, int(shape[0] / (4 * lake_height))))
