"""Long chains of 3x3 steps, which run in place and skip the regions that have settled."""

import numpy as np

from .._arrays import (
    TYPE_CODES,
    Array,
    difference,
    difference_dtype,
    for_kernel,
    from_kernel,
    kernel_dtype,
    limits,
    word_of,
)
from .._kernels.pipeline import elementary
from .._topology import cache_size
from .._windows import around
from .compiler import compile_pass
from .steps import Combine, Filter, Repeat


def accepts(step: Repeat) -> bool:
    """Whether this repeats a geodesic step by the 2-D square or cross."""
    match step.steps:
        case (Filter(window, maximum, "ignore"), Combine(operation, _, ())):
            return (
                operation == ("min" if maximum else "max")
                and window.shape == (3, 3)
                and window.is_solid
                and (window.cells is None or np.array_equal(window.cells, around(2, 1).dense()))
            )
    return False


def describe(step: Repeat, shape: tuple[int, ...], dtype: np.dtype) -> str:
    row_bytes = shape[1] * kernel_dtype(dtype).itemsize
    steps = min(step.times, shape[0] * shape[1] + 1)
    threads, per_pass = elementary.schedule(shape[0], row_bytes, steps, cache_size(2))
    return (
        f"up to {step.times} geodesic 3x3 steps in place, skipping settled blocks; "
        f"{per_pass} a pass, pipelined across {threads} thread(s)"
    )


def geodesic(step: Repeat, seed: Array, mask: Array) -> Array:
    """Run a step that `accepts` took, on arrays without NaN."""
    if seed.flags.f_contiguous and not seed.flags.c_contiguous:
        return geodesic(step, seed.T, mask.T).T
    first = step.steps[0]
    assert isinstance(first, Filter)
    stored = kernel_dtype(seed.dtype)
    result = np.empty(seed.shape, stored)
    elementary.geodesic(
        for_kernel(seed).view(np.uint8),
        for_kernel(mask).view(np.uint8),
        result.view(np.uint8),
        TYPE_CODES[stored],
        first.maximum,
        first.window.cells is None,
        min(step.times, seed.size + 1),  # No path is longer.
        word_of(limits(stored)[not first.maximum], stored),
        cache_size(2),
    )
    return from_kernel(result, seed.dtype)


def largest_drops(image: Array) -> tuple[Array, Array]:
    """Return the ultimate erosion's residue and size."""
    shape, dtype = image.shape, image.dtype
    image = for_kernel(image).squeeze()
    drops, halves = difference_dtype(image.dtype), dtype.kind == "f" and dtype.itemsize == 2
    image = image.reshape((1,) * (2 - image.ndim) + image.shape)
    residue, size = np.zeros(image.shape, drops), np.zeros(image.shape, np.int32)
    if image.size and image.ndim == 2 and not halves:
        highest, highest_drop = (word_of(limits(kind)[1], kind) for kind in (image.dtype, drops))
        elementary.ultimate(
            image.view(np.uint8),
            residue.view(np.uint8),
            size,
            TYPE_CODES[image.dtype],
            highest,
            highest_drop,
            cache_size(2),
        )
    elif image.size:
        _drops_step_by_step(image, residue, size, halves)
    return from_kernel(residue, difference_dtype(dtype)).reshape(shape), size.reshape(shape)


def _drops_step_by_step(image: Array, residue: Array, size: Array, halves: bool) -> None:
    erosion = (Filter(around(image.ndim, image.ndim), False),)
    plan = compile_pass(erosion, image.shape, image.dtype, tuple(range(image.ndim)), False)
    buffers = np.empty_like(image), np.empty_like(image)
    for step in range(1, max(image.shape)):
        plan.program.run([image], eroded := buffers[step % 2])
        pair = image, eroded
        if halves:  # Drops that round to the same float16 must tie.
            with np.errstate(over="ignore"):
                pair = for_kernel(difference(*pair).astype(np.float16)), np.zeros_like(image)
        before, after, largest = (a.reshape(-1).view(np.uint8) for a in (*pair, residue))
        code = TYPE_CODES[image.dtype]
        if not elementary.record_drops(before, after, largest, size.reshape(-1), code, step):
            break
        image = eroded
