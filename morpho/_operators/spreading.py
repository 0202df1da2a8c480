"""Repeated erosions and dilations of a mask, within another mask or until nothing changes."""

from functools import lru_cache
from itertools import count

import numpy as np

from .._core.arrays import Array
from .._core.windows import Window, around
from .._engines import wavefront
from .._engines.components.select import select_components
from .._engines.pipeline.run import run
from .._engines.pipeline.steps import Combine, Filter, Repeat, Steps

_STEPS_PER_CHECK = 8


def _bounded(step: Filter) -> Steps:
    """Return a step that changes only the mask's pixels.

    Source 0 holds the pixels that may be true, and source 1 those that must be. With its centre, a
    window only moves pixels one way, and so needs one of them.
    """
    if step.window.has_centre:
        return step, Combine("min", 0) if step.maximum else Combine("max", 1)
    return step, Combine("min", 0), Combine("max", 1)


@lru_cache(maxsize=256)
def iterated(filters: tuple[Filter, ...], times: int, masked: bool) -> Steps:
    """Return the recipe that takes each filter so many times. Its sources are the `bounds`."""
    bodies = [_bounded(step) if masked else (step,) for step in filters]
    if times == 1:
        return sum(bodies, ())
    return tuple(Repeat(body, times) for body in bodies)


def bounds(filters: tuple[Filter, ...], image: Array, mask: Array) -> list[Array]:
    """Return the sources that keep `image` as it is outside `mask`."""
    if len(filters) == 1 and filters[0].window.has_centre:
        return [np.logical_or(image, mask) if filters[0].maximum else np.greater(image, mask)] * 2
    return [np.logical_or(image, mask), np.greater(image, mask)]


@lru_cache(maxsize=64)
def connectivity_of(window: Window) -> int | None:
    """Return the connectivity whose neighbourhood a window is, if any."""
    ndim = len(window.low)
    if window.low != (-1,) * ndim or window.high != (1,) * ndim:
        return None
    cells = window.dense()
    matches = (k for k in range(1, ndim + 1) if np.array_equal(cells, around(ndim, k).dense()))
    return next(matches, None)


def _settled(steps: Steps, image: Array, sources: list[Array]) -> Array:
    """Repeat steps that may move pixels either way, and find cycles as Brent (1980) does."""
    earlier = image
    for rounds in count(1):
        following = run(steps, image, sources)
        if np.array_equal(following, image):
            break
        image = run((Repeat(steps, _STEPS_PER_CHECK - 1),), following, sources)
        if np.array_equal(image, earlier):
            raise ValueError(
                "structure lacks its centre, and the image never settles under it; "
                "iterations must be at least 1"
            )
        if rounds & (rounds - 1) == 0:
            earlier = image
    return following


def until_stable(step: Filter, image: Array, mask: Array | None) -> Array:
    """Repeat a filter of a bool image that is not empty, until nothing changes."""
    sources = [] if mask is None else bounds((step,), image, mask)
    steps = iterated((step,), 1, mask is not None)
    if not step.window.has_centre:
        return _settled(steps, image, sources)
    bound = np.full(image.shape, step.maximum) if mask is None else sources[0]
    # The border has all its effect in the first step.
    is_seeded = step.mode == ("max" if step.maximum else "min")
    seed = run(steps, image, sources) if is_seeded else image
    if connectivity := connectivity_of(step.window):
        marks = seed if step.maximum else np.logical_not(seed)
        return select_components(bound, connectivity, marks, holes=not step.maximum)
    return wavefront.reconstruct(seed, bound, step.maximum, step.window.mirrored)
