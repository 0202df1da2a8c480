"""Reconstructions from markers: filling holes, and removing the objects that touch them."""

from typing import Any

import numpy as np

from . import _components, _wavefront
from ._arguments import as_connectivity
from ._arrays import Array, as_image, as_mask, check_shape, difference, has_nan, value_range
from ._pipeline.run import run
from ._pipeline.steps import Filter
from ._windows import around


def _checked(image: Any, markers: Any, connectivity: Any) -> tuple[Array, Array | None, int]:
    image = as_image(image)
    if markers is not None:
        markers = as_mask(markers, "markers")
        check_shape(markers, "markers", image.shape)
    return image, markers, as_connectivity(connectivity, image.ndim)


def _seed(image: Array, markers: Array | None, high: bool) -> Array:
    """Keep `image` at the markers, or at its border; elsewhere put its lowest or highest value."""
    seed = np.empty_like(image)
    if image.size:
        seed.fill(value_range(image)[high])
        if markers is not None:
            np.copyto(seed, image, where=markers)
        else:
            for axis in range(image.ndim):
                seed.swapaxes(0, axis)[[0, -1]] = image.swapaxes(0, axis)[[0, -1]]
    return seed


def fill_holes(image: Any, markers: Any = None, *, connectivity: int | None = 1) -> Array:
    """Fill every basin that does not drain to a marker, up to the level where it overflows.

    Parameters
    ----------
    image : array_like
        A mask, a grey image or terrain. NaN stays NaN.
    markers : array_like, optional
        Nonzero where water drains away. The default is the border, and pixels next to NaN.
    connectivity : int
        Along how many axes water may move in one step, from 1 to ``image.ndim``.

    Examples
    --------
    >>> morpho.fill_holes([3, 5, 1, 2, 8, 0])
    array([3, 5, 5, 5, 8, 0])
    """
    image, markers, connectivity = _checked(image, markers, connectivity)
    if image.dtype.kind == "b":
        return _components.fill_mask_holes(image, markers, connectivity)
    seed, window = _seed(image, markers, True), around(image.ndim, connectivity)
    if markers is None and has_nan(image):
        np.copyto(seed, image, where=run((Filter(window, True),), np.isnan(image), []))
    return _wavefront.reconstruct(seed, image, False, window, scratch=True)


def remove_marked_objects(
    image: Any, markers: Any = None, *, connectivity: int | None = None
) -> Array:
    """Subtract the objects that hold a marker.

    Parameters
    ----------
    image : array_like
        A mask or a grey image. NaN stays NaN and separates objects.
    markers : array_like, optional
        Nonzero on the objects to remove. The default is the border.
    connectivity : int, optional
        Along how many axes neighbours may differ, from 1 to ``image.ndim`` (the default).

    Returns
    -------
    ndarray
        The image minus its reconstruction from the markers; signed integers come back unsigned.

    Examples
    --------
    >>> morpho.remove_marked_objects([7.0, 7, 0, 4, 0, 2])
    array([0., 0., 0., 4., 0., 0.])
    """
    image, markers, connectivity = _checked(image, markers, connectivity)
    if image.dtype.kind == "b":
        return _components.remove_marked_mask_objects(image, markers, connectivity)
    seed, window = _seed(image, markers, False), around(image.ndim, connectivity)
    return difference(image, _wavefront.reconstruct(seed, image, True, window, scratch=True))
