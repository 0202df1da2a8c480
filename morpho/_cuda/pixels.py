"""Pixelwise steps on stacks. CuPy's own would flush float32 subnormals to zero."""

import math
from enum import IntFlag
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._core.arrays import Array, holds_all
from .._core.dtypes import limits
from .._operators.peaks.domes import LARGEST_ALLOWANCE
from .device import (
    TYPE,
    DeviceArray,
    Program,
    bits_of,
    empty,
    launch,
    shape_of,
    type_of,
    uploaded,
    zeros,
)

PROGRAM = Program("pixels")
_PIXELS_A_WARP = 2048  # In the search for extremes, between two atomic operations.
_REALS = [(name, np.float64) for name in ("real", "allowance", "pedestal", "largest")]
_HEIGHT = np.dtype([("whole", np.uint64), *_REALS, ("sums", TYPE)])


class Found(IntFlag):
    """What kernels can report, as in pixels.cu."""

    NAN = 1
    FRACTION = 2
    OVERFLOW = 4
    ROUNDING = 8
    EXCESS = 16
    DIFFERENCE = 32


class Findings:
    """A word on the device in which kernels report. Reading it waits for them."""

    def __init__(self) -> None:
        self.word = zeros(1, np.uint32)

    def read(self) -> Found:
        return Found(int(self.word.get()[0]))


def _word(findings: Findings | None) -> DeviceArray:
    return findings and findings.word


def _convert(image: DeviceArray, result: DeviceArray, dtype: np.dtype, word: DeviceArray) -> None:
    source = image, type_of(image.dtype), image.size
    launch(PROGRAM, "convert", image.size, *source, result, type_of(dtype), word)


def converted(
    image: DeviceArray, dtype: DTypeLike, findings: Findings | None = None
) -> DeviceArray:
    result = empty(image.shape, dtype)
    _convert(image, result, result.dtype, _word(findings))
    return result


def survey(image: DeviceArray, dtype: np.dtype | None = None) -> Found:
    """Return what a conversion, by default to the image's own dtype, would find."""
    findings = Findings()
    _convert(image, None, dtype or image.dtype, findings.word)
    return findings.read()


def refuse_overflow(findings: Findings | None, dtype: np.dtype, name: str, cure: str) -> None:
    if findings and Found.OVERFLOW in findings.read():
        raise OverflowError(f"{name} has dtype {dtype.name}, which cannot hold the result; {cure}")


def fitted(image: DeviceArray, dtype: np.dtype, name: str, cure: str) -> DeviceArray:
    """Return the image in a dtype that must hold its values, as `check_fits` has it."""
    if image.dtype == dtype:
        return image
    findings = None if holds_all(dtype, image.dtype) else Findings()
    result = converted(image, dtype, findings)
    refuse_overflow(findings, dtype, name, cure)
    return result


def as_mask(image: DeviceArray, name: str = "image") -> DeviceArray:
    if image.dtype.kind == "b":
        return image
    findings = Findings() if image.dtype.kind == "f" else None
    mask = converted(image, bool, findings)
    if findings and Found.NAN in findings.read():
        raise ValueError(f"{name} holds NaN, which has no meaning here; replace it first")
    return mask


def difference(
    high: DeviceArray,
    low: DeviceArray,
    dtype: np.dtype,
    *,
    stops_at_zero: bool = False,
    findings: Findings | None = None,
) -> DeviceArray:
    result = empty(high.shape, dtype)
    sources = high, low, type_of(high.dtype), high.size, np.bool_(stops_at_zero)
    launch(PROGRAM, "subtract", high.size, *sources, result, type_of(dtype), _word(findings))
    return result


def limited(
    image: DeviceArray,
    bounds: DeviceArray,
    *,
    from_above: bool,
    out: DeviceArray = None,
    findings: Findings | None = None,
) -> DeviceArray:
    """Return the minimum or the maximum with an image, or with one value for each slice."""
    result = empty(image.shape, image.dtype) if out is None else out
    sources = image, bounds, image.size // bounds.size, type_of(image.dtype), image.size
    launch(PROGRAM, "limit", image.size, *sources, np.bool_(from_above), result, _word(findings))
    return result


def height(dtype: np.dtype, h: Any, *, with_allowance: bool = False) -> Array:
    """Return the kernels' `Height`, for pixels of `dtype`. For integers, `h` is rounded up.

    The allowance for rounding is that of `h_maxima`, whose sums a NumPy float as `h` may widen.
    """
    if dtype.kind != "f":
        return np.array((math.ceil(min(h, 2**64 - 1)), 0, 0, 0, 0, type_of(dtype)), _HEIGHT)
    h = math.inf if isinstance(h, int) and h >= 2**1023 else h
    sums, facts = (
        np.result_type(np.empty(0, dtype), h) if with_allowance else dtype,
        np.finfo(dtype),
    )
    with np.errstate(over="ignore"):
        real = sums.type(h)
    if with_allowance:
        allowance = 2 * float(facts.resolution)
        bounds = allowance, float(h) * LARGEST_ALLOWANCE / allowance, float(facts.max)
    else:  # An infinite step takes even an infinite pixel to the bottom.
        bounds = 0, math.inf, -math.inf if np.isinf(real) else math.inf
    return np.array((0, real, *bounds, type_of(sums)), _HEIGHT)


def lowered(image: DeviceArray, by: Array, *, down: bool) -> DeviceArray:
    result = empty(image.shape, image.dtype)
    source = image, type_of(image.dtype), image.size
    launch(PROGRAM, "lower", image.size, *source, np.bool_(down), by, result)
    return result


def at_least_apart(high: DeviceArray, low: DeviceArray, by: Array) -> DeviceArray:
    marks = empty(high.shape, np.uint8)
    launch(PROGRAM, "mark_tall", high.size, high, low, type_of(high.dtype), high.size, by, marks)
    return marks


def marked_seed(
    image: DeviceArray, markers: DeviceArray, *, border: bool, high: bool
) -> DeviceArray:
    """Keep the image at any markers, and on the `border`. Elsewhere put the dtype's limit."""
    seed, rest = empty(image.shape, image.dtype), bits_of(limits(image.dtype)[high], image.dtype)
    source, axes = (image, type_of(image.dtype), shape_of(image)), border * (image.ndim - 1)
    launch(PROGRAM, "keep_marked", image.size, *source, markers, np.int32(axes), rest, seed)
    return seed


def where_equal(image: DeviceArray, value: float) -> DeviceArray:
    """Mark the pixels of one value, which may be NaN."""
    marks, wanted = empty(image.shape, bool), bits_of(value, image.dtype)
    launch(
        PROGRAM, "mark_equal", image.size, image, type_of(image.dtype), image.size, wanted, marks
    )
    return marks


def where(marks: DeviceArray, chosen: DeviceArray | float, image: DeviceArray) -> DeviceArray:
    values = uploaded(np.array([chosen], image.dtype)) if isinstance(chosen, float) else chosen
    result, run = empty(image.shape, image.dtype), image.size // values.size
    sources = marks, values, run, image, type_of(image.dtype), image.size
    launch(PROGRAM, "choose", image.size, *sources, result)
    return result


def are_equal(image: DeviceArray, other: DeviceArray) -> bool:
    findings = Findings()
    sources = image, other, type_of(image.dtype), image.size
    launch(PROGRAM, "compare", image.size, *sources, findings.word)
    return not findings.read()


def extremes(stack: DeviceArray, *, highest: bool) -> DeviceArray:
    """Return each slice's highest or lowest value, which is NaN only if it has no other."""
    slices, kind, rising = stack.shape[0], type_of(stack.dtype), np.bool_(highest)
    keys, values = zeros(slices, np.uint64), empty(slices, stack.dtype)
    pixels = stack.size // slices
    threads = 32 * slices * math.ceil(pixels / _PIXELS_A_WARP)
    sizes = slices, pixels, _PIXELS_A_WARP
    launch(PROGRAM, "find_highest", threads, stack, kind, *sizes, rising, keys)
    launch(PROGRAM, "decode_keys", slices, keys, slices, rising, values, kind)
    return values
