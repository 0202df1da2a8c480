"""The h-transforms, `h_maxima` and `h_minima`, across chunks."""

from __future__ import annotations

from typing import Any

import dask.array as da
from numpy.typing import ArrayLike

from .._core.hints import Axes
from .._operators.peaks.domes import extrema_recipe, residue_recipe, transform_recipe
from ._calls import as_in_memory
from ._chunked.progress import Progress
from ._chunked.rounds import rebuild_lazily


@as_in_memory()
def h_maxima_transform(
    image: Any,
    h: float,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.h_maxima_transform`. It starts eagerly, as `reconstruction` does."""
    recipe = transform_recipe(image, h, connectivity, peaks=True)
    return rebuild_lazily("h_maxima_transform", recipe, image)


@as_in_memory()
def h_minima_transform(
    image: Any,
    h: float,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.h_minima_transform`. It starts eagerly, as `reconstruction` does."""
    recipe = transform_recipe(image, h, connectivity, peaks=False)
    return rebuild_lazily("h_minima_transform", recipe, image)


@as_in_memory()
def h_domes(
    image: Any,
    h: float,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.h_domes`. It starts eagerly, as `reconstruction` does."""
    recipe = residue_recipe(image, h, connectivity, peaks=True)
    return rebuild_lazily("h_domes", recipe, image)


@as_in_memory()
def h_basins(
    image: Any,
    h: float,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.h_basins`. It starts eagerly, as `reconstruction` does."""
    recipe = residue_recipe(image, h, connectivity, peaks=False)
    return rebuild_lazily("h_basins", recipe, image)


@as_in_memory()
def h_maxima(
    image: Any,
    h: float,
    footprint: ArrayLike | None = None,
    *,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.h_maxima`. It starts eagerly, as `reconstruction` does."""
    recipe = extrema_recipe(image, h, footprint, peaks=True)
    return rebuild_lazily("h_maxima", recipe, image)


@as_in_memory()
def h_minima(
    image: Any,
    h: float,
    footprint: ArrayLike | None = None,
    *,
    axes: Axes | None = None,
    progress: Progress = False,
) -> da.Array:
    """Apply `morpho.h_minima`. It starts eagerly, as `reconstruction` does."""
    recipe = extrema_recipe(image, h, footprint, peaks=False)
    return rebuild_lazily("h_minima", recipe, image)
