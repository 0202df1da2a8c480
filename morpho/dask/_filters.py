"""Lazy erosion and dilation, and the operators made directly from them."""

from __future__ import annotations

from typing import Any, Literal

import dask.array as da

from .._core.dtypes import difference_dtype
from .._core.hints import Footprint, Mode
from .._operators.filters import filter_steps
from ._blocks import as_lazy, refuse_out
from ._docs import as_in_memory
from ._halos import run_lazily


def _checked(image: Any, out: Any) -> da.Array:
    refuse_out(out)
    return as_lazy(image)


@as_in_memory
def erosion(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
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
    image = _checked(image, out)
    steps = filter_steps.min_or_max(footprint, image.ndim, mode, cval, maximum=False)
    return run_lazily("filter", steps, image, [])


@as_in_memory
def dilation(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
) -> da.Array:
    """Apply `morpho.dilation` lazily."""
    image = _checked(image, out)
    steps = filter_steps.min_or_max(footprint, image.ndim, mode, cval, maximum=True)
    return run_lazily("filter", steps, image, [])


@as_in_memory
def opening(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
) -> da.Array:
    """Apply `morpho.opening` lazily."""
    image = _checked(image, out)
    steps = filter_steps.open_or_close(footprint, image.ndim, mode, cval, closing=False)
    return run_lazily("filter", steps, image, [])


@as_in_memory
def closing(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
) -> da.Array:
    """Apply `morpho.closing` lazily."""
    image = _checked(image, out)
    steps = filter_steps.open_or_close(footprint, image.ndim, mode, cval, closing=True)
    return run_lazily("filter", steps, image, [])


@as_in_memory
def white_tophat(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
) -> da.Array:
    """Apply `morpho.white_tophat` lazily."""
    image = _checked(image, out)
    steps = filter_steps.tophat(footprint, image.ndim, mode, cval, image.dtype, black=False)
    return run_lazily("tophat", steps, image, [image])


@as_in_memory
def black_tophat(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
) -> da.Array:
    """Apply `morpho.black_tophat` lazily."""
    image = _checked(image, out)
    steps = filter_steps.tophat(footprint, image.ndim, mode, cval, image.dtype, black=True)
    return run_lazily("tophat", steps, image, [image])


@as_in_memory
def gradient(
    image: Any,
    footprint: Footprint | None = None,
    *,
    kind: Literal["full", "inner", "outer"] = "full",
    mode: Mode = "reflect",
    cval: float = 0.0,
) -> da.Array:
    """Apply `morpho.gradient` lazily."""
    image = as_lazy(image)
    steps = filter_steps.gradient(footprint, image.ndim, kind, mode, cval)
    result = run_lazily("gradient", steps, image, [image])
    return result.astype(difference_dtype(image.dtype).newbyteorder(image.dtype.byteorder))
