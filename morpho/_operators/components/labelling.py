"""Labelling of connected components."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_connectivity, as_real, unboxed
from ..._core.arrays import Array, as_image
from ..._core.axes import as_periodic
from ..._core.dtypes import kernel_dtype, limits
from ..._core.hints import Axes
from ..._engines.components.labelling import label_pixels
from ..call import Call
from ..declaration import operator
from ..no_data import as_background, as_floats, encoded, filled


def _background_bounds(background: Any, dtype: np.dtype) -> Array:
    """Return the lowest and the highest pixel that is background."""
    value = as_real(background, "background")
    stored = kernel_dtype(dtype)
    if dtype.kind == "b":
        return np.array([1, 255] if value == 1 else [0, 0], stored)
    if abs(value) == math.inf:
        possible = dtype.kind == "f"
    elif dtype.kind == "f":
        value = int(value)
        possible = abs(value) <= float(np.finfo(stored).max) and float(stored.type(value)) == value
    else:
        value = int(value)
        possible = limits(dtype)[0] <= value <= limits(dtype)[1]
    # No truncated float is a half, which so leaves a value for NaN to take.
    impossible = [0.5, 0.5] if dtype.kind == "f" else [1, 0]
    return np.array([value, value] if possible else impossible, stored)


def _label_masked(call: Call) -> Any:
    image, background = call.image, as_real(call["background"] or 0, "background")
    if image.dtype.kind == "b":
        return call.on(filled(image, call.missing, background == 1))
    if image.dtype.kind == "f":
        return as_floats(call)
    if limits(image.dtype)[0] <= background <= limits(image.dtype)[1]:
        return as_background(call, "background")
    return call.on(encoded(image, call.missing)[0], background=0)


@overload
def label(
    label_image: ArrayLike,
    background: float | None = ...,
    return_num: Literal[False] = ...,
    connectivity: int | None = ...,
    *,
    periodic: bool | Sequence[bool] = ...,
    axes: Axes | None = ...,
) -> NDArray[Any]: ...
@overload
def label(
    label_image: ArrayLike,
    background: float | None = ...,
    return_num: Literal[True] = ...,
    connectivity: int | None = ...,
    *,
    periodic: bool | Sequence[bool] = ...,
    axes: Axes | None = ...,
) -> tuple[NDArray[Any], int]: ...
@overload
def label(
    label_image: ArrayLike,
    background: float | None = ...,
    return_num: bool = ...,
    connectivity: int | None = ...,
    *,
    periodic: bool | Sequence[bool] = ...,
    axes: Axes | None = ...,
) -> Any: ...
@operator(reads="labels", nan="background", masked=_label_masked, gives="new labels", gpu=True)
def label(
    label_image: ArrayLike,
    background: float | None = None,
    return_num: bool = False,
    connectivity: int | None = None,
    *,
    periodic: bool | Sequence[bool] = False,
    axes: Axes | None = None,
) -> NDArray[Any] | tuple[NDArray[Any], int]:
    """Number the connected regions of equal value.

    Parameters
    ----------
    label_image : array_like
        A mask or an integer image, of any dimension. Floats lose their fractions, and NaN is
        background.
    background : int, optional
        The value whose pixels get label 0; by default 0. In a mask, only 1 changes anything.
    return_num : bool, optional
        Whether to return the number of regions too.
    connectivity : int, optional
        Along how many axes neighbours may differ, from 1 to the default, ``label_image.ndim``.
    {periodic}
    {axes}

    Returns
    -------
    labels : ndarray
        The regions, numbered from 1 in the order of their first pixels. It is int32 for a mask
        of fewer than ``2**31 - 2`` pixels, and otherwise int64.
    num : int
        The number of regions, if `return_num` is true.

    Notes
    -----
    The regions come from union-find [1]_ over the runs of each row [2]_.

    References
    ----------
    .. [1] R. E. Tarjan and J. van Leeuwen, "Worst-case analysis of set union algorithms",
           Journal of the ACM 31(2), 1984.
    .. [2] L. He, Y. Chao and K. Suzuki, "A run-based two-scan labeling algorithm",
           IEEE Transactions on Image Processing 17(5), 2008.

    Examples
    --------
    >>> morpho.label(np.array([[7, 7, 0, 7], [0, 3, 0, 7]]))
    array([[1, 1, 0, 2],
           [0, 3, 0, 2]])
    >>> morpho.label([1, 0, 1, 0, 1], periodic=True)
    array([1, 0, 2, 0, 1])
    """
    image = as_image(label_image, "label_image")
    if connectivity is not None and type(connectivity) is not int:
        connectivity = unboxed(connectivity)
        if isinstance(connectivity, float) and connectivity.is_integer():
            connectivity = int(connectivity)
    connectivity = as_connectivity(connectivity, image.ndim)
    wrapping = as_periodic(periodic, image.ndim)
    bounds = None if background is None else _background_bounds(background, image.dtype)
    # scikit-image numbers an image of this one kind column by column.
    if by_columns := image.shape[2:] == (1,) and image.dtype != bool:
        image, wrapping = image.T, tuple(2 - axis for axis in wrapping)
    labels, count = label_pixels(image, bounds, connectivity, wrapping)
    labels = labels.T if by_columns else labels
    return (labels, count) if return_num else labels
