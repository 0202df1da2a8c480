"""Runs steps on arrays: one pass where they fuse, several where they must."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from ..._core.arrays import (
    TYPE_CODES,
    Array,
    deliver,
    for_kernel,
    from_kernel,
    has_nan,
    limits,
    new_array,
)
from ..._core.axes import memory_order
from ..._kernels.runtime import team
from . import elementary
from .compiler import Plan, compile_pass
from .steps import Combine, Filter, Repeat, Steps, fold, needs_own_passes, repeated, split

_REPEATS_BETWEEN_CHECKS = 8


class _SawNanError(Exception):
    """Fused stages cannot keep the NaN rule, so the call starts again without them."""


@lru_cache(maxsize=256)
def _passes(steps: Steps) -> list[tuple[Steps, bool]]:
    """Return each pass, and whether it is really a single step that takes several."""
    return [(part, needs_own_passes(part[0])) for part in split(fold(steps))]


def _is_addressable(array: Array, plan: Plan) -> bool:
    """Whether the scheduler can read or write this array where it lies."""
    flags = array.flags
    if not flags.aligned or not (array.dtype in TYPE_CODES or plan.packs):
        return False
    return flags.c_contiguous or array[(0,) * (array.ndim - plan.inner_axes)].flags.c_contiguous


def _fused(steps: Steps, arrays: list[Array], out: Array | None, width: int) -> Array:
    """Run one pass. With a `width`, the arrays hold packed rows of that many pixels."""
    image = arrays[0]
    if width:
        plan = compile_pass(steps, (len(image), width), np.dtype(bool), (0, 1), True)
        plan.program.run(arrays, result := np.empty_like(image))
        return result
    order, target = memory_order(image), out
    if turned := not image.flags.c_contiguous:
        arrays = [array.transpose(order) for array in arrays]
        target = None if out is None else out.transpose(order)
    plan = compile_pass(steps, arrays[0].shape, image.dtype, order, False)
    if not (
        target is not None
        and target.dtype == image.dtype
        and _is_addressable(target, plan)
        and not any(np.may_share_memory(target, array) for array in arrays)
    ):
        target, out = new_array(arrays[0].shape, plan.dtype), None
    arrays = [array if _is_addressable(array, plan) else for_kernel(array) for array in arrays]
    if not plan.program.run(arrays, target):
        raise _SawNanError
    if out is not None:
        return out
    result = target if target.dtype is image.dtype else from_kernel(target, image.dtype)
    return result.transpose(np.argsort(order)) if turned else result


def _repeat(step: Repeat, current: Array, sources: list[Array], width: int) -> Array:
    if elementary.accepts(step) and not width:
        assert isinstance(step.steps[1], Combine)
        mask = sources[step.steps[1].source]
        if has_nan(current) or has_nan(mask):
            raise _SawNanError
        return elementary.geodesic(step, current, mask)
    for done in range(0, step.times, _REPEATS_BETWEEN_CHECKS):
        steps = repeated(step.steps, min(_REPEATS_BETWEEN_CHECKS, step.times - done))
        previous, current = current, _execute(steps, current, sources, None, width)
        if np.array_equal(previous, current):
            # The image cycles with a period that divides the chunk, so only the rest is left.
            rest = (step.times - done) % _REPEATS_BETWEEN_CHECKS
            if step.times - done > _REPEATS_BETWEEN_CHECKS and rest:
                current = _execute(step.steps * rest, current, sources, None, width)
            break
    return current


def _execute(
    steps: Steps, current: Array, sources: list[Array], out: Array | None, width: int
) -> Array:
    passes = _passes(steps)
    for number, (part, is_long) in enumerate(passes, 1):
        step, others = part[0], sources
        if isinstance(step, Repeat):
            current = _repeat(step, current, sources, width)
            continue
        if is_long:
            assert isinstance(step, Combine)
            others = [_execute(step.steps, sources[step.source], sources, None, width)]
            part = (Combine(step.operation, 0),)
        current = _fused(part, [current, *others], out if number == len(passes) else None, width)
    return current


def _filled(array: Array, missing: Array, value: Any) -> Array:
    filled = array.copy()
    np.copyto(filled, np.array(value, array.dtype), where=missing)
    return filled


def _stepwise(steps: Steps, current: Array, sources: list[Array], missing: Array) -> Array:
    """Take the steps one at a time. Missing pixels and NaN are neutral during each."""
    is_float = current.dtype.kind == "f"
    for step in steps:
        if isinstance(step, Repeat) and not elementary.accepts(step):
            for _ in range(step.times):
                previous, current = current, _stepwise(step.steps, current, sources, missing)
                if np.array_equal(previous, current, equal_nan=is_float):
                    break
            continue
        last = step.steps[1] if isinstance(step, Repeat) else step
        arrays = [current]
        if isinstance(last, Combine):
            arrays.append(_stepwise(last.steps, sources[last.source], sources, missing))
            last = Combine(last.operation, 0)
        first = step.steps[0] if isinstance(step, Repeat) else step
        neutral = limits(current.dtype)[not first.maximum] if isinstance(first, Filter) else 0
        gaps = missing | np.isnan(arrays[0]) | np.isnan(arrays[-1]) if is_float else missing
        arrays = [_filled(array, gaps, neutral) for array in arrays]
        alone = Repeat((first, last), step.times) if isinstance(step, Repeat) else last
        current = _execute((alone,), arrays[0], arrays[1:], None, 0)
        np.copyto(current, np.array(np.nan if is_float else 0, current.dtype), where=gaps)
    return current


def run_around(steps: Steps, image: Array, sources: list[Array], missing: Array) -> Array:
    """Like `run`, but the pixels where `missing` is true affect no others, at any step.

    Their own result is unspecified.
    """
    result = _stepwise(steps, image, sources, missing) if image.size else image
    return image.copy() if result is image else result


def run(steps: Steps, image: Array, sources: list[Array], out: Array | None = None) -> Array:
    """Apply steps to `image`. `sources`, of its shape and dtype, are what `Combine` refers to."""
    result = image
    if image.size:
        try:
            result = _execute(steps, image, sources, out, 0)
        except _SawNanError:
            result = _stepwise(steps, image, sources, np.zeros((), bool))
    if result is image:
        result = from_kernel(for_kernel(image, copy=True), image.dtype)
    return deliver(result, out)


def run_packed(steps: Steps, words: Array, width: int) -> Array:
    """Apply steps to rows of `width` bits, which are also the only source."""
    return _execute(steps, words, [words], None, width) if words.size else words


def describe(steps: Steps, image: Array) -> Iterator[str]:
    """Yield a line for each pass that `run` would make, and indented lines for its stages."""
    order = memory_order(image)
    shape = image.transpose(order).shape
    for part, _ in _passes(steps) if image.size else []:
        step = part[0]
        if isinstance(step, Repeat) and elementary.accepts(step):
            yield elementary.describe(step, shape, image.dtype)
        elif isinstance(step, Repeat):
            yield f"up to {step.times} times, until nothing changes:"
            yield from ("  " + line for line in describe(step.steps, image))
        else:
            plan = compile_pass(part, shape, image.dtype, order, False)
            threads = team.threads_for(plan.program.nanoseconds)
            yield f"one pass in bands on {threads} thread(s); {plan.summary[-1]}"
            yield from ("  " + line for line in plan.summary[:-1])
