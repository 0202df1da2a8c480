"""Opening and closing each object of a label image on its own."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_real
from ..._core.arrays import Array, as_image, refuse_nan
from ..._core.hints import Axes, Spacing
from ..._engines.distance.euclidean import dilate_by_radius, inner_labels
from ..._engines.distance.spacing import as_spacing, check_extent
from ..._engines.labels.label_closing import closed_labels
from ..declaration import operator
from ..no_data import as_background

_ENTRIES = {
    "distance": """
        distance : float, optional
            The radius of the ball, in the units of `spacing`.
    """
}


def _checked(label_image: Any, distance: Any, spacing: Any) -> tuple[Array, float, list[float]]:
    labels = as_image(label_image, "label_image")
    radius = as_real(distance, "distance", minimum=0)
    lengths = as_spacing(spacing, labels.ndim)
    check_extent(labels.shape)
    refuse_nan(labels, "label_image")
    return labels, radius, lengths


@operator(
    reads="labels", nan="refused", masked=as_background, example={"distance": 2}, entries=_ENTRIES
)
def open_labels(
    label_image: ArrayLike, distance: float = 1, spacing: Spacing = 1, *, axes: Axes | None = None
) -> NDArray[Any]:
    """Open each object on its own, which removes the parts that are too thin for a ball.

    Parameters
    ----------
    {label_image}
    {distance}
    {spacing}
    {axes}

    Returns
    -------
    ndarray
        The labels, with 0 wherever no ball fits that covers the pixel and holds no other value.
        Balls may reach beyond the image's border.

    See Also
    --------
    close_labels, shrink_labels, isotropic_opening

    Examples
    --------
    >>> morpho.open_labels([0, 1, 1, 1, 2, 2, 0])
    array([0, 1, 1, 1, 0, 0, 0])
    """
    labels, radius, lengths = _checked(label_image, distance, spacing)
    if not labels.size:
        return labels.copy()
    # A ball around a core pixel holds only that label, so all cores can grow together.
    result = inner_labels(labels, radius, lengths)
    kept = dilate_by_radius(result != 0, value=True, radius=radius, spacing=lengths)
    if labels.dtype.kind != "f":
        return np.multiply(labels, kept, out=result)
    np.copyto(result, labels, where=kept)
    return result


@operator(
    reads="labels", nan="refused", masked=as_background, example={"distance": 2}, entries=_ENTRIES
)
def close_labels(
    label_image: ArrayLike, distance: float = 1, spacing: Spacing = 1, *, axes: Axes | None = None
) -> NDArray[Any]:
    """Close each object on its own, which fills the gaps in it that are too thin for a ball.

    Parameters
    ----------
    {label_image}
    {distance}
    {spacing}
    {axes}

    Returns
    -------
    ndarray
        The labels, with each background pixel that the closing of just one object gains added to
        that object. No object loses a pixel, and gaps between different objects stay open. A gap
        to the image's border counts as one within the object.

    See Also
    --------
    open_labels, fill_label_holes, isotropic_closing

    Examples
    --------
    >>> morpho.close_labels([1, 0, 1, 0, 2, 0, 0, 0, 2])
    array([1, 1, 1, 0, 2, 0, 0, 0, 2])
    """
    labels, radius, lengths = _checked(label_image, distance, spacing)
    if not labels.size:
        return labels.copy()
    return closed_labels(labels, radius, lengths)
