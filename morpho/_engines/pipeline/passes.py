"""Takes arrays through steps: one pass where they fuse, several where they must."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, has_nan
from ..._core.axes import memory_order
from ..._core.caches import Cache
from ..._core.dtypes import TYPE_CODES, for_kernel, from_kernel, limits
from ..._core.pixelwise import new_array
from . import elementary
from .compiler import Plan, plan_around_nan, plan_pass
from .misfits import narrowed, report_misfit
from .sequences import add_up
from .steps import (
    Combine,
    Filter,
    Framed,
    Repeat,
    Steps,
    bounds_of,
    bytes_in,
    fold,
    needs_own_passes,
    repeated,
    split,
)

# Which filters may become one.
NOTHING, BOXES, SEQUENCES = range(3)

_REPEATS_BETWEEN_CHECKS = 8  # As many as one pass takes.
_LEAST_FOR_SEQUENCES = 1 << 18  # Pixels; on fewer, adding windows up outlasts the filtering.
_WIDEST_FRAME = 0.6  # Of the image.
_COMPARED_AT_ONCE = 1 << 16  # Pixels, whose temporaries stay in the cache.
_BOOL = np.dtype(bool)


class SawNanError(Exception):
    """NaN blocks the way between filters that were merged, so the call must start again."""


class Setting(NamedTuple):
    merging: int
    width: int = 0  # If not 0, the arrays hold packed rows of so many pixels.
    is_merged: bool = False  # Whether the steps at hand stem from a merge.


class Passes(NamedTuple):
    parts: list[tuple[Steps, bool]]  # With whether it is really one step that takes several.
    is_merged: bool


def merging_for(pixels: int) -> int:
    return SEQUENCES if pixels >= _LEAST_FOR_SEQUENCES else BOXES


def _group(steps: Steps, merging: int) -> Passes:
    folded = plain = fold(steps, merge=False)
    if merging != NOTHING and (len(plain) > 1 or not all(type(step) is Filter for step in plain)):
        folded = add_up(fold(steps)) if merging == SEQUENCES else fold(steps)
    return Passes([(part, needs_own_passes(part[0])) for part in split(folded)], folded != plain)


def _weigh(key: tuple, passes: Passes) -> int:
    steps = [step for part, _ in passes.parts for step in part]
    return bytes_in((*key[0], *(step.inside if type(step) is Framed else step for step in steps)))


PASSES = Cache(_group, _weigh)


def _is_addressable(array: Array, plan: Plan) -> bool:
    """Whether the scheduler can read or write this array where it lies."""
    flags = array.flags
    if not flags.aligned or not (array.dtype in TYPE_CODES or plan.packs):
        return False
    return flags.c_contiguous or array[(0,) * (array.ndim - plan.inner_axes)].flags.c_contiguous


def _each_once(change: Callable[[Array], Array], arrays: list[Array]) -> list[Array]:
    """Map arrays, among which the image often stands again as a source."""
    changed = {key: change(array) for key, array in {id(each): each for each in arrays}.items()}
    return [changed[id(array)] for array in arrays]


def _fused(steps: Steps, arrays: list[Array], out: Array | None, setting: Setting) -> Array:
    """Run one pass."""
    image = arrays[0]
    if setting.width:
        shape = (*image.shape[:-1], setting.width)
        plan = plan_pass(steps, shape, _BOOL, tuple(range(image.ndim)), "packed")
        plan.program.run(arrays, result := np.empty(image.shape, image.dtype))
        return result
    order, target = memory_order(image), out
    if turned := not image.flags.c_contiguous:
        arrays = _each_once(lambda array: array.transpose(order), arrays)
        target = None if out is None else out.transpose(order)
    shape = arrays[0].shape
    plan = plan_pass(steps, shape, image.dtype, order)
    if not (
        target is not None
        and target.dtype == image.dtype
        and _is_addressable(target, plan)
        and not any(np.may_share_memory(target, array) for array in arrays)
    ):
        target, out = new_array(shape, plan.dtype), None
    if not all(_is_addressable(array, plan) for array in arrays):
        arrays = _each_once(
            lambda one: one if _is_addressable(one, plan) else for_kernel(one), arrays
        )
    unfinished, has_misfit = plan.program.run(arrays, target)
    if unfinished:
        if setting.is_merged:
            raise SawNanError
        finish = plan_around_nan(steps, shape, image.dtype, order, plan)
        # A bound's NaN is seen too late for the pixels beside it, so then all are made again.
        parts = None if bounds_of(steps) else unfinished
        has_misfit = finish.program.run(arrays, target, parts)[1] or (has_misfit and bool(parts))
    if has_misfit:
        report_misfit(image.dtype)
    if out is not None:
        return out
    if image.dtype.char == "e":
        target = narrowed(target, image.dtype)
    result = target if target.dtype is image.dtype else from_kernel(target, image.dtype)
    return result.transpose(np.argsort(order)) if turned else result


def are_equal(first: Array, second: Array) -> bool:
    """Compare in pieces, since images that differ mostly do so early. NaN equals NaN."""
    if not first.flags.c_contiguous:
        order = memory_order(first)
        first, second = first.transpose(order), second.transpose(order)
    rows = max(1, _COMPARED_AT_ONCE * len(first) // first.size)
    for at in range(0, len(first), rows):
        one, other = first[at : at + rows], second[at : at + rows]
        if (differs := one != other).any() and (differs & ((one == one) | (other == other))).any():
            return False
    return True


def filled(array: Array, missing: Array, value: float) -> Array:
    result = array.copy("K")
    np.copyto(result, np.array(value, array.dtype), where=missing)
    return result


def geodesic_around(step: Repeat, seed: Array, mask: Array, missing: Array) -> Array:
    """Run a step that `elementary` accepts, with the missing pixels as walls."""
    assert isinstance(step.steps[0], Filter)
    neutral = limits(seed.dtype)[not step.steps[0].maximum]
    return elementary.geodesic(step, filled(seed, missing, neutral), filled(mask, missing, neutral))


def _geodesic(step: Repeat, seed: Array, sources: list[Array], setting: Setting) -> Array:
    assert isinstance(step.steps[1], Combine)
    mask = sources[step.steps[1].source]
    if not has_nan(seed) and not has_nan(mask):
        return elementary.geodesic(step, seed, mask)
    if setting.is_merged:
        raise SawNanError
    missing = np.isnan(seed) | np.isnan(mask)
    result = geodesic_around(step, seed, mask, missing)
    result[missing] = np.nan
    return result


def _repeat(step: Repeat, current: Array, sources: list[Array], setting: Setting) -> Array:
    if elementary.accepts(step) and not setting.width:
        return _geodesic(step, current, sources, setting)
    for done in range(0, step.times, _REPEATS_BETWEEN_CHECKS):
        left = step.times - done
        steps = repeated(step.steps, min(_REPEATS_BETWEEN_CHECKS, left))
        previous, current = current, execute(steps, current, sources, None, setting)
        if left > _REPEATS_BETWEEN_CHECKS and are_equal(previous, current):
            # The image cycles with a period that divides the chunk, so only the rest is left.
            rest = step.steps * (left % _REPEATS_BETWEEN_CHECKS)
            return execute(rest, current, sources, None, setting)
    return current


def _framed(step: Framed, image: Array, setting: Setting) -> Array:
    """Filter once, and then mend a strip along each side with the steps themselves."""
    shape = (*image.shape[:-1], setting.width or image.shape[-1])
    setting = setting._replace(merging=BOXES)
    if sum(4 * depth / size for depth, size in zip(step.depth, shape, strict=True)) > _WIDEST_FRAME:
        return execute(step.steps, image, [], None, setting)
    result = _fused((step.inside,), [image], None, setting)
    for axis, (depth, size) in enumerate(zip(step.depth, shape, strict=True)):
        unit = 64 if setting.width and axis == image.ndim - 1 else 1
        near, far = math.ceil(depth / unit), (size - depth) // unit
        strips = [(0, near, 0, 2 * near), (far, size, max(far - near, 0), size)]
        for start, stop, first, last in strips if depth else []:
            lead = (slice(None),) * axis
            width = min(last * unit, size) - first * unit if unit > 1 else setting.width
            strip = image[(*lead, slice(first, last))]
            strip = execute(step.steps, strip, [], None, setting._replace(width=width))
            result[(*lead, slice(start, stop))] = strip[(*lead, slice(start - first, stop - first))]
    return result


def execute(
    steps: Steps, current: Array, sources: list[Array], out: Array | None, setting: Setting
) -> Array:
    """Return the result of the steps. It is `out` if that suited the last pass."""
    parts, is_merged = PASSES[steps, setting.merging]
    if is_merged:
        setting = Setting(setting.merging, setting.width, is_merged)
        if out is not None and current.dtype.kind == "f" and np.may_share_memory(out, current):
            out = None  # A new start would need the image as it was.
    for number, (part, is_long) in enumerate(parts, 1):
        step, others = part[0], sources
        if type(step) is Repeat:
            current = _repeat(step, current, sources, setting)
        elif type(step) is Framed:
            current = _framed(step, current, setting)
        else:
            if is_long:
                assert isinstance(step, Combine)
                others = [execute(step.steps, sources[step.source], sources, None, setting)]
                part = (Combine(step.operation, 0),)
            target = out if number == len(parts) else None
            current = _fused(part, [current, *others], target, setting)
    return current
