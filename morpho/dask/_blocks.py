"""Checks Dask arrays, and turns functions of their chunks into tasks."""

import math
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import normalize_token, tokenize
from dask.highlevelgraph import HighLevelGraph

from .._core.arrays import Array, as_image, check_dtype, check_shape, exactly_as
from .._core.threads import overriding
from .._core.windows import Window
from .._kernels.runtime import team

Index = tuple[int, ...]
Chunks = tuple[tuple[int, ...], ...]
Job = Callable[..., Any]


@normalize_token.register(Window)
def _window_token(window: Window) -> Any:
    """Name a window by its offsets; its pickle changes as its cached properties fill."""
    return "Window", window.low, window.high, normalize_token(window.cells)


def as_lazy(value: Any, name: str = "image", like: da.Array = None, of: str = "image") -> da.Array:
    """Return a checked Dask array without empty chunks, with the shape and chunks of `like`."""
    if not isinstance(value, da.Array):
        # A store, such as a Zarr array, must not be loaded whole.
        if not (hasattr(value, "chunks") and isinstance(getattr(value, "dtype", None), np.dtype)):
            value = as_image(value, name)
        check_dtype(value.dtype, name)
        fits = like is not None and value.shape == like.shape
        value = da.from_array(value, chunks=like.chunks if fits else "auto")
    check_dtype(value.dtype, name)
    if value.ndim == 0:
        raise ValueError(f"{name} is a scalar; it must have at least one dimension")
    if any(map(math.isnan, value.shape)):
        raise ValueError(f"{name} has unknown chunk sizes; call {name}.compute_chunk_sizes() first")
    if isinstance(value._meta, np.ma.MaskedArray):
        value = value.map_blocks(as_image, name, meta=np.asarray(value._meta))
    if like is not None:
        check_shape(value, name, like.shape, of)
    if not value.size:
        return da.from_array(np.empty(value.shape, value.dtype), chunks=-1)
    filled = tuple(tuple(filter(None, sizes)) for sizes in value.chunks)
    return value.rechunk(filled if like is None else like.chunks)


def as_lazy_pair(seed: Any, mask: Any) -> tuple[da.Array, da.Array]:
    """Give a seed and its mask the same chunks: the mask's, if it has any."""
    if isinstance(seed, da.Array) and not hasattr(mask, "chunks"):
        seed = as_lazy(seed, "seed")
        return seed, as_lazy(mask, "mask", seed, "seed")
    mask = as_lazy(mask, "mask")
    return as_lazy(seed, "seed", mask, "mask"), mask


def refuse_out(out: Any) -> None:
    if out is not None:
        raise TypeError(
            f"out is a {type(out).__name__}; with a Dask array it must be None. "
            "Write the result with its store or to_zarr method"
        )


def _fits(dtype: np.dtype, block: Array) -> bool:
    return exactly_as(block, dtype) is not None


def fits(array: da.Array, dtype: np.dtype) -> bool:
    """Compute whether `dtype` holds every value of `array`."""
    job = partial(_fits, dtype)
    return all(gather("fits", dict.fromkeys(np.ndindex(array.numblocks), job), [array]))


def _call(job: Job, workers: int, *blocks: Array) -> Any:
    # Dask already keeps every core busy, so threads are for those who ask.
    with overriding("workers", workers or team.settings.workers or 1):
        return job(*map(np.asarray, blocks))


def task(job: Job) -> Job:
    """Make `job` use the threads that `set_workers` allows now, or else one."""
    return partial(_call, job, team.settings.workers)


def name_for(label: str, *parts: Any) -> str:
    return f"{label}-{tokenize(team.settings.workers, *parts)}"


def _assemble(
    name: str, tasks: dict[Index, Any], arrays: Sequence[da.Array], chunks: Chunks, dtype: Any
) -> da.Array:
    layer = {(name, *index): call for index, call in tasks.items()}
    graph = HighLevelGraph.from_collections(name, layer, dependencies=arrays)
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))


def _on_chunk(job: Job, index: Index, arrays: Sequence[da.Array]) -> tuple[Any, ...]:
    return task(job), *((array.name, *index[: array.ndim]) for array in arrays)


def from_jobs(
    name: str, jobs: dict[Index, Job], arrays: Sequence[da.Array], chunks: Chunks, dtype: Any
) -> da.Array:
    """Return the lazy array whose chunks are made by `jobs` from the same chunks of `arrays`."""
    tasks = {index: _on_chunk(job, index, arrays) for index, job in jobs.items()}
    return _assemble(name, tasks, arrays, chunks, dtype)


def _boxed(job: Job, *blocks: Array) -> Array:
    box = np.empty(1, object)
    box[0] = job(*blocks)
    return box


def gather(label: str, jobs: dict[Index, Job], arrays: Sequence[da.Array]) -> list[Any]:
    """Compute jobs on some chunks of `arrays`, and return their small results in order.

    As elements of an array, unlike delayed calls, the jobs are fused with the reading of their
    chunks, so that chunks neither pile up nor travel between workers.
    """
    tasks: dict[Index, Any] = {
        (number,): _on_chunk(partial(_boxed, job), index, arrays)
        for number, (index, job) in enumerate(jobs.items())
    }
    name = f"{label}-{uuid.uuid4().hex}"
    return list(_assemble(name, tasks, arrays, ((1,) * len(tasks),), object).compute())


def pixelwise(label: str, job: Job, arrays: Sequence[da.Array], dtype: Any) -> da.Array:
    """Apply the same job to every chunk, lazily."""
    name, meta = name_for(label, job, *arrays), np.empty((0,) * arrays[0].ndim, dtype)
    return da.map_blocks(task(job), *arrays, name=name, dtype=dtype, meta=meta)
