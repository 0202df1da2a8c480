"""Filters on masks, with the conventions of `scipy.ndimage`."""

from __future__ import annotations

from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arrays import Array, as_mask, check_out, deliver
from ..._core.hints import Axes, BinaryMode, Footprint
from ..._core.windows import as_footprint, from_cells_low
from ..._engines.pipeline.run import run, run_around
from ..._engines.pipeline.steps import Combine, Filter, Steps, along
from ..._masks.base import MaskKind
from ..._masks.filtering import Compact, run_compact
from ..call import Call
from ..declaration import operator
from ..filters import filter_steps
from ..no_data import as_background, filled


def _apply(image: Any, footprint: Any, out: Any, mode: Any, operation: str) -> Any:
    if isinstance(image, Compact):
        return run_compact(filter_steps.binary(footprint, 2, mode, operation), image, out)
    image = as_mask(image)
    check_out(out, image.shape)
    result = run(filter_steps.binary(footprint, image.ndim, mode, operation), image, [], out)
    return np.ascontiguousarray(result) if out is None else out


def _filter_masked(operation: str, call: Call) -> Array:
    mask = as_mask(filled(call.image, call.missing, 0))
    steps = filter_steps.binary(call["footprint"], mask.ndim, call["mode"], operation)
    return deliver(run_around(steps, mask, [], call.missing), call["out"])


def _filter_stacked(operation: str, call: Call, axes: tuple[int, ...]) -> Array:
    steps = filter_steps.binary(call["footprint"], len(axes), call["mode"], operation)
    return run(along(steps, axes, call.image.ndim), as_mask(call.image), [])


def _hooks(operation: str) -> dict[str, Any]:
    return {
        "masked": partial(_filter_masked, operation),
        "stack": partial(_filter_stacked, operation),
    }


def _matches(mask: Array, hits: Any, misses: Any, axes: tuple[int, ...]) -> Array:
    hits = as_mask(as_footprint(hits, len(axes), "hits"), "hits")
    misses = as_mask(as_footprint(misses, len(axes), "misses"), "misses")
    if not hits.any() and not misses.any():
        raise ValueError("hits and misses are both empty; one of them needs a nonzero element")
    spoilt = (Filter(from_cells_low(misses), maximum=True),) if misses.any() else ()
    steps: Steps = spoilt
    if hits.any():
        steps = (Filter(from_cells_low(hits), maximum=False, mode="min"),)
        steps += (Combine("minus", 0, spoilt),) if spoilt else ()
    if axes != tuple(range(mask.ndim)):
        steps = along(steps, axes, mask.ndim)
    result = run(steps, mask, [mask])
    return result if hits.any() else np.logical_not(result)


def _matches_stacked(call: Call, axes: tuple[int, ...]) -> Array:
    return _matches(as_mask(call.image), call["hits"], call["misses"], axes)


@overload
def binary_erosion(
    image: MaskKind,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: BinaryMode = ...,
    axes: Axes | None = ...,
) -> MaskKind: ...
@overload
def binary_erosion(
    image: ArrayLike,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: BinaryMode = ...,
    axes: Axes | None = ...,
) -> NDArray[np.bool_]: ...
@operator(reads="mask", nan="refused", gpu=True, **_hooks("erosion"))
def binary_erosion(
    image: ArrayLike | MaskKind,
    footprint: Footprint | None = None,
    out: NDArray[Any] | None = None,
    *,
    mode: BinaryMode = "ignore",
    axes: Axes | None = None,
) -> NDArray[np.bool_] | MaskKind:
    """Keep the pixels whose whole footprint is set.

    Parameters
    ----------
    image : array_like, PackedImage or RunLengthImage
        Nonzero pixels are set.
    footprint : array_like or sequence of (array_like, int), optional
        As in `erosion`, except that an even size reaches further toward lower indices.
    out : ndarray, optional
        Receives the result. It may be `image`.
    mode : {"ignore", "max", "min"}
        Whether pixels outside the image have no effect, are set or are clear.
    {axes}

    Returns
    -------
    ndarray of bool, PackedImage or RunLengthImage
        Of the same kind as `image`.

    Examples
    --------
    >>> morpho.binary_erosion([0, 1, 1, 1, 0]).astype(int)
    array([0, 0, 1, 0, 0])
    """
    return _apply(image, footprint, out, mode, "erosion")


@overload
def binary_dilation(
    image: MaskKind,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: BinaryMode = ...,
    axes: Axes | None = ...,
) -> MaskKind: ...
@overload
def binary_dilation(
    image: ArrayLike,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: BinaryMode = ...,
    axes: Axes | None = ...,
) -> NDArray[np.bool_]: ...
@operator(reads="mask", nan="refused", gpu=True, like=binary_erosion, **_hooks("dilation"))
def binary_dilation(
    image: ArrayLike | MaskKind,
    footprint: Footprint | None = None,
    out: NDArray[Any] | None = None,
    *,
    mode: BinaryMode = "ignore",
    axes: Axes | None = None,
) -> NDArray[np.bool_] | MaskKind:
    """Stamp the footprint on every set pixel.

    Examples
    --------
    >>> morpho.binary_dilation([0, 0, 1, 0, 0], [0, 1, 1]).astype(int)
    array([0, 0, 1, 1, 0])
    """
    return _apply(image, footprint, out, mode, "dilation")


@overload
def binary_opening(
    image: MaskKind,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: BinaryMode = ...,
    axes: Axes | None = ...,
) -> MaskKind: ...
@overload
def binary_opening(
    image: ArrayLike,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: BinaryMode = ...,
    axes: Axes | None = ...,
) -> NDArray[np.bool_]: ...
@operator(reads="mask", nan="refused", gpu=True, like=binary_erosion, **_hooks("opening"))
def binary_opening(
    image: ArrayLike | MaskKind,
    footprint: Footprint | None = None,
    out: NDArray[Any] | None = None,
    *,
    mode: BinaryMode = "ignore",
    axes: Axes | None = None,
) -> NDArray[np.bool_] | MaskKind:
    """Apply `binary_erosion` and then `binary_dilation`.

    Examples
    --------
    >>> morpho.binary_opening([0, 1, 0, 1, 1, 1, 0]).astype(int)
    array([0, 0, 0, 1, 1, 1, 0])
    """
    return _apply(image, footprint, out, mode, "opening")


@overload
def binary_closing(
    image: MaskKind,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: BinaryMode = ...,
    axes: Axes | None = ...,
) -> MaskKind: ...
@overload
def binary_closing(
    image: ArrayLike,
    footprint: Footprint | None = ...,
    out: NDArray[Any] | None = ...,
    *,
    mode: BinaryMode = ...,
    axes: Axes | None = ...,
) -> NDArray[np.bool_]: ...
@operator(reads="mask", nan="refused", gpu=True, like=binary_erosion, **_hooks("closing"))
def binary_closing(
    image: ArrayLike | MaskKind,
    footprint: Footprint | None = None,
    out: NDArray[Any] | None = None,
    *,
    mode: BinaryMode = "ignore",
    axes: Axes | None = None,
) -> NDArray[np.bool_] | MaskKind:
    """Apply `binary_dilation` and then `binary_erosion`.

    Examples
    --------
    >>> morpho.binary_closing([1, 0, 1, 0, 0, 0, 1]).astype(int)
    array([1, 1, 1, 0, 0, 0, 1])
    """
    return _apply(image, footprint, out, mode, "closing")


@operator(
    reads="mask",
    nan="refused",
    masked=as_background,
    stack=_matches_stacked,
    example={"hits": [[0, 1, 1]], "misses": [[1, 0, 0]]},
)
def hit_or_miss(
    image: ArrayLike, hits: ArrayLike, misses: ArrayLike, *, axes: Axes | None = None
) -> NDArray[np.bool_]:
    """Find the places where a pattern of set and clear pixels matches.

    Parameters
    ----------
    image : array_like
        Nonzero pixels are set, and pixels outside the image are clear.
    hits, misses : array_like
        The neighbours that must be set, and those that must be clear. One may be all zeros.
    {axes}

    Returns
    -------
    ndarray of bool
        Equal to `scipy.ndimage.binary_hit_or_miss`.

    Examples
    --------
    >>> morpho.hit_or_miss([0, 1, 0, 1, 1], [0, 1, 0], [1, 0, 1]).astype(int)
    array([0, 1, 0, 0, 0])
    """
    image = as_mask(image)
    return _matches(image, hits, misses, tuple(range(image.ndim)))
