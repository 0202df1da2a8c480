"""Counts the pixels of each label. Arrays are a kernel's."""

from ..._core.arrays import Array
from ..._core.dtypes import TYPE_CODES
from ..._core.pixelwise import new_array
from ..._kernels.components import label_sizes


def label_bound(labels: Array) -> int:
    """Return the union of the labels' bits, read as unsigned: no label is higher."""
    return label_sizes.union_of_bits(labels)


def tightened(labels: Array, bound: int) -> int:
    """Return the highest label, which may be half the bound, if that could spare a hash table."""
    return (
        int(labels.max()) if bound // 2 <= label_sizes.most_listed(labels.size) < bound else bound
    )


def without_rare(labels: Array, limit: int, bound: int) -> Array:
    """Clear the labels that have at most `limit` pixels."""
    result = new_array(labels.shape, labels.dtype)
    label_sizes.remove_rare(
        result, labels, TYPE_CODES[labels.dtype], limit, tightened(labels, bound)
    )
    return result
