"""A skeleton read as a graph: its ends, forks and branches, and the pruning of its spurs."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_real
from ..._core.arrays import as_filled_image, as_mask, check_shape, is_masked_array
from ..._core.axes import as_spatial_axes, untransposed
from ..._core.hints import Axes, Spacing
from ..._engines.distance.spacing import as_spacing
from ..._engines.skeletons.graph import branch_numbers, list_branches, with_degree, without_spurs
from ..declaration import operator
from ..no_data import as_background

_ENTRIES = {
    "skeleton": """
        skeleton : array_like
            A mask in any number of dimensions, such as the result of `skeletonize`. Pixels that
            touch are linked, also diagonally, but for the longest link of each triangle and the
            last of each 2 x 2 block. So a corner is no fork, and a crossing no loop. The mask need
            not be thin.
    """
}


@operator(reads="mask", nan="refused", masked=as_background, entries=_ENTRIES)
def end_points(skeleton: ArrayLike, *, axes: Axes | None = None) -> NDArray[np.bool_]:
    """Mark the free ends of a skeleton.

    Parameters
    ----------
    {skeleton}
    {axes}

    Returns
    -------
    ndarray of bool
        True at the pixels with one link, and at those that lie alone.

    See Also
    --------
    branch_points, skeleton_branches, prune

    Examples
    --------
    >>> morpho.end_points([[1, 1, 1, 1], [0, 1, 0, 0]]).astype(int)
    array([[1, 0, 0, 1],
           [0, 1, 0, 0]])
    """
    return with_degree(as_mask(skeleton, "skeleton"), 0, 1)


@operator(reads="mask", nan="refused", masked=as_background, entries=_ENTRIES)
def branch_points(skeleton: ArrayLike, *, axes: Axes | None = None) -> NDArray[np.bool_]:
    """Mark the forks of a skeleton.

    Parameters
    ----------
    {skeleton}
    {axes}

    Returns
    -------
    ndarray of bool
        True at the pixels with three links or more.

    See Also
    --------
    end_points, skeleton_branches

    Examples
    --------
    >>> morpho.branch_points([[1, 1, 1, 1], [0, 1, 0, 0]]).astype(int)
    array([[0, 1, 0, 0],
           [0, 0, 0, 0]])
    """
    return with_degree(as_mask(skeleton, "skeleton"), 3, sys.maxsize)


@operator(
    reads="mask",
    nan="refused",
    masked=as_background,
    gives="table",
    beside=("intensity_image",),
    entries=_ENTRIES,
)
def skeleton_branches(
    skeleton: ArrayLike,
    intensity_image: ArrayLike | None = None,
    *,
    spacing: Spacing = 1,
    axes: Axes | None = None,
) -> dict[str, NDArray[Any]]:
    """Measure the branches of a skeleton, which lead from one end or fork to the next.

    Parameters
    ----------
    {skeleton}
    intensity_image : array_like, optional
        Values to average along each branch, such as the result of `local_thickness`. Masked ones
        are left out. A branch that meets NaN, or has no value left, gets NaN.
    {spacing}
    {axes}

    Returns
    -------
    dict of ndarray
        Columns for ``pandas.DataFrame``, with a row for each branch, in raster order of the starts:

        ``"kind"``
            How many of its ends are forks: 0 for a lone line, 1 for a spur and 2 between forks.
            A ring without any fork has 3.
        ``"length"``
            The sum of its steps from pixel to pixel, in the units of `spacing`.
        ``"start-0"``, ``"start-1"``, ..., ``"end-0"``, ``"end-1"``, ...
            The indices of its ends. The start is the one that comes first in raster order.
        ``"intensity_mean"``
            Only with `intensity_image`: the mean over its pixels, both ends included.

        A pixel that lies alone is no branch.

    See Also
    --------
    end_points, branch_points, label_branches, prune

    Examples
    --------
    >>> table = morpho.skeleton_branches([[1, 1, 1, 1], [0, 1, 0, 0]])
    >>> table["length"], table["kind"]
    (array([1., 2., 1.]), array([1, 1, 1]))
    """
    mask, intensities = as_mask(skeleton, "skeleton"), None
    if intensity_image is not None:
        intensities = as_filled_image(intensity_image, "intensity_image", 0)
        check_shape(intensities, "intensity_image", mask.shape, "skeleton")
    steps = as_spacing(spacing, mask.ndim)
    kinds, lengths, ends, means = list_branches(mask, intensities, steps)
    if is_masked_array(intensity_image) and np.ma.is_masked(intensity_image):
        unmasked = np.logical_not(np.ma.asarray(intensity_image).mask)
        *_, unmasked_shares = list_branches(mask, np.asarray(unmasked), steps)
        with np.errstate(invalid="ignore"):
            means /= unmasked_shares
    table = {"kind": kinds, "length": lengths}
    for side, name in enumerate(["start", "end"]):
        table |= {f"{name}-{axis}": ends[side, axis] for axis in range(mask.ndim)}
    return table if intensities is None else table | {"intensity_mean": means}


# It reads `axes` itself, since a slice's highest number need not be that of its last branch.
@operator(
    reads="mask",
    nan="refused",
    masked=as_background,
    gives="new labels",
    own_axes=True,
    entries=_ENTRIES,
)
def label_branches(skeleton: ArrayLike, *, axes: Axes | None = None) -> NDArray[np.int32]:
    """Give each pixel of a skeleton the number of its branch.

    Any statistic by label, as from `regionprops_table`, then describes the branches.

    Parameters
    ----------
    {skeleton}
    {axes}

    Returns
    -------
    ndarray of int32
        The pixel's row in `skeleton_branches`, counted from 1; int64 if there could be too many.
        Forks and lone pixels get 0, so a branch between two adjacent forks has no pixel.

    See Also
    --------
    skeleton_branches, branch_points

    Examples
    --------
    >>> morpho.label_branches([[1, 1, 1, 1], [0, 1, 0, 0]])
    array([[1, 0, 2, 2],
           [0, 3, 0, 0]], dtype=int32)
    """
    mask = as_mask(skeleton, "skeleton")
    if axes is None:
        return branch_numbers(mask, mask.ndim)
    spatial = as_spatial_axes(axes, mask.ndim)
    order = (*(axis for axis in range(mask.ndim) if axis not in spatial), *spatial)
    return untransposed(branch_numbers(mask.transpose(order), len(spatial)), order)


@operator(
    reads="mask", nan="refused", masked=as_background, example={"max_length": 2}, entries=_ENTRIES
)
def prune(
    skeleton: ArrayLike, max_length: float, *, spacing: Spacing = 1, axes: Axes | None = None
) -> NDArray[np.bool_]:
    """Remove a skeleton's short spurs: the branches from a fork to a free end.

    Parameters
    ----------
    {skeleton}
    max_length : float
        The length of the longest spur to remove, as `skeleton_branches` measures it.
    {spacing}
    {axes}

    Returns
    -------
    ndarray of bool
        The skeleton without those spurs. The forks stay, and all other branches keep their full
        length. This is one round: a branch that has just become a spur stays until the next call.

    Examples
    --------
    >>> morpho.prune([[1, 1, 1, 1, 1], [0, 0, 1, 0, 0]], 1).astype(int)
    array([[1, 1, 1, 1, 1],
           [0, 0, 0, 0, 0]])
    """
    mask = as_mask(skeleton, "skeleton")
    max_length = min(as_real(max_length, "max_length", minimum=0), sys.float_info.max)
    return without_spurs(mask, max_length, as_spacing(spacing, mask.ndim))
