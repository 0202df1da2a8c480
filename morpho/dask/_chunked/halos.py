"""Runs local operators on chunks that are extended by what their pixels depend on.

A halo stops at the image's border, where the operator itself then applies the border mode, anew
at each of its stages. Only "wrap" needs pixels from elsewhere, and gets a periodic halo.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from ..._core.arrays import Array
from ..._core.slices import Index, Region, corner, relative
from ..._engines.pipeline.run import run_around, run_cropped
from ..._engines.pipeline.steps import (
    Combine,
    Filter,
    Repeat,
    Step,
    Steps,
    along,
    filters_in,
    is_difference,
    repeated,
)
from .boxes import Request, calls_on_boxes
from .grid import Chunks, rechunked, regions_of
from .tasks import Job, Key, Tasks, is_masked, name_for, pixelwise

Reach = tuple[int, ...]

# A long operator is cut into passes with a halo of a quarter of a chunk, within these bounds.
_LEAST_HALO = 32
_MOST_PASSES = 32


def _at_least(depth: int, sizes: tuple[int, ...]) -> tuple[int, ...]:
    """Merge chunks that are smaller than the halo."""
    merged = [0]
    for size in sizes:
        if merged[-1] >= max(depth, 1):
            merged.append(0)
        merged[-1] += size
    if len(merged) > 1 and merged[-1] < depth:
        merged[-2:] = [sum(merged[-2:])]
    return tuple(merged)


def _extended(region: Region, reach: Reach, shape: Index, wraps: bool) -> Region:
    box = []
    for span, depth, size in zip(region, reach, shape, strict=True):
        start, stop = span.start - depth, span.stop + depth
        is_whole = span.stop - span.start == size  # Then the operator itself wraps around.
        box.append(
            slice(start, stop) if wraps and not is_whole else slice(max(start, 0), min(stop, size))
        )
    return tuple(box)


def calls_with_halo(
    name: str, job: Job, arrays: Sequence[da.Array], reach: Reach, wraps: bool = False
) -> tuple[Tasks, list[tuple[Job, list[Key]]]]:
    """Return a call of `job` for each chunk, on where it lies in its halo and the extended arrays.

    The tasks' arrays have no chunks that are thinner than the halo.
    """
    chunks: Chunks = tuple(map(_at_least, reach, arrays[0].chunks))
    tasks, requests = Tasks(name, [rechunked(array, chunks) for array in arrays]), []
    for index, region in regions_of(chunks).items():
        box = _extended(region, reach, arrays[0].shape, wraps)
        requests.append(Request(partial(job, relative(region, corner(box))), box, index))
    return tasks, calls_on_boxes(tasks, requests)


def _trimmed(job: Job, ndim: int, dtype: np.dtype, core: Region, *blocks: Array) -> Array:
    """Apply `job` to each slice that the last `ndim` axes span."""
    if blocks[0].ndim == ndim:
        return np.ma.filled(job(*blocks)[core], 0).astype(dtype, copy=False)
    parts = [_trimmed(job, ndim, dtype, core[1:], *each) for each in zip(*blocks, strict=True)]
    return np.stack(parts, dtype=dtype)


def _image_of(
    name: str, job: Job, arrays: Sequence[da.Array], reach: Reach, dtype: Any, wraps: bool
) -> da.Array:
    tasks, calls = calls_with_halo(name, job, arrays, reach, wraps)
    return rechunked(tasks.as_array(calls, tasks.arrays[0].chunks, dtype), arrays[0].chunks)


def with_halo(
    label: str, job: Job, arrays: Sequence[da.Array], reach: Reach, dtype: Any, wraps: bool = False
) -> da.Array:
    """Apply a job whose pixels depend on none beyond `reach`. The chunks stay as they are.

    If the arrays have more axes than `reach`, the first ones count slices.
    """
    name = name_for(label, job, reach, wraps, *arrays)
    trimmed = partial(_trimmed, job, len(reach), dtype)
    others = (0,) * (arrays[0].ndim - len(reach))
    return _image_of(name, trimmed, arrays, others + reach, dtype, wraps)


def reach_of_ball(shape: Index, radius: float, spacing: list[float]) -> Reach:
    # One more pixel allows for the rounding of the quotient.
    return tuple(
        math.floor(min(max(radius, 0), size * length) / length) + 1
        for size, length in zip(shape, spacing, strict=True)
    )


def halo_budget(image: da.Array, reach: Reach) -> int:
    """Return how far one pass may reach, of an operator that reaches so far in all."""
    cut = [axis for axis in range(-len(reach), 0) if image.numblocks[axis] > 1 and reach[axis]]
    if not cut or max(reach) > _MOST_PASSES * max(image.shape):
        return max(reach)
    quarter = min(max(image.chunks[axis]) for axis in cut) // 4
    return max(_LEAST_HALO, quarter, max(reach) // _MOST_PASSES)


def reach_of(steps: Steps, ndim: int) -> Reach:
    reach = (0,) * ndim
    for step in steps:
        own = step.window.reach if isinstance(step, Filter) else reach_of(step.steps, ndim)
        if isinstance(step, Combine):
            reach = tuple(map(max, reach, own))
        else:
            times = step.times if isinstance(step, Repeat) else 1
            reach = tuple(so_far + times * more for so_far, more in zip(reach, own, strict=True))
    return reach


def _shortened(steps: Steps, ndim: int, budget: int) -> Iterator[Step]:
    """Yield the steps, with long repeats as several shorter ones."""
    for step in steps:
        if not isinstance(step, Repeat):
            yield step
            continue
        most = max(2, budget // max(1, *reach_of(step.steps, ndim)))
        most = max(most, step.times // _MOST_PASSES)
        for done in range(0, step.times, most):
            yield from repeated(step.steps, min(most, step.times - done))


def _wrapping(steps: Steps) -> set[bool]:
    return {step.mode == "wrap" for step in filters_in(steps)}


def _passes(steps: Steps, image: da.Array) -> list[Steps]:
    """Group steps that can share a halo. A difference ends its group, lest the halo overflow."""
    ndim = image.ndim
    budget = halo_budget(image, reach_of(steps, ndim))
    passes: list[Steps] = [()]
    for step in _shortened(steps, ndim, budget):
        joined = (*passes[-1], step)
        before, after = (max(reach_of(part, ndim)) for part in (passes[-1], joined))
        has_ended = any(map(is_difference, passes[-1]))
        if has_ended or len(_wrapping(joined)) > 1 or (before and after > max(before, budget)):
            passes.append((step,))
        else:
            passes[-1] = joined
    return passes


def _sources_in(steps: Steps) -> Iterator[int]:
    for step in steps:
        if isinstance(step, Combine):
            yield step.source
        if not isinstance(step, Filter):
            yield from _sources_in(step.steps)


def _run(steps: Steps, places: list[int], core: Region, *blocks: Array) -> Array:
    return run_cropped(steps, blocks[0], [blocks[place] for place in places], core)


def _run_around(steps: Steps, places: list[int], core: Region, *blocks: Array) -> Array:
    """The last block marks the masked pixels."""
    image, *_, missing = arrays = [np.asarray(block) for block in blocks]
    sources = [arrays[place] for place in places]
    if not (steps and is_difference(steps[-1])):
        return run_around(steps, image, sources, missing)[core]
    last: Any = steps[-1]
    current = run_around(steps[:-1], image, sources, missing)[core]
    other = run_around(last.steps, sources[last.source], sources, missing)[core]
    return run_around((Combine(last.operation, 0),), current, [other], missing[core])


def run_lazily(
    label: str, steps: Steps, image: da.Array, sources: list[da.Array], ndim: int = 0
) -> da.Array:
    """Do what the row pipeline's `run` does, to each slice that the last `ndim` axes span.

    All arrays have the same chunks and dtype. The image's masked pixels affect no others.
    """
    if 0 < ndim < image.ndim:
        steps = along(steps, tuple(range(image.ndim - ndim, image.ndim)), image.ndim)
    missing = [pixelwise("missing", np.ma.getmaskarray, [image], bool)] if is_masked(image) else []
    for part in _passes(steps, image):
        used = set(_sources_in(part))
        wanted = [source if at in used else image for at, source in enumerate(sources)]
        arrays = {array.name: array for array in (image, *wanted)}
        places = [list(arrays).index(array.name) for array in wanted]
        job = partial(_run_around if missing else _run, part, places)
        inputs, wraps = [*arrays.values(), *missing], True in _wrapping(part)
        name = name_for(label, job, *inputs)
        image = _image_of(name, job, inputs, reach_of(part, image.ndim), image.dtype, wraps)
    return image
