"""Lazy erosion and dilation, and the operators made directly from them."""

from __future__ import annotations

from typing import Any, Literal

import dask.array as da

from .._core.dtypes import difference_dtype
from .._core.hints import Axes, Footprint, Mode
from .._operators.filters import filter_steps
from ._calls import as_in_memory
from ._chunked.halos import run_lazily
from ._inputs import slice_shape


@as_in_memory(local=True)
def erosion(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.erosion` lazily, with a halo that follows from the footprint.

    Returns
    -------
    dask.array.Array
        With the chunks of `image`.

    Examples
    --------
    >>> import dask.array as da
    >>> image = da.from_array([5, 5, 1, 5, 5, 5], chunks=3)
    >>> morpho.dask.erosion(image, [1, 1, 1]).compute()
    array([5, 1, 1, 1, 5, 5])
    """
    ndim = len(slice_shape(image, axes))
    steps = filter_steps.min_or_max(footprint, ndim, mode, cval, maximum=False)
    return run_lazily("filter", steps, image, [], ndim)


@as_in_memory(local=True)
def dilation(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.dilation` lazily."""
    ndim = len(slice_shape(image, axes))
    steps = filter_steps.min_or_max(footprint, ndim, mode, cval, maximum=True)
    return run_lazily("filter", steps, image, [], ndim)


@as_in_memory(local=True)
def opening(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.opening` lazily."""
    ndim = len(slice_shape(image, axes))
    steps = filter_steps.open_or_close(footprint, ndim, mode, cval, closing=False)
    return run_lazily("filter", steps, image, [], ndim)


@as_in_memory(local=True)
def closing(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.closing` lazily."""
    ndim = len(slice_shape(image, axes))
    steps = filter_steps.open_or_close(footprint, ndim, mode, cval, closing=True)
    return run_lazily("filter", steps, image, [], ndim)


@as_in_memory(local=True)
def white_tophat(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.white_tophat` lazily."""
    ndim = len(slice_shape(image, axes))
    steps = filter_steps.tophat(footprint, ndim, mode, cval, black=False)
    return run_lazily("tophat", steps, image, [image], ndim)


@as_in_memory(local=True)
def black_tophat(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.black_tophat` lazily."""
    ndim = len(slice_shape(image, axes))
    steps = filter_steps.tophat(footprint, ndim, mode, cval, black=True)
    return run_lazily("tophat", steps, image, [image], ndim)


@as_in_memory(local=True)
def gradient(
    image: Any,
    footprint: Footprint | None = None,
    *,
    kind: Literal["full", "inner", "outer"] = "full",
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.gradient` lazily."""
    ndim = len(slice_shape(image, axes))
    steps = filter_steps.gradient(footprint, ndim, kind, mode, cval)
    result = run_lazily("gradient", steps, image, [image], ndim)
    return result.astype(difference_dtype(image.dtype).newbyteorder(image.dtype.byteorder))
