"""The local thickness."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..._core.arguments import as_dtype
from ..._core.arrays import as_mask
from ..._core.hints import Axes, Spacing
from ..._engines.distance.precision import narrowed
from ..._engines.distance.spacing import as_spacing, check_steps
from ..._engines.distance.thickness import largest_diameters
from ..declaration import operator
from ..no_data import as_background


@operator(reads="mask", nan="refused", masked=as_background)
def local_thickness(
    image: ArrayLike,
    *,
    spacing: Spacing = 1,
    dtype: DTypeLike = np.float64,
    axes: Axes | None = None,
) -> NDArray[np.floating[Any]]:
    """Return the diameter of the largest ball that fits into the objects and covers each pixel.

    Parameters
    ----------
    {mask_image}
    {spacing}
    dtype : dtype, optional
        The float type of the result.
    {axes}

    Returns
    -------
    ndarray
        The thickness [1]_ in the units of `spacing`, with 0 on the background. Without any
        background it is ``inf``.

    See Also
    --------
    distance_transform : The radius of the largest ball *centred* on each pixel.

    Notes
    -----
    The result is exact, for the open balls that are centred on a pixel and reach to the nearest
    pixel of the background. Distances run between pixel centres, so a bar of an odd width measures
    one pixel more than that. The image's border limits no ball.

    References
    ----------
    .. [1] T. Hildebrand and P. Rüegsegger, "A new method for the model-independent assessment of
           thickness in three-dimensional images", Journal of Microscopy 185(1), 1997.

    Examples
    --------
    >>> morpho.local_thickness([0, 1, 1, 1, 1, 0, 1, 1, 0])
    array([0., 4., 4., 4., 4., 0., 2., 2., 0.])
    """
    mask = as_mask(image)
    lengths = as_spacing(spacing, mask.ndim)
    dtype = as_dtype(dtype, "f", "it must be a float type")
    check_steps(mask.shape)
    if not mask.size:
        return np.zeros(mask.shape, dtype)
    return narrowed(largest_diameters(mask, lengths), dtype)
