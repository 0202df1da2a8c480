"""Local maxima and minima, plateaus included."""

from __future__ import annotations

from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import clamp_connectivity, warn
from ..._core.arrays import Array, as_image, has_nan
from ..._core.axes import vector_order
from ..._core.dtypes import for_kernel, limits
from ..._core.hints import Axes
from ..._core.neighbours import neighbourhood
from ..._core.windows import as_footprint, from_cells
from ..._engines import wavefront
from ..._engines.components.plateaus import find_extrema
from ..._engines.pipeline.run import run
from ..._engines.pipeline.steps import Filter
from ..declaration import operator
from ..no_data import by_order_alone


def _neighbours(footprint: Any, connectivity: Any, ndim: int) -> Array | int:
    """Return a connectivity, or else the cells of a footprint that none stands for."""
    if footprint is None:
        return ndim if connectivity is None else clamp_connectivity(connectivity, ndim)
    cells = np.array(as_footprint(footprint, ndim), bool)
    if cells.shape != (3,) * ndim:
        raise ValueError(f"footprint has shape {cells.shape}; it must be {(3,) * ndim}")
    cells[(1,) * ndim] = True
    for connectivity in range(ndim, 0, -1):
        if cells.tobytes() == neighbourhood(ndim, connectivity).tobytes():
            return connectivity
    return cells


def _find_by_footprint(image: Array, cells: Array, allow_borders: bool, peaks: bool) -> Array:
    """Flood from the pixels that have a better neighbour; the extrema stay dry."""
    order = vector_order(image)
    image, window = for_kernel(image.transpose(order)), from_cells(cells.transpose(order))
    if has_nan(image):
        image = np.where(np.isnan(image), limits(image.dtype)[not peaks], image)
    candidates = run((Filter(window, peaks),), image, []) == image
    if not allow_borders:
        for axis in range(image.ndim):
            candidates.swapaxes(0, axis)[[0, -1]] = False
    seed = _replaced(image, candidates, image.min() if peaks else image.max())
    found = wavefront.reconstruct(seed, image, peaks, window.mirrored, scratch=True) != image
    return np.ascontiguousarray(found.transpose(np.argsort(order)))


def _replaced(image: Array, where: Array, value: np.generic) -> Array:
    """Return `np.where(where, value, image)` by bit operations, which mispredict no branch."""
    bits = image.view(f"u{image.itemsize}")
    changes = bits ^ value.view(bits.dtype)
    changes *= where.view(np.uint8)
    changes ^= bits
    return changes.view(image.dtype)


def _local_extrema(
    image: Any, footprint: Any, connectivity: Any, indices: bool, allow_borders: bool, peaks: bool
) -> Any:
    image = as_image(image)
    around = _neighbours(footprint, connectivity, image.ndim)
    if min(image.shape) < (1 if allow_borders else 3):
        found = np.zeros(image.shape, bool)
        if image.size:
            warn("maxima can't exist in an image thinner than 3 pixels unless borders are allowed")
    elif isinstance(around, int):
        found = find_extrema(image, around, allow_borders, peaks)
    else:
        found = _find_by_footprint(image, around, allow_borders, peaks)
    return np.nonzero(found) if indices else found


@overload
def local_maxima(
    image: ArrayLike,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: Literal[False] = ...,
    allow_borders: bool = ...,
    *,
    axes: Axes | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def local_maxima(
    image: ArrayLike,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: Literal[True] = ...,
    allow_borders: bool = ...,
    *,
    axes: Axes | None = ...,
) -> tuple[NDArray[np.intp], ...]: ...
@overload
def local_maxima(
    image: ArrayLike,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: bool = ...,
    allow_borders: bool = ...,
    *,
    axes: Axes | None = ...,
) -> Any: ...
@operator(reads="grey", nan="no data", masked=by_order_alone)
def local_maxima(
    image: ArrayLike,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    indices: bool = False,
    allow_borders: bool = True,
    *,
    axes: Axes | None = None,
) -> NDArray[np.bool_] | tuple[NDArray[np.intp], ...]:
    """Find the plateaus whose neighbours are all lower.

    Parameters
    ----------
    image : array_like
        Any number of dimensions. NaN is never marked, and neither is a constant image.
    footprint : array_like, optional
        The neighbourhood, 3 long on every axis. It overrides `connectivity`.
    connectivity : int, optional
        Along how many axes neighbours may differ, from 1 to ``image.ndim`` (the default).
    indices : bool
        Whether to return coordinates instead of a mask.
    allow_borders : bool
        Whether a plateau that touches the border may count.
    {axes}

    Returns
    -------
    ndarray of bool, or tuple of ndarray
        A mask of the plateaus, or with `indices` their coordinates along each axis.

    Examples
    --------
    >>> morpho.local_maxima([1, 4, 4, 2, 2, 5]).astype(int)
    array([0, 1, 1, 0, 0, 1])
    """
    return _local_extrema(image, footprint, connectivity, indices, allow_borders, peaks=True)


@overload
def local_minima(
    image: ArrayLike,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: Literal[False] = ...,
    allow_borders: bool = ...,
    *,
    axes: Axes | None = ...,
) -> NDArray[np.bool_]: ...
@overload
def local_minima(
    image: ArrayLike,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: Literal[True] = ...,
    allow_borders: bool = ...,
    *,
    axes: Axes | None = ...,
) -> tuple[NDArray[np.intp], ...]: ...
@overload
def local_minima(
    image: ArrayLike,
    footprint: ArrayLike | None = ...,
    connectivity: int | None = ...,
    indices: bool = ...,
    allow_borders: bool = ...,
    *,
    axes: Axes | None = ...,
) -> Any: ...
@operator(reads="grey", nan="no data", masked=by_order_alone, like=local_maxima)
def local_minima(
    image: ArrayLike,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    indices: bool = False,
    allow_borders: bool = True,
    *,
    axes: Axes | None = None,
) -> NDArray[np.bool_] | tuple[NDArray[np.intp], ...]:
    """Find the plateaus whose neighbours are all higher.

    Examples
    --------
    >>> morpho.local_minima([1, 4, 4, 2, 2, 5], allow_borders=False).astype(int)
    array([0, 0, 0, 1, 1, 0])
    """
    return _local_extrema(image, footprint, connectivity, indices, allow_borders, peaks=False)
