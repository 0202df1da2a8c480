"""Reconstruction across chunks: the tile wavefront one level up.

The first round settles every chunk alone. Each later one visits the chunks that the seams have
news for. No chunk is kept: a visit reads its source again, and so does the lazy result, which
needs no more than the settled rims. Any task can therefore be replayed.
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from typing import Any

import dask.array as da
import numpy as np

from .._core.arrays import Array, has_nan
from .._core.dtypes import for_kernel, from_kernel, kernel_dtype, limits
from .._core.pixelwise import value_range
from .._engines import wavefront
from .._operators.reconstruction.rebuilding import Borders, Rebuild
from ._blocks import Index, Job, Region, from_jobs, gather, name_for, pixelwise
from ._halos import run_lazily
from ._seams import Change, Seams, beats, best

Progress = bool | Callable[[int, int], object]


def _start(recipe: Rebuild, borders: Borders, image: Array, *others: Array) -> tuple[Array, Array]:
    seed = recipe.seed(borders, image, *others) if recipe.seed else others[0].copy()
    return for_kernel(seed), for_kernel(recipe.mask(image))


def _first_visit(
    recipe: Rebuild, borders: Borders, regions: list[Region], *blocks: Array
) -> tuple[list[Array], list[Array], tuple[Any, Any]]:
    """Settle a chunk alone. Return its rims' values, their bounds, and the image's range."""
    seed, mask = _start(recipe, borders, *blocks)
    values = wavefront.reconstruct(
        seed, mask, recipe.maximum, recipe.window, scratch=not recipe.takes_seed, reuse=True
    )
    rims, bounds = ([array[region].copy() for region in regions] for array in (values, mask))
    return rims, bounds, value_range(blocks[0])


def _revisit(
    recipe: Rebuild, changes: list[Change], regions: list[Region], image: Array
) -> list[Array | None]:
    """Return what the changed pixels bring to a chunk's rims.

    All that they could bring up to their old values is known, so the chunk starts level with the
    weakest of those. That keeps the wavefront near the changes, and needs no seed.
    """
    maximum, pick = recipe.maximum, best(recipe.maximum)
    floor = best(not maximum).reduce([change.floor for change in changes])
    mask = for_kernel(recipe.mask(image))
    values = np.full_like(mask, floor)
    mask = pick(mask, values)  # NumPy is several times slower against a scalar.
    for region, news, _ in changes:
        pick(values[region], news, out=values[region])
    values = wavefront.reconstruct(values, mask, maximum, recipe.window, scratch=True)
    weakest = mask.dtype.type(limits(mask.dtype)[not maximum])
    reached = ((values[region], beats(maximum)(values[region], floor)) for region in regions)
    return [np.where(where, rim, weakest) if where.any() else None for rim, where in reached]


def _last_visit(
    recipe: Rebuild,
    borders: Borders,
    rims: list[tuple[Region, Array]],
    extremes: Any,
    *blocks: Array,
) -> Array:
    seed, mask = _start(recipe, borders, *blocks)
    for region, rim in rims:
        best(recipe.maximum)(seed[region], rim, out=seed[region])
    values = wavefront.reconstruct(seed, mask, recipe.maximum, recipe.window, scratch=True)
    return recipe.finished(extremes, blocks[0], from_kernel(values, blocks[0].dtype))


def _blocked(mask: Array, seed: Array) -> Array:
    if not has_nan(seed):
        return mask
    return np.where(np.isnan(seed), seed, mask).astype(mask.dtype, copy=False)


def _print_round(label: str, total: int, number: int, chunks: int) -> None:
    print(f"{label}: round {number} visits {chunks} of {total} chunks", file=sys.stderr, flush=True)


def check_progress(progress: Any) -> None:
    if not isinstance(progress, bool | np.bool_) and not callable(progress):
        raise TypeError(f"progress is {progress!r}; it must be True, False or a function")


class _Rounds:
    """A reconstruction whose rims are final. Making one runs the rounds.

    `arrays` are the image and whatever else the recipe's seed takes, all with the same chunks.
    """

    def __init__(
        self, label: str, recipe: Rebuild, arrays: Sequence[da.Array], progress: Progress = False
    ) -> None:
        check_progress(progress)
        self._label, self._recipe, self._arrays = label, recipe, arrays
        image = arrays[0]
        self._indices = list(np.ndindex(image.numblocks))
        self._seams = Seams(image.chunks, kernel_dtype(image.dtype), recipe.maximum, recipe.window)
        self._extremes = value_range(np.zeros(1, image.dtype))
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
            at: partial(_first_visit, self._recipe, self._borders(at), self._seams.regions(at))
            for at in self._indices
        }
        self._report(1, len(jobs))
        found = gather(f"{self._label}-settle", jobs, self._arrays)
        for index, (rims, bounds, _) in zip(jobs, found, strict=True):
            self._seams.set_bounds(index, bounds)
            self._seams.update(index, rims)
        self._extremes = value_range(np.array([extremes for *_, extremes in found]))

    def _later_rounds(self) -> None:
        for number in count(2):
            jobs: dict[Index, Job] = {
                at: partial(_revisit, self._recipe, changes, self._seams.regions(at))
                for at, changes in self._seams.settle().items()
            }
            if not jobs:
                return
            self._report(number, len(jobs))
            found = gather(f"{self._label}-revisit", jobs, self._arrays[:1])
            for index, rims in zip(jobs, found, strict=True):
                self._seams.update(index, rims)

    def result(self) -> da.Array:
        image, seams, recipe = self._arrays[0], self._seams, self._recipe
        dtype = image.dtype if recipe.dtype is None else recipe.dtype
        if recipe.is_blank and recipe.is_blank(*self._extremes):
            return da.zeros(image.shape, dtype=dtype, chunks=image.chunks)
        jobs: dict[Index, Job] = {}
        for at in self._indices:
            rims = list(zip(seams.regions(at), seams.rims(at), strict=True))
            jobs[at] = partial(_last_visit, recipe, self._borders(at), rims, self._extremes)
        name = name_for(self._label, recipe, *self._arrays)
        return from_jobs(name, jobs, self._arrays, dtype)


def rebuild_lazily(
    label: str, recipe: Rebuild, arrays: Sequence[da.Array], progress: Progress = False
) -> da.Array:
    """Do what `rebuild` does in memory: run the rounds now, and return the result lazily."""
    if recipe.seed_steps:
        arrays = [arrays[0], run_lazily("seed", recipe.seed_steps, arrays[0], [])]
    elif recipe.takes_seed and arrays[1].dtype.kind == "f":
        # Later rounds read the mask alone, so it takes on the seed's NaN.
        arrays = [pixelwise("blocked", _blocked, arrays, arrays[0].dtype), arrays[1]]
    return _Rounds(label, recipe, arrays, progress).result()
