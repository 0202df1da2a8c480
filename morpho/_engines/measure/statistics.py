"""Statistics of the values under each label of an index, in any number of dimensions.

`values` and `labels` have one shape and are not empty. The labels are integers as `for_kernel`
gives them, and `index` is a flat array of integers. An absent label gets a sum, an extreme
and a place of 0, and NaN for the rest.

Long runs of a label go to the walker. Short ones, and small images, go pixel by pixel into a table.
"""

import numpy as np

from ..._core import departures
from ..._core.arrays import Array
from ..._core.dtypes import TYPE_CODES, for_kernel, limits
from ..._core.pixelwise import value_range
from ..._kernels.measure import integer_sums, label_tables
from . import columns
from .objects import Frame, Objects, exact_extremes, is_wide

# Each statistic's accumulator, and its place there. Their order is that of label_tables.h.
_FROM_SUMS = {
    "sum": ("total", columns.SUM),
    "mean": ("total", columns.MEAN),
    "variance": ("spread", columns.VARIANCE),
    "standard_deviation": ("spread", columns.STD),
}
_TALLY_CODES = {name: code for code, name in enumerate(_FROM_SUMS)}
_FRAMES = {ndim: Frame((1,) * ndim, from_zero=True, in_one_sum=True) for ndim in (2, 3)}
_FEW_PIXELS = 1 << 12  # Below this, sorting the runs costs more than it saves.
_FEW_LABELS = 32  # Python finds the range of these sooner than NumPy starts.
_SAMPLES = 509  # A prime, so that the samples seldom fall into one column.
_SHORT_RUN = 6  # Pixels. Each run costs about as much as tallying these.
_LONG_ROW = 256


def _bounds(labels: Array, index: Array) -> tuple[int, int]:
    """Return the range of the labels that are wanted and possible, which may be empty."""
    lowest, highest = limits(labels.dtype)
    if index.size <= _FEW_LABELS:
        wanted = index.tolist()
        return max(min(wanted, default=1), lowest), min(max(wanted, default=0), highest)
    return max(int(index.min()), lowest), min(int(index.max()), highest)


class _Groups:
    """The pixels of each label of an index."""

    def __init__(self, labels: Array, index: Array, *, keep_axes: bool = False) -> None:
        self.shape = labels.shape if keep_axes and labels.ndim > 1 else _as_rows(labels.shape)
        lowest, highest = _bounds(labels, index)
        bounds = (lowest, highest) if lowest <= highest else (1, 1)
        self.objects = Objects.of(labels.reshape(self.shape), *bounds)
        present = self.objects.labels
        self.places: Array | None = None  # Usually the index is just the labels that are present.
        self.absent = np.empty(0, np.intp)
        if present.astype(index.dtype).tobytes() == index.tobytes() and lowest <= highest:
            return
        wanted = index.astype(present.dtype)
        self.places = np.searchsorted(present, wanted)
        found = (index >= lowest) & (index <= highest) & (self.places < len(present))
        found[found] = present[self.places[found]] == wanted[found]
        self.absent = np.flatnonzero(~found)
        self.places[self.absent] = len(present)

    def measure(self, values: Array, *accumulators: str) -> list[Array]:
        """Return each accumulator's numbers, with a column for each label of the index."""
        pixels = for_kernel(values).reshape(self.shape)
        numbers = self.objects.measure(accumulators, _FRAMES[len(self.shape)], pixels).values()
        if self.places is None:
            return list(numbers)
        padded = (np.concatenate([part, np.zeros((len(part), 1))], axis=1) for part in numbers)
        return [part.take(self.places, axis=1) for part in padded]


def _as_rows(shape: tuple[int, ...]) -> tuple[int, int]:
    """Return a 2-D shape of the same size, whose rows are long if they can be."""
    height, width = 1, 1
    for side in reversed(shape):
        if width < _LONG_ROW:
            width *= side
        else:
            height *= side
    return height, width


def adds_without_rounding(values: Array) -> bool:
    """Say whether every partial sum of some integers is exact in float64."""
    if values.size << 8 * values.itemsize <= 2**53:
        return True
    return values.size * max(abs(int(extreme)) for extreme in value_range(values)) <= 2**53


def exact_sum(values: Array) -> int:
    pixels = for_kernel(values.ravel("K"))
    return integer_sums.exact_sum(pixels, TYPE_CODES[pixels.dtype])


def _has_short_runs(labels: Array) -> bool:
    line, step = labels.reshape(-1), labels.size // _SAMPLES | 1
    return int(np.count_nonzero(line[:-1:step] != line[1::step])) > _SAMPLES // _SHORT_RUN


def _table_size(labels: Array, index: Array) -> int:
    """Return the rows of a table by label if that is quicker than runs are, and else 0."""
    if labels.size > _FEW_PIXELS and not _has_short_runs(labels):
        return 0
    lowest, highest = _bounds(labels, index)
    return highest + 2 if 0 <= lowest <= highest <= labels.size + 256 else 0


def _as_rows_of_table(index: Array) -> Array:
    """Return 64-bit labels, of which the negative ones read as beyond any table."""
    return np.ascontiguousarray(index, np.int64).view(np.uint64)


def from_sums(values: Array, labels: Array, index: Array, statistic: str) -> Array:
    """Return the "sum", "mean", "variance" or "standard_deviation" under each label."""
    accumulator, place = _FROM_SUMS[statistic]
    is_float = values.dtype.kind == "f"
    if (rows := _table_size(labels, index)) and (is_float or adds_without_rounding(values)):
        pixels, result = for_kernel(values), np.empty(index.size)
        table = np.zeros((rows, 5 if accumulator == "spread" else 3 if is_float else 2))
        arguments = TYPE_CODES[pixels.dtype], _as_rows_of_table(index), _TALLY_CODES[statistic]
        has_departed, is_infinite = label_tables.summarise(
            result, table, labels, pixels, *arguments
        )
        if not is_infinite:  # The walker tells an overflow from infinite values.
            if has_departed:
                departures.note("statistic")
            return result
    groups = _Groups(labels, index)
    result = groups.measure(values, accumulator)[0][place].copy()
    result[groups.absent] = 0 if statistic == "sum" else np.nan
    return result


def _tallied_places(values: Array, labels: Array, index: Array, rows: int) -> Array:
    pixels, table = for_kernel(values), np.zeros((rows, 6), np.int64)
    if label_tables.tally_extremes(table, labels, pixels, TYPE_CODES[pixels.dtype]):
        departures.note("statistic")
    table[-1] = 0  # It took all higher labels, and the negative ones.
    wanted = np.minimum(_as_rows_of_table(index), rows - 1).view(np.int64)
    return table.T.take(wanted, axis=1).reshape(2, 3, -1)


def places(values: Array, labels: Array, index: Array, sides: tuple[int, ...]) -> list[Array]:
    """For the minimum (side 0) or the maximum, return a row with the number of pixels that have
    it, and one with the flat index of the first. NaN is the extreme on both sides."""
    if rows := _table_size(labels, index):
        both = _tallied_places(values, labels, index, rows)
        return [both[side, :2] for side in sides]
    groups = _Groups(labels, index)
    names = [("lowest_place", "highest_place")[side] for side in sides]
    results = [numbers.astype(np.intp) for numbers in groups.measure(values, *names)]
    return [np.array([ties, y * groups.shape[1] + x]) for ties, _, y, x in results]


def values_at(values: Array, place: Array) -> Array:
    """Return the values at a result of `places`."""
    result = values.take(place[1]) if values.flags.c_contiguous else values.flat[place[1]]
    result[place[0] == 0] = 0
    return result


def extremes(values: Array, labels: Array, index: Array, side: int) -> Array:
    if rows := _table_size(labels, index):
        return values_at(values, _tallied_places(values, labels, index, rows)[side])
    return exact_extremes(_Groups(labels, index).measure(values, "extremes")[0], values.dtype)[side]


def medians(values: Array, labels: Array, index: Array) -> Array:
    """Return rows of float64: the medians, and the two values that each lies between."""
    groups = _Groups(labels, index)
    (numbers,) = groups.measure(values, "p50")
    numbers[0, groups.absent] = np.nan
    # NaN or no pixel, or values whose sum their dtype would round or could not hold.
    is_float = values.dtype.kind == "f"
    if is_float or is_wide(values.dtype) or len(groups.absent):
        most = np.finfo(values.dtype).max / 2 if is_float else 2**53
        if not abs(numbers).max(initial=0) < most:
            departures.note("statistic")
    return numbers


def first_moments(values: Array, labels: Array, index: Array) -> Array | None:
    """Return rows of sums, and of sums times each coordinate; or None if `from_sums` is the way."""
    if not 1 <= labels.ndim <= 3 or (labels.size > _FEW_PIXELS and _has_short_runs(labels)):
        return None
    (mass,) = _Groups(labels, index, keep_axes=True).measure(values, "mass")
    return mass[::2] if labels.ndim == 1 else mass
