"""Sequential filters and granulometries across chunks."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from itertools import chain, pairwise
from typing import Any, Literal

import dask.array as da
import numpy as np

from .._core.arguments import as_choice, as_integer
from .._core.arrays import Array
from .._core.hints import Axes, ScaledShape
from .._core.slices import Region
from .._core.windows import around
from .._engines.pipeline.run import run
from .._engines.pipeline.steps import Filter
from .._engines.pixelwise import total
from .._operators.distance import granulometry as in_memory
from .._operators.distance.granulometry import (
    SHAPES,
    Scales,
    check_scales,
    covering_radius,
    scaled_window,
    series,
    total_change,
)
from .._operators.reconstruction.rebuilding import Rebuild
from ._calls import as_in_memory
from ._chunked.halos import calls_with_halo, halo_budget, with_halo
from ._chunked.progress import Progress
from ._chunked.ranges import block_range, joint_range
from ._chunked.rounds import rebuild_lazily
from ._chunked.tasks import Job, gather_all, is_masked, name_for
from ._inputs import slice_shape
from ._masked import as_floats


def _alternate(radii: range, first: Any, shape: Any, image: Array) -> Array:
    if radii.start == 1:
        return in_memory.alternating_sequential_filter(
            image, radii.stop - 1, first=first, shape=shape
        )
    return run(in_memory.alternating_steps(image.shape, radii, first, shape), image, [])


def _alternating_reach(radii: range) -> int:
    """Return the sum of the radii, for each of the four filters that a radius takes."""
    return 2 * len(radii) * (radii.start + radii.stop - 1)


@as_in_memory(local=True)
def alternating_sequential_filter(
    image: Any,
    max_radius: int,
    *,
    first: Literal["opening", "closing"] = "opening",
    shape: ScaledShape = "square",
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.alternating_sequential_filter` lazily, a few radii to a halo."""
    sides = slice_shape(image, axes)
    as_choice(first, "first", ("opening", "closing"))
    as_choice(shape, "shape", SHAPES)
    last = min(as_integer(max_radius, "max_radius", 0), covering_radius(sides, shape))
    budget = halo_budget(image, (_alternating_reach(range(1, last + 1)),) * len(sides))
    start = 1
    for radius in range(1, last + 1):
        if radius == last or _alternating_reach(range(start, radius + 2)) > budget:
            radii, start = range(start, radius + 1), radius + 1
            job, reach = partial(_alternate, radii, first, shape), _alternating_reach(radii)
            image = with_halo("alternate", job, [image], (reach,) * len(sides), image.dtype)
    return image


def _measured(before: Array, after: Array, *, closing: bool, changes: bool) -> float:
    """A change is summed pixel by pixel, since a difference of sums would lose it on a pedestal."""
    return total_change(before, after, closing=closing) if changes else total(after)


def _padded(sums: list[float], scales: Scales, *, changes: bool) -> Array:
    """Complete the sums from radius 0 on, which end where no more can differ."""
    return np.pad(sums, (0, len(scales.radii) + 1 - len(sums)), "constant" if changes else "edge")


def _chunk_sums(scales: Scales, core: Region, image: Array, *, changes: bool) -> Array:
    cores = (each[core] for each in chain([image], series(image, scales)))
    sums = [_measured(*pair, closing=scales.closing, changes=changes) for pair in pairwise(cores)]
    return _padded(sums, scales, changes=changes).reshape(-1, *(1,) * image.ndim)


def _plain_sums(image: da.Array, scales: Scales, *, changes: bool) -> da.Array:
    job, reach = partial(_chunk_sums, scales, changes=changes), 2 * max(scales.radii, default=0)
    tasks, calls = calls_with_halo(
        name_for("sums", job, image), job, [image], (reach,) * image.ndim
    )
    chunks = ((len(scales.radii) + 1,), *((1,) * count for count in tasks.arrays[0].numblocks))
    return tasks.as_array(calls, chunks, np.float64).sum(axis=tuple(range(1, len(chunks))))


def _with_range(measure: Job, *blocks: Array) -> tuple[float, Any]:
    return measure(blocks[0], blocks[-1]), block_range(blocks[-1])


def _rebuilt_sums(image: da.Array, scales: Scales, *, changes: bool) -> da.Array:
    """The erosions nest, so no opening needs a cap."""
    job = partial(_with_range, partial(_measured, closing=scales.closing, changes=changes))
    window, cover = around(image.ndim, image.ndim), covering_radius(image.shape, scales.shape)
    opened, sums = [image], []
    for radius in chain([0], scales.radii):
        if radius:
            seed = Filter(
                scaled_window(image.shape, min(radius, cover), scales.shape), scales.closing
            )
            recipe = Rebuild(maximum=not scales.closing, window=window, seed_steps=(seed,))
            rebuilt = rebuild_lazily(f"granulometry_{radius}", recipe, image)
            opened = [opened[-1], rebuilt] if changes else [rebuilt]
        totals, ranges = zip(*gather_all("total", job, opened), strict=True)
        sums.append(sum(totals))
        low, high = joint_range(ranges, image.dtype)
        if radius >= cover or not low < high:
            break
    return da.from_array(_padded(sums, scales, changes=changes))


def _sums(image: da.Array, scales: Scales, *, changes: bool) -> da.Array:
    """Return each radius's sum, or its change from the radius before, from radius 0 on."""
    image = as_floats(image) if is_masked(image) else image
    method = _rebuilt_sums if scales.by_reconstruction and image.size else _plain_sums
    return method(image, scales, changes=changes)


@as_in_memory()
def granulometry(
    image: Any,
    max_radius: int | None = None,
    *,
    radii: Iterable[int] | None = None,
    operation: Literal["opening", "closing"] = "opening",
    shape: ScaledShape = "square",
    by_reconstruction: bool = False,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.granulometry`: lazily, unless it is `by_reconstruction`.

    The chunks' sums are added up, so a total that a float64 cannot hold exactly may differ from
    the one in memory by rounding.
    """
    scales = check_scales(max_radius, radii, operation, shape, by_reconstruction)
    return _sums(image, scales, changes=False)


@as_in_memory()
def pattern_spectrum(
    image: Any,
    max_radius: int | None = None,
    *,
    radii: Iterable[int] | None = None,
    operation: Literal["opening", "closing"] = "opening",
    shape: ScaledShape = "square",
    by_reconstruction: bool = False,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.pattern_spectrum`; see `granulometry`."""
    scales = check_scales(max_radius, radii, operation, shape, by_reconstruction)
    return _sums(image, scales, changes=True)[1:]
