"""Growing and shrinking the objects of a label image, none at the cost of another."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import as_real
from .._core.arrays import Array, as_image
from .._engines.distance.euclidean import nearest_labels
from .._engines.distance.spacing import as_spacing


def expand_labels(
    label_image: ArrayLike, distance: float = 1, spacing: float | Sequence[float] | None = 1
) -> Array:
    """Grow each object into the background, until it meets another.

    Parameters
    ----------
    label_image : array_like
        Labels in any dimension. Zero is the background.
    distance : float, optional
        How far the objects grow, in the units of `spacing`. If it is negative, nothing is left.
    spacing : float or sequence of float, optional
        The size of a pixel, along all axes or along each.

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
    distance = as_real(distance, "distance")
    lengths = as_spacing(spacing, labels.ndim)
    if distance < 0 or not labels.size:
        return np.zeros(labels.shape, labels.dtype)
    return nearest_labels(labels, distance, lengths)
