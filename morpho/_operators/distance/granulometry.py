"""Openings and closings of growing size: sequential filters, granulometries and profiles."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice, pairwise
from typing import Any, Literal, NamedTuple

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
from ..no_data import by_order, encoded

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


class Scales(NamedTuple):
    """The checked arguments of a granulometry. Radius 0 comes before its `radii`."""

    radii: Sequence[int]
    closing: bool
    shape: str
    by_reconstruction: bool


def _as_radii(max_radius: Any, radii: Any) -> Sequence[int]:
    if (max_radius is None) == (radii is None):
        raise TypeError("give either max_radius or radii")
    if radii is None:
        if (last := as_integer(max_radius, "max_radius", 0)) > _MOST_RADII:
            raise ValueError(f"max_radius is {last}; it must be at most {_MOST_RADII}")
        return range(1, last + 1)
    if not np.iterable(radii):
        raise TypeError(f"radii is {radii!r}; it must be a sequence of integers")
    given = [as_integer(each, "each of radii", 1) for each in islice(radii, _MOST_RADII + 1)]
    if len(given) > _MOST_RADII or any(one >= other for one, other in pairwise(given)):
        raise ValueError(f"radii must rise, and be at most {_MOST_RADII} in number")
    return given


def check_scales(
    max_radius: Any, radii: Any, operation: Any, shape: Any, by_reconstruction: Any
) -> Scales:
    closing = as_choice(operation, "operation", ("opening", "closing")) == "closing"
    shape = as_choice(shape, "shape", SHAPES)
    return Scales(_as_radii(max_radius, radii), closing, shape, bool(by_reconstruction))


def _buffers(image: Array, count: int) -> list[Array]:
    """Return arrays like `image` in one block, which the system maps and frees in huge pages."""
    order = memory_order(image)
    block = new_array((count, *(image.shape[axis] for axis in order)), image.dtype)
    return list(block.transpose(0, *np.argsort(order) + 1))


def series(image: Array, scales: Scales) -> Iterator[Array]:
    """Yield the openings from radius 0 on, each capped by the last, until no more can differ.

    Only the latest two are valid at any time: fresh memory would cost as much as the filters.
    The names are those of an opening; a closing swaps minimum and maximum.
    """
    yield (opened := image)
    radii, closing, shape, by_reconstruction = scales
    # Squares and diamonds are sums of smaller ones, unless NaN is in the way.
    grows = shape != "disk" and not has_nan(image)
    cover, done, eroded = covering_radius(image.shape, shape), 0, image
    spare = [] if by_reconstruction else _buffers(image, min(2 * len(radii), 3))
    for radius in radii:
        if not image.size or done == cover or (radius // 4 > done // 4 and _is_flat(opened)):
            return
        radius = min(radius, cover)
        window = scaled_window(image.shape, radius, shape)
        step = scaled_window(image.shape, radius - done, shape) if grows else window
        out = spare.pop() if spare else None
        stale, eroded = eroded, run((Filter(step, closing),), eroded if grows else image, [], out)
        if by_reconstruction:
            full = around(image.ndim, image.ndim)
            seed = eroded.copy("K") if grows else eroded
            opened = wavefront.reconstruct(seed, opened, not closing, full, scratch=True)
        else:
            cap = () if grows else (Combine("max" if closing else "min", 0),)
            out, spare = (stale, [opened]) if done else (spare[0], spare[1:])
            opened = run((Filter(window, not closing), *cap), eroded, [opened], out)
        done = radius
        yield opened


def _series(image: Array, missing: Array | None, scales: Scales) -> Iterator[Array]:
    """Missing pixels come out as NaN or 0, so they add nothing to a sum."""
    if missing is None:
        return series(image, scales)
    codes, decode = encoded(image, missing)
    return map(decode, series(codes, scales))


def total_change(before: Array, after: Array, *, closing: bool) -> float:
    """Return how much a filter removed or added, without a pedestal entering the sum."""
    high, low = (after, before) if closing else (before, after)
    if high.dtype.kind != "f":
        return total(difference(high, low))
    with np.errstate(invalid="ignore", over="ignore"):
        return total(np.subtract(high, low, dtype=np.float64))


def _least_sure_change(image: Array) -> float:
    """Return from which size on the difference of two sums is as good as `total_change`."""
    is_float = image.dtype.kind == "f"
    if not image.size or (not is_float and image.size << 8 * image.itemsize <= 2**53):
        return 0
    bound = image.size * max(abs(float(end)) for end in value_range(image))
    if is_float:
        return bound * 2.0**-14  # Some 39 of a double's 53 bits are then left.
    return 0 if bound < 2**52 else math.inf


def _sums(image: Array, missing: Array | None, scales: Scales) -> Array:
    sums = np.empty(len(scales.radii) + 1)
    found = [total(each) for each in _series(image, missing, scales)]
    sums[: len(found)], sums[len(found) :] = found, found[-1]
    return sums


def _spectrum(image: Array, missing: Array | None, scales: Scales) -> Array:
    spectrum, least = np.zeros(len(scales.radii)), _least_sure_change(image)
    totals = ((each, total(each)) for each in _series(image, missing, scales))
    for place, ((before, old), (after, new)) in enumerate(pairwise(totals)):
        is_sure = least <= (change := abs(new - old)) < math.inf
        spectrum[place] = change if is_sure else total_change(before, after, closing=scales.closing)
    return spectrum


def _profile(image: Array, missing: Array | None, scales: Scales) -> Array:
    profile = np.zeros((len(scales.radii), *image.shape), difference_dtype(image.dtype))
    last, done = image, 0
    for done, (before, last) in enumerate(pairwise(_series(image, missing, scales)), 1):
        # Signed differences wrap to the bits of the unsigned ones.
        layer = profile[done - 1]
        layer = layer.view(image.dtype.newbyteorder("=")) if image.dtype.kind == "i" else layer
        high, low = (last, before) if scales.closing else (before, last)
        run((Combine("excess", 0),), high, [low], layer)
    if image.dtype.kind == "f":
        profile[done:] = difference(last, last)
    return profile


def _masked(summary: Callable[[Array, Array, Scales], Array], call: Call) -> Array:
    names = "max_radius", "radii", "operation", "shape", "by_reconstruction"
    return summary(call.image, call.missing, check_scales(*(call[name] for name in names)))


@operator(
    reads="grey",
    nan="no data",
    masked=partial(_masked, _sums),
    gives="numbers",
    example={"max_radius": 2},
)
def granulometry(
    image: ArrayLike,
    max_radius: int | None = None,
    *,
    radii: Iterable[int] | None = None,
    operation: Literal["opening", "closing"] = "opening",
    shape: ScaledShape = "square",
    by_reconstruction: bool = False,
    axes: Axes | None = None,
) -> NDArray[np.float64]:
    """Return the sum of the image after an opening of each radius, like grains left in sieves.

    Parameters
    ----------
    image : array_like
        NaN is left out of the sums.
    max_radius : int, optional
        The last radius, of all from 1 on.
    radii : sequence of int, optional
        Rising radii from 1 on, in the place of `max_radius`.
    operation : {"opening", "closing"}
        Whether to sieve the bright objects, or by closings the dark ones.
    shape : {"square", "diamond", "disk"}
        The footprints' shape. Each opening is capped by the one before, because digital disks
        do not nest.
    by_reconstruction : bool
        Whether to use `opening_by_reconstruction`, which keeps or removes objects whole.
    {axes}

    Returns
    -------
    ndarray of float64
        The image's own sum, for radius 0, and then one for each radius.

    Examples
    --------
    >>> morpho.granulometry([0, 1, 0, 1, 1, 1, 0], 2)
    array([4., 3., 0.])
    """
    return _sums(
        as_image(image), None, check_scales(max_radius, radii, operation, shape, by_reconstruction)
    )


@operator(
    reads="grey",
    nan="no data",
    masked=partial(_masked, _spectrum),
    gives="numbers",
    example={"max_radius": 2},
    like=granulometry,
)
def pattern_spectrum(
    image: ArrayLike,
    max_radius: int | None = None,
    *,
    radii: Iterable[int] | None = None,
    operation: Literal["opening", "closing"] = "opening",
    shape: ScaledShape = "square",
    by_reconstruction: bool = False,
    axes: Axes | None = None,
) -> NDArray[np.float64]:
    """Return how much each radius removes, or fills in a closing: the steps of `granulometry`.

    Returns
    -------
    ndarray of float64
        One sum for each radius but 0. The default footprints are squares, of side
        ``2 * radius + 1``; for round grains, use ``shape="disk"``.

    Examples
    --------
    >>> morpho.pattern_spectrum([0, 1, 0, 1, 1, 1, 0], 2)
    array([1., 3.])
    >>> morpho.pattern_spectrum([9, 0, 9, 9, 0, 0, 0, 9], radii=[1, 4], operation="closing")
    array([ 9., 27.])
    """
    return _spectrum(
        as_image(image), None, check_scales(max_radius, radii, operation, shape, by_reconstruction)
    )


@operator(
    reads="grey",
    nan="no data",
    masked=partial(_masked, _profile),
    gives="scales",
    example={"max_radius": 2},
    like=granulometry,
)
def differential_profile(
    image: ArrayLike,
    max_radius: int | None = None,
    *,
    radii: Iterable[int] | None = None,
    operation: Literal["opening", "closing"] = "opening",
    shape: ScaledShape = "square",
    by_reconstruction: bool = False,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Return an image of what each radius removes, or fills in a closing.

    Returns
    -------
    ndarray
        A layer of the image's shape for each radius but 0. Signed integers come back unsigned.

    Examples
    --------
    >>> morpho.differential_profile([0.0, 1, 0, 1, 1, 1, 0], 2)
    array([[0., 1., 0., 0., 0., 0., 0.],
           [0., 0., 0., 1., 1., 1., 0.]])
    """
    return _profile(
        as_image(image), None, check_scales(max_radius, radii, operation, shape, by_reconstruction)
    )
