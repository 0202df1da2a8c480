"""Describes a lazy function by the one of its name in memory."""

from .._core.docs import Documented, documented
from .._operators.homes import plain

_ENTRIES = {
    "images": """
        image, label_image, labels, ar : dask.array.Array or array_like
            As in memory. Its chunks may have any sizes.
        seed, mask : dask.array.Array or array_like
            As in memory. Their chunks may differ.
    """,
    "refused": """
        out : None
            A lazy result cannot be written to an array.
        parent, tree_traverser : None
            A max-tree needs the image in memory.
    """,
    "progress": """
        progress : bool or callable, optional
            True prints a line to standard error as each round starts. A function is called instead,
            with the round's number, from 1, and the number of chunks that it visits.
    """,
    "returns": """
        dask.array.Array
            Lazy, and equal to the result in memory.
    """,
}


def as_in_memory(function: Documented) -> Documented:
    """Complete a docstring with the parameters and the result that it leaves out."""
    return documented(_ENTRIES, like=plain(function.__name__))(function)
