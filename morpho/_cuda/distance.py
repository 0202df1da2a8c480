"""The exact Euclidean distance transform."""

import math
from enum import IntEnum

import numpy as np

from .device import DeviceArray, Program, empty, launch, shape_of, type_of

_RADIX = 8  # Each launch solves this many times the pixels of the one before.
PROGRAM = Program("distance", (("RADIX", _RADIX),))
_LINES = np.dtype([(name, np.int64) for name in ("outer", "length", "inner")])


class _Output(IntEnum):
    SQUARES = 0
    ROOTS = 1
    NEGATED_ROOTS_WHERE_ZERO = 2


def _steps(length: int) -> list[int]:
    """Return how far apart the pixels are that each launch solves."""
    steps = [1]
    while steps[0] * _RADIX < length:
        steps.insert(0, steps[0] * _RADIX)
    return steps


def _measure(
    mask: DeviceArray, site: bool, spacing: list[float], winners: DeviceArray, result: DeviceArray
) -> None:
    """Measure to the pixels whose truth is `site`. `winners` has one image, or one an axis."""
    squares, keeps_winners = None, np.bool_(len(winners) > 1)
    for axis, pixel_size in enumerate(spacing, 1):
        outer, length = math.prod(mask.shape[:axis]), mask.shape[axis]
        inner = mask.size // (outer * length)
        if axis < len(spacing):
            output, target = _Output.SQUARES, empty(mask.shape, np.float64)
        else:
            output, target = _Output.NEGATED_ROOTS_WHERE_ZERO if site else _Output.ROOTS, result
        source = mask, np.bool_(site), squares, np.array((outer, length, inner), _LINES), pixel_size
        found = winners[(axis - 1) % len(winners)], keeps_winners
        written = np.int32(output), target, type_of(target.dtype)
        for step in _steps(length):
            threads = outer * math.ceil(length / step) * inner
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
