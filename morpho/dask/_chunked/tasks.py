"""Turns functions of chunks into Dask's tasks.

Only what Dask offers both with and without `array.query-planning` is used: `map_blocks`, and the
protocol of collections.
"""

import uuid
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from operator import add
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.array.optimization import optimize
from dask.array.utils import meta_from_array
from dask.base import normalize_token, tokenize
from dask.core import flatten
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from ..._core.arrays import Array, is_masked_array
from ..._core.slices import Index
from ..._core.threads import overriding, requested_workers
from ..._core.windows import Window
from .grid import Chunks
from .progress import start_round

Job = Callable[..., Any]
Key = tuple[Any, ...]

_PARTS_PER_MERGE = 16


@normalize_token.register(Window)
def _window_token(window: Window) -> Any:
    """Name a window by its offsets; its pickle changes as its cached properties fill."""
    return "Window", window.low, window.high, normalize_token(window.cells)


def name_for(label: str, *parts: Any) -> str:
    return f"{label}-{tokenize(requested_workers(), *parts)}"


def is_masked(array: da.Array) -> bool:
    return is_masked_array(meta_from_array(array))


def _meta(ndim: int, dtype: Any, masked: bool) -> Array:
    return (np.ma.empty if masked else np.empty)((0,) * ndim, dtype)


def _unmasked(value: Any) -> Any:
    if not is_masked_array(value):
        return value
    if np.ma.is_masked(value):
        raise ValueError(
            "a chunk has masked pixels, but its Dask array does not say so; make that array with "
            "meta=np.ma.empty((0, ...), dtype), or fill its chunks"
        )
    return value.data


def _call(job: Job, workers: int, expects_masks: bool, *inputs: Any) -> Any:
    # Dask already keeps every core busy, so threads are for those who ask.
    with overriding("workers", workers or requested_workers() or 1):
        return job(*(inputs if expects_masks else map(_unmasked, inputs)))


def _task(job: Job, expects_masks: bool) -> Job:
    """Make `job` use the threads that `set_workers` allows now, or else one."""
    return partial(_call, job, requested_workers(), expects_masks)


def pixelwise(
    label: str, job: Job, arrays: Sequence[da.Array], dtype: Any, *, masked: bool = False
) -> da.Array:
    """Apply the same job to every chunk, lazily. `masked` says that it returns masked arrays."""
    name, meta = name_for(label, job, *arrays), _meta(arrays[0].ndim, dtype, masked)
    call = _task(job, any(map(is_masked, arrays)))
    return da.map_blocks(call, *arrays, name=name, dtype=meta.dtype, meta=meta)


def _optimized(graph: Any, keys: Any, **options: Any) -> Any:
    """Optimise as for an array, unless fusing would drop annotations such as `retries`."""
    if any(layer.annotations for layer in getattr(graph, "layers", {}).values()):
        return graph.cull(set(flatten(keys)))
    return optimize(graph, keys, **options)


class _Later(Delayed):
    """A delayed value whose tasks are fused with the reading of their chunks, as an array's are."""

    __slots__ = ()
    __dask_optimize__ = staticmethod(_optimized)


class Tasks:
    """Tasks on the chunks of arrays, which end as a list, a lazy array or a delayed value.

    Unlike delayed calls they are optimised as the arrays would be. That fuses them with the
    reading of their chunks, which so neither pile up nor travel between workers.
    """

    __dask_optimize__ = staticmethod(_optimized)

    def __init__(self, name: str, arrays: Sequence[da.Array]) -> None:
        self._name, self.arrays = name, arrays
        # Dask names a fused task by prefixing, so no other name may end in this one.
        self._token = tokenize(name)
        self._chunk_keys = [
            # An array with a last axis of channels has them in one chunk.
            {key[1 : 1 + arrays[0].ndim]: key for key in flatten(array.__dask_keys__())}
            for array in arrays
        ]
        self._has_masks = any(map(is_masked, arrays))
        self._layer: dict[Key, Any] = {}
        self._wanted: list[Key] = []
        self.__dask_scheduler__ = arrays[0].__dask_scheduler__

    def chunk_keys(self, index: Index) -> list[Key]:
        return [keys[index] for keys in self._chunk_keys]

    def add(self, job: Job, keys: Iterable[Key], label: str = "") -> Key:
        """Add a task that calls `job` on the values of `keys`."""
        key = (f"{label}-{self._token}" if label else self._name, len(self._layer))
        self._layer[key] = (_task(job, self._has_masks), *keys)
        return key

    def computed(self, keys: list[Key], visits: int) -> list[Any]:
        """Compute some tasks now, as a round that reads so many chunks."""
        start_round(visits, len(self._chunk_keys[0]))
        self._wanted = keys
        return list(dask.compute(self)[0])

    def reduced_later(self, keys: list[Key], merge: Job, finish: Job) -> Delayed:
        """Let a tree of tasks merge some results, and `finish` take the last."""
        while len(keys) > 1:
            starts = range(0, len(keys), _PARTS_PER_MERGE)
            keys = [self.add(merge, keys[at : at + _PARTS_PER_MERGE], "merge") for at in starts]
        return _Later(self.add(finish, keys), self.__dask_graph__(), layer=self._name)

    def as_array(
        self,
        calls: Iterable[tuple[Job, Iterable[Key]]],
        chunks: Chunks,
        dtype: Any,
        *,
        masked: bool = False,
    ) -> da.Array:
        """Return the lazy array whose chunks, in raster order, are made by these calls."""
        # An array without inputs lends its keys, and the way to put it on another graph.
        meta = _meta(len(chunks), dtype, masked)
        blank = da.zeros(tuple(map(sum, chunks)), chunks=chunks, dtype=bool)
        template = da.map_blocks(np.copy, blank, name=self._name, dtype=meta.dtype, meta=meta)
        for key, (job, inputs) in zip(flatten(template.__dask_keys__()), calls, strict=True):
            self._layer[key] = (_task(job, self._has_masks), *inputs)
        rebuild, arguments = template.__dask_postpersist__()
        return rebuild(
            HighLevelGraph.from_collections(key[0], self._layer, self.arrays), *arguments
        )

    def __dask_graph__(self) -> HighLevelGraph:
        return HighLevelGraph.from_collections(self._name, self._layer, self.arrays)

    def __dask_keys__(self) -> list[Key]:
        return self._wanted

    def __dask_layers__(self) -> tuple[str]:
        return (self._name,)

    def __dask_postcompute__(self) -> tuple[Job, tuple[()]]:
        return list, ()

    def __dask_tokenize__(self) -> str:
        return self._name


def new_tasks(label: str, arrays: Sequence[da.Array]) -> Tasks:
    """Return tasks under a name of their own, for results that nothing else can share."""
    return Tasks(f"{label}-{uuid.uuid4().hex}", arrays)


def from_jobs(
    name: str, jobs: dict[Index, Job], arrays: Sequence[da.Array], dtype: Any
) -> da.Array:
    """Return the lazy array whose chunks are made by `jobs` from the same chunks of `arrays`."""
    tasks = Tasks(name, arrays)
    calls = ((jobs[at], tasks.chunk_keys(at)) for at in np.ndindex(arrays[0].numblocks))
    return tasks.as_array(calls, arrays[0].chunks, dtype)


def gather(label: str, jobs: dict[Index, Job], arrays: Sequence[da.Array]) -> list[Any]:
    """Compute jobs on some chunks of `arrays`, and return their small results in order."""
    tasks = new_tasks(label, arrays)
    keys = [tasks.add(job, tasks.chunk_keys(index)) for index, job in jobs.items()]
    return tasks.computed(keys, len(jobs))


def gather_all(label: str, job: Job, arrays: Sequence[da.Array]) -> list[Any]:
    """Like `gather`, with the same job for every chunk."""
    return gather(label, dict.fromkeys(np.ndindex(arrays[0].numblocks), job), arrays)


def reduce_later(
    label: str, jobs: dict[Index, Job], arrays: Sequence[da.Array], merge: Job, finish: Job
) -> Delayed:
    """Like `gather`, but lazy: a tree of tasks merges the results, and `finish` takes the last."""
    tasks = new_tasks(label, arrays)
    keys = [tasks.add(job, tasks.chunk_keys(index)) for index, job in jobs.items()]
    return tasks.reduced_later(keys, merge, finish)


def gather_with_neighbours(
    label: str,
    jobs: dict[Index, Job],
    arrays: Sequence[da.Array],
    compare: Job,
    steps: Sequence[Index],
    periodic: tuple[int, ...] = (),
) -> list[Any]:
    """Like `gather`, but return what `compare` makes of each result and its neighbours'.

    It gets those of the `steps` that lead to a chunk, the chunk's own result, and theirs. Steps
    wrap around along the `periodic` axes.
    """
    counts = arrays[0].numblocks

    def moved(index: Index, step: Index) -> Index:
        place = tuple(map(add, index, step))
        if not periodic:
            return place
        return tuple(at % counts[axis] if axis in periodic else at for axis, at in enumerate(place))

    tasks, wanted = new_tasks(label, arrays), []
    keys = {index: tasks.add(job, tasks.chunk_keys(index)) for index, job in jobs.items()}
    for index, key in keys.items():
        near = {step: keys[at] for step in steps if (at := moved(index, step)) in keys}
        wanted.append(tasks.add(partial(compare, list(near)), [key, *near.values()], "compare"))
    return tasks.computed(wanted, len(jobs))
