"""Joins components that were labelled apart: across periodic borders, or in different chunks."""

from collections.abc import Callable

import numpy as np

from ..._core.arrays import Array


def lowest_joined(count: int, a: Array, b: Array) -> Array:
    """Return the lowest node of each node's component, after Shiloach and Vishkin (1982).

    Edges lead from the nodes `a` to the nodes `b`.
    """
    roots = np.arange(count)
    while (apart := a != b).any():
        a, b = a[apart], b[apart]
        np.minimum.at(roots, np.maximum(a, b), np.minimum(a, b))
        while not np.array_equal(higher := roots[roots], roots):
            roots = higher
        a, b = roots[a], roots[b]
    return roots


def _seam(array: Array, axis: int, wrapping: tuple[int, ...]) -> Array:
    """Return the last and the first plane, each with its start repeated along `wrapping`."""
    seam = array.take([-1, 0], axis)
    for other in wrapping:
        seam = np.concatenate([seam, seam.take([0], other)], other)
    return seam


def periodic_numbers(
    labels: Array,
    image: Array,
    label: Callable[[Array], tuple[Array, int]],
    periodic: tuple[int, ...],
    count: int,
) -> Array | None:
    """Return the new number of each label up to `count`, or None if no two of them join.

    They join where `label` finds one component across the borders of the `periodic` axes. A step
    across several borders is found in the seam of the first.
    """
    ends: list[Array] = []
    for index, axis in enumerate(periodic):
        later = periodic[index + 1 :]
        pieces, piece_count = label(_seam(image, axis, later))
        own = _seam(labels, axis, later)
        some_label = np.zeros(piece_count + 1, labels.dtype)
        some_label[pieces] = own
        other = some_label[pieces]
        apart = own != other
        ends.append(np.stack([own[apart], other[apart]]))
    if not (links := np.concatenate(ends, axis=1)).size:
        return None
    roots = lowest_joined(count + 1, *links)
    return (np.cumsum(roots == np.arange(count + 1), dtype=np.int64) - 1)[roots]
