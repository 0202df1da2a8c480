"""Erosion and dilation by a footprint, and the operators made directly from them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._arguments import as_choice
from ._arrays import Array, as_image, check_out, deliver, difference_dtype
from ._pipeline import recipes
from ._pipeline.masks import Compact, run_compact
from ._pipeline.run import run
from ._pipeline.steps import Combine, Steps

Recipe = Callable[[Any, int, bool, Any, Any], Steps]


def _apply(
    recipe: Recipe, image: Any, footprint: Any, out: Any, maximum: bool, mode: Any, cval: Any
) -> Any:
    if type(image) is not np.ndarray and isinstance(image, Compact):
        return run_compact(recipe(footprint, 2, maximum, mode, cval), image, out)
    image = as_image(image)
    check_out(out, image.shape)
    return run(recipe(footprint, image.ndim, maximum, mode, cval), image, [], out)


def erosion(
    image: Any,
    footprint: Any = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
) -> Any:
    """Replace each pixel by the minimum over its footprint, which shrinks bright regions.

    Parameters
    ----------
    image : array_like, PackedImage or RunLengthImage
        Any number of dimensions. NaN is no data: it stays NaN and affects no other pixel.
    footprint : array_like or sequence of (array_like, int), optional
        The window, by its nonzero elements, or a decomposition into windows and their repeats.
        The default is a cross. An even size reaches one pixel further toward higher indices.
    out : ndarray, optional
        Receives the result. It may be `image`.
    mode : {"reflect", "constant", "nearest", "mirror", "wrap", "max", "min", "ignore"}
        What lies outside the image: as in `scipy.ndimage`, or the dtype's highest value, its
        lowest, or nothing.
    cval : scalar
        The value outside in ``"constant"`` mode, clipped to the dtype's range.

    Returns
    -------
    ndarray, PackedImage or RunLengthImage
        Of the same kind, shape and dtype as `image`.

    Notes
    -----
    A box costs nearly the same at any size (van Herk, 1992; Gil and Werman, 1993). Any other
    footprint costs in proportion to its number of chords (Urbach and Wilkinson, 2008).

    Examples
    --------
    >>> morpho.erosion([5, 5, 1, 5, 5, 5], [1, 1, 1])
    array([5, 1, 1, 1, 5, 5])
    """
    return _apply(recipes.single, image, footprint, out, False, mode, cval)


def dilation(
    image: Any,
    footprint: Any = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
) -> Any:
    """Replace each pixel by the maximum over its footprint, which grows bright regions.

    The parameters and the window are those of `erosion`: the footprint is not mirrored.

    Examples
    --------
    >>> morpho.dilation([0, 0, 7, 0, 0, 0], [1, 1, 1])
    array([0, 7, 7, 7, 0, 0])
    """
    return _apply(recipes.single, image, footprint, out, True, mode, cval)


def opening(
    image: Any,
    footprint: Any = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
) -> Any:
    """Remove bright details that the footprint does not fit into.

    This is an `erosion`, whose parameters it shares, then a dilation by the mirrored footprint.

    Examples
    --------
    >>> morpho.opening([0, 9, 0, 4, 4, 4, 0], [1, 1, 1])
    array([0, 0, 0, 4, 4, 4, 0])
    """
    return _apply(recipes.double, image, footprint, out, False, mode, cval)


def closing(
    image: Any,
    footprint: Any = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
) -> Any:
    """Fill dark details that the footprint does not fit into.

    This is a dilation, then an `erosion` by the mirrored footprint, whose parameters it shares.

    Examples
    --------
    >>> morpho.closing([9, 0, 9, 4, 4, 4, 9], [1, 1, 1])
    array([9, 9, 9, 4, 4, 4, 9])
    """
    return _apply(recipes.double, image, footprint, out, True, mode, cval)


def _tophat(image: Any, footprint: Any, out: Any, black: bool, mode: Any, cval: Any) -> Any:
    if isinstance(image, Compact):
        steps = recipes.double(footprint, 2, black, mode, cval)
        return run_compact((*steps, Combine("distance", 0)), image, out)
    image = as_image(image)
    check_out(out, image.shape)
    steps = recipes.double(footprint, image.ndim, black, mode, cval)
    if image.dtype.kind == "b":
        return run((*steps, Combine("distance", 0)), image, [image], out)
    if out is None or out.dtype == image.dtype:
        return run((*steps, Combine("minus" if black else "from", 0)), image, [image], out)
    # A wider `out` takes differences that the image's dtype cannot hold.
    pair = image, run(steps, image, [])
    wider = out.dtype if np.can_cast(image.dtype, out.dtype) else image.dtype
    return deliver(np.subtract(*(pair[::-1] if black else pair), dtype=wider.type), out)


def white_tophat(
    image: Any,
    footprint: Any = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
) -> Any:
    """Keep the bright details that the footprint does not fit into: the image minus its opening.

    The parameters are those of `erosion`. As in scikit-image, the difference has the image's
    dtype; for signed integers that span over half their range, pass a wider `out`.

    Examples
    --------
    >>> morpho.white_tophat([1, 9, 1, 4, 4, 4, 1], [1, 1, 1])
    array([0, 8, 0, 0, 0, 0, 0])
    """
    return _tophat(image, footprint, out, False, mode, cval)


def black_tophat(
    image: Any,
    footprint: Any = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
) -> Any:
    """Keep the dark details that the footprint does not fit into: the closing minus the image.

    The parameters are those of `erosion`, and the dtype is as in `white_tophat`.

    Examples
    --------
    >>> morpho.black_tophat([9, 1, 9, 4, 4, 4, 9], [1, 1, 1])
    array([0, 8, 0, 0, 0, 0, 0])
    """
    return _tophat(image, footprint, out, True, mode, cval)


def gradient_steps(footprint: Any, ndim: int, kind: Any) -> Steps:
    as_choice(kind, "kind", ("full", "inner", "outer"))
    high = () if kind == "inner" else recipes.single(footprint, ndim, True, "reflect", 0)
    low = () if kind == "outer" else recipes.single(footprint, ndim, False, "reflect", 0)
    return (*high, Combine("minus", 0, low))


def gradient(image: Any, footprint: Any = None, *, kind: str = "full") -> Any:
    """Return the dilation minus the erosion, which is large at edges.

    Parameters
    ----------
    image, footprint
        As in `erosion`.
    kind : {"full", "inner", "outer"}
        ``"inner"`` is the image minus its erosion and ``"outer"`` the dilation minus the image:
        for a mask, the boundary just inside or just outside its objects.

    Returns
    -------
    ndarray, PackedImage or RunLengthImage
        Like `image`, except that signed integers come back unsigned.

    Examples
    --------
    >>> morpho.gradient([0.0, 0, 5, 5, 5, 0], kind="inner")
    array([0., 0., 5., 0., 5., 0.])
    """
    if isinstance(image, Compact):
        return run_compact(gradient_steps(footprint, 2, kind), image, None)
    image = as_image(image)
    result = run(gradient_steps(footprint, image.ndim, kind), image, [image])
    return result.view(difference_dtype(image.dtype).newbyteorder(image.dtype.byteorder))
