"""Calls with `axes`: each slice that those axes span is processed alone.

Small slices are gathered into chunks that hold them whole, and go to the operator in memory, many
to a task. Large ones stay in their chunks, and each gets a lazy call of its own.
"""

import inspect
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np

from .._core.arrays import Array, is_masked_array
from .._core.axes import as_spatial_axes
from .._core.slices import Index
from .._dispatch.joining import Layout
from .._engines.components.adjacency import WIDE_SIZE
from .._operators.call import Arguments, Call
from .._operators.declaration import declaration_of
from .._operators.homes import plain
from ._chunked import tables
from ._chunked.grid import Chunks, chunk_pixels, rechunked, regions_of
from ._chunked.tasks import Job, Tasks, gather_all, is_masked, name_for, pixelwise, reduce_later
from ._chunked.whole_objects import largest_box
from ._inputs import MOST_PIXELS_A_CHUNK, as_lazy
from ._memory import in_memory


def _takes(call: Call, name: str) -> bool:
    return name in inspect.signature(call.function).parameters


def _by_name(job: Job, names: list[str], *blocks: Array) -> Any:
    return job(**dict(zip(names, blocks, strict=True)))


def _sample(array: da.Array, layout: Layout) -> Array:
    """Return a stack of one tiny slice, which gets the call's errors and warnings."""
    shape = layout.in_order([1] * len(layout.others), [min(size, 3) for size in layout.spatial])
    zeros = np.ma.zeros if is_masked(array) else np.zeros
    return zeros((*shape, *array.shape[len(shape) :]), array.dtype)


def _holding_slices(image: da.Array, layout: Layout) -> Chunks:
    """Return chunks of whole slices, thinner than the image's own if they would grow too large."""
    room = max(MOST_PIXELS_A_CHUNK, chunk_pixels(image)) // max(math.prod(layout.spatial), 1)
    others: list[tuple[int, ...]] = []
    for axis in reversed(layout.other_axes):
        most = max(1, min(room, max(image.chunks[axis])))
        parts = (min(most, size - at) for size in image.chunks[axis] for at in range(0, size, most))
        others.insert(0, tuple(parts) or (0,))
        room //= most
    return tuple(layout.in_order(others, [(size,) for size in layout.spatial]))


def _images(job: Job, tasks: Tasks, layout: Layout, sample: Array, spatial: Index) -> da.Array:
    image = tasks.arrays[0]
    others = [image.chunks[axis] for axis in layout.other_axes]
    chunks = tuple(layout.in_order(others, [(size,) for size in spatial]))
    calls = ((job, tasks.chunk_keys(at)) for at in np.ndindex(image.numblocks))
    return tasks.as_array(calls, chunks, sample.dtype, masked=is_masked_array(sample))


def _numbers(job: Job, tasks: Tasks, layout: Layout, sample: Array) -> da.Array:
    image = tasks.arrays[0]
    chunks = [image.chunks[axis] for axis in layout.other_axes]
    chunks += [(size,) for size in sample.shape[len(chunks) :]]
    calls = ((job, tasks.chunk_keys(at)) for at in np.ndindex(image.numblocks))
    return tasks.as_array(calls, tuple(chunks), sample.dtype)


def _shifted_rows(job: Job, starts: dict[str, int], *blocks: Array) -> tables.Table:
    table = job(*blocks)
    return table | {name: table[name] + start for name, start in starts.items()}


def _index_columns(call: Call, layout: Layout) -> dict[str, int]:
    return {f"index{call['separator']}{axis}": axis for axis in layout.other_axes}


def _joining(call: Call) -> Job:
    extras = [extra.__name__ for extra in call["extra_properties"] or ()]
    return partial(tables.joined, extras, call["separator"])


def _table(job: Job, arrays: list[da.Array], layout: Layout, call: Call) -> Any:
    columns = _index_columns(call, layout)
    jobs: dict[Index, Job] = {
        at: partial(_shifted_rows, job, {name: box[axis].start for name, axis in columns.items()})
        for at, box in regions_of(arrays[0].chunks).items()
    }
    return reduce_later(
        "measure", jobs, arrays, _joining(call), partial(tables.sorted_by, [*columns])
    )


def _before_and_counts(labels: Array, axes: Index) -> tuple[Array, Array]:
    """Return how many labels of a stack precede each slice, and how many it has."""
    highest = np.ma.filled(labels, 0).max(axes, keepdims=True, initial=0).astype(np.int64)
    so_far = np.maximum.accumulate(highest.reshape(-1))
    counts = np.diff(so_far, prepend=0)
    return (so_far - counts).reshape(highest.shape), counts.reshape(highest.shape)


def _counted(job: Job, axes: Index, *blocks: Array) -> tuple[Array, Array]:
    return _before_and_counts(job(*blocks), axes)


def _shifted_labels(dtype: np.dtype, shifts: Any, labels: Array) -> Array:
    labels = labels.astype(dtype)
    values = np.asarray(labels)
    np.add(values, shifts, out=values, where=np.ma.filled(labels, 0) != 0)
    return labels


def _shifted_result(job: Job, dtype: np.dtype, shifts: Array, *blocks: Array) -> Array:
    return _shifted_labels(dtype, shifts.astype(dtype), job(*blocks))


def _label_dtype(image: da.Array, of_slice: np.dtype) -> np.dtype:
    return np.dtype(np.int64) if image.size >= WIDE_SIZE else of_slice


def _new_labels(job: Job, tasks: Tasks, layout: Layout, sample: Array) -> tuple[da.Array, int]:
    """Count each slice's labels now, so that they can go on from those of the slice before."""
    image, dtype = tasks.arrays[0], _label_dtype(tasks.arrays[0], sample.dtype)
    found = gather_all("count", partial(_counted, job, layout.axes), tasks.arrays)
    counts = np.zeros(layout.in_order(layout.others, [1] * len(layout.axes)), np.int64)
    places = {
        at: tuple(slice(None) if axis in layout.axes else span for axis, span in enumerate(box))
        for at, box in regions_of(image.chunks).items()
    }
    for place, (_, own) in zip(places.values(), found, strict=True):
        counts[place] = own
    before = counts.cumsum().reshape(counts.shape) - counts
    calls = (
        (partial(_shifted_result, job, dtype, before[place] - in_chunk), tasks.chunk_keys(at))
        for (at, place), (in_chunk, _) in zip(places.items(), found, strict=True)
    )
    labels = tasks.as_array(calls, image.chunks, dtype, masked=is_masked_array(sample))
    return labels, int(counts.sum())


def _by_whole_slices(call: Call, names: list[str], layout: Layout, gives: str) -> Any:
    name, chunks = call.function.__name__, _holding_slices(call.image, layout)
    arrays = [rechunked(call[key], chunks + call[key].chunks[len(chunks) :]) for key in names]
    options = {key: value for key, value in call.given.items() if key not in [*names, "return_num"]}
    if _takes(call, "ties"):  # Its default is not the one in memory.
        options["ties"] = call["ties"]
    job = partial(_by_name, in_memory(name, **options), names)
    sample = job(*(_sample(array, layout) for array in arrays))
    if gives == "table":
        return _table(job, arrays, layout, call)
    tasks = Tasks(name_for(name, job, *arrays), arrays)
    if gives == "numbers":
        return _numbers(job, tasks, layout, sample)
    if gives == "new labels":
        return _new_labels(job, tasks, layout, sample)
    has_gaps = options.get("mode") == "subpixel"
    spatial = tuple(max(2 * size - 1, 0) if has_gaps else size for size in layout.spatial)
    return _images(job, tasks, layout, sample, spatial)


def _stacked(parts: list[da.Array], shape: Index) -> da.Array:
    for size in reversed(shape):
        parts = [da.stack(parts[at : at + size]) for at in range(0, len(parts), size)]
    return parts[0]


def _counted_on(parts: list[Any], dtype: np.dtype) -> tuple[list[da.Array], int]:
    """Let each slice's labels, which may come with their number, go on from those before."""
    shifted, total = [], 0
    for part in parts:
        labels, count = part if isinstance(part, tuple) else (part, None)
        job = partial(_shifted_labels, dtype, total)
        shifted.append(pixelwise("shift", job, [labels], dtype, masked=is_masked(labels)))
        if count is None:
            count = max(gather_all("count", _highest, [labels]))
        total += count
    return shifted, total


def _highest(labels: Array) -> int:
    return int(np.ma.filled(labels, 0).max())


def _with_indices(indices: dict[str, int], table: tables.Table) -> tables.Table:
    rows = len(next(iter(table.values()), ()))
    return {name: np.full(rows, index, np.int64) for name, index in indices.items()} | table


def _by_slice(array: da.Array, layout: Layout) -> da.Array:
    order = layout.other_axes + layout.axes
    return array.transpose([*order, *range(len(order), array.ndim)])


def _in_stack_order(stack: da.Array, layout: Layout) -> da.Array:
    return stack.transpose(np.argsort(layout.other_axes + layout.axes).tolist())


def _slice_by_slice(call: Call, names: list[str], layout: Layout, gives: str, on_image: Job) -> Any:
    stacks = {name: _by_slice(call[name], layout) for name in names}
    options = call.given | {"axes": tuple(range(len(layout.axes)))}
    if _takes(call, "return_num"):
        options["return_num"] = True
    parts = [
        on_image(options | {name: stack[place] for name, stack in stacks.items()})
        for place in np.ndindex(layout.others)
    ]
    if gives == "table":
        columns = _index_columns(call, layout)
        indexed = [
            dask.delayed(partial(_with_indices, dict(zip(columns, place, strict=True))))(part)
            for place, part in zip(np.ndindex(layout.others), parts, strict=True)
        ]
        return dask.delayed(_joining(call))(*indexed)
    if gives == "numbers":
        return _stacked(parts, layout.others)
    if gives == "image":
        return _in_stack_order(_stacked(parts, layout.others), layout)
    first = parts[0][0] if isinstance(parts[0], tuple) else parts[0]
    parts, count = _counted_on(parts, _label_dtype(call.image, first.dtype))
    return _in_stack_order(_stacked(parts, layout.others), layout), count


def call_by_slices(
    call: Call, names: list[str], on_image: Callable[[Arguments], Any], is_local: bool
) -> Any:
    """Make a call that has `axes`. `names` are its images, and `on_image` makes one slice's."""
    image, declared = call[names[0]], declaration_of(plain(call.function.__name__))
    assert declared is not None
    # Each slice reads these again.
    call.given |= {key: list(it) for key, it in call.given.items() if isinstance(it, Iterator)}
    layout = Layout.of(image.shape, as_spatial_axes(call["axes"], image.ndim))
    if layout.axes == tuple(range(image.ndim)):
        return on_image(call.given | {"axes": layout.axes})
    gives = "image" if "markers" in names else declared.gives  # Its labels are the markers' own.
    is_whole = all(image.numblocks[axis] == 1 for axis in layout.axes)
    fits = math.prod(layout.spatial) <= min(
        math.inf if is_whole else MOST_PIXELS_A_CHUNK, largest_box()
    )
    if is_local and not is_whole:
        stacks = {name: _by_slice(call[name], layout) for name in names}
        last = tuple(range(len(layout.others), image.ndim))
        result = _in_stack_order(on_image(call.given | stacks | {"axes": last}), layout)
    elif layout.others and (fits or not image.size):
        result = _by_whole_slices(call, names, layout, gives)
    else:
        result = _slice_by_slice(call, names, layout, gives, on_image)
    if gives in ("table", "numbers"):
        return result
    result, *count = result if isinstance(result, tuple) else (result,)
    if result.shape == image.shape:
        result = as_lazy(result, like=image)
    return (result, *count) if call.given.get("return_num") else result
