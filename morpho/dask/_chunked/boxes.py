"""Hands tasks boxes of an array, which may span any chunks.

One task for each chunk cuts out all that the boxes of other chunks need of it. So the pixels that
travel are few, and so are the tasks, however many neighbours a chunk has.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array, is_masked_array
from ..._core.slices import Index, Region
from .grid import cuts_of, shape_of
from .tasks import Job, Key, Tasks

# A chunk's place in the grid, and the pixels that it shares with a box: in itself, and in the box.
Overlap = tuple[Index, Region, Region]


class Request(NamedTuple):
    """A job that takes a box of each array. Beyond the image's ends a box wraps around."""

    job: Job
    box: Region
    home: Index | None = None  # A chunk that the box mostly covers, and so gets uncut.
    is_large: bool = False  # Whether its parts are too large to travel with those of others.


def _spans(cuts: list[int], span: slice) -> Iterator[tuple[int, slice, slice]]:
    start = span.start
    if not cuts[-1]:  # An empty image still has a chunk.
        yield 0, span, span
    while start < span.stop:
        inside = start % cuts[-1]
        at = bisect_right(cuts, inside) - 1
        length = min(cuts[at + 1] - inside, span.stop - start)
        first, place = inside - cuts[at], start - span.start
        yield at, slice(first, first + length), slice(place, place + length)
        start += length


def overlaps(cuts: list[list[int]], box: Region) -> Iterator[Overlap]:
    """Yield the chunks that a box meets, given where the chunks start along each axis."""
    for parts in product(*map(_spans, cuts, box)):
        yield tuple(zip(*parts, strict=True))


def _cut(regions: list[Region], *blocks: Array) -> list[list[Array]]:
    return [[block[region].copy() for region in regions] for block in blocks]


def _assembled(shape: Index, places: list[Region], parts: list[Array]) -> Array:
    if len(parts) == 1:
        return parts[0]
    empty: Any = np.ma.masked_all if any(map(is_masked_array, parts)) else np.empty
    whole = empty(shape + parts[0].shape[len(shape) :], parts[0].dtype)
    for place, part in zip(places, parts, strict=True):
        whole[place] = part
    return whole


def _on_box(
    job: Job, shape: Index, count: int, places: list[Region], sources: list[Any], *inputs: Any
) -> Any:
    """`inputs` end in the home chunk of each of `count` arrays, of which a source is a region.

    Any other source is the number of an input that `_cut` made, and that of a part in it.
    """

    def part(array: int, source: Any) -> Array:
        if isinstance(source[0], slice):
            return inputs[array - count][source]
        return inputs[source[0]][array][source[1]]

    return job(*(_assembled(shape, places, [part(at, s) for s in sources]) for at in range(count)))


def calls_on_boxes(tasks: Tasks, requests: Sequence[Request]) -> list[tuple[Job, list[Key]]]:
    """Add the tasks that cut the chunks, and return each request's call and the keys it takes."""
    cuts, calls = cuts_of(tasks.arrays[0].chunks), []
    # The regions to cut out of each chunk, for one large request or for all others together.
    orders: dict[tuple[Index, int], list[Region]] = defaultdict(list)
    for number, (job, box, home, is_large) in enumerate(requests):
        places, sources = [], []
        inputs: dict[tuple[Index, int], int] = {}
        for index, in_chunk, in_box in overlaps(cuts, box):
            source: Any = in_chunk
            if index != home:
                order = index, number if is_large else -1
                source = inputs.setdefault(order, len(inputs)), len(orders[order])
                orders[order].append(in_chunk)
            places.append(in_box)
            sources.append(source)
        call = partial(_on_box, job, shape_of(box), len(tasks.arrays), places, sources)
        calls.append((call, inputs, [] if home is None else tasks.chunk_keys(home)))
    cut = {
        order: tasks.add(partial(_cut, regions), tasks.chunk_keys(order[0]), "cut")
        for order, regions in orders.items()
    }
    return [(call, [*map(cut.get, inputs), *own]) for call, inputs, own in calls]  # type: ignore[list-item]
