"""Runs local operators on chunks that are extended by what their pixels depend on.

A halo stops at the image's border, where the operator itself then applies the border mode, anew
at each of its stages. Only "wrap" needs pixels from elsewhere, and gets a periodic halo.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from .._core.arrays import Array
from .._engines.pipeline.run import run
from .._engines.pipeline.steps import Combine, Filter, Repeat, Step, Steps, filters_in, repeated
from ._blocks import Chunks, Index, Job, Region, by_index, name_for, rechunked

Reach = tuple[int, ...]

# A long operator is cut into passes with a halo of a quarter of a chunk, within these bounds.
_LEAST_HALO = 32
_MOST_PASSES = 32


class Cores(NamedTuple):
    """The chunks without their halos, and how deep those are."""

    chunks: Chunks
    depths: Reach
    periodic: bool

    def region(self, index: Index) -> Region:
        """Return where a chunk lies in its extended self."""
        starts = (
            depth * (self.periodic or at > 0) for depth, at in zip(self.depths, index, strict=True)
        )
        return tuple(
            slice(start, start + sizes[at])
            for start, sizes, at in zip(starts, self.chunks, index, strict=True)
        )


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


def extended(
    arrays: Sequence[da.Array], reach: Reach, periodic: bool = False
) -> tuple[list[da.Array], Cores]:
    chunks = tuple(map(_at_least, reach, arrays[0].chunks))
    depths = tuple(depth * (len(sizes) > 1) for depth, sizes in zip(reach, chunks, strict=True))
    arrays = [rechunked(array, chunks) for array in arrays]
    if any(depths):
        boundary = "periodic" if periodic else "none"
        # Query planning replaces this attribute, but not the module that an import would find.
        arrays = [da.overlap.overlap(array, dict(enumerate(depths)), boundary) for array in arrays]
    return arrays, Cores(chunks, depths, periodic)


def _trimmed(job: Job, cores: Cores, dtype: np.dtype, index: Index, *blocks: Array) -> Array:
    return job(*blocks)[cores.region(index)].astype(dtype, copy=False)


def with_halo(
    label: str, job: Job, arrays: Sequence[da.Array], reach: Reach, dtype: Any, wraps: bool = False
) -> da.Array:
    """Apply a job whose pixels depend on none beyond `reach`. The chunks stay as they are."""
    wide, cores = extended(arrays, reach, wraps)
    name, trimmed = (
        name_for(label, job, reach, wraps, *arrays),
        partial(_trimmed, job, cores, dtype),
    )
    return rechunked(by_index(name, trimmed, wide, cores.chunks, dtype), arrays[0].chunks)


def reach_of_ball(shape: Index, radius: float, spacing: list[float]) -> Reach:
    # One more pixel allows for the rounding of the quotient.
    return tuple(
        math.floor(min(max(radius, 0), size * length) / length) + 1
        for size, length in zip(shape, spacing, strict=True)
    )


def halo_budget(image: da.Array, reach: Reach) -> int:
    """Return how far one pass may reach, of an operator that reaches so far in all."""
    cut = [axis for axis, count in enumerate(image.numblocks) if count > 1 and reach[axis]]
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
    """Group steps that can share a halo."""
    budget = halo_budget(image, reach_of(steps, image.ndim))
    passes: list[Steps] = [()]
    for step in _shortened(steps, image.ndim, budget):
        joined = (*passes[-1], step)
        before, after = (max(reach_of(part, image.ndim)) for part in (passes[-1], joined))
        if len(_wrapping(joined)) > 1 or (before and after > max(before, budget)):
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


def _run(steps: Steps, places: list[int], dtype: np.dtype, *blocks: Array) -> Array:
    # Joining a chunk to its halo may have changed the byte order.
    arrays = [block.astype(dtype, copy=False) for block in blocks]
    return run(steps, arrays[0], [arrays[place] for place in places])


def run_lazily(label: str, steps: Steps, image: da.Array, sources: list[da.Array]) -> da.Array:
    """Do what the row pipeline's `run` does. All arrays have the same chunks and dtype."""
    for part in _passes(steps, image):
        used = set(_sources_in(part))
        wanted = [source if at in used else image for at, source in enumerate(sources)]
        arrays = {array.name: array for array in (image, *wanted)}
        places = [list(arrays).index(array.name) for array in wanted]
        job, reach = partial(_run, part, places, image.dtype), reach_of(part, image.ndim)
        wraps = True in _wrapping(part)
        image = with_halo(label, job, list(arrays.values()), reach, image.dtype, wraps)
    return image
