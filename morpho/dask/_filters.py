"""Lazy erosion and dilation, and the operators made directly from them."""

from typing import Any

import dask.array as da

from .._arrays import difference_dtype
from .._filters import Recipe, gradient_steps
from .._pipeline import recipes
from .._pipeline.steps import Combine
from ._blocks import as_lazy, refuse_out
from ._halos import run_lazily


def _apply(
    recipe: Recipe, image: Any, footprint: Any, out: Any, maximum: bool, mode: Any, cval: Any
) -> da.Array:
    refuse_out(out)
    image = as_lazy(image)
    return run_lazily("filter", recipe(footprint, image.ndim, maximum, mode, cval), image, [])


def _tophat(image: Any, footprint: Any, out: Any, black: bool, mode: Any, cval: Any) -> da.Array:
    refuse_out(out)
    image = as_lazy(image)
    steps = recipes.double(footprint, image.ndim, black, mode, cval)
    operation = "distance" if image.dtype.kind == "b" else "minus" if black else "from"
    return run_lazily("tophat", (*steps, Combine(operation, 0)), image, [image])


def erosion(
    image: Any, footprint: Any = None, out: None = None, *, mode: str = "reflect", cval: float = 0.0
) -> da.Array:
    """Apply `morpho.erosion` lazily, with a halo that follows from the footprint.

    Parameters
    ----------
    image : dask.array.Array or array_like
        Its chunks may be uneven, and smaller than the footprint.
    footprint, mode, cval
        As in `morpho.erosion`.
    out : None
        A lazy result cannot be written to an array.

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
    return _apply(recipes.single, image, footprint, out, False, mode, cval)


def dilation(
    image: Any, footprint: Any = None, out: None = None, *, mode: str = "reflect", cval: float = 0.0
) -> da.Array:
    """Apply `morpho.dilation` lazily; see `erosion`."""
    return _apply(recipes.single, image, footprint, out, True, mode, cval)


def opening(
    image: Any, footprint: Any = None, out: None = None, *, mode: str = "reflect", cval: float = 0.0
) -> da.Array:
    """Apply `morpho.opening` lazily; see `erosion`."""
    return _apply(recipes.double, image, footprint, out, False, mode, cval)


def closing(
    image: Any, footprint: Any = None, out: None = None, *, mode: str = "reflect", cval: float = 0.0
) -> da.Array:
    """Apply `morpho.closing` lazily; see `erosion`."""
    return _apply(recipes.double, image, footprint, out, True, mode, cval)


def white_tophat(
    image: Any, footprint: Any = None, out: None = None, *, mode: str = "reflect", cval: float = 0.0
) -> da.Array:
    """Apply `morpho.white_tophat` lazily; see `erosion`."""
    return _tophat(image, footprint, out, False, mode, cval)


def black_tophat(
    image: Any, footprint: Any = None, out: None = None, *, mode: str = "reflect", cval: float = 0.0
) -> da.Array:
    """Apply `morpho.black_tophat` lazily; see `erosion`."""
    return _tophat(image, footprint, out, True, mode, cval)


def gradient(image: Any, footprint: Any = None, *, kind: str = "full") -> da.Array:
    """Apply `morpho.gradient` lazily; see `erosion`."""
    image = as_lazy(image)
    result = run_lazily("gradient", gradient_steps(footprint, image.ndim, kind), image, [image])
    return result.astype(difference_dtype(image.dtype).newbyteorder(image.dtype.byteorder))
