"""Removal of the objects that lie too near others."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_real, unboxed
from ..._core.arrays import Array, as_image, check_out, deliver
from ..._core.dtypes import for_kernel
from ..._core.hints import Axes, Spacing
from ..._engines.labels.boundaries import boundary_mask
from ..._engines.peaks.separation import keep_apart
from ..declaration import operator
from ..no_data import as_background


def _spacing(spacing: Any, ndim: int) -> Array:
    steps = as_image(np.atleast_1d(spacing), "spacing")
    if steps.shape != (ndim,) or not ((steps > 0) & (steps < np.inf)).all():
        raise ValueError(
            f"spacing is {spacing!r}; it must hold a positive number for each of {ndim} axes"
        )
    return steps.astype(float)  # Integers could wrap in a product.


def _priorities(priority: Any, names: Array) -> Array:
    """Look the labels up by the object's own indexing, which a table's column may have."""
    ranked = np.asarray(priority) if isinstance(priority, list | tuple) else priority
    try:
        priorities = np.asanyarray(ranked[names.astype(np.intp)])
    except (LookupError, TypeError):
        priorities = np.empty(0)
    if priorities.shape != names.shape:
        raise ValueError(f"priority must have one entry for each label up to {names[-1]}")
    return priorities


@operator(reads="integers", nan="refused", masked=as_background, example={"min_distance": 2})
def remove_objects_by_distance(
    label_image: ArrayLike,
    min_distance: float,
    *,
    priority: ArrayLike | None = None,
    p_norm: float = 2,
    spacing: Spacing | None = None,
    out: NDArray[Any] | None = None,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Remove objects until all that are left lie more than a distance apart.

    Objects are taken from the highest priority down, and among equals from the highest label
    down. Each stays unless it is too near one that has stayed.

    Parameters
    ----------
    label_image : array_like of int
        Each positive value is an object, connected or not, and 0 is background.
    min_distance : float
        Objects whose nearest pixels are this far apart, or less, are too near.
    priority : array_like, optional
        Anything that sorts, indexed by label. The default is each object's area.
    p_norm : float, optional
        The Minkowski norm: 1 is taxicab, 2 Euclidean, and infinity chessboard.
    spacing : sequence of float, optional
        The size of a pixel along each axis.
    out : ndarray, optional
        Receives the result. It may be `label_image`.
    {axes}

    Returns
    -------
    ndarray
        Of the same shape and dtype as `label_image`.

    See Also
    --------
    remove_small_objects

    Examples
    --------
    >>> morpho.remove_objects_by_distance([1, 0, 2, 2, 0, 0, 3], 2)
    array([0, 0, 2, 2, 0, 0, 3])
    """
    image = as_image(label_image, "label_image")
    if image.dtype.kind not in "iu":
        raise ValueError(f"label_image has dtype {image.dtype}; it must hold integers")
    # NaN, such as the mean size of no objects, parts nothing.
    is_nan = isinstance(number := unboxed(min_distance), float | np.floating) and np.isnan(number)
    min_distance = 0 if is_nan else as_real(min_distance, "min_distance", minimum=0)
    if (p_norm := as_real(p_norm, "p_norm")) <= 0:
        raise ValueError(f"p_norm is {p_norm}; it must be positive")
    steps = None if spacing is None else _spacing(spacing, image.ndim)
    check_out(out, image.shape)
    labels = for_kernel(image)
    flat = labels.reshape(-1)
    # Two objects are nearest somewhere on their outlines.
    outline = np.flatnonzero(boundary_mask(labels, 1, "inner", np.zeros(1, labels.dtype)))
    if not len(outline):
        return deliver(image.copy(), out)

    # Cut the image into runs, and rank their objects.
    starts = np.flatnonzero(boundary_mask(flat, 1))
    starts = np.concatenate(([0], starts[1:][flat[starts[1:]] != flat[starts[1:] - 1]]))
    values, lengths = flat[starts], np.diff(starts, append=flat.size)
    names, run_objects = np.unique(values, return_inverse=True)
    if names[0] < 0:
        raise ValueError(f"label_image holds {names[0]}; a label must not be negative")
    first = int(names[0] == 0)
    if priority is None:
        priorities = np.bincount(run_objects, lengths)[first:]
    else:
        priorities = _priorities(priority, names[first:])
    ranks = np.empty(len(names), np.min_scalar_type(len(names)))  # Short ones sort by radix.
    ranks[first + np.argsort(priorities, kind="stable")[::-1]] = np.arange(len(priorities))

    # Thin out the outlines in that order, and paint the runs that stay.
    objects = np.searchsorted(names, flat[outline])
    order = np.argsort(ranks[objects], kind="stable")
    objects, points = objects[order], np.transpose(np.unravel_index(outline[order], image.shape))
    points = points if steps is None else points * steps
    stays = np.zeros(len(names), bool)
    stays[objects] = keep_apart(points, min_distance, p_norm, or_equal=True, objects=objects)
    result = np.repeat(values * stays[run_objects], lengths).reshape(image.shape)
    return deliver(result.astype(image.dtype, copy=False), out)
