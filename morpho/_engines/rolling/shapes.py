"""A ball or another kernel, as a window of depths below its centre."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.caches import Cache
from ..._core.dtypes import limits
from ..pipeline.nonflat import WeightedWindow

Shape = tuple[int, ...]
_MOST_CELLS = 1 << 25  # Planning takes about 100 bytes for each.


class Ball(NamedTuple):
    radius: float
    square: float  # Of the radius, as it was rounded.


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
    kept = depths < span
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
    if (cells := math.prod(2 * far + 1 for far in reach)) > _MOST_CELLS:
        raise ValueError(
            f"radius is {radius:g}, so the ball spans {cells:,} pixels of this image; at most "
            f"{_MOST_CELLS:,} are allowed. Shrink the image first"
        )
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
WHOLE_NUMBERS = Cache(_in_whole_numbers, lambda key, _: 2 * key[0].nbytes)
MIRRORED = Cache(
    lambda window: WeightedWindow(-window.offsets, -window.weights),
    lambda key, _: 2 * key[0].nbytes,
)


def window_of(shape: Ball | Array, sides: Shape, dtype: np.dtype, span: float) -> WeightedWindow:
    """Return the offsets that can matter on an image of these sides, whose values span so much."""
    # An offset deeper than the image's range cannot win. Powers of two let images share a plan.
    span = 2.0 ** math.frexp(span)[1] if span < 2.0**1000 else math.inf
    if isinstance(shape, Ball):
        reach = tuple([min(math.ceil(shape.radius), size - 1) for size in sides])
        return _BALLS[shape.radius, shape.square, dtype, reach, span]
    reach = tuple(map(min, shape.shape, (size - 1 for size in sides)))
    return _KERNELS[shape.tobytes(), shape.dtype, shape.shape, dtype, reach, span]
