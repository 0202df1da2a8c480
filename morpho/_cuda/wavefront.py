"""Reconstruction, in rounds of a queue of tiles."""

import math
from functools import cache, lru_cache
from itertools import count

import numpy as np

from .._core.windows import Window, around
from .._engines import wavefront
from .._operators.reconstruction.slices import within_slices
from . import pixels
from .device import DeviceArray, Program, empty, launch, shape_of, type_of, uploaded, zeros

TILE = 32
# A round with an empty queue costs less than a wait for the device.
_ROUNDS_A_LOOK = 8
# A maze leaves a round few tiles. The CPU takes over when the rounds could have crossed the image
# several times, and have cost as much as it would: 20 microseconds each, to its 4 ns a pixel.
_PIXELS_A_ROUND = 5000
_CROSSINGS = 8


def _pitch(itemsize: int) -> int:
    """Return the shortest row of a tile that puts a column's pixels on different banks."""
    return {1: TILE + 4, 2: TILE + 2}.get(itemsize, TILE + 3)


@cache
def program(itemsize: int) -> Program:
    return Program("wavefront", (("BYTES", itemsize), ("PITCH", _pitch(itemsize))))


@lru_cache(maxsize=32)
def connectivity_of(window: Window) -> int | None:
    """Return the connectivity that a window stands for, if any."""
    ndim, cells = len(window.low), window.with_centre
    if cells.low == (-1,) * ndim and cells.high == (1,) * ndim:
        for connectivity in range(1, ndim + 1):
            if np.array_equal(cells.dense(), around(ndim, connectivity).dense()):
                return connectivity
    return None


def _finished_on_host(
    values: DeviceArray, mask: DeviceArray, maximum: bool, connectivity: int
) -> DeviceArray:
    axes = tuple(range(1, mask.ndim))
    window = within_slices(around(len(axes), connectivity), axes, mask.ndim)
    return uploaded(wavefront.reconstruct(values.get(), mask.get(), maximum, window, scratch=True))


def reconstruct(
    seed: DeviceArray, mask: DeviceArray, connectivity: int, *, maximum: bool, scratch: bool
) -> DeviceArray:
    """Spread `seed` within each slice, bounded by `mask`.

    A `scratch` seed is overwritten, and clipped to the mask. Any other is refused if it needs that.
    """
    findings = None if scratch else pixels.Findings()
    values = pixels.limited(
        seed, mask, from_above=maximum, out=seed if scratch else None, findings=findings
    )
    if findings and findings.read():
        side, method = ("above", "dilation") if maximum else ("below", "erosion")
        raise ValueError(
            f"seed is {side} mask somewhere; for a reconstruction by {method} it must be nowhere"
        )

    shape, itemsize = shape_of(mask), mask.dtype.itemsize
    slices, *sides = shape.item()
    parts = [math.ceil(side / part) for side, part in zip(sides, (1, TILE, TILE), strict=True)]
    tiles, buffers = slices * math.prod(parts), 3 if sides[0] > 1 else 2
    counts = zeros(3, np.uint64)
    queue = counts, empty(2 * tiles, np.int64), zeros(tiles, np.uint64)
    job = values, mask, shape, type_of(mask.dtype), np.bool_(maximum), np.int32(connectivity)
    code, shared = program(itemsize), buffers * (TILE + 2) * _pitch(itemsize) * itemsize
    patience = max(_CROSSINGS * sum(parts), mask.size // _PIXELS_A_ROUND)
    for done in count(1):
        launch(code, "spread", 32 * tiles, *job, done - 1, *queue, block=32, shared_bytes=shared)
        if done % _ROUNDS_A_LOOK:
            continue
        if not counts.get()[done % 3]:
            return values
        if done > patience:
            break
    return _finished_on_host(values, mask, maximum, connectivity)
