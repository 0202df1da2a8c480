"""Area openings and closings on chunks."""

from __future__ import annotations

import math
from typing import Any

import dask.array as da

from .._core.arguments import as_real
from .._core.hints import Axes
from .._operators.call import Call
from ._calls import as_in_memory
from ._chunked.halos import with_halo
from ._inputs import slice_shape, stand_in
from ._memory import in_memory


def _refuse_tree(call: Call) -> None:
    for name in ("parent", "tree_traverser"):
        if call[name] is not None:
            kind = type(call[name]).__name__
            raise TypeError(f"{name} is a {kind}; with a Dask array it must be None")


def _filtered(name: str, image: da.Array, threshold: Any, connectivity: Any, axes: Any) -> da.Array:
    threshold = as_real(threshold, "area_threshold")
    job = in_memory(name, area_threshold=threshold, connectivity=connectivity)
    dtype = job(stand_in(image, axes)).dtype
    # If a pixel's component has n pixels, then it has so many within n - 1 steps of that pixel.
    reach = tuple(math.ceil(max(1, min(threshold, size))) - 1 for size in slice_shape(image, axes))
    return with_halo(name, job, [image], reach, dtype)


@as_in_memory(check=_refuse_tree, local=True)
def area_opening(
    image: Any,
    area_threshold: float = 64,
    connectivity: int = 1,
    parent: None = None,
    tree_traverser: None = None,
    *,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.area_opening` lazily, with a halo of ``area_threshold - 1`` pixels.

    A thin component can be that long. For a mask, `remove_small_objects` needs no halo.
    """
    return _filtered("area_opening", image, area_threshold, connectivity, axes)


@as_in_memory(check=_refuse_tree, local=True)
def area_closing(
    image: Any,
    area_threshold: float = 64,
    connectivity: int = 1,
    parent: None = None,
    tree_traverser: None = None,
    *,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.area_closing` lazily; see `area_opening`."""
    return _filtered("area_closing", image, area_threshold, connectivity, axes)
