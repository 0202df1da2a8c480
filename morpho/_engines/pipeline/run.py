"""The ways into the row pipeline."""

from collections.abc import Iterator

import numpy as np

from ..._core.arrays import Array, deliver
from ..._core.axes import along_long_axis, memory_order, untransposed
from ..._core.dtypes import for_kernel, from_kernel, limits, mask_bytes
from ..._core.pixelwise import new_array
from ..._kernels.masks import packing
from ..._kernels.pipeline import direct
from . import elementary
from .compiler import plan_pass
from .misfits import may_overflow, report_misfit
from .passes import (
    NOTHING,
    PASSES,
    SawNanError,
    Setting,
    are_equal,
    execute,
    filled,
    geodesic_around,
    merging_for,
)
from .steps import Combine, Filter, Framed, Repeat, Steps, filters_in, is_difference, turned

_TINY_SLICE = 8  # Pixels, along all axes but the first.
_MOST_PACKED_GEODESIC = 64  # More steps than this gain more by skipping what has settled.


def _stays_packed(steps: Steps, mask: Array) -> bool:
    """Whether a mask takes several passes, and should be bits between them."""
    if mask.shape[-1] < 64 or memory_order(mask) != tuple(range(mask.ndim)):
        return False
    parts = PASSES[steps, merging_for(mask.size)].parts
    return (len(parts) > 1 or any(is_long for _, is_long in parts)) and not any(
        type(step) is Repeat and step.times > _MOST_PACKED_GEODESIC and elementary.accepts(step)
        for (step, *_), _ in parts
    )


def _as_bits(steps: Steps, mask: Array, sources: list[Array]) -> Array:
    width = mask.shape[-1]
    packed = {}
    for array in (mask, *sources):
        if id(array) not in packed:
            words = packed[id(array)] = np.empty((*mask.shape[:-1], -(-width // 64)), np.uint64)
            packing.pack(mask_bytes(array).reshape(-1, width), words.reshape(-1, words.shape[-1]))
    setting = Setting(merging_for(mask.size), width)
    words = execute(steps, packed[id(mask)], [packed[id(each)] for each in sources], None, setting)
    result = new_array(mask.shape, bool)
    packing.unpack(result.view(np.uint8).reshape(-1, width), words.reshape(-1, words.shape[-1]))
    return result


def _order_for_tiny_slices(steps: Steps, image: Array) -> tuple[int, ...] | None:
    """Return a better order of the axes, if the pipeline would take a few pixels at a time."""
    if image.size > _TINY_SLICE * len(image) or not image.flags.c_contiguous:
        return None
    if image.ndim == 2 and not any(step.mode == "wrap" for step in filters_in(steps)):
        return None  # Such rows are taken many at a time.
    return along_long_axis(image, _TINY_SLICE + 1)


def _planned(steps: Steps, image: Array, sources: list[Array], out: Array | None) -> Array:
    if not image.size:
        result = image
    elif order := _order_for_tiny_slices(steps, image):
        first, *others = (np.ascontiguousarray(each.transpose(order)) for each in (image, *sources))
        result = _planned(turned(steps, order), first, others, None)
        result = untransposed(result, order)
    elif image.dtype.kind == "b" and _stays_packed(steps, image):
        result = _as_bits(steps, image, sources)
    else:
        if out is not None and may_overflow(steps, [image, *sources]):
            out = None  # It must stay as it is after an error.
        try:
            result = execute(steps, image, sources, out, Setting(merging_for(image.size)))
        except SawNanError:
            result = execute(steps, image, sources, out, Setting(NOTHING))
    return from_kernel(for_kernel(image, copy=True), image.dtype) if result is image else result


def run(steps: Steps, image: Array, sources: list[Array], out: Array | None = None) -> Array:
    """Apply steps to `image`. `sources`, of its shape and dtype, are what `Combine` refers to."""
    if (result := direct.run(steps, image, sources, out, report_misfit)) is None:
        result = _planned(steps, image, sources, out)
    return result if out is None else deliver(result, out)


def run_cropped(steps: Steps, image: Array, sources: list[Array], kept: tuple[slice, ...]) -> Array:
    """Return a part of `run`'s result. Only within it can the last step raise OverflowError."""
    try:
        return run(steps, image, sources)[kept]
    except OverflowError:
        if not isinstance(last := steps[-1], Combine):
            raise
    current, other = run(steps[:-1], image, sources), run(last.steps, sources[last.source], sources)
    return run((Combine(last.operation, 0),), current[kept], [other[kept]])


def _stepwise(steps: Steps, current: Array, sources: list[Array], missing: Array) -> Array:
    """Take the steps one at a time, with the missing pixels neutral during each."""
    for step in steps:
        if isinstance(step, Filter):
            neutral = limits(current.dtype)[not step.maximum]
            current = run((step,), filled(current, missing, neutral), [])
        elif isinstance(step, Combine):
            other = _stepwise(step.steps, sources[step.source], sources, missing)
            if (
                is_difference(step) and current.dtype.kind == "i"
            ):  # Missing pixels must not overflow.
                current, other = filled(current, missing, 0), filled(other, missing, 0)
            current = run((Combine(step.operation, 0),), current, [other])
        elif isinstance(step, Repeat) and elementary.accepts(step):
            assert isinstance(step.steps[1], Combine)
            current = geodesic_around(step, current, sources[step.steps[1].source], missing)
        else:
            assert isinstance(step, Repeat)
            for _ in range(step.times):
                previous = current
                current = filled(_stepwise(step.steps, current, sources, missing), missing, 0)
                if are_equal(previous, current):
                    break
    return current


def run_around(steps: Steps, image: Array, sources: list[Array], missing: Array) -> Array:
    """Like `run`, but the pixels where `missing` is true affect no others, at any step.

    The result is C-ordered, and unspecified at those pixels.
    """
    if image.dtype.kind == "f":
        holed = {id(array): array for array in (image, *sources)}
        holed = {key: filled(array, missing, np.nan) for key, array in holed.items()}
        result = run(steps, holed[id(image)], [holed[id(source)] for source in sources])
    else:
        result = _stepwise(steps, image, sources, missing) if image.size else image
    return image.copy() if result is image else np.ascontiguousarray(result)


def run_packed(steps: Steps, words: Array, width: int) -> Array:
    """Apply steps to rows of `width` bits, which are also the only source."""
    setting = Setting(merging_for(len(words) * width), width)
    return execute(steps, words, [words], None, setting) if words.size else words


def describe(steps: Steps, image: Array) -> Iterator[str]:
    """Yield a line for each pass that `run` would plan, and indented lines for its stages."""
    order = memory_order(image)
    shape = image.transpose(order).shape
    is_packed = image.size and image.dtype.kind == "b" and _stays_packed(steps, image)
    for part, _ in PASSES[steps, merging_for(image.size)].parts if image.size else []:
        step = part[0]
        if isinstance(step, Repeat) and elementary.accepts(step) and not is_packed:
            yield elementary.describe(step, shape, image.dtype)
        elif isinstance(step, Repeat):
            yield f"up to {step.times} times, until nothing changes:"
            yield from ("  " + line for line in describe(step.steps, image))
        elif isinstance(step, Framed):
            yield f"step by step within {max(step.depth)} pixels of the border, and elsewhere:"
            yield from ("  " + line for line in describe((step.inside,), image))
        else:
            plan = plan_pass(part, shape, image.dtype, order)
            yield f"one pass in bands on {plan.program.threads()} thread(s); {plan.summary[-1]}"
            yield from ("  " + line for line in plan.summary[:-1])
