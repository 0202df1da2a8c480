"""What a distance transform must know beyond a chunk: how far each line runs to its first site.

A site is a pixel to which distances are measured. Seen from a chunk, the first site that a line
meets beyond a face hides all later ones on that line. So a map of those depths on either side of
each cut through the image is exact, however far the sites are.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import dask.array as da
import numpy as np

from .._core.arrays import Array, as_mask, refuse_nan
from ._blocks import Index, Job, Region, gather, regions_of
from ._pieces import Face, layer, narrowed, seam_faces

# A chunk gets its own copy of the part of a map that it needs, if that is at most so many faces.
_MOST_FACES = 2


class Depths(NamedTuple):
    """For each line through a face, the number of its first site, from 1; or 0 if it has none.

    With `labels`, that is the site for the label at which the line starts, and for any other
    label the first pixel is a site. The arrays keep the lines' axis, at length 1.
    """

    steps: Array
    labels: Array | None

    def within(self, region: Region) -> "Depths":
        return Depths(self.steps[region], None if self.labels is None else self.labels[region])


class Horizon(NamedTuple):
    """The depths beyond one face of a chunk."""

    face: Face
    depths: Depths
    origin: Index  # Of the depths in the image.
    reach: float  # No point of the face is further from its nearest site.


def with_span(region: Region, axis: int, span: slice) -> Region:
    return (*region[:axis], span, *region[axis + 1 :])


def grown(region: Region, radius: float, spacing: list[float], bounds: Region) -> Region:
    """Return the part of `bounds` that lies within `radius` of `region` along every axis."""
    margins = (int(min(radius / length, 2.0**62)) for length in spacing)
    return tuple(
        slice(max(span.start - margin, bound.start), min(span.stop + margin, bound.stop))
        for span, margin, bound in zip(region, margins, bounds, strict=True)
    )


def relative(region: Region, origin: Index) -> Region:
    return tuple(
        slice(span.start - at, span.stop - at) for span, at in zip(region, origin, strict=True)
    )


def corner(region: Region) -> Index:
    return tuple(span.start for span in region)


def run_depths(image: Array, face: Face) -> Array:
    """Return the `steps` of a chunk's own lines, seen from outside a face."""
    axis, end = face
    first = layer(image, face)
    steps = (first == 0).astype(np.min_scalar_type(image.shape[axis]))
    lines, starts, found = (np.moveaxis(array, axis, -1)[None] for array in (image, first, steps))
    size, done = lines.shape[-1], 0
    # Most lines end early, so they are searched in ever thicker slabs. NumPy is slow on short rows.
    thinnest = 256 if axis == image.ndim - 1 else 16
    while done < size and not found.all():
        stop = min(done + max(thinnest, min(done, size // 8)), size)
        same = lines[..., slice(size - stop, size - done) if end else slice(done, stop)] == starts
        ending = (found[..., 0] == 0) & ~same.all(axis=-1)
        found[..., 0][ending] = done + 1 + same[ending][:, :: -1 if end else 1].argmin(axis=-1)
        done = stop
    return steps


def _survey(per_label: bool, faces: list[Face], block: Array) -> dict[Face, Depths]:
    refuse_nan(block)
    image = block if per_label else as_mask(block)
    return {
        face: Depths(run_depths(image, face), layer(image, face).copy() if per_label else None)
        for face in faces
    }


def _continued(near: Depths, thickness: int, far: Depths) -> None:
    """Let the lines that find no site in a layer of chunks go on into what lies behind it."""
    behind = far.steps if near.labels is None else np.where(near.labels == far.labels, far.steps, 1)
    np.add(
        behind,
        near.steps.dtype.type(thickness),
        out=near.steps,
        where=(near.steps == 0) & (behind != 0),
    )


def _planes(
    image: da.Array, surveys: dict[Index, dict[Face, Depths]], face: Face
) -> dict[int, Depths]:
    """Return the depths seen through this face of each layer of chunks, up to the image's end."""
    axis, end = face
    sizes, shape = image.chunks[axis], (*image.shape[:axis], 1, *image.shape[axis + 1 :])
    planes: dict[int, Depths] = {}
    for at, region in regions_of(image.chunks).items():
        if (own := surveys[at].pop(face, None)) is None:
            continue
        if at[axis] not in planes:
            labels = None if own.labels is None else np.empty(shape, own.labels.dtype)
            planes[at[axis]] = Depths(np.empty(shape, np.min_scalar_type(sum(sizes))), labels)
        for plane, part in zip(planes[at[axis]], own, strict=True):
            if plane is not None:
                plane[with_span(region, axis, slice(1))] = part
    order = sorted(planes, reverse=not end)
    for far, near in pairwise(order):
        _continued(planes[near], sizes[near], planes[far])
    return planes


def _upper_bounds(sides: list[Depths], axis: int, spacing: list[float]) -> Array:
    """Return the taxicab distance along a cut, which no other metric exceeds."""
    bounds = np.minimum(
        *(np.where(side.steps, side.steps * np.float64(spacing[axis]), np.inf) for side in sides)
    )
    for lateral, length in enumerate(spacing):
        lines = np.moveaxis(bounds, lateral, -1)
        ramp = np.arange(lines.shape[-1]) * length
        for line in (lines, lines[..., ::-1]):
            line[...] = np.minimum.accumulate(line - ramp, axis=-1) + ramp
    # The margin covers the points between pixels, and the rounding of the ramps.
    return bounds + sum(
        length * (1 + size * 1e-12) for length, size in zip(spacing, bounds.shape, strict=True)
    )


def _horizon(
    face: Face, plane: Depths, region: Region, reach: float, spacing: list[float]
) -> Horizon:
    window = grown(region, reach, spacing, tuple(slice(0, size) for size in plane.steps.shape))
    steps, labels = plane.within(window)
    if steps.size > _MOST_FACES * plane.steps[region].size:
        return Horizon(face, plane, (0,) * steps.ndim, reach)  # The graph holds one copy for all.
    steps = narrowed(steps * (steps <= np.float64(reach / spacing[face[0]])))
    return Horizon(face, Depths(steps, labels), corner(window), reach)


def _along_axis(
    image: da.Array, surveys: dict[Index, dict[Face, Depths]], axis: int, spacing: list[float]
) -> Iterator[tuple[Index, Horizon]]:
    after, before = (_planes(image, surveys, (axis, end)) for end in (0, -1))
    layers: dict[int, list[tuple[Index, Region]]] = {}
    for at, region in regions_of(image.chunks).items():
        layers.setdefault(at[axis], []).append((at, with_span(region, axis, slice(0, 1))))
    for cut in after:
        bounds = _upper_bounds([after[cut], before[cut - 1]], axis, spacing)
        for number, end, plane in [(cut - 1, -1, after[cut]), (cut, 0, before[cut - 1])]:
            for at, region in layers[number]:
                yield at, _horizon((axis, end), plane, region, float(bounds[region].max()), spacing)


def find_horizons(
    image: da.Array, spacing: list[float], per_label: bool
) -> dict[Index, list[Horizon]]:
    """Read the image once, and return what lies beyond the faces of each chunk."""
    jobs: dict[Index, Job] = {
        at: partial(_survey, per_label, seam_faces(region, image.shape))
        for at, region in regions_of(image.chunks).items()
    }
    surveys = dict(zip(jobs, gather("distance-survey", jobs, [image]), strict=True))
    horizons: dict[Index, list[Horizon]] = {at: [] for at in jobs}
    for axis in range(image.ndim):
        for at, horizon in _along_axis(image, surveys, axis, spacing):
            horizons[at].append(horizon)
    return horizons
