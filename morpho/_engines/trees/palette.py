"""Ranks the values of an image that has few, such as an 8-bit picture converted to floats.

Its ranks have the same tree, and can be flooded on all threads.
"""

import numpy as np

from ..._core.arrays import Array
from ..measure.relabelling import Relabelling

FEWEST_PIXELS = 2**16  # Below this, a look at the samples costs some percent of a tree.
_MOST_LEVELS = 2**16
_PIXELS_PER_LEVEL = 16  # With fewer, hashing and flooding gain nothing over a sort.
_SAMPLES = 2039  # A few dozen of them repeat, even among the most levels.


def _estimated_levels(line: Array) -> float:
    """Add to the sampled values an estimate of the others, from the rare ones (Chao, 1984)."""
    counts = np.unique(line[:: max(len(line) // _SAMPLES, 1) | 1], return_counts=True)[1]
    once, twice = (int(np.count_nonzero(counts == times)) for times in (1, 2))
    return len(counts) + once * (once - 1) / (2 * (twice + 1))


def ranked(grid: Array) -> tuple[Array, Array] | None:
    """Return ranks of at most 16 bits and the value of each, if that is possible and pays."""
    if grid.size < FEWEST_PIXELS:
        return None
    bits = grid.view(f"u{grid.itemsize}")
    if _estimated_levels(bits.reshape(-1)) > min(_MOST_LEVELS, grid.size // _PIXELS_PER_LEVEL):
        return None
    relabelling = Relabelling(bits)
    if len(values := relabelling.distinct.view(grid.dtype)) > _MOST_LEVELS:
        return None
    palette = np.sort(values)
    if not (palette[:-1] < palette[1:]).all() or palette[0] != palette[0]:
        return None  # NaN has no rank, and one for both zeros would lose their signs.
    ranks = np.searchsorted(palette, values).astype(np.uint8 if len(values) <= 256 else np.uint16)
    return relabelling.to(ranks), palette
