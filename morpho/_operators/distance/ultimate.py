"""The ultimate erosion of a grey image, and Beucher's quasi-distance."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_integer
from ..._core.arrays import Array, as_image, refuse_nan
from ..._core.hints import Axes
from ..._engines.distance.chamfer import lipschitz_envelope
from ..._engines.distance.residues import largest_drops
from ..declaration import operator
from ..no_data import refused


def _by_channel(
    image: Any, channel_axis: Any, compute: Callable[[Array], tuple[Array, ...]]
) -> tuple[Array, ...]:
    image = as_image(image)
    refuse_nan(image)
    if channel_axis is None:
        return compute(image)
    axis = as_integer(channel_axis, "channel_axis")
    if image.ndim < 2 or not -image.ndim <= axis < image.ndim:
        raise ValueError(
            f"channel_axis is {axis}; it must be an axis of image, which is {image.ndim}-D, "
            "and not its only one"
        )
    if not image.size:
        return compute(image)
    channels = [compute(channel) for channel in np.moveaxis(image, axis, 0)]
    return tuple(np.stack(parts, axis) for parts in zip(*channels, strict=True))


def _lipschitz_size(image: Array) -> tuple[Array]:
    size = np.ascontiguousarray(largest_drops(image)[1])
    lipschitz_envelope(size)
    return (size,)


@operator(reads="grey", nan="refused", masked=refused)
def ultimate_erosion(
    image: ArrayLike, *, channel_axis: int | None = None, axes: Axes | None = None
) -> tuple[NDArray[Any], NDArray[np.int32]]:
    """Erode by a 3x3 square until nothing changes, and note each pixel's largest drop.

    This is Beucher's residual operator for grey images. For the ultimate eroded points of a mask,
    as from MATLAB's ``bwulterode``, take ``local_maxima(distance_transform(mask))``.

    Parameters
    ----------
    image : array_like
        Any number of dimensions, without NaN.
    channel_axis : int, optional
        An axis whose channels are taken one by one.
    {axes}

    Returns
    -------
    residue : ndarray
        The largest drop between successive erosions; signed integers come back unsigned.
    size : ndarray of int32
        The first step with that drop, or 0 where the pixel never drops.

    Examples
    --------
    >>> morpho.ultimate_erosion([0.0, 5, 6, 5, 0])
    (array([0., 5., 5., 5., 0.]), array([0, 1, 2, 1, 0], dtype=int32))
    """
    residue, size = _by_channel(image, channel_axis, largest_drops)
    return residue, size


@operator(reads="grey", nan="refused", masked=refused, like=ultimate_erosion)
def quasi_distance(
    image: ArrayLike, *, channel_axis: int | None = None, axes: Axes | None = None
) -> NDArray[np.int32]:
    """Return a distance transform for grey images (Beucher, 2005).

    This is the size from `ultimate_erosion`, lowered until neighbours differ by at most 1.
    On a mask with some background it is the chessboard distance.

    Returns
    -------
    ndarray of int32
        The distance of each pixel, in steps.

    Examples
    --------
    >>> morpho.quasi_distance([1, 7, 8, 7, 7, 1])
    array([0, 1, 2, 2, 1, 0], dtype=int32)
    """
    return _by_channel(image, channel_axis, _lipschitz_size)[0]
