"""Measures objects under an image that is never whole in memory: one on disk, or one of distances.

Each object belongs to the tile that holds its box's corner, and the image is fetched for the union
of a tile's boxes.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import TYPE_CODES
from ..distance.euclidean import euclidean_per_label
from ..distance.spacing import as_spacing
from .objects import Box, Frame, Objects, as_boxes

Job = Callable[[Objects, Any], dict[str, Array]]

_SIDES = {2: 512, 3: 64}  # A quarter of a million pixels hide Python's share of a tile.
_MOST_OVERLAP = 4  # Scattered objects would have every tile fetch the whole image.


def is_stored(image: Any) -> bool:
    """Say whether an image lies outside the memory, and the walker cannot read it there."""
    if isinstance(image, np.memmap):
        return image.dtype not in TYPE_CODES
    return not isinstance(image, np.ndarray)


def _unions(edges: Array, starts: Sequence[int] | Array) -> tuple[Array, Array]:
    lows, highs = np.split(edges, 2)
    return np.minimum.reduceat(lows, starts, axis=1), np.maximum.reduceat(highs, starts, axis=1)


def _by_tiles(
    job: Job, objects: Objects, fetch: Callable[[Box], Any], sides: Sequence[int]
) -> dict[str, Array]:
    """Run a job on objects, of which there are some."""
    edges = objects.edges()
    tiles = edges[: objects.ndim] // np.array(sides)[:, np.newaxis]
    keys = np.ravel_multi_index(tuple(tiles), tiles.max(axis=1) + 1)
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    (lows, highs), whole = _unions(edges[:, order], starts), _unions(edges, [0])
    if (highs - lows).prod(axis=0).sum() > _MOST_OVERLAP * (whole[1] - whole[0]).prod():
        (lows, highs), starts = whole, starts[:1]
    numbers: dict[str, Array] = {}
    boxes = as_boxes(np.vstack([lows, highs]))
    for places, corner, box in zip(np.split(order, starts[1:]), lows.T, boxes, strict=True):
        for name, part in job(objects.chosen(places, corner[:, np.newaxis]), fetch(box)).items():
            if name not in numbers:
                numbers[name] = np.empty((*part.shape[:-1], len(order)))
            numbers[name][..., places] = part
    return numbers


def measure_stored(job: Job, objects: Objects, image: Any) -> dict[str, Array]:
    """A tile is at least one of the store's chunks, which would else be unpacked many times."""
    chunks = getattr(image, "chunksize", None) or getattr(image, "chunks", None)
    sides = [_SIDES[objects.ndim]] * objects.ndim
    if isinstance(chunks, tuple) and all(isinstance(side, int) for side in chunks):
        sides = list(map(max, sides, chunks))
    return _by_tiles(job, objects, lambda box: np.asanyarray(image[box]), sides)


def inscribed_radii(objects: Objects, labels: Array, spacing: Array) -> Array:
    """Return a row with each object's largest distance to a pixel that is not its own."""
    steps, frame = as_spacing(spacing.tolist(), objects.ndim), Frame(spacing)

    def distances(box: Box) -> Array:
        padded = euclidean_per_label(np.pad(labels[box], 1), steps, np.dtype(np.float64))
        return padded[(slice(1, -1),) * objects.ndim]

    def highest(some: Objects, values: Array) -> dict[str, Array]:
        return some.measure(["extremes"], frame, values)

    sides = [2 * _SIDES[objects.ndim]] * objects.ndim  # Large enough to share among threads.
    return _by_tiles(highest, objects, distances, sides)["extremes"][1:2]
