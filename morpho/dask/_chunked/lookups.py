"""Replaces a chunk's labels by others, with little memory beside the result."""

from collections.abc import Callable, Iterator

import numpy as np

from ..._core.arrays import Array

# NumPy widens indices to 64 bits, so it gets a cache's worth of them at a time. Loops reuse
# their buffers, since a cluster's workers hand freed memory back to the system at once.
_BLOCK = 1 << 15


def narrowed(numbers: Array) -> Array:
    """Return integers that are not negative in the smallest dtype that holds them."""
    return numbers.astype(np.min_scalar_type(numbers.max(initial=0)))


def looked_up(table: Array, labels: Array) -> Array:
    """Return `table[labels]`, in the memory of `labels` if the dtypes agree."""
    flat = labels.reshape(-1)
    result = flat if table.dtype == flat.dtype else np.empty(flat.size, table.dtype)
    buffer = np.empty(min(flat.size, _BLOCK), np.intp)
    for at in range(0, flat.size, _BLOCK):
        indices = buffer[: flat.size - at]
        indices[...] = flat[at : at + _BLOCK]
        table.take(indices, out=result[at : at + _BLOCK], mode="clip")
    return result.reshape(labels.shape)


def runs_in(image: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the values and the lengths of the runs in raster order, some at a time."""
    flat, step = image.reshape(-1), 8 * _BLOCK
    buffer = np.empty(min(flat.size, step), bool)
    for at in range(0, flat.size, step):
        line, is_end = flat[at : at + step], buffer[: flat.size - at]
        np.not_equal(line[1:], line[:-1], out=is_end[:-1])
        is_end[-1] = True
        ends = is_end.nonzero()[0]
        lengths = ends + 1
        lengths[1:] -= lengths[:-1]
        yield line[ends], lengths


def mapped_by_runs(function: Callable[[Array], Array], labels: Array) -> Array:
    """Return `function(labels)`, for a pixelwise function that then sees one pixel a run."""
    result, at = np.empty(labels.size, labels.dtype), 0
    for values, lengths in runs_in(labels):
        line = np.repeat(function(values), lengths)
        result[at : at + line.size] = line
        at += line.size
    return result.reshape(labels.shape)
