"""Openings and closings of growing size: sequential filters, granulometries and profiles."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_choice, as_integer
from ..._core.arrays import Array, as_image, has_nan
from ..._core.axes import memory_order
from ..._core.dtypes import difference_dtype
from ..._core.hints import Axes, ScaledShape
from ..._core.pixelwise import difference, new_array, value_range
from ..._core.windows import Window, around, ball, box
from ..._engines import wavefront
from ..._engines.pipeline.run import run
from ..._engines.pipeline.steps import Combine, Filter, Steps
from ..._engines.pixelwise import total
from ..call import Call
from ..declaration import operator
from ..no_data import as_floats, by_order, encoded

SHAPES = ("square", "diamond", "disk")
_RADII_PER_RUN = 16  # Between two looks at whether the image has gone flat.
_MOST_RADII = 1_000_000


def scaled_window(image_shape: tuple[int, ...], radius: int, shape: str) -> Window:
    """Return the part of a square, diamond or disk that can fall inside the image."""
    if shape != "square":
        return ball(image_shape, radius**2) if shape == "disk" else ball(image_shape, radius, 1)
    reach = tuple(max(0, min(radius, size - 1)) for size in image_shape)
    return box(tuple(-side for side in reach), reach)


def covering_radius(image_shape: tuple[int, ...], shape: str) -> int:
    """Return a radius beyond which the window sees no more of the image."""
    spans = [max(size - 1, 0) for size in image_shape]
    if shape == "disk":
        return math.ceil(math.hypot(*spans))
    return sum(spans) if shape == "diamond" else max(spans)


def _is_flat(image: Array) -> bool:
    # A sample spares most images that are not flat the whole scan.
    for part in (image.flat[:: image.size // 1021 + 1], image):
        low, high = value_range(part)
        if low < high:
            return False
    return True


def alternating_steps(image_shape: tuple[int, ...], radii: range, first: str, shape: str) -> Steps:
    closes = first == "closing"
    return tuple(
        Filter(scaled_window(image_shape, radius, shape), maximum)
        for radius in radii
        for maximum in (closes, not closes, not closes, closes)
    )


def _profile_masked(call: Call) -> Array:
    codes, decode = encoded(call.image, call.missing)
    drops = call.on(codes)
    if call.image.dtype.kind == "f":
        return drops
    levels = decode(np.concatenate([codes[np.newaxis], codes - drops.cumsum(axis=0)]))
    return difference(levels[:-1], levels[1:])


@operator(reads="grey", nan="no data", masked=by_order, example={"max_radius": 2})
def alternating_sequential_filter(
    image: ArrayLike,
    max_radius: int,
    *,
    first: Literal["opening", "closing"] = "opening",
    shape: ScaledShape = "square",
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Smooth by an opening and a closing of radius 1, then of 2, and so on.

    Parameters
    ----------
    image : array_like
        NaN stays NaN and affects no other pixel.
    max_radius : int
        The last radius.
    first : {"opening", "closing"}
        Which comes first at each radius.
    shape : {"square", "diamond", "disk"}
        The footprints' shape. Squares are the fastest: adjacent steps merge into one.
    {axes}

    Returns
    -------
    ndarray
        The smoothed image, in its own dtype.

    Examples
    --------
    >>> morpho.alternating_sequential_filter([1, 1, 9, 1, 5, 5, 5, 0, 5, 5], 1)
    array([1, 1, 1, 1, 5, 5, 5, 5, 5, 5])
    """
    image = as_image(image)
    as_choice(first, "first", ("opening", "closing"))
    as_choice(shape, "shape", SHAPES)
    last = min(as_integer(max_radius, "max_radius", 0), covering_radius(image.shape, shape))
    for start in range(1, max(last, 1) + 1, _RADII_PER_RUN):
        if start > 1 and (not image.size or _is_flat(image)):
            break
        radii = range(start, min(start + _RADII_PER_RUN, last + 1))
        image = run(alternating_steps(image.shape, radii, first, shape), image, [])
    return image


def check_scales(max_radius: Any, shape: Any) -> int:
    as_choice(shape, "shape", SHAPES)
    if (radius := as_integer(max_radius, "max_radius", 0)) > _MOST_RADII:
        raise ValueError(f"max_radius is {radius}; it must be at most {_MOST_RADII}")
    return radius


def _buffers(image: Array, count: int) -> list[Array]:
    """Return arrays like `image` in one block, which the system maps and frees in huge pages."""
    order = memory_order(image)
    block = new_array((count, *(image.shape[axis] for axis in order)), image.dtype)
    return list(block.transpose(0, *np.argsort(order) + 1))


def openings(image: Array, max_radius: int, shape: str, by_reconstruction: bool) -> Iterator[Array]:
    """Yield the openings from radius 0 on, each capped by the last, until no more can differ.

    Only the latest two are valid at any time: fresh memory would cost as much as the filters.
    """
    yield (opened := image)
    # Squares and diamonds are sums of their smallest, unless NaN is in the way.
    grows = shape != "disk" and not has_nan(image)
    last = min(max_radius, covering_radius(image.shape, shape))
    eroded, spare = image, [] if by_reconstruction else _buffers(image, min(2 * last, 3))
    for radius in range(1, last + 1):
        if not image.size or (radius % 4 == 0 and _is_flat(opened)):
            return
        window = scaled_window(image.shape, radius, shape)
        step = scaled_window(image.shape, 1, shape) if grows else window
        out = spare.pop() if spare else None
        stale, eroded = eroded, run((Filter(step, False),), eroded if grows else image, [], out)
        if by_reconstruction:
            full = around(image.ndim, image.ndim)
            seed = eroded.copy("K") if grows else eroded
            opened = wavefront.reconstruct(seed, opened, True, full, scratch=True)
        else:
            cap = () if grows else (Combine("min", 0),)
            out, spare = (stale, [opened]) if radius > 1 else (spare[0], spare[1:])
            opened = run((Filter(window, True), *cap), eroded, [opened], out)
        yield opened


@operator(reads="grey", nan="no data", masked=as_floats, gives="numbers", example={"max_radius": 2})
def granulometry(
    image: ArrayLike,
    max_radius: int,
    *,
    shape: ScaledShape = "square",
    by_reconstruction: bool = False,
    axes: Axes | None = None,
) -> NDArray[np.float64]:
    """Return the sum of the image after an opening of each radius, like grains left in sieves.

    Parameters
    ----------
    image : array_like
        NaN is left out of the sums.
    max_radius : int
        The last radius.
    shape : {"square", "diamond", "disk"}
        The footprints' shape. Each opening is capped by the one before, because digital disks
        do not nest.
    by_reconstruction : bool
        Whether to use `opening_by_reconstruction`, which keeps or removes objects whole.
    {axes}

    Returns
    -------
    ndarray of float64
        One sum for each radius from 0 to `max_radius`.

    Examples
    --------
    >>> morpho.granulometry([0, 1, 0, 1, 1, 1, 0], 2)
    array([4., 3., 0.])
    """
    image, max_radius = as_image(image), check_scales(max_radius, shape)
    sums = [total(opened) for opened in openings(image, max_radius, shape, by_reconstruction)]
    return np.pad(np.array(sums, np.float64), (0, max_radius + 1 - len(sums)), "edge")


@operator(
    reads="grey",
    nan="no data",
    masked=as_floats,
    gives="numbers",
    example={"max_radius": 2},
    like=granulometry,
)
def pattern_spectrum(
    image: ArrayLike,
    max_radius: int,
    *,
    shape: ScaledShape = "square",
    by_reconstruction: bool = False,
    axes: Axes | None = None,
) -> NDArray[np.float64]:
    """Return how much each radius, from 1 on, removes: the decrease of `granulometry`.

    Returns
    -------
    ndarray of float64
        One sum for each radius from 1 to `max_radius`. The default footprints are squares, of side
        ``2 * radius + 1``; for round grains, use ``shape="disk"``.

    Examples
    --------
    >>> morpho.pattern_spectrum([0, 1, 0, 1, 1, 1, 0], 2)
    array([1., 3.])
    """
    sums = granulometry(image, max_radius, shape=shape, by_reconstruction=by_reconstruction)
    return difference(sums[:-1], sums[1:])


@operator(
    reads="grey",
    nan="no data",
    masked=_profile_masked,
    gives="scales",
    example={"max_radius": 2},
    like=granulometry,
)
def differential_profile(
    image: ArrayLike,
    max_radius: int,
    *,
    shape: ScaledShape = "square",
    by_reconstruction: bool = False,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Return an image of what each radius, from 1 on, removes.

    Returns
    -------
    ndarray
        Of shape ``(max_radius, *image.shape)``. Signed integers come back unsigned.

    Examples
    --------
    >>> morpho.differential_profile([0.0, 1, 0, 1, 1, 1, 0], 2)
    array([[0., 1., 0., 0., 0., 0., 0.],
           [0., 0., 0., 1., 1., 1., 0.]])
    """
    image, max_radius = as_image(image), check_scales(max_radius, shape)
    profile = np.zeros((max_radius, *image.shape), difference_dtype(image.dtype))
    series = openings(image, max_radius, shape, by_reconstruction)
    previous, done = next(series), 0
    for done, opened in enumerate(series, 1):
        # Signed differences wrap to the bits of the unsigned ones.
        layer = profile[done - 1]
        layer = layer.view(image.dtype.newbyteorder("=")) if image.dtype.kind == "i" else layer
        run((Combine("minus", 0),), previous, [opened], layer)
        previous = opened
    if image.dtype.kind == "f":
        profile[done:] = difference(previous, previous)
    return profile
