"""Corrects the distance transform of one chunk for the sites that lie beyond its faces.

The straight way from a pixel to its nearest site leaves the chunk through one face, and that site
is also the nearest to the point where it does. So a face needs only the sites that are nearest to
some point of it, which are about as many as it has pixels.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.slices import Face, Index, Region, corner, grown, layer, relative, with_span
from ..._kernels.distance import sites as kernel
from .horizons import Horizon, run_depths

_SLAB_PIXELS = 1 << 17
_TIE = 1e-9  # Distances that differ by a smaller share may be equal but for rounding.
# Multiples of the first up to the second have ten bits, so their squared distances are exact.
_FINEST_EXACT, _COARSEST_EXACT = 1 / 16, 64


class Space(NamedTuple):
    """The whole image's shape, and how distances in it are measured."""

    shape: Index
    spacing: list[float]
    metric: str

    @property
    def rounds(self) -> bool:
        """Whether two sites that are equally far can get different distances."""
        return not all(
            size % _FINEST_EXACT == 0 and size <= _COARSEST_EXACT for size in self.spacing
        )


def _upper_bound(distances: Any) -> Any:
    """Return bounds for the values that were rounded to these distances."""
    if distances.dtype.kind != "f":
        return distances.astype(np.float64)
    precision = np.finfo(distances.dtype)
    return distances.astype(np.float64) * (1 + float(precision.eps) + _TIE) + float(precision.tiny)


def _nearest_in_line(lines: Array, point: int, step: float, space: Space) -> Array:
    """Mark the sites of each line that are nearest to a point of the face, but for rounding."""
    offsets = np.abs(np.arange(lines.shape[-1]) - point) * step
    if space.metric == "euclidean":
        costs = lines * lines + offsets * offsets
    else:
        costs = (np.add if space.metric == "taxicab" else np.maximum)(lines, offsets)
    tolerance = _TIE if space.rounds else 0
    return costs <= costs.min(axis=-1, keepdims=True) * (1 + tolerance)


def _first_true(flags: Array) -> Array:
    return flags.argmax(axis=-1, keepdims=True)


def _last_true(flags: Array) -> Array:
    return flags.shape[-1] - 1 - _first_true(flags[..., ::-1])


def _drop_dominated(heights: Array, axis: int, span: slice, space: Space) -> None:
    """Make infinite the heights of the sites that are nearest to no point of `span`.

    As a point moves along a line, its nearest site moves the same way. So only the sites between
    the nearest to the span's first point and the nearest to its last can matter.
    """
    lines, step = np.moveaxis(heights, axis, -1), space.spacing[axis]
    at_start = _nearest_in_line(lines, span.start, step, space)
    at_end = _nearest_in_line(lines, span.stop - 1, step, space)
    # Where rounding decides among tied sites all stay, and otherwise the innermost will do.
    if space.rounds:
        bounds = _first_true(at_start), _last_true(at_end)
    else:
        bounds = _last_true(at_start), _first_true(at_end)
    places = np.arange(lines.shape[-1])
    lines[(places < np.minimum(*bounds)) | (places > np.maximum(*bounds))] = np.inf


def _sites_beyond(
    space: Space, chunk: Region, horizon: Horizon, label: Any, box: Region, radius: float
) -> Array:
    """Return, a column each, the sites beyond a face that may be nearest to a pixel of `box`."""
    (axis, end), depths, origin, reach = horizon
    length, edge = space.spacing[axis], chunk[axis].stop - 1 if end else chunk[axis].start
    gap = edge - box[axis].stop + 1 if end else box[axis].start - edge
    if (gap + 1) * length > radius:
        return np.zeros((len(box), 0), np.intp)
    # The lines through the face that lie near enough, and how deep each one's first site is.
    window = tuple(
        slice(at, at + size) for at, size in zip(origin, depths.steps.shape, strict=True)
    )
    for near, within in [(chunk, reach), (box, radius)]:
        window = with_span(grown(near, within, space.spacing, window), axis, slice(0, 1))
    steps, labels = depths.within(relative(window, origin))
    if labels is not None:
        steps = np.where(labels == label, steps, 1)
    heights = steps * np.float64(length)
    heights[(steps == 0) | (heights > min(reach, radius))] = np.inf
    for lateral, span in enumerate(relative(chunk, corner(window))):
        if lateral != axis and (span.start > 0 or span.stop < heights.shape[lateral]):
            _drop_dominated(heights, lateral, span, space)
    places = np.nonzero(heights < np.inf)
    sites = np.array(places) + np.array(corner(window))[:, None]
    sites[axis] = edge + steps[places].astype(np.intp) * (1 if end else -1)
    return sites


def _parts_to_revisit(
    inner: Array, box: Region, clearances: dict[Face, float], space: Space
) -> Iterator[Region]:
    """Yield disjoint parts of `box` that hold all pixels which may be nearer to a site outside.

    `inner` has its distances so far, and `clearances` how far beyond a face its sites begin.
    """
    rest = box
    for (axis, end), clearance in clearances.items():
        others = tuple(other for other in range(inner.ndim) if other != axis)
        profile = _upper_bound(inner[relative(rest, corner(box))].max(axis=others))
        start, stop = rest[axis].start, rest[axis].stop
        gaps = np.arange(start, stop) - (box[axis].stop - 1 if end else box[axis].start)
        layers = np.flatnonzero(profile >= (np.abs(gaps) + clearance) * space.spacing[axis])
        if layers.size:
            cut = start + int(layers[0] if end else layers[-1] + 1)
            low, high = (
                with_span(rest, axis, span) for span in (slice(start, cut), slice(cut, stop))
            )
            part, rest = (high, low) if end else (low, high)
            yield part
            if rest[axis].start == rest[axis].stop:
                return


def _outline(inside: Array) -> Array:
    """Return the pixels that are not inside, but next to one that is along an axis."""
    touching = np.zeros(inside.shape, bool)
    for axis in range(inside.ndim):
        near, source = touching.swapaxes(0, axis), inside.swapaxes(0, axis)
        near[1:] |= source[:-1]
        near[:-1] |= source[1:]
    return np.greater(touching, inside, out=touching)


def _tree(keys: Array, shape: Index) -> tuple[Array, Array, list[int]]:
    """Return the kernel's form of the sites with these indices in Fortran order."""
    keys = np.sort(keys, kind="stable")
    keys = keys[np.diff(keys, prepend=-1) != 0]
    positions: list[Array] = []
    firsts: list[Array] = []
    for size in shape:
        lines, places = np.divmod(keys, size)
        positions.insert(0, places)
        firsts.insert(0, np.flatnonzero(np.diff(lines, prepend=-1)))
        keys = lines[firsts[0]]
    *levels, nodes = np.cumsum([0, 1, *map(len, positions)]).tolist()
    children = [first + level for first, level in zip(firsts, levels[1:], strict=True)]
    return (
        np.concatenate([[0], *positions], dtype=np.int64),
        np.concatenate([*children, [nodes]], dtype=np.int64),
        levels,
    )


class _Chunk(NamedTuple):
    """A chunk whose distances are being corrected. Regions are those of the whole image."""

    space: Space
    region: Region
    block: Array
    distances: Array

    def local(self, region: Region) -> Region:
        return relative(region, corner(self.region))

    def inside(self, label: Any, region: Region) -> Array:
        """Return the pixels of a label, or of any if that is None."""
        pixels = self.block[self.local(region)]
        return pixels != 0 if label is None else pixels == label

    def keys(self, sites: Array) -> Array:
        return np.asarray(np.ravel_multi_index(tuple(sites), self.space.shape, order="F"))

    def own_sites(self, label: Any, region: Region) -> Array | None:
        """Return the keys of the sites in a region, unless they would outweigh the result."""
        outline = _outline(self.inside(label, region))
        if np.count_nonzero(outline) > max(self.block.size // 16, 2 * _SLAB_PIXELS):
            return None
        return self.keys(np.array(np.nonzero(outline)) + np.array(corner(region))[:, None])

    def lower(self, label: Any, box: Region, sites: Array, radius: float) -> None:
        """Let the label's pixels in `box` take their distance to `sites`, where that is less."""
        near = grown(box, radius, self.space.spacing, tuple(slice(0, n) for n in self.space.shape))
        within = [
            (span.start <= at) & (at < span.stop) for at, span in zip(sites, near, strict=True)
        ]
        keys = self.keys(sites[:, np.all(within, axis=0)])
        if not keys.size:
            return
        # To break ties as in memory, sites inside and outside must meet in one envelope.
        own = (
            self.own_sites(label, grown(box, radius, self.space.spacing, self.region))
            if self.space.rounds
            else None
        )
        tree = _tree(keys if own is None else np.concatenate([keys, own]), self.space.shape)
        # Slab by slab, so that the buffer stays small beside the tree.
        sides = [span.stop - span.start for span in box[1:]]
        rows = max(1, max(_SLAB_PIXELS, 4 * tree[0].size) // math.prod(sides))
        buffer = np.empty((min(rows, box[0].stop - box[0].start), *sides))
        for top in range(box[0].start, box[0].stop, rows):
            slab = with_span(box, 0, slice(top, min(top + rows, box[0].stop)))
            target, found = self.distances[self.local(slab)], buffer[: box[0].stop - top]
            kernel.measure(*tree, corner(slab), self.space.spacing, self.space.metric, found)
            if own is None:
                np.minimum(found, target, out=found)
            is_plain = own is None and label is None
            with np.errstate(over="ignore"):
                np.copyto(target, found, "unsafe", True if is_plain else self.inside(label, slab))

    def correct(self, label: Any, box: Region, horizons: list[Horizon]) -> None:
        """Correct the pixels of one label, or of all, that lie in `box`."""
        inner = self.distances[self.local(box)]
        if label is not None:
            inner = np.where(self.inside(label, box), inner, 0)
        radius = float(_upper_bound(inner.max()))
        found, clearances = [], {}
        for horizon in horizons:
            sites = _sites_beyond(self.space, self.region, horizon, label, box, radius)
            if sites.size:
                axis, end = horizon.face
                edge = box[axis].stop - 1 if end else box[axis].start
                clearances[horizon.face] = float(np.abs(sites[axis] - edge).min())
                found.append(sites)
        for part in list(_parts_to_revisit(inner, box, clearances, self.space)):
            radius = float(_upper_bound(inner[relative(part, corner(box))].max()))
            self.lower(label, part, np.concatenate(found, axis=1), radius)


def _exposed_labels(block: Array, faces: list[Face]) -> Iterator[tuple[Any, Region]]:
    """Yield each label on a face, and a box around its pixels that can see past one.

    A pixel whose nearest site lies beyond a face has only its own label on the line to that face.
    """
    labels, lows, highs = [], [], []
    for axis, end in faces:
        first = layer(block, (axis, end))
        places, size = np.nonzero(first), block.shape[axis]
        steps = run_depths(block, (axis, end))[places].astype(np.intp)
        run = np.where(steps, steps - 1, size)
        low, high = np.array(places), np.array(places) + 1
        low[axis], high[axis] = (size - run, size) if end else (0, run)
        labels.append(first[places])
        lows.append(low)
        highs.append(high)
    order = np.argsort(every := np.concatenate(labels), kind="stable")
    values, starts = np.unique(every[order], return_index=True)
    low = np.minimum.reduceat(np.concatenate(lows, axis=1)[:, order], starts, axis=1)
    high = np.maximum.reduceat(np.concatenate(highs, axis=1)[:, order], starts, axis=1)
    for value, start, stop in zip(values, low.T.tolist(), high.T.tolist(), strict=True):
        yield value, tuple(map(slice, start, stop))


def correct(
    space: Space, region: Region, horizons: list[Horizon], block: Array, distances: Array
) -> None:
    """Turn the `distances` of a chunk taken alone into those that it has in the whole image."""
    if not horizons:
        return
    chunk = _Chunk(space, region, block, distances)
    if horizons[0].depths.labels is None:
        chunk.correct(None, region, horizons)
        return
    shift = tuple(-at for at in corner(region))
    for label, box in _exposed_labels(block, [horizon.face for horizon in horizons]):
        chunk.correct(label, relative(box, shift), horizons)
