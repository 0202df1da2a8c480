"""Columns of the user's own properties, in dtypes that hold all their values."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core import departures
from ..._core.arrays import Array, is_masked_array
from ..._core.pixelwise import exactly_as
from ..._engines.measure.columns import as_columns


def objects_in_a_row(values: Sequence[Any]) -> Array:
    return np.fromiter(values, object, len(values))


def _as_numbers(parts: Sequence[Array], dtype: np.dtype) -> list[Array] | None:
    """Return the arrays in a dtype, or None if that would change a value."""
    if dtype.kind == "c":
        return [part.astype(np.result_type(part, dtype)) for part in parts]
    if any(part.dtype.kind == "c" for part in parts):
        return None
    cast: list[Any] = [exactly_as(part, dtype) for part in parts]
    return None if any(part is None for part in cast) else cast


def joined(parts: Sequence[Array], wanted: np.dtype | None = None) -> Array:
    """Concatenate arrays without changing a value: in the `wanted` dtype, if that holds them."""
    dtypes = {part.dtype for part in parts}
    if all(dtype.kind in "biufc" for dtype in dtypes):
        common = np.result_type(*dtypes)
        is_wanted = wanted is not None and wanted.kind in "biufc"
        for dtype in [wanted, common] if is_wanted else [common]:
            if (cast := _as_numbers(parts, np.dtype(dtype))) is not None:
                return np.concatenate(cast)
    elif len({dtype.kind for dtype in dtypes}) == 1:
        return np.concatenate(parts)
    return np.concatenate([part.astype(object) for part in parts])


def _guessed_dtype(region: Any, name: str) -> np.dtype | None:
    """scikit-image's guess also tells whether a result's shape follows the object's."""
    from .lazy_region import customary_dtype

    try:
        with np.errstate(all="ignore"):
            return np.dtype(customary_dtype(region, name))
    except Exception:  # The function need not take made-up masks.
        return None


def _as_array(value: Any, guess: np.dtype | None) -> Array:
    if is_masked_array(value) and np.ma.is_masked(value):
        return np.where(value.mask, np.nan, value.data)
    if value is None and guess is not None and guess.kind == "f":
        return np.array(np.nan, guess)
    try:
        return np.asarray(value)
    except ValueError:  # It is ragged.
        return objects_in_a_row([value]).reshape(())


def columns_of(regions: list[Any], name: str, separator: str) -> dict[str, Array]:
    values = [getattr(region, name) for region in regions]
    guess = _guessed_dtype(regions[0], name)
    if guess is not None and guess.kind == "O":
        return {name: objects_in_a_row(values)}
    arrays = [_as_array(value, guess) for value in values]
    if len({array.shape for array in arrays}) > 1:
        departures.note("extra")
        return {name: objects_in_a_row(values)}
    # The rows of each dtype are checked together.
    rows: dict[np.dtype, list[int]] = {}
    for row, array in enumerate(arrays):
        rows.setdefault(array.dtype, []).append(row)
    parts = [np.concatenate([arrays[row][np.newaxis] for row in some]) for some in rows.values()]
    column = joined(parts, guess)
    if column.dtype != guess:
        departures.note("extra")
    column = column[np.argsort(np.concatenate(list(rows.values())))]
    return as_columns(name, np.moveaxis(column, 0, -1), separator)
