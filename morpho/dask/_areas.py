"""Area openings and closings on chunks."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import dask.array as da

from .._core.arguments import as_real
from .._operators.trees import size_filters
from ._blocks import Job, as_lazy, stand_in
from ._docs import as_in_memory
from ._halos import with_halo


def _filtered(
    function: Job, image: Any, threshold: Any, connectivity: Any, **tree: Any
) -> da.Array:
    image = as_lazy(image)
    for name, value in tree.items():
        if value is not None:
            raise TypeError(
                f"{name} is a {type(value).__name__}; with a Dask array it must be None"
            )
    threshold = as_real(threshold, "area_threshold")
    job = partial(function, area_threshold=threshold, connectivity=connectivity)
    dtype = job(stand_in(image)).dtype
    # If a pixel's component has n pixels, then it has so many within n - 1 steps of that pixel.
    reach = tuple(math.ceil(max(1, min(threshold, size))) - 1 for size in image.shape)
    return with_halo(function.__name__, job, [image], reach, dtype)


@as_in_memory
def area_opening(
    image: Any,
    area_threshold: float = 64,
    connectivity: int = 1,
    parent: None = None,
    tree_traverser: None = None,
) -> da.Array:
    """Apply `morpho.area_opening` lazily, with a halo of ``area_threshold - 1`` pixels.

    A thin component can be that long. For a mask, `remove_small_objects` needs no halo.
    """
    return _filtered(
        size_filters.area_opening,
        image,
        area_threshold,
        connectivity,
        parent=parent,
        tree_traverser=tree_traverser,
    )


@as_in_memory
def area_closing(
    image: Any,
    area_threshold: float = 64,
    connectivity: int = 1,
    parent: None = None,
    tree_traverser: None = None,
) -> da.Array:
    """Apply `morpho.area_closing` lazily; see `area_opening`."""
    return _filtered(
        size_filters.area_closing,
        image,
        area_threshold,
        connectivity,
        parent=parent,
        tree_traverser=tree_traverser,
    )
