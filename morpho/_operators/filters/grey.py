"""Erosion and dilation by a footprint, and the operators made directly from them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arrays import Array, as_image, check_out, deliver
from ..._core.dtypes import TYPE_CODES, difference_dtype
from ..._core.exact import as_difference, widened
from ..._core.hints import Axes, Footprint, Mode
from ..._engines.pipeline.run import run, run_around
from ..._engines.pipeline.steps import Combine, Steps, along
from ..._masks.base import MaskKind
from ..._masks.filtering import Compact, run_compact
from ..call import Call
from ..declaration import operator
from ..no_data import filled
from . import filter_steps

_USUAL_DTYPES = {*TYPE_CODES, np.dtype(bool)}


def _checked(image: Any, out: Any) -> tuple[Any, int]:
    """Return the image as an array or a compact mask, and its number of dimensions."""
    if type(image) is np.ndarray:
        if out is None and image.dtype in _USUAL_DTYPES and (ndim := image.ndim):
            return image, ndim
    elif isinstance(image, Compact):
        return image, 2
    image = as_image(image)
    check_out(out, image.shape)
    return image, image.ndim


def _apply(steps: Steps, image: Any, out: Any) -> Any:
    if type(image) is np.ndarray:
        return run(steps, image, [], out)
    return run_compact(steps, image, out)


def _steps_of(recipe: Callable[..., Steps], call: Call, ndim: int) -> Steps:
    return recipe(call["footprint"], ndim, mode=call["mode"], cval=call["cval"])


def _filter_masked(recipe: Callable[..., Steps], call: Call) -> Array:
    result = run_around(_steps_of(recipe, call, call.image.ndim), call.image, [], call.missing)
    if call["out"] is None:
        return result
    return deliver(filled(result, call.missing, 0), call["out"])  # Only data needs to fit.


def _filter_stacked(recipe: Callable[..., Steps], call: Call, axes: tuple[int, ...]) -> Array:
    return run(along(_steps_of(recipe, call, len(axes)), axes, call.image.ndim), call.image, [])


def _filter_hooks(recipe: Callable[..., Steps], **polarity: bool) -> dict[str, Any]:
    recipe = partial(recipe, **polarity)
    return {"masked": partial(_filter_masked, recipe), "stack": partial(_filter_stacked, recipe)}


def _tophat_into(
    out: Array, steps: Steps, image: Array, apply: Callable[[Steps, Array], Array]
) -> Array:
    """Fill an `out` of another dtype, which may hold differences that the image's cannot."""
    if image.dtype.kind == "f":
        image = image.astype(np.promote_types(image.dtype, out.dtype), copy=False)
    if image.dtype.kind != "i":
        return deliver(apply(steps, image), out)
    *filters, last = steps
    pair = apply(tuple(filters), image), apply((), image)
    high, low = widened(*(pair[::-1] if last == Combine("from", 0) else pair))
    return deliver(as_difference(high - low, out.dtype, "out"), out)


def _tophat_masked(recipe: Callable[..., Steps], call: Call) -> Array:
    def apply(steps: Steps, image: Array) -> Array:
        return filled(run_around(steps, image, [image], call.missing), call.missing, 0)

    image, out, steps = call.image, call["out"], _steps_of(recipe, call, call.image.ndim)
    if out is None:
        return run_around(steps, image, [image], call.missing)
    return _tophat_into(out, steps, image, apply)


def _tophat_stacked(recipe: Callable[..., Steps], call: Call, axes: tuple[int, ...]) -> Array:
    steps = along(_steps_of(recipe, call, len(axes)), axes, call.image.ndim)
    return run(steps, call.image, [call.image])


def _tophat_hooks(*, black: bool) -> dict[str, Any]:
    recipe = partial(filter_steps.tophat, black=black)
    return {"masked": partial(_tophat_masked, recipe), "stack": partial(_tophat_stacked, recipe)}


def _as_unsigned(result: Array) -> Array:
    if result.dtype.kind != "i":
        return result
    return result.view(difference_dtype(result.dtype).newbyteorder(result.dtype.byteorder))


def _gradient_steps(call: Call, ndim: int) -> Steps:
    return _steps_of(partial(filter_steps.gradient, kind=call["kind"]), call, ndim)


def _gradient_masked(call: Call) -> Array:
    image = call.image
    return _as_unsigned(run_around(_gradient_steps(call, image.ndim), image, [image], call.missing))


def _gradient_stacked(call: Call, axes: tuple[int, ...]) -> Array:
    steps = along(_gradient_steps(call, len(axes)), axes, call.image.ndim)
    return _as_unsigned(run(steps, call.image, [call.image]))


@overload
def erosion(
    image: MaskKind,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> MaskKind: ...
@overload
def erosion(
    image: ArrayLike,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> NDArray[Any]: ...
@operator(
    reads="grey",
    nan="no data",
    gpu=True,
    **_filter_hooks(filter_steps.min_or_max, maximum=False),
)
def erosion(
    image: ArrayLike | MaskKind,
    footprint: Footprint | None = None,
    out: NDArray[Any] | None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> NDArray[Any] | MaskKind:
    """Replace each pixel by the minimum over its footprint, which shrinks bright regions.

    Parameters
    ----------
    image : array_like, PackedImage or RunLengthImage
        Any number of dimensions. NaN is no data: it stays NaN and affects no other pixel.
    footprint : array_like or sequence of (array_like, int), optional
        The window, by its nonzero elements, or a decomposition into windows and their repeats.
        The default is a cross. An even size reaches one pixel further toward higher indices.
    out : ndarray, optional
        Receives the result, or raises OverflowError if it cannot hold it. It may be `image`.
    mode : {"reflect", "constant", "nearest", "mirror", "wrap", "max", "min", "ignore"}
        What lies outside the image: as in `scipy.ndimage`, or the dtype's highest value, its
        lowest, or nothing.
    cval : scalar
        The value outside in ``"constant"`` mode, clipped to the dtype's range.
    {axes}

    Returns
    -------
    ndarray, PackedImage or RunLengthImage
        Of the same kind, shape and dtype as `image`.

    Notes
    -----
    A box costs nearly the same at any size (van Herk, 1992; Gil and Werman, 1993). Lines at any
    angle, diamonds and octagons cost in proportion to the logarithm of their size, and any other
    footprint at most to its number of chords (Urbach and Wilkinson, 2008).

    Examples
    --------
    >>> morpho.erosion([5, 5, 1, 5, 5, 5], [1, 1, 1])
    array([5, 1, 1, 1, 5, 5])
    """
    image, ndim = _checked(image, out)
    return _apply(filter_steps.min_or_max(footprint, ndim, mode, cval, maximum=False), image, out)


@overload
def dilation(
    image: MaskKind,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> MaskKind: ...
@overload
def dilation(
    image: ArrayLike,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> NDArray[Any]: ...
@operator(
    reads="grey",
    nan="no data",
    gpu=True,
    like=erosion,
    **_filter_hooks(filter_steps.min_or_max, maximum=True),
)
def dilation(
    image: ArrayLike | MaskKind,
    footprint: Footprint | None = None,
    out: NDArray[Any] | None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> NDArray[Any] | MaskKind:
    """Replace each pixel by the maximum over its footprint, which grows bright regions.

    The window is that of `erosion`: the footprint is not mirrored.

    Examples
    --------
    >>> morpho.dilation([0, 0, 7, 0, 0, 0], [1, 1, 1])
    array([0, 7, 7, 7, 0, 0])
    """
    image, ndim = _checked(image, out)
    return _apply(filter_steps.min_or_max(footprint, ndim, mode, cval, maximum=True), image, out)


@overload
def opening(
    image: MaskKind,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> MaskKind: ...
@overload
def opening(
    image: ArrayLike,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> NDArray[Any]: ...
@operator(
    reads="grey",
    nan="no data",
    gpu=True,
    like=erosion,
    **_filter_hooks(filter_steps.open_or_close, closing=False),
)
def opening(
    image: ArrayLike | MaskKind,
    footprint: Footprint | None = None,
    out: NDArray[Any] | None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> NDArray[Any] | MaskKind:
    """Remove bright details that the footprint does not fit into.

    This is an `erosion`, then a dilation by the mirrored footprint.

    Examples
    --------
    >>> morpho.opening([0, 9, 0, 4, 4, 4, 0], [1, 1, 1])
    array([0, 0, 0, 4, 4, 4, 0])
    """
    image, ndim = _checked(image, out)
    return _apply(
        filter_steps.open_or_close(footprint, ndim, mode, cval, closing=False), image, out
    )


@overload
def closing(
    image: MaskKind,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> MaskKind: ...
@overload
def closing(
    image: ArrayLike,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> NDArray[Any]: ...
@operator(
    reads="grey",
    nan="no data",
    gpu=True,
    like=erosion,
    **_filter_hooks(filter_steps.open_or_close, closing=True),
)
def closing(
    image: ArrayLike | MaskKind,
    footprint: Footprint | None = None,
    out: NDArray[Any] | None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> NDArray[Any] | MaskKind:
    """Fill dark details that the footprint does not fit into.

    This is a dilation, then an `erosion` by the mirrored footprint.

    Examples
    --------
    >>> morpho.closing([9, 0, 9, 4, 4, 4, 9], [1, 1, 1])
    array([9, 9, 9, 4, 4, 4, 9])
    """
    image, ndim = _checked(image, out)
    return _apply(filter_steps.open_or_close(footprint, ndim, mode, cval, closing=True), image, out)


def _tophat(image: Any, footprint: Any, out: Any, mode: Any, cval: Any, *, black: bool) -> Any:
    image, ndim = _checked(image, out)
    steps = filter_steps.tophat(footprint, ndim, mode, cval, black=black)
    if type(image) is not np.ndarray:
        return run_compact(steps, image, out)
    if out is None or out.dtype == image.dtype:
        return run(steps, image, [image], out)
    return _tophat_into(out, steps, image, lambda steps, image: run(steps, image, [image]))


@overload
def white_tophat(
    image: MaskKind,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> MaskKind: ...
@overload
def white_tophat(
    image: ArrayLike,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> NDArray[Any]: ...
@operator(reads="grey", nan="no data", gpu=True, like=erosion, **_tophat_hooks(black=False))
def white_tophat(
    image: ArrayLike | MaskKind,
    footprint: Footprint | None = None,
    out: NDArray[Any] | None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> NDArray[Any] | MaskKind:
    """Keep the bright details that the footprint does not fit into: the image minus its opening.

    The difference has the dtype of `out`, or else the image's. If that cannot hold it, as may
    happen with signed integers, the call raises OverflowError. Where the border mode pushes the
    opening above an unsigned or bool image, the result is 0.

    Examples
    --------
    >>> morpho.white_tophat([1, 9, 1, 4, 4, 4, 1], [1, 1, 1])
    array([0, 8, 0, 0, 0, 0, 0])
    """
    return _tophat(image, footprint, out, mode, cval, black=False)


@overload
def black_tophat(
    image: MaskKind,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> MaskKind: ...
@overload
def black_tophat(
    image: ArrayLike,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> NDArray[Any]: ...
@operator(reads="grey", nan="no data", gpu=True, like=erosion, **_tophat_hooks(black=True))
def black_tophat(
    image: ArrayLike | MaskKind,
    footprint: Footprint | None = None,
    out: NDArray[Any] | None = None,
    *,
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> NDArray[Any] | MaskKind:
    """Keep the dark details that the footprint does not fit into: the closing minus the image.

    The dtype is as in `white_tophat`.

    Examples
    --------
    >>> morpho.black_tophat([9, 1, 9, 4, 4, 4, 9], [1, 1, 1])
    array([0, 8, 0, 0, 0, 0, 0])
    """
    return _tophat(image, footprint, out, mode, cval, black=True)


@overload
def gradient(
    image: MaskKind,
    footprint: Footprint | None = ...,
    *,
    kind: Literal["full", "inner", "outer"] = ...,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> MaskKind: ...
@overload
def gradient(
    image: ArrayLike,
    footprint: Footprint | None = ...,
    *,
    kind: Literal["full", "inner", "outer"] = ...,
    mode: Mode = ...,
    cval: float = ...,
    axes: Axes | None = ...,
) -> NDArray[Any]: ...
@operator(
    reads="grey",
    nan="no data",
    masked=_gradient_masked,
    stack=_gradient_stacked,
    gpu=True,
    like=erosion,
)
def gradient(
    image: ArrayLike | MaskKind,
    footprint: Footprint | None = None,
    *,
    kind: Literal["full", "inner", "outer"] = "full",
    mode: Mode = "reflect",
    cval: float = 0.0,
    axes: Axes | None = None,
) -> NDArray[Any] | MaskKind:
    """Return the dilation minus the erosion, which is large at edges.

    Parameters
    ----------
    kind : {"full", "inner", "outer"}
        ``"inner"`` is the image minus its erosion and ``"outer"`` the dilation minus the image:
        for a mask, the boundary just inside or just outside its objects.

    Returns
    -------
    ndarray, PackedImage or RunLengthImage
        Like `image`, except that signed integers come back unsigned. Integers stop at 0, where a
        footprint without its centre makes the difference negative.

    Examples
    --------
    >>> morpho.gradient([0.0, 0, 5, 5, 5, 0], kind="inner")
    array([0., 0., 5., 0., 5., 0.])
    """
    image, ndim = _checked(image, None)
    steps = filter_steps.gradient(footprint, ndim, kind, mode, cval)
    if type(image) is not np.ndarray:
        return _apply(steps, image, None)
    return _as_unsigned(run(steps, image, [image]))
