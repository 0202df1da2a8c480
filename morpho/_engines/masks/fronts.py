"""Many erosions or dilations of a mask, which visit only the front while that is sparse."""

import numpy as np

from ..._core.arrays import Array
from ..._kernels.masks.fronts import advance
from ..pipeline.steps import Filter

# Nanoseconds for a step: on a pixel and a chord in the row pipeline, and on an offset of the front.
_PACKED_COST, _UNPACKED_COST, _FRONT_COST = 0.004, 0.015, 1.5


def step_cost(step: Filter, shape: tuple[int, ...]) -> float:
    """Estimate the nanoseconds that one step of the row pipeline spends on a pixel."""
    window = step.window
    chords = len(shape) if window.cells is None else window.cells.size // window.shape[-1]
    return (1 + chords) * (_PACKED_COST if shape[-1] >= 64 else _UNPACKED_COST)


def follow_front(
    step: Filter, before: Array, image: Array, bound: Array | None, times: int
) -> tuple[Array, int]:
    """Take up to so many more steps, and return the result and the times that are left.

    The step's window has its centre, and has just made `image` of `before`, so pixels change one
    way, and only beside the last that did. `bound` is what the image may at most become.
    """
    changed = np.not_equal(before, image, order="C")
    if not (count := np.count_nonzero(changed)):
        return image, 0
    offsets = step.window.fitted(image.shape, "constant").offsets()
    offsets = offsets[offsets.any(axis=1) & (abs(offsets) < image.shape).all(axis=1)]
    widest = int(step_cost(step, image.shape) * image.size / _FRONT_COST / max(len(offsets), 1))
    if 2 * count > widest:
        return image, times

    # The margin after each row is also the one before the next.
    reach = abs(offsets).max(axis=0, initial=0)
    start = [reach[0] + 1, *[0] * (image.ndim - 1)]
    framed = np.zeros(image.shape + reach + start, bool)
    is_free = framed[tuple(map(slice, start, np.add(start, image.shape)))]
    limit = np.full(image.shape, step.maximum) if bound is None else bound
    np.not_equal(image, limit, out=is_free)
    strides = np.array(framed.strides, np.int64)
    places = np.unravel_index(np.flatnonzero(changed), image.shape)
    front = (np.transpose(places) + start) @ strides
    times = advance(framed, front, -offsets @ strides, times, 2 * widest)
    return np.not_equal(is_free, limit), times
