"""Reads SciPy's `input`, `labels` and `index` as groups of values, and shapes their statistics.

An array of labels as `index` takes one pass over the image. Anything else picks a single group.
"""

from typing import Any, NamedTuple

import numpy as np

from .._core import departures
from .._core.arrays import Array, check_loadable, is_masked_array
from .._core.dtypes import for_kernel
from .._core.pixelwise import exactly_as
from .._engines.measure import statistics
from .._engines.measure.objects import is_real, without_masked
from . import _one_group


def _is_single(labels: Any, index: Any) -> bool:
    return labels is None or index is None or np.isscalar(index)


def _as_array(value: Any, name: str) -> Array:
    if type(value) is np.ndarray:
        return value
    check_loadable(value, name)
    return np.asarray(value)


def _broadcast(input: Any, labels: Any) -> tuple[Array, Array]:
    values = input if type(input) is np.ndarray else _as_array(input, "input")
    if type(labels) is not np.ndarray:
        labels = _as_array(without_masked(labels), "labels")
    if values.shape == labels.shape:
        return values, labels
    try:
        shape = np.broadcast_shapes(values.shape, labels.shape)
    except ValueError:
        raise ValueError(
            f"labels has shape {labels.shape}; it must broadcast against input, {values.shape}"
        ) from None
    return np.broadcast_to(values, shape), np.broadcast_to(labels, shape)


def _unmasked(input: Any, shape: tuple[int, ...]) -> Array | None:
    """Return which values are data, or None if all are."""
    if type(input) is np.ndarray or not is_masked_array(input) or not input.mask.any():
        return None
    return np.broadcast_to(~np.ma.getmaskarray(input), shape)


def _chosen(input: Any, labels: Any, index: Any) -> tuple[Array, Array | None]:
    """Return the values of a single group, and its mask unless it is the whole input."""
    if labels is None and type(input) is np.ndarray:
        return input, None
    if labels is None:
        values = _as_array(input, "input")
        mask = _unmasked(input, values.shape)
    else:
        values, labels = _broadcast(input, labels)
        mask = labels > 0 if index is None else labels == index
        if (unmasked := _unmasked(input, values.shape)) is not None:
            mask = mask & unmasked
    return (values, None) if mask is None else (values[mask], mask)


def _as_integers(labels: Array, index: Array) -> tuple[Array, Array]:
    """Return labels and a flat index of integers, which match where the given ones do."""
    if labels.size == 0:
        raise ValueError("labels is empty; it must have at least one pixel")
    index, kind = index.reshape(-1), labels.dtype.kind
    if index.dtype.kind in "bf":
        if (whole := exactly_as(index, np.dtype(np.int64))) is not None:
            index = whole
        else:
            departures.note("statistic")
    if index.dtype.kind in "iu":
        if kind in "iub":
            return for_kernel(labels), index
        if kind == "f" and (whole := exactly_as(labels, np.dtype(np.int32))) is not None:
            return for_kernel(whole), index
    distinct, ranks = np.unique(labels, return_inverse=True)
    places = np.searchsorted(distinct, index)
    is_present = distinct.take(places, mode="clip") == index
    return ranks.reshape(labels.shape), np.where(is_present, places, -1)


class _Several(NamedTuple):
    """The arguments of the engine's functions, without the masked values."""

    values: Array
    labels: Array
    wanted: Array
    unmasked: Array | None

    @classmethod
    def of(cls, input: Any, labels: Any, index: Array) -> "_Several":
        values, labels = _broadcast(input, labels)
        labels, index = _as_integers(labels, index)
        if (unmasked := _unmasked(input, values.shape)) is None:
            return cls(values, labels, index, None)
        if not unmasked.any():  # One pixel of a label that is not asked for.
            return cls(np.zeros(1, values.dtype), np.zeros(1, int), np.ones(index.size, int), None)
        return cls(values[unmasked], labels[unmasked], index, unmasked)

    def places(self, sides: tuple[int, ...]) -> list[Array]:
        """Like the engine's, for values of any dtype."""
        if is_real(self.values):
            return statistics.places(*self[:3], sides)
        return statistics.places(_ranked(self.values)[1], self.labels, self.wanted, sides)


def _ranked(values: Array) -> tuple[Array, Array]:
    """Return the distinct values, and floats in their order that are NaN where they are."""
    distinct, ranks = np.unique(values, return_inverse=True)
    return distinct, np.where(values == values, ranks.reshape(values.shape), np.nan)


def _check_summable(values: Array, index: Array) -> None:
    # Where a long double has 64 bits, as on Windows, it counts too.
    if not np.can_cast(values.dtype, np.float64):
        raise TypeError(f"input has dtype {values.dtype}; with several labels it must be real")
    if index.ndim == 0:
        raise TypeError("index is a 0-D array; it must be a scalar, or have an axis")


def _shaped(results: Array, index: Array) -> Any:
    return results if index.ndim == 1 else results.reshape(index.shape)[()]


def from_sums(input: Any, labels: Any, index: Any, statistic: str) -> Any:
    """Return the "sum", "mean", "variance" or "standard_deviation"."""
    if _is_single(labels, index):
        return _one_group.from_sums(_chosen(input, labels, index)[0], statistic)
    several = _Several.of(input, labels, index := np.asarray(index))
    _check_summable(several.values, index)
    return _shaped(statistics.from_sums(*several[:3], statistic), index)


def extreme(input: Any, labels: Any, index: Any, side: int) -> Any:
    """Return the minimum (side 0) or the maximum."""
    if _is_single(labels, index):
        return _one_group.extreme(_chosen(input, labels, index)[0], side)
    several = _Several.of(input, labels, index := np.asarray(index))
    if is_real(several.values):
        return _shaped(statistics.extremes(*several[:3], side), index)
    return _shaped(statistics.values_at(several.values, *several.places((side,))), index)


def median(input: Any, labels: Any, index: Any) -> Any:
    if _is_single(labels, index):
        return _one_group.median(_chosen(input, labels, index)[0])
    values, labels, wanted, _ = _Several.of(input, labels, index := np.asarray(index))
    if is_real(values):
        dtype = values.dtype.char if values.dtype.kind == "f" else "d"
        return _shaped(statistics.medians(values, labels, wanted)[0].astype(dtype), index)
    distinct, ranks = _ranked(values)
    middles = statistics.medians(ranks, labels, wanted)
    lower, upper = distinct[np.nan_to_num(middles[1:]).astype(np.intp)]
    return _shaped(np.where(np.isnan(middles[0]), np.nan, (lower + upper) / 2.0), index)


def _coordinates(places: Any, shape: tuple[int, ...]) -> Any:
    if not shape:
        return () if np.ndim(places) == 0 else [()] * places.size
    if np.ndim(places) == 0:
        return np.unravel_index(places, shape)
    return list(zip(*np.unravel_index(places.reshape(-1), shape), strict=True))


def extrema(input: Any, labels: Any, index: Any, sides: tuple[int, ...]) -> tuple[Any, ...]:
    """Return the positions on some sides, 0 for the minimum; for both, the values come first."""
    if not is_masked_array(input):
        input = _as_array(input, "input")
    if labels is not None and _broadcast(input, labels)[0].size != input.size:
        raise IndexError("labels is larger than input, so its positions would lie outside")
    extremes: Any
    if _is_single(labels, index):
        values, mask = _chosen(input, labels, index)
        extremes, found = zip(*(_one_group.place_of_extreme(values, s) for s in sides), strict=True)
        places = list(found if mask is None else np.flatnonzero(mask)[list(found)])
    else:
        several = _Several.of(input, labels, index := np.asarray(index))
        counted = several.places(sides)
        if any(max(each[0].tolist(), default=0) > 1 for each in counted):
            departures.note("tie")
        if len(sides) > 1:
            extremes = [_shaped(statistics.values_at(several.values, c), index) for c in counted]
        if several.unmasked is not None:
            kept = np.flatnonzero(several.unmasked)
            counted = [np.array([ties, kept[first] * (ties > 0)]) for ties, first in counted]
        places = [_shaped(each[1], index) for each in counted]
    positions = [_coordinates(place, input.shape) for place in places]
    return (*extremes, *positions) if len(sides) > 1 else tuple(positions)


def _mass(values: Array) -> Any:
    """Return the sum of a single group, in float64 if its own dtype is too narrow."""
    try:
        if values.dtype.char != "e":
            return _one_group.from_sums(values, "sum")
    except OverflowError:
        pass
    departures.note("statistic")
    return values.sum(dtype=float)


def _first_moments(values: Array, labels: Any, index: Any) -> Any:
    """Return the sum of the values, and of their products with each coordinate."""
    is_single, is_alike = _is_single(labels, index), np.shape(labels) == values.shape
    if is_alike and is_single:
        chosen, mask = _chosen(values, labels, index)
        axes = np.unravel_index(np.flatnonzero(np.asarray(mask)), values.shape)
        return [_mass(chosen), *((chosen * axis.astype(float)).sum() for axis in axes)]
    if is_alike:
        _check_summable(values, index := np.asarray(index))
        moments = statistics.first_moments(*_Several.of(values, labels, index)[:3])
        if moments is not None:
            return moments.reshape(len(moments), *index.shape)
    grids: Any = np.indices(values.shape, float, sparse=True)
    if is_single:
        total = _mass(_chosen(values, labels, index)[0])
    else:
        total = from_sums(values, labels, index, "sum")
    return [total, *(from_sums(values * grid, labels, index, "sum") for grid in grids)]


def centres_of_mass(input: Any, labels: Any, index: Any) -> Any:
    values = _as_array(without_masked(input), "input")  # A masked value weighs nothing.
    if values.ndim == 0:
        raise IndexError("input is a scalar; it must have at least one dimension")
    total, *moments = _first_moments(values, labels, index)
    centres = [moment / total for moment in moments]
    if _is_single(labels, index):
        return tuple(centres)
    if total.ndim > 1:
        return list(map(tuple, np.transpose(centres)))
    return list(zip(*centres, strict=True))
