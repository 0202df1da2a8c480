"""The medial axis, as the ridges of the distance transform."""

from __future__ import annotations

import threading
from concurrent.futures import Future
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arrays import Array, as_mask, check_ndim, check_shape
from ..._core.hints import Axes
from ..._engines.skeletons.thinning import keep_ridges
from ..declaration import operator
from ..distance.transform import distance_transform
from ..no_data import as_background

_LONG_SHUFFLE = 1 << 21


def _as_generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng is {rng!r}; it must be None, a non-negative integer or a NumPy Generator"
        ) from None


def _permutation(generator: np.random.Generator, count: int) -> Array:
    """Shuffle as scikit-image does. NumPy ignores Ctrl-C meanwhile, so a long one gets a thread."""
    if count < _LONG_SHUFFLE:
        return generator.permutation(count)
    result: Future[Array] = Future()

    def shuffle() -> None:
        try:
            result.set_result(generator.permutation(count))
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=shuffle, daemon=True).start()
    return result.result()


def _distance_from_corner(shape: tuple[int, ...]) -> Array:
    """Return what orders an image without background in scikit-image: distance from (-1, 0)."""
    rows, columns = np.indices(shape, np.float64, sparse=True)
    return np.sqrt((rows + 1) ** 2 + columns**2)


@overload
def medial_axis(
    image: ArrayLike,
    mask: ArrayLike | None = ...,
    return_distance: Literal[False] = ...,
    *,
    rng: int | np.random.Generator | None = ...,
    axes: Axes | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def medial_axis(
    image: ArrayLike,
    mask: ArrayLike | None = ...,
    return_distance: Literal[True] = ...,
    *,
    rng: int | np.random.Generator | None = ...,
    axes: Axes | None = ...,
) -> tuple[NDArray[np.bool_], NDArray[np.float64]]: ...
@overload
def medial_axis(
    image: ArrayLike,
    mask: ArrayLike | None = ...,
    return_distance: bool = ...,
    *,
    rng: int | np.random.Generator | None = ...,
    axes: Axes | None = ...,
) -> Any: ...
@operator(reads="mask", nan="refused", masked=as_background, example={"rng": 0}, beside=("mask",))
def medial_axis(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    return_distance: bool = False,
    *,
    rng: int | np.random.Generator | None = None,
    axes: Axes | None = None,
) -> NDArray[np.bool_] | tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Reduce a mask to Blum's medial axis [1]_, the ridges of its distance transform.

    Pixels are visited once, nearest to the background first and corners last among equals.
    Each is removed unless it ends a line or holds its neighbours together.

    Parameters
    ----------
    image : array_like of shape (M, N)
        Nonzero pixels are foreground.
    mask : array_like of shape (M, N), optional
        Where it is zero, pixels count as background and are returned unchanged.
    return_distance : bool, optional
        Whether to return the distance transform too.
    rng : int or numpy.random.Generator, optional
        Breaks the remaining ties. The same seed gives the same pixels as in scikit-image.
    {axes}

    Returns
    -------
    axis : ndarray of bool
        True on the medial axis.
    distance : ndarray of float64
        Only if `return_distance` is true. It is infinite if there is no background.

    See Also
    --------
    skeletonize, thin, distance_transform

    References
    ----------
    .. [1] H. Blum, "A transformation for extracting new descriptors of shape", Models for
           the Perception of Speech and Visual Form, 1967.

    Examples
    --------
    >>> bar = np.pad(np.ones((3, 7)), 1)
    >>> morpho.medial_axis(bar, rng=0)[1:-1, 1:-1].astype(int)
    array([[1, 0, 0, 0, 0, 0, 1],
           [0, 1, 1, 1, 1, 1, 0],
           [1, 0, 0, 0, 0, 0, 1]])
    """
    whole = foreground = as_mask(image)
    check_ndim(whole, "image", 2)
    if mask is not None:
        mask = as_mask(mask, "mask")
        check_shape(mask, "mask", whole.shape)
        foreground = np.logical_and(whole, mask)
    generator = _as_generator(rng)

    distance = distance_transform(foreground)
    count = int(np.count_nonzero(foreground))
    if count:
        order = distance if count < whole.size else _distance_from_corner(whole.shape)
        axis = keep_ridges(foreground, order, _permutation(generator, count))
    else:
        axis = np.zeros(whole.shape, bool)
    if mask is not None:
        axis |= np.logical_and(whole, np.logical_not(mask))
    return (axis, distance) if return_distance else axis
