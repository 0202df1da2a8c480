"""Joins the results of a stack's slices into one."""

import math
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, deliver, is_masked_array
from .._engines.components.adjacency import WIDE_SIZE
from .._operators.call import Call


class Layout(NamedTuple):
    """A stack's shape, parted into the spatial axes and the others."""

    axes: tuple[int, ...]
    other_axes: tuple[int, ...]
    spatial: tuple[int, ...]
    others: tuple[int, ...]

    @classmethod
    def of(cls, shape: tuple[int, ...], axes: tuple[int, ...]) -> "Layout":
        rest = tuple(axis for axis in range(len(shape)) if axis not in axes)
        return cls(axes, rest, tuple(shape[a] for a in axes), tuple(shape[a] for a in rest))

    def by_slice(self, array: Array) -> Array:
        """Return a view whose first axes pick a slice. Any axes beyond the stack's stay last."""
        order = self.other_axes + self.axes
        return array.transpose(*order, *range(len(order), array.ndim))

    def read(self, stored: Any, place: tuple[int, ...]) -> Array:
        """Load one slice of an array on disk."""
        part = np.asarray(stored[tuple(self.in_order(place, [slice(None)] * len(self.axes)))])
        ranks = np.argsort(np.argsort(self.axes))
        return part.transpose(*ranks, *range(len(ranks), part.ndim))

    def in_order(self, others: Any, spatial: Any) -> list[Any]:
        """Merge an item for each other axis and one for each spatial axis, in the stack's order."""
        by_axis = dict(zip(self.other_axes + self.axes, [*others, *spatial], strict=True))
        return [by_axis[axis] for axis in sorted(by_axis)]

    def places(self, counts: list[int]) -> list[Array]:
        """Return each other axis's index, repeated for each of a slice's `counts` items."""
        grid = np.indices(self.others, np.int64).reshape(len(self.others), math.prod(self.others))
        return [np.repeat(index, counts[: len(index)]) for index in grid]


class _Images:
    """Collects one image from each slice, or one stack of scales."""

    def __init__(self, first: Array, layout: Layout, image: Array, dtype: Any = None) -> None:
        leading = first.ndim - len(layout.axes)
        shape = (*first.shape[:leading], *layout.in_order(layout.others, first.shape[leading:]))
        order: Any = "K" if shape == image.shape and all(image.strides) else "C"
        self.whole = np.empty_like(image, dtype or first.dtype, order, False, shape)
        if is_masked_array(first):
            fill = first.fill_value if dtype is None else None  # type: ignore[attr-defined]
            self.whole = np.ma.MaskedArray(self.whole, np.zeros(shape, bool), fill_value=fill)
        others, spatial = ([a + leading for a in axes] for axes in (layout.other_axes, layout.axes))
        self._slices = self.whole.transpose(*others, *range(leading), *spatial)

    def put(self, place: tuple[int, ...], part: Array) -> Array:
        """Store a slice's image, and return its place in the whole."""
        target = self._slices[place]
        deliver(np.asarray(part), np.asarray(target), "the first slice's result")
        if is_masked_array(target):
            np.copyto(target.mask, np.ma.getmask(part))
        return np.asarray(target)


def _parts(result: Any) -> tuple[Any, ...]:
    return result if isinstance(result, tuple) else (result,)


def _whole_indices(indices: Array, layout: Layout, place: tuple[int, ...]) -> Array:
    """Turn a slice's indices of pixels into the stack's. Those that name none stay -1."""
    found = np.asarray(indices)[0] >= 0
    others = [np.where(found, index, -1).astype(indices.dtype) for index in place]
    whole = np.stack(layout.in_order(others, np.asarray(indices)))
    if is_masked_array(indices):
        return np.ma.MaskedArray(
            whole, np.broadcast_to(np.ma.getmaskarray(indices)[0], whole.shape)
        )
    return whole


def _images(results: Iterator[Any], layout: Layout, call: Call) -> Any:
    def parts(result: Any, place: tuple[int, ...]) -> tuple[Array, ...]:
        if call.given.get("return_indices"):
            return result[0], _whole_indices(result[1], layout, place)
        return _parts(result)

    first = next(results)
    wholes = [_Images(part, layout, call.image) for part in parts(first, (0,) * len(layout.others))]
    for place, result in zip(np.ndindex(layout.others), chain([first], results), strict=False):
        for whole, part in zip(wholes, parts(result, place), strict=True):
            whole.put(place, part)
    return tuple(each.whole for each in wholes) if isinstance(first, tuple) else wholes[0].whole


def _new_labels(results: Iterator[Any], layout: Layout, call: Call) -> Any:
    if np.iterable(call.given.get("markers")):  # The labels are the markers' own.
        return _images(results, layout, call)
    first, count = next(results), 0
    dtype = np.int64 if call.image.size >= WIDE_SIZE else None
    labels = _Images(_parts(first)[0], layout, call.image, dtype)
    for place, result in zip(np.ndindex(layout.others), chain([first], results), strict=False):
        part = labels.put(place, _parts(result)[0])
        known = _parts(result)[0].filled(0) if is_masked_array(labels.whole) else part
        if (highest := int(known.max(initial=0))) and count:
            part += (known != 0) * part.dtype.type(count)
        count += highest
    return (labels.whole, count) if isinstance(first, tuple) else labels.whole


def _numbers(results: Iterator[Any], layout: Layout, call: Call) -> Array:
    numbers = np.array(list(results))
    return numbers[: math.prod(layout.others)].reshape(layout.others + numbers.shape[1:])


def _table(results: Iterator[Any], layout: Layout, call: Call) -> dict[str, Array]:
    from .._operators.measure.extra_columns import joined

    tables = list(results)
    counts = [len(next(iter(table.values()), ())) for table in tables]
    separator = call.given.get("separator", "-")
    names = [f"index{separator}{axis}" for axis in layout.other_axes]
    # A table without rows can only guess the dtypes of some columns.
    full = [table for table, count in zip(tables, counts, strict=True) if count] or tables[:1]
    columns = {name: joined([table[name] for table in full]) for name in full[0]}
    return dict(zip(names, layout.places(counts), strict=True)) | columns


def _coordinates(results: Iterator[Any], layout: Layout, call: Call) -> Any:
    """Join rows of coordinates slice by slice, or tuples of indices as `np.nonzero` orders them."""
    found = list(results)
    are_indices = isinstance(found[0], tuple)
    rows = [np.stack(each, axis=-1) for each in found] if are_indices else found
    spatial = np.concatenate(rows).T
    columns = layout.in_order(layout.places(list(map(len, rows))), spatial)
    if not are_indices:
        return np.stack(columns, axis=-1).astype(spatial.dtype, copy=False)
    order = np.lexsort(columns[::-1])
    return tuple(column[order].astype(np.intp, copy=False) for column in columns)


JOINS: dict[str, Callable[[Iterator[Any], Layout, Call], Any]] = {
    "image": _images,
    "scales": _images,
    "new labels": _new_labels,
    "numbers": _numbers,
    "table": _table,
    "coordinates": _coordinates,
}
