"""The max-tree as a list of nodes: their attributes, pruning by those, and extinction values."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.pixelwise import new_array
from ..._kernels.trees import attributes as kernels
from ..._kernels.trees.max_tree import list_nodes
from .flooding import flood, floodable, floodable_ranks
from .grid import as_grid
from .max_tree import build_tree

ATTRIBUTES = kernels.ATTRIBUTES
_MOST_AMOUNT = 2**128 - 1
_LARGEST_EXPONENT = 400  # Squares of such heights can be summed over any image, in a double.


class Nodes(NamedTuple):
    """A tree in the form of _kernels/trees/attributes.pyx."""

    owners: Array
    parents: Array
    levels: Array
    areas: Array
    cuts: Array
    reverse: bool  # Whether it is the min-tree.


def nodes_of_tree(image: Array, parent: Array, order: Array, *, reverse: bool) -> Nodes:
    grid = as_grid(image)
    owners = np.empty(grid.shape, np.int32 if grid.size < 2**31 else np.int64)
    cuts = np.array([0, grid.size], np.int64)
    return Nodes(owners, *list_nodes(grid, parent, order, owners), cuts, reverse)


def build_nodes(image: Array, connectivity: int, attribute: str, *, reverse: bool) -> Nodes:
    """Return the tree of an image that is not empty, in which to measure this attribute."""
    grid = as_grid(image)
    # Bands would change the order, and so the rounding, of sums of floats.
    is_rounded = attribute == "std" or (attribute == "volume" and grid.dtype.kind == "f")
    shifted = floodable(grid)
    if not (flooded := shifted or (not is_rounded and floodable_ranks(grid))):
        tree = build_tree(grid, connectivity, reverse=reverse, may_rank=is_rounded)
        return nodes_of_tree(grid, *tree, reverse=reverse)
    # The bands decide the order of the nodes, and so the rounding of sums that pass 2**53.
    bands = flood(flooded[0], connectivity, closing=reverse, same_bands=attribute == "std")
    owners = np.empty(grid.shape, np.int32)
    parents, levels, areas, cuts = bands.list_nodes(owners)
    if not shifted:
        levels = flooded[1][levels]
    elif flooded[0] is not grid:
        levels = np.add(levels, flooded[1], dtype=grid.dtype)
    return Nodes(owners, parents, levels, areas, cuts, reverse)


def _is_real(nodes: Nodes, attribute: str) -> bool:
    """Whether the attribute's amounts are the bits of doubles, and not whole numbers."""
    if attribute in ("height", "volume"):
        return nodes.levels.dtype.kind == "f"
    return attribute in ("std", "inertia")


def _measure(nodes: Nodes, attribute: str, ndim: int) -> Array:
    scale = 1.0
    if attribute == "std" and nodes.levels.dtype == np.float64:
        largest = np.abs(nodes.levels).max(initial=0, where=np.isfinite(nodes.levels))
        scale = 2.0 ** min(_LARGEST_EXPONENT - math.frexp(largest)[1], 1000)
    if attribute == "inertia" and nodes.owners.size * sum(nodes.owners.shape) >= 2**64:
        raise ValueError("image is too long for its inertia; size times length must be below 2**64")
    return kernels.measure(nodes, attribute, scale=scale, ndim=ndim)


def _as_amount(threshold: float, is_real: bool) -> int:
    threshold = max(0, threshold)
    if is_real:
        return int(
            np.float64(threshold if threshold < 2**1024 - 2**970 else np.inf).view(np.uint64)
        )
    return math.ceil(min(threshold, _MOST_AMOUNT))


def prune_into(
    outs: Sequence[Array], nodes: Nodes, attribute: str, thresholds: Sequence[float]
) -> None:
    """For each threshold, write the image without the components whose attribute is below it."""
    amounts, is_real = _measure(nodes, attribute, outs[0].ndim), _is_real(nodes, attribute)
    for out, threshold in zip(outs, thresholds, strict=True):
        kernels.paint(nodes, kernels.prune(nodes, amounts, _as_amount(threshold, is_real)), out)


def extinctions(nodes: Nodes, attribute: str, shape: tuple[int, ...]) -> Array:
    amounts = _measure(nodes, attribute, len(shape))
    values = kernels.extinguish(nodes, amounts, is_real=_is_real(nodes, attribute))
    if np.isnan(nodes.levels[-1]):
        values[-1] = np.nan
    out = new_array(shape, np.float64)
    kernels.paint(nodes, values, out)
    return out
