"""Local maxima and minima, plateaus included."""

import warnings
from typing import Any

import numpy as np

from .._core.arguments import clamp_connectivity
from .._core.arrays import Array, as_image, for_kernel, has_nan, limits
from .._core.axes import vector_order
from .._core.windows import Window, around, as_footprint, from_cells
from .._engines import wavefront
from .._engines.components.select import remove_marked_mask_objects
from .._engines.pipeline.run import run
from .._engines.pipeline.steps import Filter


def _neighbours(footprint: Any, connectivity: Any, order: tuple[int, ...]) -> Window:
    ndim = len(order)
    if footprint is None:
        return around(ndim, clamp_connectivity(connectivity, ndim))
    cells = as_footprint(footprint, ndim)
    if cells.shape != (3,) * ndim:
        raise ValueError(f"footprint has shape {cells.shape}; it must be {(3,) * ndim}")
    return from_cells(cells.transpose(order)).with_centre


def _replaced(image: Array, where: Array, value: np.generic) -> Array:
    """Return `np.where(where, value, image)` by bit operations, which mispredict no branch."""
    bits = image.view(f"u{image.itemsize}")
    changes = bits ^ value.view(bits.dtype)
    changes *= where.view(np.uint8)
    changes ^= bits
    return changes.view(image.dtype)


def _find(image: Array, window: Window, allow_borders: bool, peaks: bool) -> Array:
    """Keep the plateaus in which no pixel has a better neighbour."""
    if has_nan(image):
        image = np.where(np.isnan(image), limits(image.dtype)[not peaks], image)
    candidates = run((Filter(window, peaks),), image, []) == image
    if not allow_borders:
        for axis in range(image.ndim):
            candidates.swapaxes(0, axis)[[0, -1]] = False
    for connectivity in range(1, image.ndim + 1):
        if np.array_equal(window.dense(), around(image.ndim, connectivity).dense()):
            # Adjacent candidates are level, so a group of them is part of a plateau, and all of
            # it unless another pixel that is level touches it.
            others = _replaced(image, candidates, image.dtype.type(limits(image.dtype)[not peaks]))
            touched = run((Filter(window, peaks),), others, []) == image
            return remove_marked_mask_objects(candidates, touched, connectivity)
    seed = _replaced(image, candidates, image.min() if peaks else image.max())
    return wavefront.reconstruct(seed, image, peaks, window.mirrored, scratch=True) != image


def _local_extrema(
    image: Any, footprint: Any, connectivity: Any, indices: bool, allow_borders: bool, peaks: bool
) -> Any:
    image = as_image(image)
    order = vector_order(image)
    window = _neighbours(footprint, connectivity, order)
    found = np.zeros(image.shape, bool)
    if min(image.shape) >= (1 if allow_borders else 3):
        found = _find(for_kernel(image.transpose(order)), window, allow_borders, peaks)
        found = np.ascontiguousarray(found.transpose(np.argsort(order)))
    elif image.size:
        warnings.warn(
            "maxima can't exist in an image thinner than 3 pixels unless borders are allowed",
            stacklevel=3,
        )
    return np.nonzero(found) if indices else found


def local_maxima(
    image: Any,
    footprint: Any = None,
    connectivity: int | None = None,
    indices: bool = False,
    allow_borders: bool = True,
) -> Any:
    """Find the plateaus whose neighbours are all lower.

    Parameters
    ----------
    image : array_like
        NaN is never a maximum. A constant image has none.
    footprint : array_like, optional
        The neighbourhood, 3 long on every axis. It overrides `connectivity`.
    connectivity : int, optional
        Along how many axes neighbours may differ, from 1 to ``image.ndim`` (the default).
    indices : bool
        Whether to return coordinates instead of a mask.
    allow_borders : bool
        Whether a plateau that touches the border may count.

    Returns
    -------
    ndarray of bool, or tuple of ndarray

    Examples
    --------
    >>> morpho.local_maxima([1, 4, 4, 2, 2, 5]).astype(int)
    array([0, 1, 1, 0, 0, 1])
    """
    return _local_extrema(image, footprint, connectivity, indices, allow_borders, peaks=True)


def local_minima(
    image: Any,
    footprint: Any = None,
    connectivity: int | None = None,
    indices: bool = False,
    allow_borders: bool = True,
) -> Any:
    """Find the plateaus whose neighbours are all higher; see `local_maxima`.

    Examples
    --------
    >>> morpho.local_minima([1, 4, 4, 2, 2, 5], allow_borders=False).astype(int)
    array([0, 0, 0, 1, 1, 0])
    """
    return _local_extrema(image, footprint, connectivity, indices, allow_borders, peaks=False)
