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
from ..._engines.components.labelling import label_dtype, label_pixels
from ..call import Call
from ..declaration import operator
from ..no_data import as_floats, encoded, filled
from .arguments import leading_axes, refuse_fractions


def background_bounds(background: Any, dtype: np.dtype) -> Array:
    """Return the lowest and the highest pixel that is background, which may enclose none."""
    value, stored = as_real(background, "background"), kernel_dtype(dtype)
    if abs(value) == math.inf:
        possible = dtype.kind == "f"
    elif value % 1:
        possible = False
    elif dtype.kind == "f":
        possible = abs(value) <= float(np.finfo(stored).max) and float(stored.type(value)) == value
    else:
        possible = limits(dtype)[0] <= value <= limits(dtype)[1]
    if not possible:
        # No label is a half, which so leaves a value for NaN to take.
        return np.array([0.5, 0.5] if dtype.kind == "f" else [1, 0], stored)
    return np.array([value, 255 * value if dtype.kind == "b" else value], stored)


def _label(
    image: Array, background: Any, return_num: Any, connectivity: Any, periodic: Any, stacked: int
) -> Any:
    """Label each slice behind the first `stacked` axes; with any of those, none is periodic."""
    ndim = image.ndim - stacked
    if connectivity is not None and type(connectivity) is not int:
        connectivity = unboxed(connectivity)
        if isinstance(connectivity, float) and connectivity.is_integer():
            connectivity = int(connectivity)
    connectivity, wrapping = as_connectivity(connectivity, ndim), as_periodic(periodic, ndim)
    bounds = None if background is None else background_bounds(background, image.dtype)
    if image.dtype.kind == "f":
        refuse_fractions(image, "label_image")
    # scikit-image numbers an image of this one kind column by column.
    if by_columns := ndim == 3 and image.shape[-1] == 1 and image.dtype != bool:
        image, wrapping = image.swapaxes(-1, -3), tuple(2 - axis for axis in wrapping)
    labels, count = label_pixels(image, bounds, connectivity, wrapping, stacked=stacked)
    labels = labels.swapaxes(-1, -3) if by_columns else labels
    return (labels, count) if return_num else labels


def _label_masked(call: Call) -> Any:
    image = call.image
    if image.dtype.kind == "f":
        return as_floats(call)
    lowest, highest = background_bounds(call["background"] or 0, image.dtype)
    if lowest <= highest:
        return call.on(filled(image, call.missing, lowest))
    labels, count = call.on(encoded(image, call.missing)[0], background=0, return_num=True)
    labels = labels.astype(label_dtype(image), copy=False)
    return (labels, count) if call["return_num"] else labels


def _label_stack(call: Call, axes: tuple[int, ...]) -> Any:
    if not (stacked := leading_axes(axes, call.image.ndim)) or call["periodic"] is not False:
        return NotImplemented
    options = call["background"], call["return_num"], call["connectivity"]
    return _label(call.image, *options, periodic=False, stacked=stacked)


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
@operator(
    reads="labels",
    nan="background",
    masked=_label_masked,
    gives="new labels",
    stack=_label_stack,
    gpu=True,
)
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
        A mask or an integer image, of any dimension. Floats must be whole numbers, and NaN is
        background.
    background : int, optional
        The value whose pixels get label 0; by default 0. If no pixel has it, all get labels.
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
    return _label(image, background, return_num, connectivity, periodic, stacked=0)
