"""Connected components across chunks, in two passes whatever their shape.

The first pass labels each chunk alone, which cuts the components into pieces. Workers compare
the faces of adjacent chunks, and the calling process joins the pieces that they report. The lazy
result labels each chunk again, and looks up what was decided about its pieces.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from ..._core.arrays import Array
from ..._core.slices import Face, Index, Region, layer
from ..._engines.components.joining import lowest_joined
from .grid import regions_of
from .lookups import narrowed
from .tasks import Job, gather_with_neighbours


def both_labelled(a: Array, b: Array, *values: Array) -> tuple[Array, Array]:
    """Join adjacent pieces; if their pixels have values, only those that are equal."""
    joined = (a != 0) & (b != 0)
    if values:
        joined &= values[0] == values[1]
    return a[joined], b[joined]


class Labeller(NamedTuple):
    """What the pieces of a chunk are, and when two of them join across a seam."""

    connectivity: int
    label: Callable[[Array], tuple[Array, int]]
    values: Callable[[Array], Array] | None = None  # What `pairs` compares, from a face's pixels.
    # Picks the labels to join from those of adjacent pixels. Label 0 is one piece in all chunks.
    pairs: Callable[..., tuple[Array, Array]] = both_labelled
    periodic: tuple[int, ...] = ()  # The axes along which the last chunk meets the first.


class _Survey(NamedTuple):
    seam_labels: Array
    notes: Any
    faces: dict[Face, Array]  # They hold indices into `seam_labels`.
    values: dict[Face, Array]


class Pieces(NamedTuple):
    """The pieces of one chunk that lie on a seam, after label 0."""

    labels: Array
    components: Array  # Which component each belongs to; 0 is that of label 0.
    notes: Any


def seam_faces(region: Region, shape: Index, periodic: tuple[int, ...] = ()) -> list[Face]:
    """Return the faces at which a chunk meets others."""
    return [
        (axis, end)
        for axis, span in enumerate(region)
        for end, is_inside in [(0, span.start > 0), (-1, span.stop < shape[axis])]
        if is_inside or axis in periodic
    ]


def _survey(labeller: Labeller, describe: Job, faces: list[Face], *blocks: Array) -> _Survey:
    labels, count = labeller.label(blocks[0])
    on_seam = np.zeros(count + 1, bool)
    on_seam[0] = True
    for face in faces:
        on_seam[layer(labels, face)] = True
    seam_labels = np.flatnonzero(on_seam)
    places = np.zeros(count + 1, np.min_scalar_type(seam_labels.size))
    places[seam_labels] = np.arange(seam_labels.size)
    return _Survey(
        seam_labels,
        describe(seam_labels, labels, count, *blocks),
        {face: places[layer(labels, face)] for face in faces},
        {face: labeller.values(layer(blocks[0], face)) for face in faces}
        if labeller.values
        else {},
    )


def _steps(ndim: int, connectivity: int) -> list[Index]:
    """Return the steps to the neighbours that come earlier in raster order."""
    every = product((-1, 0, 1), repeat=ndim)
    return [step for step in every if step < (0,) * ndim and sum(map(abs, step)) <= connectivity]


@cache
def _adjacent(step: Index, connectivity: int) -> list[tuple[Region, Region]]:
    """Return parts of a chunk, and of the one a step away, whose pixels are neighbours."""
    parts = []
    first, last, whole = slice(1), slice(-1, None), slice(None)
    across = {-1: (first, last), 1: (last, first)}
    along = {-1: (slice(1, None), slice(-1)), 0: (whole, whole), 1: (slice(-1), slice(1, None))}
    for moves in product(*((part,) if part else (-1, 0, 1) for part in step)):
        if sum(map(abs, moves)) <= connectivity:
            spans = [
                (across if part else along)[move] for part, move in zip(step, moves, strict=True)
            ]
            ours, theirs = zip(*spans, strict=True)
            parts.append((ours, theirs))
    return parts


def _links(labeller: Labeller, step: Index, ours: _Survey, theirs: _Survey) -> tuple[Array, Array]:
    """Return the pieces that join, as indices into either chunk's seam labels."""
    axis, parts = step.index(-1), _adjacent(step, labeller.connectivity)

    def lined_up(here: dict[Face, Array], there: dict[Face, Array]) -> Iterator[Array]:
        for side, face in enumerate([here[axis, 0], there[axis, -1]]):
            yield np.concatenate([face[part[side]] for part in parts], axis=None)

    pixels = [*lined_up(ours.faces, theirs.faces)]
    if labeller.values:
        pixels += lined_up(ours.values, theirs.values)
    a, b = labeller.pairs(*pixels)
    is_new = np.ones(a.size, bool)  # Most pairs repeat the one before.
    is_new[1:] = (a[1:] != a[:-1]) | (b[1:] != b[:-1])
    count = theirs.seam_labels.size
    a, b = np.divmod(
        np.unique(a[is_new].astype(np.int64) * count + b[is_new].astype(np.int64)), count
    )
    return narrowed(a), narrowed(b)


def _report(
    labeller: Labeller, steps: list[Index], ours: _Survey, *others: _Survey
) -> tuple[Array, Any, dict[Index, tuple[Array, Array]]]:
    links = {
        step: _links(labeller, step, ours, other) for step, other in zip(steps, others, strict=True)
    }
    return narrowed(ours.seam_labels), ours.notes, links


def join_pieces(
    name: str, labeller: Labeller, describe: Job, arrays: Sequence[da.Array]
) -> dict[Index, Pieces]:
    """Run the first pass over `arrays`, of which the first is cut into pieces.

    A chunk's notes are what `describe` returns for its region, its seam labels, its label image,
    the number of labels, and its part of each array.
    """
    image, periodic = arrays[0], labeller.periodic
    jobs: dict[Index, Job] = {
        at: partial(
            _survey, labeller, partial(describe, region), seam_faces(region, image.shape, periodic)
        )
        for at, region in regions_of(image.chunks).items()
    }
    steps = _steps(image.ndim, labeller.connectivity)
    found = gather_with_neighbours(
        f"{name}-survey", jobs, arrays, partial(_report, labeller), steps, periodic
    )
    reports = dict(zip(jobs, found, strict=True))
    nodes, count = {}, 1
    for at, (labels, _, _) in reports.items():
        nodes[at] = np.arange(count - 1, count - 1 + labels.size)
        nodes[at][0] = 0
        count += labels.size - 1
    edges = [np.zeros((2, 0), np.intp)]
    for at, (_, _, links) in reports.items():
        for step, (ours, theirs) in links.items():
            other = tuple(np.add(at, step) % image.numblocks)
            edges.append(np.stack([nodes[at][ours], nodes[other][theirs]]))
    roots = lowest_joined(count, *np.concatenate(edges, axis=1))
    return {
        at: Pieces(labels, roots[nodes[at]], notes) for at, (labels, notes, _) in reports.items()
    }
