"""Masks as runs of set pixels along the rows."""

from functools import lru_cache
from typing import Any, Self

import numpy as np

from .._core.arrays import Array, as_image, check_ndim, check_shape
from .._core.windows import Window
from .._kernels.masks import runs as kernels
from .base import Logic, Mask, Shape, as_shape, as_words, frozen, state_array, words_shape

Runs = tuple[Array, Array]  # Where each row begins, and the (start, stop) of every run.

_MAX_SIDE = 2**31 - 1
# From this height on, part of a footprint repays a pass of its own, whose cost ignores height.
_TALL = 12


def _check_sides(shape: Shape) -> None:
    if max(shape) > _MAX_SIDE:
        raise ValueError(f"shape is {shape}; a RunLengthImage has sides of at most {_MAX_SIDE}")


def _as_coordinates(values: Any, name: str, end: int, shape: Shape) -> Array:
    """Return `values`, which must be from 0 to `end`, as int64."""
    values = as_image(values, name)
    check_ndim(values, name, 1)
    if values.size and values.dtype.kind not in "iu":
        raise TypeError(f"{name} has dtype {values.dtype}; it must hold integers")
    if values.size and (int(values.min()) < 0 or int(values.max()) > end):
        at = np.argmax((values < 0) | (values > end))
        raise ValueError(
            f"{name}[{at}] is {values[at]}, outside the shape {shape}; it must be from 0 to {end}"
        )
    return values.astype(np.int64, copy=False)


def _as_runs(shape: Shape, rows: Any, starts: Any, stops: Any) -> Runs:
    """Check runs, sort them, drop the empty ones and join those that touch."""
    _check_sides(shape)
    height, width = shape
    rows = _as_coordinates(rows, "rows", height - 1, shape)
    starts = _as_coordinates(starts, "starts", width, shape)
    stops = _as_coordinates(stops, "stops", width, shape)
    check_shape(starts, "starts", rows.shape, "rows")
    check_shape(stops, "stops", rows.shape, "rows")
    if (stops < starts).any():
        at = np.argmax(stops < starts)
        raise ValueError(f"stops[{at}] is {stops[at]}; it must be at least its start, {starts[at]}")
    # Lay the rows end to end, a pixel apart. A union does not depend on which stop belongs to
    # which start, so the two can be sorted separately.
    pitch, used = width + 1, starts < stops
    starts, stops = (np.sort((rows * pitch + ends)[used]) for ends in (starts, stops))
    apart = np.ones(starts.size + 1, bool)
    apart[1:-1] = starts[1:] > stops[:-1]
    starts, stops = starts[apart[:-1]], stops[apart[1:]]
    offsets = np.bincount(starts // pitch + 1, minlength=height + 1).astype(np.int64, copy=False)
    runs = np.stack([starts % pitch, stops % pitch], axis=1, dtype=np.int32)
    return np.cumsum(offsets, out=offsets), runs


@lru_cache(maxsize=64)
def _passes(window: Window) -> list[Array]:
    """Cover a window with (top, bottom, left, right) boxes, grouped by the pass that takes them."""
    if window.cells is None:
        (top, left), (bottom, right) = window.low, window.high
        return [np.array([[top, bottom, left, right]], np.int64)]
    firsts, lengths = window.chords()
    chords = np.column_stack([firsts, firsts[:, 1] + lengths - 1]).astype(np.int64)
    # Longest first: they leave the fewest runs for the others to merge with.
    chords = chords[np.lexsort((chords[:, 0], chords[:, 1], -lengths))]
    apart = np.ones(len(chords) + 1, bool)
    apart[1:-1] = (np.diff(chords, axis=0) != (1, 0, 0)).any(axis=1)
    boxes = np.column_stack([chords[apart[:-1], 0], chords[apart[1:]]])
    tall = boxes[:, 1] - boxes[:, 0] + 1 >= _TALL
    return [np.ascontiguousarray(part) for part in (boxes[~tall], *boxes[tall, None]) if part.size]


class RunLengthImage(Mask):
    """An immutable 2-D mask, held as the runs of set pixels in each row.

    Time and memory follow the number of runs and of rows, not of pixels, which suits large
    masks of smooth objects. Erosion, dilation and the filters made of them return another
    `RunLengthImage`. So do ``&``, ``|``, ``^`` and ``~``; the right operand may also be an
    array or a `PackedImage`. ``np.asarray`` gives the bool array.

    Parameters
    ----------
    mask : array_like, PackedImage or RunLengthImage
        A 2-D image whose nonzero pixels are set. `from_runs` needs no dense image.

    Notes
    -----
    A filter moves the ends of runs and merges rows, as in Breuel (2008), "Binary morphology
    and related operations on run-length representations". The method of van Herk (1992) and
    Gil and Werman (1993) merges a box of any height in three steps a row.

    Examples
    --------
    >>> morpho.RunLengthImage([[0, 1, 1, 0], [1, 0, 0, 1]]).runs
    (array([0, 1, 1]), array([1, 0, 3]), array([3, 1, 4]))
    """

    __module__ = "morpho"  # Pickles must not name a private module.
    __slots__ = ("_runs",)
    _runs: Runs

    def __init__(self, mask: Any) -> None:
        if isinstance(mask, RunLengthImage):
            self._hold(mask._runs, mask.shape)
        else:
            words, shape = as_words(mask)
            _check_sides(shape)
            self._hold(kernels.from_words(words, shape[1]), shape)

    def _hold(self, runs: Runs, shape: Shape) -> Self:
        self._runs, self._shape = (frozen(runs[0]), frozen(runs[1])), shape
        return self

    def _with_runs(self, runs: Runs) -> Self:
        return object.__new__(type(self))._hold(runs, self.shape)

    @classmethod
    def from_runs(cls, shape: Shape, rows: Any, starts: Any, stops: Any) -> Self:
        """Return the mask in which each ``[rows[i], starts[i]:stops[i]]`` is set.

        Parameters
        ----------
        shape : tuple of int
            The height and the width, each below ``2**31``.
        rows, starts, stops : array_like of int
            One entry per run; stops are exclusive. Runs may come in any order, overlap or be
            empty, but must lie inside `shape`.

        Returns
        -------
        RunLengthImage

        Examples
        --------
        >>> morpho.RunLengthImage.from_runs((10, 10**9), [7, 7], [50, 0], [200, 100])
        <RunLengthImage 10x1000000000, 200 set, 96 bytes>
        """
        shape = as_shape(shape)
        return cls.__new__(cls)._hold(_as_runs(shape, rows, starts, stops), shape)

    @property
    def runs(self) -> tuple[Array, Array, Array]:
        """New int64 arrays ``(rows, starts, stops)``: sorted, not touching, stops exclusive."""
        offsets, runs = self._runs
        rows = np.repeat(np.arange(self.shape[0], dtype=np.int64), np.diff(offsets))
        return rows, runs[:, 0].astype(np.int64), runs[:, 1].astype(np.int64)

    @property
    def nbytes(self) -> int:
        """The memory that the pixels take, in bytes: 8 a run and 8 a row."""
        return sum(array.nbytes for array in self._runs)

    def count(self) -> int:
        """Return the number of set pixels."""
        starts, stops = self._runs[1].T
        return int(stops.sum(dtype=np.int64) - starts.sum(dtype=np.int64))

    def __invert__(self) -> Self:
        return self._with_runs(kernels.invert(self._runs, self.shape[1]))

    def _combine(self, other: Self, logic: Logic) -> Self:
        # The operator, applied to the columns of a truth table, gives its own.
        return self._with_runs(kernels.merge(self._runs, other._runs, logic(0b1010, 0b1100)))

    def _filter(self, window: Window, mode: str, *, maximum: bool, outside: bool) -> Self:
        """Return the maximum or the minimum of ``image[p + offset]`` over the window.

        `mode` is one of scipy.ndimage's five, and `outside` is the value of "constant".
        """
        if 0 in self.shape:
            return self
        if not maximum:
            return ~(~self)._filter(window, mode, maximum=True, outside=not outside)
        if mode in ("nearest", "reflect", "mirror") and window.is_solid:
            # Every pixel that these modes repeat is in the window already.
            mode, outside = "constant", False
        parts = (
            self._with_runs(kernels.dilate(self._runs, self.shape[1], boxes, mode, outside))
            for boxes in _passes(window.fitted(self.shape, mode))
        )
        result = next(parts)
        for part in parts:
            result |= part
        return result

    def _to_words(self) -> Array:
        words = np.zeros(words_shape(self.shape), np.uint64)
        if words.size:
            kernels.paint(self._runs, words)
        return words

    def _dump(self) -> dict[str, bytes]:
        offsets, runs = self._runs
        return {"counts": np.diff(offsets).astype(np.uint32).tobytes(), "runs": runs.tobytes()}

    def _load(self, state: dict[str, Any], shape: Shape) -> None:
        counts = state_array(state, "counts", np.uint32, shape[0])
        ends = state_array(state, "runs", np.int32, 2 * int(counts.sum(dtype=np.uint64)))
        rows = np.repeat(np.arange(shape[0]), counts)
        self._hold(_as_runs(shape, rows, ends[::2], ends[1::2]), shape)
