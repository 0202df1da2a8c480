"""Checks the arguments that regions and tables share."""

import math
import numbers
from typing import Any

import numpy as np

from ..._core.arrays import Array, check_loadable, is_masked_array, is_on_gpu
from ..._engines.measure.objects import without_masked

_FARTHEST_OFFSET = 2**52  # The walker's positions are doubles.


def as_array(value: Any, name: str) -> Array:
    """Return an array of any dtype. One that is masked or mapped stays so."""
    if type(value) is np.ndarray or isinstance(value, np.memmap) or is_masked_array(value):
        return value
    check_loadable(value, name)
    try:
        return np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None


def _is_read_by_boxes(value: Any) -> bool:
    """Say whether an array loads what is indexed, as those of Zarr, HDF5, netCDF and Dask do."""
    return (
        not isinstance(value, np.ndarray)
        and isinstance(getattr(value, "dtype", None), np.dtype)
        and all(hasattr(value, name) for name in ("__array__", "__getitem__", "shape", "ndim"))
        and not getattr(value, "_in_memory", False)  # That of xarray.
        and not is_on_gpu(value)
    )


def check_labels(labels: Any) -> None:
    if labels.ndim not in (2, 3):
        raise TypeError(f"label_image is {labels.ndim}-D; it must be 2-D or 3-D")
    if labels.dtype.kind not in "iu":
        raise TypeError(
            f"label_image has dtype {labels.dtype}; it must hold integers. "
            "Number a mask's objects with label(), or make them one with astype(np.uint8)"
        )


def check_intensities(intensities: Any, shape: tuple[int, ...]) -> None:
    if intensities is not None and shape not in (intensities.shape, intensities.shape[:-1]):
        raise ValueError(
            f"intensity_image has shape {intensities.shape}; it must match label_image, "
            f"of shape {shape}, but for a last axis of channels"
        )


def as_arrays(label_image: Any, intensities: Any) -> tuple[Array, Any]:
    """Return labels without masked pixels, and intensities that may be masked, stored or None."""
    check_labels(labels := as_array(label_image, "label_image"))
    if intensities is not None:
        if not _is_read_by_boxes(intensities):
            intensities = as_array(intensities, "intensity_image")
        check_intensities(intensities, labels.shape)
    return without_masked(labels), intensities


def as_spacing(spacing: Any, ndim: int) -> Array:
    """Return a number for each axis. Integers stay integers, and so do the regions' areas."""
    if spacing is None:
        return np.ones(ndim)
    steps = np.array(spacing)
    if steps.shape not in ((), (ndim,)):
        raise ValueError(f"spacing is {spacing!r}; it must be one number, or {ndim}")
    if not all(isinstance(step, numbers.Real) for step in steps.flat):
        raise TypeError(f"spacing is {spacing!r}; it must hold real numbers")
    if not all(0 < step < math.inf for step in steps.flat):
        raise ValueError(f"spacing is {spacing!r}; it must be positive and finite")
    return np.full(ndim, steps, float if steps.dtype.char in "egO" else None)


def as_offset(offset: Any, ndim: int) -> Array:
    shifts = np.asarray(offset)
    is_numeric = shifts.shape == (ndim,) and shifts.dtype.kind in "iuf"
    if not is_numeric or not all(
        abs(x) <= _FARTHEST_OFFSET and x % 1 == 0 for x in shifts.tolist()
    ):
        raise ValueError(f"offset is {offset!r}; it must have an integer up to 2**52 for each axis")
    return shifts.astype(np.int64)


def without_overflow(spacing: Array | None, shape: tuple[int, ...], offset: Array | None) -> Any:
    """Return an integer spacing as floats if an area or a position could exceed 64 bits."""
    if spacing is None or spacing.dtype.kind == "f":
        return spacing
    steps, farthest = (
        spacing.tolist(),
        max(shape) + (0 if offset is None else int(abs(offset).max())),
    )
    largest = max(math.prod(shape) * math.prod(steps), farthest * max(steps))
    return spacing if largest < 2**63 else spacing.astype(float)
