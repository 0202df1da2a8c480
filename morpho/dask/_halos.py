"""Runs local operators on chunks that are extended by what their pixels depend on.

A halo stops at the image's border, where the operator itself then applies the border mode, anew
at each of its stages. Only "wrap" needs pixels from elsewhere, and gets a periodic halo.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize, overlap

from .._core.arrays import Array
from .._engines.pipeline.run import run
from .._engines.pipeline.steps import Combine, Filter, Repeat, Step, Steps, filters_in, repeated
from ._blocks import Chunks, Index, Job, from_jobs, name_for

Reach = tuple[int, ...]
Core = tuple[slice, ...]

# A long operator is cut into passes with a halo of a quarter of a chunk, within these bounds.
_LEAST_HALO = 32
_MOST_PASSES = 32


class Extended(NamedTuple):
    """Arrays with halos, their chunks without them, and where those lie in the extended ones."""

    arrays: list[da.Array]
    chunks: Chunks
    cores: dict[Index, Core]


def _at_least(depth: int, sizes: tuple[int, ...]) -> tuple[int, ...]:
    """Merge chunks that are smaller than the halo."""
    if 2 * depth > sum(sizes):
        return (sum(sizes),)
    return tuple(ensure_minimum_chunksize(depth, sizes))


def extended(arrays: Sequence[da.Array], reach: Reach, periodic: bool = False) -> Extended:
    chunks = tuple(map(_at_least, reach, arrays[0].chunks))
    depths = {axis: reach[axis] * (len(sizes) > 1) for axis, sizes in enumerate(chunks)}
    arrays = [array.rechunk(chunks) for array in arrays]
    if any(depths.values()):
        arrays = [overlap(array, depths, "periodic" if periodic else "none") for array in arrays]
    cores = {}
    for index in np.ndindex(arrays[0].numblocks):
        starts = [depths[axis] * (periodic or at > 0) for axis, at in enumerate(index)]
        cores[index] = tuple(
            slice(start, start + sizes[at])
            for start, sizes, at in zip(starts, chunks, index, strict=True)
        )
    return Extended(list(arrays), chunks, cores)


def _trimmed(job: Job, core: Core, dtype: np.dtype, *blocks: Array) -> Array:
    return job(*blocks)[core].astype(dtype, copy=False)


def with_halo(
    label: str, job: Job, arrays: Sequence[da.Array], reach: Reach, dtype: Any, wraps: bool = False
) -> da.Array:
    """Apply a job whose pixels depend on none beyond `reach`. The chunks stay as they are."""
    wide, chunks, cores = extended(arrays, reach, wraps)
    jobs: dict[Index, Job] = {at: partial(_trimmed, job, core, dtype) for at, core in cores.items()}
    name = name_for(label, job, reach, wraps, *arrays)
    return from_jobs(name, jobs, wide, chunks, dtype).rechunk(arrays[0].chunks)


def halo_budget(image: da.Array, reach: Reach) -> int:
    """Return how far one pass may reach, of an operator that reaches so far in all."""
    cut = [axis for axis, count in enumerate(image.numblocks) if count > 1 and reach[axis]]
    if not cut or max(reach) > _MOST_PASSES * max(image.shape):
        return max(reach)
    quarter = min(image.chunksize[axis] for axis in cut) // 4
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
