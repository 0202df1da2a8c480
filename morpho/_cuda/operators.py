"""Runs a declared operator on CuPy arrays of the current device."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arrays import check_dtype, check_shape
from .._core.axes import as_spatial_axes
from .._operators.call import Arguments
from .._operators.declaration import declaration_of
from . import flat_filters, masks, pixels, reconstructions
from .device import DeviceArray, empty
from .job import TO_HOST, Job

OPERATORS = reconstructions.OPERATORS | flat_filters.OPERATORS | masks.OPERATORS


def _rehearsed(
    function: Callable[..., Any], given: Arguments, arrays: Arguments, axes: tuple[int, ...]
) -> Any:
    """Make the call on the CPU with empty arrays. That checks its arguments and shows its dtype."""
    declared, shape = declaration_of(function), next(iter(arrays.values())).shape
    assert declared is not None
    blank = (0,) * len(shape if declared.own_axes else axes)
    return function(**given | {name: np.empty(blank, a.dtype) for name, a in arrays.items()})


def _without_pixels(rehearsed: Any, shape: tuple[int, ...]) -> Any:
    if not isinstance(rehearsed, tuple):
        return empty(shape, rehearsed.dtype)
    first, second = rehearsed  # A count, or indices.
    rest = second if isinstance(second, int) else empty((len(shape), *shape), second.dtype)
    return empty(shape, first.dtype), rest


def prepared(
    function: Callable[..., Any], given: Arguments, arrays: Arguments
) -> Callable[[], Any]:
    """Check a call, and return what computes it. `arrays` are its images, and any `out`.

    That leaves `out` as it is, but gives the result its dtype. The result is new, in any order.
    """
    first, image = next(iter(arrays.items()))
    for name, array in arrays.items():
        check_dtype(array.dtype, name)
        check_shape(array, name, image.shape, first)
    if not image.ndim:
        raise ValueError(f"{first} is a scalar; it must have at least one dimension")
    axes = as_spatial_axes(given.get("axes"), image.ndim)
    if len(axes) not in (2, 3):
        raise TypeError(
            f"on a GPU, {function.__name__} takes 2 or 3 spatial axes, not {len(axes)}; name them "
            f"with axes, or {TO_HOST}"
        )
    rehearsed = _rehearsed(function, given, arrays, axes)
    if not image.size:
        return lambda: _without_pixels(rehearsed, image.shape)
    dtype = (rehearsed[0] if isinstance(rehearsed, tuple) else rehearsed).dtype.newbyteorder("=")
    images = {name: array for name, array in arrays.items() if name != "out"}
    job = Job(function, given, images, axes, dtype)

    def finished(stack: DeviceArray) -> DeviceArray:
        if "out" in arrays:
            stack = pixels.fitted(stack, dtype, "out", f"give out the dtype {stack.dtype.name}")
        return job.unstacked(stack.copy() if stack is job.image else stack)

    def compute() -> Any:
        result = OPERATORS[function.__name__](job)
        if not isinstance(result, tuple):
            return finished(result)
        return tuple(part if isinstance(part, int) else finished(part) for part in result)

    return compute
