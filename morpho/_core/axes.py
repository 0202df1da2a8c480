"""Arguments that name axes, and the order in which kernels take an array's axes."""

import math
from typing import Any

import numpy as np

from .arguments import as_integer, unboxed
from .arrays import Array

_MOST_PLANES, _FEWEST_FOR_PLANES = 6, 1 << 12
_MOST_PERIODIC_AXES = 6  # Each can double the work of a distance transform.


def as_periodic(value: Any, ndim: int) -> tuple[int, ...]:
    """Return the axes that wrap around, given one bool for all axes or one for each."""
    if value is False:
        return ()
    flags = list(value) if np.iterable(value) else [unboxed(value)] * ndim
    # Integers are refused, since (0, 1) could as well be a list of axes.
    if not flags or not all(isinstance(flag, bool | np.bool_) for flag in flags):
        raise TypeError(f"periodic is {value!r}; it must be a bool, or a bool for each axis")
    if len(flags) != ndim:
        raise ValueError(
            f"periodic has {len(flags)} values; for a {ndim}-D image it must be one bool, "
            f"or a sequence of {ndim}"
        )
    if (count := sum(flags)) > _MOST_PERIODIC_AXES:
        raise ValueError(
            f"periodic names {count} axes; at most {_MOST_PERIODIC_AXES} may wrap around"
        )
    return tuple(axis for axis, flag in enumerate(flags) if flag)


def _in_given_order(value: Any, ndim: int) -> tuple[int, ...]:
    if value is None:
        return tuple(range(ndim))
    given = list(value) if np.iterable(value) else [value]
    # Flags in the manner of `periodic` would otherwise pass for the axes 0 and 1.
    if any(isinstance(axis, bool | np.bool_) for axis in given):
        raise TypeError(f"axes is {value!r}; it must hold the numbers of axes, not bools")
    given = [as_integer(axis, "axes") for axis in given]
    axes = dict.fromkeys(axis % ndim for axis in given if -ndim <= axis < ndim)
    if len(axes) != len(given):
        raise ValueError(f"axes is {value!r}; it must name distinct axes of a {ndim}-D image")
    return tuple(axes)


def as_axes(value: Any, ndim: int) -> tuple[int, ...]:
    """Return distinct axes in rising order, given one, several, or None for all."""
    return tuple(sorted(_in_given_order(value, ndim)))


def as_spatial_axes(value: Any, ndim: int) -> tuple[int, ...]:
    """Return the axes that span a stack's slices: at least one, and in their given order."""
    if not (axes := _in_given_order(value, ndim)):
        raise ValueError(f"axes is {value!r}; it must name at least one axis")
    return axes


def is_fortran(array: Array) -> bool:
    """Say whether the array's transpose is the better one to scan."""
    return not array.flags.c_contiguous and abs(array.strides[0]) < abs(array.strides[-1])


def memory_order(array: Array) -> tuple[int, ...]:
    """Return the axes from the slowest in memory to the fastest."""
    axes = range(array.ndim)
    if array.flags.c_contiguous or 0 in array.strides:
        return tuple(axes)
    return tuple(sorted(axes, key=lambda axis: -abs(array.strides[axis])))


def vector_order(array: Array, inner: int = 1, least: int = 16) -> tuple[int, ...]:
    """Return `memory_order`, unless its last `inner` axes are too short for vectors.

    If one of them is shorter than `least` and another axis is longer, the longest go last.
    """
    order, shape = memory_order(array), array.shape
    if (shortest := min(shape[axis] for axis in order[-inner:])) >= least:
        return order
    best = sorted(shape)[-inner:][0]
    if shortest >= best:
        return order
    return tuple(sorted(order, key=lambda axis: min(shape[axis], best)))


def c_ordered(array: Array) -> Array:
    """Return `np.ascontiguousarray`, whose own loop would run along last axes however short."""
    cut = array.ndim
    while cut > 1 and math.prod(array.shape[cut - 1 :]) <= _MOST_PLANES:
        cut -= 1
    if cut == array.ndim or array.size < _FEWEST_FOR_PLANES or array.flags.c_contiguous:
        return np.ascontiguousarray(array)
    result = np.empty(array.shape, array.dtype)
    for index in np.ndindex(array.shape[cut:]):
        result[(..., *index)] = array[(..., *index)]
    return result


def along_long_axis(array: Array, least: int) -> tuple[int, ...] | None:
    """Return the axes with the longest last, if rows shorter than `least` repay a copy so."""
    shape = array.shape
    if array.size < _FEWEST_FOR_PLANES or shape[-1] >= least or max(shape) < 8 * least:
        return None
    return tuple(sorted(range(len(shape)), key=shape.__getitem__))


def untransposed(result: Array, order: tuple[int, ...]) -> Array:
    """Undo `transpose(order)`, and give the result C order."""
    return c_ordered(result.transpose(np.argsort(order)))


def turned_back(result: Array, order: tuple[int, ...], image: Array) -> Array:
    """Undo `image.transpose(order)`, and give the result C order, or the image's Fortran order."""
    result = result.transpose(np.argsort(order))
    return np.asfortranarray(result) if is_fortran(image) else c_ordered(result)


def long_axes(shape: tuple[int, ...]) -> list[int]:
    """Return the axes along which pixels have neighbours, or else the first."""
    return [axis for axis, length in enumerate(shape) if length != 1] or [0]


def squeezed(array: Array) -> Array:
    """Return a view of a C-ordered array with only its `long_axes`."""
    return array.reshape([array.shape[axis] for axis in long_axes(array.shape)])
