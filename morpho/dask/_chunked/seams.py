"""The strips of an image along its chunks' borders: all that is kept between rounds.

Any step from one chunk to another lies within one seam, so settling the seams carries values
across. A chunk needs another visit only if that changes a pixel which reaches out of its seam.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import limits
from ..._core.slices import Index, Region
from ..._core.windows import Window
from ..._engines import wavefront
from .grid import Chunks, cuts_of

# Wide seams absorb the paths that only weave along a border, each turn of which would cost a
# round. They travel in the result's graph, however, and Dask wants graphs small.
_SEAM_BYTES = 8 << 20
_CHUNK_SHARE = 32


class Change(NamedTuple):
    """New values in a region of a chunk, and the weakest value that they replace.

    A pixel that has not changed holds the dtype's weakest value.
    """

    region: Region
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


class _Seam(NamedTuple):
    """A strip's values so far, their bounds, and the parts that have neighbours outside it."""

    values: Array
    bounds: Array
    edges: list[tuple[Index, _Share]]


class Seams:
    """Every seam of a reconstruction. They hold a kernel's dtype, with NaN as the weakest value."""

    def __init__(self, chunks: Chunks, dtype: np.dtype, maximum: bool, window: Window) -> None:
        self._maximum, self._window = maximum, window
        self._weakest = np.array(limits(dtype)[not maximum], dtype)
        self._cuts = cuts_of(chunks)
        self._seams: list[_Seam] = []
        self._shares: dict[Index, list[_Share]] = defaultdict(list)
        self._unsettled: set[int] = set()
        shape = tuple(map(sum, chunks))
        for axis, width in enumerate(_widths(chunks, window.reach, dtype.itemsize)):
            for cut in self._cuts[axis][1:-1] if width else ():
                self._add(shape, axis, max(cut - width, 0), min(cut + width, shape[axis]))

    def _add(self, shape: Index, axis: int, start: int, stop: int) -> None:
        for index, share in self._split(axis, start, stop, start):
            self._shares[index].append(share)
        reach, edges = self._window.reach[axis], []
        if start > 0:
            edges += self._split(axis, start, start + reach, start)
        if stop < shape[axis]:
            edges += self._split(axis, stop - reach, stop, start)
        values = np.full((*shape[:axis], stop - start, *shape[axis + 1 :]), self._weakest)
        self._seams.append(_Seam(values, values.copy(), edges))

    def _split(self, axis: int, start: int, stop: int, origin: int) -> list[tuple[Index, _Share]]:
        """Share out a slab of the next seam, which begins at `origin`, among the chunks."""
        spans = [
            _overlaps(cuts, start, stop, origin) if at == axis else _overlaps(cuts, 0, cuts[-1], 0)
            for at, cuts in enumerate(self._cuts)
        ]
        parts = (zip(*part, strict=True) for part in product(*spans))
        return [(index, _Share(len(self._seams), *regions)) for index, *regions in parts]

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
        settled = wavefront.reconstruct(seam.values, seam.bounds, self._maximum, self._window)
        for index, share in seam.edges:
            before, after = seam.values[share.in_seam], settled[share.in_seam]
            if (changed := before != after).any():
                floor = best(not self._maximum).reduce(before[changed])
                yield index, Change(share.in_chunk, np.where(changed, after, self._weakest), floor)
        seam.values[...] = settled


def _overlaps(
    cuts: list[int], start: int, stop: int, origin: int
) -> Iterator[tuple[int, slice, slice]]:
    """Yield each chunk that meets a span, and the common part from `origin` and in the chunk."""
    for at, (first, last) in enumerate(pairwise(cuts)):
        low, high = max(first, start), min(last, stop)
        if low < high:
            yield at, slice(low - origin, high - origin), slice(low - first, high - first)
