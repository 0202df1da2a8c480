"""The background under a ball that rolls beneath the image."""

from __future__ import annotations

import math
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_integer, as_real, unboxed, warn
from ..._core.arrays import Array, as_image, has_nan, refuse_nan
from ..._core.hints import Axes
from ..._core.threads import set_workers
from ..._core.windows import as_footprint, box
from ..._engines.pipeline.run import run
from ..._engines.pipeline.steps import Filter
from ..._engines.rolling.background import background
from ..._engines.rolling.shapes import Ball
from ..call import Call
from ..declaration import operator

_LARGEST_RADIUS = 1e150  # Its square is finite.


def _threads(num_threads: Any, workers: Any) -> AbstractContextManager[Any]:
    if num_threads is not None:
        if workers is not None:
            raise ValueError("num_threads is the former name of workers; give only workers")
        warn("Parameter `num_threads` is deprecated; use `workers`", FutureWarning)
        workers = num_threads
    is_given = workers is not None and as_integer(workers, "workers")
    return set_workers(workers) if is_given else nullcontext()


def _as_shape(radius: Any, kernel: Any, ndim: int) -> Ball | Array:
    if kernel is None:
        if not as_real(radius, "radius", 0) < _LARGEST_RADIUS:
            raise ValueError(f"radius is {radius}; it must be below {_LARGEST_RADIUS}")
        # scikit-image squares a float32 radius in that precision.
        given = unboxed(radius)
        radius = float(given)
        return Ball(radius, float(given**2) if isinstance(given, np.floating) else radius**2)
    if np.isscalar(kernel):
        raise ValueError(f"kernel is {kernel!r}; it must be an array. For a ball, give radius")
    kernel = as_footprint(kernel, ndim, "kernel")
    if not kernel.size:
        raise ValueError(f"kernel has shape {kernel.shape}; it must not be empty")
    refuse_nan(kernel, "kernel")
    if abs(kernel[tuple([side // 2 for side in kernel.shape])]) == np.inf:
        raise ValueError("kernel is infinite at its centre, whose height is the result")
    return kernel


def _near(marked: Array, shape: Ball | Array) -> Array:
    """Return the pixels that have a marked one anywhere in the kernel's box."""
    sides = (
        (2 * math.ceil(shape.radius) + 1,) * marked.ndim if isinstance(shape, Ball) else shape.shape
    )
    window = box(tuple(-(side // 2) for side in sides), tuple((side - 1) // 2 for side in sides))
    return run((Filter(window, maximum=True),), marked, [])


def _roll(
    image: Array, missing: Array | None, radius: Any, kernel: Any, *, nansafe: bool, opening: bool
) -> Array:
    shape = _as_shape(radius, kernel, image.ndim)
    if not image.size:
        return image.copy()
    result = background(image, shape, missing, opening=opening)
    if nansafe and has_nan(image):
        result[_near(np.isnan(image) if missing is None else np.isnan(image) > missing, shape)] = (
            np.nan
        )
    return result


def _background_masked(call: Call) -> Array:
    with _threads(call["num_threads"], call["workers"]):
        options = {"nansafe": call["nansafe"], "opening": call["opening"]}
        return _roll(call.image, call.missing, call["radius"], call["kernel"], **options)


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
        Bright objects on a dark background, in any dimension. NaN is no data: it stays NaN, and
        the ball neither touches it nor is centred on it.
    radius : float
        The ball's radius, in pixels and grey levels alike. The box around the part of the ball
        that can touch the image may have at most 2**25 pixels.
    kernel : array_like, optional
        The heights of another shape, with the image's number of axes, and infinity where it is
        absent. It replaces the ball.
    nansafe : bool
        Whether a NaN anywhere in the kernel's box makes the result NaN too.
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
        The background, in the image's dtype; integers are rounded toward zero, and stop at the
        dtype's limits.

    References
    ----------
    S. R. Sternberg, "Biomedical image processing", Computer 16(1), 1983.

    Examples
    --------
    >>> morpho.rolling_ball([10, 10, 10, 90, 10, 10, 10], radius=3)
    array([10, 10, 10, 10, 10, 10, 10])
    """
    if num_threads is None and workers is None:
        return _roll(as_image(image), None, radius, kernel, nansafe=nansafe, opening=opening)
    with _threads(num_threads, workers):
        return rolling_ball(image, radius=radius, kernel=kernel, nansafe=nansafe, opening=opening)
