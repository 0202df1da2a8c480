"""Chooses the dtype in which the non-flat filters of an integer image are exact.

Fractional weights are first rounded to a fine binary grid. Their sums then have no error, so a
weight that is taken off and put back restores its pixel, and 1.1 - 0.1 is 1.
"""

from fractions import Fraction

import numpy as np

from ..._core.arrays import Array
from ..._core.caches import Cache
from ..._core.exact import OBJECT, magnitude_of, signed_dtype
from .nonflat import NonFlat, WeightedWindow, run_nonflat

_FINEST_GRID, _COARSEST_GRID = 32, 16  # Bits after the point.
_FLOAT64, _FLOAT64_BITS = np.dtype(np.float64), 52
# From so many sums on, a look at an image's range repays its time by narrower lanes.
_SUMS_FOR_RANGE, _OFFSETS_FOR_RANGE = 1 << 20, 20


def _on_grid(window: WeightedWindow, bits: int) -> WeightedWindow:
    with np.errstate(over="ignore"):
        rounded = np.ldexp(np.rint(np.ldexp(window.weights, bits)), -bits)
    return WeightedWindow(window.offsets, np.where(np.isinf(rounded), window.weights, rounded))


def _floored(window: WeightedWindow) -> WeightedWindow:
    return WeightedWindow(window.offsets, np.floor(_on_grid(window, _FINEST_GRID).weights))


def _as_objects(window: WeightedWindow) -> WeightedWindow:
    if window.weights.dtype == OBJECT:
        return window
    numbers = [
        weight if abs(weight) == np.inf else Fraction(weight) if weight % 1 else int(weight)
        for weight in _on_grid(window, _FINEST_GRID).weights.tolist()
    ]
    return WeightedWindow(window.offsets, np.array(numbers, OBJECT))


_REWEIGHED = Cache(lambda change, *given: change(*given), lambda key, _: 2 * key[1].nbytes)


def _is_long(image: Array, window: WeightedWindow) -> bool:
    count = len(window.weights)
    return count >= _OFFSETS_FOR_RANGE and count * image.size >= _SUMS_FOR_RANGE


def run_saturating(step: NonFlat, image: Array) -> Array | None:
    """Filter integers in their own dtype, or return None if wider or narrower lanes are better.

    Saturating and rounding down both keep the order, so each sum may take them before the best.
    """
    window = step.window
    if not window.is_whole and image.dtype.kind == "u":
        window = _REWEIGHED[_floored, window]
        step = step._replace(window=window)
    if not window.is_whole or window.largest >> 8 * image.itemsize - 1 or step.cval != step.cval:
        return None
    if image.itemsize > 2 and _is_long(image, window):
        sums = max(magnitude_of(image, scan=True), abs(step.cval)) + window.largest
        if (lanes := signed_dtype(sums)).itemsize < image.itemsize:
            result = run_nonflat(step, image.astype(lanes))
            return (np.maximum(result, 0) if image.dtype.kind == "u" else result).astype(
                image.dtype
            )
    return run_nonflat(step, image, saturate=True)


def in_exact_lanes(
    steps: tuple[NonFlat, ...], image: Array, *, terms: int, has_gaps: bool, to_floats: bool
) -> tuple[tuple[NonFlat, ...], Array]:
    """Return steps and pixels with which any series of those steps is exact.

    So is a sum of `terms` of their results. `cval` is an integer or NaN. If the image `has_gaps`,
    the pixels can also be infinite. A result that goes `to_floats` may be rounded as theirs are.
    """
    window, cval = steps[0].window, steps[0].cval
    has_gaps = has_gaps or cval != cval
    magnitude = magnitude_of(image, scan=True)
    magnitude = magnitude if cval != cval else max(magnitude, abs(int(cval)))
    magnitude = terms * (magnitude + len(steps) * window.largest)
    spare_bits = _FLOAT64_BITS - magnitude.bit_length()
    change: tuple = ()
    if window.is_whole and not has_gaps:
        lanes = signed_dtype(magnitude)
        if lanes.itemsize < image.itemsize and not _is_long(image, window):
            lanes = np.dtype(f"i{image.itemsize}")  # That spares two conversions.
    elif spare_bits >= 0 and (window.is_whole or to_floats):
        lanes = _FLOAT64
    elif spare_bits >= _COARSEST_GRID:
        lanes, change = _FLOAT64, (_on_grid, min(spare_bits, _FINEST_GRID))
    else:
        lanes = OBJECT
    if lanes is OBJECT:
        change, image = (_as_objects,), image.astype(np.uint8) if image.dtype == bool else image
        # A float would round the sums that it enters.
        steps = tuple(step._replace(cval=cval if cval != cval else int(cval)) for step in steps)
    if change:
        windows = [_REWEIGHED[change[0], step.window, *change[1:]] for step in steps]
        steps = tuple(step._replace(window=new) for step, new in zip(steps, windows, strict=True))
    if image.dtype.kind == "u" and lanes.kind == "i" and lanes.itemsize == image.itemsize:
        return steps, image.view(lanes)
    return steps, image.astype(lanes, copy=False)
