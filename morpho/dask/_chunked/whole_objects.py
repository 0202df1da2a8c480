"""Processes each object whole, in memory, for operators to which objects are separate problems.

A first pass finds the boxes of the objects that leave their chunk. Those that meet the same chunks
form a group, whose task gets the union of their boxes. Each chunk's other objects form one more.
A job sees only the objects of its own group.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from dask.delayed import Delayed

from ..._core.arguments import as_real
from ..._core.arrays import Array
from ..._core.slices import Face, Index, Region, corner, layer
from ..._engines.measure import merging
from ..._operators.components import labelling
from ..._operators.reconstruction.holes import remove_marked_objects
from .boxes import Request, calls_on_boxes, overlaps
from .grid import chunk_pixels, cuts_of, regions_of, shape_of
from .lookups import mapped_by_runs
from .pieces import Labeller, join_pieces, seam_faces
from .tasks import Job, Key, Tasks, gather, new_tasks

_SETTING = "morpho.largest-box"
_LARGEST_BOX = 2**28
# A group's box may be as large as a chunk, or this much larger than its largest object's.
_SLACK = 1.25
# The parts of a box travel with those of others while it is at most this share of a chunk.
_SMALL_SHARE = 0.25


class Group(NamedTuple):
    box: Region
    isolate: Job  # Clears all other objects from that box of the image.
    home: Index | None = None  # The chunk, if these are the objects that stay inside it.


def largest_box() -> float:
    return as_real(dask.config.get(_SETTING, _LARGEST_BOX), f"the Dask setting {_SETTING}", 1)


def _check_boxes(sides: Array) -> None:
    """Refuse the largest of some boxes, given a row of sides for each, if it is too large."""
    pixels = sides.prod(axis=1, dtype=np.float64)
    if pixels.max(initial=0) > (limit := largest_box()):
        largest = sides[pixels.argmax()].tolist()
        size = f"{' x '.join(map(str, largest))} = {math.prod(largest)}"
        raise ValueError(
            f"an object's box has {size} pixels, and the Dask setting {_SETTING} allows "
            f"{limit:.0f}; raise it with dask.config.set if a worker can hold such a box, or "
            "remove the object"
        )


def _halved(members: Array, starts: Array, stops: Array, chunk: int) -> Iterator[Array]:
    """Part some objects until the union of each part's boxes wastes little memory."""
    starts_here, stops_here = starts[members], stops[members]
    union = stops_here.max(axis=0) - starts_here.min(axis=0)
    sides = stops_here - starts_here
    if math.prod(union.tolist()) <= max(chunk, _SLACK * sides.prod(axis=1, dtype=float).max()):
        yield members
        return
    axis = np.argmax(union / sides.mean(axis=0))
    order = np.argsort(starts_here[:, axis] + stops_here[:, axis], kind="stable")
    for half in np.array_split(members[order], 2):
        yield from _halved(half, starts, stops, chunk)


def _chunks_at(image: da.Array, places: Array) -> Array:
    """Return the index of the chunk that holds each row of coordinates."""
    cuts = cuts_of(image.chunks)
    return np.transpose(
        [np.searchsorted(c, at, "right") - 1 for c, at in zip(cuts, places.T, strict=True)]
    )


def _by_value(values: Array) -> dict[int, Array]:
    """Return where each value is."""
    order = np.argsort(values, kind="stable")
    distinct, firsts = np.unique(values[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False))


def _grouped(image: da.Array, starts: Array, stops: Array) -> Iterator[tuple[Region, Array]]:
    """Yield a box and the objects that it is for, given a row of starts and stops for each."""
    ends = np.hstack([_chunks_at(image, starts), _chunks_at(image, stops - 1)])
    for alike in _by_value(np.ravel_multi_index(tuple(ends.T), image.numblocks * 2)).values():
        for members in _halved(alike, starts, stops, chunk_pixels(image)):
            low, high = starts[members].min(axis=0), stops[members].max(axis=0)
            yield tuple(map(slice, low.tolist(), high.tolist())), members


def _edges(boxes: Any) -> tuple[Array, Array]:
    """Return a row of starts and one of stops for each object, from their measurements."""
    starts, stops = np.split(boxes["box"][1:].T.astype(np.int64), 2, axis=1)
    return starts, stops


class _Pieces(NamedTuple):
    """The boxes of a chunk's pieces that lie on a seam, and a pixel of each."""

    starts: Array
    stops: Array
    pixels: Array
    largest_inside: Array  # The sides of the largest box among the other objects, if any.


def _pixels_on(faces: list[Face], labels: Array, count: int) -> Array:
    """Return the coordinates of a pixel of each label that lies on a face."""
    pixels = np.zeros((count + 1, labels.ndim), np.int64)
    for axis, end in faces:
        face = layer(labels, (axis, end))
        places = np.argwhere(face)
        places[:, axis] = end % labels.shape[axis]
        pixels[face[face != 0]] = places
    return pixels


def _describe(
    shape: Index, periodic: Index, region: Region, on_seam: Array, labels: Array, count: int, _: Any
) -> _Pieces:
    starts, stops = _edges(merging.boxes_of(labels, None, region))
    chosen = on_seam[1:] - 1
    inside = np.delete(stops - starts, chosen, axis=0)
    pixels = _pixels_on(seam_faces(region, shape, periodic), labels, count)[on_seam[1:]]
    largest = inside[np.argsort(inside.prod(axis=1))[-1:]]
    return _Pieces(starts[chosen], stops[chosen], pixels + corner(region), largest)


def _labelled(connectivity: int, mask: Array) -> tuple[Array, int]:
    return labelling.label(mask, None, True, connectivity)


def _without_objects(pixels: Array, connectivity: int, mask: Array) -> Array:
    if not len(pixels):
        return mask
    markers = np.zeros(mask.shape, bool)
    markers[tuple(pixels.T)] = True
    return remove_marked_objects(mask, markers, connectivity=connectivity)


def _only_objects(pixels: Array, connectivity: int, mask: Array) -> Array:
    return mask ^ _without_objects(pixels, connectivity, mask)


def groups_of_mask(mask: da.Array, connectivity: int, periodic: Index = ()) -> list[Group]:
    """Read a mask once, and group its components. Each box has a margin of one pixel."""
    if not mask.size:
        return []
    labeller = Labeller(connectivity, partial(_labelled, connectivity), periodic=periodic)
    chunks = join_pieces("boxes", labeller, partial(_describe, mask.shape, periodic), [mask])
    notes = [chunk.notes for chunk in chunks.values()]
    pieces = _Pieces(*map(np.concatenate, zip(*notes, strict=True)))

    # Join the pieces' boxes to those of their objects.
    components = np.concatenate([chunk.components[1:] for chunk in chunks.values()])
    roots, objects = np.unique(components, return_inverse=True)
    starts, stops = (
        np.tile(mask.shape, (len(roots), 1)),
        np.zeros((len(roots), mask.ndim), np.int64),
    )
    np.minimum.at(starts, objects, pieces.starts)
    np.maximum.at(stops, objects, pieces.stops)
    _check_boxes(np.concatenate([stops - starts, pieces.largest_inside]))

    groups = [
        Group(region, partial(_without_objects, own.pixels - corner(region), connectivity), at)
        for (at, region), own in zip(regions_of(mask.chunks).items(), notes, strict=True)
        if len(own.largest_inside)
    ]
    crossing = list(_grouped(mask, np.maximum(starts - 1, 0), np.minimum(stops + 1, mask.shape)))
    numbers = np.empty(len(roots), np.intp)
    for number, (_, members) in enumerate(crossing):
        numbers[members] = number
    for (box, _), own in zip(crossing, _by_value(numbers[objects]).values(), strict=True):
        groups.append(
            Group(box, partial(_only_objects, pieces.pixels[own] - corner(box), connectivity))
        )
    return groups


def _with_labels(chosen: Array, labels: Array, *, invert: bool = False) -> Array:
    if not len(chosen):
        return labels
    return mapped_by_runs(lambda runs: runs * np.isin(runs, chosen, invert=invert), labels)


def _boxes_in(region: Region, labels: Array) -> Any:
    return merging.boxes_of(labels, None, region)


def groups_of_labels(image: da.Array) -> list[Group]:
    """Read a label image once, and group its labels, whose pixels need not be connected."""
    regions = regions_of(image.chunks)
    found = gather("boxes", {at: partial(_boxes_in, box) for at, box in regions.items()}, [image])
    whole = merging.merge(found)
    starts, stops = _edges(whole)
    _check_boxes(stops - starts)
    crosses = (_chunks_at(image, starts) != _chunks_at(image, stops - 1)).any(axis=1)
    groups = []
    for (at, region), own in zip(regions.items(), found, strict=True):
        leaving = own.labels[crosses[np.searchsorted(whole.labels, own.labels)]]
        if len(leaving) < len(own.labels):
            groups.append(Group(region, partial(_with_labels, leaving, invert=True), at))
    labels = whole.labels[crosses]
    for box, members in _grouped(image, starts[crosses], stops[crosses]):
        groups.append(Group(box, partial(_with_labels, labels[members])))
    return groups


def _on_objects(isolate: Job, job: Job, objects: Array, *others: Array) -> Any:
    return job(isolate(objects), *others)


def _is_large(image: da.Array, box: Region) -> bool:
    return math.prod(shape_of(box)) > _SMALL_SHARE * chunk_pixels(image)


def _calls(tasks: Tasks, groups: list[Group], jobs: Sequence[Job]) -> list[tuple[Job, list[Key]]]:
    requests = [
        Request(partial(_on_objects, isolate, job), box, home, _is_large(tasks.arrays[0], box))
        for (box, isolate, home), job in zip(groups, jobs, strict=True)
    ]
    return calls_on_boxes(tasks, requests)


def gather_by_group(
    label: str, groups: list[Group], jobs: Sequence[Job], arrays: Sequence[da.Array]
) -> list[Any]:
    """Compute a job for each group. It takes the group's objects, and its box of further arrays."""
    tasks, cuts = new_tasks(label, arrays), cuts_of(arrays[0].chunks)
    keys = [tasks.add(*call) for call in _calls(tasks, groups, jobs)]
    visited = {index for group in groups for index, *_ in overlaps(cuts, group.box)}
    return tasks.computed(keys, len(visited))


def reduce_by_group(
    groups: list[Group], jobs: Sequence[Job], arrays: Sequence[da.Array], merge: Job, finish: Job
) -> Delayed:
    """Like `gather_by_group`, but lazy: a tree of tasks merges the results."""
    tasks = new_tasks("measure", arrays)
    keys = [tasks.add(*call) for call in _calls(tasks, groups, jobs)]
    return tasks.reduced_later(keys, merge, finish)


def _cut_out(region: Region, image: Array) -> Array:
    return image[region].copy()


def _painted(own: Job, places: list[tuple[Region, Region]], *inputs: Any) -> Array:
    """Make a chunk from the last inputs, and add the parts of the first ones that lie in it."""
    result = own(*inputs[len(places) :])
    for (in_chunk, in_part), part in zip(places, inputs, strict=False):
        np.copyto(result[in_chunk], part[in_part], where=part[in_part] != 0)
    return result


def paint_by_group(
    name: str, groups: list[Group], jobs: Sequence[Job], arrays: Sequence[da.Array], dtype: Any
) -> da.Array:
    """Return the lazy image that the jobs make. Each returns a new box, with 0 off its objects."""
    tasks, image = Tasks(name, arrays), arrays[0]
    cuts, whole = cuts_of(image.chunks), (slice(None),) * image.ndim
    own: dict[Index, tuple[Job, list[Key]]] = {
        at: (partial(np.zeros, shape_of(box), dtype), [])
        for at, box in regions_of(image.chunks).items()
    }
    places, parts = defaultdict(list), defaultdict(list)
    for group, call in zip(groups, _calls(tasks, groups, jobs), strict=True):
        if group.home is not None:
            own[group.home] = call
            continue
        key, is_large = tasks.add(*call, "crossing"), _is_large(image, group.box)
        for at, in_chunk, in_box in overlaps(cuts, group.box):
            places[at].append((in_chunk, whole if is_large else in_box))
            parts[at].append(
                tasks.add(partial(_cut_out, in_box), [key], "cut") if is_large else key
            )
    calls = (
        (partial(_painted, job, places[at]), [*parts[at], *keys]) for at, (job, keys) in own.items()
    )
    return tasks.as_array(calls, image.chunks, dtype)
