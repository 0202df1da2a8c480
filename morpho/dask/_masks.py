"""Lazy filters on masks: by a footprint, and by a Euclidean ball."""

from __future__ import annotations

from typing import Any

import dask.array as da

from .._core.arguments import as_real
from .._core.hints import Axes, BinaryMode, Footprint, Spacing
from .._engines.distance.spacing import as_spacing
from .._operators.filters import filter_steps
from ._calls import as_in_memory
from ._chunked.halos import reach_of_ball, run_lazily, with_halo
from ._inputs import slice_shape, stand_in
from ._masked import as_lazy_mask, with_mask_of
from ._memory import in_memory


def _binary(image: da.Array, footprint: Any, mode: Any, axes: Any, operation: str) -> da.Array:
    ndim = len(slice_shape(image, axes))
    steps = filter_steps.binary(footprint, ndim, mode, operation)
    return run_lazily("binary", steps, with_mask_of(image, as_lazy_mask(image)), [], ndim)


def _isotropic(image: da.Array, radius: Any, spacing: Any, axes: Any, operation: str) -> da.Array:
    job = in_memory(f"isotropic_{operation}", radius=radius, spacing=spacing)
    shape, dtype = slice_shape(image, axes), job(stand_in(image, axes)).dtype
    reach = reach_of_ball(shape, as_real(radius, "radius"), as_spacing(spacing, len(shape)))
    stages = len(filter_steps.MAXIMA[operation])
    return with_halo("isotropic", job, [image], tuple(stages * each for each in reach), dtype)


@as_in_memory(local=True)
def binary_erosion(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: BinaryMode = "ignore",
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.binary_erosion` lazily."""
    return _binary(image, footprint, mode, axes, "erosion")


@as_in_memory(local=True)
def binary_dilation(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: BinaryMode = "ignore",
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.binary_dilation` lazily."""
    return _binary(image, footprint, mode, axes, "dilation")


@as_in_memory(local=True)
def binary_opening(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: BinaryMode = "ignore",
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.binary_opening` lazily."""
    return _binary(image, footprint, mode, axes, "opening")


@as_in_memory(local=True)
def binary_closing(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: BinaryMode = "ignore",
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.binary_closing` lazily."""
    return _binary(image, footprint, mode, axes, "closing")


@as_in_memory(local=True)
def isotropic_erosion(
    image: Any,
    radius: float,
    out: None = None,
    spacing: Spacing | None = None,
    *,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.isotropic_erosion` lazily, with a halo that follows from the radius."""
    return _isotropic(image, radius, spacing, axes, "erosion")


@as_in_memory(local=True)
def isotropic_dilation(
    image: Any,
    radius: float,
    out: None = None,
    spacing: Spacing | None = None,
    *,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.isotropic_dilation` lazily, with a halo that follows from the radius."""
    return _isotropic(image, radius, spacing, axes, "dilation")


@as_in_memory(local=True)
def isotropic_opening(
    image: Any,
    radius: float,
    out: None = None,
    spacing: Spacing | None = None,
    *,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.isotropic_opening` lazily, with a halo that follows from the radius."""
    return _isotropic(image, radius, spacing, axes, "opening")


@as_in_memory(local=True)
def isotropic_closing(
    image: Any,
    radius: float,
    out: None = None,
    spacing: Spacing | None = None,
    *,
    axes: Axes | None = None,
) -> da.Array:
    """Apply `morpho.isotropic_closing` lazily, with a halo that follows from the radius."""
    return _isotropic(image, radius, spacing, axes, "closing")
