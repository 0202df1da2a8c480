"""Lazy filters on masks: by a footprint, and by a Euclidean ball."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da

from .. import _distance
from .._arguments import as_real
from .._arrays import as_mask
from .._binary import binary_steps
from .._distance.grid import as_spacing
from ._blocks import Job, as_lazy, pixelwise, refuse_out
from ._halos import run_lazily, with_halo


def _as_lazy_mask(image: Any, out: Any) -> da.Array:
    refuse_out(out)
    image = as_lazy(image)
    return image if image.dtype.kind == "b" else pixelwise("nonzero", as_mask, [image], bool)


def _binary(image: Any, footprint: Any, out: Any, mode: Any, *maxima: bool) -> da.Array:
    mask = _as_lazy_mask(image, out)
    return run_lazily("binary", binary_steps(footprint, mask.ndim, mode, *maxima), mask, [])


def _isotropic(
    operator: Job, stages: int, image: Any, radius: Any, out: Any, spacing: Any
) -> da.Array:
    mask, radius = _as_lazy_mask(image, out), as_real(radius, "radius")
    lengths = as_spacing(spacing, mask.ndim)
    # One more pixel allows for the rounding of the quotient.
    reach = tuple(
        stages * (math.floor(min(max(radius, 0), size * length) / length) + 1)
        for size, length in zip(mask.shape, lengths, strict=True)
    )
    job = partial(operator, radius=radius, spacing=lengths)
    return with_halo("isotropic", job, [mask], reach, bool)


def binary_erosion(
    image: Any, footprint: Any = None, out: None = None, *, mode: str = "ignore"
) -> da.Array:
    """Apply `morpho.binary_erosion` lazily; see `erosion`."""
    return _binary(image, footprint, out, mode, False)


def binary_dilation(
    image: Any, footprint: Any = None, out: None = None, *, mode: str = "ignore"
) -> da.Array:
    """Apply `morpho.binary_dilation` lazily; see `erosion`."""
    return _binary(image, footprint, out, mode, True)


def binary_opening(
    image: Any, footprint: Any = None, out: None = None, *, mode: str = "ignore"
) -> da.Array:
    """Apply `morpho.binary_opening` lazily; see `erosion`."""
    return _binary(image, footprint, out, mode, False, True)


def binary_closing(
    image: Any, footprint: Any = None, out: None = None, *, mode: str = "ignore"
) -> da.Array:
    """Apply `morpho.binary_closing` lazily; see `erosion`."""
    return _binary(image, footprint, out, mode, True, False)


def isotropic_erosion(
    image: Any, radius: float, out: None = None, spacing: float | Sequence[float] | None = None
) -> da.Array:
    """Apply `morpho.isotropic_erosion` lazily, with a halo that follows from the radius."""
    return _isotropic(_distance.isotropic_erosion, 1, image, radius, out, spacing)


def isotropic_dilation(
    image: Any, radius: float, out: None = None, spacing: float | Sequence[float] | None = None
) -> da.Array:
    """Apply `morpho.isotropic_dilation` lazily, with a halo that follows from the radius."""
    return _isotropic(_distance.isotropic_dilation, 1, image, radius, out, spacing)


def isotropic_opening(
    image: Any, radius: float, out: None = None, spacing: float | Sequence[float] | None = None
) -> da.Array:
    """Apply `morpho.isotropic_opening` lazily, with a halo that follows from the radius."""
    return _isotropic(_distance.isotropic_opening, 2, image, radius, out, spacing)


def isotropic_closing(
    image: Any, radius: float, out: None = None, spacing: float | Sequence[float] | None = None
) -> da.Array:
    """Apply `morpho.isotropic_closing` lazily, with a halo that follows from the radius."""
    return _isotropic(_distance.isotropic_closing, 2, image, radius, out, spacing)
