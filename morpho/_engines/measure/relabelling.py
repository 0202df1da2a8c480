"""Finds the distinct labels of an image, and replaces them."""

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import for_kernel
from ..._core.pixelwise import new_array
from ..._kernels.measure import label_hashes, label_tables

_SPARE_ROWS = 1024  # A table by label may be this much longer than the image.
_SAMPLES = 1021
_MANY_PIXELS = 1 << 16  # From here on, a look at some samples costs nothing.


def _by_table(pixels: Array, samples: Array) -> Array | None:
    """Return the distinct labels, or None if one is too high for a table."""
    rows = min(pixels.size + _SPARE_ROWS, 256**pixels.itemsize)
    if samples.size and int(samples.max()) >= rows:
        return None
    marks = np.zeros(rows + 1, bool)
    label_tables.mark(marks, pixels)
    return None if marks[-1] else marks.nonzero()[0]


def _is_mostly_distinct(line: Array, step: int) -> bool:
    """Say whether some pairs of neighbours show hardly a repeat, as a label a pixel does."""
    samples = np.concatenate([line[::step], line[1::step]])
    return len(set(samples.tolist())) > 0.99 * samples.size


def _by_hashing(pixels: Array) -> Array:
    found = np.sort(label_hashes.collect(pixels))
    return found[np.concatenate([[True], found[1:] != found[:-1]])]


class Relabelling:
    """Takes integers. The cost never follows how high they are.

    `distinct` is in rising order, except that negative labels come last. Those cannot be replaced.
    """

    def __init__(self, labels: Array) -> None:
        self.is_transposed = labels.flags.fnc
        self.pixels = for_kernel(labels.T if self.is_transposed else labels)
        line, step = self.pixels.reshape(-1), self.pixels.size // _SAMPLES
        samples = line[::step] if line.size > _MANY_PIXELS else line[:0]
        found, self.ranks = _by_table(self.pixels, samples), None
        self.is_hashed = found is None
        # So many labels miss the cache at every probe, and a sort is quicker.
        if found is None and samples.size and _is_mostly_distinct(line, step):
            found, self.ranks = np.unique(line.view(f"u{line.itemsize}"), return_inverse=True)
        self.distinct = (_by_hashing(self.pixels) if found is None else found).astype(labels.dtype)

    def _replaced(self, values: Array) -> Array:
        """`values` have the labels' size."""
        result = new_array(self.pixels.shape, values.dtype)
        if self.is_hashed:
            old, new = (
                self.distinct.astype(np.uint64),
                values.view(f"u{values.itemsize}").astype(np.uint64),
            )
            label_hashes.replace(result, self.pixels, old, new)
        else:
            table = np.zeros(int(self.distinct[-1]) + 1, values.dtype)
            table[self.distinct] = values
            label_tables.look_up(result, table, self.pixels)
        return result

    def to(self, values: Array) -> Array:
        """Return the image with a value in the place of each distinct label. That of 0 is 0."""
        if self.ranks is None and values.itemsize == self.pixels.itemsize:
            result = self._replaced(values)
        else:
            numbers = np.arange(len(values)).astype(self.pixels.dtype)
            ranks = self._replaced(numbers) if self.ranks is None else self.ranks
            result = values[ranks.reshape(-1)].reshape(self.pixels.shape)
        return result.T if self.is_transposed else result
