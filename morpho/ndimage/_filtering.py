"""Translates the arguments of SciPy's grey functions into the engines' steps."""

import operator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, as_image, is_masked_array
from .._core.caches import Cache
from .._core.scipy_arguments import as_border
from .._core.windows import box, check_cells, from_cells
from .._engines.pipeline.nonflat import NonFlat, WeightedWindow
from .._engines.pipeline.steps import Combine, Filter, Steps, bytes_in
from ._arguments import (
    as_axes,
    as_cells,
    frozen,
    frozen_integers,
    mirrored_origins,
    per_axis,
    window_start,
)

# An array's shape, dtype and bytes.
Packed = tuple[tuple[int, ...], np.dtype, bytes] | None
# One minimum or maximum. A flat box takes a step for each axis if their modes differ.
Stage = tuple[Filter, ...] | NonFlat

# The stages of each operation. A "dilation" is the maximum over the mirrored window.
_STAGES = {
    "minimum": ("minimum",),
    "maximum": ("maximum",),
    "dilation": ("dilation",),
    "opening": ("minimum", "dilation"),
    "closing": ("dilation", "minimum"),
    "white_tophat": ("minimum", "dilation"),
    "black_tophat": ("dilation", "minimum"),
    "gradient": ("dilation", "minimum"),
    "laplace": ("dilation", "minimum"),
}
_EXACT_IN_FLOAT64 = 2**53
# A height so far below the highest is of no effect on 64-bit integers.
_HOPELESS = 2.0**66


class Request(NamedTuple):
    """The arguments that shape a filter, in a form that can key a cache."""

    size: Any
    has_integer_size: bool
    footprint: Packed
    structure: Packed
    mode: Any
    cval: Any
    origin: Any
    axes: Any


class Plan(NamedTuple):
    operation: str
    stages: tuple[Stage, ...]
    cval: float  # 0, unless a mode is "constant".
    fused: Steps = ()  # All of a flat operation, with the image as its source.
    fused_kinds: str = ""  # The kinds of dtype in which `fused` is right.


def _packed(array: Array) -> Packed:
    return array.shape, array.dtype, array.tobytes()


def _as_heights(structure: Any) -> Array:
    heights = as_image(structure, "structure") if is_masked_array(structure) else structure
    heights = np.asarray(heights)
    check_cells(heights, "structure")
    return heights if heights.dtype.kind in "iu" else np.asarray(heights, np.float64)


def request_of(
    size: Any, footprint: Any, structure: Any, mode: Any, cval: Any, origin: Any, axes: Any
) -> tuple[Any, ...]:
    """Return the fields of a `Request`; a plain tuple is quicker to make."""
    has_integer_size = size is None or type(size) is int
    if not has_integer_size:
        size = frozen(size)
        sides = size if type(size) is tuple else (size,)
        has_integer_size = all(hasattr(side, "__index__") for side in sides)
    return (
        size,
        has_integer_size,
        None if footprint is None else _packed(as_cells(footprint, "footprint")),
        None if structure is None else _packed(_as_heights(structure)),
        mode if type(mode) is str else frozen(mode),
        cval if type(cval) is float else frozen(cval),
        origin if type(origin) is int else frozen_integers(origin, "origin"),
        None if axes is None else frozen_integers(axes, "axes"),
    )


def _check_origin(low: tuple[int, ...], shape: tuple[int, ...]) -> None:
    if not all(0 <= -first < side for first, side in zip(low, shape, strict=True)):
        raise ValueError(f"invalid origin; it must lie inside the window, of shape {shape}")


def _line(
    ndim: int, axis: int, size: int, origin: Any, mode: Any, cval: Any, *, maximum: bool
) -> Filter:
    first = -(size // 2) - operator.index(origin)
    _check_origin((first,), (size,))
    low, high = (
        (0,) * axis + (end,) + (0,) * (ndim - 1 - axis) for end in (first, first + size - 1)
    )
    return Filter(box(low, high), maximum, *as_border(mode, cval))


@lru_cache(maxsize=256, typed=True)
def line_plan(
    ndim: int, operation: str, size: Any, axis: Any, mode: Any, cval: Any, origin: Any
) -> Plan:
    if not -ndim <= operator.index(axis) < ndim:
        raise np.exceptions.AxisError(axis, ndim)
    if size < 1:
        raise RuntimeError(f"size is {size}; it must be at least 1")
    maximum = operation == "maximum"
    step = _line(ndim, axis % ndim, operator.index(size), origin, mode, cval, maximum=maximum)
    return Plan(operation, ((step,),), step.cval, (step,), "biuf")


def _mirrored(request: Request, count: int) -> Request:
    """Return the request whose maximum is a dilation."""
    footprint, structure = (
        packed and _packed(np.flip(np.ndarray(*packed)))
        for packed in (request.footprint, request.structure)
    )
    if packed := footprint or structure:
        shape = packed[0]
    elif not request.has_integer_size:
        raise TypeError(f"size is {request.size}; it must be an integer, or one an axis")
    else:
        shape = request.size if isinstance(request.size, tuple) else (request.size,) * count
    origin = mirrored_origins(per_axis(request.origin, count, "origin"), shape)
    return request._replace(footprint=footprint, structure=structure, origin=origin)


def _box(request: Request, size: Any, axes: tuple[int, ...], ndim: int, *, maximum: bool) -> Stage:
    origins = per_axis(request.origin, len(axes), "origin")
    sizes, modes = per_axis(size, len(axes), "size"), per_axis(request.mode, len(axes), "mode")
    if not all(side >= 0 and side % 1 == 0 for side in sizes):
        raise ValueError(f"size is {size}; it must be a whole number of pixels, or one an axis")
    lines = tuple(
        _line(ndim, axis, int(side), origin, mode, request.cval, maximum=maximum)
        for axis, side, origin, mode in zip(axes, sizes, origins, modes, strict=True)
        if side > 1
    )
    if len({line.mode for line in lines}) != 1:
        return lines
    low = tuple(map(sum, zip(*(line.window.low for line in lines), strict=True)))
    high = tuple(map(sum, zip(*(line.window.high for line in lines), strict=True)))
    return (lines[0]._replace(window=box(low, high)),)


def _weighted(
    offsets: Array, heights: Array, *, for_integers: bool, maximum: bool
) -> WeightedWindow:
    is_huge = heights.dtype.kind != "f" and abs(heights.astype(float)).max() >= _EXACT_IN_FLOAT64
    heights = heights.astype(object if is_huge else np.float64)
    if not (heights < np.inf).all():
        raise ValueError("structure holds NaN or +inf; leave such elements out by a footprint")
    if for_integers and abs(top := heights.max()) < _HOPELESS / 4:
        offsets, heights = (array[heights > top - _HOPELESS] for array in (offsets, heights))
    return WeightedWindow(offsets, heights if maximum else -heights)


def _stage(name: str, request: Request, ndim: int, for_integers: bool) -> Stage:
    axes, maximum = as_axes(request.axes, ndim), name != "minimum"
    if name == "dilation":
        request = _mirrored(request, len(axes))
    if request.footprint:
        cells = np.ndarray(*request.footprint) != 0
        if not cells.any() and (cells.size or not request.structure):
            raise ValueError("footprint is all zeros; it needs a nonzero element")
        if cells.all() and cells.ndim == len(axes) and not request.structure:
            return _box(request, cells.shape, axes, ndim, maximum=maximum)
    elif request.structure:
        cells = np.ones(request.structure[0], bool)
    else:
        return _box(request, request.size, axes, ndim, maximum=maximum)

    origins = per_axis(request.origin, len(axes), "origin")
    shape, low = window_start(cells.shape, origins, axes, ndim, "footprint")
    _check_origin(low, shape)
    if isinstance(request.mode, tuple):
        raise RuntimeError("A sequence of modes is not supported unless the footprint is a box")
    border = as_border(request.mode, request.cval)
    if not request.structure:
        return (Filter(from_cells(cells.reshape(shape), low), maximum, *border),)
    if (sides := request.structure[0]) != cells.shape:
        raise RuntimeError(f"structure has shape {sides}; it must match footprint, {cells.shape}")
    offsets = np.argwhere(cells.reshape(shape or 1)) + (low or 0)
    heights = np.ndarray(*request.structure)[cells]
    window = _weighted(offsets, heights, for_integers=for_integers, maximum=maximum)
    return NonFlat(window, maximum, *border)


def _fused(operation: str, first: Steps, second: Steps = ()) -> tuple[Steps, str]:
    """Return a flat operation's steps, and the kinds of dtype that they serve."""
    match operation:
        case "white_tophat":
            return (*first, *second, Combine("from", 0)), "biuf"
        case "black_tophat":
            return (*first, *second, Combine("minus", 0)), "biuf"
        case "gradient":
            return (*first, Combine("minus", 0, second)), "iuf"
        case "laplace":
            inner = Combine("minus", 0, (*second, Combine("from", 0)))
            return (*first, Combine("minus", 0), inner), "i"
    return first + second, "biuf"


def _plan(operation: str, ndim: int, is_float: bool, fields: tuple[Any, ...]) -> Plan:
    request = Request(*fields)
    stages: Any = tuple(_stage(name, request, ndim, not is_float) for name in _STAGES[operation])
    if request.structure:
        return Plan(operation, stages, stages[0].cval)
    cval = next((step.cval for step in stages[0] if step.mode == "constant"), 0)
    steps, kinds = _fused(operation, *stages)
    # NaN would block the way from one axis of a box to the next.
    return Plan(operation, stages, cval, steps, kinds.strip("f") if stages[0][1:] else kinds)


def _weigh(key: tuple[Any, ...], plan: Plan) -> int:
    request = Request(*key[-1])
    given = sum(len(packed[2]) for packed in (request.footprint, request.structure) if packed)
    windows = [stage.window for stage in plan.stages if isinstance(stage, NonFlat)]
    return given + bytes_in(plan.fused) + sum(window.nbytes for window in windows)


PLANS = Cache(_plan, _weigh)
