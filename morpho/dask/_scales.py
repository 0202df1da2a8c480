"""Sequential filters and granulometries across chunks."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import dask.array as da
import numpy as np

from .._core.arguments import as_choice, as_integer
from .._core.arrays import Array
from .._core.hints import Axes, ScaledShape
from .._core.pixelwise import difference, value_range
from .._core.slices import Region
from .._core.windows import around
from .._engines.pipeline.run import run
from .._engines.pipeline.steps import Filter
from .._engines.pixelwise import total
from .._operators.distance import granulometry as in_memory
from .._operators.distance.granulometry import SHAPES, check_scales, covering_radius, scaled_window
from .._operators.reconstruction.rebuilding import Rebuild
from ._calls import as_in_memory
from ._chunked.halos import calls_with_halo, halo_budget, with_halo
from ._chunked.progress import Progress
from ._chunked.rounds import rebuild_lazily
from ._chunked.tasks import gather_all, name_for, pixelwise
from ._inputs import slice_shape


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


def _padded(sums: Any, max_radius: int) -> Array:
    return np.pad(np.array(sums, np.float64), (0, max_radius + 1 - len(sums)), "edge")


def _chunk_sums(max_radius: int, shape: Any, core: Region, image: Array) -> Array:
    scales = check_scales(max_radius, None, "opening", shape, False)
    sums = [total(opened[core]) for opened in in_memory.series(image, scales)]
    return _padded(sums, max_radius).reshape(-1, *(1,) * image.ndim)


def _plain_sums(image: da.Array, max_radius: int, shape: str) -> da.Array:
    name, job = name_for("sieve", image, max_radius, shape), partial(_chunk_sums, max_radius, shape)
    tasks, calls = calls_with_halo(name, job, [image], (2 * max_radius,) * image.ndim)
    chunks = ((max_radius + 1,), *((1,) * count for count in tasks.arrays[0].numblocks))
    sums = tasks.as_array(calls, chunks, np.float64)
    return sums.sum(axis=tuple(range(1, sums.ndim)))


def _total_and_range(image: Array) -> tuple[float, Any]:
    return total(image), value_range(image)


def _rebuilt_sums(image: da.Array, max_radius: int, shape: Any) -> list[float]:
    """Return the sums until no more can differ. The erosions nest, so no opening needs a cap."""
    opened, sums = image, []
    for radius in range(min(max_radius, covering_radius(image.shape, shape)) + 1):
        if radius:
            erosion = Filter(scaled_window(image.shape, radius, shape), False)
            recipe = Rebuild(
                maximum=True, window=around(image.ndim, image.ndim), seed_steps=(erosion,)
            )
            opened = rebuild_lazily(f"granulometry_{radius}", recipe, image)
        totals, extremes = zip(*gather_all("total", _total_and_range, [opened]), strict=True)
        sums.append(sum(totals))
        low, high = value_range(np.array(extremes))
        if not low < high:
            break
    return sums


@as_in_memory()
def granulometry(
    image: Any,
    max_radius: int,
    *,
    shape: ScaledShape = "square",
    by_reconstruction: bool = False,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.granulometry`: lazily, unless it is `by_reconstruction`.

    The chunks' sums are added up, so a total that a float64 cannot hold exactly may differ from
    the one in memory by rounding.
    """
    max_radius = len(check_scales(max_radius, None, "opening", shape, by_reconstruction).radii)
    if by_reconstruction and image.size:
        return da.from_array(_padded(_rebuilt_sums(image, max_radius, shape), max_radius))
    return _plain_sums(image, max_radius, shape)


@as_in_memory()
def pattern_spectrum(
    image: Any,
    max_radius: int,
    *,
    shape: ScaledShape = "square",
    by_reconstruction: bool = False,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.pattern_spectrum`; see `granulometry`."""
    sums = granulometry(image, max_radius, shape=shape, by_reconstruction=by_reconstruction)
    return pixelwise("spectrum", difference, [sums[:-1], sums[1:]], np.float64)
