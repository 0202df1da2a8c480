"""Reconstruction across chunks: the tile wavefront one level up.

The first round settles every chunk alone. Each later one visits the chunks that the seams have
news for. No chunk is kept: a visit reads its source again, and so does the lazy result, which
needs no more than the settled rims. Any task can therefore be replayed.
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from .. import _wavefront
from .._arrays import Array, for_kernel, from_kernel, kernel_dtype, limits, value_range
from .._windows import Window
from ._blocks import Index, Job, from_jobs, gather, name_for
from ._seams import Change, Region, Seams, beats, best

Progress = bool | Callable[[int, int], object]
# For each axis, whether a chunk lies at the image's start and whether at its end.
Borders = tuple[tuple[bool, bool], ...]


def unchanged(image: Array) -> Array:
    return image


def given_seed(_borders: Borders, _image: Array, seed: Array) -> Array:
    return seed.copy()


class Rule(NamedTuple):
    """A reconstruction, as functions of a chunk.

    `seed` takes the chunk's borders, the image and any further arrays, and returns a new array.
    `mask` takes the image. A `strict` rule refuses a seed beyond the mask; any other clips it.
    """

    maximum: bool
    window: Window
    seed: Job = given_seed
    mask: Job = unchanged
    strict: bool = False


def _start(rule: Rule, borders: Borders, image: Array, *others: Array) -> tuple[Array, Array]:
    return for_kernel(rule.seed(borders, image, *others)), for_kernel(rule.mask(image))


def _first_visit(
    rule: Rule, borders: Borders, regions: list[Region], *blocks: Array
) -> tuple[list[Array], list[Array], tuple[Any, Any]]:
    """Settle a chunk alone. Return its rims' values, their bounds, and the image's range."""
    seed, mask = _start(rule, borders, *blocks)
    values = _wavefront.reconstruct(
        seed, mask, rule.maximum, rule.window, scratch=not rule.strict, reuse=True
    )
    rims, bounds = ([array[region].copy() for region in regions] for array in (values, mask))
    return rims, bounds, value_range(blocks[0])


def _revisit(
    rule: Rule, changes: list[Change], regions: list[Region], image: Array
) -> list[Array | None]:
    """Return what the changed pixels bring to a chunk's rims.

    All that they could bring up to their old values is known, so the chunk starts level with the
    weakest of those. That keeps the wavefront near the changes, and needs no seed.
    """
    maximum, pick = rule.maximum, best(rule.maximum)
    floor = best(not maximum).reduce([change.floor for change in changes])
    mask = for_kernel(rule.mask(image))
    values = np.full_like(mask, floor)
    mask = pick(mask, values)  # NumPy is several times slower against a scalar.
    for region, news, _ in changes:
        pick(values[region], news, out=values[region])
    values = _wavefront.reconstruct(values, mask, maximum, rule.window, scratch=True)
    weakest = mask.dtype.type(limits(mask.dtype)[not maximum])
    reached = ((values[region], beats(maximum)(values[region], floor)) for region in regions)
    return [np.where(where, rim, weakest) if where.any() else None for rim, where in reached]


def _last_visit(
    rule: Rule, borders: Borders, rims: list[tuple[Region, Array]], finish: Job, *blocks: Array
) -> Array:
    seed, mask = _start(rule, borders, *blocks)
    for region, rim in rims:
        best(rule.maximum)(seed[region], rim, out=seed[region])
    values = _wavefront.reconstruct(seed, mask, rule.maximum, rule.window, scratch=True)
    return finish(blocks[0], from_kernel(values, blocks[0].dtype))


def _rebuilt(_image: Array, rebuilt: Array) -> Array:
    return rebuilt


def _print_round(label: str, total: int, number: int, chunks: int) -> None:
    print(f"{label}: round {number} visits {chunks} of {total} chunks", file=sys.stderr, flush=True)


def check_progress(progress: Any) -> None:
    if not isinstance(progress, bool | np.bool_) and not callable(progress):
        raise TypeError(f"progress is {progress!r}; it must be True, False or a function")


class Settled:
    """A reconstruction whose rims are final. Making one runs the rounds.

    `arrays` are the image and whatever else the rule's seed takes, all with the same chunks.
    `extremes` becomes the image's lowest and highest value.
    """

    def __init__(
        self, label: str, rule: Rule, arrays: Sequence[da.Array], progress: Progress = False
    ) -> None:
        check_progress(progress)
        self._label, self._rule, self._arrays = label, rule, arrays
        image = arrays[0]
        self._indices = list(np.ndindex(image.numblocks))
        self._seams = Seams(image.chunks, kernel_dtype(image.dtype), rule.maximum, rule.window)
        self.extremes = value_range(np.zeros(1, image.dtype))
        if progress and not callable(progress):
            progress = partial(_print_round, label, len(self._indices))
        self._report = progress if callable(progress) else lambda number, chunks: None
        if image.size:
            self._first_round()
            self._later_rounds()

    def _borders(self, index: Index) -> Borders:
        counts = self._arrays[0].numblocks
        return tuple((at == 0, at == n - 1) for at, n in zip(index, counts, strict=True))

    def _first_round(self) -> None:
        jobs: dict[Index, Job] = {
            at: partial(_first_visit, self._rule, self._borders(at), self._seams.regions(at))
            for at in self._indices
        }
        self._report(1, len(jobs))
        found = gather(f"{self._label}-settle", jobs, self._arrays)
        for index, (rims, bounds, _) in zip(jobs, found, strict=True):
            self._seams.set_bounds(index, bounds)
            self._seams.update(index, rims)
        self.extremes = value_range(np.array([extremes for *_, extremes in found]))

    def _later_rounds(self) -> None:
        for number in count(2):
            jobs: dict[Index, Job] = {
                at: partial(_revisit, self._rule, changes, self._seams.regions(at))
                for at, changes in self._seams.settle().items()
            }
            if not jobs:
                return
            self._report(number, len(jobs))
            found = gather(f"{self._label}-revisit", jobs, self._arrays[:1])
            for index, rims in zip(jobs, found, strict=True):
                self._seams.update(index, rims)

    def result(self, finish: Job = _rebuilt, dtype: Any = None) -> da.Array:
        """Return, lazily, `finish` of each chunk of the image and its reconstruction."""
        image, seams = self._arrays[0], self._seams
        jobs: dict[Index, Job] = {}
        for at in self._indices:
            rims = list(zip(seams.regions(at), seams.rims(at), strict=True))
            jobs[at] = partial(_last_visit, self._rule, self._borders(at), rims, finish)
        name = name_for(self._label, self._rule, finish, *self._arrays)
        return from_jobs(
            name, jobs, self._arrays, image.chunks, image.dtype if dtype is None else dtype
        )
