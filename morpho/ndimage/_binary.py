"""SciPy's binary morphology."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arguments import as_integer
from .._core.arrays import Array, check_loadable, deliver, is_masked_array
from .._core.caches import Cache
from .._core.docs import documented
from .._core.hints import Axes, Output, PerAxis
from .._core.neighbours import neighbourhood
from .._core.scipy_arguments import SUPPORTED, as_input, as_output
from .._core.windows import from_cells
from .._engines.masks.iterated import fill_unreached, repeat_filters, until_stable
from .._engines.pipeline.run import run
from .._engines.pipeline.steps import Combine, Filter, Steps, bytes_in
from .._operators.filters.filter_steps import MAXIMA
from ._arguments import (
    as_axes,
    as_cells,
    frozen_integers,
    mirrored_origins,
    per_axis,
    window_start,
)

# A structure's bytes as bool, and its shape; None stands for the cross.
Cells = tuple[bytes, tuple[int, ...]] | None
_BOOL = np.dtype(bool)


def _as_cells(structure: Any) -> Cells:
    if structure is None:
        return None
    structure = as_cells(structure, "structure")
    return structure.tobytes(), structure.shape


def _as_mask(array: Array) -> Array:
    """Return the nonzero pixels, on at least one axis. True bytes may be other than 1."""
    if not array.ndim:
        array = array.reshape(1)
    if array.dtype is _BOOL:
        return array
    return array.view(bool) if array.dtype.char in "bB" else array.astype(bool)


def _as_out(output: Any, shape: tuple[int, ...]) -> Array | None:
    """Return `output` if it is an array. SciPy ignores a dtype here."""
    if not isinstance(output, np.ndarray):
        return None
    if output.dtype.kind == "c":
        raise TypeError(f"output has dtype {output.dtype}; it must be real")
    return as_output(output, shape, _BOOL)[0]


def _delivered(result: Array, shape: tuple[int, ...], out: Array | None) -> Array:
    if not shape:
        result = result.reshape(())
    if out is None:
        return result if result.flags.c_contiguous else np.ascontiguousarray(result)
    return deliver(result, out)


def _structure(cells: Cells, count: int) -> Array:
    if cells is None:
        return neighbourhood(count, 1) if count else np.array(True)
    return np.ndarray(cells[1], bool, cells[0])


def _filter(
    structure: Array, origins: Any, axes: tuple[int, ...], ndim: int, border: Any, *, maximum: bool
) -> Filter | None:
    """Return a filter by the structure as it stands, or None if that has no true element."""
    shape, low = window_start(structure.shape, origins, axes, ndim, "structure")
    if not all(-side <= -first < side for first, side in zip(low, shape, strict=True)):
        raise IndexError(f"origin is too far from the centre of a structure of shape {shape}")
    mode = "max" if border else "min"
    if not structure.any():
        return None
    return Filter(from_cells(structure.reshape(shape or 1), low or (0,)), maximum, mode)


def _make_filters(
    operation: str, cells: Cells, origin: Any, axes: Any, ndim: int, border: Any
) -> tuple[Filter, ...]:
    """Return the filters of one of the `MAXIMA`; none if the structure has no true element."""
    axes = as_axes(axes, ndim)
    structure, origins = _structure(cells, len(axes)), per_axis(origin, len(axes), "origin")
    filters = []
    for maximum in MAXIMA[operation]:
        turned = np.flip(structure) if maximum else structure
        shifts = mirrored_origins(origins, structure.shape) if maximum else origins
        filters.append(_filter(turned, shifts, axes, ndim, border, maximum=maximum))
    return tuple(step for step in filters if step)


def _size(cells: Cells) -> int:
    return len(cells[0]) if cells else 0


_FILTERS = Cache(_make_filters, lambda key, filters: _size(key[1]) + bytes_in(filters))


def _filters(
    operation: str, structure: Any, origin: Any, axes: Any, ndim: int, border: int
) -> tuple[Filter, ...]:
    axes = None if axes is None else as_axes(axes, ndim)
    return _FILTERS[
        operation, _as_cells(structure), frozen_integers(origin, "origin"), axes, ndim, border
    ]


def _masked(compute: Callable[[Array, Array | None], Array], input: Any, output: Any) -> Any:
    """Apply `compute` to a masked array's plain pixels and its masked ones, if it has any."""
    from ._masked import filter_masked

    def into(image: Array, out: Any, missing: Array | None) -> Array:
        result = compute(image != 0, missing)
        return deliver(result, _as_out(out, image.shape))

    return filter_masked(into, input, output)


def _as_background(function: Callable[[Array], Any], input: Any, output: Any) -> Any:
    """For a function that returns nothing if it has an `output`."""
    result = _masked(
        lambda mask, gaps: function(mask if gaps is None else mask > gaps), input, output
    )
    return None if isinstance(output, np.ndarray) else result


def _as_no_data(operation: str, structure: Any, iterations: Any, mask: Any, *rest: Any) -> Any:
    """Return a `compute` in which masked pixels are neutral, and never change."""

    def compute(image: Array, missing: Array | None) -> Array:
        if missing is None:
            return _apply(operation, image, structure, iterations, mask, None, *rest)
        changing = ~missing if mask is None else _checked_mask(mask, image.shape) > missing
        for maximum in MAXIMA[operation]:
            name, image = (
                "dilation" if maximum else "erosion",
                np.where(missing, not maximum, image),
            )
            image = _apply(name, image, structure, iterations, changing, None, *rest)
        return image

    return compute


def _checked_mask(mask: Any, shape: tuple[int, ...]) -> Array:
    if type(mask) is not np.ndarray:
        check_loadable(mask, "mask")
        mask = mask.filled(0) if is_masked_array(mask) else np.asarray(mask)
    if mask.dtype.char not in SUPPORTED:
        raise RuntimeError(f"mask has dtype {mask.dtype}; it must be bool or a real number")
    if mask.shape != shape:
        raise RuntimeError(f"mask has shape {mask.shape}; it must match input, {shape}")
    return _as_mask(mask)


def _apply(
    operation: str,
    input: Any,
    structure: Any,
    iterations: Any,
    mask: Any,
    output: Any,
    border: Any,
    origin: Any,
    axes: Any,
) -> Array:
    if type(input) is not np.ndarray and is_masked_array(input):
        compute = _as_no_data(operation, structure, iterations, mask, border, origin, axes)
        return _masked(compute, input, output)
    if type(iterations) is not int or type(border) is not int:
        iterations = as_integer(iterations, "iterations")
        border = as_integer(border, "border_value")
    input = as_input(input)
    shape = input.shape
    filters = _filters(operation, structure, origin, axes, len(shape), border)
    if mask is not None:
        mask = _checked_mask(mask, shape)
    out = None if output is None else _as_out(output, shape)
    image = _as_mask(input)
    if not filters or not image.size:
        # Every pixel passes an erosion by nothing, and none a dilation.
        value = not MAXIMA[operation][-1]
        image = np.full(image.shape, value) if mask is None else np.where(mask, value, image != 0)
    elif iterations < 1:
        for step in filters:
            image = until_stable(step, image, mask)
    else:
        image = repeat_filters(filters, image, mask, iterations, out if shape else None)
    return _delivered(image, shape, out)


@documented()
def binary_erosion(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    iterations: int = 1,
    mask: ArrayLike | None = None,
    output: Output | None = None,
    border_value: int = 0,
    origin: PerAxis = 0,
    brute_force: bool = False,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Keep the pixels at which the whole structure lies on nonzero pixels.

    Parameters
    ----------
    input : array_like
        Nonzero pixels, and NaN, are true. Masked pixels are no data: they affect no others.
    structure : array_like, optional
        Nonzero at the neighbours. The default is the cross.
    iterations : int
        How often to apply the structure. Below 1, until nothing changes.
    mask : array_like, optional
        Nonzero at the pixels that may change.
    output : ndarray, optional
        Takes the result, and may overlap the other arrays.
    border_value : int
        The value beyond the border.
    origin : int or sequence of int
        How far the structure's anchor lies from its centre, along each axis.
    brute_force : bool
        Has no effect.
    axes : int or sequence of int, optional
        The axes that the structure lies along. The default is all.

    Returns
    -------
    ndarray
        A bool array, or else `output`.

    Examples
    --------
    >>> morpho.ndimage.binary_erosion([1, 1, 1, 1, 0]).astype(int)
    array([0, 1, 1, 0, 0])
    """
    return _apply("erosion", input, structure, iterations, mask, output, border_value, origin, axes)


@documented(like=binary_erosion)
def binary_dilation(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    iterations: int = 1,
    mask: ArrayLike | None = None,
    output: Output | None = None,
    border_value: int = 0,
    origin: PerAxis = 0,
    brute_force: bool = False,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Put the structure on every nonzero pixel.

    Examples
    --------
    >>> morpho.ndimage.binary_dilation([0, 0, 1, 0, 0]).astype(int)
    array([0, 1, 1, 1, 0])
    """
    return _apply(
        "dilation", input, structure, iterations, mask, output, border_value, origin, axes
    )


@documented(like=binary_erosion)
def binary_opening(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    iterations: int = 1,
    output: Output | None = None,
    origin: PerAxis = 0,
    mask: ArrayLike | None = None,
    border_value: int = 0,
    brute_force: bool = False,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Erode, then dilate, each `iterations` times.

    Examples
    --------
    >>> morpho.ndimage.binary_opening([1, 0, 1, 1, 1]).astype(int)
    array([0, 0, 1, 1, 1])
    """
    return _apply("opening", input, structure, iterations, mask, output, border_value, origin, axes)


@documented(like=binary_erosion)
def binary_closing(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    iterations: int = 1,
    output: Output | None = None,
    origin: PerAxis = 0,
    mask: ArrayLike | None = None,
    border_value: int = 0,
    brute_force: bool = False,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Dilate, then erode, each `iterations` times.

    Examples
    --------
    >>> morpho.ndimage.binary_closing([0, 1, 0, 1, 0]).astype(int)
    array([0, 1, 1, 1, 0])
    """
    return _apply("closing", input, structure, iterations, mask, output, border_value, origin, axes)


@documented(like=binary_erosion)
def binary_propagation(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    output: Output | None = None,
    border_value: int = 0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Dilate inside `mask` until nothing changes.

    Examples
    --------
    >>> morpho.ndimage.binary_propagation([1, 0, 0, 0, 0], mask=[1, 1, 1, 0, 1]).astype(int)
    array([1, 1, 1, 0, 0])
    """
    return _apply("dilation", input, structure, -1, mask, output, border_value, origin, axes)


@overload
def binary_fill_holes(
    input: ArrayLike,
    structure: ArrayLike | None = ...,
    output: None = ...,
    origin: PerAxis = ...,
    *,
    axes: Axes | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def binary_fill_holes(
    input: ArrayLike,
    structure: ArrayLike | None = ...,
    output: Output | None = ...,
    origin: PerAxis = ...,
    *,
    axes: Axes | None = ...,
) -> Any: ...
@documented(like=binary_erosion)
def binary_fill_holes(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    output: Output | None = None,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any] | None:
    """Fill the background that the structure cannot reach from beyond the border.

    Parameters
    ----------
    input : array_like
        Nonzero pixels, and NaN, are true. Masked pixels are background.

    Returns
    -------
    ndarray of bool, or None
        The result, unless it went into an `output` array.

    Examples
    --------
    >>> morpho.ndimage.binary_fill_holes([0, 1, 0, 0, 1]).astype(int)
    array([0, 1, 1, 1, 1])
    """
    if type(input) is not np.ndarray:
        if is_masked_array(input):
            plain = partial(binary_fill_holes, structure=structure, origin=origin, axes=axes)
            return _as_background(plain, input, output)
        check_loadable(input, "input")
        input = np.asarray(input)
    filters = _filters("dilation", structure, origin, axes, input.ndim, 1)
    out, image = _as_out(output, input.shape), _as_mask(input)
    if not filters or not image.size:
        filled = np.ones(image.shape, bool)
    else:
        filled = fill_unreached(filters[0].window, image)
    filled = _delivered(filled, input.shape, out)
    return filled if out is None else None


def _hit_or_miss_filters(
    hits: Cells, misses: Cells, origin1: Any, origin2: Any, axes: Any, ndim: int
) -> tuple[Filter | None, Filter | None]:
    axes = as_axes(axes, ndim)
    structure1 = _structure(hits, len(axes))
    structure2 = np.logical_not(structure1) if misses is None else _structure(misses, len(axes))
    origins1 = per_axis(origin1, len(axes), "origin1")
    origins2 = origins1 if origin2 is None else per_axis(origin2, len(axes), "origin2")
    return (
        _filter(structure1, origins1, axes, ndim, 0, maximum=False),
        _filter(np.asarray(structure2), origins2, axes, ndim, 0, maximum=True),
    )


_HITS_AND_MISSES = Cache(_hit_or_miss_filters, lambda key, _: 3 * (_size(key[0]) + _size(key[1])))


@overload
def binary_hit_or_miss(
    input: ArrayLike,
    structure1: ArrayLike | None = ...,
    structure2: ArrayLike | None = ...,
    output: None = ...,
    origin1: PerAxis = ...,
    origin2: PerAxis | None = ...,
    *,
    axes: Axes | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def binary_hit_or_miss(
    input: ArrayLike,
    structure1: ArrayLike | None = ...,
    structure2: ArrayLike | None = ...,
    output: Output | None = ...,
    origin1: PerAxis = ...,
    origin2: PerAxis | None = ...,
    *,
    axes: Axes | None = ...,
) -> Any: ...
@documented(like=binary_fill_holes)
def binary_hit_or_miss(
    input: ArrayLike,
    structure1: ArrayLike | None = None,
    structure2: ArrayLike | None = None,
    output: Output | None = None,
    origin1: PerAxis = 0,
    origin2: PerAxis | None = None,
    *,
    axes: Axes | None = None,
) -> NDArray[Any] | None:
    """Find where one structure lies on nonzero pixels, and another on zeros.

    Parameters
    ----------
    input : array_like
        Nonzero pixels, and NaN, are true. Masked pixels, and those beyond the border, are false.
    structure1, structure2 : array_like, optional
        Where pixels must be true, and where false. The defaults are the cross, and the opposite
        of `structure1`.
    output : ndarray, optional
        Takes the result, and then nothing is returned.
    origin1, origin2 : int or sequence of int
        How far each structure's anchor lies from its centre. The second defaults to the first.
    axes : int or sequence of int, optional
        The axes that the structures lie along. The default is all.

    Examples
    --------
    >>> morpho.ndimage.binary_hit_or_miss([1, 1, 0, 1, 0], [0, 1, 0]).astype(int)
    array([0, 0, 0, 1, 0])
    """
    if type(input) is not np.ndarray and is_masked_array(input):
        given = structure1, structure2, None, origin1, origin2
        return _as_background(
            lambda mask: binary_hit_or_miss(mask, *given, axes=axes), input, output
        )
    input = as_input(input)
    hit, miss = _HITS_AND_MISSES[
        _as_cells(structure1),
        _as_cells(structure2),
        frozen_integers(origin1, "origin1"),
        None if origin2 is None else frozen_integers(origin2, "origin2"),
        None if axes is None else as_axes(axes, input.ndim),
        input.ndim,
    ]
    out, image = _as_out(output, input.shape), _as_mask(input)
    steps: Steps = () if miss is None else (Combine("minus", 0, (miss,)),)
    if hit is None:
        found = run(steps, np.ones(image.shape, bool), [image])
    else:
        found = run((hit, *steps), image, [image])
    found = _delivered(found, input.shape, out)
    return found if out is None else None
