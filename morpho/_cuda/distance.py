"""The exact Euclidean distance transform."""

import math
from enum import IntEnum

import numpy as np

from .._core.arrays import Array
from .device import DeviceArray, Program, empty, launch, shape_of, type_of

_BAND = 32
# Each launch solves this many times the pixels of the one before. On an H100, 8 and 4 were slower.
_RADIX = 16
PROGRAM = Program("distance", (("RADIX", _RADIX),))
_LINES = np.dtype([(name, np.int64) for name in ("outer", "length", "inner")])


class _Output(IntEnum):
    SQUARES = 0
    ROOTS = 1
    NEGATED_ROOTS_UNLESS_ZERO = 2


def _steps(length: int) -> list[int]:
    """Return how far apart the pixels are that each launch solves."""
    steps = [1]
    while steps[0] * _RADIX < length:
        steps.insert(0, steps[0] * _RADIX)
    return steps


def _lines(shape: tuple[int, ...], axis: int) -> Array:
    return np.array((math.prod(shape[:axis]), shape[axis], math.prod(shape[axis + 1 :])), _LINES)


def _along_first_axis(
    mask: DeviceArray, site: bool, spacing: float, winners: DeviceArray
) -> DeviceArray:
    """Return the squared distances to the pixels whose truth is `site`."""
    lines, count = _lines(mask.shape, 1), mask.size // mask.shape[1]
    bands = count * math.ceil(mask.shape[1] / _BAND)
    sites, beyond = empty(bands, np.uint32), empty(2 * bands, np.int32)
    squares = empty(mask.shape, np.float64)
    launch(PROGRAM, "find_sites", bands, mask, np.bool_(site), lines, sites)
    launch(PROGRAM, "carry_sites", 2 * count, sites, lines, beyond)
    launch(PROGRAM, "measure_to_sites", bands, sites, beyond, lines, spacing, winners, squares)
    return squares


def _measure(
    mask: DeviceArray, site: bool, spacing: list[float], winners: DeviceArray, result: DeviceArray
) -> None:
    """Measure to the pixels whose truth is `site`. `winners` has one image, or one an axis."""
    keeps = len(winners) > 1
    squares = _along_first_axis(mask, site, spacing[0], winners[0] if keeps else None)
    for axis in range(2, mask.ndim):
        if axis < mask.ndim - 1:
            output, target = _Output.SQUARES, empty(mask.shape, np.float64)
        else:
            output, target = _Output.NEGATED_ROOTS_UNLESS_ZERO if site else _Output.ROOTS, result
        source, length = (squares, _lines(mask.shape, axis), spacing[axis - 1]), mask.shape[axis]
        found = winners[axis - 1 if keeps else 0], np.bool_(keeps)
        written = np.int32(output), target, type_of(target.dtype)
        for step in _steps(length):
            threads = mask.size // length * math.ceil(length / step)
            launch(PROGRAM, "find_winners", threads, *source, step, *found, *written)
        squares = target


def euclidean(
    mask: DeviceArray,
    spacing: list[float],
    dtype: np.dtype,
    *,
    signed: bool,
    coordinates: list[tuple[int, int]],
) -> tuple[DeviceArray, DeviceArray]:
    """Return the distances, and an image of the nearest sites for each of the `coordinates`.

    A coordinate is the stride in pixels and the length of an axis that is part of the stack's.
    """
    distances, axes = empty(mask.shape, dtype), len(spacing)
    winners = empty((axes if coordinates else 1, *mask.shape), np.int32)
    indices = empty((len(coordinates), *mask.shape), np.int32)
    for site in (False, True) if signed else (False,):
        _measure(mask, site, spacing, winners, distances)
        for number, axis in enumerate(coordinates):
            source = winners, shape_of(mask), np.int32(axes)
            launch(
                PROGRAM, "name_sites", mask.size, *source, *axis, np.bool_(site), indices[number]
            )
    return distances, indices
