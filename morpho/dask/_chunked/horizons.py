"""Reads an image once, to find how far the sites lie beyond the faces of each chunk."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import dask.array as da
import numpy as np

from ..._core.arrays import Array, as_mask, refuse_nan
from ..._core.slices import Face, Index, Region, corner, grown, layer, with_span
from ..._engines.distance.horizons import Depths, Horizon, run_depths
from .grid import regions_of
from .lookups import narrowed
from .pieces import seam_faces
from .tasks import Job, gather

# A chunk gets its own copy of the part of a map that it needs, if that is at most so many faces.
_MOST_FACES = 2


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
