"""Peaks and pits by their height: the h-transforms, `h_maxima` and `h_minima`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_connectivity, as_real, unboxed
from ..._core.arrays import Array, as_image
from ..._core.dtypes import difference_dtype, for_kernel, limits
from ..._core.hints import Axes
from ..._core.pixelwise import difference, in_blocks, value_range
from ..._core.windows import around
from ..._engines.pixelwise import at_least_apart, lowered
from ..call import Call
from ..declaration import operator
from ..reconstruction.geodesic import spreading_window
from ..reconstruction.rebuilding import Borders, Rebuild, rebuild, rebuild_without
from ..reconstruction.slices import first_slice, rebuild_slices

# The allowance for rounding holds only where it is at most this share of `h`.
LARGEST_ALLOWANCE = 1 / 16
_ALLOWANCES = {size: 2 * float(np.finfo(f"f{size}").resolution) for size in (4, 8)}


def _rounds_like(image: Array, h: Any) -> bool:
    """Whether NumPy takes `image` and `h` together in the image's own dtype."""
    return np.result_type(image, h).itemsize == image.itemsize


def _shifted(h: float, down: bool, _borders: Borders, image: Array) -> Array:
    """Return `image` moved by `h` in its own dtype: integers stop at their limits."""
    if image.dtype.kind == "f":
        with np.errstate(over="ignore"):
            step = image.dtype.type(h if h < 2**1023 else math.inf)
            if np.isinf(step):
                return np.full_like(image, -step if down else step)
            return (image - step if down else image + step).astype(image.dtype, copy=False)
    return lowered(image, int(min(h, 2**64)), down)


def _depth(image: Array, rebuilt: Array) -> Array:
    return difference(rebuilt, image)


def transform_recipe(image: Any, h: Any, connectivity: Any, *, peaks: bool) -> Rebuild:
    """Return the levelling of the peaks or the pits of an image of this dtype and dimension."""
    window = around(image.ndim, as_connectivity(connectivity, image.ndim))
    h = as_real(h, "h", 0)
    recipe = Rebuild(maximum=peaks, window=window, seed=partial(_shifted, h, peaks))
    if image.dtype.kind != "f" and h < math.inf and h % 1:
        return recipe._replace(in_doubles=True, dtype=np.dtype(np.float64))
    return recipe


def residue_recipe(image: Any, h: Any, connectivity: Any, *, peaks: bool) -> Rebuild:
    """Return what `transform_recipe` takes away."""
    recipe = transform_recipe(image, h, connectivity, peaks=peaks)
    dtype = recipe.dtype if recipe.in_doubles else difference_dtype(image.dtype)
    return recipe._replace(finish=difference if peaks else _depth, dtype=dtype)


def by_height_masked(
    recipe: Callable[..., Rebuild], around: str, call: Call, *, peaks: bool
) -> Array:
    plan = recipe(call.image, call["h"], call[around], peaks=peaks)
    return rebuild_without(plan, call.missing, call.image)


def _by_height_stacked(
    recipe: Callable[..., Rebuild], around: str, call: Call, axes: tuple[int, ...], *, peaks: bool
) -> Array:
    plan = recipe(first_slice(call.image, axes), call["h"], call[around], peaks=peaks)
    return rebuild_slices(plan, axes, call.image)


def _tags(recipe: Callable[..., Rebuild], around: str, *, peaks: bool) -> dict[str, Any]:
    """Declare an operator of this recipe. `around` names the argument for its neighbourhood."""
    return {
        "reads": "grey",
        "nan": "no data",
        "masked": partial(by_height_masked, recipe, around, peaks=peaks),
        "stack": partial(_by_height_stacked, recipe, around, peaks=peaks),
        "example": {"h": 2},
        "gpu": True,
    }


@operator(**_tags(transform_recipe, "connectivity", peaks=True))
def h_maxima_transform(
    image: ArrayLike, h: float, *, connectivity: int | None = None, axes: Axes | None = None
) -> NDArray[Any]:
    """Cut every peak down by `h`, so that lower peaks vanish.

    Parameters
    ----------
    image : array_like
        Any number of dimensions. NaN stays NaN, and no path crosses it.
    h : scalar
        The height or depth to remove; at least 0. Values stop at the dtype's limits.
    connectivity : int, optional
        Along how many axes neighbours may differ, from 1 to ``image.ndim`` (the default).
    {axes}

    Returns
    -------
    ndarray
        The levelled image, in its own dtype; float64 for integers and a fractional `h`.

    Examples
    --------
    >>> morpho.h_maxima_transform([1, 3, 1, 9, 1], 4)
    array([1, 1, 1, 5, 1])
    """
    image = as_image(image)
    return rebuild(transform_recipe(image, h, connectivity, peaks=True), image)


@operator(**_tags(transform_recipe, "connectivity", peaks=False), like=h_maxima_transform)
def h_minima_transform(
    image: ArrayLike, h: float, *, connectivity: int | None = None, axes: Axes | None = None
) -> NDArray[Any]:
    """Fill every pit by `h`, so that shallower pits vanish.

    Examples
    --------
    >>> morpho.h_minima_transform([9, 7, 9, 1, 9], 4)
    array([9, 9, 9, 5, 9])
    """
    image = as_image(image)
    return rebuild(transform_recipe(image, h, connectivity, peaks=False), image)


@operator(**_tags(residue_recipe, "connectivity", peaks=True), like=h_maxima_transform)
def h_domes(
    image: ArrayLike, h: float, *, connectivity: int | None = None, axes: Axes | None = None
) -> NDArray[Any]:
    """Return the tops that `h_maxima_transform` cuts off.

    Returns
    -------
    ndarray
        From 0 to `h`, in the dtype of `image`; signed integers come back unsigned. Integers
        and a fractional `h` give float64.

    Examples
    --------
    >>> morpho.h_domes([1.0, 3, 1, 9, 1], 4)
    array([0., 2., 0., 4., 0.])
    """
    image = as_image(image)
    return rebuild(residue_recipe(image, h, connectivity, peaks=True), image)


@operator(**_tags(residue_recipe, "connectivity", peaks=False), like=h_domes)
def h_basins(
    image: ArrayLike, h: float, *, connectivity: int | None = None, axes: Axes | None = None
) -> NDArray[Any]:
    """Return the depths that `h_minima_transform` fills.

    Examples
    --------
    >>> morpho.h_basins([9.0, 7, 9, 1, 9], 4)
    array([0., 2., 0., 4., 0.])
    """
    image = as_image(image)
    return rebuild(residue_recipe(image, h, connectivity, peaks=False), image)


def _check_height(h: Any) -> Any:
    """Check the `h` of `h_maxima`. A NumPy scalar stays one, for its dtype sets the rounding."""
    if (number := as_real(h, "h", 0)) == 0:
        raise ValueError("h is 0; it must be positive, or use local_maxima or local_minima")
    if isinstance(h := unboxed(h), np.generic) and h.dtype.kind == "f":
        return h
    return number if number < 2**1023 else math.inf


def _exceeds_range(h: Any, low: Any, high: Any) -> bool:
    """Whether no peak of an image with these extreme values is as high as `h`."""
    if low.dtype.kind != "f":
        return as_real(h, "h") > int(high) - int(low)
    with np.errstate(over="ignore", invalid="ignore"):
        return not high - low >= h


def _moved_with_allowance(image: Array, h: Any, peaks: bool) -> Array:
    if _rounds_like(image, h):
        return lowered(image, float(h), peaks)
    info = np.finfo(image.dtype)

    def seed_of(part: Array) -> Array:
        # scikit-image's allowance for rounding, without which a peak could miss `h` by a hair.
        slack = 2 * info.resolution * np.abs(part)
        seed = part - h - slack if peaks else part + h + slack
        np.copyto(seed, info.max if peaks else info.min, where=part == limits(part.dtype)[peaks])
        return seed

    with np.errstate(over="ignore", invalid="ignore"):
        return in_blocks(seed_of, image.dtype, image)


def _moved_at_least(pixels: Array, h: Any, peaks: bool) -> Array:
    """Return the nearest floats that lie `h` or more below the pixels or, for pits, above."""
    heights = pixels if peaks else -pixels
    with np.errstate(over="ignore"):
        moved = (heights - h).astype(heights.dtype)
        np.nextafter(moved, moved.dtype.type(-np.inf), out=moved, where=heights - moved < h)
    return moved if peaks else -moved


def _extremum_seed(
    h: Any, peaks: bool, _borders: Borders, image: Array, extremes: Any = None
) -> Array:
    """Return the seed whose reconstruction stays `h` away from the tall extrema alone."""
    if image.dtype.kind != "f":
        return lowered(image, math.ceil(min(as_real(h, "h"), 2**64)), peaks)
    seed = _moved_with_allowance(image, h, peaks)
    pedestal = float(h) * LARGEST_ALLOWANCE / _ALLOWANCES[image.itemsize]
    low, high = extremes or (value_range(image) if image.size else (0, 0))
    if float(high) > pedestal or float(low) < -pedestal:
        is_high = np.isfinite(image) & (np.abs(image, dtype=np.float64) > pedestal)
        seed[is_high] = _moved_at_least(image[is_high], h, peaks)
    return seed


def _is_tall(h: Any, peaks: bool, image: Array, rebuilt: Array) -> Array:
    """Mark, as uint8, where the reconstruction of the seed is `h` away from the image."""
    if image.dtype.kind == "f" and not _rounds_like(image, h):
        high, low = map(for_kernel, (image, rebuilt) if peaks else (rebuilt, image))
        with np.errstate(over="ignore"):
            return (difference(high, low) >= h).view(np.uint8)
    return at_least_apart(image, rebuilt, h, peaks)


def extrema_recipe(image: Any, h: Any, footprint: Any, *, peaks: bool) -> Rebuild:
    h = _check_height(h)
    return Rebuild(
        maximum=peaks,
        window=spreading_window(footprint, image.ndim),
        seed=partial(_extremum_seed, h, peaks),
        finish=partial(_is_tall, h, peaks),
        dtype=np.dtype(np.uint8),
        is_blank=partial(_exceeds_range, h),
        in_doubles=image.dtype.kind == "f" and image.dtype.itemsize == 2,
    )


@operator(**_tags(extrema_recipe, "footprint", peaks=True))
def h_maxima(
    image: ArrayLike, h: float, footprint: ArrayLike | None = None, *, axes: Axes | None = None
) -> NDArray[np.uint8]:
    """Mark the maxima from which every path to a higher one descends by at least `h`.

    Parameters
    ----------
    image : array_like
        NaN is never marked, and no path crosses it. Summits of float32 tie within 2e-6 of their
        size, and those of float64 within 2e-15, as long as that is at most a sixteenth of `h`.
        On a higher pedestal, only equal ones do.
    h : scalar
        The least height or depth; positive.
    footprint : array_like, optional
        The neighbourhood, of odd sizes. The default is all adjacent pixels.
    {axes}

    Returns
    -------
    ndarray of uint8
        1 on the marked pixels, and 0 elsewhere.

    Examples
    --------
    >>> morpho.h_maxima([1, 3, 1, 9, 1], 4)
    array([0, 0, 0, 1, 0], dtype=uint8)
    """
    image = as_image(image)
    return rebuild(extrema_recipe(image, h, footprint, peaks=True), image)


@operator(**_tags(extrema_recipe, "footprint", peaks=False), like=h_maxima)
def h_minima(
    image: ArrayLike, h: float, footprint: ArrayLike | None = None, *, axes: Axes | None = None
) -> NDArray[np.uint8]:
    """Mark the minima from which every path to a lower one climbs by at least `h`.

    Examples
    --------
    >>> morpho.h_minima([9, 7, 9, 1, 9], 4)
    array([0, 0, 0, 1, 0], dtype=uint8)
    """
    image = as_image(image)
    return rebuild(extrema_recipe(image, h, footprint, peaks=False), image)
