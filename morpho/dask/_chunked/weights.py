"""Decides about whole components by a weight that adds up over their pieces, such as the area."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from ..._core.arrays import Array
from ..._core.slices import Index, Region
from .grid import regions_of
from .lookups import runs_in
from .pieces import Labeller, join_pieces
from .tasks import Job, from_jobs, name_for


class Weighing(NamedTuple):
    """A component is heavy if the weights of its pieces add up to more than `limit`."""

    weigh: Job  # From a chunk's region, labels, their number and blocks: each label's weight.
    limit: int
    finish: Job  # From whether each label is heavy, the labels and the image's block: the result.


def areas(_region: Region, labels: Array, count: int, *_blocks: Array) -> Array:
    sums = np.zeros(count + 1, np.int64)
    for values, lengths in runs_in(labels):
        np.add.at(sums, values, lengths)
    return sums


def near_border(
    shape: Index,
    axes: Index,
    depth: int,
    region: Region,
    labels: Array,
    count: int,
    *_blocks: Array,
) -> Array:
    """Give the weight 1 to the labels in the image's outer `depth` layers along these axes."""
    weights = np.zeros(count + 1, np.int64)
    for axis in axes:
        layers, span, size = labels.swapaxes(0, axis), region[axis], shape[axis]
        weights[layers[: max(depth - span.start, 0)]] = 1
        weights[layers[max(size - depth - span.start, 0) :]] = 1
    return weights


def _seam_weights(weigh: Job, region: Region, seam_labels: Array, *chunk: Any) -> Array:
    return weigh(region, *chunk)[seam_labels]


def _decided(
    labeller: Labeller, weighing: Weighing, region: Region, heavy_labels: Array, *blocks: Array
) -> Array:
    labels, count = labeller.label(blocks[0])
    is_heavy = weighing.weigh(region, labels, count, *blocks) > weighing.limit
    is_heavy[heavy_labels] = True
    return weighing.finish(is_heavy, labels, blocks[0])


def by_weight(
    label: str, labeller: Labeller, weighing: Weighing, arrays: Sequence[da.Array], dtype: Any
) -> da.Array:
    """Weigh the components of the first array now, and return the result lazily."""
    chunks = join_pieces(label, labeller, partial(_seam_weights, weighing.weigh), arrays)
    totals = np.zeros(sum(pieces.labels.size for pieces in chunks.values()), np.int64)
    for pieces in chunks.values():
        np.add.at(totals, pieces.components, pieces.notes)
    jobs: dict[Index, Job] = {}
    for at, region in regions_of(arrays[0].chunks).items():
        heavy_labels = chunks[at].labels[totals[chunks[at].components] > weighing.limit]
        jobs[at] = partial(_decided, labeller, weighing, region, heavy_labels)
    return from_jobs(name_for(label, labeller, weighing, *arrays), jobs, arrays, dtype)
