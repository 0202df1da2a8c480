"""Rolls a shape beneath an image, in lanes that hold its pixels exactly."""

import math

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import limits
from ..._core.exact import OBJECT, saturated, signed_dtype
from ..._core.pixelwise import difference, in_blocks, new_array, value_range
from ..pipeline.nonflat import NonFlat, WeightedWindow, run_nonflat
from ..pipeline.passes import filled
from ..pixelwise import widened
from . import planes
from .shapes import BLUR, FIXED_POINT, MIRRORED, WHOLE_NUMBERS, Ball, deepest, window_of

_FLOAT32, _FLOAT64 = np.dtype(np.float32), np.dtype(np.float64)
_NARROW_LANES = np.dtype(np.uint8), np.dtype(np.uint16)
# Beyond this, float64 blurs a sum by more than the least distance of a depth from an integer.
_LARGEST_AS_FLOAT = 2**36


def _on_floats(image: Array, window: WeightedWindow, *, opening: bool) -> Array:
    eroded = run_nonflat(NonFlat(window), image)
    if not opening:
        return eroded
    opened = run_nonflat(NonFlat(MIRRORED[window,], maximum=True, cval=-np.inf), eroded)
    return np.minimum(opened, image, out=opened)  # Rounding may have left it a little above.


def _restored(values: Array) -> Array:
    """Restore the integers that adding and subtracting depths has blurred."""
    nearest = np.rint(values)
    return np.where(abs(values - nearest) <= BLUR + 2.0**-50 * abs(values), nearest, values)


def _as_integers(heights: Array, dtype: np.dtype, *, opening: bool) -> Array:
    """Round toward zero, and stop at the lowest value. Where there is no data, give that too."""

    def rounded(values: Array) -> Array:
        values = np.fmax(values, limits(dtype)[0])
        if opening and dtype.kind == "u":  # The cast then gives the same as after `_restored`.
            return values * (1 + 2.0**-50) + BLUR
        return _restored(values) if opening else values

    return in_blocks(rounded, dtype, heights)


def _opened_in_fixed_point(image: Array, window: WeightedWindow, magnitude: int) -> Array | None:
    """Open integers by a ball in lanes of up to 32 bits, or return None if those are too narrow."""
    if not (found := FIXED_POINT[window,]):
        return None
    window, bits = found
    outside = (magnitude << bits) + window.largest
    if (lanes := signed_dtype(outside + window.largest)).itemsize > 4:
        return None
    codes = new_array(image.shape, lanes)
    np.left_shift(image, bits, out=codes, dtype=lanes, casting="unsafe")
    codes = run_nonflat(NonFlat(window, cval=outside), codes)
    codes = run_nonflat(NonFlat(MIRRORED[window,], maximum=True, cval=-outside), codes)
    if image.dtype.kind == "i":  # Round toward zero.
        np.add(codes, (1 << bits) - 1, out=codes, where=codes < 0)
    return np.right_shift(codes, bits, out=new_array(image.shape, image.dtype), casting="unsafe")


def _on_narrow_lanes(image: Array, window: WeightedWindow, lanes: np.dtype) -> Array | None:
    if not (parts := WHOLE_NUMBERS[window, lanes]):
        return None
    result = run_nonflat(NonFlat(parts[0]), image.astype(lanes, copy=False), saturate=True)
    if len(parts[1].weights):
        result = np.minimum(result, run_nonflat(NonFlat(parts[1]), image.astype(_FLOAT64)))
    return result.astype(image.dtype, copy=False)


def _on_codes(
    image: Array, window: WeightedWindow, missing: Array | None, *, opening: bool
) -> Array:
    """Take large integers by small codes, whose gaps are theirs as far as the window can tell.

    A result lies within twice the largest depth of some pixel's code, which tells whose it is.
    """
    levels, ranks = np.unique(image, return_inverse=True)
    widest = 4 * window.largest + 2
    if widest * len(levels) > 2**52:
        raise OverflowError(
            f"image is too wide in range for a shape that is {window.largest:g} high to be exact; "
            "convert it to float64"
        )
    gaps = np.minimum(difference(levels[1:], levels[:-1]), np.uint64(widest))
    codes = np.concatenate([[0.0], np.cumsum(gaps, dtype=_FLOAT64)])
    pixels = codes[ranks.reshape(image.shape)]
    pixels = pixels if missing is None else filled(pixels, missing, np.nan)
    heights = _restored(np.nan_to_num(_on_floats(pixels, window, opening=opening)))
    nearest = np.searchsorted((codes[1:] + codes[:-1]) / 2, heights)
    steps, fractions = np.divmod(heights - codes[nearest], 1)
    floors = levels.astype(OBJECT)[nearest] + steps.astype(np.int64).astype(OBJECT)
    return saturated(floors + ((floors < 0) & (fractions > 0)), image.dtype, "image")


def background(image: Array, shape: Ball | Array, missing: Array | None, *, opening: bool) -> Array:
    """Return the height of the shape's centre or, with `opening`, its upper envelope.

    The image is not empty. The result is C-ordered, and unspecified at `missing` pixels.
    """
    dtype = _FLOAT32 if image.dtype.char in "ef" else _FLOAT64
    if missing is not None:
        image = filled(image, missing, image.flat[np.argmin(missing)])
    ends = value_range(image)
    low, high, is_float = float(ends[0]), float(ends[1]), image.dtype.kind == "f"
    # The erosion by any other shape than a ball may leave the image's range.
    depth = deepest(high - low) if isinstance(shape, Ball) or not opening else math.inf
    if not is_float and max(-low, high) > _LARGEST_AS_FLOAT:
        depth = deepest(int(ends[1]) - int(ends[0])) if depth < math.inf else depth
        window = window_of(shape, image.shape, dtype, depth)
        return _on_codes(image, window, missing, opening=opening)
    reach = planes.suitable_reach(image, shape, depth, opening=opening)
    if image.dtype.kind in "iu" and missing is None and not reach:
        window, result = window_of(shape, image.shape, dtype, depth), None
        if opening and isinstance(shape, Ball):
            result = _opened_in_fixed_point(image, window, int(max(-low, high)))
        elif not opening and low >= 0 and high < 2**16:
            result = _on_narrow_lanes(image, window, _NARROW_LANES[high >= 2**8])
        if result is not None:
            return result
    pixels = image.astype(dtype, copy=False) if is_float else widened(image)
    pixels = pixels if missing is None else filled(pixels, missing, np.nan)
    if reach and isinstance(shape, Ball):
        heights = planes.roll(pixels, shape, reach, opening=opening, of_integers=not is_float)
    else:
        heights = _on_floats(pixels, window_of(shape, image.shape, dtype, depth), opening=opening)
    if not is_float:
        return _as_integers(heights, image.dtype, opening=opening)
    if image.dtype.char == "e":
        np.maximum(heights, np.finfo(image.dtype).min, out=heights, where=heights > -np.inf)
    return heights.astype(image.dtype, copy=False)
