"""The distance transform."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..._core.arguments import as_choice, as_dtype
from ..._core.arrays import Array, as_image, as_mask, refuse_nan
from ..._core.axes import as_periodic
from ..._core.dtypes import limits, mask_bytes
from ..._core.hints import Axes, Metric, Spacing
from ..._core.pixelwise import new_array
from ..._engines.distance.borders import limit_by_outside, wrapping
from ..._engines.distance.chamfer import chamfer_distance, chamfer_per_label
from ..._engines.distance.euclidean import (
    euclidean_by_frame,
    euclidean_distance,
    euclidean_per_label,
)
from ..._engines.distance.precision import narrowed, working_dtype
from ..._engines.distance.spacing import as_spacing, check_extent, check_steps, has_small_frames
from ..call import Call
from ..declaration import operator
from ..no_data import as_background

_METRICS = ("euclidean", "taxicab", "chessboard")
OUTSIDES = ("ignore", "background")


def _transform_frames(call: Call, axes: tuple[int, ...]) -> Any:
    """Take the plain Euclidean transform, signed or not, of many small slices in one call."""
    image = call.image
    if (
        not has_small_frames(image.shape, axes)
        or (call["metric"], call["outside"]) != ("euclidean", "ignore")
        or any(call[name] is not False for name in ("return_indices", "per_label", "periodic"))
    ):
        return NotImplemented
    dtype = _as_result_dtype(call["dtype"], "euclidean", signed=call["signed"])
    lengths, shape = as_spacing(call["spacing"], len(axes)), image.shape[axes[0] :]
    working = working_dtype(dtype, "euclidean", shape, lengths)
    mask = as_mask(image).reshape(-1, *shape)
    distances = euclidean_by_frame(mask_bytes(mask), lengths, working)
    if call["signed"]:
        distances -= euclidean_by_frame(mask_bytes(np.logical_not(mask)), lengths, working)
    return narrowed(distances, dtype).reshape(image.shape)


@overload
def distance_transform(
    image: ArrayLike,
    *,
    metric: Metric = ...,
    spacing: Spacing | None = ...,
    return_indices: Literal[False] = ...,
    dtype: DTypeLike | None = ...,
    per_label: bool = ...,
    periodic: bool | Sequence[bool] = ...,
    outside: Literal["ignore", "background"] = ...,
    signed: bool = ...,
    axes: Axes | None = ...,
) -> NDArray[Any]: ...
@overload
def distance_transform(
    image: ArrayLike,
    *,
    metric: Metric = ...,
    spacing: Spacing | None = ...,
    return_indices: Literal[True] = ...,
    dtype: DTypeLike | None = ...,
    per_label: bool = ...,
    periodic: bool | Sequence[bool] = ...,
    outside: Literal["ignore", "background"] = ...,
    signed: bool = ...,
    axes: Axes | None = ...,
) -> tuple[NDArray[Any], NDArray[np.int32]]: ...
@overload
def distance_transform(
    image: ArrayLike,
    *,
    metric: Metric = ...,
    spacing: Spacing | None = ...,
    return_indices: bool = ...,
    dtype: DTypeLike | None = ...,
    per_label: bool = ...,
    periodic: bool | Sequence[bool] = ...,
    outside: Literal["ignore", "background"] = ...,
    signed: bool = ...,
    axes: Axes | None = ...,
) -> Any: ...
@operator(reads="mask", nan="refused", masked=as_background, stack=_transform_frames, gpu=True)
def distance_transform(
    image: ArrayLike,
    *,
    metric: Metric = "euclidean",
    spacing: Spacing | None = None,
    return_indices: bool = False,
    dtype: DTypeLike | None = None,
    per_label: bool = False,
    periodic: bool | Sequence[bool] = False,
    outside: Literal["ignore", "background"] = "ignore",
    signed: bool = False,
    axes: Axes | None = None,
) -> NDArray[Any] | tuple[NDArray[Any], NDArray[Any]]:
    """Return each pixel's exact distance to the nearest zero.

    Parameters
    ----------
    image : array_like
        An image of any dimension, without NaN. Its zeros are the background.
    metric : {"euclidean", "taxicab", "chessboard"}, optional
        Measure in a straight line, in steps along the axes, or in steps that may be diagonal.
    spacing : float or sequence of float, optional
        The size of a pixel, along all axes or along each. Only for the Euclidean metric.
    return_indices : bool, optional
        Whether to return the coordinates of the nearest zeros as well.
    dtype : dtype, optional
        The type of the distances: a float (float64 by default) for the Euclidean metric, an
        integer (int32 by default) or a float for the others. If it cannot hold a distance, that
        raises OverflowError. With float32, the transform needs little memory besides its result.
    per_label : bool, optional
        Whether to measure from each nonzero pixel to the nearest pixel of any other value, so
        that touching objects count as each other's background. Not with `return_indices`.
    {periodic}
    outside : {"ignore", "background"}, optional
        Whether the pixels around the image count as background, along the axes that are not
        periodic. If so, not with `return_indices`.
    signed : bool, optional
        Whether each background pixel gets its distance to the nearest nonzero pixel too, negated.
        No distance is then 0, and the indices of a background pixel are that nonzero pixel's.
    {axes}

    Returns
    -------
    distances : ndarray
        Without any background, ``inf`` or the integer type's maximum. Signed distances without
        any object are the negative of that.
    indices : ndarray of int32, of shape ``(image.ndim, *image.shape)``
        Only with `return_indices`. Without any background, -1.

    Notes
    -----
    The time is linear in the number of pixels. The Euclidean metric is computed one axis at a
    time, after Saito and Toriwaki (1994) for short distances and Maurer, Qi and Raghavan (2003)
    for long ones. The others take the two raster passes of Rosenfeld and Pfaltz (1966).
    Distances and indices equal those of ``scipy.ndimage.distance_transform_edt`` and
    ``distance_transform_cdt``.

    Examples
    --------
    >>> morpho.distance_transform([[0, 1, 1], [1, 1, 1]]).round(2)
    array([[0.  , 1.  , 2.  ],
           [1.  , 1.41, 2.24]])
    >>> morpho.distance_transform([0, 1, 1, 1, 2, 2], per_label=True)
    array([0., 1., 2., 1., 1., 2.])
    >>> morpho.distance_transform([0, 1, 1, 1, 1], periodic=True)
    array([0., 1., 2., 2., 1.])
    >>> morpho.distance_transform([0, 0, 1, 1, 1], signed=True)
    array([-2., -1.,  1.,  2.,  3.])
    """
    image = as_image(image)
    as_choice(metric, "metric", _METRICS)
    dtype = _as_result_dtype(dtype, metric, signed=signed)
    if metric != "euclidean" and spacing is not None:
        raise ValueError(f"spacing is {spacing!r}; it must be None for the {metric} metric")
    lengths = as_spacing(spacing, image.ndim)
    if per_label and return_indices:
        raise ValueError("per_label and return_indices are both true; only one may be")
    periodic_axes = as_periodic(periodic, image.ndim)
    is_framed = as_choice(outside, "outside", OUTSIDES) == "background"
    if is_framed and return_indices:
        raise ValueError("outside is 'background', which has no indices; leave out return_indices")

    working = working_dtype(dtype, metric, image.shape, lengths)
    transform = partial(_transform, metric, lengths, working, return_indices, per_label)
    seams = periodic_axes if image.size else ()
    distances, indices = wrapping(transform, image, seams, lengths)
    if is_framed and image.size:
        whole = tuple(slice(0, size) for size in image.shape)
        limit_by_outside(distances, whole, image.shape, periodic_axes, lengths)
    if signed:
        background = np.logical_not(image)
        to_objects, nearest = wrapping(transform, background, seams, lengths)
        distances -= to_objects
        if indices is not None and nearest is not None:
            np.copyto(indices, nearest, where=background)
    distances = narrowed(distances, dtype)
    return distances if indices is None else (distances, indices)


def _transform(
    metric: str,
    lengths: list[float],
    dtype: np.dtype,
    return_indices: bool,
    per_label: bool,
    image: Array,
) -> tuple[Array, Array | None]:
    _check_shape(image.shape, metric, return_indices)
    indices = new_array((image.ndim, *image.shape), np.int32) if return_indices else None
    distances: Array | None
    if not image.size:
        distances = None
    elif per_label and image.dtype.kind != "b":
        refuse_nan(image)
        if metric == "euclidean":
            distances = euclidean_per_label(image, lengths, dtype)
        else:
            distances = chamfer_per_label(image, metric == "chessboard", dtype)
    elif metric == "euclidean":
        distances = euclidean_distance(mask_bytes(as_mask(image)), lengths, dtype, indices)
    else:
        mask = mask_bytes(as_mask(image))
        distances = chamfer_distance(mask, metric == "chessboard", dtype, indices)
    if distances is None:
        distances = np.full(image.shape, limits(dtype)[1], dtype)
        if indices is not None:
            indices.fill(-1)
    return distances, indices


def _as_result_dtype(value: Any, metric: str, *, signed: bool) -> np.dtype:
    if value is None:
        return np.dtype(np.float64 if metric == "euclidean" else np.int32)
    if metric == "euclidean":
        return as_dtype(value, "f", "for the euclidean metric it must be a float type")
    if signed:
        return as_dtype(value, "if", "with signed=True it must be a signed integer or a float type")
    return as_dtype(value, "iuf", f"for the {metric} metric it must be an integer or a float type")


def _check_shape(shape: tuple[int, ...], metric: str, return_indices: bool) -> None:
    if metric == "euclidean":
        check_extent(shape)
    if return_indices or metric != "euclidean":
        check_steps(shape)
