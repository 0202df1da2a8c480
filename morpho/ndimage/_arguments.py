"""SciPy's conventions for the arguments that its functions share, with its exception types."""

import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._core.arguments import unboxed
from .._core.arrays import Array, is_masked_array
from .._core.windows import check_cells


def per_axis(value: Any, count: int, name: str) -> tuple[Any, ...]:
    """Return one value for each of `count` axes, from a sequence or a single value."""
    if type(value) is int or isinstance(value, str) or not np.iterable(value):
        return (value,) * count
    values = tuple(value)
    if len(values) != count:
        raise RuntimeError(f"{name} has {len(values)} values; it must have {count}, one an axis")
    return values


def as_cells(value: Any, name: str) -> Array:
    """Return a footprint as bool. Masked elements are false."""
    if type(value) is not np.ndarray:
        value = value.filled(0) if is_masked_array(value) else np.asarray(value)
    check_cells(value, name)
    return np.asarray(value, bool)


def as_axes(axes: Any, ndim: int) -> tuple[int, ...]:
    """Return distinct axes from 0 to `ndim` - 1, in the given order; None means all."""
    if axes is None:
        return tuple(range(ndim))
    if np.isscalar(axes):
        axes = (axes,)
    elif not isinstance(axes, Iterable):
        raise ValueError(f"axes is {axes!r}; it must be an integer, several integers or None")
    axes = tuple(map(operator.index, axes))
    if not all(-ndim <= axis < ndim for axis in axes):
        raise ValueError(f"axes is {axes}, which is out of range for a {ndim}-D input")
    axes = tuple(axis % ndim for axis in axes)
    if len(set(axes)) < len(axes):
        raise ValueError(f"axes is {axes}; axes must be unique")
    return axes


def frozen(value: Any) -> Any:
    """Return a per-axis argument in a form that can key a cache."""
    if value is None or type(value) is int or isinstance(value, str):
        return value
    return tuple(map(unboxed, value)) if np.iterable(value) else unboxed(value)


def frozen_integers(value: Any, name: str) -> Any:
    """Like `frozen`, but refuse floats, which a cache would take for the equal integers."""
    if type(value) is int:
        return value
    try:
        return (
            tuple(map(operator.index, value))
            if np.iterable(value)
            else operator.index(unboxed(value))
        )
    except TypeError:
        raise TypeError(f"{name} is {value!r}; it must be an integer, or one an axis") from None


def _cure(given: int, needed: int) -> str:
    """Return the likely cure for a structure with so many axes."""
    if not given:
        return "; give an array, such as morpho.disk(radius)"
    last = tuple(range(-given, 0))
    return f"; to take each slice alone, use for example axes={last}" if given < needed else ""


def window_start(
    shape: tuple[int, ...], origins: Sequence[Any], axes: tuple[int, ...], ndim: int, name: str
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the shape of a structure on all the input's axes, and its first element's offset.

    The structure's own axes keep their order, whatever that of `axes`. The origins follow `axes`,
    unless those are all the input's.
    """
    if len(shape) != len(axes):
        message = f"{name}.ndim ({len(shape)}) must match len(axes) ({len(axes)})"
        raise RuntimeError(message + _cure(len(shape), len(axes)))
    if 0 in shape:
        raise RuntimeError(f"{name} has shape {shape}; it must not be empty")
    sides = dict(zip(sorted(axes), shape, strict=True))
    shifts = dict(zip(axes if len(axes) < ndim else range(ndim), origins, strict=True))
    shape = tuple(sides.get(axis, 1) for axis in range(ndim))
    low = (-(shape[axis] // 2) - shifts.get(axis, 0) for axis in range(ndim))
    return shape, tuple(low)


def mirrored_origins(origins: Sequence[Any], shape: Sequence[Any]) -> tuple[Any, ...]:
    """Return the origins that go with a structure of this shape once it is mirrored."""
    if len(shape) < len(origins):
        message = f"the size or structure has {len(shape)} axes, and needs {len(origins)}"
        raise IndexError(message + _cure(len(shape), len(origins)))
    pairs = zip(origins, shape, strict=False)
    return tuple(-origin - (side % 2 == 0) for origin, side in pairs)
