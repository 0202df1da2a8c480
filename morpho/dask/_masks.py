"""Lazy filters on masks: by a footprint, and by a Euclidean ball."""

from __future__ import annotations

from functools import partial
from typing import Any

import dask.array as da

from .._core.arguments import as_real
from .._core.arrays import as_mask
from .._core.hints import BinaryMode, Footprint, Spacing
from .._engines.distance.spacing import as_spacing
from .._operators.filters import filter_steps
from .._operators.mask_filters import isotropic
from ._blocks import as_lazy, pixelwise, refuse_out
from ._docs import as_in_memory
from ._halos import reach_of_ball, run_lazily, with_halo


def _as_lazy_mask(image: Any, out: Any) -> da.Array:
    refuse_out(out)
    image = as_lazy(image)
    return image if image.dtype.kind == "b" else pixelwise("nonzero", as_mask, [image], bool)


def _binary(image: Any, footprint: Any, out: Any, mode: Any, operation: str) -> da.Array:
    mask = _as_lazy_mask(image, out)
    return run_lazily(
        "binary", filter_steps.binary(footprint, mask.ndim, mode, operation), mask, []
    )


def _isotropic(image: Any, radius: Any, out: Any, spacing: Any, operation: str) -> da.Array:
    mask, radius = _as_lazy_mask(image, out), as_real(radius, "radius")
    lengths = as_spacing(spacing, mask.ndim)
    stages = len(filter_steps.MAXIMA[operation])
    reach = tuple(stages * each for each in reach_of_ball(mask.shape, radius, lengths))
    job = partial(isotropic.by_ball, radius=radius, out=None, spacing=lengths, operation=operation)
    return with_halo("isotropic", job, [mask], reach, bool)


@as_in_memory
def binary_erosion(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: BinaryMode = "ignore",
) -> da.Array:
    """Apply `morpho.binary_erosion` lazily."""
    return _binary(image, footprint, out, mode, "erosion")


@as_in_memory
def binary_dilation(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: BinaryMode = "ignore",
) -> da.Array:
    """Apply `morpho.binary_dilation` lazily."""
    return _binary(image, footprint, out, mode, "dilation")


@as_in_memory
def binary_opening(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: BinaryMode = "ignore",
) -> da.Array:
    """Apply `morpho.binary_opening` lazily."""
    return _binary(image, footprint, out, mode, "opening")


@as_in_memory
def binary_closing(
    image: Any,
    footprint: Footprint | None = None,
    out: None = None,
    *,
    mode: BinaryMode = "ignore",
) -> da.Array:
    """Apply `morpho.binary_closing` lazily."""
    return _binary(image, footprint, out, mode, "closing")


@as_in_memory
def isotropic_erosion(
    image: Any, radius: float, out: None = None, spacing: Spacing | None = None
) -> da.Array:
    """Apply `morpho.isotropic_erosion` lazily, with a halo that follows from the radius."""
    return _isotropic(image, radius, out, spacing, "erosion")


@as_in_memory
def isotropic_dilation(
    image: Any, radius: float, out: None = None, spacing: Spacing | None = None
) -> da.Array:
    """Apply `morpho.isotropic_dilation` lazily, with a halo that follows from the radius."""
    return _isotropic(image, radius, out, spacing, "dilation")


@as_in_memory
def isotropic_opening(
    image: Any, radius: float, out: None = None, spacing: Spacing | None = None
) -> da.Array:
    """Apply `morpho.isotropic_opening` lazily, with a halo that follows from the radius."""
    return _isotropic(image, radius, out, spacing, "opening")


@as_in_memory
def isotropic_closing(
    image: Any, radius: float, out: None = None, spacing: Spacing | None = None
) -> da.Array:
    """Apply `morpho.isotropic_closing` lazily, with a halo that follows from the radius."""
    return _isotropic(image, radius, out, spacing, "closing")
