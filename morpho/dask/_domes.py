"""The h-transforms, `h_maxima` and `h_minima`, across chunks."""

from __future__ import annotations

from typing import Any

import dask.array as da
from numpy.typing import ArrayLike

from .._operators.peaks.domes import extrema_recipe, residue_recipe, transform_recipe
from ._blocks import Job, as_lazy
from ._docs import as_in_memory
from ._rounds import Progress, rebuild_lazily


def _apply(
    label: str, recipe: Job, image: Any, *arguments: Any, peaks: bool, progress: Progress
) -> da.Array:
    image = as_lazy(image)
    return rebuild_lazily(label, recipe(image, *arguments, peaks=peaks), [image], progress)


@as_in_memory
def h_maxima_transform(
    image: Any, h: float, *, connectivity: int | None = None, progress: Progress = False
) -> da.Array:
    """Apply `morpho.h_maxima_transform`. It starts eagerly, as `reconstruction` does."""
    return _apply(
        "h_maxima_transform",
        transform_recipe,
        image,
        h,
        connectivity,
        peaks=True,
        progress=progress,
    )


@as_in_memory
def h_minima_transform(
    image: Any, h: float, *, connectivity: int | None = None, progress: Progress = False
) -> da.Array:
    """Apply `morpho.h_minima_transform`. It starts eagerly, as `reconstruction` does."""
    return _apply(
        "h_minima_transform",
        transform_recipe,
        image,
        h,
        connectivity,
        peaks=False,
        progress=progress,
    )


@as_in_memory
def h_domes(
    image: Any, h: float, *, connectivity: int | None = None, progress: Progress = False
) -> da.Array:
    """Apply `morpho.h_domes`. It starts eagerly, as `reconstruction` does."""
    return _apply("h_domes", residue_recipe, image, h, connectivity, peaks=True, progress=progress)


@as_in_memory
def h_basins(
    image: Any, h: float, *, connectivity: int | None = None, progress: Progress = False
) -> da.Array:
    """Apply `morpho.h_basins`. It starts eagerly, as `reconstruction` does."""
    return _apply(
        "h_basins", residue_recipe, image, h, connectivity, peaks=False, progress=progress
    )


@as_in_memory
def h_maxima(
    image: Any, h: float, footprint: ArrayLike | None = None, *, progress: Progress = False
) -> da.Array:
    """Apply `morpho.h_maxima`. It starts eagerly, as `reconstruction` does."""
    return _apply("h_maxima", extrema_recipe, image, h, footprint, peaks=True, progress=progress)


@as_in_memory
def h_minima(
    image: Any, h: float, footprint: ArrayLike | None = None, *, progress: Progress = False
) -> da.Array:
    """Apply `morpho.h_minima`. It starts eagerly, as `reconstruction` does."""
    return _apply("h_minima", extrema_recipe, image, h, footprint, peaks=False, progress=progress)
