"""Keeps or drops whole components of a mask, without a label image."""

from typing import Literal

import numpy as np

from ..._core.arrays import Array, deliver
from ..._core.axes import is_fortran
from ..._kernels.components import forest
from .adjacency import grid_of


def select_components(
    mask: Array,
    connectivity: int,
    criterion: Array | str,
    limit: int = 0,
    *,
    holes: bool = False,
    keep_heavy: bool = True,
    out: Array | None = None,
) -> Array:
    """Keep the components that meet a criterion, or else just the others.

    It is to have more than `limit` pixels ("area"), or, with a limit of 0, to touch the "border"
    or a mask. With `holes`, the components are those of the false pixels, and the dropped ones
    become true. `out` is a bool array that may overlap the inputs.
    """
    if mask.size == 0:
        return deliver(np.zeros(mask.shape, bool), out)
    if isinstance(criterion, str) and criterion == "border" and min(mask.shape) == 1:
        criterion = "area"  # The kernel does not see the axis that makes every pixel a border.
    order: Literal["C", "F"] = "F" if is_fortran(mask) else "C"
    if not isinstance(criterion, str):
        criterion = criterion.ravel(order)
    result = out
    if result is None or not (result.T if order == "F" else result).flags.c_contiguous:
        result = np.empty(mask.shape, bool, order)
    target, pixels = (np.asarray(array).ravel(order) for array in (result, mask))
    grid = grid_of(mask.T if order == "F" else mask, connectivity)
    forest.select(target, pixels, holes, criterion, limit, keep_heavy, *grid)
    return deliver(result, out)


def fill_mask_holes(mask: Array, markers: Array | None, connectivity: int) -> Array:
    """Fill the false regions without a marker; None marks the border."""
    if markers is not None and not markers.any() and not mask.any():
        return np.zeros(mask.shape, bool)  # Nothing is filled above the image's maximum.
    criterion = "border" if markers is None else markers
    return select_components(mask, connectivity, criterion, holes=True)


def remove_marked_mask_objects(mask: Array, markers: Array | None, connectivity: int) -> Array:
    """Remove the objects with a marker; None marks the border."""
    if markers is not None and not markers.any() and mask.all():
        return np.zeros(mask.shape, bool)  # Objects stand above the image's minimum.
    criterion = "border" if markers is None else markers
    return select_components(mask, connectivity, criterion, keep_heavy=False)
