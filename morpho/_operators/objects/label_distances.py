"""Growing and shrinking the objects of a label image, none at the cost of another."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_real
from ..._core.arrays import as_image, refuse_nan
from ..._core.hints import Axes, Spacing
from ..._engines.distance.euclidean import inner_labels, nearest_labels
from ..._engines.distance.spacing import as_spacing, check_extent
from ..declaration import operator
from ..no_data import as_background


@operator(reads="labels", nan="nonzero", masked=as_background, example={"distance": 2})
def expand_labels(
    label_image: ArrayLike,
    distance: float = 1,
    spacing: Spacing | None = 1,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Grow each object into the background, until it meets another.

    Parameters
    ----------
    label_image : array_like
        Labels in any dimension. Zero is the background.
    distance : float, optional
        How far the objects grow, in the units of `spacing`. It must not be negative.
    spacing : float or sequence of float, optional
        The size of a pixel, along all axes or along each.
    {axes}

    Returns
    -------
    ndarray
        In the input's dtype, the label of each pixel's nearest object, if that lies within
        `distance`. Of equally near objects, the one that scikit-image takes.

    See Also
    --------
    shrink_labels, isotropic_dilation

    Examples
    --------
    >>> morpho.expand_labels([0, 0, 1, 0, 0, 2, 0, 0])
    array([0, 1, 1, 1, 2, 2, 2, 0])
    """
    labels = as_image(label_image, "label_image")
    distance = as_real(distance, "distance", minimum=0)
    lengths = as_spacing(spacing, labels.ndim)
    check_extent(labels.shape)
    if not labels.size:
        return np.zeros(labels.shape, labels.dtype)
    return nearest_labels(labels, distance, lengths)


@operator(reads="labels", nan="refused", masked=as_background, example={"distance": 2})
def shrink_labels(
    label_image: ArrayLike,
    distance: float = 1,
    spacing: Spacing | None = 1,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Erode each object on its own, so that touching objects part.

    Parameters
    ----------
    label_image : array_like
        Labels in any dimension, without NaN. Zero is the background.
    distance : float, optional
        How far the objects shrink, in the units of `spacing`. It must not be negative.
    spacing : float or sequence of float, optional
        The size of a pixel, along all axes or along each.
    {axes}

    Returns
    -------
    ndarray
        The labels, with 0 wherever another value lies within `distance`. The image's border
        erodes nothing.

    See Also
    --------
    expand_labels, isotropic_erosion
    distance_transform : With ``per_label=True``, the distance that is compared.

    Examples
    --------
    >>> morpho.shrink_labels([0, 1, 1, 1, 2, 2, 2])
    array([0, 0, 1, 0, 0, 2, 2])
    """
    labels = as_image(label_image, "label_image")
    distance = as_real(distance, "distance", minimum=0)
    lengths = as_spacing(spacing, labels.ndim)
    check_extent(labels.shape)
    refuse_nan(labels, "label_image")
    if not labels.size:
        return np.zeros(labels.shape, labels.dtype)
    return inner_labels(labels, distance, lengths)
