"""The strips of an image along its chunks' borders: all that is kept between rounds.

Any step from one chunk to another lies within one seam, so settling the seams carries values
across. A chunk needs another visit only if that changes a pixel which reaches out of its seam.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise, product
from typing import NamedTuple

import numpy as np

from .. import _wavefront
from .._arrays import Array, limits
from .._windows import Window
from ._blocks import Chunks, Index

Region = tuple[slice, ...]

# Wide seams absorb the paths that only weave along a border, each turn of which would cost a
# round. They travel in the result's graph, however, and Dask wants graphs small.
_SEAM_BYTES = 8 << 20
_CHUNK_SHARE = 32


class Change(NamedTuple):
    """New values for some pixels of a chunk, and the weakest value that they replace."""

    pixels: tuple[Array, ...]
    values: Array
    floor: np.generic


class _Share(NamedTuple):
    """The pixels that a chunk and a seam have in common."""

    seam: int
    in_seam: Region
    in_chunk: Region


def best(maximum: bool) -> np.ufunc:
    """Return the function that picks the value which spreads, and passes over NaN."""
    return np.fmax if maximum else np.fmin


def beats(maximum: bool) -> np.ufunc:
    return np.greater if maximum else np.less


def _widths(chunks: Chunks, reach: tuple[int, ...], itemsize: int) -> list[int]:
    """Return how far the seams extend to either side, on each axis."""
    pixels = math.prod(map(sum, chunks))
    area = sum((len(sizes) - 1) * pixels // max(sum(sizes), 1) for sizes in chunks)
    affordable = _SEAM_BYTES // max(2 * area * itemsize, 1)
    return [
        least and max(least, min(affordable, max(sizes) // _CHUNK_SHARE))
        for least, sizes in zip(reach, chunks, strict=True)
    ]


class _Seam:
    """The pixels from `start` to `stop` on one axis, with their bounds and their values so far."""

    def __init__(self, axis: int, start: int, stop: int, shape: Index, fill: Array) -> None:
        self.axis, self.start, self.stop = axis, max(start, 0), min(stop, shape[axis])
        self.open_ends = start > 0, stop < shape[axis]
        self.values = np.full((*shape[:axis], self.stop - self.start, *shape[axis + 1 :]), fill)
        self.bounds = self.values.copy()
        self.chunks: list[tuple[Index, _Share]] = []

    def exposed(self, reach: int) -> Array:
        """Mark, for broadcasting, the pixels that have neighbours outside the seam."""
        marks = np.zeros(self.stop - self.start, bool)
        marks[:reach] |= self.open_ends[0]
        marks[-reach:] |= self.open_ends[1]
        return marks.reshape(-1, *(1,) * (self.values.ndim - 1 - self.axis))


class Seams:
    """Every seam of a reconstruction. They hold a kernel's dtype, with NaN as the weakest value."""

    def __init__(self, chunks: Chunks, dtype: np.dtype, maximum: bool, window: Window) -> None:
        self._maximum, self._window = maximum, window
        self._weakest = np.array(limits(dtype)[not maximum], dtype)
        self._cuts = [list(accumulate(sizes, initial=0)) for sizes in chunks]
        self._seams: list[_Seam] = []
        self._shares: dict[Index, list[_Share]] = defaultdict(list)
        self._unsettled: set[int] = set()
        shape = tuple(map(sum, chunks))
        for axis, width in enumerate(_widths(chunks, window.reach, dtype.itemsize)):
            for cut in self._cuts[axis][1:-1] if width else ():
                self._add(_Seam(axis, cut - width, cut + width, shape, self._weakest))

    def _add(self, seam: _Seam) -> None:
        spans = []
        for axis, cuts in enumerate(self._cuts):
            start, stop = (seam.start, seam.stop) if axis == seam.axis else (0, cuts[-1])
            spans.append(list(_overlaps(cuts, start, stop)))
        for parts in product(*spans):
            index, in_seam, in_chunk = zip(*parts, strict=True)
            share = _Share(len(self._seams), in_seam, in_chunk)
            seam.chunks.append((index, share))
            self._shares[index].append(share)
        self._seams.append(seam)

    def regions(self, index: Index) -> list[Region]:
        """Return the parts of a chunk that lie in seams: its rims."""
        return [share.in_chunk for share in self._shares[index]]

    def rims(self, index: Index) -> list[Array]:
        """Return the values so far in those regions."""
        return [self._seams[share.seam].values[share.in_seam] for share in self._shares[index]]

    def set_bounds(self, index: Index, rims: list[Array]) -> None:
        for share, rim in zip(self._shares[index], rims, strict=True):
            best(self._maximum)(
                rim, self._weakest, out=self._seams[share.seam].bounds[share.in_seam]
            )

    def update(self, index: Index, rims: list[Array | None]) -> None:
        """Take in the values that a visit to a chunk found; None is for a rim without news."""
        for share, known, rim in zip(self._shares[index], self.rims(index), rims, strict=True):
            if rim is not None and beats(self._maximum)(rim, known).any():
                best(self._maximum)(known, rim, out=known)
                self._unsettled.add(share.seam)

    def settle(self) -> dict[Index, list[Change]]:
        """Spread the values inside each seam, and return what that leaves to do for the chunks."""
        changes = defaultdict(list)
        for number in sorted(self._unsettled):
            for index, change in self._settle(self._seams[number]):
                changes[index].append(change)
        self._unsettled.clear()
        return dict(sorted(changes.items()))

    def _settle(self, seam: _Seam) -> Iterator[tuple[Index, Change]]:
        before = seam.values
        seam.values = _wavefront.reconstruct(before, seam.bounds, self._maximum, self._window)
        changed = (seam.values != before) & seam.exposed(self._window.reach[seam.axis])
        for index, share in seam.chunks:
            if (where := changed[share.in_seam]).any():
                floor = best(not self._maximum).reduce(before[share.in_seam][where])
                at = np.nonzero(where)
                pixels = tuple(a + part.start for a, part in zip(at, share.in_chunk, strict=True))
                yield index, Change(pixels, seam.values[share.in_seam][at], floor)


def _overlaps(cuts: list[int], start: int, stop: int) -> Iterator[tuple[int, slice, slice]]:
    """Yield each chunk that meets a span, and the common part as the span and the chunk see it."""
    for at, (first, last) in enumerate(pairwise(cuts)):
        low, high = max(first, start), min(last, stop)
        if low < high:
            yield at, slice(low - start, high - start), slice(low - first, high - first)
