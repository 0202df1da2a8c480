"""Numbers the components of a chunked image in the raster order of their first pixels.

A chunk's own labels have that order already. So it is enough to know how many of them begin in
each of its rows: sorted, the rows of all chunks give every piece its rank in the image.
"""

from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from ..._core.arrays import Array
from ..._core.slices import Index, Region
from .grid import regions_of
from .lookups import looked_up, narrowed
from .pieces import Labeller, join_pieces
from .tasks import Job, from_jobs, name_for


class _Rows(NamedTuple):
    """The rows of a chunk in which pieces begin, and how many do in each."""

    indices: Array
    counts: Array


class _Numbers(NamedTuple):
    """The numbers of a chunk's pieces. A follower's component begins in another piece."""

    counts: Array
    next_numbers: Array  # That of the first component to begin in each of the rows, or later.
    followers: Array
    follower_numbers: Array


def _rows(_region: Region, _seam_labels: Array, labels: Array, *_rest: Any) -> _Rows:
    counts = np.diff(np.maximum.accumulate(labels.max(axis=-1).reshape(-1)), prepend=0)
    indices = np.flatnonzero(counts)
    return _Rows(narrowed(indices), narrowed(counts[indices]))


def _sums_before(counts: Array) -> Array:
    return np.cumsum(counts, dtype=np.int64) - counts.astype(np.int64)


def _row_starts(shape: Index, region: Region, indices: Array) -> Array:
    """Return the index in the flattened image at which each of these rows of a chunk starts."""
    places = np.unravel_index(indices, [*(span.stop - span.start for span in region[:-1]), 1])
    return np.ravel_multi_index(
        [at + span.start for at, span in zip(places, region, strict=True)], shape
    )


def _row_ranks(image: da.Array, rows: list[_Rows]) -> list[Array]:
    """Return, for the rows of each chunk, how many pieces of the image begin before them."""
    regions = regions_of(image.chunks).values()
    starts = [
        _row_starts(image.shape, region, each.indices)
        for region, each in zip(regions, rows, strict=True)
    ]
    order = np.argsort(np.concatenate(starts), kind="stable")
    ranks = np.empty(order.size, np.int64)
    ranks[order] = _sums_before(np.concatenate([each.counts for each in rows])[order])
    return np.split(ranks, np.cumsum([each.size for each in starts[:-1]], dtype=np.intp))


def _piece_ranks(labels: Array, rows: _Rows, row_ranks: Array) -> Array:
    before, earlier = _sums_before(rows.counts), labels.astype(np.int64) - 1
    row = np.searchsorted(before, earlier, "right") - 1
    return row_ranks[row] + earlier - before[row]


def _renumbered(labeller: Labeller, dtype: np.dtype, numbers: _Numbers, block: Array) -> Array:
    labels, count = labeller.label(block)
    # Summed up, this counts the components that begin in the chunk before each label.
    table = np.ones(count + 2, dtype)
    table[:2] = table[1:][numbers.followers] = 0
    table = np.cumsum(table, out=table)[:-1]
    shifts = numbers.next_numbers.astype(dtype) - table[1:][_sums_before(numbers.counts)]
    table[1:] += np.repeat(shifts, numbers.counts.astype(np.intp))
    table[numbers.followers] = numbers.follower_numbers
    return looked_up(table, labels)


def numbered(labeller: Labeller, image: da.Array, dtype: np.dtype) -> tuple[da.Array, int]:
    """Count the components now, and return their lazy label image and their number."""
    chunks = join_pieces("label", labeller, _rows, [image])
    row_ranks = _row_ranks(image, [pieces.notes for pieces in chunks.values()])
    ranks = [
        _piece_ranks(pieces.labels[1:], pieces.notes, rows)
        for pieces, rows in zip(chunks.values(), row_ranks, strict=True)
    ]
    every_rank = np.concatenate(ranks)
    components = np.concatenate([pieces.components[1:] for pieces in chunks.values()])
    first_ranks = np.full(components.size + 1, image.size, np.int64)
    np.minimum.at(first_ranks, components, every_rank)
    skipped = np.sort(every_rank[every_rank != first_ranks[components]])

    def number_at(rank: Array) -> Array:
        return narrowed(rank + 1 - np.searchsorted(skipped, rank))

    jobs: dict[Index, Job] = {}
    for (at, pieces), rows, own in zip(chunks.items(), row_ranks, ranks, strict=True):
        firsts = first_ranks[pieces.components[1:]]
        follows = firsts != own
        numbers = _Numbers(
            pieces.notes.counts,
            number_at(rows),
            pieces.labels[1:][follows],
            number_at(firsts[follows]),
        )
        jobs[at] = partial(_renumbered, labeller, dtype, numbers)
    count = sum(int(pieces.notes.counts.sum(dtype=np.int64)) for pieces in chunks.values())
    return from_jobs(name_for("label", labeller, image), jobs, [image], dtype), count - skipped.size
