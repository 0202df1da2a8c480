"""The objects of a label image as runs of pixels, and the way to the walker's accumulators.

`_kernels/measure/accumulators.h` lists those, and each says which numbers it writes.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._core import departures
from ..._core.arrays import Array, is_masked_array
from ..._core.dtypes import TYPE_CODES, for_kernel, from_kernel, kernel_dtype, limits
from ..._core.pixelwise import value_range
from ..._kernels.measure import getters, grouping, walker
from ..._kernels.measure.walker import CODES, Frame, count_pixels, enclosing_runs, measure_one
from ..components.labelling import bounding_slices

__all__ = ["CODES", "Frame", "Objects", "count_pixels", "enclosing_runs", "measure_one"]

Box = tuple[slice, ...]

_HIGHEST_LABEL = {dtype: limits(dtype)[1] for dtype in TYPE_CODES if dtype.kind != "f"}


class Objects(NamedTuple):
    """Object k has the runs from ``firsts[k]`` to ``firsts[k + 1]``: rows of z, y, start, stop."""

    labels: Array
    firsts: Array
    runs: Array
    ndim: int

    @classmethod
    def of(cls, label_image: Array, lowest: int = 1, highest: int | None = None) -> "Objects":
        """Find the labels in a range that their dtype holds, in 2-D or 3-D."""
        pixels = for_kernel(without_masked(label_image))
        highest = _HIGHEST_LABEL[pixels.dtype] if highest is None else highest
        labels, firsts, runs = grouping.group_runs(
            pixels, TYPE_CODES[pixels.dtype], lowest, highest
        )
        return cls(labels.astype(pixels.dtype), firsts, runs, pixels.ndim)

    def measure(
        self, names: Sequence[str], frame: Frame, intensities: Any = None, box: Box = ()
    ) -> dict[str, Array]:
        """Return each accumulator's numbers, in a row each, with a column an object.

        `intensities` have the labels' shape, and `box` places both in a larger image. Masked ones
        need a call without accumulators of shapes.
        """
        codes = [CODES[name] for name in names]
        counts = [walker.NUMBERS[code][self.ndim - 2] for code in codes]
        out = np.empty((sum(counts), len(self.labels)))
        values = (None, 0, None) if intensities is None else readable(intensities)
        if walker.measure_all(out, self.runs, self.firsts, codes, frame, box, *values):
            departures.note("statistic")
        numbers = {}
        for name, count in zip(names, counts, strict=True):
            numbers[name], out = out[:count], out[count:]
        return numbers

    def edges(self) -> Array:
        """Return the start of the objects' boxes along each axis, and then their stops."""
        return self.measure(["box"], Frame((1,) * self.ndim))["box"][1:].astype(np.intp)

    def chosen(self, places: Array, corners: Array) -> "Objects":
        """Return some objects, counted from `corners`: a column for each, or one for all."""
        starts, stops = self.firsts[places], self.firsts[places + 1]
        firsts = np.concatenate([[0], np.cumsum(counts := stops - starts)])
        shifts = np.zeros((len(places), 4), np.uint32)
        shifts[:, 3 - len(corners) : 3], shifts[:, 3] = corners.T, corners[-1]
        runs = self.runs.take(np.arange(firsts[-1]) + np.repeat(stops - firsts[1:], counts), axis=0)
        runs -= np.repeat(shifts, counts, axis=0)
        return Objects(self.labels[places], firsts, runs, self.ndim)

    def runs_of_each(self) -> list[bytes]:
        runs, edges = self.runs.tobytes(), (self.firsts * 4 * self.runs.itemsize).tolist()
        return [runs[start:stop] for start, stop in pairwise(edges)]

    def by_plane(self) -> tuple["Objects", Array]:
        """Make a 2-D object of each label in each plane of a volume, and return their planes."""
        planes = self.runs[:, 0]
        begins = np.ones(len(planes) + 1, bool)
        begins[1:-1] = planes[1:] != planes[:-1]
        begins[self.firsts] = True
        firsts = np.flatnonzero(begins).astype(np.int64, copy=False)
        labels = np.repeat(self.labels, np.diff(np.searchsorted(firsts, self.firsts)))
        return Objects(labels, firsts, self.runs, 2), planes[firsts[:-1]]


def without_masked(labels: Any) -> Array:
    """Make masked labels background."""
    is_masked = type(labels) is not np.ndarray and is_masked_array(labels)
    return labels.filled(0) if is_masked else labels


def as_boxes(edges: Array) -> Iterator[Box]:
    starts, stops = edges[: len(edges) // 2].tolist(), edges[len(edges) // 2 :].tolist()
    return zip(*(map(slice, *ends) for ends in zip(starts, stops, strict=True)), strict=True)


def boxes_by_label(labels: Array) -> dict[int, Box]:
    """Return the box of each positive label. Small labels index a table, and need no runs."""
    highest = int(labels.max() if labels.size < 1 << 16 else value_range(labels)[1])
    if highest <= labels.size // 16 + 256:
        boxes = bounding_slices(labels, highest) if highest > 0 else []
        return {label: box for label, box in enumerate(boxes, 1) if box}
    objects = Objects.of(labels)
    return dict(zip(objects.labels.tolist(), as_boxes(objects.edges()), strict=True))


def readable(intensities: Any) -> tuple[Array, int, Array | None]:
    """Return intensities of a dtype that the walker reads, its code, and the masked pixels."""
    masked = None
    if type(intensities) is not np.ndarray and is_masked_array(intensities):
        masked = None if intensities.mask is np.ma.nomask else intensities.mask
        intensities = intensities.data
    if (code := TYPE_CODES.get(intensities.dtype)) is None:
        code = TYPE_CODES[(intensities := for_kernel(intensities)).dtype]
    return intensities, code, masked


def compiled_getter(
    general: Callable[[Any], Any], kind: str, accumulator: str, place: int = 0
) -> Callable[[Any], Any]:
    """Put a compiled getter, for the usual case, in front of a region's general one."""
    return getters.CompiledGetter(general, TYPE_CODES, kind, CODES[accumulator], place)


def runs_of(labels: Array, label: Any) -> bytes:
    """Return the runs of one label in a 2-D or 3-D array, which is usually its box."""
    if type(label) is int and 0 <= label <= _HIGHEST_LABEL.get(labels.dtype, -1):
        return grouping.runs_of(labels, label)
    return grouping.runs_of(np.equal(labels, label), 1)


def runs_of_mask(mask: Array) -> bytes:
    """Return the runs of a 2-D or 3-D bool array."""
    return grouping.runs_of(np.not_equal(mask, False), 1)


def painted(runs: bytes, shape: Sequence[int]) -> Array:
    mask = np.zeros(shape, bool)
    walker.paint_runs(mask, runs)
    return mask


def coordinates_of(runs: bytes, box: Box) -> Array:
    coordinates = np.empty((len(box), count_pixels(runs)), np.int64)
    walker.list_pixels(coordinates, runs, box)
    return coordinates.T


def add_sums(sums: Array, starts: Array) -> Array:
    """Add the columns of the accumulator "sums" in groups. Each holds ten wide integers."""
    limbs = np.ascontiguousarray(sums.T).view(np.uint32).reshape(sums.shape[1], 10, -1)
    totals = np.add.reduceat(limbs, starts, axis=0, dtype=np.uint64)
    for limb in range(limbs.shape[-1] - 1):
        totals[..., limb + 1] += totals[..., limb] >> np.uint64(32)
    return totals.astype(np.uint32).reshape(len(starts), -1).view(np.float64).T


def measure_sums(sums: Array, frame: Frame, ndim: int) -> dict[str, Array]:
    """Return the numbers of the accumulators that follow from those of "sums"."""
    centroids = np.empty((sums.shape[1], ndim))
    inertias = np.empty((sums.shape[1], walker.NUMBERS[CODES["inertia"]][ndim - 2]))
    walker.measure_sums(centroids, inertias, np.ascontiguousarray(sums.T), frame)
    return {"centroid": centroids.T, "inertia": inertias.T}


def is_real(array: Any) -> bool:
    """Say whether the walker reads an array's dtype, which may also be None."""
    return array is not None and array.dtype.char in "?bBhHiIlLqQefd"


def is_wide(dtype: np.dtype) -> bool:
    """Say whether a dtype has integers that float64 would round."""
    return dtype.kind in "iu" and dtype.itemsize == 8


def exact_extremes(numbers: Array, dtype: np.dtype) -> Array:
    """Return the two values whose bytes the accumulator "extremes" wrote."""
    stored = kernel_dtype(dtype)
    words = numbers[2:4].view(np.uint64)
    return from_kernel(words.astype(f"u{stored.itemsize}").view(stored), dtype)
