"""Runs the row pipeline's steps on stacks."""

import math
from functools import cache

import numpy as np

from .._core.caches import Cache
from .._core.windows import Window
from .._engines.pipeline.compiler import border_value
from .._engines.pipeline.steps import Combine, Filter, Repeat, Steps, fold
from . import pieces, pixels
from .device import (
    THREADS,
    DeviceArray,
    Program,
    bits_of,
    empty,
    launch,
    shape_of,
    type_of,
    uploaded,
)

_BORDERS = {
    "nearest": 1,
    "reflect": 2,
    "mirror": 3,
    "wrap": 4,
}  # The kernel's; others are constant.
_MOST_ROWS_AT_ONCE = 9  # A taller box is faster as a pass along the rows and one down the columns.
_SIDE, _HALO = (
    64,
    8,
)  # Of the squares for geodesic steps. A launch takes a step for each of the halo.
_LAUNCHES_A_LOOK = 4  # Between two tests of whether a repetition has settled.

Shape = tuple[int, ...]


@cache
def program(itemsize: int) -> Program:
    share = pieces.share_of(itemsize)
    return Program(
        "filters", (("BYTES", itemsize), ("SHARE", share), ("SIDE", _SIDE), ("HALO", _HALO))
    )


def _passes(window: Window, mode: str, shape: Shape) -> list[tuple[Window, Shape]]:
    """Return windows of three axes that add up to this one, each with the volume that it sees."""
    window = window.fitted(shape, mode)
    if len(shape) == 2:
        window, shape = window.on_axes([None, 0, 1]), (1, *shape)
    if window.cells is not None:
        return [(window, shape)]
    passes: list[tuple[Window, Shape]] = []
    if window.reach[0]:  # Across the planes, as down the columns of one plane.
        passes.append((window.on_axes([None, 0, None]), (1, shape[0], shape[1] * shape[2])))
    if window.shape[1] > _MOST_ROWS_AT_ONCE and window.reach[2]:
        passes += [(window.on_axes(axes), shape) for axes in ([None, 1, None], [None, None, 2])]
    elif any(window.reach[1:]) or not passes:
        passes.append((window.on_axes([None, 1, 2]), shape))
    return passes


def _plans(window: Window, mode: str, shape: Shape, size: int) -> list[tuple[pieces.Plan, Shape]]:
    return [
        (pieces.plan(part, seen[1:], size), seen) for part, seen in _passes(window, mode, shape)
    ]


_PLANS = Cache(_plans, lambda key, plans: key[0].nbytes + sum(p.table.nbytes for p, _ in plans))


def _filtered(step: Filter, image: DeviceArray) -> DeviceArray:
    dtype, current = image.dtype, image
    border = np.int32(_BORDERS.get(step.mode, 0)), bits_of(border_value(step, dtype), dtype)
    plans = _PLANS[step.window, step.mode, image.shape[1:], dtype.itemsize]
    for number, (plan, (depth, height, width)) in enumerate(plans, 1):
        # NaN is put back only at the end, for earlier passes must leave a value in its place.
        gaps = image if dtype.kind == "f" and number == len(plans) else None
        result = empty((len(image), depth, height, width), dtype)
        tiles = math.ceil(height / plan.tile[0]) * math.ceil(width / plan.tile[1])
        launch(
            program(dtype.itemsize),
            "filter",
            THREADS * len(image) * depth * tiles,
            *(current, gaps, result, shape_of(result), type_of(dtype), np.bool_(step.maximum)),
            *(*border, uploaded(plan.table), np.int32(plan.pieces), np.int32(plan.tile[1])),
            shared_bytes=plan.shared_bytes,
        )
        current = result
    return current.reshape(image.shape)


def _repeated(step: Repeat, current: DeviceArray, sources: list[DeviceArray]) -> DeviceArray:
    for done in range(1, step.times + 1):
        previous, current = current, _run(step.steps, current, sources)
        if done % _LAUNCHES_A_LOOK == 0 and pixels.are_equal(previous, current):
            break
    return current


def _run(steps: Steps, current: DeviceArray, sources: list[DeviceArray]) -> DeviceArray:
    for step in steps:
        if isinstance(step, Filter):
            current = _filtered(step, current)
        elif isinstance(step, Repeat):
            current = _repeated(step, current, sources)
        else:
            assert isinstance(step, Combine)
            other = _run(step.steps, sources[step.source], sources)
            from_above = {"min": True, "max": False}[step.operation]
            current = pixels.limited(current, other, from_above=from_above)
    return current


def run(steps: Steps, image: DeviceArray, sources: list[DeviceArray]) -> DeviceArray:
    """Apply steps that subtract nothing. Without any, the result is `image` itself."""
    # Boxes that follow each other are one larger box, unless NaN blocks the way.
    return _run(fold(steps, merge=image.dtype.kind != "f"), image, sources)


def _steps_in_planes(step: Filter, times: int, seed: DeviceArray, mask: DeviceArray) -> DeviceArray:
    window = np.int32(sum(1 << 3 * (y + 1) + x + 1 for y, x in step.window.offsets()[:, -2:]))
    job = shape_of(mask), type_of(mask.dtype), np.bool_(step.maximum), window
    *planes, height, width = mask.shape
    inner, itemsize = _SIDE - 2 * _HALO, mask.dtype.itemsize
    threads = THREADS * math.prod(planes) * math.ceil(height / inner) * math.ceil(width / inner)
    for number, done in enumerate(range(0, times, _HALO), 1):
        result, changed = empty(mask.shape, mask.dtype), pixels.Findings()
        launch(
            program(itemsize),
            "geodesic_steps",
            threads,
            *(seed, mask, result, *job, np.int32(min(_HALO, times - done)), changed.word),
            shared_bytes=(_SIDE + 2) ** 2 * itemsize,
        )
        seed = result
        if number % _LAUNCHES_A_LOOK == 0 and not changed.read():
            break
    return seed


def run_geodesic(steps: Steps, seed: DeviceArray, mask: DeviceArray) -> DeviceArray:
    """Run a recipe of `filter_steps.geodesic`."""
    if not steps:
        return seed
    body, times = steps[0] if isinstance(steps[0], Repeat) else (steps, 1)
    step = body[0]
    assert isinstance(step, Filter)
    if max(step.window.reach) <= 1 and not any(step.window.reach[:-2]):
        return _steps_in_planes(step, times, seed, mask)
    if mask.dtype.kind == "f":  # A pixel whose mask is NaN passes nothing on, from the start.
        seed = pixels.where(pixels.where_equal(mask, math.nan), math.nan, seed)
    return run(steps, seed, [mask])
