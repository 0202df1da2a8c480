"""The max-tree as scikit-image has it: a parent for each pixel, and the pixels in order."""

import numpy as np

from ..._core.arrays import Array
from ..._kernels.trees import max_tree as kernels
from .flooding import flood, floodable, floodable_ranks
from .grid import as_grid, neighbour_steps, new_links


def build_tree(
    image: Array, connectivity: int, *, reverse: bool = False, may_rank: bool = True
) -> tuple[Array, Array]:
    """Return flat parents and their order, which leaves out NaN. `reverse` gives the min-tree."""
    parent, order = np.empty(image.size, np.int64), np.empty(image.size, np.int64)
    if image.size == 0:
        return parent, order
    grid = as_grid(image)
    if flooded := floodable(grid) or (may_rank and floodable_ranks(grid)):
        flood(flooded[0], connectivity, closing=reverse, tree=(parent, order)).write(parent)
        return parent, order
    steps = neighbour_steps(grid.shape, connectivity)
    count = kernels.build(grid, steps, new_links(grid), parent, order, reverse)
    return parent, order if count == order.size else order[:count]


def label_leaves(image: Array, parent: Array, order: Array) -> Array:
    labels = np.zeros(image.shape, np.uint64)
    if order.size:
        kernels.label_leaves(as_grid(image), parent, order, labels)
    return labels


def first_fault(parent: Array, order: Array) -> int | None:
    """Return the first place in `order` at which the arrays are not a tree, if there is one."""
    place = kernels.first_fault(parent, order) if order.size else -1
    return place if place >= 0 else None
