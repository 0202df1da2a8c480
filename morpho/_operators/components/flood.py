"""Flooding from a seed."""

from __future__ import annotations

import math
import sys
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_integer, as_real, clamp_connectivity
from ..._core.arrays import Array, as_image, as_mask, check_fits, check_out
from ..._core.dtypes import for_kernel, kernel_dtype, limits
from ..._core.hints import PerAxis
from ..._engines.components.flooding import paint_region
from ..call import Call
from ..declaration import operator

# Decimals such as 0.1 are rounded in the pixels too, so a bound may round outwards by this share.
_ROUNDING = 1e-5
_TRUE = np.array(True)
_LARGEST = {4: float(np.finfo(np.float32).max), 8: sys.float_info.max}


def _as_seed(seed_point: Any, shape: tuple[int, ...]) -> tuple[int, ...]:
    indices = tuple(seed_point) if np.iterable(seed_point) else (seed_point,)
    if len(indices) != len(shape):
        error = IndexError if len(indices) > len(shape) else ValueError
        raise error(f"seed_point is {seed_point!r}; it must have {len(shape)} indices, one an axis")
    seed = [as_integer(index, "an index of seed_point") for index in indices]
    if not all(-length <= index < length for index, length in zip(seed, shape, strict=True)):
        raise IndexError(f"seed_point is {seed_point!r}; it must lie in the shape {shape}")
    return tuple(index % length for index, length in zip(seed, shape, strict=True))


def _integer_bounds(value: int, tolerance: float, dtype: np.dtype) -> tuple[int, int]:
    reach, (lowest, highest) = int(min(tolerance, 2**64)), limits(dtype)
    return max(value - reach, lowest), min(value + reach, highest)


def _float_bound(value: float, step: float, dtype: np.dtype) -> float:
    """Return the furthest number of the dtype that lies within `step` of `value`."""
    largest = _LARGEST[dtype.itemsize]
    bound = float(dtype.type(min(max(value + step, -largest), largest)))
    if abs(bound - value) > abs(step) * (1 + _ROUNDING):
        return float(np.nextafter(dtype.type(bound), dtype.type(value)))
    return bound


def _float_bounds(value: float, tolerance: float, dtype: np.dtype) -> tuple[float, float]:
    if tolerance == math.inf:
        return -math.inf, math.inf
    if not tolerance or math.isinf(value):
        return value, value
    tolerance = min(tolerance, sys.float_info.max)
    return _float_bound(value, -tolerance, dtype), _float_bound(value, tolerance, dtype)


def _bounds(value: Any, tolerance: Any, dtype: np.dtype) -> Array:
    """Return the lowest and the highest pixel to fill, as the kernel holds them."""
    tolerance = 0 if tolerance is None else abs(as_real(tolerance, "tolerance"))
    stored = kernel_dtype(dtype)
    if value != value:
        raise ValueError("image is NaN at seed_point; a flood must start on a number")
    if dtype.kind == "f":
        return np.array(_float_bounds(value, tolerance, stored), stored)
    low, high = _integer_bounds(int(value), tolerance, dtype)
    return np.array([low, 255 * high if dtype.kind == "b" else high], stored)


def _as_footprint(footprint: ArrayLike, ndim: int) -> Array:
    cells = as_mask(footprint, "footprint").view(np.uint8) != 0
    if cells.ndim != ndim or not all(length % 2 for length in cells.shape):
        raise ValueError(
            f"footprint has shape {cells.shape}; it must be {ndim}-D, as image is, "
            "with an odd length along each axis"
        )
    if not cells.any():
        raise ValueError("footprint is empty; at least one of its pixels must be set")
    return cells


def _as_paint(new_value: Any, dtype: np.dtype) -> Array:
    """Return `new_value` in the image's dtype. In a mask, any nonzero number is true."""
    if type(new_value) is int and dtype.kind in "iu":
        lowest, highest = limits(dtype)
        if lowest <= new_value <= highest:
            return np.array(new_value, dtype)
    paint = np.asarray(new_value)
    if paint.dtype.kind == "O" and isinstance(new_value, Real):
        # NumPy has no integer for it, and rounding must not bring it into an integer's range.
        if isinstance(new_value, int) and (
            dtype.kind != "f" or abs(new_value) > sys.float_info.max
        ):
            raise OverflowError(f"new_value is {new_value}; it must fit in {dtype}")
        paint = np.array(float(new_value))
    if paint.dtype.kind not in "biuf" or paint.size != 1:
        raise TypeError(f"new_value is {new_value!r}; it must be one real number")
    if dtype.kind != "f" and (paint != paint).any():
        raise ValueError(f"new_value is NaN, which an image of {dtype} cannot hold")
    if dtype.kind != "b":
        check_fits(paint.ravel(), dtype, "image", "choose another new_value, or convert the image")
    return paint.astype(dtype)


def _paint_store(store: Any, pixels: Array, region: Array, paint: Array) -> Any:
    """Write the region's bounding box, since every store takes slices and few take masks."""
    if region.size:
        axes = range(region.ndim)
        spans = (np.flatnonzero(region.any(tuple(set(axes) - {axis}))) for axis in axes)
        box = tuple(slice(int(span[0]), int(span[-1]) + 1) for span in spans)
        store[box] = np.where(region[box], paint, pixels[box])
    return store


def _flood_into(
    out: Array,
    paint: Array,
    image: Array,
    seed_point: Any,
    footprint: Any,
    connectivity: Any,
    tolerance: Any,
) -> Array:
    if image.size:
        seed = _as_seed(seed_point, image.shape)
        bounds = _bounds(image.item(seed), tolerance, image.dtype)
        if footprint is None:
            paint_region(
                out, paint, image, seed, bounds, clamp_connectivity(connectivity, image.ndim)
            )
        else:
            paint_region(out, paint, image, seed, bounds, _as_footprint(footprint, image.ndim))
    return out


def _flood_masked(call: Call) -> Array:
    """Flood the data, and then flood that region again without its missing pixels."""
    seed = call["seed_point"]
    reach = {name: call[name] for name in ("footprint", "connectivity")}
    region = flood(call.image, seed, tolerance=call["tolerance"], **reach)
    if call.missing[tuple(np.ravel(seed))]:
        raise ValueError("image is masked at seed_point; a flood must start on a number")
    return flood(region & ~call.missing, seed, **reach)


def _fill_masked(call: Call) -> Array:
    region, painted = _flood_masked(call), call.on(call.image, in_place=False)
    result = call.image if call["in_place"] else call.image.copy()
    np.copyto(result, painted, where=region)
    return result


@operator(reads="grey", nan="no data", masked=_flood_masked, example={"seed_point": (0, 0)})
def flood(
    image: ArrayLike,
    seed_point: PerAxis,
    *,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    tolerance: float | None = None,
) -> NDArray[np.bool_]:
    """Find the connected region around a seed whose values are close to the seed's.

    Parameters
    ----------
    image : array_like
        An image of any dimension. The flood stops at NaN, and cannot start on it.
    seed_point : tuple of int, or int
        The seed's index along each axis; negative ones count from the end.
    footprint : array_like, optional
        The neighbours that a pixel at its centre reaches. It has an odd length along each axis.
    connectivity : int, optional
        Without a footprint, along how many axes neighbours may differ; by default all.
    tolerance : float, optional
        How far a value may be from the seed's; by default not at all.

    Returns
    -------
    ndarray of bool
        The region.

    Notes
    -----
    The region is filled in sweeps over a bitmap, 64 pixels of a row at a time, and solid parts a
    span at a time [1]_. Only the parts of a contiguous image that the flood comes near are read.

    References
    ----------
    .. [1] A. R. Smith, "Tint fill", Proceedings of SIGGRAPH, 1979.

    Examples
    --------
    >>> morpho.flood(np.array([4, 5, 6, 9, 5]), 1, tolerance=1)
    array([ True,  True,  True, False, False])
    """
    image = as_image(image)
    region = np.zeros(image.shape, bool, "F" if image.flags.fnc else "C")
    return _flood_into(region, _TRUE, image, seed_point, footprint, connectivity, tolerance)


@operator(
    reads="grey",
    nan="no data",
    masked=_fill_masked,
    example={"seed_point": (0, 0), "new_value": 1},
    like=flood,
)
def flood_fill(
    image: ArrayLike,
    seed_point: PerAxis,
    new_value: Any,
    *,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    tolerance: float | None = None,
    in_place: bool = False,
) -> NDArray[Any]:
    """Paint the region that `flood` finds.

    Parameters
    ----------
    new_value : scalar
        The paint, which the image's dtype must be able to hold.
    in_place : bool, optional
        Whether to paint `image` itself rather than a copy. A Zarr or HDF5 array is painted
        through its own indexing.

    Returns
    -------
    ndarray
        The painted image.

    Examples
    --------
    >>> morpho.flood_fill(np.array([4, 4, 6, 4]), 0, 9)
    array([9, 9, 6, 4])
    """
    pixels = as_image(image)
    is_store = in_place and not isinstance(image, np.ndarray) and hasattr(image, "shape")
    if in_place and not (is_store and hasattr(image, "__setitem__")):
        check_out(image, pixels.shape, "image, to be filled in place,")
    paint = _as_paint(new_value, pixels.dtype)
    if not in_place:
        pixels = for_kernel(pixels, copy=True).view(bool) if pixels.dtype == bool else pixels.copy()
    if pixels.flags.forc and pixels.flags.aligned and not is_store:
        _flood_into(pixels, paint, pixels, seed_point, footprint, connectivity, tolerance)
    else:
        region = flood(
            pixels, seed_point, footprint=footprint, connectivity=connectivity, tolerance=tolerance
        )
        if is_store:
            return _paint_store(image, pixels, region, paint)
        pixels[region] = paint
    return image if in_place and isinstance(image, np.ndarray) else pixels
