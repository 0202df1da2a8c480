"""SciPy's grey morphology, and its minimum and maximum filters."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike, NDArray

from .._core.arguments import warn
from .._core.arrays import Array, is_masked_array
from .._core.docs import documented
from .._core.hints import Axes, Output, PerAxis, ScipyMode
from .._core.scipy_arguments import as_input
from ._arguments import frozen
from ._evaluation import evaluate
from ._filtering import PLANS, Plan, line_plan, request_of


def _request(
    size: Any, footprint: Any, structure: Any, mode: Any, cval: Any, origin: Any, axes: Any
) -> tuple[Any, ...]:
    if size is None:
        if footprint is None and structure is None:
            raise ValueError("size, footprint and structure are all None; give one of them")
    elif footprint is not None:
        warn("ignoring size because footprint is set")
    return request_of(size, footprint, structure, mode, cval, origin, axes)


def _evaluate(plan: Plan, input: Any, image: Array, output: Any) -> Array:
    if not is_masked_array(input):
        return evaluate(plan, image, output)
    from ._masked import filter_masked

    return filter_masked(partial(evaluate, plan), input, output)


def _filter(operation: str, input: Any, output: Any, request: tuple[Any, ...]) -> Array:
    image = as_input(input)
    plan = PLANS[operation, image.ndim, image.dtype.kind == "f", request]
    return (
        evaluate(plan, image, output) if input is image else _evaluate(plan, input, image, output)
    )


def _along_axis(operation: str, input: Any, output: Any, *arguments: Any) -> Array:
    image = as_input(input)
    try:
        plan = line_plan(image.ndim, operation, *arguments)
    except TypeError:  # Arrays cannot key the cache. Any other such error comes again.
        plan = line_plan(image.ndim, operation, *map(frozen, arguments))
    return _evaluate(plan, input, image, output)


@documented()
def grey_erosion(
    input: ArrayLike,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode | Sequence[ScipyMode] = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Take the minimum over a window, of each pixel less the structure's height there.

    Parameters
    ----------
    input : array_like
        The image. NaN and masked pixels are no data: they stay, and their neighbours skip them.
    size : int or sequence of int, optional
        The sides of a flat box.
    footprint : array_like, optional
        Nonzero at the window's pixels. It replaces `size`.
    structure : array_like, optional
        The window's heights. Integers take them exactly, and only the final result is rounded
        toward zero. There an erosion, dilation, opening or closing stops at the dtype's limits.
    output : ndarray or dtype, optional
        Takes the result, and may overlap `input`; or the result's dtype. Any other result
        that this dtype cannot hold raises OverflowError.
    mode : str or sequence of str
        How the image goes on: "reflect", "constant", "nearest", "mirror" or "wrap". A flat box
        may have one for each axis.
    cval : float
        The value beyond the border, in the mode "constant". It is clipped to the range that
        `input` and `output` hold between them.
    origin : int or sequence of int
        How far the window's anchor lies from its centre, along each axis.
    axes : int or sequence of int, optional
        The axes that the window lies along. The default is all.

    Returns
    -------
    ndarray
        The filtered image, in the dtype of `input` unless `output` says otherwise.

    Examples
    --------
    >>> morpho.ndimage.grey_erosion([5, 9, 9, 9, 2], structure=[0, 1, 0])
    array([4, 5, 8, 2, 1])
    """
    request = _request(size, footprint, structure, mode, cval, origin, axes)
    return _filter("minimum", input, output, request)


@documented(like=grey_erosion)
def grey_dilation(
    input: ArrayLike,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode | Sequence[ScipyMode] = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Take the maximum over the mirrored window, of each pixel plus the structure's height.

    Examples
    --------
    >>> morpho.ndimage.grey_dilation([0, 0, 7, 0, 0], structure=[1, 2, 3])
    array([ 3,  8,  9, 10,  3])
    """
    request = _request(size, footprint, structure, mode, cval, origin, axes)
    return _filter("dilation", input, output, request)


@documented(like=grey_erosion)
def grey_opening(
    input: ArrayLike,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode | Sequence[ScipyMode] = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Erode, then dilate, which cuts off narrow peaks.

    Examples
    --------
    >>> morpho.ndimage.grey_opening([1, 1, 8, 1, 1], 3)
    array([1, 1, 1, 1, 1])
    """
    request = _request(size, footprint, structure, mode, cval, origin, axes)
    return _filter("opening", input, output, request)


@documented(like=grey_erosion)
def grey_closing(
    input: ArrayLike,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode | Sequence[ScipyMode] = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Dilate, then erode, which fills narrow pits.

    Examples
    --------
    >>> morpho.ndimage.grey_closing([8, 8, 1, 8, 8], 3)
    array([8, 8, 8, 8, 8])
    """
    request = _request(size, footprint, structure, mode, cval, origin, axes)
    return _filter("closing", input, output, request)


@documented(like=grey_erosion)
def white_tophat(
    input: ArrayLike,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode | Sequence[ScipyMode] = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Subtract the opening from the image, which leaves narrow peaks.

    Where the border pushes the opening above the image, an unsigned or bool result is 0.

    Examples
    --------
    >>> morpho.ndimage.white_tophat([1, 1, 8, 1, 1], 3)
    array([0, 0, 7, 0, 0])
    """
    request = _request(size, footprint, structure, mode, cval, origin, axes)
    return _filter("white_tophat", input, output, request)


@documented(like=grey_erosion)
def black_tophat(
    input: ArrayLike,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode | Sequence[ScipyMode] = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Subtract the image from its closing, which leaves narrow pits.

    Examples
    --------
    >>> morpho.ndimage.black_tophat([8, 8, 1, 8, 8], 3)
    array([0, 0, 7, 0, 0])
    """
    request = _request(size, footprint, structure, mode, cval, origin, axes)
    return _filter("black_tophat", input, output, request)


@documented(like=grey_erosion)
def morphological_gradient(
    input: ArrayLike,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode | Sequence[ScipyMode] = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Subtract the erosion from the dilation.

    An unsigned result stops at 0, as in a top-hat.

    Examples
    --------
    >>> morpho.ndimage.morphological_gradient([1, 1, 1, 5, 5], 3)
    array([0, 0, 4, 4, 0])
    """
    request = _request(size, footprint, structure, mode, cval, origin, axes)
    return _filter("gradient", input, output, request)


@documented(like=grey_erosion)
def morphological_laplace(
    input: ArrayLike,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode | Sequence[ScipyMode] = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Add the dilation and the erosion, and subtract the image twice.

    That is often negative, so an unsigned image needs a signed `output`.

    Examples
    --------
    >>> morpho.ndimage.morphological_laplace([1, 1, 1, 5, 5], 3)
    array([ 0,  0,  4, -4,  0])
    """
    request = _request(size, footprint, structure, mode, cval, origin, axes)
    return _filter("laplace", input, output, request)


@documented(like=grey_erosion)
def minimum_filter(
    input: ArrayLike,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode | Sequence[ScipyMode] = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Take the minimum over a flat window.

    Examples
    --------
    >>> morpho.ndimage.minimum_filter([3, 1, 4, 1, 5], 3)
    array([1, 1, 1, 1, 1])
    """
    if size is None and footprint is None:
        raise RuntimeError("no footprint provided; give size or footprint")
    request = _request(size, footprint, None, mode, cval, origin, axes)
    return _filter("minimum", input, output, request)


@documented(like=grey_erosion)
def maximum_filter(
    input: ArrayLike,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode | Sequence[ScipyMode] = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Take the maximum over a flat window, which is not mirrored.

    Examples
    --------
    >>> morpho.ndimage.maximum_filter([3, 1, 4, 1, 5], 3)
    array([3, 4, 4, 5, 5])
    """
    if size is None and footprint is None:
        raise RuntimeError("no footprint provided; give size or footprint")
    request = _request(size, footprint, None, mode, cval, origin, axes)
    return _filter("maximum", input, output, request)


@documented(like=grey_erosion)
def minimum_filter1d(
    input: ArrayLike,
    size: int,
    axis: int = -1,
    output: Output | None = None,
    mode: ScipyMode = "reflect",
    cval: float = 0.0,
    origin: int = 0,
) -> NDArray[Any]:
    """Take the minimum over `size` pixels along one axis.

    Parameters
    ----------
    size : int
        The length of the window.
    axis : int, optional
        The axis that it lies along.

    Examples
    --------
    >>> morpho.ndimage.minimum_filter1d([3, 1, 4, 1, 5], 3)
    array([1, 1, 1, 1, 1])
    """
    return _along_axis("minimum", input, output, size, axis, mode, cval, origin)


@documented(like=minimum_filter1d)
def maximum_filter1d(
    input: ArrayLike,
    size: int,
    axis: int = -1,
    output: Output | None = None,
    mode: ScipyMode = "reflect",
    cval: float = 0.0,
    origin: int = 0,
) -> NDArray[Any]:
    """Take the maximum over `size` pixels along one axis.

    Examples
    --------
    >>> morpho.ndimage.maximum_filter1d([3, 1, 4, 1, 5], 3)
    array([3, 4, 4, 5, 5])
    """
    return _along_axis("maximum", input, output, size, axis, mode, cval, origin)
