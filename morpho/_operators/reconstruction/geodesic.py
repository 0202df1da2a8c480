"""Geodesic steps, reconstruction, and the filters that rebuild what a footprint leaves."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..._core.arguments import as_choice, as_connectivity, as_integer, as_real
from ..._core.arrays import Array, as_image, check_dtype, check_fits, check_shape
from ..._core.hints import Axes, Footprint
from ..._core.pixelwise import exactly_as
from ..._core.windows import Window, around, as_footprint, from_cells
from ..._engines.pipeline.run import run, run_around
from ..._engines.pixelwise import widened
from ..call import Call
from ..declaration import operator
from ..filters import filter_steps
from ..no_data import by_order, filled, range_of
from .rebuilding import Rebuild, rebuild
from .slices import rebuild_slices


def _fits(array: Array, dtype: np.dtype) -> bool:
    return exactly_as(array, dtype) is not None


def common_dtype(seed: Any, mask: Any, fits: Callable[[Any, np.dtype], bool] = _fits) -> np.dtype:
    """Return the dtype that holds both arrays; `fits` says whether one's values fit a dtype."""
    if seed.dtype == mask.dtype:
        return mask.dtype
    common = np.result_type(seed.dtype, mask.dtype)
    if common.kind == "f" and "f" not in seed.dtype.kind + mask.dtype.kind:
        # NumPy would take signed and unsigned 64-bit integers through a double.
        if fits(seed, mask.dtype):
            return mask.dtype
        if fits(mask, seed.dtype):
            return seed.dtype
    return common


def as_common(array: Array, dtype: np.dtype) -> Array:
    """Return a seed or a mask in their `common_dtype`, unless that rounds 64-bit integers."""
    if array.dtype == dtype:
        return array
    if dtype.kind == "f":
        check_fits(array, dtype, "the pair of seed and mask", "give both one integer dtype")
    return array.astype(dtype)


def as_pair(seed: Any, mask: Any) -> tuple[Array, Array]:
    """Check a seed and its mask, and give them one dtype that holds both."""
    seed, mask = as_image(seed, "seed"), as_image(mask, "mask")
    check_shape(seed, "seed", mask.shape, "mask")
    common = common_dtype(seed, mask)
    return as_common(seed, common), as_common(mask, common)


def _geodesic(seed: Any, mask: Any, steps: Any, footprint: Any, *, maximum: bool) -> Array:
    seed, mask = as_pair(seed, mask)
    return run(filter_steps.geodesic(footprint, seed.ndim, steps, maximum=maximum), seed, [mask])


def _steps_masked(call: Call, *, maximum: bool) -> Array:
    seed, mask = as_pair(call["seed"], call["mask"])
    steps = filter_steps.geodesic(call["footprint"], seed.ndim, call["steps"], maximum=maximum)
    return run_around(steps, seed, [mask], call.missing)


def _reconstruction_masked(call: Call) -> Array:
    dtype = result_dtype(call["dtype"], call["mask"].dtype)
    seed, mask = as_pair(call["seed"], call["mask"])
    maximum = reconstruction_recipe(call["method"], None, mask.ndim).maximum
    # The seed's own extreme passes nothing on, and fits the result's dtype if the rest does.
    bottom = range_of(seed, call.missing)[not maximum]
    seed, mask = (filled(array, call.missing, bottom) for array in (seed, mask))
    return call.on(seed, mask=mask, dtype=dtype)


@operator(
    reads="grey",
    nan="no data",
    masked=partial(_steps_masked, maximum=True),
    example={"steps": 12},
    images=2,
    gpu=True,
)
def geodesic_dilation(
    seed: ArrayLike,
    mask: ArrayLike,
    steps: int = 1,
    footprint: ArrayLike | None = None,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Dilate `seed` step by step, never letting it rise above `mask`.

    Parameters
    ----------
    seed, mask : array_like
        Of one shape. NaN in either blocks the way and stays NaN.
    steps : int
        How many steps to take. The call ends early once nothing changes.
    footprint : array_like, optional
        Where a pixel's value spreads in one step. The default is all adjacent pixels.
    {axes}

    Returns
    -------
    ndarray
        Of the dtype that holds both inputs.

    Notes
    -----
    Long 2-D chains run in place and pipelined across cores, after Žlaus (2021).

    Examples
    --------
    >>> morpho.geodesic_dilation([9, 0, 0, 0, 0], [9, 7, 8, 8, 8], steps=2)
    array([9, 7, 7, 0, 0])
    """
    return _geodesic(seed, mask, steps, footprint, maximum=True)


@operator(
    reads="grey",
    nan="no data",
    masked=partial(_steps_masked, maximum=False),
    example={"steps": 3},
    images=2,
    gpu=True,
    like=geodesic_dilation,
)
def geodesic_erosion(
    seed: ArrayLike,
    mask: ArrayLike,
    steps: int = 1,
    footprint: ArrayLike | None = None,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Erode `seed` step by step, never letting it sink below `mask`.

    Examples
    --------
    >>> morpho.geodesic_erosion([0, 9, 9, 9, 9], [0, 2, 1, 1, 1], steps=2)
    array([0, 2, 2, 9, 9])
    """
    return _geodesic(seed, mask, steps, footprint, maximum=False)


def spreading_window(footprint: Any, ndim: int, offset: Any = None) -> Window:
    """Return the offsets by which a value spreads in a reconstruction."""
    if footprint is None and offset is None:
        return around(ndim, ndim)
    cells = np.ones((3,) * ndim, bool) if footprint is None else as_footprint(footprint, ndim)
    if offset is None:
        if not all(size % 2 for size in cells.shape):
            raise ValueError(f"footprint has shape {cells.shape}; use odd sizes, or give an offset")
        return from_cells(cells)
    if any(as_real(at, "each element of offset") % 1 for at in np.ravel(offset)):
        raise ValueError(f"offset is {offset!r}; it must hold whole numbers")
    centre = [as_integer(at, "each element of offset") for at in np.ravel(offset)]
    if len(centre) != ndim or not all(
        0 <= at < n for at, n in zip(centre, cells.shape, strict=True)
    ):
        raise ValueError(f"offset is {centre}; it must index the footprint, of shape {cells.shape}")
    return from_cells(cells, tuple(-at for at in centre))


def result_dtype(dtype: DTypeLike | None, mask_dtype: np.dtype) -> np.dtype:
    if dtype is None:
        return np.dtype("f4" if mask_dtype.kind == "f" and mask_dtype.itemsize <= 4 else "f8")
    try:
        chosen = np.dtype(dtype)
    except TypeError:
        raise TypeError(f"dtype is {dtype!r}; it must be a NumPy dtype or None") from None
    check_dtype(chosen, "the dtype argument")
    return chosen


def _converted(dtype: np.dtype, _mask: Array, result: Array) -> Array:
    """Return `result` in C order and in `dtype`, which must have room for it."""
    to_doubles = dtype == np.float64 != result.dtype
    if result.itemsize == 8 if to_doubles else dtype != result.dtype:
        check_fits(
            result, dtype, "the reconstruction", f"pass dtype=np.{result.dtype.type.__name__}"
        )
    if to_doubles and result.size:
        return widened(result)
    return result.astype(dtype, order="C", copy=False)


def reconstruction_recipe(
    method: Any, footprint: Any, ndim: int, offset: Any = None, dtype: np.dtype | None = None
) -> Rebuild:
    """Return the reconstruction of a user's seed, in `dtype` or else the mask's."""
    maximum = as_choice(method, "method", ("dilation", "erosion")) == "dilation"
    window = spreading_window(footprint, ndim, offset)
    if dtype is None:
        return Rebuild(maximum=maximum, window=window)
    return Rebuild(maximum=maximum, window=window, finish=partial(_converted, dtype), dtype=dtype)


def _plan(
    seed: Array, mask: Array, method: Any, footprint: Any, offset: Any, dtype: Any, ndim: int
) -> tuple[Rebuild, Array, Array]:
    """Return the recipe of a reconstruction along `ndim` axes, with its mask and its seed."""
    recipe = reconstruction_recipe(method, footprint, ndim, offset, result_dtype(dtype, mask.dtype))
    if seed.dtype != mask.dtype and (narrowed := exactly_as(seed, mask.dtype)) is not None:
        seed = narrowed
    seed, mask = as_pair(seed, mask)
    return recipe, mask, seed


def _reconstruction_stacked(call: Call, axes: tuple[int, ...]) -> Array:
    names = "seed", "mask", "method", "footprint", "offset", "dtype"
    recipe, mask, seed = _plan(*(call[name] for name in names), ndim=len(axes))  # type: ignore[misc]
    return rebuild_slices(recipe, axes, mask, seed)


@operator(
    reads="grey",
    nan="no data",
    masked=_reconstruction_masked,
    stack=_reconstruction_stacked,
    images=2,
    gpu=True,
)
def reconstruction(
    seed: ArrayLike,
    mask: ArrayLike,
    method: Literal["dilation", "erosion"] = "dilation",
    footprint: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    *,
    dtype: DTypeLike | None = None,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Spread `seed` inside `mask` until nothing changes.

    Parameters
    ----------
    seed, mask : array_like
        Of one shape. NaN in either blocks the way and stays NaN.
    method : {"dilation", "erosion"}
        Whether high values spread under the mask, or low ones over it. The seed must start on
        that side of the mask.
    footprint : array_like, optional
        Where a pixel's value spreads. The default is all adjacent pixels.
    offset : array_like of int, optional
        The index of the footprint's centre. Without it, the footprint's sizes must be odd.
    dtype : dtype, optional
        The result's type. The default is a float, as in scikit-image; ``mask.dtype`` is exact,
        and the fastest. A result that it cannot hold raises an `OverflowError`.
    {axes}

    Returns
    -------
    ndarray
        The seed, spread as far as it goes.

    Notes
    -----
    Tiles settle one at a time from a queue, after Teodoro et al. (2013).

    Examples
    --------
    >>> morpho.reconstruction([0, 6, 0, 0, 0], [3, 8, 8, 1, 9], dtype=int)
    array([3, 6, 6, 1, 1])
    """
    seed, mask = as_image(seed, "seed"), as_image(mask, "mask")
    return rebuild(*_plan(seed, mask, method, footprint, offset, dtype, mask.ndim))


def by_reconstruction_recipe(
    footprint: Any, ndim: int, connectivity: Any, *, closing: bool
) -> Rebuild:
    window = around(ndim, as_connectivity(connectivity, ndim))
    seed = filter_steps.min_or_max(footprint, ndim, "ignore", 0, maximum=closing)
    return Rebuild(maximum=not closing, window=window, seed_steps=seed)


def _filter_stacked(call: Call, axes: tuple[int, ...], *, closing: bool) -> Array:
    arguments = call["footprint"], len(axes), call["connectivity"]
    return rebuild_slices(by_reconstruction_recipe(*arguments, closing=closing), axes, call.image)


@operator(
    reads="grey",
    nan="no data",
    masked=by_order,
    stack=partial(_filter_stacked, closing=False),
    gpu=True,
)
def opening_by_reconstruction(
    image: ArrayLike,
    footprint: Footprint | None = None,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Remove whole bright objects that the footprint does not fit into, and leave the rest.

    Parameters
    ----------
    image : array_like
        Any number of dimensions. NaN stays NaN, and no object reaches across it.
    footprint : array_like or sequence of (array_like, int), optional
        The shape that an object must hold to stay, as in `erosion`. The default is a cross.
    connectivity : int, optional
        Along how many axes neighbours may differ, from 1 to ``image.ndim`` (the default).
    {axes}

    Returns
    -------
    ndarray
        The filtered image, in its own dtype.

    Examples
    --------
    >>> morpho.opening_by_reconstruction([0, 9, 0, 2, 4, 4, 4, 0], [1, 1, 1])
    array([0, 0, 0, 2, 4, 4, 4, 0])
    """
    image = as_image(image)
    return rebuild(
        by_reconstruction_recipe(footprint, image.ndim, connectivity, closing=False), image
    )


@operator(
    reads="grey",
    nan="no data",
    masked=by_order,
    stack=partial(_filter_stacked, closing=True),
    gpu=True,
    like=opening_by_reconstruction,
)
def closing_by_reconstruction(
    image: ArrayLike,
    footprint: Footprint | None = None,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Fill whole dark objects that the footprint does not fit into.

    Examples
    --------
    >>> morpho.closing_by_reconstruction([9, 0, 9, 7, 4, 4, 4, 9], [1, 1, 1])
    array([9, 9, 9, 7, 4, 4, 4, 9])
    """
    image = as_image(image)
    return rebuild(
        by_reconstruction_recipe(footprint, image.ndim, connectivity, closing=True), image
    )
