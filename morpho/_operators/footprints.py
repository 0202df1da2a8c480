"""The makers of footprints: lines, boxes, and the balls of two metrics."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._core.arguments import as_choice, as_integer, as_real, warn
from .._core.arrays import as_image
from .._core.docs import documented
from .._core.hints import Decomposed

_MOST_CELLS = 1 << 28
_CELLS_AT_ONCE = 1 << 16


def _check_size(shape: Sequence[float], name: str, value: object) -> None:
    if math.prod(shape) > _MOST_CELLS:
        raise ValueError(
            f"{name} is {value}, which makes a footprint of more than 2**28 elements; "
            "it must be smaller"
        )


def _direction(angle: Any) -> NDArray[np.float64]:
    """Return the step from one pixel of a line to the next, before rounding."""
    if np.ndim(angle) == 0:
        if abs(angle := as_real(angle, "angle")) == math.inf:
            raise ValueError(f"angle is {angle}; it must be finite")
        # The angle to the nearest axis, so that mirrored and turned lines round alike.
        quarters, slant = divmod(angle % 180 + 45, 90)
        slope = math.tan(math.radians(slant - 45))
        return np.array([1, slope] if quarters == 1 else [-slope, 1])
    vector = as_image(angle, "angle").astype(np.float64)
    if vector.ndim != 1 or not vector.any() or not np.isfinite(vector).all():
        raise ValueError(
            f"angle is {angle!r}; as a direction it must have a finite number for each axis, "
            "and not all of them 0"
        )
    return vector / np.abs(vector).max()


@documented()
def footprint_line(length: int, angle: float | ArrayLike) -> NDArray[np.bool_]:
    """Return a straight line through the centre of a footprint, symmetric about it.

    Parameters
    ----------
    length : int
        The number of pixels, which must be odd. The line has one for each step along its main
        axis, so a slanted line reaches further than a level one.
    angle : float or sequence of float
        In 2-D, degrees anticlockwise from the horizontal, as the image is shown with its first row
        on top. Or a direction, as a vector of any number of axes.

    Returns
    -------
    ndarray of bool
        The smallest array that holds the line. It may have up to ``2**28`` elements.

    Examples
    --------
    >>> morpho.footprint_line(5, 20).astype(int)
    array([[0, 0, 0, 0, 1],
           [0, 1, 1, 1, 0],
           [1, 0, 0, 0, 0]])
    >>> morpho.footprint_line(5, (2, 0, 1)).shape
    (5, 1, 3)
    """
    length = as_integer(length, "length", minimum=1)
    if length % 2 == 0:
        raise ValueError(f"length is {length}; it must be odd, so that the line has a centre")
    _check_size([length], "length", length)
    direction, half = _direction(angle), length // 2

    def offsets(steps: Any) -> NDArray[np.intp]:
        exact = np.multiply.outer(direction, steps)
        # Halves round to even for degrees, and away from the centre for a vector.
        whole = np.rint(exact) if np.ndim(angle) == 0 else np.trunc(exact + np.copysign(0.5, exact))
        return whole.astype(np.intp)

    centre = np.abs(offsets(half))
    _check_size(shape := (2 * centre + 1).tolist(), "length", length)
    line = np.zeros(shape, bool)
    for start in range(-half, half + 1, _CELLS_AT_ONCE):
        steps = np.arange(start, min(start + _CELLS_AT_ONCE, half + 1))
        line[tuple(offsets(steps) + centre[:, np.newaxis])] = True
    return line


def _offsets(radius: float, ndim: int) -> NDArray[Any]:
    """Return the coordinates along an axis. A fraction spaces them as scikit-image does."""
    _check_size([2 * radius + 1] * ndim, "radius", radius)
    if isinstance(radius, int) or ndim == 2:
        return np.arange(-radius, radius + 1)
    return np.mgrid[-radius : radius : (2 * radius + 1) * 1j]


def _within(terms: NDArray[Any], limit: float, ndim: int, dtype: DTypeLike) -> NDArray[Any]:
    """Mark the cells where the terms of all axes add up to at most `limit`."""
    others = terms if ndim == 2 else np.add.outer(terms, terms)
    cells = np.empty((len(terms),) * ndim, dtype)
    rows = max(1, _CELLS_AT_ONCE // max(others.size, 1))
    for row in range(0, len(terms), rows):
        cells[row : row + rows] = np.add.outer(terms[row : row + rows], others) <= limit
    return cells


def _decomposed(name: str, *args: Any, **options: Any) -> Decomposed:
    from skimage import morphology

    return getattr(morphology, name)(*args, **options)


def _round(radius: Any, dtype: DTypeLike, is_strict: bool, ndim: int) -> NDArray[Any]:
    radius = as_real(radius, "radius", minimum=0)
    reach = radius if is_strict else radius + 0.5
    return _within(_offsets(radius, ndim) ** 2, reach**2, ndim, dtype)


def _pointed(radius: Any, dtype: DTypeLike, ndim: int) -> NDArray[Any]:
    radius = as_real(radius, "radius", minimum=0)
    offsets = _offsets(radius, ndim)
    if ndim == 2:  # Counted from the corner, as in scikit-image, which rounds fractions so.
        offsets = np.arange(2 * radius + 1) - radius
    return _within(np.abs(offsets), radius, ndim, dtype)


@overload
def disk(
    radius: float, dtype: DTypeLike = ..., *, strict_radius: bool = ..., decomposition: None = ...
) -> NDArray[Any]: ...
@overload
def disk(
    radius: float,
    dtype: DTypeLike = ...,
    *,
    strict_radius: bool = ...,
    decomposition: Literal["sequence", "crosses"],
) -> Decomposed: ...
@documented()
def disk(
    radius: float,
    dtype: DTypeLike = np.uint8,
    *,
    strict_radius: bool = True,
    decomposition: Literal["sequence", "crosses"] | None = None,
) -> NDArray[Any] | Decomposed:
    """Return a disk: the pixels whose centres lie within `radius` of the middle one's.

    Parameters
    ----------
    radius : float
        The footprint is ``2 * radius + 1`` pixels wide. It may have up to ``2**28`` elements.
    dtype : dtype, optional
        The type of its ones.
    strict_radius : bool, optional
        False reaches half a pixel further, which gives a rounder outline of the same width.
    decomposition : str, optional
        Has scikit-image split it into small parts, as its manual describes. morpho needs none.

    Returns
    -------
    ndarray, or tuple of (ndarray, int)
        The footprint, or with `decomposition` its parts and their repeats.

    Examples
    --------
    >>> morpho.disk(2).sum(axis=0).tolist()
    [1, 3, 5, 3, 1]
    """
    if decomposition is None:
        return _round(radius, dtype, strict_radius, 2)
    return _decomposed(
        "disk", radius, dtype, strict_radius=strict_radius, decomposition=decomposition
    )


@overload
def ball(
    radius: float, dtype: DTypeLike = ..., *, strict_radius: bool = ..., decomposition: None = ...
) -> NDArray[Any]: ...
@overload
def ball(
    radius: float,
    dtype: DTypeLike = ...,
    *,
    strict_radius: bool = ...,
    decomposition: Literal["sequence"],
) -> Decomposed: ...
@documented(like=disk)
def ball(
    radius: float,
    dtype: DTypeLike = np.uint8,
    *,
    strict_radius: bool = True,
    decomposition: Literal["sequence"] | None = None,
) -> NDArray[Any] | Decomposed:
    """Return a ball, which is a `disk` in three dimensions.

    Examples
    --------
    >>> morpho.ball(2).sum(axis=(0, 1)).tolist()
    [1, 9, 13, 9, 1]
    """
    if decomposition is None:
        return _round(radius, dtype, strict_radius, 3)
    return _decomposed(
        "ball", radius, dtype, strict_radius=strict_radius, decomposition=decomposition
    )


@overload
def diamond(
    radius: float, dtype: DTypeLike = ..., *, decomposition: None = ...
) -> NDArray[Any]: ...
@overload
def diamond(
    radius: float, dtype: DTypeLike = ..., *, decomposition: Literal["sequence"]
) -> Decomposed: ...
@documented(like=disk)
def diamond(
    radius: float, dtype: DTypeLike = np.uint8, *, decomposition: Literal["sequence"] | None = None
) -> NDArray[Any] | Decomposed:
    """Return a diamond: the pixels within `radius` steps along rows and columns of the middle one.

    Examples
    --------
    >>> morpho.diamond(3).sum(axis=0).tolist()
    [1, 3, 5, 7, 5, 3, 1]
    """
    if decomposition is None:
        return _pointed(radius, dtype, 2)
    return _decomposed("diamond", radius, dtype, decomposition=decomposition)


@overload
def octahedron(
    radius: float, dtype: DTypeLike = ..., *, decomposition: None = ...
) -> NDArray[Any]: ...
@overload
def octahedron(
    radius: float, dtype: DTypeLike = ..., *, decomposition: Literal["sequence"]
) -> Decomposed: ...
@documented(like=disk)
def octahedron(
    radius: float, dtype: DTypeLike = np.uint8, *, decomposition: Literal["sequence"] | None = None
) -> NDArray[Any] | Decomposed:
    """Return an octahedron, which is a `diamond` in three dimensions.

    Examples
    --------
    >>> morpho.octahedron(2).sum(axis=(0, 1)).tolist()
    [1, 5, 13, 5, 1]
    """
    if decomposition is None:
        return _pointed(radius, dtype, 3)
    return _decomposed("octahedron", radius, dtype, decomposition=decomposition)


def footprint_rectangle(
    shape: Sequence[int], *, dtype: DTypeLike = np.uint8, decomposition: str | None = None
) -> Any:
    """Return a box, as scikit-image's function of this name does from its release 0.25 on.

    The `decomposition` "separable" has a line for each axis. "sequence" repeats the smallest
    cube, and makes up the longer sides by lines; it needs odd sides.
    """
    if decomposition is None:
        return np.ones(shape, dtype)
    as_choice(decomposition, "decomposition", ("separable", "sequence"))
    if decomposition == "sequence" and not all(side % 2 for side in shape):
        warn("decomposition='sequence' needs odd sides, so this footprint is 'separable'")
        decomposition = "separable"
    # Row k is the shape of a line along axis k.
    lines, side = np.eye(len(shape), dtype=int), min(shape)
    if decomposition == "separable":
        return tuple((np.ones(line, dtype), 1) for line in 1 + lines * np.subtract(shape, 1))
    rest = [np.ones(line, dtype) for line in 1 + lines * np.subtract(shape, side)]
    return (np.ones((3,) * len(shape), dtype), side // 2), *((a, 1) for a in rest if a.size > 1)


def _box(sides: dict[str, int], ndim: int, dtype: DTypeLike, decomposition: str | None) -> Any:
    shape = tuple(as_integer(side, name, 0) for name, side in sides.items()) * (ndim // len(sides))
    _check_size(shape, *max(sides.items(), key=lambda side: side[1]))
    return footprint_rectangle(shape, dtype=dtype, decomposition=decomposition)


@overload
def square(width: int, dtype: DTypeLike = ..., *, decomposition: None = ...) -> NDArray[Any]: ...
@overload
def square(
    width: int, dtype: DTypeLike = ..., *, decomposition: Literal["separable", "sequence"] = ...
) -> Decomposed: ...
@documented()
def square(
    width: int,
    dtype: DTypeLike = np.uint8,
    *,
    decomposition: Literal["separable", "sequence"] | None = None,
) -> NDArray[Any] | Decomposed:
    """Return a square footprint.

    Parameters
    ----------
    width : int
        The length of each side.
    dtype : dtype, optional
        The type of its ones.
    decomposition : {"separable", "sequence"}, optional
        Splits it into a line for each axis, or into repeats of a small box. morpho needs neither.

    Returns
    -------
    ndarray, or tuple of (ndarray, int)
        The footprint, or with `decomposition` its parts and their repeats.

    Examples
    --------
    >>> morpho.square(2)
    array([[1, 1],
           [1, 1]], dtype=uint8)
    """
    return _box({"width": width}, 2, dtype, decomposition)


@overload
def rectangle(
    nrows: int, ncols: int, dtype: DTypeLike = ..., *, decomposition: None = ...
) -> NDArray[Any]: ...
@overload
def rectangle(
    nrows: int,
    ncols: int,
    dtype: DTypeLike = ...,
    *,
    decomposition: Literal["separable", "sequence"] = ...,
) -> Decomposed: ...
@documented(like=square)
def rectangle(
    nrows: int,
    ncols: int,
    dtype: DTypeLike = np.uint8,
    *,
    decomposition: Literal["separable", "sequence"] | None = None,
) -> NDArray[Any] | Decomposed:
    """Return a rectangular footprint.

    Parameters
    ----------
    nrows, ncols : int
        The height and the width.

    Examples
    --------
    >>> morpho.rectangle(1, 3)
    array([[1, 1, 1]], dtype=uint8)
    """
    return _box({"nrows": nrows, "ncols": ncols}, 2, dtype, decomposition)


@overload
def cube(width: int, dtype: DTypeLike = ..., *, decomposition: None = ...) -> NDArray[Any]: ...
@overload
def cube(
    width: int, dtype: DTypeLike = ..., *, decomposition: Literal["separable", "sequence"] = ...
) -> Decomposed: ...
@documented(like=square)
def cube(
    width: int,
    dtype: DTypeLike = np.uint8,
    *,
    decomposition: Literal["separable", "sequence"] | None = None,
) -> NDArray[Any] | Decomposed:
    """Return a cubic footprint.

    Examples
    --------
    >>> morpho.cube(3).shape
    (3, 3, 3)
    """
    return _box({"width": width}, 3, dtype, decomposition)
