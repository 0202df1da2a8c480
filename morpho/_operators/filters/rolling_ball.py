"""The background under a ball that rolls beneath the image."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_integer, as_real, unboxed, warn
from ..._core.arrays import Array, as_image, has_nan
from ..._core.caches import Cache
from ..._core.dtypes import limits
from ..._core.hints import Axes
from ..._core.pixelwise import in_blocks, value_range
from ..._core.threads import set_workers
from ..._core.windows import from_cells_low
from ..._engines.pipeline.nonflat import WeightedWindow, erode_within
from ..._engines.pipeline.run import run
from ..._engines.pipeline.steps import Filter
from ..call import Call
from ..declaration import operator
from ..no_data import filled

Shape = tuple[int, ...]
_FLOAT32, _FLOAT64 = np.dtype(np.float32), np.dtype(np.float64)
_NARROW_LANES = np.dtype(np.uint8), np.dtype(np.uint16)
_LARGEST_RADIUS = 1e150  # Its square is finite.


def _depths(kernel: Array, dtype: np.dtype) -> Array:
    """Return how far each element lies below the kernel's centre; infinity where it is absent."""
    with np.errstate(invalid="ignore", over="ignore"):
        kernel = kernel.astype(dtype)
        depths = kernel[tuple(side // 2 for side in kernel.shape)] - kernel
    depths[kernel == np.inf] = np.inf
    return depths


def _ball(radius: float, square: float, reach: Shape) -> Array:
    """Return the part of a ball's kernel within this reach of its centre."""
    squares = reduce(np.add.outer, [np.arange(-far, far + 1.0) ** 2 for far in reach])
    kernel = np.sqrt(np.maximum(square - squares, 0))
    kernel[np.sqrt(squares) > radius] = np.inf
    return kernel


def _window(depths: Array, reach: Shape, span: float) -> WeightedWindow:
    """Keep the centre, and the offsets within reach that lie less than `span` below it."""
    centre = tuple(side // 2 for side in depths.shape)
    kept = depths < (span if depths[centre] == 0 else np.inf)
    kept[centre] = True
    offsets = np.argwhere(kept) - centre
    inside = (abs(offsets) <= reach).all(axis=1)
    return WeightedWindow(offsets[inside], depths[kept][inside].astype(np.float64))


def _ball_window(
    radius: float, square: float, dtype: np.dtype, reach: Shape, span: float
) -> WeightedWindow:
    depth = span + radius * 2.0**-20  # With room for the kernel's rounding.
    if depth < radius:
        far = math.ceil(math.sqrt(depth * (2 * radius - depth)))
        reach = tuple(min(far, most) for most in reach)
    return _window(_depths(_ball(radius, square, reach), dtype), reach, span)


def _kernel_window(
    data: bytes, stored: np.dtype, shape: Shape, dtype: np.dtype, reach: Shape, span: float
) -> WeightedWindow:
    return _window(_depths(np.frombuffer(data, stored).reshape(shape), dtype), reach, span)


def _in_whole_numbers(
    window: WeightedWindow, lanes: np.dtype
) -> tuple[WeightedWindow, WeightedWindow] | None:
    """Split a window into weights that may be rounded down before the sum, and the others.

    Those lie so close below an integer that a sum in float64 can round up to it.
    """
    weights, top = window.weights, limits(lanes)[1]
    if not (weights >= 0).all() or weights.min() > 0:
        return None
    floors = np.floor(np.minimum(weights, top))
    doubtful = (np.floor(top + weights) > top + floors) & (floors < top)
    return (
        WeightedWindow(window.offsets[~doubtful], floors[~doubtful]),
        WeightedWindow(window.offsets[doubtful], weights[doubtful]),
    )


_BALLS = Cache(_ball_window, lambda _, window: window.nbytes)
_KERNELS = Cache(_kernel_window, lambda key, window: len(key[0]) + window.nbytes)
_WHOLE_NUMBERS = Cache(_in_whole_numbers, lambda key, _: 2 * key[0].nbytes)


def _has_nan_sum(image: Array, depths: Array) -> Array:
    """Mark the pixels for which a sum anywhere in the kernel's box is NaN."""
    marked = np.full(image.shape, np.isnan(depths).any())
    for pixels, cells, border in [
        (np.isnan(image), np.ones(depths.shape, bool), "min"),
        (image == -np.inf, depths == np.inf, "min"),
        (image == np.inf, depths == -np.inf, "max"),  # The image is infinite beyond its border.
    ]:
        if cells.any() and (border == "max" or pixels.any()):
            marked |= run((Filter(from_cells_low(cells), True, border),), pixels, [])
    return marked


def _opened(image: Array, window: WeightedWindow) -> Array:
    """Erode floats, and dilate them by the mirrored window, which is to erode them turned over."""
    turned = np.negative(np.flip(erode_within(image, window)), order="C")
    opened = np.subtract(0, np.flip(erode_within(turned, window)), out=turned)
    return np.fmin(opened, image, out=opened)  # Rounding may have left it a little above.


def as_integers(opened: Array, dtype: np.dtype) -> Array:
    """Round toward zero, but restore the integers that adding and subtracting depths blurred."""

    def rounded(values: Array) -> Array:
        values = np.maximum(values, limits(dtype)[0])
        nearest = np.rint(values)
        return np.where(abs(values - nearest) <= 1e-9 + 2.0**-50 * abs(values), nearest, values)

    return in_blocks(rounded, dtype, opened)


def _background_masked(call: Call) -> Array:
    """An infinite pixel holds no ball down."""
    image = call.image
    kind = image.dtype if image.dtype.kind == "f" else np.float64
    background = call.on(filled(image.astype(kind), call.missing, np.inf))
    background = filled(background, call.missing, 0)
    if call["opening"] and image.dtype.kind != "f":
        return as_integers(background, image.dtype)
    return background.astype(image.dtype)


@operator(reads="grey", nan="no data", masked=_background_masked, example={"radius": 2})
def rolling_ball(
    image: ArrayLike,
    *,
    radius: float = 100,
    kernel: ArrayLike | None = None,
    nansafe: bool = False,
    num_threads: int | None = None,
    workers: int | None = None,
    opening: bool = False,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Estimate the background as the height of a ball's top, as it rolls beneath the image.

    Parameters
    ----------
    image : array_like
        Bright objects on a dark background, in any dimension.
    radius : float
        The ball's radius, in pixels and grey levels alike.
    kernel : array_like, optional
        The heights of another shape, with the image's number of axes, and infinity where it is
        absent. It replaces the ball.
    nansafe : bool
        Whether a NaN anywhere in the kernel's box makes the result NaN. Otherwise it is skipped.
    num_threads : int, optional
        The former name of `workers`.
    workers : int, optional
        The most threads to use. None and 0 mean `get_workers`.
    opening : bool, optional
        Whether to return the upper envelope of the ball in all its places, as ImageJ does. That
        follows a slope, which the ball's top stays below. The ball's centre stays over the image.
    {axes}

    Returns
    -------
    ndarray
        The background, in the image's dtype; integers are rounded toward zero.

    References
    ----------
    S. R. Sternberg, "Biomedical image processing", Computer 16(1), 1983.

    Examples
    --------
    >>> morpho.rolling_ball([10, 10, 10, 90, 10, 10, 10], radius=3)
    array([10, 10, 10, 10, 10, 10, 10])
    """
    if num_threads is not None:
        if workers is not None:
            raise ValueError("num_threads is the former name of workers; give only workers")
        warn("Parameter `num_threads` is deprecated; use `workers`", FutureWarning)
        workers = num_threads
    if workers is not None and as_integer(workers, "workers"):
        with set_workers(workers):
            return rolling_ball(
                image, radius=radius, kernel=kernel, nansafe=nansafe, opening=opening
            )
    image = as_image(image)
    dtype = _FLOAT32 if image.dtype.char in "ef" else _FLOAT64
    if kernel is not None:
        kernel = as_image(kernel, "kernel")
        if kernel.ndim != image.ndim or not kernel.size:
            raise ValueError(
                f"kernel has shape {kernel.shape}; it must be {image.ndim}-D, like the image, "
                "and not empty"
            )
    elif not as_real(radius, "radius", 0) < _LARGEST_RADIUS:
        raise ValueError(f"radius is {radius}; it must be below {_LARGEST_RADIUS}")
    if not image.size:
        return image.copy()
    low, high = (math.nan, math.nan) if has_nan(image) else map(float, value_range(image))
    # An offset deeper than the image's range cannot win. Powers of two let images share a plan.
    span = 2.0 ** math.frexp(high - low)[1] if high - low < 2.0**1000 else math.inf
    if kernel is None:
        # scikit-image squares a float32 radius in that precision.
        given = unboxed(radius)
        radius = float(given)
        square = float(given**2) if isinstance(given, np.floating) else radius**2
        reach = tuple(min(math.ceil(radius), size - 1) for size in image.shape)
        window = _BALLS[radius, square, dtype, reach, span]
    else:
        reach = tuple(map(min, kernel.shape, (size - 1 for size in image.shape)))
        span = math.inf if opening else span  # This shape's erosion may leave the image's range.
        window = _KERNELS[kernel.tobytes(), kernel.dtype, kernel.shape, dtype, reach, span]
    is_narrow = image.dtype.kind in "iu" and low >= 0 and high < 2**16
    if opening:
        result = _opened(image.astype(dtype, copy=False), window)
        result = result if image.dtype.kind == "f" else as_integers(result, image.dtype)
    elif is_narrow and (parts := _WHOLE_NUMBERS[window, _NARROW_LANES[high >= 2**8]]):
        result = erode_within(image.astype(_NARROW_LANES[high >= 2**8], copy=False), parts[0])
        if len(parts[1].weights):
            result = np.minimum(result, erode_within(image.astype(dtype), parts[1]))
    else:
        result = erode_within(image.astype(dtype, copy=False), window)
    if nansafe and (kernel is not None or not math.isfinite(low)):
        depths = _depths(_ball(radius, square, reach) if kernel is None else kernel, dtype)
        if not (math.isfinite(low) and (depths > -np.inf).all()):
            result = np.where(_has_nan_sum(image, depths), np.nan, result)
    return result.astype(image.dtype, copy=False)
