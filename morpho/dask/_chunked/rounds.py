"""Reconstruction across chunks: the tile wavefront one level up.

The first round settles every chunk alone. Each later one visits the chunks that the seams have
news for. No chunk is kept: a visit reads its source again, and so does the lazy result, which
needs no more than the settled rims. Any task can therefore be replayed.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from ..._core.arrays import Array, has_nan, is_masked_array
from ..._core.dtypes import for_kernel, from_kernel, kernel_dtype, limits
from ..._core.slices import Index, Region
from ..._engines import wavefront
from ..._operators.no_data import filled
from ..._operators.reconstruction.rebuilding import Borders, Rebuild, as_doubles
from .halos import run_lazily
from .ranges import block_range, joint_range
from .seams import Change, Seams, beats, best
from .tasks import Job, from_jobs, gather, is_masked, name_for, pixelwise


def _blocking(recipe: Rebuild, image: Array, values: Array) -> Array:
    """Put the level that passes nothing on wherever the image is masked."""
    if is_masked_array(image):
        values = filled(values, np.ma.getmaskarray(image), limits(values.dtype)[not recipe.maximum])
    return for_kernel(values)


def _mask(recipe: Rebuild, image: Array) -> Array:
    return _blocking(recipe, image, recipe.mask(np.ma.filled(image, 0)))


def _start(recipe: Rebuild, borders: Borders, *blocks: Array) -> tuple[Array, Array]:
    image, *others = (np.ma.filled(block, 0) for block in blocks)
    seed = recipe.seed(borders, image, *others) if recipe.seed else others[0].copy()
    return _blocking(recipe, blocks[0], seed), _mask(recipe, blocks[0])


def _first_visit(
    recipe: Rebuild, borders: Borders, regions: list[Region], *blocks: Array
) -> tuple[list[Array], list[Array], tuple[Any, ...]]:
    """Settle a chunk alone. Return its rims' values, their bounds, and the image's range."""
    seed, mask = _start(recipe, borders, *blocks)
    values = wavefront.reconstruct(
        seed, mask, recipe.maximum, recipe.window, scratch=not recipe.takes_seed, reuse=True
    )
    rims, bounds = ([array[region].copy() for region in regions] for array in (values, mask))
    return rims, bounds, block_range(blocks[0]) if recipe.clamped or recipe.is_blank else ()


def _revisit(
    recipe: Rebuild, changes: list[Change], regions: list[Region], image: Array
) -> list[Array | None]:
    """Return what the changed pixels bring to a chunk's rims.

    All that they could bring up to their old values is known, so the chunk starts level with the
    weakest of those. That keeps the wavefront near the changes, and needs no seed.
    """
    maximum, pick = recipe.maximum, best(recipe.maximum)
    floor = best(not maximum).reduce([change.floor for change in changes])
    mask = _mask(recipe, image)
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
    image, rebuilt = np.ma.filled(blocks[0], 0), from_kernel(values, blocks[0].dtype)
    if is_masked_array(blocks[0]):
        rebuilt[np.ma.getmaskarray(blocks[0])] = 0  # Any dtype of the result holds that.
    return recipe.finished(extremes, image, rebuilt)


def _in_doubles(image: Array) -> Array:
    doubles = as_doubles(np.ma.filled(image, 0))
    return np.ma.MaskedArray(doubles, np.ma.getmask(image)) if is_masked_array(image) else doubles


def _blocked(mask: Array, seed: Array) -> Array:
    if not has_nan(np.asarray(seed)):
        return mask
    mask = mask.copy()
    np.copyto(np.asarray(mask), np.nan, where=np.isnan(np.asarray(seed)))
    return mask


class _Rounds:
    """A reconstruction whose rims are final. Making one runs the rounds.

    `arrays` are the image and whatever else the recipe's seed takes, all with the same chunks.
    """

    def __init__(self, label: str, recipe: Rebuild, arrays: Sequence[da.Array]) -> None:
        self._label, self._recipe, self._arrays = label, recipe, arrays
        image = arrays[0]
        self._indices = list(np.ndindex(image.numblocks))
        self._seams = Seams(image.chunks, kernel_dtype(image.dtype), recipe.maximum, recipe.window)
        self._extremes = joint_range([], image.dtype)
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
        found = gather(f"{self._label}-settle", jobs, self._arrays)
        for index, (rims, bounds, _) in zip(jobs, found, strict=True):
            self._seams.set_bounds(index, bounds)
            self._seams.update(index, rims)
        self._extremes = joint_range((ends for *_, ends in found), self._arrays[0].dtype)

    def _later_rounds(self) -> None:
        while True:
            jobs: dict[Index, Job] = {
                at: partial(_revisit, self._recipe, changes, self._seams.regions(at))
                for at, changes in self._seams.settle().items()
            }
            if not jobs:
                return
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


def rebuild_lazily(label: str, recipe: Rebuild, *arrays: da.Array) -> da.Array:
    """Do what `rebuild` does in memory: run the rounds now, and return the result lazily.

    The first array's masked pixels pass nothing on.
    """
    image, *others = arrays
    if recipe.in_doubles:
        image = pixelwise("doubles", _in_doubles, [image], np.float64, masked=is_masked(image))
    if recipe.seed_steps:
        others = [run_lazily("seed", recipe.seed_steps, image, [])]
    elif recipe.takes_seed and others[0].dtype.kind == "f":
        # Later rounds read the mask alone, so it takes on the seed's NaN.
        image = pixelwise("blocked", _blocked, arrays, image.dtype, masked=is_masked(image))
    return _Rounds(label, recipe, [image, *others]).result()
