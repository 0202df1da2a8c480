"""Non-flat filters: the least or greatest sum of a pixel and the weight of its offset.

Where a sum rises with its pixel, offsets of one weight take their minimum first, and a large
window is cut into patches. A block of pixels then skips each patch whose lowest pixel plus its
lowest weight cannot beat what the block has.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.axes import along_long_axis, untransposed
from ..._core.caches import Cache
from ..._core.dtypes import clipped, for_kernel, limits, word_of
from ..._core.pixelwise import new_array
from ..._kernels.pipeline import nonflat

# The kernel's rules, in the order of _kernels/pipeline/weighted.h: a dtype, and if sums saturate.
_RULES = [(name, False) for name in ("i1", "i2", "i4", "i8", "f4", "f8")]
_RULES += [(name, True) for name in ("i1", "i2", "i4", "i8", "u1", "u2")]
# From so many offsets on, patches of so many repay their tests.
_PATCH_SIZES = [(100_000, 256), (4_000, 64), (700, 32)]
_FEWEST_IN_A_PATCH = 6  # Offsets, on average; sparser patches save less than their tests cost.
_SHORTEST_ROW = 8  # Pixels; shorter rows leave most of a vector idle.
_PAD_MODES = {"reflect": "symmetric", "mirror": "reflect", "nearest": "edge"}


@dataclass(frozen=True, eq=False)
class WeightedWindow:
    """A row of `offsets` for each of the `weights`. It hashes by identity.

    The weights are float64, or else Python's numbers.
    """

    offsets: Array
    weights: Array

    @property
    def nbytes(self) -> int:
        return self.offsets.nbytes + self.weights.nbytes

    @cached_property
    def largest(self) -> int:
        """A bound on the magnitudes of the finite weights."""
        magnitudes = abs(self.weights)
        return math.ceil(magnitudes.max(initial=0, where=magnitudes < np.inf))

    @cached_property
    def is_whole(self) -> bool:
        """Whether all weights are integers, and so finite."""
        with np.errstate(invalid="ignore"):
            return bool((self.weights % 1 == 0).all())


class NonFlat(NamedTuple):
    """The least or greatest sum over a window, with one of SciPy's border modes."""

    window: WeightedWindow
    maximum: bool = False
    mode: str = "constant"
    cval: float = np.inf


_TURNED = Cache(
    lambda window, order: WeightedWindow(window.offsets[:, order], window.weights),
    lambda key, _: 2 * key[0].nbytes,
)


def _patch_sides(extents: list[int], count: int) -> list[int]:
    size = next((size for least, size in _PATCH_SIZES if count >= least), 1)
    sides = [1] * len(extents)
    for axis in list(reversed(range(len(extents)))) * size.bit_length():
        if size > 1 and 2 * sides[axis] <= extents[axis]:
            sides[axis] *= 2
            size //= 2
    return sides


def _in_fours(patch: Array, heights: Array) -> tuple[Array, Array]:
    """Return the order of taps by patch and height, and in it which ones make up equal fours."""
    order = np.lexsort((heights, patch))
    patch, heights = patch[order], heights[order]
    starts = np.flatnonzero(np.r_[True, (patch[1:] != patch[:-1]) | (heights[1:] != heights[:-1])])
    lengths = np.diff(starts, append=len(order))
    return order, np.arange(len(order)) < np.repeat(starts + lengths // 4 * 4, lengths)


def _arranged(taps: Array, heights: Array) -> tuple[Array, Array, list[int]]:
    """Return the kernel's tables of taps and patches, and the patches' sides."""
    offsets, count = taps[:, :-1], len(taps)
    low = offsets.min(axis=0)
    extents = offsets.max(axis=0) - low + 1
    sides = _patch_sides(extents.tolist(), count)
    cell, within = np.divmod(offsets - low, sides)
    number = np.ravel_multi_index(tuple(cell.T), (extents - 1) // sides + 1)
    by_height = np.argsort(heights, kind="stable")
    _, first, inverse = np.unique(number[by_height], return_index=True, return_inverse=True)
    patch, bounds = np.zeros(count, np.intp), taps[:0]
    if count < _FEWEST_IN_A_PATCH * len(first) or len(first) == 1:
        sides = [1] * len(sides)
    else:
        # Patches come lowest first, each behind a tap at its corner with its lowest weight.
        patch[by_height] = 1 + np.argsort(np.argsort(first))[inverse]
        lowest = by_height[np.sort(first)]
        corners = low + np.minimum(cell[lowest] * sides, extents - sides)
        bounds = np.column_stack([corners, taps[lowest, -1]])
        # Patch 0 samples the others, so that the tests start from nearly the final result.
        chosen = np.r_[np.flatnonzero((within == np.array(sides) // 2).all(axis=1)), lowest[0]]
        taps, heights = np.r_[taps, taps[chosen]], np.r_[heights, heights[chosen]]
        patch = np.r_[patch, np.zeros(len(chosen), np.intp)]
    order, is_four = _in_fours(patch, heights)
    places = np.r_[3 * np.arange(1, len(bounds) + 1), 3 * patch[order] + 2 - is_four]
    counts = np.bincount(places, minlength=3 * len(bounds) + 3).reshape(-1, 3)
    taps = np.r_[bounds, taps[order]][np.argsort(places, kind="stable")]
    return taps, counts[:, 1:] // (4, 1), sides


def _program(
    window: WeightedWindow, dtype: np.dtype, maximum: bool, saturate: bool
) -> nonflat.Program:
    heights = -window.weights if maximum else window.weights
    rule, flip = dtype.str[1:], -maximum
    if dtype.kind == "u" and ((rule, saturate) not in _RULES or heights.min() < 0):
        rule = f"i{dtype.itemsize}"
        flip ^= word_of(np.iinfo(rule).min, np.dtype(rule))
    with np.errstate(over="ignore"):
        heights = heights.astype(rule)
    words = np.repeat(heights, 8 // dtype.itemsize).view(np.int64)
    everything = np.column_stack([window.offsets, words]).astype(np.int64)
    # SciPy takes its first sum in float64, which shows in float32 where the weight is rounded.
    is_apart = rule == "f4" and abs(float(heights[0])) not in (abs(window.weights[0]), np.inf)
    used = heights < np.inf
    used[:is_apart] = False
    taps, sides = everything[used], [1] * window.offsets.shape[1]
    patches = np.array([[0, len(taps)]])
    if len(taps) >= 4:
        taps, patches, sides = _arranged(taps, heights[used])
    if is_apart:
        taps = np.r_[taps, everything[:1]]
    axes = np.column_stack([window.offsets.min(axis=0), window.offsets.max(axis=0), sides])
    return nonflat.Program(
        *(np.ascontiguousarray(table, np.int64) for table in (taps, patches, axes)),
        rule=_RULES.index((rule, saturate)),
        flip=flip,
        apart_weight=window.weights[0] if is_apart else None,
    )


def _weigh(key: tuple[Any, ...], _: nonflat.Program) -> int:
    """A program's tables are as large as its window, which the key keeps alive."""
    return 2 * key[0].nbytes


_PROGRAMS = Cache(_program, _weigh)


@lru_cache(maxsize=64)
def _fill(cval: float, dtype: np.dtype) -> int:
    return word_of(clipped(cval, dtype), dtype)


def _of_objects(step: NonFlat, image: Array, cval: Any) -> Array:
    """Filter Python's numbers, one offset at a time."""
    reach = abs(step.window.offsets).max(axis=0)
    border: Any = {"mode": _PAD_MODES.get(step.mode, step.mode)}
    if step.mode == "constant":
        border["constant_values"] = np.array(cval, object)
    padded = np.pad(image, np.column_stack([reach, reach]), **border)
    best = np.full(image.shape, -np.inf if step.maximum else np.inf, object)
    for start, weight in zip(step.window.offsets + reach, step.window.weights, strict=True):
        with np.errstate(invalid="ignore"):
            sums = padded[tuple(map(slice, start, start + image.shape))] + weight
            np.copyto(best, sums, where=sums > best if step.maximum else sums < best)
    return best


def run_nonflat(step: NonFlat, image: Array, *, saturate: bool = False) -> Array:
    """Filter an image that is not empty, in its own dtype. NaN is no data, in `cval` too.

    Integer sums must fit, unless they `saturate`. Their weights must be whole, and fit the signed
    dtype of their size; but a saturating minimum of uint8 or uint16 takes any of their own values.
    """
    window, maximum, mode, cval = step
    if cval != cval:
        cval = limits(np.dtype(float))[not maximum]
    if image.dtype.kind == "O":
        return _of_objects(step, image, cval)
    if order := along_long_axis(image, _SHORTEST_ROW):
        step = step._replace(window=_TURNED[window, order])
        return untransposed(run_nonflat(step, image.transpose(order), saturate=saturate), order)
    image = for_kernel(image)
    result = new_array(image.shape, image.dtype)
    fill = _fill(cval, image.dtype) if mode == "constant" else 0
    program = _PROGRAMS[window, image.dtype, maximum, saturate]
    if program.run(image, result, nonflat.MODES[mode], fill):
        np.copyto(result, np.nan, where=np.isnan(image))
    return result
